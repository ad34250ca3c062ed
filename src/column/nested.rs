//! Columns built on other columns: with nulls, through a dictionary, or side by side as tuples.

use std::ops::Range;
use std::sync::Arc;

use super::keys::{BAD, BLOCK, ColumnSlice, Keys, MISSING, Rounded};
use super::strided::Strided;
use super::times::{Time, TimeKind, Times};
use super::weights::Weights;
use crate::base::error::Error;
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer, Part};

/// Says which rows are null.
pub trait Mask: Send + Sync {
    fn is_null(&self, row: usize) -> bool;
}

/// One byte a row, which is not zero for a null.
impl Mask for Strided {
    #[inline]
    fn is_null(&self, row: usize) -> bool {
        self.item(row) != [0]
    }
}

/// A column with some rows hidden by a mask.
pub struct Masked<C: ?Sized, M> {
    pub column: Arc<C>,
    pub mask: M,
}

impl<M: Mask> Keys for Masked<dyn Keys, M> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        self.column.hash(hasher, start, hashes);
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        self.column.mark(start, marks);
        for (row, mark) in (start..).zip(marks) {
            *mark |= u8::from(self.mask.is_null(row)) * MISSING;
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        self.column.fault(row)
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        self.column.write(row, key);
    }

    fn unhash(&self, hasher: &Hasher, hash: u64) -> Option<Key> {
        self.column.unhash(hasher, hash)
    }

    fn first_rounded(&self, mut rows: Range<usize>) -> Option<(usize, Rounded)> {
        loop {
            let (row, rounded) = self.column.first_rounded(rows.clone())?;
            if !self.mask.is_null(row) {
                return Some((row, rounded));
            }
            rows.start = (row..rows.end).find(|&row| !self.mask.is_null(row))?;
        }
    }
}

impl<M: Mask> Weights for Masked<dyn Weights, M> {
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        let mut scratch = [0.0; BLOCK];
        let weights = self.column.read(start, &mut scratch[..buffer.len()]);
        for ((row, out), &weight) in (start..).zip(buffer.iter_mut()).zip(weights) {
            let is_null = self.mask.is_null(row);
            *out = if is_null { f64::NAN } else { weight };
        }
        buffer
    }
}

impl<M: Mask> Times for Masked<dyn Times, M> {
    fn kind(&self) -> Option<TimeKind> {
        self.column.kind()
    }

    fn read(&self, start: usize, times: &mut [Time]) {
        self.column.read(start, times);
        for (row, time) in (start..).zip(times) {
            if self.mask.is_null(row) {
                *time = Time::MISSING;
            }
        }
    }
}

/// Keys given as positions in a column of values.
pub struct Dictionary<F> {
    code: F,
    values: Arc<dyn Keys>,
    len: usize,
    /// The hash and marks of every value, unless there are more values than rows.
    hashes: Vec<u64>,
    marks: Vec<u8>,
}

impl<F: Fn(usize) -> usize> Dictionary<F> {
    /// `code` maps each of `rows` rows to one of `len` values. Only `hasher` may be used later.
    pub fn new(code: F, rows: usize, values: Arc<dyn Keys>, len: usize, hasher: &Hasher) -> Self {
        let known = if len <= rows { len } else { 0 };
        let (mut hashes, mut marks) = (vec![0; known], vec![0; known]);
        for start in (0..known).step_by(BLOCK) {
            let end = known.min(start + BLOCK);
            values.hash(hasher, start, &mut hashes[start..end]);
            values.mark(start, &mut marks[start..end]);
        }
        Self {
            code,
            values,
            len,
            hashes,
            marks,
        }
    }
}

impl<F: Fn(usize) -> usize + Send + Sync> Keys for Dictionary<F> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        for (row, hash) in (start..).zip(hashes) {
            let code = (self.code)(row);
            if let Some(&known) = self.hashes.get(code) {
                *hash = known;
            } else if code < self.len {
                self.values.hash(hasher, code, std::slice::from_mut(hash));
            }
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for (row, mark) in (start..).zip(marks) {
            let code = (self.code)(row);
            match self.marks.get(code) {
                Some(known) => *mark |= known,
                None if code < self.len => self.values.mark(code, std::slice::from_mut(mark)),
                None => *mark |= BAD,
            }
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        match (self.code)(row) {
            code if code < self.len => self.values.fault(code),
            _ => Some(Error::Value("a dictionary index is out of range".into())),
        }
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        self.values.write((self.code)(row), key);
    }

    fn first_rounded(&self, mut rows: Range<usize>) -> Option<(usize, Rounded)> {
        // Looking at the values first spares the pass over the rows, nearly always.
        self.values.first_rounded(0..self.len)?;
        rows.find_map(|row| {
            let code = Some((self.code)(row)).filter(|&code| code < self.len)?;
            Some((row, self.values.first_rounded(code..code + 1)?.1))
        })
    }
}

/// Tuple keys with one column for each part. A row is missing if any part is.
pub struct Tuples(pub Vec<ColumnSlice<dyn Keys>>);

impl Keys for Tuples {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        hashes.fill(Part::Tuple(self.0.len()).hash(hasher));
        let mut scratch = [0; BLOCK];
        let parts = &mut scratch[..hashes.len()];
        for slice in &self.0 {
            slice.column.hash(hasher, slice.start + start, parts);
            hasher.chain_all(hashes, parts);
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for slice in &self.0 {
            slice.column.mark(slice.start + start, marks);
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let mut slices = self.0.iter();
        slices.find_map(|slice| slice.column.fault(slice.start + row))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        key.push(Part::Tuple(self.0.len()));
        for slice in &self.0 {
            slice.column.write(slice.start + row, key);
        }
    }

    fn first_rounded(&self, rows: Range<usize>) -> Option<(usize, Rounded)> {
        let found = self.0.iter().filter_map(|slice| {
            let rows = slice.start + rows.start..slice.start + rows.end;
            let (row, rounded) = slice.column.first_rounded(rows)?;
            Some((row - slice.start, rounded))
        });
        found.min_by_key(|&(row, _)| row)
    }
}
