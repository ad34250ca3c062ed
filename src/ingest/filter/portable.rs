//! The filter's definition, for any processor.

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::hash::uniform_floor;
use crate::sampler::rng::UpdateRng;

/// The bits of at most eight updates.
#[inline(always)]
pub fn group(hashes: &[u64], weights: &[f64], rng: UpdateRng, limits: &SimdThresholds) -> u8 {
    let mut bits = 0;
    for (index, (&hash, &weight)) in hashes.iter().zip(weights).enumerate() {
        let limit = limits.0[(hash | 1 << 48).leading_zeros() as usize];
        bits |= u8::from(uniform_floor(rng.word(index, hash)) <= weight * limit) << index;
    }
    bits
}

pub fn filter(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    mut rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    mut upcoming: *const [f64; 8],
) {
    for ((hashes, weights), bits) in hashes.iter().zip(weights).zip(passed) {
        prefetch(upcoming);
        upcoming = upcoming.wrapping_add(1);
        *bits = group(hashes, weights, rng, limits);
        rng = rng.skip(8);
    }
}
