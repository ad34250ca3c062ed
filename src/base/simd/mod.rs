//! Loops that are written once for every instruction set.
//!
//! Most are plain loops, which the compiler vectorises. But it takes one vector at a time, and a chain
//! of 64-bit products then leaves the processor waiting. So those loops are a [`Kernel`], which takes
//! each step on several vectors before the next.

use std::ops::{BitXor, Shl, Shr};

use crate::base::tuning::{Backend, Isa};

/// `$body` for each `$way` below `$count`, which is at most 8. Unlike a loop, this is sure to be
/// unrolled, so that an array of vectors stays in registers.
macro_rules! unroll {
    ($way:ident < $count:expr => $body:expr) => {
        unroll!($way < $count => $body; 0 1 2 3 4 5 6 7)
    };
    ($way:ident < $count:expr => $body:expr; $($index:literal)*) => {{$(
        let $way = std::convert::identity::<usize>($index);
        if $way < $count {
            $body;
        }
    )*}};
}
pub(crate) use unroll;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod eight;
mod prefetch;
mod scalar;

pub use prefetch::{LINE, prefetch, prefetch_items};

/// 2⁶⁴. A random word is this many times the uniform number that it stands for.
pub const TWO_POW_64: f64 = (1u128 << 64) as f64;

/// Words of 64 bits, side by side. `u64` has one, and defines the methods. A float is held as its bits.
///
/// The other types are private, so they exist only where [`Backend::sweep`] has their instructions.
pub trait Vector:
    Copy + From<u64> + BitXor<Output = Self> + Shl<u64, Output = Self> + Shr<u64, Output = Self>
{
    const LANES: usize;

    fn from_fn(word: impl Fn(usize) -> u64) -> Self;

    /// Writes to the start of `words`.
    fn store(self, words: &mut [u64]);

    fn wrapping_add(self, other: Self) -> Self;

    fn wrapping_mul(self, factor: u64) -> Self;

    /// Both are taken to be signed.
    fn least(self, other: Self) -> Self;

    /// A word whose high half is the entry for the count of leading zeros, or else the last.
    fn by_leading_zeros(self, table: &[u32; 16]) -> Self;

    /// A bit for each lane, set if its word is at most the product of the floats `x` and `y`. It may be
    /// wrong by a rounding error, and be set if the word is up to 2¹³ above.
    fn is_within(self, x: Self, y: Self) -> u8;
}

/// The body of a loop.
pub trait Kernel {
    /// Takes `N` vectors of items, from number `start` on. Their count divides both 64 and `start`.
    /// It must be marked `#[inline(always)]`.
    fn step<V: Vector, const N: usize>(&mut self, start: usize);
}

/// `N` vectors of the words that `word` makes of the items from `start` on.
#[inline(always)]
pub fn load<V: Vector, const N: usize, T: Copy>(
    items: &[T],
    start: usize,
    word: impl Fn(T) -> u64,
) -> [V; N] {
    let (items, mut vectors) = (&items[start..start + N * V::LANES], [V::from(0); N]);
    unroll!(way < N => vectors[way] = V::from_fn(|lane| word(items[way * V::LANES + lane])));
    vectors
}

/// Writes `vectors` to the words from `start` on.
#[inline(always)]
pub fn store<V: Vector, const N: usize>(vectors: [V; N], words: &mut [u64], start: usize) {
    let words = &mut words[start..start + N * V::LANES];
    for (way, vector) in vectors.iter().enumerate() {
        vector.store(&mut words[way * V::LANES..]);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,popcnt,lzcnt,bmi1")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512cd,lzcnt,bmi1")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Takes `N` vectors at a time, then single ones, and then single items.
#[inline(always)]
fn sweep<V: Vector, const N: usize>(len: usize, mut kernel: impl Kernel) {
    let (many, whole) = (len - len % (N * V::LANES), len - len % V::LANES);
    for step in 0..len / (N * V::LANES) {
        kernel.step::<V, N>(step * N * V::LANES);
    }
    for step in many / V::LANES..len / V::LANES {
        kernel.step::<V, 1>(step * V::LANES);
    }
    for start in whole..len {
        kernel.step::<u64, 1>(start);
    }
}

impl Backend {
    /// Runs `work` compiled for this instruction set, so that its loops are vectorised.
    /// `work` must be marked `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorise<R>(self, work: impl FnOnce() -> R) -> R {
        match self.isa() {
            Isa::Portable => work(),
            // SAFETY: a `Backend` names only an instruction set that was detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { with_avx512(work) },
        }
    }

    /// Runs `kernel` on `len` items.
    #[inline(always)]
    pub fn sweep(self, len: usize, kernel: impl Kernel) {
        match self.isa() {
            Isa::Portable => sweep::<u64, 8>(len, kernel),
            // SAFETY: a `Backend` names only an instruction set that was detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe {
                with_avx2(
                    #[inline(always)]
                    move || sweep::<avx2::Avx2, 4>(len, kernel),
                )
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe {
                with_avx512(
                    #[inline(always)]
                    move || sweep::<avx512::Avx512, 8>(len, kernel),
                )
            },
        }
    }
}

#[cfg(test)]
mod tests;
