//! The filter on eight updates at a time, with the limits held in two registers.

use std::arch::x86_64::*;

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::sampler::rng::{MULTIPLIERS, UpdateRng};

#[target_feature(enable = "avx512f,avx512dq,avx512cd")]
pub fn filter(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    steps: &[[u64; 8]],
    rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    mut upcoming: *const [f64; 8],
) {
    let splat = |word: u64| _mm512_set1_epi64(word as i64);
    // SAFETY: the reference covers the 64 bytes that are loaded, and no alignment is needed.
    let words = |words: &[u64; 8]| unsafe { _mm512_loadu_si512(words.as_ptr().cast()) };
    // SAFETY: as above.
    let floats = |floats: &[f64; 8]| unsafe { _mm512_loadu_pd(floats.as_ptr()) };

    let halves = limits.0.as_chunks().0;
    // A word is 2⁶⁴ times its uniform number, and one instruction converts it.
    let scale = _mm512_set1_pd((1u128 << 64) as f64);
    let low = _mm512_mul_pd(floats(&halves[0]), scale);
    let high = _mm512_mul_pd(floats(&halves[1]), scale);
    let first = |hashes, steps| {
        let x = _mm512_add_epi64(
            _mm512_add_epi64(words(hashes), splat(rng.counter)),
            words(steps),
        );
        let x = _mm512_xor_si512(x, _mm512_srli_epi64::<30>(x));
        _mm512_mullo_epi64(x, splat(MULTIPLIERS[0]))
    };
    let second = |x| {
        let x = _mm512_xor_si512(x, _mm512_srli_epi64::<27>(x));
        _mm512_mullo_epi64(_mm512_xor_si512(x, splat(rng.salt)), splat(MULTIPLIERS[1]))
    };
    // Each product is begun a few turns before it is needed, as it takes fifteen cycles.
    let mut inputs = hashes
        .iter()
        .zip(steps)
        .map(|(hashes, steps)| first(hashes, steps));
    let mut next = || inputs.next().unwrap_or(splat(0));
    let (mut words_ahead, mut halfway) = ([second(next()), second(next())], [next(), next()]);
    for ((hashes, weights), bits) in hashes.iter().zip(weights).zip(passed) {
        prefetch(upcoming);
        upcoming = upcoming.wrapping_add(1);
        let u = _mm512_cvtepu64_pd(words_ahead[0]);
        (words_ahead, halfway) = ([words_ahead[1], second(halfway[0])], [halfway[1], next()]);

        let zeros = _mm512_lzcnt_epi64(_mm512_or_si512(words(hashes), splat(1 << 48)));
        let limit = _mm512_permutex2var_pd(low, zeros, high);
        *bits = _mm512_cmp_pd_mask::<_CMP_LE_OQ>(u, _mm512_mul_pd(floats(weights), limit));
    }
}
