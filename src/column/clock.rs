//! Dates and timestamps that are stored as counts of some unit since 1970.

use std::sync::Arc;

use super::computed::{ComputedKeys, ComputedTimes};
use super::keys::Keys;
use super::times::{Time, TimeKind, Times};
use crate::error::Result;
use crate::key::Part;
use crate::refuse;
use crate::timestamp::{NANOS_PER_SECOND, NOT_A_TIME, SECONDS_PER_DAY, Timestamp};

/// A unit of time, numbered by its length in nanoseconds. Counts of days are dates.
#[derive(Debug, Clone, Copy)]
#[repr(i64)]
pub enum Tick {
    Day = SECONDS_PER_DAY * NANOS_PER_SECOND,
    Second = NANOS_PER_SECOND,
    Millisecond = 1_000_000,
    Microsecond = 1_000,
    Nanosecond = 1,
}

/// What the counts of a column mean: one stands for `multiplier / divisor` ticks.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub tick: Tick,
    pub multiplier: i64,
    pub divisor: i64,
    /// Whether it counts in UTC, rather than with no time zone.
    pub aware: bool,
}

impl Clock {
    pub fn new(tick: Tick, aware: bool) -> Self {
        Self {
            tick,
            multiplier: 1,
            divisor: 1,
            aware,
        }
    }

    /// The whole ticks in `count`, and whether nothing is left over. `None` if there are too many.
    #[inline(always)]
    fn ticks(self, count: i64) -> Option<(i64, bool)> {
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
        let Some((ticks, exact)) = self.ticks(count) else {
            refuse!("a date or timestamp is too far from 1970");
        };
        // Each arm passes a constant, so that the compiler needs no slow division.
        let timestamp = |tick: Tick| {
            let per_second = NANOS_PER_SECOND / tick as i64;
            Part::Timestamp(Timestamp {
                seconds: ticks.div_euclid(per_second),
                nanos: (ticks.rem_euclid(per_second) * tick as i64) as u32,
                aware: self.aware,
            })
        };
        Ok(Some(match self.tick {
            Tick::Day => Part::Date(ticks),
            _ if !exact => refuse!("a timestamp has a fraction of a nanosecond: round it"),
            Tick::Second => timestamp(Tick::Second),
            Tick::Millisecond => timestamp(Tick::Millisecond),
            Tick::Microsecond => timestamp(Tick::Microsecond),
            Tick::Nanosecond => timestamp(Tick::Nanosecond),
        }))
    }

    /// The time that `count` stands for. A date stands for its midnight.
    #[inline(always)]
    pub fn time(self, count: i64) -> Time {
        match self.ticks(count) {
            Some((ticks, _)) => Time::from_integer(i128::from(ticks) * self.tick as i128),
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

    /// The keys of the column that has `count(row)` in each row.
    pub fn keys(self, count: impl Fn(usize) -> i64 + Send + Sync + 'static) -> Arc<dyn Keys> {
        Arc::new(ComputedKeys(move |row| self.part(count(row))))
    }

    /// The times of the column that has `count(row)` in each row.
    pub fn times(self, count: impl Fn(usize) -> i64 + Send + Sync + 'static) -> Arc<dyn Times> {
        Arc::new(ComputedTimes(Some(self.kind()), move |row| {
            self.time(count(row))
        }))
    }
}
