//! The filter's definition, for any processor.

use super::{Limits, UpdateRng};
use crate::column::{BLOCK, prefetch};
use crate::hash::uniform_floor;

/// The bits of at most eight updates.
#[inline(always)]
pub fn group(hashes: &[u64], weights: &[f64], fresh: UpdateRng, limits: &Limits) -> u8 {
    let mut bits = 0;
    for (index, (&hash, &weight)) in hashes.iter().zip(weights).enumerate() {
        let limit = limits.0[(hash | 1 << 48).leading_zeros() as usize];
        bits |= u8::from(uniform_floor(fresh.word(index, hash)) <= weight * limit) << index;
    }
    bits
}

pub fn sieve(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    mut fresh: UpdateRng,
    limits: &Limits,
    passed: &mut [u8],
) {
    for ((hashes, weights), bits) in hashes.iter().zip(weights).zip(passed) {
        prefetch(weights.as_ptr().wrapping_add(BLOCK));
        *bits = group(hashes, weights, fresh, limits);
        fresh = fresh.skip(8);
    }
}
