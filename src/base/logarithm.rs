//! Logarithms with no branch, so that loops over them are vectorised.
//!
//! They round at the same steps as fdlibm's, and use its coefficients, so they have the bits of
//! `libm`'s. Those bits are part of the stored form.

use std::hint::select_unpredictable;

/// ln 2 in two parts. The product of the first with any exponent is exact.
const LN_2: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];
/// Of s², s⁴, … in a fit to ln((1 + s)/(1 − s))/s − 2.
const COEFFICIENTS: [f64; 7] = [
    0.6666666666666735,
    0.3999999999940942,
    0.2857142874366239,
    0.22222198432149784,
    0.1818357216161805,
    0.15313837699209373,
    0.14798198605116586,
];
/// The bits of a number just under √½.
const LEAST_MANTISSA: u64 = 0x3fe6_a09e << 32;
/// Between these, 1 + x is its own mantissa.
const NEAR_ZERO: [f64; 2] = [
    -f64::from_bits(0x3fd2_bec5 << 32),
    f64::from_bits(0x3fda_827a << 32),
];

/// (e, m − 1), for x = 2ᵉ·m and m from √½ to √2.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    const UNITS: f64 = (1u64 << 52) as f64;
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - LEAST_MANTISSA);
    let exponent = f64::from_bits(bits >> 52 | UNITS.to_bits()) - (UNITS + 1023.0);
    let mantissa = f64::from_bits(bits % (1 << 52) + LEAST_MANTISSA);
    (exponent, mantissa - 1.0)
}

/// exponent·ln 2 + ln(1 + excess) + correction.
#[inline(always)]
fn assemble(exponent: f64, excess: f64, correction: f64) -> f64 {
    let [c1, c2, c3, c4, c5, c6, c7] = COEFFICIENTS;
    let (s, half_square) = (excess / (2.0 + excess), 0.5 * excess * excess);
    let (square, fourth) = (s * s, (s * s) * (s * s));
    let odd = square * (c1 + fourth * (c3 + fourth * (c5 + fourth * c7)));
    let even = fourth * (c2 + fourth * (c4 + fourth * c6));
    let small = s * (half_square + (odd + even)) + (exponent * LN_2[1] + correction);
    small - half_square + excess + exponent * LN_2[0]
}

/// ln x, for a positive normal x.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (exponent, excess) = split(x);
    assemble(exponent, excess, 0.0)
}

/// ln(1 + x), for −1 < x ≤ 1.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let ((exponent, excess), lost) = (split(sum), x - (sum - 1.0));
    let is_near = (NEAR_ZERO[0] < x) & (x < NEAR_ZERO[1]);
    assemble(
        select_unpredictable(is_near, 0.0, exponent),
        select_unpredictable(is_near, x, excess),
        select_unpredictable(is_near, 0.0, lost / sum),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::key::hash::{derive, uniform};

    #[test]
    fn they_have_the_bits_of_libm() {
        let root = f64::from_bits(LEAST_MANTISSA);
        let edges = [-NEAR_ZERO[0], NEAR_ZERO[1], 1.0 - root, 2.0 * root - 1.0];
        let edges = edges.into_iter().chain((1..1000).map(|n| 0.5f64.powi(n)));
        let around = edges.flat_map(|x| {
            let steps = (-40..=40).flat_map(|n: i64| [n, n << 28]);
            steps.map(move |step| f64::from_bits(x.to_bits().wrapping_add_signed(step)))
        });
        let spread = (0..1_000_000).flat_map(|n| {
            let (word, shift) = (derive(0, n), n % 64);
            [word, word >> shift, !(word >> shift)].map(uniform)
        });
        for u in around.chain(spread) {
            assert_eq!(ln_1p(u), libm::log1p(u), "{u:e}");
            assert_eq!(ln_1p(-u), libm::log1p(-u), "{u:e}");
            assert_eq!(ln(u), libm::log(u), "{u:e}");
            assert_eq!(ln(1.0 / u), libm::log(1.0 / u), "{u:e}");
        }
    }
}
