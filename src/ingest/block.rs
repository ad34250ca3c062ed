//! The unit that the stages hand on: a few hundred updates that passed every check.

use std::ops::Range;

use super::origin::Origin;
use crate::base::simd::{LINE, prefetch_items};
use crate::base::tally::{checksum_term, time_checksum_term};
use crate::column::{BLOCK, Time};
use crate::key::hash::STEP;
use crate::sampler::rng::{Update, UpdateRng};

/// No vector that is loaded from it straddles two cache lines.
#[repr(align(64))]
struct Aligned([u64; BLOCK]);

/// The steps of consecutive updates.
static STEPS: Aligned = {
    let (mut steps, mut index) = ([0; BLOCK], 0);
    while index < BLOCK {
        steps[index] = STEP.wrapping_mul(index as u64);
        index += 1;
    }
    Aligned(steps)
};

/// At most [`crate::column::BLOCK`] updates.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub hashes: &'a [u64],
    /// What the samplers take. Under decay they are relative to the landmark.
    pub weights: &'a [f64],
    /// No weight exceeds this.
    pub weight_sum: f64,
    /// The weights as the caller gave them.
    pub given: &'a [f64],
    /// The hashes of the groups, and the times. Each is empty if the batch has none.
    pub groups: &'a [u64],
    pub times: &'a [Time],
    /// How many updates of its tasks come before the block.
    pub number: u64,
    /// The generator of the updates' random words, and how far each one's counter is from its own.
    pub(super) rng: UpdateRng,
    pub(super) steps: &'a [u64],
    /// The first row, and each update's distance from it. Without `offsets` they are consecutive.
    pub(super) first: Origin,
    pub(super) offsets: Option<&'a [u16]>,
    /// Where the next block's weights probably lie. Prefetching them serves `zipf` and `many-keys`.
    pub(super) upcoming: *const f64,
}

/// A list of some of a block's updates. Adding to it is branchless, for unpredictable choices.
#[derive(Debug)]
pub struct Indices {
    len: usize,
    list: [u16; BLOCK],
}

impl Default for Indices {
    fn default() -> Self {
        let (len, list) = (0, [0; BLOCK]);
        Self { len, list }
    }
}

impl Indices {
    #[inline(always)]
    pub fn push_if(&mut self, index: usize, is_wanted: bool) {
        self.list[self.len % BLOCK] = index as u16;
        self.len += usize::from(is_wanted);
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.list[..self.len].iter().map(|&index| index.into())
    }
}

impl<'a> Block<'a> {
    /// Consecutive updates, with nothing but what a filter reads. `rng` stands at the first.
    #[inline(always)]
    pub(super) fn of(hashes: &'a [u64], weights: &'a [f64], rng: UpdateRng) -> Self {
        Self {
            hashes,
            weights,
            weight_sum: f64::INFINITY,
            given: &[],
            groups: &[],
            times: &[],
            number: 0,
            rng,
            steps: &STEPS.0[..hashes.len()],
            upcoming: weights.as_ptr(),
            first: Origin::default(),
            offsets: None,
        }
    }

    /// The row of the update with this index.
    #[inline]
    pub fn origin(&self, index: usize) -> Origin {
        let offset = self.offsets.map_or(index as u16, |offsets| offsets[index]);
        self.first.skip(offset)
    }

    /// What the update with this index adds to a tally's checksum.
    #[inline(always)]
    pub fn checksum_term(&self, index: usize) -> u64 {
        let (hash, time) = (self.hashes[index], self.times.get(index));
        let time_term = time.map_or(0, |time| time_checksum_term(hash, time.high));
        checksum_term(hash, self.given[index]).wrapping_add(time_term)
    }

    /// The same for every update, in loops that can be vectorised.
    #[inline(always)]
    pub(super) fn checksum_terms(&self, terms: &mut [u64]) {
        for ((term, &hash), &given) in terms.iter_mut().zip(self.hashes).zip(self.given) {
            *term = checksum_term(hash, given);
        }
        for ((term, &hash), time) in terms.iter_mut().zip(self.hashes).zip(self.times) {
            *term = term.wrapping_add(time_checksum_term(hash, time.high));
        }
    }

    /// The indices of the updates, a few at a time. A loop over them has all its input in the cache,
    /// so meanwhile this prefetches the next block's weights.
    #[inline(always)]
    pub(super) fn prefetching(&self) -> impl Iterator<Item = Range<usize>> {
        let (len, upcoming) = (self.hashes.len(), self.upcoming);
        (0..len.div_ceil(LINE)).map(
            #[inline(always)]
            move |piece| {
                prefetch_items(upcoming.wrapping_add(piece * LINE), LINE);
                piece * LINE..len.min((piece + 1) * LINE)
            },
        )
    }

    #[inline(always)]
    pub(super) fn update(&self, index: usize) -> Update {
        let (hash, weight) = (self.hashes[index], self.weights[index]);
        let word = self.rng.word_at(self.steps[index], hash);
        Update { hash, weight, word }
    }

    /// The updates with these indices, for a loop that is to be vectorised.
    #[inline(always)]
    pub(super) fn updates(&self, range: &Range<usize>) -> impl Iterator<Item = Update> + use<'a> {
        let (rng, hashes) = (self.rng, &self.hashes[range.clone()]);
        let (weights, steps) = (&self.weights[range.clone()], &self.steps[range.clone()]);
        hashes.iter().zip(weights).zip(steps).map(
            #[inline(always)]
            move |((&hash, &weight), &step)| {
                let word = rng.word_at(step, hash);
                Update { hash, weight, word }
            },
        )
    }

    /// With replacement: the same updates, with the random words of one cell of replicas.
    #[inline]
    pub(super) fn in_cell(&self, cell: usize) -> Self {
        let rng = self.rng.split(cell as u64);
        Self { rng, ..*self }
    }
}
