//! Dates and timestamps that are stored as counts of some unit since 1970.

use std::sync::Arc;

use arrow_buffer::i256;

use super::{Column, Computed, Numbers, Scalar, Time, TimeKind, Tuples};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::timestamp::{NANOS_PER_SECOND, NOT_A_TIME, SECONDS_PER_DAY, Timestamp};
use crate::key::{Compound, Decimal, KeyBuffer, Part};
use crate::refuse;

/// A unit of time, numbered by its length in nanoseconds. Counts of days are dates.
#[derive(Debug, Clone, Copy)]
#[repr(i64)]
pub enum Unit {
    Day = SECONDS_PER_DAY * NANOS_PER_SECOND,
    Second = NANOS_PER_SECOND,
    Millisecond = 1_000_000,
    Microsecond = 1_000,
    Nanosecond = 1,
}

/// What the counts of a column mean: one stands for `multiplier / divisor` units.
#[derive(Debug, Clone, Copy)]
pub struct Timescale {
    pub unit: Unit,
    pub multiplier: i64,
    pub divisor: i64,
    /// Whether it counts in UTC, rather than with no time zone.
    pub aware: bool,
}

impl Timescale {
    pub const fn new(unit: Unit, aware: bool) -> Self {
        Self {
            unit,
            multiplier: 1,
            divisor: 1,
            aware,
        }
    }

    /// The whole units in `count`, and whether nothing is left over. `None` if there are too many.
    #[inline(always)]
    fn units(self, count: i64) -> Option<(i64, bool)> {
        let scaled = count.checked_mul(self.multiplier)?;
        match self.divisor {
            _ if scaled == NOT_A_TIME => None,
            1 => Some((scaled, true)),
            divisor => Some((scaled.div_euclid(divisor), scaled % divisor == 0)),
        }
    }

    /// The key that `count` stands for, unless it is missing.
    #[inline(always)]
    pub fn part(self, count: i64) -> Result<Option<Part<'static>>> {
        if count == NOT_A_TIME {
            return Ok(None);
        }
        let Some((units, exact)) = self.units(count) else {
            refuse!("a date or timestamp is too far from 1970");
        };
        // Each arm passes a constant, so that the compiler needs no slow division.
        let timestamp = |unit: Unit| {
            let per_second = NANOS_PER_SECOND / unit as i64;
            Part::Timestamp(Timestamp {
                seconds: units.div_euclid(per_second),
                nanos: (units.rem_euclid(per_second) * unit as i64) as u32,
                aware: self.aware,
            })
        };
        Ok(Some(match self.unit {
            Unit::Day => Part::Date(units),
            _ if !exact => refuse!("a timestamp has a fraction of a nanosecond: round it"),
            Unit::Second => timestamp(Unit::Second),
            Unit::Millisecond => timestamp(Unit::Millisecond),
            Unit::Microsecond => timestamp(Unit::Microsecond),
            Unit::Nanosecond => timestamp(Unit::Nanosecond),
        }))
    }

    /// The time that `count` stands for. A date stands for its midnight.
    #[inline(always)]
    pub fn time(self, count: i64) -> Time {
        match self.units(count) {
            Some((units, _)) => Time::from_integer(i128::from(units) * self.unit as i128),
            None if count == NOT_A_TIME => Time::MISSING,
            None => Time::from_float(f64::INFINITY.copysign(count as f64)),
        }
    }

    pub fn kind(self) -> TimeKind {
        if self.aware {
            TimeKind::Aware
        } else {
            TimeKind::Naive
        }
    }

    /// A column of durations, or of times of day, whose counts are of this timescale.
    pub fn spans(self, compound: Compound, counts: Numbers<i64>) -> Arc<dyn Column> {
        debug_assert_eq!(self.divisor, 1);
        let step = i256::from_i128(i128::from(self.multiplier) * self.unit as i128);
        let nanoseconds = Computed::column(move |row| match counts.get(row) {
            NOT_A_TIME => Scalar::Null,
            count => {
                let digits = step * i256::from(count);
                Scalar::Key(
                    Decimal {
                        digits,
                        exponent: 0,
                    }
                    .group(),
                )
            }
        });
        Tuples::compound(compound, [nanoseconds])
    }

    /// A column of dates or timestamps, whose counts are of this timescale.
    pub fn column(self, counts: Numbers<i64>) -> Arc<dyn Column> {
        Arc::new(Counts {
            scale: self,
            counts,
        })
    }
}

/// Dates or timestamps. As times they have a vector loop, and as keys they are [`Computed`].
struct Counts {
    scale: Timescale,
    counts: Numbers<i64>,
}

impl Counts {
    #[inline(always)]
    fn keys(&self) -> impl Column {
        let scale = self.scale;
        Computed {
            scalar: move |row| Scalar::Count(self.counts.get(row), scale),
            time_kind: None,
        }
    }
}

impl Column for Counts {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        self.keys().hash(hasher, start, hashes);
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        self.keys().mark(start, marks);
    }

    fn fault(&self, row: usize) -> Option<Error> {
        self.keys().fault(row)
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        self.keys().write(row, key);
    }

    fn time_kind(&self) -> Option<TimeKind> {
        Some(self.scale.kind())
    }

    fn times(&self, start: usize, times: &mut [Time]) {
        let Self { scale, counts } = self;
        // Whole nanoseconds within a century and a half of 1970 need no 128-bit arithmetic. The
        // first pass is vectorised, and leaves the other times missing.
        let step = (scale.unit as i64).saturating_mul(scale.multiplier);
        let bound = if scale.divisor == 1 {
            (1 << 62) / step.unsigned_abs().max(1)
        } else {
            0
        };
        counts.zip(start, times, move |time, count| {
            *time = Time::from_i64(count.wrapping_mul(step));
            if count.unsigned_abs() >= bound {
                time.high = f64::NAN;
            }
        });
        for (row, time) in (start..).zip(times) {
            if time.high.is_nan() {
                *time = scale.time(counts.get(row));
            }
        }
    }
}
