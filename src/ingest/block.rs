//! Turns rows of a batch into checked blocks of hashes and weights.

use std::ops::Range;

use super::filter::UpdateRng;
use crate::column::{BLOCK, Batch, Keys, MISSING};
use crate::error::{Error, Result};
use crate::hash::Hasher;
use crate::key::Key;
use crate::refuse;
use crate::tuning::Backend;

/// The least positive weight: for smaller ones, Y/weight can overflow.
pub const MIN_WEIGHT: f64 = 1e-305;

/// Consecutive updates that passed every check.
pub struct Block<'a> {
    pub hashes: &'a [u64],
    pub weights: &'a [f64],
    /// The fresh randomness, from the first of these updates on.
    pub fresh: UpdateRng,
    keys: &'a dyn Keys,
    /// The first row: in the key column, and as the caller counts.
    start: usize,
    position: usize,
    /// Where rows were dropped, the distance of each update from the first row.
    offsets: Option<&'a [u16]>,
}

impl Block<'_> {
    fn offset(&self, index: usize) -> usize {
        self.offsets.map_or(index, |offsets| offsets[index].into())
    }

    pub fn key(&self, index: usize) -> Result<Key> {
        let key = self.keys.key(self.start + self.offset(index));
        key.map_err(|error| self.locate(index, error))
    }

    /// Makes `error` name the row of update `index`.
    pub fn locate(&self, index: usize, error: Error) -> Error {
        error.at(self.position + self.offset(index))
    }
}

#[inline(always)]
fn is_usable(weight: f64) -> bool {
    (weight == 0.0) | (MIN_WEIGHT..=f64::MAX).contains(&weight)
}

#[inline]
pub fn check_weight(weight: f64) -> Result<()> {
    if is_usable(weight) {
        Ok(())
    } else if weight.is_nan() {
        refuse!("the weight is missing (null or NaN)")
    } else if weight < 0.0 {
        refuse!("the weight {weight:?} is negative, and a sketch cannot take weight away")
    } else if weight.is_infinite() {
        refuse!("the weight is infinite")
    } else {
        refuse!("the weight {weight:?} is below {MIN_WEIGHT:?}: scale the weights or make it 0")
    }
}

/// The sum of the weights, if all are usable. The order of addition is fixed, so that every
/// instruction set gives the same bits.
fn checked_sum(weights: &[f64]) -> Option<f64> {
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let mut sums = [0.0; 16];
            let (groups, rest) = weights.as_chunks::<16>();
            for group in groups {
                for (sum, weight) in sums.iter_mut().zip(group) {
                    *sum += weight;
                }
            }
            // As integers, the usable weights but −0 are 0 and one range. Taking 1 off moves 0 to the top.
            let bits = weights.iter().map(|weight| weight.to_bits());
            let (least, most) = bits.fold((u64::MAX, 0), |(least, most), bits| {
                (least.min(bits.wrapping_sub(1)), most.max(bits))
            });
            let plain = least >= MIN_WEIGHT.to_bits() - 1 && most <= f64::MAX.to_bits();
            let usable = plain || weights.iter().all(|&weight| is_usable(weight));
            usable.then(|| sums.iter().chain(rest).sum())
        },
    )
}

fn any_marked(marks: &[u8]) -> bool {
    marks.iter().fold(0, |all, mark| all | mark) != 0
}

/// Reads blocks of one batch, in buffers of its own.
#[repr(C, align(64))]
pub struct Scanner<'a> {
    hashes: [u64; BLOCK],
    read: [f64; BLOCK],
    kept: [f64; BLOCK],
    offsets: [u16; BLOCK],
    marks: [u8; BLOCK],
    batch: &'a Batch,
    /// The caller's number for the batch's first row.
    position: usize,
    skip_missing: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(batch: &'a Batch, position: usize, skip_missing: bool) -> Self {
        Self {
            hashes: [0; BLOCK],
            read: [0.0; BLOCK],
            kept: [0.0; BLOCK],
            offsets: [0; BLOCK],
            marks: [0; BLOCK],
            batch,
            position,
            skip_missing,
        }
    }

    /// How many of at most [`BLOCK`] rows have both a key and a weight.
    pub fn count_present(&mut self, rows: Range<usize>) -> usize {
        let Batch { keys, weights, .. } = self.batch;
        let marks = &mut self.marks[..rows.len()];
        marks.fill(0);
        keys.column.mark(keys.start + rows.start, marks);
        let buffer = &mut self.read[..rows.len()];
        let weights = weights.column.read(weights.start + rows.start, buffer);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                let pairs = marks.iter().zip(weights);
                pairs
                    .map(|(mark, weight)| usize::from((mark & MISSING == 0) & !weight.is_nan()))
                    .sum()
            },
        )
    }

    /// The updates among at most [`BLOCK`] rows, and their total weight.
    pub fn scan(
        &mut self,
        rows: Range<usize>,
        hasher: &Hasher,
        fresh: UpdateRng,
    ) -> Result<(Block<'_>, f64)> {
        let Batch { keys, weights, .. } = self.batch;
        let (start, len) = (keys.start + rows.start, rows.len());
        let position = self.position + rows.start;
        let marks = &mut self.marks[..len];
        marks.fill(0);
        keys.column.mark(start, marks);
        keys.column.hash(hasher, start, &mut self.hashes[..len]);
        let buffer = &mut self.read[..len];
        let mut weights = weights.column.read(weights.start + rows.start, buffer);
        let mut offsets = None;
        let mut total = checked_sum(weights);
        if total.is_none() || any_marked(marks) {
            let mut kept = 0;
            for (offset, (&mark, &weight)) in marks.iter().zip(weights).enumerate() {
                if mark != 0 || !is_usable(weight) {
                    let key_missing = mark & MISSING != 0;
                    if self.skip_missing && (key_missing || weight.is_nan()) {
                        continue;
                    }
                    let fault = keys.column.fault(start + offset);
                    return Err(row_error(key_missing, fault, weight).at(position + offset));
                }
                self.hashes[kept] = self.hashes[offset];
                self.kept[kept] = weight;
                self.offsets[kept] = offset as u16;
                kept += 1;
            }
            weights = &self.kept[..kept];
            offsets = Some(&self.offsets[..kept]);
            total = checked_sum(weights);
        }
        let block = Block {
            hashes: &self.hashes[..weights.len()],
            weights,
            fresh,
            keys: keys.column.as_ref(),
            start,
            position,
            offsets,
        };
        Ok((block, total.unwrap_or_default()))
    }
}

fn row_error(key_missing: bool, key_fault: Option<Error>, weight: f64) -> Error {
    let missing = |what: &str| {
        Error::Value(format!(
            "the {what} is missing (null or NaN): pass missing=\"skip\" to drop such rows"
        ))
    };
    match (key_fault, check_weight(weight)) {
        _ if key_missing => missing("key"),
        (Some(fault), _) => fault,
        _ if weight.is_nan() => missing("weight"),
        (None, Err(fault)) => fault,
        (None, Ok(())) => Error::Value("the keys changed while they were being read".into()),
    }
}
