//! A vector of one word, for any processor. It defines what the others compute.

use super::{TWO_POW_64, Vector};

impl Vector for u64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn from_fn(word: impl Fn(usize) -> u64) -> Self {
        word(0)
    }

    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        words[0] = self;
    }

    #[inline(always)]
    fn wrapping_add(self, other: Self) -> Self {
        u64::wrapping_add(self, other)
    }

    #[inline(always)]
    fn wrapping_mul(self, factor: u64) -> Self {
        u64::wrapping_mul(self, factor)
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        (self as i64).min(other as i64) as u64
    }

    #[inline(always)]
    fn by_leading_zeros(self, table: &[u32; 16]) -> Self {
        u64::from(table[(self | 1 << 48).leading_zeros() as usize]) << 32
    }

    #[inline(always)]
    fn is_within(self, x: Self, y: Self) -> u8 {
        // A word's top bits under the exponent of 2⁶⁴ make their sum, so that is added to both sides.
        let sum = f64::from_bits(self >> 12 | TWO_POW_64.to_bits());
        (sum <= f64::from_bits(x) * f64::from_bits(y) + TWO_POW_64).into()
    }
}
