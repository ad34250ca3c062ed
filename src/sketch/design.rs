//! What a sketch samples and how many: its kind, k and `replace`, and all that follows from them.

use std::sync::Arc;

use crate::circuit::Circuit;
use crate::error::Result;
use crate::ingest::Block;
use crate::ingest::filter::Limits;
use crate::interrupt::InterruptCheck;
use crate::refuse;
use crate::scheme::replicas::Replicas;
use crate::scheme::{Memo, Sink, keys, wires};
use crate::summary::{Bottom, Copies, Frontier, Place, Summary};
use crate::weight::WeightFunction;

pub const MAX_K: usize = 10_000_000;

#[derive(Debug, Clone)]
pub enum Kind {
    Sampler(WeightFunction),
    Universal,
    Circuit(Arc<Circuit>),
}

impl Kind {
    /// The name of the Python class.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Sampler(_) => "Sampler",
            Self::Universal => "UniversalSampler",
            Self::Circuit(circuit) if circuit.edges => "EdgeSampler",
            Self::Circuit(_) => "CircuitSampler",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Design {
    pub kind: Kind,
    pub k: usize,
    pub replace: bool,
}

pub enum Scheme<'a> {
    Keys,
    Replicas(Replicas),
    /// With replacement, there are k copies.
    Wires(&'a Circuit, Option<usize>),
}

impl Design {
    pub fn new(kind: Kind, k: u64, replace: bool) -> Result<Self> {
        match usize::try_from(k) {
            Ok(k @ 1..=MAX_K) => Ok(Self { kind, k, replace }),
            _ => refuse!("k must be from 1 to {MAX_K}, not {k}"),
        }
    }

    #[inline]
    pub fn scheme(&self) -> Scheme<'_> {
        match (&self.kind, self.replace) {
            (Kind::Circuit(circuit), replace) => Scheme::Wires(circuit, replace.then_some(self.k)),
            (_, true) => Scheme::Replicas(Replicas::new(self.k)),
            (_, false) => Scheme::Keys,
        }
    }

    /// How many least levels the summary keeps. Without replacement, the one after the sample's
    /// gives the inclusion probabilities.
    pub fn keep(&self) -> usize {
        match self.scheme() {
            Scheme::Keys | Scheme::Wires(_, None) => self.k + 1,
            Scheme::Replicas(replicas) => replicas.keep(),
            Scheme::Wires(_, Some(copies)) => copies,
        }
    }

    pub fn summary(&self) -> Summary {
        let bottom = |g, octaves| Summary::Bottom(Bottom::new(g, self.keep(), octaves));
        match (&self.kind, self.scheme()) {
            (Kind::Universal, _) => Summary::Frontier(Frontier::new(self.keep())),
            (Kind::Sampler(g), Scheme::Replicas(replicas)) => bottom(g.clone(), replicas.octaves()),
            (Kind::Sampler(g), _) => bottom(g.clone(), Limits::OCTAVES),
            (Kind::Circuit(_), Scheme::Wires(_, Some(_))) => Summary::Copies(Copies::default()),
            (Kind::Circuit(_), _) => bottom(WeightFunction::linear(), 0),
        }
    }

    pub fn memo(&self) -> Memo {
        let per_point = match self.scheme() {
            Scheme::Keys => 3,
            Scheme::Replicas(_) | Scheme::Wires(..) => 16,
        };
        Memo::new(per_point * self.keep())
    }

    /// Roughly what an update costs, as a multiple of the cheapest kind.
    pub fn cost(&self) -> usize {
        match self.scheme() {
            Scheme::Keys => 1,
            Scheme::Replicas(_) => 2,
            Scheme::Wires(_, copies) => 32 * copies.unwrap_or(1),
        }
    }

    pub fn absorb(
        &self,
        sink: &mut Sink,
        block: &Block,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        match self.scheme() {
            Scheme::Keys => keys::absorb(sink, block),
            Scheme::Replicas(replicas) => replicas.absorb(sink, block, interrupt),
            Scheme::Wires(circuit, copies) => {
                wires::absorb(circuit, copies, sink, block, interrupt)
            }
        }
    }

    /// The place of a stored point, if this design can have made it.
    pub fn place(&self, hash: u64, slot: u64, a: f64) -> Option<Place> {
        match self.scheme() {
            Scheme::Keys => (slot == 0).then(|| keys::place(hash, a)),
            Scheme::Replicas(replicas) => replicas.place(hash, slot, a),
            Scheme::Wires(_, None) => (slot == 0).then(|| wires::place(hash, a)),
            Scheme::Wires(_, Some(copies)) => (slot < copies as u64).then(|| wires::place(slot, a)),
        }
    }

    /// Refuses a design whose points mean something else than ours.
    pub fn check_mergeable(&self, other: &Self) -> Result<()> {
        let (ours, theirs) = (self.kind.name(), other.kind.name());
        match (&self.kind, &other.kind) {
            _ if ours != theirs => refuse!("cannot merge different kinds: {ours} and {theirs}"),
            (Kind::Sampler(g), Kind::Sampler(h)) if g != h => {
                refuse!("cannot merge samplers of different weight functions G: {g} and {h}")
            }
            (Kind::Circuit(x), Kind::Circuit(y))
                if x.hash_seed == y.hash_seed && x.fingerprint != y.fingerprint =>
            {
                refuse!("cannot merge: the two have different graphs, outputs or weight functions")
            }
            _ if self.replace != other.replace => {
                refuse!("cannot merge a sketch made with replace=True and one made without")
            }
            _ if self.replace && self.k != other.k => refuse!(
                "cannot merge k={} and k={}: with replace=True, all parts need the same k",
                self.k,
                other.k
            ),
            _ => Ok(()),
        }
    }
}
