//! The times of updates, for sketches that decay.

/// A number, or nanoseconds since 1970, as the exact sum of two floats. One float would round the
/// nanoseconds of a present-day timestamp.
///
/// `high` is the float nearest to the time, so equal times have equal fields. It is NaN if the time
/// is missing.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Time {
    pub high: f64,
    pub low: f64,
}

/// What a time counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeKind {
    /// The caller's own unit.
    Number,
    /// Nanoseconds since 1970, by a clock with no time zone.
    Naive,
    /// Nanoseconds since 1970 in UTC.
    Aware,
}

/// A column of times. Callers stay within its length, and within [`super::BLOCK`] rows a call.
pub trait Times: Send + Sync {
    /// What its times count, or `None` if all are missing and the column has no type.
    fn kind(&self) -> Option<TimeKind>;

    /// Fills `times` with the rows from `start` on.
    fn read(&self, start: usize, times: &mut [Time]);
}
