//! Decimals of any width and scale. What one is read as depends on its value alone.

use std::fmt;

use arrow_buffer::i256;

use super::{Part, fraction_fault, range_fault};
use crate::base::error::Result;
use crate::key::hash::Hasher;

/// The largest power of ten that is exact as a float.
const EXACT_POWER: u32 = 22;
/// The largest power of five below 2⁶³.
const POWER_OF_FIVE: i32 = 27;

/// The number `digits` · 10^`exponent`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decimal {
    pub digits: i256,
    pub exponent: i32,
}

impl Decimal {
    /// The integer key that equals it, if there is one.
    fn integer(self) -> Option<Part<'static>> {
        let narrow = |it: Self| {
            let power = 10i128.checked_pow(it.exponent.unsigned_abs())?;
            Some((it.digits.to_i128()?, power, it.exponent))
        };
        // Arithmetic in 256 bits is slow, and seldom needed.
        let (digits, power, exponent) = narrow(self).or_else(|| narrow(self.normalised()))?;
        let whole = if exponent >= 0 {
            digits.checked_mul(power)?
        } else {
            (digits % power == 0).then(|| digits / power)?
        };
        Part::wide_integer(whole).ok()
    }

    /// The same number with no zeros at the end of its digits.
    fn normalised(mut self) -> Self {
        if self.digits == i256::ZERO {
            self.exponent = 0;
        } else {
            while let Some(digits) = divide_exactly(self.digits, 10) {
                self.digits = digits;
                self.exponent = self.exponent.saturating_add(1);
            }
        }
        self
    }

    /// It as a key, which must be an integer.
    pub fn key(self) -> Result<Part<'static>> {
        self.integer()
            .ok_or_else(|| match self.normalised().exponent {
                ..0 => fraction_fault(self),
                _ => range_fault(),
            })
    }

    /// It as a group. Decimals that are equal give the same part.
    pub fn group(self) -> Part<'static> {
        self.integer()
            .unwrap_or_else(|| Part::Decimal(self.normalised()))
    }

    /// The hash of a [`Part::Decimal`]. One that equals a float has that float's hash, so that 4.5
    /// and `Decimal("4.5")` are one group, as they are one key of a Python dict.
    pub(super) fn hash(self, hasher: &Hasher) -> u64 {
        if let Some(float) = self.exact_float() {
            return Part::Float(float).hash(hasher);
        }
        let bytes = self.digits.to_le_bytes();
        let words = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| u64::from_le_bytes(word));
        let start = hasher.decimal.mix(i64::from(self.exponent) as u64);
        words.fold(start, |so_far, word| {
            hasher.decimal.mix(so_far.wrapping_add(word))
        })
    }

    /// The float that equals it, if there is one. As 10ⁿ is 5ⁿ·2ⁿ, that is when `digits` · 5ⁿ is an
    /// integer whose odd part fits a float's mantissa.
    fn exact_float(self) -> Option<f64> {
        debug_assert!(self.digits != i256::ZERO);
        let twos = self.digits.trailing_zeros();
        let mut odd = self.digits >> twos as u8;
        for _ in 0..self.exponent.unsigned_abs() {
            odd = match self.exponent {
                ..0 => divide_exactly(odd, 5)?,
                _ => odd.checked_mul(5.into())?,
            };
        }
        let odd = odd
            .to_i128()
            .filter(|odd| odd.unsigned_abs() >> f64::MANTISSA_DIGITS == 0)?;
        Some(libm::ldexp(odd as f64, twos as i32 + self.exponent))
    }

    /// The float nearest to the value, as `float` gives for Python's `Decimal`.
    pub fn float(self) -> f64 {
        let Self { digits, exponent } = self;
        let Some(digits) = digits
            .to_i128()
            .filter(|_| (-POWER_OF_FIVE..=0).contains(&exponent))
        else {
            return self.to_string().parse().unwrap_or(f64::NAN);
        };
        let scale = exponent.unsigned_abs();
        let (size, fives) = (digits.unsigned_abs(), 5u64.pow(scale));
        if size >> f64::MANTISSA_DIGITS == 0 && scale <= EXACT_POWER {
            // Both operands are exact, so the division is the only rounding.
            return digits as i64 as f64 / (fives as f64 * (1u64 << scale) as f64);
        }
        // 10ⁿ is 5ⁿ·2ⁿ. The quotient by 5ⁿ has more bits than a float, and setting its last bit
        // for a remainder makes it round as the exact quotient would.
        let shift = size.leading_zeros().min(u128::BITS - 1);
        let (size, fives) = (size << shift, u128::from(fives));
        let quotient = (size / fives) | u128::from(size % fives != 0);
        let float = libm::ldexp(quotient as f64, exponent - shift as i32);
        if digits < 0 { -float } else { float }
    }
}

/// The quotient, unless there is a remainder.
#[inline(always)]
fn divide_exactly(number: i256, divisor: i64) -> Option<i256> {
    match number
        .to_i128()
        .and_then(|narrow| i64::try_from(narrow).ok())
    {
        Some(narrow) => (narrow % divisor == 0).then(|| (narrow / divisor).into()),
        None => {
            let divisor = i256::from(divisor);
            (number % divisor == i256::ZERO).then(|| number / divisor)
        }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}e{}", self.digits, self.exponent)
    }
}
