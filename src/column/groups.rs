//! Columns of groups, in which null is a value like any other.

use std::ops::Range;
use std::sync::Arc;

use super::{BLOCK, Column, MISSING, Rounded};
use crate::base::error::Error;
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer, Part};

/// A column whose missing rows read as [`Part::Null`].
pub struct NullAsGroup(pub Arc<dyn Column>);

impl NullAsGroup {
    fn is_null(&self, row: usize) -> bool {
        let mut mark = [0];
        self.0.mark(row, &mut mark);
        mark[0] & MISSING != 0
    }

    /// Calls `step` on each output with the inner column's mark for its row, unless all are 0.
    #[inline]
    fn zip_marks<O>(&self, start: usize, outputs: &mut [O], step: impl Fn(&mut O, u8)) {
        if !self.may_mark() {
            return;
        }
        let marks = &mut [0; BLOCK][..outputs.len()];
        self.0.mark(start, marks);
        if marks.iter().fold(0, |all, mark| all | mark) != 0 {
            for (output, &mark) in outputs.iter_mut().zip(marks.iter()) {
                step(output, mark);
            }
        }
    }
}

impl Column for NullAsGroup {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        self.0.hash(hasher, start, hashes);
        let null = Part::Null.hash(hasher);
        self.zip_marks(start, hashes, |hash, mark| {
            *hash = if mark & MISSING == 0 { *hash } else { null };
        });
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        self.zip_marks(start, marks, |out, mark| {
            *out |= if mark & MISSING == 0 { mark } else { 0 };
        });
    }

    fn may_mark(&self) -> bool {
        self.0.may_mark()
    }

    fn fault(&self, row: usize) -> Option<Error> {
        self.0.fault(row).filter(|_| !self.is_null(row))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        if self.is_null(row) {
            key.push(Part::Null);
        } else {
            self.0.write(row, key);
        }
    }

    fn unhash(&self, hasher: &Hasher, hash: u64) -> Option<Key> {
        self.0
            .unhash(hasher, hash)
            .filter(|_| hash != Part::Null.hash(hasher))
    }

    fn first_rounded(&self, rows: Range<usize>) -> Option<(usize, Rounded)> {
        self.0.first_rounded(rows)
    }
}
