//! The filter on eight updates at a time, with the limits held in two registers.

use std::arch::x86_64::*;

use super::thresholds::SimdThresholds;
use crate::column::prefetch;
use crate::sampler::rng::{MULTIPLIERS, UpdateRng};

/// A product takes fifteen cycles, so this many vectors take each step together.
const WAYS: usize = 4;

#[target_feature(enable = "avx512f,avx512dq,avx512cd")]
pub fn filter(
    hashes: &[[u64; 8]],
    weights: &[[f64; 8]],
    steps: &[[u64; 8]],
    rng: UpdateRng,
    limits: &SimdThresholds,
    passed: &mut [u8],
    upcoming: *const [f64; 8],
) {
    interleaved::<WAYS>(hashes, weights, steps, rng, limits, passed, upcoming);
    let done = hashes.len() - hashes.len() % WAYS;
    let (passed, upcoming) = (&mut passed[done..], upcoming.wrapping_add(done));
    interleaved::<1>(
        &hashes[done..],
        &weights[done..],
        &steps[done..],
        rng,
        limits,
        passed,
        upcoming,
    );
}

/// Filters `N` vectors at a time, and leaves any that remain.
#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512cd")]
fn interleaved<const N: usize>(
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
    let (hashes, weights) = (hashes.as_chunks::<N>().0, weights.as_chunks::<N>().0);
    let (steps, passed) = (steps.as_chunks::<N>().0, passed.as_chunks_mut::<N>().0);
    for (((hashes, weights), steps), bits) in hashes.iter().zip(weights).zip(steps).zip(passed) {
        let mut xs = [splat(rng.counter); N];
        for way in 0..N {
            let x = _mm512_add_epi64(
                _mm512_add_epi64(xs[way], words(&hashes[way])),
                words(&steps[way]),
            );
            let x = _mm512_xor_si512(x, _mm512_srli_epi64::<30>(x));
            xs[way] = _mm512_mullo_epi64(x, splat(MULTIPLIERS[0]));
        }
        for x in &mut xs {
            let mixed = _mm512_xor_si512(*x, _mm512_srli_epi64::<27>(*x));
            *x = _mm512_mullo_epi64(
                _mm512_xor_si512(mixed, splat(rng.salt)),
                splat(MULTIPLIERS[1]),
            );
        }
        let mut masks = [0; N];
        for way in 0..N {
            let zeros = _mm512_lzcnt_epi64(_mm512_or_si512(words(&hashes[way]), splat(1 << 48)));
            let reach = _mm512_mul_pd(
                floats(&weights[way]),
                _mm512_permutex2var_pd(low, zeros, high),
            );
            masks[way] = _mm512_cmp_pd_mask::<_CMP_LE_OQ>(_mm512_cvtepu64_pd(xs[way]), reach);
        }
        *bits = masks;
        (0..N).for_each(|way| prefetch(upcoming.wrapping_add(way)));
        upcoming = upcoming.wrapping_add(N);
    }
}
