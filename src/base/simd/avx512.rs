//! Eight words in one register.

use std::arch::asm;
use std::arch::x86_64::*;

use super::Vector;
use super::eight::vector;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx512(__m512i);

macro_rules! apply {
    ($function:ident, $($vector:expr),*) => {
        // SAFETY: this type is used only where its instructions were detected.
        unsafe { Avx512($function($($vector.0),*)) }
    };
}

vector!(Avx512, apply; add: _mm512_add_epi64, least: _mm512_min_epi64;
    BitXor<Avx512>::bitxor = _mm512_xor_si512,
    Shl<u64>::shl = _mm512_sllv_epi64,
    Shr<u64>::shr = _mm512_srlv_epi64,
);

#[inline]
#[target_feature(enable = "avx512dq")]
fn multiply(x: __m512i, y: __m512i) -> __m512i {
    let mut product = _mm512_mullo_epi64(x, y);
    // SAFETY: this is no instruction. It only keeps the compiler from reordering the products.
    unsafe { asm!("/* {} */", inout(zmm_reg) product, options(nomem, nostack, preserves_flags)) };
    product
}

#[inline]
#[target_feature(enable = "avx512cd")]
fn by_leading_zeros(words: __m512i, table: &[u32; 16]) -> __m512i {
    let eight = |first: usize| Avx512::from_fn(|lane| u64::from(table[first + lane]) << 32).0;
    let zeros = _mm512_lzcnt_epi64(_mm512_or_si512(words, _mm512_set1_epi64(1 << 48)));
    _mm512_permutex2var_epi64(eight(0), zeros, eight(8))
}

#[inline]
#[target_feature(enable = "avx512dq")]
fn is_within(words: __m512i, x: __m512i, y: __m512i) -> u8 {
    let bound = _mm512_mul_pd(_mm512_castsi512_pd(x), _mm512_castsi512_pd(y));
    _mm512_cmp_pd_mask::<_CMP_LE_OQ>(_mm512_cvtepu64_pd(words), bound)
}
