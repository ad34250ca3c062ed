//! With replacement: filters a block for each cell of replicas, and offers the points that pass.
//!
//! The least of n values is Exp(1)/n, so a cell's limits grow with its count: first by the most that
//! it can be, and if that lets many through, by a closer bound for each key.

use std::convert::identity;

use smallvec::SmallVec;

use super::block::Block;
use super::cache::Caches;
use super::filter::{Bits, Flat, Limits, Passed, SimdThresholds, filter, set_bits};
use super::offer::{BlockSink, UpdateSink};
use crate::base::error::Result;
use crate::base::simd::{Kernel, Vector, load, unroll};
use crate::base::tuning::{self, Backend};
use crate::column::BLOCK;
use crate::sampler::keys::{self, LEAST_LIMIT, LEAST_Y};
use crate::sampler::replicas::Replicas;
use crate::sampler::replicas::cell::{Cell, MOST_IN_FIRST_CELL, cell_start, first_cell_bound};
use crate::sampler::replicas::poisson::Poisson;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;

/// The later cells' filter takes each cell's limit to be at least 2^−this of the greatest.
const SPREAD: u64 = 24;

/// The limit on a for one replica in the first cell, of a key whose hash has this many leading zeros.
fn first_limit(replicas: &Replicas, thresholds: &Thresholds, zeros: usize) -> f64 {
    thresholds.limit(Thresholds::octave(zeros) * replicas.scale)
}

/// The limit for the most replicas that a later cell can have, unless no Y at all can pass it. Under
/// most G the limit falls that steeply with b.
fn later_limit(
    replicas: &Replicas,
    cell: usize,
    block: &Block,
    thresholds: &Thresholds,
) -> Option<f64> {
    let most = f64::from(Poisson::of_cell(cell).most());
    let limit = most * thresholds.limit(cell_start(cell) * replicas.scale);
    let is_closed = block.weight_sum * limit < LEAST_Y && tuning::filter();
    (!is_closed).then_some(limit.max(LEAST_LIMIT))
}

/// The updates that may matter in the first cell. `rng` stands at the block's first update, here and
/// below.
pub fn filter_first(
    replicas: &Replicas,
    block: &Block,
    rng: UpdateRng,
    thresholds: &Thresholds,
    caches: &mut Caches,
) -> Passed {
    let limit = |zeros| MOST_IN_FIRST_CELL as f64 * first_limit(replicas, thresholds, zeros);
    filter(block, rng.split(0), caches.simd.of(thresholds, limit))
}

/// The updates that may matter in any later cell.
pub fn filter_later(
    replicas: &Replicas,
    block: &Block,
    rng: UpdateRng,
    thresholds: &Thresholds,
) -> Passed {
    let len = block.hashes.len();
    let (mut later, mut greatest) = (SmallVec::<[_; 16]>::new(), 0.0_f64);
    for cell in 1..replicas.last + 1 {
        if let Some(limit) = later_limit(replicas, cell, block, thresholds) {
            later.push((rng.split(cell as u64), limit));
            greatest = greatest.max(limit);
        }
    }
    if later.is_empty() {
        return Passed::all(0);
    } else if greatest > (len as f64 / block.weight_sum).min(f64::MAX) || !tuning::filter() {
        // Most would pass.
        return Passed::all(len);
    }
    // A shift brings each cell's word to a common limit, so only the least of them is compared. It
    // also clears their signs.
    let shift = |limit: f64| {
        SPREAD
            .saturating_sub((greatest.to_bits() - limit.to_bits()) >> 52)
            .max(1)
    };
    let cells: SmallVec<[_; 16]> = later
        .iter()
        .map(|&(rng, limit)| (rng, shift(limit)))
        .collect();
    let (common, mut bits) = (Flat(greatest / f64::from(1 << SPREAD)), [0; _]);
    let kernel = LaterCells {
        block: *block,
        cells: &cells,
        common,
        bits: &mut bits,
    };
    Backend::current().sweep(len, kernel);
    Passed::new(bits)
}

