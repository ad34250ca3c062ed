//! Filters a block, and offers the points of the updates that pass.

use super::block::{Block, Indices};
use super::cache::Caches;
use super::cells::{filter_first, filter_later, offer_first, offer_later};
use super::filter::{Passed, filter};
use super::origin::Origin;
use super::tasks::Tasks;
use crate::base::error::{Error, Result};
use crate::base::tuning::Backend;
use crate::column::BLOCK;
use crate::sampler::circuit::Circuit;
use crate::sampler::config::Scheme;
use crate::sampler::keys;
use crate::sampler::point::Point;
use crate::sampler::replicas::Replicas;
use crate::sampler::rng::{Update, UpdateRng};
use crate::sampler::sink::Sink;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::wires::Wires;

/// Where the points of a block go.
pub trait BlockSink {
    fn thresholds(&self) -> &Thresholds;

    /// Whether a point with this b and at least this a may matter.
    fn admits(&mut self, point: &Point) -> Result<bool>;

    fn push(&mut self, point: Point, origin: Origin) -> Result<()>;

    /// Notes work for the interrupt check.
    fn tick(&mut self, work: usize) -> Result<()>;
}

/// A block's sink, for the points of the update with this origin.
pub struct UpdateSink<'a, S>(pub &'a mut S, pub Origin);

impl<S: BlockSink> Sink for UpdateSink<'_, S> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        self.0.thresholds()
    }

    #[inline]
    fn offer(&mut self, point: Point, slot: u64) -> Result<()> {
        if self.0.admits(&point)? {
            self.0.push(point, self.1.with_slot(slot))?;
        }
        Ok(())
    }

    #[inline]
    fn tick(&mut self, work: usize) -> Result<()> {
        self.0.tick(work)
    }
}

/// No scheme has more routes than this.
pub const MOST_ROUTES: usize = 2;

/// A filter, and what follows for the updates that pass it.
#[derive(Clone, Copy)]
pub enum Route<'a> {
    Keys,
    FirstCell(&'a Replicas),
    LaterCells(&'a Replicas),
    Wires(&'a Circuit, Option<usize>),
}

impl<'a> Route<'a> {
    /// The routes that every block takes under `scheme`.
    pub fn all(scheme: &'a Scheme) -> [Option<Self>; MOST_ROUTES] {
        match scheme {
            Scheme::Keys => [Some(Self::Keys), None],
            Scheme::Replicas(replicas) => {
                [Self::FirstCell(replicas), Self::LaterCells(replicas)].map(Some)
            }
            Scheme::Wires(circuit, copies) => [Some(Self::Wires(circuit, *copies)), None],
        }
    }

    /// The updates of `block` that may matter. `rng` stands at the batch's first update, here and below.
    #[inline(always)]
    pub fn filter(
        self,
        block: &Block,
        rng: UpdateRng,
        thresholds: &Thresholds,
        caches: &mut Caches,
    ) -> Passed {
        let rng = rng.skip(block.number);
        match self {
            Self::Keys => {
                let limit = |zeros| thresholds.limit(Thresholds::octave(zeros));
                let mut passed = filter(block, rng, caches.simd.of(thresholds, limit));
                if !passed.is_sparse(block.hashes.len()) {
                    caches.direct.narrow(&mut passed, block, rng, block.hashes);
                }
                passed
            }
            Self::FirstCell(replicas) => filter_first(replicas, block, rng, thresholds, caches),
            Self::LaterCells(replicas) => filter_later(replicas, block, rng, thresholds),
            Self::Wires(..) => Passed::all(block.hashes.len()),
        }
    }

    /// Offers the points of the updates that have `passed`.
    pub fn offer(
        self,
        tasks: &Tasks,
        (block, passed): (&Block, Passed),
        rng: UpdateRng,
        sink: &mut impl BlockSink,
        caches: &mut Caches,
    ) -> Result<()> {
        let own = rng.skip(block.number);
        match self {
            Self::Keys => offer_keys(block, passed, rng, sink, caches),
            Self::FirstCell(replicas) => offer_first(replicas, (block, passed), own, sink, caches),
            Self::LaterCells(replicas) => offer_later(replicas, block, own, sink, caches),
            Self::Wires(circuit, copies) => {
                offer_wires(circuit, copies, tasks, block, own, sink, caches)
            }
        }
    }
}

/// [`Route::offer`] for keys.
pub fn offer_keys(
    block: &Block,
    mut passed: Passed,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let cache = &mut caches.direct;
    cache.narrow(&mut passed, block, rng.skip(block.number), block.hashes);
    if passed.count() == 0 {
        return Ok(());
    }
    let left = caches.left.only(block, &passed);
    let len = left.hashes.len();
    caches
        .scratch
        .resize(caches.scratch.len().max(2 * len), 0.0);
    let (all_a, all_b) = caches.scratch.split_at_mut(len);
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let updates = left.hashes.iter().zip(left.weights).zip(left.steps);
            for ((a, b), ((&hash, &weight), &step)) in
                all_a.iter_mut().zip(&mut *all_b).zip(updates)
            {
                let word = rng.word_at(step, hash);
                let point = keys::point_of(Update { hash, weight, word });
                (*a, *b) = (point.a, point.b);
            }
        },
    );
    for (index, ((&id, &a), &b)) in left.hashes.iter().zip(&*all_a).zip(&*all_b).enumerate() {
        // An earlier update of this block may have lowered the key's a.
        let point = Point { id, a, b };
        if (left.weights[index] > 0.0) & (a <= cache.get_after_miss(id)) && sink.admits(&point)? {
            cache.store(id, a);
            sink.push(point, left.origin(index))?;
        }
    }
    Ok(())
}

fn offer_wires(
    circuit: &Circuit,
    copies: Option<usize>,
    tasks: &Tasks,
    block: &Block,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let (limits, cache) = (&mut caches.wires, &mut caches.least_seen);
    let mut wires = Wires {
        circuit,
        copies,
        limits,
        cache,
    };
    // The look-ups miss the cache, and overlap only in a loop of their own.
    let mut inputs = [0; BLOCK];
    for (index, (input, &hash)) in inputs.iter_mut().zip(block.hashes).enumerate() {
        let Some(known) = circuit.input(hash) else {
            let origin = block.origin(index);
            let (key, noun) = (tasks.key(origin)?, circuit.input_noun());
            let error = Error::Value(format!("the key {key} is not {noun}"));
            return Err(tasks.blame(origin, error));
        };
        *input = known;
    }
    let (mut left, level) = (Indices::default(), sink.thresholds().level);
    for (index, (&input, &weight)) in inputs.iter().zip(block.weights).enumerate() {
        left.push_if(index, wires.may_matter(input, weight, level));
    }
    let uses = circuit.uses(left.iter().map(|index| inputs[index]));
    for (index, uses) in left.iter().zip(uses) {
        let sink = &mut UpdateSink(sink, block.origin(index));
        wires.update(uses, block.update(index, rng), sink)?;
    }
    Ok(())
}
