//! The filter on eight updates at a time, in two vectors. AVX2 can neither multiply 64-bit lanes nor
//! count their leading zeros, so both are built from other instructions.

use std::arch::x86_64::*;

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::sampler::rng::{MULTIPLIERS, UpdateRng};

#[inline]
#[target_feature(enable = "avx2")]
fn splat(word: u64) -> __m256i {
    _mm256_set1_epi64x(word as i64)
}

#[inline]
#[target_feature(enable = "avx2")]
fn multiply(x: __m256i, factor: u64) -> __m256i {
    let crossed = _mm256_add_epi64(
        _mm256_mul_epu32(_mm256_srli_epi64::<32>(x), splat(factor)),
        _mm256_mul_epu32(x, splat(factor >> 32)),
    );
    let low = _mm256_mul_epu32(x, splat(factor));
    _mm256_add_epi64(low, _mm256_slli_epi64::<32>(crossed))
}

/// `uniform_floor` of each lane.
#[inline]
#[target_feature(enable = "avx2")]
fn fraction(x: __m256i) -> __m256d {
    let one_to_two = _mm256_or_si256(_mm256_srli_epi64::<12>(x), splat(1f64.to_bits()));
    _mm256_sub_pd(_mm256_castsi256_pd(one_to_two), _mm256_set1_pd(1.0))
}

#[target_feature(enable = "avx2")]
pub fn filter(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    steps: &[[u64; 8]],
    rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    mut upcoming: *const [f64; 8],
) {
    // SAFETY: the reference covers the 32 bytes that are loaded, and no alignment is needed.
    let words = |words: &[u64; 4]| unsafe { _mm256_loadu_si256(words.as_ptr().cast()) };
    // SAFETY: as above.
    let floats = |floats: &[f64; 4]| unsafe { _mm256_loadu_pd(floats.as_ptr()) };

    // The high halves of the limits, for 15 leading zeros down to none.
    let half = |at: usize| limits.0[15 - at].to_bits() >> 32;
    let pair = |at: usize| half(at) | half(at + 1) << 32;
    let eight =
        |at| _mm256_castsi256_ps(words(&[pair(at), pair(at + 2), pair(at + 4), pair(at + 6)]));
    let (first, second) = (eight(0), eight(8));
    let limits_of = |[x, y]: [__m256i; 2]| {
        let tops = _mm256_shuffle_ps::<0xdd>(_mm256_castsi256_ps(x), _mm256_castsi256_ps(y));
        // With z leading zeros, the top 17 bits as a float have the exponent field 128 + 15 − z.
        let tops = _mm256_srli_epi32::<15>(_mm256_castps_si256(tops));
        let tops = _mm256_cvtepi32_ps(_mm256_or_si256(tops, _mm256_set1_epi32(2)));
        let index = _mm256_srli_epi32::<23>(_mm256_castps_si256(tops));
        let halves = _mm256_blendv_ps(
            _mm256_permutevar8x32_ps(first, index),
            _mm256_permutevar8x32_ps(second, index),
            _mm256_castsi256_ps(_mm256_slli_epi32::<28>(index)),
        );
        let zero = _mm256_setzero_ps();
        (
            _mm256_castps_pd(_mm256_unpacklo_ps(zero, halves)),
            _mm256_castps_pd(_mm256_unpackhi_ps(zero, halves)),
        )
    };
    let four = |hashes: __m256i, weights: &[f64; 4], steps: &[u64; 4], limits: __m256d| {
        let x = _mm256_add_epi64(_mm256_add_epi64(hashes, splat(rng.counter)), words(steps));
        let x = _mm256_xor_si256(x, _mm256_srli_epi64::<30>(x));
        let x = multiply(x, MULTIPLIERS[0]);
        let x = _mm256_xor_si256(x, _mm256_srli_epi64::<27>(x));
        let x = multiply(_mm256_xor_si256(x, splat(rng.salt)), MULTIPLIERS[1]);
        let reach = _mm256_mul_pd(floats(weights), limits);
        _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(fraction(x), reach)) as u8
    };
    for (((hashes, weights), steps), bits) in hashes.iter().zip(weights).zip(steps).zip(passed) {
        prefetch(upcoming);
        upcoming = upcoming.wrapping_add(1);
        let (hashes, weights, steps) = (
            hashes.as_chunks().0,
            weights.as_chunks().0,
            steps.as_chunks().0,
        );
        let hashes = [words(&hashes[0]), words(&hashes[1])];
        let limits = limits_of(hashes);
        *bits = four(hashes[0], &weights[0], &steps[0], limits.0)
            | four(hashes[1], &weights[1], &steps[1], limits.1) << 4;
    }
}
