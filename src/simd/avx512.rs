//! Eight words in one register.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use super::Vector;

#[derive(Clone, Copy)]
pub struct Avx512(__m512i);

macro_rules! apply {
    ($function:ident, $($vector:expr),*) => {
        // SAFETY: this type is used only where its instructions were detected.
        unsafe { Avx512($function($($vector.0),*)) }
    };
}

operators!(Avx512, apply:
    BitXor<Avx512>::bitxor = _mm512_xor_si512,
    BitOr<Avx512>::bitor = _mm512_or_si512,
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
fn by_leading_zeros(words: __m512i, first: __m512i, second: __m512i) -> __m512i {
    let zeros = _mm512_lzcnt_epi64(_mm512_or_si512(words, _mm512_set1_epi64(1 << 48)));
    _mm512_permutex2var_epi64(first, zeros, second)
}

#[inline]
#[target_feature(enable = "avx512dq")]
fn is_within(words: __m512i, x: __m512i, y: __m512i) -> u8 {
    let bound = _mm512_mul_pd(_mm512_castsi512_pd(x), _mm512_castsi512_pd(y));
    _mm512_cmp_pd_mask::<_CMP_LE_OQ>(_mm512_cvtepu64_pd(words), bound)
}

impl Vector for Avx512 {
    const LANES: usize = 8;

    #[inline(always)]
    fn from_fn(word: impl Fn(usize) -> u64) -> Self {
        let words = [
            word(0),
            word(1),
            word(2),
            word(3),
            word(4),
            word(5),
            word(6),
            word(7),
        ];
        // SAFETY: any bits are valid for both types.
        Self(unsafe { transmute::<[u64; 8], __m512i>(words) })
    }

    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        // SAFETY: as above.
        words[..8].copy_from_slice(&unsafe { transmute::<__m512i, [u64; 8]>(self.0) });
    }

    #[inline(always)]
    fn wrapping_add(self, other: Self) -> Self {
        apply!(_mm512_add_epi64, self, other)
    }

    #[inline(always)]
    fn wrapping_mul(self, factor: u64) -> Self {
        apply!(multiply, self, Self::from(factor))
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        apply!(_mm512_min_epi64, self, other)
    }

    #[inline(always)]
    fn by_leading_zeros(self, table: &[u32; 16]) -> Self {
        let eight = |first: usize| Self::from_fn(|lane| u64::from(table[first + lane]) << 32);
        apply!(by_leading_zeros, self, eight(0), eight(8))
    }

    #[inline(always)]
    fn is_within(self, x: Self, y: Self) -> u8 {
        // SAFETY: this type is used only where its instructions were detected.
        unsafe { is_within(self.0, x.0, y.0) }
    }
}
