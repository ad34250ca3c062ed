//! The times of updates, for sketches that decay.

use crate::base::error::{Error, Result};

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

impl Time {
    pub const MISSING: Self = Self::from_float(f64::NAN);

    #[inline]
    pub const fn from_float(high: f64) -> Self {
        Self { high, low: 0.0 }
    }

    /// Exact below 2¹⁰⁶ in size. `value` must be below 2¹¹⁶.
    #[inline]
    pub fn from_integer(value: i128) -> Self {
        debug_assert!(value.unsigned_abs() >> 116 == 0);
        const DIGITS: u32 = f64::MANTISSA_DIGITS;
        let upper = (value >> DIGITS) as i64 as f64 * (1u64 << DIGITS) as f64;
        let lower = (value as i64 & ((1 << DIGITS) - 1)) as f64;
        Self::sum(upper, lower)
    }

    /// The same for 64 bits, in a form that vectorises.
    #[inline(always)]
    pub fn from_i64(value: i64) -> Self {
        const LOW_BITS: i64 = (1 << (i64::BITS - f64::MANTISSA_DIGITS)) - 1;
        Self::sum(
            (value & !LOW_BITS) as f64,
            f64::from((value & LOW_BITS) as i32),
        )
    }

    /// Dekker's two-sum, which recovers what adding rounds away. `upper` must be 0 or the larger.
    #[inline(always)]
    fn sum(upper: f64, lower: f64) -> Self {
        let high = upper + lower;
        Self {
            high,
            low: lower - (high - upper),
        }
    }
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

impl TimeKind {
    /// Notes this kind in `seen`, which is the kind of a column's earlier times, if it had any.
    pub fn join(self, seen: &mut Option<Self>) -> Result<()> {
        match *seen.get_or_insert(self) {
            earlier if earlier == self => Ok(()),
            earlier => Err(Error::Type(format!(
                "the times mix {} and {}: convert them all to one kind",
                earlier.plural(),
                self.plural()
            ))),
        }
    }

    /// What a message calls times of this kind.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Number => "numbers",
            Self::Naive => "timestamps with no time zone",
            Self::Aware => "timestamps with a time zone",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_is_its_nearest_float_and_an_exact_rest() {
        for bits in 0..105 {
            for value in [-1, 1].map(|sign| sign * ((1i128 << bits) + 12_345)) {
                let time = Time::from_integer(value);
                assert_eq!(time.high, value as f64);
                assert_eq!(time.high as i128 + time.low as i128, value);
                if let Ok(value) = i64::try_from(value) {
                    assert_eq!(Time::from_i64(value), time);
                }
            }
        }
    }
}
