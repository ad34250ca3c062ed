//! What the vectors of eight words have in common.

/// Makes a [`super::Vector`] of `$type`, whose one field holds the words. `$apply` gives one from a
/// function of registers and its operands. `multiply`, `by_leading_zeros` and `is_within` must be in scope.
macro_rules! vector {
    ($type:ty, $apply:ident; add: $add:ident, least: $least:ident;
     $($trait:ident<$other:ty>::$name:ident = $operator:ident,)*) => {
        $(impl std::ops::$trait<$other> for $type {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: $other) -> Self {
                $apply!($operator, self, Self::from(other))
            }
        })*

        impl From<u64> for $type {
            #[inline(always)]
            fn from(word: u64) -> Self {
                super::Vector::from_fn(|_| word)
            }
        }

        impl super::Vector for $type {
            const LANES: usize = 8;

            #[inline(always)]
            fn from_fn(word: impl Fn(usize) -> u64) -> Self {
                let words = [word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7)];
                // SAFETY: any bits are valid for both types.
                unsafe { std::mem::transmute::<[u64; 8], Self>(words) }
            }

            #[inline(always)]
            fn store(self, words: &mut [u64]) {
                // SAFETY: as above.
                words[..8].copy_from_slice(&unsafe { std::mem::transmute::<Self, [u64; 8]>(self) });
            }

            #[inline(always)]
            fn wrapping_add(self, other: Self) -> Self {
                $apply!($add, self, other)
            }

            #[inline(always)]
            fn wrapping_mul(self, factor: u64) -> Self {
                $apply!(multiply, self, Self::from(factor))
            }

            #[inline(always)]
            fn least(self, other: Self) -> Self {
                $apply!($least, self, other)
            }

            #[inline(always)]
            fn by_leading_zeros(self, table: &[u32; 16]) -> Self {
                // SAFETY: this type is used only where its instructions were detected.
                Self(unsafe { by_leading_zeros(self.0, table) })
            }

            #[inline(always)]
            fn is_within(self, x: Self, y: Self) -> u8 {
                // SAFETY: as above.
                unsafe { is_within(self.0, x.0, y.0) }
            }
        }
    };
}
pub(super) use vector;
