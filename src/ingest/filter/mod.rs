//! The filter stage, which drops nearly every update before its point is computed.
//!
//! An update of weight Δ makes the point a = Y/Δ, where Y = −ln(1 − u) ≥ u for a uniform u. Say
//! that no point with a > A can matter at its key's b. Then for each update:
//!
//! 1. mix the key's hash with the update's position into a random word, whose top bits are u;
//! 2. count the hash's leading zeros, which gives the octave of b, and look up A for it;
//! 3. pass the update on if u ≤ Δ·A.

mod limits;
mod passed;

use std::convert::identity;

pub use limits::{ByOctave, Flat, Limits};
pub use passed::Passed;
use passed::{Bits, set_bits};

use super::block::Block;
use crate::base::simd::{Kernel, Vector, load, prefetch_items, unroll};
use crate::base::tuning::{self, Backend};
use crate::column::BLOCK;

/// The updates of `block` whose a may be within their limit.
#[inline]
pub fn filter(block: &Block, limits: impl Limits) -> Passed {
    if limits.are_unbounded() || !tuning::filter() {
        return Passed::all(block.hashes.len());
    }
    filter_on(Backend::current(), block, limits)
}

#[inline(always)]
fn filter_on(backend: Backend, block: &Block, limits: impl Limits) -> Passed {
    let mut bits = [0; _];
    let kernel = Filter {
        block: *block,
        limits,
        bits: &mut bits,
    };
    backend.sweep(block.hashes.len(), kernel);
    Passed::new(bits)
}

struct Filter<'a, L> {
    block: Block<'a>,
    limits: L,
    bits: &'a mut Bits,
}

impl<L: Limits> Kernel for Filter<'_, L> {
    #[inline(always)]
    fn step<V: Vector, const N: usize>(&mut self, start: usize) {
        let (block, bits) = (&self.block, &mut *self.bits);
        // The filter has all its input in the cache, so meanwhile it fetches the next weights.
        prefetch_items(block.upcoming.wrapping_add(start), N * V::LANES);
        let range = start..start + N * V::LANES;
        let (hashes, weights) = (&block.hashes[range.clone()], &block.weights[range]);
        let steps = load(block.steps, start, identity);
        // This spares a bounds check on `bits` for each vector.
        assert!(start + N * V::LANES <= BLOCK);
        let words = block.rng.words::<V, N>(load(hashes, 0, identity), steps);
        unroll!(way < N => {
            let first = way * V::LANES;
            let [hashes] = load(hashes, first, identity);
            let [weights] = load(weights, first, f64::to_bits);
            let mask = words[way].is_within(weights, self.limits.of(hashes, start + first));
            set_bits::<V>(bits, start + first, mask);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::limits::ByOctave;
    use super::*;
    use crate::key::hash::{derive, exponential, uniform_floor};
    use crate::sampler::keys::LEAST_LIMIT;
    use crate::sampler::rng::UpdateRng;

    #[test]
    fn every_back_end_follows_the_definition_at_every_length() {
        let rng = UpdateRng::new(0x1234_5678_9abc_def0_0fed_cba9_8765_4321).skip(u64::MAX - 100);
        let limit_for = |zeros: usize| match zeros {
            3 => 0.0,
            15.. => f64::INFINITY,
            _ => 0.02 * (1 + zeros) as f64,
        };
        let limits = ByOctave::new(limit_for);
        for len in 0..=BLOCK {
            let word = |i: usize| derive(len as u64, i as u64);
            let hashes: Vec<u64> = (0..len)
                .map(|i| word(i) >> (word(i) % 3 * (word(i) % 32)))
                .collect();
            let weights: Vec<f64> = (0..len)
                .map(|i| [0.0, 1e-300, 1e300, 1.0, 3.0][i % 5] * exponential(word(i + BLOCK)))
                .collect();
            let expected: Vec<usize> = (0..len)
                .filter(|&i| {
                    let limit = limit_for(hashes[i].leading_zeros() as usize).max(LEAST_LIMIT);
                    let limit = f64::from_bits(limit.to_bits().next_multiple_of(1 << 32));
                    uniform_floor(rng.word(i, hashes[i])) <= weights[i] * limit
                })
                .collect();
            assert!(len < 100 || (expected.len() > len / 10 && expected.len() < len * 9 / 10));
            for backend in Backend::available() {
                let passed = filter_on(backend, &Block::of(&hashes, &weights, rng), limits);
                let found: Vec<usize> = passed.indices().collect();
                assert_eq!(found, expected, "{} at length {len}", backend.name());
            }
        }
    }
}
