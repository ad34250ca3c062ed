//! Decimals of any width and scale. What one is read as depends on its value alone.

use arrow_buffer::i256;

use crate::base::error::Result;
use crate::key::{Part, fraction_fault, range_fault};

/// The largest power of ten that is exact as a float.
const EXACT_POWER: i8 = 22;
/// The largest power of five below 2⁶³.
const POWER_OF_FIVE: i8 = 27;

/// The number `digits` · 10^−`scale`.
#[derive(Clone, Copy)]
pub struct Decimal {
    pub digits: i256,
    pub scale: i8,
}

impl Decimal {
    /// The integer key, if the value is whole.
    pub fn key(self) -> Result<Part<'static>> {
        let Self { digits, scale } = self;
        let exponent = scale.unsigned_abs().into();
        // Arithmetic in 256 bits is slow, and seldom needed.
        let whole = match digits.to_i128().zip(10i128.checked_pow(exponent)) {
            _ if digits == i256::ZERO => Some(0),
            Some((digits, power)) if scale <= 0 => digits.checked_mul(power),
            Some((digits, power)) if digits % power == 0 => Some(digits / power),
            None if scale <= 0 => None,
            _ => match i256::from(10).checked_pow(exponent) {
                Some(power) if digits % power == i256::ZERO => (digits / power).to_i128(),
                _ => return Err(fraction_fault(format_args!("{digits}e-{scale}"))),
            },
        };
        Part::wide_integer(whole.ok_or_else(range_fault)?)
    }

    /// The float nearest to the value, as `float` gives for Python's `Decimal`.
    pub fn float(self) -> f64 {
        let Self { digits, scale } = self;
        let Some(digits) = digits
            .to_i128()
            .filter(|_| (0..=POWER_OF_FIVE).contains(&scale))
        else {
            return format!("{digits}e{}", -i32::from(scale))
                .parse()
                .unwrap_or(f64::NAN);
        };
        let (size, fives) = (digits.unsigned_abs(), 5u64.pow(scale as u32));
        if size >> f64::MANTISSA_DIGITS == 0 && scale <= EXACT_POWER {
            // Both operands are exact, so the division is the only rounding.
            return digits as i64 as f64 / (fives as f64 * (1u64 << scale) as f64);
        }
        // 10ⁿ is 5ⁿ·2ⁿ. The quotient by 5ⁿ has more bits than a float, and setting its last bit
        // for a remainder makes it round as the exact quotient would.
        let shift = size.leading_zeros().min(u128::BITS - 1);
        let (size, fives) = (size << shift, u128::from(fives));
        let quotient = (size / fives) | u128::from(size % fives != 0);
        let float = libm::ldexp(quotient as f64, -(shift as i32) - i32::from(scale));
        if digits < 0 { -float } else { float }
    }
}
