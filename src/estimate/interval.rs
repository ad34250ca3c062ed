//! An estimate with its interval, and the confidence that was asked for.

use crate::base::error::Result;
use crate::refuse;

/// An unbiased `value`, and an interval around it that has no width only if the value is exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub(super) fn exact(value: f64) -> Self {
        Self {
            value,
            low: value,
            high: value,
        }
    }

    /// An estimate that is not exact. The interval is stretched to hold the value, which a skewed
    /// law leaves outside at a low confidence, and to keep a width that rounding would take away.
    pub(super) fn inexact(value: f64, low: f64, high: f64) -> Self {
        let (low, high) = (low.min(value), high.max(value));
        let (low, high) = match value {
            _ if low < high => (low, high),
            0.0 => (0.0, f64::MIN_POSITIVE),
            _ => (low.next_down(), high.next_up()),
        };
        Self { value, low, high }
    }
}

/// The chance that an interval of this `confidence` misses the truth on one given side.
pub(super) fn miss_chance(confidence: f64) -> Result<f64> {
    if !(confidence > 0.0 && confidence < 1.0) {
        refuse!("confidence must be between 0 and 1, such as 0.95, not {confidence}");
    }
    Ok((1.0 - confidence) / 2.0)
}

/// What is added to a Poisson count to centre the coverage of its gamma interval: Jeffreys' prior.
pub(super) const JEFFREYS: f64 = 0.5;
