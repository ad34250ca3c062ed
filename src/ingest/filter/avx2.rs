//! The filter on four updates at a time. AVX2 can neither multiply 64-bit lanes nor count their
//! leading zeros, so both are built from other instructions.

use std::arch::x86_64::*;

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::hash::STEP;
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
    rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    mut upcoming: *const [f64; 8],
) {
    // SAFETY: the reference covers the 32 bytes that are loaded, and no alignment is needed.
    let words = |words: &[u64; 4]| unsafe { _mm256_loadu_si256(words.as_ptr().cast()) };
    // SAFETY: as above.
    let floats = |floats: &[f64; 4]| unsafe { _mm256_loadu_pd(floats.as_ptr()) };

    let pair = |at: usize| limits.0[at].to_bits() >> 32 | limits.0[at + 1].to_bits();
    let [first, second] =
        [0, 8].map(|at| words(&[pair(at), pair(at + 2), pair(at + 4), pair(at + 6)]));
    let mut counters = words(&std::array::from_fn(|i| rng.skip(i as u64).counter));
    let mut four = |hashes: &[u64; 4], weights: &[f64; 4]| {
        let hashes = words(hashes);
        let x = _mm256_add_epi64(hashes, counters);
        let x = _mm256_xor_si256(x, _mm256_srli_epi64::<30>(x));
        let x = multiply(x, MULTIPLIERS[0]);
        let x = _mm256_xor_si256(x, _mm256_srli_epi64::<27>(x));
        let x = multiply(_mm256_xor_si256(x, splat(rng.salt)), MULTIPLIERS[1]);
        counters = _mm256_add_epi64(counters, splat(STEP.wrapping_mul(4)));

        // A hash with z leading zeros, read as a fraction, has the exponent field 1022 − z.
        let capped = fraction(_mm256_or_si256(hashes, splat(1 << 48)));
        let exponent = _mm256_srli_epi64::<52>(_mm256_castpd_si256(capped));
        let zeros = _mm256_sub_epi64(splat(1022), exponent);
        // With the count in the high half of each lane, a permutation fetches that half of a limit.
        let index = _mm256_slli_epi64::<32>(zeros);
        let low = _mm256_castsi256_pd(_mm256_permutevar8x32_epi32(first, index));
        let high = _mm256_castsi256_pd(_mm256_permutevar8x32_epi32(second, index));
        let limit = _mm256_blendv_pd(
            low,
            high,
            _mm256_castsi256_pd(_mm256_slli_epi64::<60>(zeros)),
        );
        let limit = _mm256_and_pd(limit, _mm256_castsi256_pd(splat(u64::MAX << 32)));
        let reach = _mm256_mul_pd(floats(weights), limit);
        _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(fraction(x), reach)) as u8
    };
    for ((hashes, weights), bits) in hashes.iter().zip(weights).zip(passed) {
        prefetch(upcoming);
        upcoming = upcoming.wrapping_add(1);
        let (hashes, weights) = (hashes.as_chunks().0, weights.as_chunks().0);
        *bits = four(&hashes[0], &weights[0]) | four(&hashes[1], &weights[1]) << 4;
    }
}
