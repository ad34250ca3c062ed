//! G(z) = 1 − exp(−τz), the exponent of a Poisson process with jumps of size τ.
//!
//! Reaching a takes n = ⌈a/τ⌉ jumps, so the level is the Gamma(n) quantile of b. (The paper prints
//! ⌈aτ⌉, which belongs to 1 − exp(−z/τ).) It takes a few values of P, or none for one jump or
//! for very many.

use libm::{ceil, exp, expm1, log, sqrt};

use super::special::{gamma, hazard, normal, root};

/// factor·G(z).
pub fn value(tau: f64, factor: f64, z: f64) -> f64 {
    let x = tau * z;
    if x < f64::MIN_POSITIVE {
        exp(log(z) + log(tau) + log(factor))
    } else {
        -factor * expm1(-x)
    }
}

/// The level of factor·G.
pub fn level(tau: f64, factor: f64, a: f64, b: f64) -> f64 {
    let jumps = ceil(a / tau);
    if jumps <= 1.0 {
        hazard(b) / factor
    } else if jumps == f64::INFINITY {
        // The process is a straight line at this distance.
        exp(log(a) - log(tau) - log(factor))
    } else {
        arrival(jumps, b) / factor
    }
}

/// The t with P(n, t) = b, for any real n ≥ 2.
pub fn arrival(n: f64, b: f64) -> f64 {
    let h = hazard(b);
    // P(n, t) ≤ tⁿ/n!, which is close for a small t.
    let low = (log(b) + gamma::ln_factorial(n)) / n;
    let share = exp(low) / (n + 1.0);
    let (guess, slope) = if share < 0.2 {
        let shift = share * (1.0 + share * (1.0 + 1.5 * share));
        (low + shift, n * (1.0 - shift))
    } else {
        let z = normal::quantile(b);
        let (z2, deviation) = (z * z, sqrt(n));
        let t = n
            + (z * deviation + (z2 - 1.0) / 3.0 + z * (z2 - 7.0) / (36.0 * deviation)
                - (z2 * (3.0 * z2 + 7.0) - 16.0) / (810.0 * n));
        if n > 1e4 * (1.0 + z2) {
            return t;
        }
        (log(t), deviation * (1.2 - z).max(0.3))
    };
    let bracket = (low - 1e-9, log(n + sqrt(2.0 * n * h) + h));
    let ln_h = log(h);
    let residual = |ln_t| gamma::upper(n, exp(ln_t), ln_t).complement().ln_hazard() - ln_h;
    exp(root::solve(residual, bracket, guess, slope))
}
