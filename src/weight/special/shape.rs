//! The shape t at which Q(t, x) = 1 − e^(−h), where x and t are small, as they are for most winners.
//!
//! There P = 1 − Q = xᵗ·A(t)·B(t), with A = 1/Γ(1 + t) and B = 1 + Σ cₙ·t/(t + n) for cₙ = (−x)ⁿ/n!.
//! The logarithm of P is nearly linear in t and its derivatives cost little, so Halley's method from
//! t = 0 usually needs just two values of it.

use std::f64::consts::PI;

use super::gamma::EULER;

/// Beyond this x the alternating series loses three digits.
const MOST_X: f64 = 3.0;
/// The cₙ are below 1e-16 from here on.
const TERMS: usize = 28;
const MOST_SHAPE: f64 = 1.5;
/// (A(t) − 1)/t to within 1e-16 up to [`MOST_SHAPE`], from the highest power down. They are
/// `mpmath.chebyfit(lambda t: (rgamma(1 + t) - 1) / t, [0, 1.5], 16)`.
const COEFFICIENTS: [f64; 16] = [
    -1.341167476853177e-09,
    2.7967156960807367e-08,
    -2.583213976722955e-07,
    1.2256128012196288e-06,
    -1.3715934441476136e-06,
    -2.001578381949398e-05,
    0.00012796213013443458,
    -0.00021519281531103674,
    -0.0011651875967369026,
    0.007218949163229022,
    -0.009621972748895414,
    -0.0421977343887433,
    0.16653861136840992,
    -0.04200263503348442,
    -0.6558780715202646,
    0.5772156649015329,
];
const MOST_STEPS: usize = 6;
/// A step leaves an error of about its cube, which is to be this share of t at most.
const RESIDUAL: f64 = 1e-15;

/// A function of t less 1, which keeps the digits near t = 0, and its first two derivatives.
type Jet = [f64; 3];

/// The shape, unless it or x is too large. `ln_x` stands in for an x that has underflowed.
pub fn small_shape(x: f64, ln_x: f64, h: f64) -> Option<f64> {
    (x <= MOST_X).then_some(())?;
    let (mut terms, mut len) = ([0.0; TERMS], 0);
    let (mut term, mut first, mut second) = (1.0_f64, 0.0, 0.0);
    while term.abs() > 1e-16 && len < TERMS {
        let inverse = 1.0 / (len as f64 + 1.0);
        term *= -x * inverse;
        first += term * inverse;
        second += term * inverse * inverse;
        (terms[len], len) = (term, len + 1);
    }
    // These are ln P + h and its derivatives at t = 0.
    let (mut t, mut value, mut slope) = (0.0, h, ln_x + EULER + first);
    let mut curvature = -PI * PI / 6.0 - 2.0 * second - first * first;
    for _ in 0..MOST_STEPS {
        let step = value / (0.5 * value * curvature / slope - slope);
        t += step;
        (t > 0.0 && t <= MOST_SHAPE).then_some(())?;
        if (step * step * step).abs() <= RESIDUAL * t {
            return Some(t);
        }
        let (a, b) = (reciprocal_factorial(t), series(&terms[..len], t));
        value = t * ln_x + libm::log1p(a[0] + b[0] + a[0] * b[0]) + h;
        (slope, curvature) = (ln_x, 0.0);
        for [excess, first, second] in [a, b] {
            let inverse = 1.0 / (1.0 + excess);
            slope += first * inverse;
            curvature += (second - first * first * inverse) * inverse;
        }
    }
    None
}

/// A.
fn reciprocal_factorial(t: f64) -> Jet {
    let horner = |[p, q, r]: Jet, coefficient: f64| [p * t + coefficient, q * t + p, r * t + q];
    let [p, q, r] = horner(COEFFICIENTS.into_iter().fold([0.0; 3], horner), 0.0);
    [p, q, 2.0 * r]
}

/// B, from the cₙ.
fn series(terms: &[f64], t: f64) -> Jet {
    let (mut n, mut sums) = (0.0, [0.0; 3]);
    for term in terms {
        n += 1.0;
        let inverse = 1.0 / (t + n);
        let slope = term * inverse * inverse * n;
        sums = [
            sums[0] + term * inverse,
            sums[1] + slope,
            sums[2] + slope * inverse,
        ];
    }
    [t * sums[0], sums[1], -2.0 * sums[2]]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weight::special::gamma;

    #[test]
    fn it_inverts_the_incomplete_gamma_function() {
        for x in [1e-300, 1e-9, 0.003, 0.1, 0.7, 1.9, MOST_X] {
            for t in [1e-200, 1e-9, 3e-8, 1e-5, 0.004, 0.1, 0.37, 0.8, 1.2, 1.4] {
                let ln_x = libm::log(x);
                let h = libm::exp(gamma::upper(t, x, ln_x).ln_hazard());
                let found = small_shape(x, ln_x, h).unwrap();
                assert!((found / t - 1.0).abs() < 1e-12, "{t} at {x}: {found}");
            }
        }
        assert_eq!(small_shape(1.0, 0.0, 5.0), None);
        assert_eq!(small_shape(3.1, libm::log(3.1), 0.01), None);
    }
}
