//! The shape t at which Q(t, x) = 1 − e^(−h), where x and t are small, as they are for most winners.
//!
//! There P = 1 − Q = xᵗ·A(t)·B(t), with A = 1/Γ(1 + t) and B = 1 + Σ cₙ·t/(t + n) for cₙ = (−x)ⁿ/n!.
//! The logarithm of P is nearly linear in t and its derivatives cost little, so from a guess by its
//! Taylor series, Halley's method usually needs just one value of it.

use std::array::from_fn;
use std::f64::consts::PI;

use super::gamma::EULER;

/// Beyond this x the alternating series loses three digits.
const MOST_X: f64 = 3.0;
const MOST_SHAPE: f64 = 1.5;
const MOST_STEPS: usize = 6;
/// A step leaves an error of about its cube, which is to be this share of t at most.
const RESIDUAL: f64 = 1e-12;

/// Sums are taken in this many lanes, so that they are vectorised and no term waits for the last.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// (A(t) − 1)/t to within 1e-16 up to [`MOST_SHAPE`], from the lowest power up. They are
/// `mpmath.chebyfit(lambda t: (rgamma(1 + t) - 1) / t, [0, 1.5], 16)`.
const COEFFICIENTS: [f64; 2 * LANES] = [
    0.5772156649015329,
    -0.6558780715202646,
    -0.04200263503348442,
    0.16653861136840992,
    -0.0421977343887433,
    -0.009621972748895414,
    0.007218949163229022,
    -0.0011651875967369026,
    -0.00021519281531103674,
    0.00012796213013443458,
    -2.001578381949398e-05,
    -1.3715934441476136e-06,
    1.2256128012196288e-06,
    -2.583213976722955e-07,
    2.7967156960807367e-08,
    -1.341167476853177e-09,
];

/// 1/n! from n = 1. Half of these bring the cₙ below 1e-16 up to x = [`SHORT_X`].
const INVERSE_FACTORIALS: [f64; 4 * LANES] = {
    let (mut inverses, mut n) = ([1.0; 4 * LANES], 1);
    while n < inverses.len() {
        inverses[n] = inverses[n - 1] / (n + 1) as f64;
        n += 1;
    }
    inverses
};
const SHORT_X: f64 = 0.75;

/// A function of t less 1, which keeps the digits near t = 0, and its first two derivatives.
type Jet = [f64; 3];

/// The shape, unless it or x is too large. `ln_x` stands in for an x that has underflowed.
pub fn small_shape(x: f64, ln_x: f64, h: f64) -> Option<f64> {
    match x {
        // The powers of a negligible x would be subnormal, and slow.
        ..1e-17 => solve::<2>(0.0, ln_x, h),
        ..SHORT_X => solve::<2>(x, ln_x, h),
        ..=MOST_X => solve::<4>(x, ln_x, h),
        _ => None,
    }
}

/// The series has `ROWS` times [`LANES`] terms.
fn solve<const ROWS: usize>(x: f64, ln_x: f64, h: f64) -> Option<f64> {
    let ((powers, eighth), mut factor) = (powers(-x), -x);
    let mut terms = [[0.0; LANES]; ROWS];
    for (terms, inverses) in terms
        .iter_mut()
        .zip(INVERSE_FACTORIALS.as_chunks::<LANES>().0)
    {
        *terms = from_fn(|lane| powers[lane] * factor * inverses[lane]);
        factor *= eighth;
    }
    let mut t = guess(&terms, ln_x, h);
    let mut error = (t * t) * (t * t);
    for _ in 0..MOST_STEPS {
        (t > 0.0 && t <= MOST_SHAPE).then_some(())?;
        if error <= RESIDUAL * t {
            return Some(t);
        }
        // These are ln P + h and its derivatives.
        let (a, b) = (reciprocal_factorial(t), series(&terms, t));
        let value = t * ln_x + libm::log1p(a[0] + b[0] + a[0] * b[0]) + h;
        let (mut slope, mut curvature) = (ln_x, 0.0);
        for [excess, first, second] in [a, b] {
            let inverse = 1.0 / (1.0 + excess);
            slope += first * inverse;
            curvature += (second - first * first * inverse) * inverse;
        }
        let step = value * slope / (0.5 * value * curvature - slope * slope);
        (t, error) = (t + step, (step * step * step).abs());
    }
    None
}

