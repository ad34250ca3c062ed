//! The compact stage: copies the few updates of each block that pass the filter into a full block.
//!
//! The stages after it are vector loops too, and their look-ups overlap only in a long one. Serves
//! `replace`, `zipf` and `few-keys`.

use super::block::Block;
use super::filter::Passed;
use super::origin::Origin;
use crate::column::BLOCK;
use crate::sampler::rng::UpdateRng;

/// At most [`BLOCK`] updates of one task, with one generator.
#[derive(Debug, Default)]
pub struct Compacted {
    len: usize,
    /// The lists only grow, so they may be longer than `len`.
    hashes: Vec<u64>,
    weights: Vec<f64>,
    /// Each update's counter in the random sequence, and its row's offset in the task.
    counters: Vec<u64>,
    offsets: Vec<u16>,
    salt: u64,
    task: usize,
}

impl Compacted {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the updates of `block` that have `passed`.
    #[inline]
    pub fn push(&mut self, block: &Block, passed: &Passed) {
        let places = self.len..self.len + passed.count();
        debug_assert!(places.end <= BLOCK);
        debug_assert!(self.len == 0 || self.task == block.first.task());
        if places.end > self.hashes.len() {
            let len = places.end.next_power_of_two();
            self.hashes.resize(len, 0);
            self.weights.resize(len, 0.0);
            self.counters.resize(len, 0);
            self.offsets.resize(len, 0);
        }
        (self.len, self.salt, self.task) = (places.end, block.rng.salt, block.first.task());
        let hashes = &mut self.hashes[places.clone()];
        let weights = &mut self.weights[places.clone()];
        let counters = &mut self.counters[places.clone()];
        let offsets = &mut self.offsets[places];
        for (place, index) in (0..passed.count()).zip(passed.indices()) {
            hashes[place] = block.hashes[index];
            weights[place] = block.weights[index];
            counters[place] = block.rng.counter.wrapping_add(block.steps[index]);
            offsets[place] = block.origin(index).offset() as u16;
        }
    }

    /// Keeps only the updates that have `passed` a filter of [`Self::as_block`].
    pub fn retain(&mut self, passed: &Passed) {
        if passed.count() < self.len {
            for (place, index) in passed.indices().enumerate() {
                self.hashes[place] = self.hashes[index];
                self.weights[place] = self.weights[index];
                self.counters[place] = self.counters[index];
                self.offsets[place] = self.offsets[index];
            }
            self.len = passed.count();
        }
    }

    pub fn as_block(&self) -> Block<'_> {
        let Self { len, salt, .. } = *self;
        let rng = UpdateRng { counter: 0, salt };
        Block {
            steps: &self.counters[..len],
            first: Origin::new(self.task, 0),
            offsets: Some(&self.offsets[..len]),
            ..Block::of(&self.hashes[..len], &self.weights[..len], rng)
        }
    }
}
