//! Consecutive updates that passed every check.

use super::origin::Origin;
use crate::column::Time;
use crate::sampler::rng::{Update, UpdateRng};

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
    pub(super) first: Origin,
    /// Where rows were skipped, the distance of each update from the first row.
    pub(super) offsets: Option<&'a [u16]>,
}

impl Block<'_> {
    #[inline]
    pub(super) fn origin(&self, index: usize) -> Origin {
        let offset = self.offsets.map_or(index, |offsets| offsets[index].into());
        self.first.skip(offset)
    }

    /// Update number `index`. `rng` stands at the block's first update.
    #[inline(always)]
    pub(super) fn update(&self, index: usize, rng: UpdateRng) -> Update {
        let (hash, weight) = (self.hashes[index], self.weights[index]);
        let word = rng.word(index, hash);
        Update { hash, weight, word }
    }
}
