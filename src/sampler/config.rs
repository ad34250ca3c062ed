//! What samplers share: the kind of sketch, its k and options, the hash, and all that follows.

use std::sync::Arc;

use super::bottom_k::BottomK;
use super::circuit::Circuit;
use super::decay::HalfLife;
use super::point::Point;
use super::replicas::Replicas;
use super::retention::Retention;
use super::{keys, wires};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::refuse;
use crate::weight::WeightFunction;

pub const MAX_K: usize = 10_000_000;
/// How many octaves of b the vector filter has a threshold for: two registers hold these and one
/// open threshold for all smaller b.
pub const FILTER_OCTAVES: usize = 15;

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

/// What the user chose.
#[derive(Debug, Clone)]
pub struct Options {
    pub kind: Kind,
    pub k: u64,
    pub hash_seed: u64,
    pub replace: bool,
    /// Whether each point keeps the row of its update.
    pub rows: bool,
    pub half_life: Option<HalfLife>,
    /// Whether each group has a sampler of its own.
    pub grouped: bool,
}

/// How an update becomes points.
#[derive(Debug, Clone)]
pub enum Scheme {
    Keys,
    Replicas(Replicas),
    /// With replacement, the circuit has k independent copies.
    Wires(Arc<Circuit>, Option<usize>),
}

#[derive(Debug)]
pub struct Config {
    pub options: Options,
    pub hasher: Hasher,
    pub scheme: Scheme,
    pub retention: Retention,
}

impl Config {
    pub fn new(options: Options) -> Result<Arc<Self>> {
        let Ok(k @ 1..=MAX_K) = usize::try_from(options.k) else {
            refuse!("k must be from 1 to {MAX_K}, not {}", options.k);
        };
        let name = options.kind.name();
        if options.half_life.is_some() && !matches!(options.kind, Kind::Universal) {
            refuse!(
                "a {name} cannot decay, as it drops points that a later time may need: use \
                 UniversalSampler(k, half_life=...), and give G to sample()"
            );
        }
        let scheme = match &options.kind {
            Kind::Circuit(_) if options.rows || options.grouped => {
                refuse!(
                    "only a Sampler or a UniversalSampler can keep rows or groups, not a {name}"
                )
            }
            Kind::Circuit(circuit) => Scheme::Wires(circuit.clone(), options.replace.then_some(k)),
            _ if options.replace => Scheme::Replicas(Replicas::new(k)),
            _ => Scheme::Keys,
        };
        // Without replacement, the level after the sample's gives the inclusion probabilities.
        let (keep, octaves) = match &scheme {
            Scheme::Replicas(replicas) => (replicas.keep(), replicas.octaves() + FILTER_OCTAVES),
            // Limits on a cost as much as dozens of points do, which a small group never repays.
            Scheme::Keys if options.grouped => (k + 1, 0),
            Scheme::Keys => (k + 1, FILTER_OCTAVES),
            Scheme::Wires(..) => (k + 1, 0),
        };
        let bottom_k = |g: WeightFunction| {
            // A frontier of replicas takes several times as long to feed as their least levels do.
            let defers_table = g.is_slow() && !options.replace;
            Retention::bottom_k(
                BottomK {
                    g,
                    octaves,
                    defers_table,
                },
                keep,
            )
        };
        let retention = match &options.kind {
            Kind::Universal => Retention::frontier(keep),
            Kind::Sampler(g) => bottom_k(g.clone()),
            Kind::Circuit(_) if options.replace => Retention::each_copy(k),
            Kind::Circuit(_) => bottom_k(WeightFunction::linear()),
        };
        Ok(Arc::new(Self {
            hasher: Hasher::new(options.hash_seed),
            options,
            scheme,
            retention,
        }))
    }

    pub fn k(&self) -> usize {
        self.options.k as usize
    }

    /// This configuration with or without groups.
    pub fn with_groups(&self, grouped: bool) -> Result<Arc<Self>> {
        Self::new(Options {
            grouped,
            ..self.options.clone()
        })
    }

    /// The name of the Python class.
    pub fn name(&self) -> &'static str {
        match self.options.grouped {
            true => "GroupedSampler",
            false => self.options.kind.name(),
        }
    }

    /// Roughly what an update costs, as a multiple of the cheapest kind.
    pub fn cost(&self) -> usize {
        let scheme = match self.scheme {
            Scheme::Keys => 1,
            Scheme::Replicas(_) => 2,
            Scheme::Wires(_, copies) => 32 * copies.unwrap_or(1),
        };
        scheme * if self.options.grouped { 4 } else { 1 }
    }

    /// The point that the key with this hash has in `slot`, if there is such a slot.
    pub fn point(&self, hash: u64, slot: u64, a: f64) -> Option<Point> {
        match &self.scheme {
            Scheme::Keys => (slot == 0).then(|| keys::point(hash, a)),
            Scheme::Replicas(replicas) => replicas.point(hash, slot, a),
            Scheme::Wires(_, None) => (slot == 0).then(|| wires::point(hash, a)),
            Scheme::Wires(_, Some(copies)) => {
                (slot < *copies as u64).then(|| wires::point(slot, a))
            }
        }
    }

    /// Refuses a configuration whose points mean something else than ours.
    pub fn check_mergeable(&self, other: &Self) -> Result<()> {
        let (ours, theirs) = (&self.options, &other.options);
        for (x, y) in [
            (self.name(), other.name()),
            (ours.kind.name(), theirs.kind.name()),
        ] {
            if x != y {
                refuse!("cannot merge different kinds: {x} and {y}");
            }
        }
        match (&ours.kind, &theirs.kind) {
            (Kind::Sampler(g), Kind::Sampler(h)) if g != h => {
                refuse!("cannot merge samplers of different weight functions G: {g} and {h}")
            }
            (Kind::Circuit(x), Kind::Circuit(y))
                if x.hash_seed == y.hash_seed && x.fingerprint != y.fingerprint =>
            {
                refuse!("cannot merge: the two have different graphs, outputs or weight functions")
            }
            _ if ours.replace != theirs.replace => {
                refuse!("cannot merge a sketch made with replace=True and one made without")
            }
            _ if ours.replace && ours.k != theirs.k => Err(Error::advised(
                format!("cannot merge k={} and k={}", ours.k, theirs.k),
                "k",
                "with replace=True, all parts need the same k",
            )),
            _ if ours.rows != theirs.rows => {
                refuse!("cannot merge a sketch made with rows=True and one that keeps no rows")
            }
            _ if ours.half_life != theirs.half_life => {
                let [x, y] = [ours, theirs].map(|side| match side.half_life {
                    Some(half_life) => half_life.to_string(),
                    None => "none".into(),
                });
                refuse!("cannot merge sketches with a different half_life: {x} and {y}")
            }
            _ if ours.hash_seed != theirs.hash_seed => refuse!(
                "cannot merge sketches with different hash seeds ({} and {}): make the parts with \
                 spawn(n), or give them all one hash_seed",
                ours.hash_seed,
                theirs.hash_seed
            ),
            _ => Ok(()),
        }
    }
}
