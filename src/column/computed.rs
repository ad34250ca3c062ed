//! Columns whose rows are computed one at a time, for types that need no vector loop.

use std::sync::Arc;

use super::{BAD, Column, MISSING, Time, TimeKind, Timescale};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::{Decimal, Key, KeyBuffer, Part};

/// The value of one row of a [`Computed`] column.
#[derive(Clone, Copy)]
pub enum Scalar {
    Null,
    Bool(bool),
    /// A decimal that is a key only if it is whole.
    Decimal(Decimal),
    Key(Part<'static>),
    /// A date or timestamp, as a count of its timescale.
    Count(i64, Timescale),
    Weight(f64),
    Time(Time),
}

impl Scalar {
    /// The key, or `None` if it is missing.
    #[inline(always)]
    fn key(self) -> Result<Option<Part<'static>>> {
        match self {
            Self::Null => Ok(None),
            Self::Bool(value) => Ok(Some(Part::Bool(value))),
            Self::Decimal(decimal) => decimal.key().map(Some),
            Self::Key(part) => Ok(Some(part)),
            Self::Count(count, timescale) => timescale.part(count),
            Self::Weight(_) | Self::Time(_) => unreachable!("the column was not decoded as keys"),
        }
    }

    /// The number, or NaN if there is none.
    #[inline(always)]
    fn float(self) -> f64 {
        match self {
            Self::Bool(value) => value.into(),
            Self::Decimal(decimal) => decimal.float(),
            Self::Weight(weight) => weight,
            Self::Null | Self::Key(_) | Self::Count(..) | Self::Time(_) => f64::NAN,
        }
    }
}

/// A column given by a function of the row. The function is inlined, so a loop over the rows does
/// not branch on the type of [`Scalar`].
pub struct Computed<F> {
    pub scalar: F,
    pub time_kind: Option<TimeKind>,
}

impl<F: Fn(usize) -> Scalar + Send + Sync + 'static> Computed<F> {
    /// A column of keys, groups or weights.
    pub fn column(scalar: F) -> Arc<dyn Column> {
        Self::with_time_kind(None, scalar)
    }

    pub fn with_time_kind(time_kind: Option<TimeKind>, scalar: F) -> Arc<dyn Column> {
        Arc::new(Self { scalar, time_kind })
    }
}

impl<F: Fn(usize) -> Scalar + Send + Sync> Column for Computed<F> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        for (row, hash) in (start..).zip(hashes) {
            if let Ok(Some(part)) = (self.scalar)(row).key() {
                *hash = part.hash(hasher);
            }
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        for (row, mark) in (start..).zip(marks) {
            *mark |= match (self.scalar)(row).key() {
                Ok(Some(_)) => 0,
                Ok(None) => MISSING,
                Err(_) => BAD,
            };
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        (self.scalar)(row).key().err()
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        if let Ok(Some(part)) = (self.scalar)(row).key() {
            key.push(part);
        }
    }

    fn weights<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        for (row, weight) in (start..).zip(buffer.iter_mut()) {
            *weight = (self.scalar)(row).float();
        }
        buffer
    }

    fn times(&self, start: usize, times: &mut [Time]) {
        for (row, time) in (start..).zip(times) {
            *time = match (self.scalar)(row) {
                Scalar::Time(time) => time,
                number => Time::from_float(number.float()),
            };
        }
    }

    fn time_kind(&self) -> Option<TimeKind> {
        self.time_kind
    }
}

/// One key in every row.
pub struct Repeated(pub Key);

impl Column for Repeated {
    fn hash(&self, hasher: &Hasher, _: usize, hashes: &mut [u64]) {
        hashes.fill(self.0.hash(hasher));
    }

    fn mark(&self, _: usize, _: &mut [u8]) {}

    fn may_mark(&self) -> bool {
        false
    }

    fn fault(&self, _: usize) -> Option<Error> {
        None
    }

    fn write(&self, _: usize, key: &mut KeyBuffer) {
        key.append(self.0.encoded());
    }
}