struct LaterCells<'a> {
    block: Block<'a>,
    /// Each one's generator, and the shift that brings its words to the common limit.
    cells: &'a [(UpdateRng, u64)],
    common: Flat,
    bits: &'a mut Bits,
}

impl Kernel for LaterCells<'_> {
    #[inline(always)]
    fn step<V: Vector, const N: usize>(&mut self, start: usize) {
        let Block {
            hashes,
            steps,
            weights,
            ..
        } = self.block;
        let (hashes, steps) = (load(hashes, start, identity), load(steps, start, identity));
        let mut least = [V::from(u64::MAX >> 1); N];
        for &(rng, shift) in self.cells {
            let words = rng.words::<V, N>(hashes, steps);
            unroll!(way < N => least[way] = least[way].least(words[way] >> shift));
        }
        let weights = load::<V, N, _>(weights, start, f64::to_bits);
        unroll!(way < N => {
            let first = start + way * V::LANES;
            let mask = least[way].is_within(weights[way], self.common.of(hashes[way], first));
            set_bits::<V>(self.bits, first, mask);
        });
    }
}

/// Offers the points that the updates which have `passed` make in the first cell.
pub fn offer_first(
    replicas: &Replicas,
    (block, mut passed): (&Block, Passed),
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let rng = rng.split(0);
    if !passed.is_few(block.hashes.len()) {
        let limits =
            SimdThresholds::by_zeros(|zeros| first_limit(replicas, sink.thresholds(), zeros));
        let counts = block.hashes.iter().map(|&hash| first_cell_bound(hash));
        passed.narrow(block, rng, limits, counts, &mut caches.scratch);
    }
    offer_cell(replicas, 0, (block, passed), rng, sink, caches)
}

/// Offers the points that `block` makes in the later cells.
pub fn offer_later(
    replicas: &Replicas,
    block: &Block,
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    for cell in 1..=replicas.last {
        let Some(limit) = later_limit(replicas, cell, block, sink.thresholds()) else {
            continue;
        };
        let (rng, counts) = (rng.split(cell as u64), Poisson::of_cell(cell));
        let mut passed = filter(block, rng, Flat(limit));
        if !passed.is_few(block.hashes.len()) {
            let (limits, bound) = (Flat(limit / f64::from(counts.most())), counts.bound());
            let counts = block
                .hashes
                .iter()
                .map(move |&hash| bound(Cell::id(hash, cell)));
            passed.narrow(block, rng, limits, counts, &mut caches.scratch);
        }
        offer_cell(replicas, cell, (block, passed), rng, sink, caches)?;
    }
    Ok(())
}

/// `rng` is the cell's own.
fn offer_cell(
    replicas: &Replicas,
    cell: usize,
    (block, mut passed): (&Block, Passed),
    rng: UpdateRng,
    sink: &mut impl BlockSink,
    caches: &mut Caches,
) -> Result<()> {
    let id_of = move |hash| Cell::id(hash, cell);
    let len = block.hashes.len();
    if passed.is_few(len) {
        caches
            .direct
            .narrow_few(&mut passed, block, rng, |index| id_of(block.hashes[index]));
    } else {
        let mut ids = [0; BLOCK];
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (id, &hash) in ids.iter_mut().zip(block.hashes) {
                    *id = id_of(hash);
                }
            },
        );
        caches.direct.narrow(&mut passed, block, rng, &ids[..len]);
    }
    passed.indices().try_for_each(|index| {
        let update = block.update(index, rng);
        let id = id_of(update.hash);
        if keys::exceeds(update, caches.direct.get_after_miss(id)) {
            return Ok(());
        }
        let sink = &mut UpdateSink(sink, block.origin(index));
        if let Some(known) = replicas.update_cell(cell, update, sink, &mut caches.least_seen)? {
            caches.direct.store(id, known);
        }
        Ok(())
    })
}
