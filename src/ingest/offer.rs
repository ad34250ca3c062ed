//! Filters a block, and offers the points of the updates that pass.

use super::block::{Block, Indices};
use super::cache::Caches;
use super::filter::{Passed, SimdThresholds, filter};
use super::origin::Origin;
use super::tasks::Tasks;
use crate::column::BLOCK;
use crate::error::{Error, Result};
use crate::sampler::circuit::Circuit;
use crate::sampler::config::Scheme;
use crate::sampler::keys::{self, LEAST_Y};
use crate::sampler::point::Point;
use crate::sampler::replicas::Replicas;
use crate::sampler::replicas::cell::{Cell, MOST_IN_FIRST_CELL, cell_start, first_cell_bound};
use crate::sampler::replicas::poisson::Poisson;
use crate::sampler::rng::UpdateRng;
use crate::sampler::sink::Sink;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::wires::Wires;
use crate::tuning::{self, Backend};

/// Once more of a block's updates than this have passed, a second vector pass is quicker than
/// looking at each. A key takes a few nanoseconds to look at, and a cell of replicas a few times that.
const MANY_KEYS: u32 = BLOCK as u32 / 6;
const MANY_CELLS: u32 = BLOCK as u32 / 10;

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
struct UpdateSink<'a, S>(&'a mut S, Origin);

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

/// `rng` stands at the block's first update.
pub fn offer_block(
    scheme: &Scheme,
    tasks: &Tasks,
    block: &Block,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    match scheme {
        Scheme::Keys => offer_keys(block, rng, sink, caches),
        Scheme::Replicas(replicas) => (0..=replicas.last).try_for_each(|cell| {
            offer_cell(replicas, cell, block, rng.split(cell as u64), sink, caches)
        }),
        Scheme::Wires(circuit, copies) => {
            offer_wires(circuit, *copies, tasks, block, rng, sink, caches)
        }
    }
}

pub fn offer_keys(
    block: &Block,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let passed = filter(block, rng, caches.simd.of(sink.thresholds()));
    offer_passed(block, passed, rng, sink, caches)
}

/// Offers the points of the updates that have `passed`, without replacement.
pub fn offer_passed(
    block: &Block,
    mut passed: Passed,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let count = passed.count();
    if count == 0 {
        return Ok(());
    }
    let (cache, left) = (&mut caches.direct, &mut caches.left);
    left.clear();
    match count {
        // The test is a coin toss, and each slot of the cache may be far away in memory. With no
        // branch on it, the loads overlap.
        ..=MANY_KEYS => passed.indices().for_each(|index| {
            let update = block.update(index, rng);
            left.push_if(index, !keys::exceeds(update, cache.get(update.hash)));
        }),
        _ => {
            cache.narrow(&mut passed, block, rng, block.hashes);
            passed.indices().for_each(|index| left.push_if(index, true));
        }
    }
    for index in left.iter() {
        // The look-ups are quicker than the logarithm, so they are made with a lower bound. An
        // earlier update of this block may have lowered the key's a.
        let update = block.update(index, rng);
        let below = keys::point_below(update);
        if (update.weight > 0.0) & (below.a <= cache.get_after_miss(update.hash))
            && sink.admits(&below)?
        {
            let point = keys::point_of(update);
            cache.store(point.id, point.a);
            sink.push(point, block.origin(index))?;
        }
    }
    Ok(())
}

fn offer_cell(
    replicas: &Replicas,
    cell: usize,
    block: &Block,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let Some(mut passed) = filter_cell(
        replicas,
        cell,
        block,
        rng,
        sink.thresholds(),
        &mut caches.scratch,
    ) else {
        return Ok(());
    };
    let id_of = |hash| Cell::id(hash, cell);
    if passed.count() > MANY_CELLS {
        let mut ids = [0; BLOCK];
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (id, &hash) in ids.iter_mut().zip(block.hashes) {
                    *id = id_of(hash);
                }
            },
        );
        caches
            .direct
            .narrow(&mut passed, block, rng, &ids[..block.hashes.len()]);
    }
    passed.indices().try_for_each(|index| {
        let update = block.update(index, rng);
        let id = id_of(update.hash);
        if keys::exceeds(update, caches.direct.get(id))
            || keys::exceeds(update, caches.direct.get_after_miss(id))
        {
            return Ok(());
        }
        let sink = &mut UpdateSink(sink, block.origin(index));
        if let Some(known) = replicas.update_cell(cell, update, sink, &mut caches.least_seen)? {
            caches.direct.store(id, known);
        }
        Ok(())
    })
}

/// The updates whose least Y in a cell may matter, unless none can. The least of n values is
/// Exp(1)/n, so the limits grow with the cell's count: first by the most that it can be, and if
/// that lets many through, by a closer bound for each key.
fn filter_cell(
    replicas: &Replicas,
    cell: usize,
    block: &Block,
    rng: UpdateRng,
    thresholds: &Thresholds,
    scratch: &mut Vec<f64>,
) -> Option<Passed> {
    let limit = |s: f64| thresholds.limit(s * replicas.scale);
    let limits = |count: f64| match cell {
        0 => SimdThresholds::by_zeros(|zeros| count * limit(Thresholds::octave(zeros))),
        _ => SimdThresholds::flat(count * limit(cell_start(cell))),
    };
    let counts = (cell > 0).then(|| Poisson::of_cell(cell));
    let most = counts.map_or(MOST_IN_FIRST_CELL as f64, |counts| counts.most().into());
    // Under most G the limit falls so steeply with b that no Y at all can pass in the later cells.
    if cell > 0 && block.weight_sum * most * limit(cell_start(cell)) < LEAST_Y && tuning::filter() {
        return None;
    }
    let mut passed = filter(block, rng, &limits(most));
    if passed.count() > MANY_CELLS {
        match counts.map(Poisson::bound) {
            Some(bound) => {
                let counts = block
                    .hashes
                    .iter()
                    .map(move |&hash| bound(Cell::id(hash, cell)));
                passed.narrow(block, rng, &limits(1.0), counts, scratch);
            }
            None => {
                let counts = block.hashes.iter().map(|&hash| first_cell_bound(hash));
                passed.narrow(block, rng, &limits(1.0), counts, scratch);
            }
        }
    }
    Some(passed)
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
