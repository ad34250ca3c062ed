//! Columns of groups, in which null is a value like any other.

use std::ops::Range;
use std::sync::Arc;

use super::{BLOCK, Column, MISSING, Role, Rounded};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer, Part};

/// A column whose missing rows read as [`Part::Null`].
pub struct NullAsGroup {
    pub column: Arc<dyn Column>,
    /// What its errors call it.
    pub name: Option<String>,
}

/// `error`, with the name of the column of groups that caused it, if that has one.
pub fn in_group_column(name: Option<&str>, mut error: Error) -> Error {
    if let Some(name) = name
        && let Error::Value(text) | Error::Type(text) | Error::Advised { problem: text, .. } =
            &mut error
    {
        *text = format!("in the group column {name}, {text}");
    }
    error
}

impl NullAsGroup {
    fn is_null(&self, row: usize) -> bool {
        let mut mark = [0];
        self.column.mark(row, &mut mark);
        mark[0] & MISSING != 0
    }

    /// Calls `step` on each output with the inner column's mark for its row, unless all are 0.
    #[inline]
    fn zip_marks<O>(&self, start: usize, outputs: &mut [O], step: impl Fn(&mut O, u8)) {
        if !self.may_mark() {
            return;
        }
        let marks = &mut [0; BLOCK][..outputs.len()];
        self.column.mark(start, marks);
        if marks.iter().fold(0, |all, mark| all | mark) != 0 {
            for (output, &mark) in outputs.iter_mut().zip(marks.iter()) {
                step(output, mark);
            }
        }
    }
}

impl Column for NullAsGroup {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        self.column.hash(hasher, start, hashes);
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
        self.column.may_mark()
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let fault = self.column.fault(row).filter(|_| !self.is_null(row))?;
        Some(in_group_column(self.name.as_deref(), fault))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        if self.is_null(row) {
            key.push(Part::Null);
        } else {
            self.column.write(row, key);
        }
    }

    fn key(&self, row: usize) -> Result<Key> {
        let mut group = KeyBuffer::default();
        self.write(row, &mut group);
        let checked = group.finish().checked(Role::Groups.noun());
        checked.map_err(|error| in_group_column(self.name.as_deref(), error))
    }

    fn unhash(&self, hasher: &Hasher, hash: u64) -> Option<Key> {
        self.column
            .unhash(hasher, hash)
            .filter(|_| hash != Part::Null.hash(hasher))
    }

    fn first_rounded(&self, rows: Range<usize>) -> Option<(usize, Rounded)> {
        self.column.first_rounded(rows)
    }
}
