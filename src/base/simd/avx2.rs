//! Eight words in two registers. AVX2 can neither multiply 64-bit lanes nor count their leading zeros,
//! so both are built from other instructions.

use std::arch::asm;
use std::arch::x86_64::*;

use super::TWO_POW_64;
use super::eight::vector;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx2([__m256i; 2]);

macro_rules! apply {
    ($function:ident, $($vector:expr),*) => {
        // SAFETY: this type is used only where its instructions were detected.
        unsafe { Avx2([$function($($vector.0[0]),*), $function($($vector.0[1]),*)]) }
    };
}

vector!(Avx2, apply; add: _mm256_add_epi64, least: least;
    BitXor<Avx2>::bitxor = _mm256_xor_si256,
    Shl<u64>::shl = _mm256_sllv_epi64,
    Shr<u64>::shr = _mm256_srlv_epi64,
);

#[inline]
#[target_feature(enable = "avx2")]
fn multiply(x: __m256i, y: __m256i) -> __m256i {
    let crossed = _mm256_add_epi64(
        _mm256_mul_epu32(_mm256_srli_epi64::<32>(x), y),
        _mm256_mul_epu32(x, _mm256_srli_epi64::<32>(y)),
    );
    let mut product = _mm256_add_epi64(_mm256_mul_epu32(x, y), _mm256_slli_epi64::<32>(crossed));
    // SAFETY: this is no instruction. It only keeps the compiler from reordering the products.
    unsafe { asm!("/* {} */", inout(ymm_reg) product, options(nomem, nostack, preserves_flags)) };
    product
}

#[inline]
#[target_feature(enable = "avx2")]
fn least(x: __m256i, y: __m256i) -> __m256i {
    _mm256_blendv_epi8(x, y, _mm256_cmpgt_epi64(x, y))
}

#[inline]
#[target_feature(enable = "avx2")]
fn by_leading_zeros([x, y]: [__m256i; 2], table: &[u32; 16]) -> [__m256i; 2] {
    let reversed = |first: usize| {
        let at = |index: usize| table[first + index] as i32;
        _mm256_set_epi32(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
    };
    let tops = _mm256_shuffle_ps::<0xdd>(_mm256_castsi256_ps(x), _mm256_castsi256_ps(y));
    // With z leading zeros, the top 17 bits as a float have the exponent field 128 + 15 − z.
    let tops = _mm256_srli_epi32::<15>(_mm256_castps_si256(tops));
    let tops = _mm256_cvtepi32_ps(_mm256_or_si256(tops, _mm256_set1_epi32(2)));
    let index = _mm256_srli_epi32::<23>(_mm256_castps_si256(tops));
    let halves = _mm256_castps_si256(_mm256_blendv_ps(
        _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(reversed(8), index)),
        _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(reversed(0), index)),
        _mm256_castsi256_ps(_mm256_slli_epi32::<28>(index)),
    ));
    let zero = _mm256_setzero_si256();
    [
        _mm256_unpacklo_epi32(zero, halves),
        _mm256_unpackhi_epi32(zero, halves),
    ]
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn is_within(words: [__m256i; 2], x: [__m256i; 2], y: [__m256i; 2]) -> u8 {
    // AVX2 cannot convert a word to a float, so this compares sums, as a single word does.
    let offset = _mm256_set1_pd(TWO_POW_64);
    let four = |half: usize| {
        let floats = _mm256_or_pd(
            _mm256_castsi256_pd(_mm256_srli_epi64::<12>(words[half])),
            offset,
        );
        let bound = _mm256_fmadd_pd(
            _mm256_castsi256_pd(x[half]),
            _mm256_castsi256_pd(y[half]),
            offset,
        );
        _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(floats, bound)) as u8
    };
    four(0) | four(1) << 4
}
