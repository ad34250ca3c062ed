//! The rejection filter, which drops nearly every update before its point is computed.
//!
//! An update of weight Δ makes the point a = Y/Δ, where Y = −ln(1 − u) ≥ u for a uniform u. Say
//! that no point with a > A can matter at its key's b. Then for each update:
//!
//! 1. mix the key's hash with the update's position into a random word, whose top bits are u;
//! 2. count the hash's leading zeros, which gives the octave of b, and look up A for it;
//! 3. pass the update on if u ≤ Δ·A.
//!
//! `portable` does just that, and `avx2` and `avx512` do the same on eight at a time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod passed;
mod portable;
mod thresholds;

pub use passed::Passed;
pub use thresholds::{LatestThresholds, SimdThresholds};

use super::block::Block;
use crate::column::BLOCK;
use crate::sampler::rng::UpdateRng;
use crate::tuning::{self, Backend, Isa};

/// Filters a block. `rng` stands at its first update.
pub fn filter(block: &Block, rng: UpdateRng, limits: &SimdThresholds) -> Passed {
    if limits.0[0] == f64::INFINITY || !tuning::filter() {
        return Passed::all(block.hashes.len());
    }
    filter_on(
        Backend::current(),
        (block.hashes, block.weights, block.steps),
        rng,
        limits,
        block.upcoming,
    )
}

/// The filter has all its input in the cache, so meanwhile it prefetches the `upcoming` weights.
fn filter_on(
    on: Backend,
    (hashes, weights, steps): (&[u64], &[f64], &[u64]),
    rng: UpdateRng,
    limits: &SimdThresholds,
    upcoming: *const f64,
) -> Passed {
    let mut passed = [0; BLOCK / 8];
    let ((hashes, last_hashes), (weights, last_weights)) =
        (hashes.as_chunks(), weights.as_chunks());
    let (steps, last_steps) = steps.as_chunks();
    match on.isa() {
        Isa::Portable => portable::filter(
            hashes,
            weights,
            steps,
            rng,
            limits,
            &mut passed,
            upcoming.cast(),
        ),
        // SAFETY: a `Backend` names only an instruction set that was detected.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2 => unsafe {
            avx2::filter(
                hashes,
                weights,
                steps,
                rng,
                limits,
                &mut passed,
                upcoming.cast(),
            )
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512 => unsafe {
            avx512::filter(
                hashes,
                weights,
                steps,
                rng,
                limits,
                &mut passed,
                upcoming.cast(),
            )
        },
    }
    if !last_hashes.is_empty() {
        passed[hashes.len()] = portable::group(last_hashes, last_weights, last_steps, rng, limits);
    }
    Passed::new(passed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::{derive, exponential, uniform_floor};
    use crate::ingest::block::STEPS;

    #[test]
    fn every_back_end_follows_the_definition_at_every_length() {
        let rng = UpdateRng::new(0x1234_5678_9abc_def0_0fed_cba9_8765_4321).skip(u64::MAX - 100);
        let limits = SimdThresholds::by_zeros(|zeros| match zeros {
            3 => 0.0,
            _ => 0.02 * (1 + zeros) as f64,
        });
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
                    let limit = limits.0[hashes[i].leading_zeros().min(15) as usize];
                    uniform_floor(rng.word(i, hashes[i])) <= weights[i] * limit
                })
                .collect();
            assert!(len < 100 || (expected.len() > len / 10 && expected.len() < len * 9 / 10));
            for backend in Backend::available() {
                let passed = filter_on(
                    backend,
                    (&hashes, &weights, &STEPS.0[..len]),
                    rng,
                    &limits,
                    std::ptr::null(),
                );
                let found: Vec<usize> = passed.indices().collect();
                assert_eq!(found, expected, "{} at length {len}", backend.name());
            }
        }
    }
}
