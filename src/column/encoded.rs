//! Keys of mixed types, gathered one by one.

use super::{BAD, Column, MISSING};
use crate::base::codec::Reader;
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{KeyBuffer, hash_next};

/// The size at which a column is handed on, so that long keys take bounded memory.
const FULL_BYTES: usize = 1 << 20;

/// Encoded keys, end to end. A missing key has no bytes.
#[derive(Default)]
pub struct Encoded {
    bytes: KeyBuffer,
    ends: Vec<usize>,
    /// Why the last row is no key. Nothing is pushed after such a row.
    fault: Option<Error>,
}

impl Encoded {
    /// Adds the row that `write` appends. It returns whether there is a key.
    #[inline]
    pub fn push(&mut self, write: impl FnOnce(&mut KeyBuffer) -> Result<bool>) {
        debug_assert!(self.fault.is_none());
        let start = self.bytes.encoded().len();
        match write(&mut self.bytes) {
            Ok(true) => {}
            outcome => {
                self.bytes.truncate(start);
                self.fault = outcome.err();
            }
        }
        self.ends.push(self.bytes.encoded().len());
    }

    /// Whether the column should be handed on rather than grow.
    pub fn is_full(&self) -> bool {
        self.fault.is_some() || self.bytes.encoded().len() > FULL_BYTES
    }

    fn row(&self, row: usize) -> &[u8] {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes.encoded()[start..self.ends[row]]
    }
}

impl Column for Encoded {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        for (row, hash) in (start..).zip(hashes) {
            if let bytes @ [_, ..] = self.row(row) {
                *hash = hash_next(&mut Reader(bytes), hasher);
            }
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for (row, mark) in (start..).zip(marks) {
            if self.row(row).is_empty() {
                *mark |= self.fault(row).map_or(MISSING, |_| BAD);
            }
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        self.fault
            .as_ref()
            .filter(|_| row + 1 == self.ends.len())
            .cloned()
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        key.append(self.row(row));
    }
}
