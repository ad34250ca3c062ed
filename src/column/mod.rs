//! Columns of updates, read in place.
//!
//! Each chunk of input is decoded once, to a [`Column`], by `arrow::decode` or by the NumPy and
//! object decoders in `python/`. The decoder refuses a type that does not suit the column's
//! [`Role`]. The other files hold one layout each.

pub mod arrow;
mod batch;
mod computed;
mod encoded;
mod groups;
mod nested;
mod numbers;
mod role;
mod rounded;
mod strided;
mod text;
mod times;
mod timescale;

pub use batch::{Batch, ColumnSlice};
pub use computed::{Computed, Repeated, Scalar};
pub use encoded::Encoded;
pub use groups::{NullAsGroup, in_group_column};
pub use nested::{Mask, Tuples, masked};
pub use numbers::{Half, Numbers};
pub use role::Role;
pub use rounded::Rounded;
pub use strided::Strided;
pub use text::{Padded, Strings, Wide};
pub use times::{Time, TimeKind};
pub use timescale::{Timescale, Unit};

use std::ops::Range;

use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer};

/// The most rows that a column is asked for at once: few enough to stay in the L1 cache.
pub const BLOCK: usize = 512;

/// Marks a row that is null. It outranks [`BAD`], as a null slot may hold anything.
pub const MISSING: u8 = 1;
/// Marks a row whose value is no key.
pub const BAD: u8 = 2;

/// A column that can be read as keys or groups, and if its type allows, as weights or times.
///
/// Callers read it only in the role that it was decoded for, within its length, and [`BLOCK`] rows
/// at a time at most.
pub trait Column: Send + Sync {
    /// Hashes the keys from `start` on. Marked rows get any value.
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
        key.finish().checked("key")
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

    /// The `buffer.len()` weights from `start` on: in place if possible, otherwise in `buffer`.
    /// Missing ones read as NaN.
    fn weights<'a>(&'a self, _start: usize, _buffer: &'a mut [f64]) -> &'a [f64] {
        unreachable!("the column was not decoded as weights")
    }

    /// Fills `times` with the rows from `start` on.
    fn times(&self, _start: usize, _times: &mut [Time]) {
        unreachable!("the column was not decoded as times")
    }

    /// What its times count, or `None` if all are missing and the column has no type.
    fn time_kind(&self) -> Option<TimeKind> {
        None
    }
}