/// The t from three terms of the Taylor series of −ln P at 0. Its error is of order t⁴.
#[inline(always)]
fn guess<const ROWS: usize>(terms: &[Lanes; ROWS], ln_x: f64, h: f64) -> f64 {
    /// −ψ″(1) = 2ζ(3).
    const TETRAGAMMA: f64 = 2.404_113_806_319_188_5;
    // The sums of cₙ/n, cₙ/n² and cₙ/n³.
    let mut sums = [[0.0; LANES]; 3];
    for (row, terms) in terms.iter().enumerate() {
        for lane in 0..LANES {
            let (mut term, inverse) = (terms[lane], 1.0 / (row * LANES + lane + 1) as f64);
            for sum in &mut sums {
                term *= inverse;
                sum[lane] += term;
            }
        }
    }
    let [p, q, r] = sums.map(sum);
    let (first, second) = (-(ln_x + EULER + p), PI * PI / 6.0 + 2.0 * q + p * p);
    let third = -(TETRAGAMMA + 6.0 * (r + p * q) + 2.0 * p * p * p);
    // The third term is folded into the second, at the root of the first two.
    let root = |second: f64| 2.0 * h / (first + (first * first + 2.0 * h * second).sqrt());
    root(3.0 * second * second / (3.0 * second - third * root(second)))
}

/// x⁰ to x⁷, and x⁸.
#[inline(always)]
fn powers(x: f64) -> (Lanes, f64) {
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let low = [1.0, x, square, square * x];
    (
        from_fn(|lane| low[lane % 4] * if lane < 4 { 1.0 } else { fourth }),
        fourth * fourth,
    )
}

#[inline(always)]
fn sum(lanes: Lanes) -> f64 {
    let [p, q, r, s]: [f64; 4] = from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (p + r) + (q + s)
}

/// A.
#[inline(always)]
fn reciprocal_factorial(t: f64) -> Jet {
    let (powers, eighth) = powers(t);
    let [mut value, mut first, mut second] = [[0.0; LANES]; 3];
    for lane in 0..LANES {
        let (low, high) = (lane as f64, (lane + LANES) as f64);
        let (near, far) = (COEFFICIENTS[lane], COEFFICIENTS[lane + LANES]);
        value[lane] = powers[lane] * (near + eighth * far);
        first[lane] = powers[lane] * ((low + 1.0) * near + eighth * ((high + 1.0) * far));
        second[lane] =
            powers[lane] * (low * (low + 1.0) * near + eighth * (high * (high + 1.0) * far));
    }
    [t * sum(value), sum(first), sum(second) / t]
}

/// B, from the cₙ.
#[inline(always)]
fn series<const ROWS: usize>(terms: &[Lanes; ROWS], t: f64) -> Jet {
    let [mut value, mut first, mut second] = [[0.0; LANES]; 3];
    for (row, terms) in terms.iter().enumerate() {
        for lane in 0..LANES {
            let n = (row * LANES + lane + 1) as f64;
            let inverse = 1.0 / (t + n);
            let slope = terms[lane] * inverse * inverse * n;
            value[lane] += terms[lane] * inverse;
            first[lane] += slope;
            second[lane] += slope * inverse;
        }
    }
    [t * sum(value), sum(first), -2.0 * sum(second)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weight::special::gamma;

    #[test]
    fn it_inverts_the_incomplete_gamma_function() {
        for x in [1e-300, 1e-9, 0.003, 0.1, 0.749, 0.75, 1.9, MOST_X] {
            for t in [1e-200, 1e-9, 3e-8, 1e-5, 0.004, 0.1, 0.37, 0.8, 1.2, 1.4] {
                let ln_x = libm::log(x);
                let h = libm::exp(gamma::upper(t, x, ln_x).ln_hazard());
                let found = small_shape(x, ln_x, h).unwrap();
                assert!((found / t - 1.0).abs() < 1e-11, "{t} at {x}: {found}");
            }
        }
        assert_eq!(small_shape(1.0, 0.0, 5.0), None);
        assert_eq!(small_shape(3.1, libm::log(3.1), 0.01), None);
    }
}
