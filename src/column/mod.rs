//! Columns of keys and weights, read where they lie.

mod batch;
mod encoded;
mod nested;
mod numbers;
mod text;
mod times;

pub use batch::Batch;
pub use encoded::Encoded;
pub use nested::{Dictionary, Mask, Masked, Tuples};
pub use numbers::{Number, Numbers, Strided};
pub use text::{ByteRows, Padded, Strings, Wide};
pub use times::{Time, TimeKind, Times};

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::hash::Hasher;
use crate::key::Key;

/// The most rows that a column is asked for at once: few enough to stay in the first cache.
pub const BLOCK: usize = 1024;

/// Marks a row that is null. It outranks [`BAD`], as a null slot may hold anything.
pub const MISSING: u8 = 1;
/// Marks a row whose value is no key.
pub const BAD: u8 = 2;

/// A column of keys. Callers stay within its length, and within [`BLOCK`] rows a call.
pub trait Keys: Send + Sync {
    /// Hashes the rows from `start` on. Marked rows get any value.
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]);

    /// Adds [`MISSING`] and [`BAD`] to the marks of the rows from `start` on.
    fn mark(&self, start: usize, marks: &mut [u8]);

    /// Why a row is marked [`BAD`], if it is.
    fn fault(&self, row: usize) -> Option<Error>;

    /// Appends the key of an unmarked row.
    fn write(&self, row: usize, key: &mut Key);

    /// The key of an unmarked row, unless it could not be stored.
    fn key(&self, row: usize) -> Result<Key> {
        let mut key = Key::default();
        self.write(row, &mut key);
        key.checked()
    }
}

/// A column of weights. Missing ones read as NaN.
pub trait Weights: Send + Sync {
    /// The `buffer.len()` weights from `start` on: in place if possible, otherwise in `buffer`.
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64];
}

impl Weights for Vec<f64> {
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        &self[start..start + buffer.len()]
    }
}

/// Weights given by a function of the row.
pub struct Computed<F>(pub F);

impl<F: Fn(usize) -> f64 + Send + Sync> Weights for Computed<F> {
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        for (row, weight) in (start..).zip(buffer.iter_mut()) {
            *weight = self.0(row);
        }
        buffer
    }
}

/// A column from some row on.
pub struct ColumnSlice<C: ?Sized> {
    pub column: Arc<C>,
    pub start: usize,
}

impl<C: ?Sized> ColumnSlice<C> {
    pub fn whole(column: Arc<C>) -> Self {
        Self { column, start: 0 }
    }
}

/// Asks the processor to fetch the memory at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch cannot fault, and SSE is part of x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
