//! The warning for float keys that may once have been different integers.

use std::fmt;

/// A float key so large that its type rounds different integers to it. It displays as a warning.
#[derive(Debug, Clone, Copy)]
pub struct Rounded {
    value: f64,
    digits: u32,
}

impl Rounded {
    /// Checks a value of a float type with `digits` binary digits. Beyond 2⁵³ a float is no key at
    /// all, which is an error rather than a warning.
    #[inline(always)]
    pub fn check(value: f64, digits: u32) -> Option<Self> {
        let doubtful = (1u64 << digits) as f64..=(1u64 << f64::MANTISSA_DIGITS) as f64;
        doubtful
            .contains(&value.abs())
            .then_some(Self { value, digits })
    }
}

impl fmt::Display for Rounded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, digits } = self;
        write!(
            out,
            "the float key {value:?} may have been rounded, as from 2**{digits} up its type gives \
             different integers one value: keep the keys as int64 (in pandas, the nullable Int64) \
             from the start"
        )
    }
}
