//! The filter's definition, for any processor.

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::hash::uniform_floor;
use crate::sampler::rng::UpdateRng;

/// The bits of at most eight updates.
#[inline(always)]
pub fn group(
    hashes: &[u64],
    weights: &[f64],
    steps: &[u64],
    rng: UpdateRng,
    limits: &SimdThresholds,
) -> u8 {
    let mut bits = 0;
    for (index, ((&hash, &weight), &step)) in hashes.iter().zip(weights).zip(steps).enumerate() {
        let limit = limits.0[(hash | 1 << 48).leading_zeros() as usize];
        bits |= u8::from(uniform_floor(rng.word_at(step, hash)) <= weight * limit) << index;
    }
    bits
}

pub fn filter(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    steps: &[[u64; 8]],
    rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    mut upcoming: *const [f64; 8],
) {
    for (((hashes, weights), steps), bits) in hashes.iter().zip(weights).zip(steps).zip(passed) {
        prefetch(upcoming);
        upcoming = upcoming.wrapping_add(1);
        *bits = group(hashes, weights, steps, rng, limits);
    }
}
