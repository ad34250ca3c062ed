//! How a column of keys is read.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer};

/// The most rows that a column is asked for at once: few enough to stay in the L1 cache.
pub const BLOCK: usize = 512;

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

    /// Whether any row can be marked.
    fn may_mark(&self) -> bool {
        true
    }

    /// Why a row is marked [`BAD`], if it is.
    fn fault(&self, row: usize) -> Option<Error>;

    /// Appends the key of an unmarked row.
    fn write(&self, row: usize, key: &mut KeyBuffer);

    /// The key of an unmarked row, unless it could not be stored.
    fn key(&self, row: usize) -> Result<Key> {
        let mut key = KeyBuffer::default();
        self.write(row, &mut key);
        key.finish().checked()
    }

    /// The key of the unmarked rows that have this hash, if the hash alone tells it. That spares
    /// reading a row at random.
    fn unhash(&self, _hasher: &Hasher, _hash: u64) -> Option<Key> {
        None
    }

    /// Hints that the key of `row` will be asked for soon.
    fn prefetch(&self, _row: usize) {}

    /// The first of any number of rows that holds a float which may have been rounded.
    fn first_rounded(&self, _rows: Range<usize>) -> Option<(usize, Rounded)> {
        None
    }
}

/// A float key so large that its type rounds different integers to it. It displays as a warning.
#[derive(Debug, Clone, Copy)]
pub struct Rounded {
    value: f64,
    digits: u32,
}

impl Rounded {
    /// Checks a value of a float type with `digits` binary digits. Beyond 2⁵³ a float is no key at
    /// all, which is an error rather than a warning.
    #[inline(always)]
    pub fn check(value: f64, digits: u32) -> Option<Self> {
        let doubtful = (1u64 << digits) as f64..=(1u64 << f64::MANTISSA_DIGITS) as f64;
        doubtful
            .contains(&value.abs())
            .then_some(Self { value, digits })
    }
}

impl fmt::Display for Rounded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, digits } = self;
        write!(
            out,
            "the float key {value:?} may have been rounded, as from 2**{digits} up its type gives \
             different integers one value: keep the keys as int64 (in pandas, the nullable Int64) \
             from the start"
        )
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
