//! Closes up the few updates of each block that pass a filter, as the next steps are vector loops
//! too, and their look-ups overlap only in a long one.

use super::block::Block;
use super::filter::Passed;
use super::origin::Origin;
use crate::base::error::Result;
use crate::column::BLOCK;
use crate::key::hash::STEP;

/// At most [`BLOCK`] updates of one task.
#[derive(Debug, Default)]
pub struct Gathered {
    len: usize,
    /// The lists only grow, so they may be longer than `len`.
    hashes: Vec<u64>,
    weights: Vec<f64>,
    steps: Vec<u64>,
    offsets: Vec<u16>,
    weight_sum: f64,
    task: usize,
}

impl Gathered {
    /// Appends the updates that have `passed`.
    #[inline]
    fn add(&mut self, block: &Block, passed: &Passed) {
        let count = passed.count();
        let places = self.len..self.len + count;
        if places.end > self.hashes.len() {
            let len = places.end.next_power_of_two();
            self.hashes.resize(len, 0);
            self.weights.resize(len, 0.0);
            self.steps.resize(len, 0);
            self.offsets.resize(len, 0);
        }
        (self.len, self.task) = (places.end, block.first.task());
        self.weight_sum += block.weight_sum;
        let (hashes, weights) = (
            &mut self.hashes[places.clone()],
            &mut self.weights[places.clone()],
        );
        let (steps, offsets) = (&mut self.steps[places.clone()], &mut self.offsets[places]);
        let start = block.number.wrapping_mul(STEP);
        for (place, index) in (0..count).zip(passed.indices()) {
            (hashes[place], weights[place]) = (block.hashes[index], block.weights[index]);
            steps[place] = start.wrapping_add(block.steps[index]);
            offsets[place] = block.origin(index).offset() as u16;
        }
    }

    /// Gives out the updates as a block, and forgets them.
    fn take(&mut self) -> Block<'_> {
        let len = std::mem::take(&mut self.len);
        Block {
            weight_sum: std::mem::take(&mut self.weight_sum),
            steps: &self.steps[..len],
            first: Origin::new(self.task, 0),
            offsets: Some(&self.offsets[..len]),
            ..Block::of(&self.hashes[..len], &self.weights[..len])
        }
    }

    /// A block of just the updates that have `passed`. Nothing else may be waiting.
    #[inline]
    pub fn only(&mut self, block: &Block, passed: &Passed) -> Block<'_> {
        self.add(block, passed);
        self.take()
    }

    /// Hands the updates that have `passed` to `offer`, now or with those of later blocks.
    #[inline]
    pub fn pass_on(
        &mut self,
        (block, passed): (&Block, Passed),
        offer: impl FnOnce((&Block, Passed)) -> Result<()>,
    ) -> Result<()> {
        if !passed.is_sparse(block.hashes.len()) {
            return offer((block, passed));
        }
        let count = passed.count();
        if self.len + count > BLOCK {
            self.flush(offer)?;
        }
        if count > 0 {
            self.add(block, &passed);
        }
        Ok(())
    }

    /// Hands the updates that are waiting to `offer`.
    pub fn flush(&mut self, offer: impl FnOnce((&Block, Passed)) -> Result<()>) -> Result<()> {
        match self.len {
            0 => Ok(()),
            len => offer((&self.take(), Passed::all(len))),
        }
    }
}
