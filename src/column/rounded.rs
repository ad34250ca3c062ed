//! The warning for float keys that may once have been different integers.

use std::fmt;

use super::Role;

/// A float so large that its type rounds different integers to it. It displays as a warning.
#[derive(Debug, Clone, Copy)]
pub struct Rounded {
    value: f64,
    digits: u32,
    role: Role,
}

impl Rounded {
    /// Checks a value of a float type with `digits` binary digits. Beyond 2⁵³ a float is no key at
    /// all, which is an error rather than a warning. Beyond 2⁶⁴ it was no integer group.
    #[inline(always)]
    pub fn check(value: f64, digits: u32, role: Role) -> Option<Self> {
        let limit = if role.takes_any_value() {
            u64::MAX
        } else {
            1 << f64::MANTISSA_DIGITS
        };
        let doubtful = (1u64 << digits) as f64..=limit as f64;
        doubtful.contains(&value.abs()).then_some(Self {
            value,
            digits,
            role,
        })
    }
}

impl fmt::Display for Rounded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            value,
            digits,
            role,
        } = self;
        let noun = role.noun();
        write!(
            out,
            "the float {noun} {value:?} may have been rounded, as from 2**{digits} up its type gives \
             different integers one value: keep the {noun}s as int64 (in pandas, the nullable Int64) \
             from the start"
        )
    }
}
