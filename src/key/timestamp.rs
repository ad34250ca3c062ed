//! An instant, whatever unit it was given in.

use std::fmt;

use arrow_array::temporal_conversions::timestamp_s_to_datetime;

pub const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub const SECONDS_PER_DAY: i64 = 86_400;
/// The count that NumPy and pandas use for a missing date or timestamp, in every unit.
pub const NOT_A_TIME: i64 = i64::MIN;

/// Seconds and nanoseconds since 1970: in UTC if `aware`, and otherwise by a clock with no zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timestamp {
    pub seconds: i64,
    /// Less than a second, and never negative.
    pub nanos: u32,
    pub aware: bool,
}

impl Timestamp {
    pub fn total_nanos(self) -> i128 {
        i128::from(self.seconds) * i128::from(NANOS_PER_SECOND) + i128::from(self.nanos)
    }

    /// The count and NumPy's name of the coarsest unit that loses nothing. Every timestamp that
    /// came from a column or an object has one.
    pub fn count(self) -> Option<(i64, &'static str)> {
        let units = [
            (1_000_000_000, "s"),
            (1_000_000, "ms"),
            (1_000, "us"),
            (1, "ns"),
        ];
        let (nanos, name) = units
            .into_iter()
            .find(|&(nanos, _)| self.nanos.is_multiple_of(nanos))?;
        let count = i64::try_from(self.total_nanos() / i128::from(nanos)).ok()?;
        (count != NOT_A_TIME && i64::from(self.nanos) < NANOS_PER_SECOND).then_some((count, name))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match timestamp_s_to_datetime(self.seconds) {
            Some(whole) => write!(out, "{whole}")?,
            None => write!(out, "1970-01-01 + {} s", self.seconds)?,
        }
        if self.nanos > 0 {
            write!(out, ".{:09}", self.nanos)?;
        }
        out.write_str(if self.aware { " UTC" } else { "" })
    }
}
