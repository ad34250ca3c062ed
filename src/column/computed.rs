//! Columns whose rows are computed as they are read.

use super::keys::{BAD, Keys, MISSING};
use super::times::{Time, TimeKind, Times};
use super::weights::Weights;
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer, Part};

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

/// Times of one kind, given by a function of the row.
pub struct ComputedTimes<F>(pub Option<TimeKind>, pub F);

impl<F: Fn(usize) -> Time + Send + Sync> Times for ComputedTimes<F> {
    fn kind(&self) -> Option<TimeKind> {
        self.0
    }

    fn read(&self, start: usize, times: &mut [Time]) {
        for (row, time) in (start..).zip(times) {
            *time = self.1(row);
        }
    }
}

/// Keys of one part, given by a function of the row. It returns `None` for a missing key.
pub struct ComputedKeys<F>(pub F);

impl<F: Fn(usize) -> Result<Option<Part<'static>>> + Send + Sync> Keys for ComputedKeys<F> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        for (row, hash) in (start..).zip(hashes) {
            if let Ok(Some(part)) = self.0(row) {
                *hash = part.hash(hasher);
            }
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for (row, mark) in (start..).zip(marks) {
            *mark |= match self.0(row) {
                Ok(Some(_)) => 0,
                Ok(None) => MISSING,
                Err(_) => BAD,
            };
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        self.0(row).err()
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        if let Ok(Some(part)) = self.0(row) {
            key.push(part);
        }
    }
}

/// One key in every row.
pub struct Repeated(pub Key);

impl Keys for Repeated {
    fn hash(&self, hasher: &Hasher, _: usize, hashes: &mut [u64]) {
        hashes.fill(self.0.hash(hasher));
    }

    fn mark(&self, _: usize, _: &mut [u8]) {}

    fn fault(&self, _: usize) -> Option<Error> {
        None
    }

    fn write(&self, _: usize, key: &mut KeyBuffer) {
        key.append(self.0.encoded());
    }
}
