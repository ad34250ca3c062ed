//! The scaled error function and the inverses of the error function.
//!
//! statrs supplies erf⁻¹ up to ½, where it is a rational function. Beyond that it calls the
//! platform's logarithm whenever `std` is linked, and a level must not depend on the platform.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, SQRT_2};

use libm::{erfc, exp, log, sqrt};

/// exp(x²)·erfc(x), for x ≥ 0.
pub fn erfcx(x: f64) -> f64 {
    if x < 12.0 {
        return exp(x * x) * erfc(x);
    }
    let step = -0.5 / (x * x);
    let series = (1..=12)
        .rev()
        .fold(1.0, |tail, k| 1.0 + f64::from(2 * k - 1) * step * tail);
    0.5 * FRAC_2_SQRT_PI * series / x
}

/// The x with erf(x) = y, for 0 ≤ y < 1.
pub fn erf_inv(y: f64) -> f64 {
    if y <= 0.5 {
        statrs::function::erf::erf_inv(y)
    } else {
        erfc_inv(1.0 - y)
    }
}

/// The x with erfc(x) = y, for 0 < y ≤ 1.
fn erfc_inv(y: f64) -> f64 {
    if y >= 0.5 {
        return erf_inv(1.0 - y);
    }
    // Winitzki's approximation has two or three digits, and each Halley step triples them.
    const SHAPE: f64 = 0.147;
    let target = log(y);
    let ln_gap = target + log(2.0 - y);
    let middle = 2.0 / (PI * SHAPE) + 0.5 * ln_gap;
    let mut x = sqrt(sqrt(middle * middle - ln_gap / SHAPE) - middle);
    for _ in 0..2 {
        let scaled = erfcx(x);
        let fall = FRAC_2_SQRT_PI / scaled;
        let newton = (log(scaled) - x * x - target) / fall;
        x += newton / (1.0 + newton * (0.5 * fall - x));
    }
    x
}

/// The standard normal quantile of b, for 0 < b < 1.
pub fn quantile(b: f64) -> f64 {
    if b < 0.5 {
        -SQRT_2 * erfc_inv(2.0 * b)
    } else {
        SQRT_2 * erfc_inv(2.0 * (1.0 - b))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantile_inverts_the_tail() {
        for k in 1..3000 {
            let b = 0.5 * libm::pow(0.8, f64::from(k));
            let z = quantile(b);
            let error = 0.5 * erfc(-z / SQRT_2) / b - 1.0;
            assert!(error.abs() < 4e-15 * (1.0 + z * z), "{b}: {error}");
        }
    }
}
