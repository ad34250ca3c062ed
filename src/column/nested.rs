//! Columns built on other columns: with nulls, through a dictionary, or side by side as tuples.

use std::ops::Range;
use std::slice;
use std::sync::{Arc, OnceLock};

use super::{BAD, BLOCK, Column, ColumnSlice, MISSING, Rounded, Strided, Time, TimeKind};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Compound, Key, KeyBuffer, Part};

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

/// `column` with the rows of `mask` made null.
pub fn masked(column: Arc<dyn Column>, mask: Option<impl Mask + 'static>) -> Arc<dyn Column> {
    match mask {
        Some(mask) => Arc::new(Masked { column, mask }),
        None => column,
    }
}

struct Masked<M> {
    column: Arc<dyn Column>,
    mask: M,
}

impl<M: Mask> Column for Masked<M> {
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

    fn prefetch(&self, row: usize) {
        self.column.prefetch(row);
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

    fn weights<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        let mut scratch = [0.0; BLOCK];
        let weights = self.column.weights(start, &mut scratch[..buffer.len()]);
        for ((row, out), &weight) in (start..).zip(buffer.iter_mut()).zip(weights) {
            let is_null = self.mask.is_null(row);
            *out = if is_null { f64::NAN } else { weight };
        }
        buffer
    }

    fn time_kind(&self) -> Option<TimeKind> {
        self.column.time_kind()
    }

    fn times(&self, start: usize, times: &mut [Time]) {
        self.column.times(start, times);
        for (row, time) in (start..).zip(times) {
            if self.mask.is_null(row) {
                *time = Time::MISSING;
            }
        }
    }
}

/// Rows given as indices into a column of values. An index is not trusted: that of a null row may
/// be anything.
pub struct Dictionary<F> {
    code: F,
    values: Arc<dyn Column>,
    len: usize,
    /// How many values are hashed and marked in advance: all, unless they outnumber the rows.
    cached: usize,
    /// Their hashes, with the hash seed that they are for.
    hashes: OnceLock<(u64, Vec<u64>)>,
    marks: OnceLock<Vec<u8>>,
}

impl<F: Fn(usize) -> usize> Dictionary<F> {
    /// `code` maps each of `rows` rows to one of `len` values.
    pub fn new(code: F, rows: usize, values: Arc<dyn Column>, len: usize) -> Self {
        Self {
            code,
            values,
            len,
            cached: if len <= rows { len } else { 0 },
            hashes: OnceLock::new(),
            marks: OnceLock::new(),
        }
    }

    /// The index of a row's value, unless it is out of range.
    fn index(&self, row: usize) -> Option<usize> {
        Some((self.code)(row)).filter(|&code| code < self.len)
    }

    /// What `read` gives for the cached values, a block at a time.
    fn cache<T: Clone + Default>(&self, read: impl Fn(usize, &mut [T])) -> Vec<T> {
        let mut all = vec![T::default(); self.cached];
        for (number, block) in all.chunks_mut(BLOCK).enumerate() {
            read(number * BLOCK, block);
        }
        all
    }
}

impl<F: Fn(usize) -> usize + Send + Sync> Column for Dictionary<F> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        let hash_values = |start, hashes: &mut _| self.values.hash(hasher, start, hashes);
        let (seed, known) = self
            .hashes
            .get_or_init(|| (hasher.seed, self.cache(hash_values)));
        let known = if *seed == hasher.seed {
            &known[..]
        } else {
            &[]
        };
        for (row, hash) in (start..).zip(hashes) {
            let code = (self.code)(row);
            if let Some(&known) = known.get(code) {
                *hash = known;
            } else if code < self.len {
                hash_values(code, slice::from_mut(hash));
            }
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        let mark_values = |start, marks: &mut _| self.values.mark(start, marks);
        let known: &[u8] = self.marks.get_or_init(|| self.cache(mark_values));
        for (row, mark) in (start..).zip(marks) {
            let code = (self.code)(row);
            match known.get(code) {
                Some(known) => *mark |= known,
                None if code < self.len => mark_values(code, slice::from_mut(mark)),
                None => *mark |= BAD,
            }
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        match self.index(row) {
            Some(index) => self.values.fault(index),
            None => Some(Error::Value("a dictionary index is out of range".into())),
        }
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        if let Some(index) = self.index(row) {
            self.values.write(index, key);
        }
    }

    fn first_rounded(&self, mut rows: Range<usize>) -> Option<(usize, Rounded)> {
        // Looking at the values first spares the pass over the rows, nearly always.
        self.values.first_rounded(0..self.len)?;
        rows.find_map(|row| {
            let index = self.index(row)?;
            Some((row, self.values.first_rounded(index..index + 1)?.1))
        })
    }

    fn weights<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        for (row, weight) in (start..).zip(buffer.iter_mut()) {
            let value = |index| self.values.weights(index, &mut [0.0])[0];
            *weight = self.index(row).map_or(f64::NAN, value);
        }
        buffer
    }

    fn times(&self, start: usize, times: &mut [Time]) {
        for (row, time) in (start..).zip(times) {
            match self.index(row) {
                Some(index) => self.values.times(index, slice::from_mut(time)),
                None => *time = Time::MISSING,
            }
        }
    }

    fn time_kind(&self) -> Option<TimeKind> {
        self.values.time_kind()
    }
}

/// Tuples, or compound values, with one column for each part. A row is missing if any part is.
pub struct Tuples {
    head: Part<'static>,
    parts: Vec<ColumnSlice>,
}

impl Tuples {
    pub fn column(parts: Vec<ColumnSlice>) -> Arc<dyn Column> {
        let head = Part::Tuple(parts.len());
        Arc::new(Self { head, parts })
    }

    pub fn compound<const N: usize>(
        compound: Compound,
        fields: [Arc<dyn Column>; N],
    ) -> Arc<dyn Column> {
        debug_assert_eq!(N, compound.fields().len());
        Arc::new(Self {
            head: Part::Compound(compound),
            parts: fields.map(ColumnSlice::whole).into(),
        })
    }
}

impl Column for Tuples {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        hashes.fill(self.head.hash(hasher));
        let mut scratch = [0; BLOCK];
        let parts = &mut scratch[..hashes.len()];
        for slice in &self.parts {
            slice.column.hash(hasher, slice.start + start, parts);
            hasher.chain_all(hashes, parts);
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for slice in &self.parts {
            slice.column.mark(slice.start + start, marks);
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let mut slices = self.parts.iter();
        slices.find_map(|slice| slice.column.fault(slice.start + row))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        key.push(self.head);
        for slice in &self.parts {
            slice.column.write(slice.start + row, key);
        }
    }

    fn prefetch(&self, row: usize) {
        for slice in &self.parts {
            slice.column.prefetch(slice.start + row);
        }
    }

    fn key(&self, row: usize) -> Result<Key> {
        let mut key = KeyBuffer::default();
        self.write(row, &mut key);
        key.finish().checked("key").or_else(|error| {
            // The error of a part says more, as it may name its column.
            for slice in &self.parts {
                slice.column.key(slice.start + row)?;
            }
            Err(error)
        })
    }

    fn first_rounded(&self, rows: Range<usize>) -> Option<(usize, Rounded)> {
        let found = self.parts.iter().filter_map(|slice| {
            let rows = slice.start + rows.start..slice.start + rows.end;
            let (row, rounded) = slice.column.first_rounded(rows)?;
            Some((row - slice.start, rounded))
        });
        found.min_by_key(|&(row, _)| row)
    }
}
