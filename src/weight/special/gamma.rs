//! The regularised incomplete gamma functions P and Q, with relative accuracy in both tails.
//!
//! statrs is not used here. It forms Q as 1 − P for x < 1, which leaves no digit at the tiny shapes
//! of winning keys; its series take about √shape terms; and it has no logarithmic form.
//!
//! | region | method |
//! |---|---|
//! | shape < 1, x ≤ 3 | the Taylor series of Q in x |
//! | shape ≥ 20, x within a factor of about 3 | Temme's uniform expansion |
//! | otherwise, x < shape + 1 | the series of P |
//! | otherwise | Legendre's continued fraction for Q |

use std::f64::consts::TAU;

use libm::{exp, expm1, lgamma, log, log1p, sqrt};

use super::normal::erfcx;

pub const EULER: f64 = 0.577_215_664_901_532_9;

/// A probability p, held as the logarithm of p or of 1 − p, whichever keeps the digits of both.
#[derive(Debug, Clone, Copy)]
pub struct Probability {
    ln: f64,
    complemented: bool,
}

impl Probability {
    fn of(ln: f64) -> Self {
        Self {
            ln,
            complemented: false,
        }
    }

    /// 1 − p.
    pub fn complement(self) -> Self {
        Self {
            complemented: !self.complemented,
            ..self
        }
    }

    /// p.
    pub fn value(self) -> f64 {
        if self.complemented {
            -expm1(self.ln)
        } else {
            exp(self.ln)
        }
    }

    /// ln(−ln(1 − p)), which is close to linear in the logarithm of a level.
    pub fn ln_hazard(self) -> f64 {
        if self.complemented {
            log(-self.ln)
        } else if self.ln < -37.0 {
            self.ln
        } else {
            log(super::hazard(exp(self.ln)))
        }
    }
}

/// Q(shape, x), the chance that a Gamma(shape) variable exceeds x, for a positive finite shape.
///
/// `ln_x` is finite and stands in for an x that has underflowed.
pub fn upper(shape: f64, x: f64, ln_x: f64) -> Probability {
    if shape < 1.0 && x <= 3.0 {
        return small_shape(shape, x, ln_x);
    }
    if shape >= 20.0 && (0.31 * shape..2.3 * shape).contains(&x) {
        return uniform_expansion(shape, x);
    }
    let ln_front = shape * ln_x - x - ln_factorial(shape);
    if x < shape + 1.0 {
        Probability::of(ln_front + log(lower_series(shape, x))).complement()
    } else {
        Probability::of(ln_front + log(shape) - log(continued_fraction(shape, x)))
    }
}

/// ln Γ(1 + s), with relative accuracy as s → 0.
pub fn ln_factorial(s: f64) -> f64 {
    let rounded = 1.0 + s;
    if s >= 0.5 {
        return lgamma(rounded);
    }
    // What rounding took from the argument goes back in along the tangent.
    let digamma = 1.645 * s / (1.0 + 0.7 * s) - EULER;
    lgamma(rounded) + (s - (rounded - 1.0)) * digamma
}

/// P = x^s / Γ(1 + s) · (1 + s·Σ (−x)ⁿ / (n!·(s + n))), whose logarithm is of order s in each part.
fn small_shape(shape: f64, x: f64, ln_x: f64) -> Probability {
    let (mut power, mut sum) = (1.0, 0.0);
    for n in 1..40 {
        let n = f64::from(n);
        power *= -x / n;
        sum += power / (shape + n);
        if power.abs() < 1e-16 {
            break;
        }
    }
    Probability::of(shape * ln_x - ln_factorial(shape) + log1p(shape * sum)).complement()
}

/// Σ xⁿ / ((s + 1)···(s + n)).
fn lower_series(shape: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut divisor) = (1.0, 1.0, shape);
    while term > 1e-16 * sum {
        divisor += 1.0;
        term *= x / divisor;
        sum += term;
    }
    sum
}

/// x^s·e^(−x) / Γ(s, x), by the forward recurrence with every level divided by its denominator.
fn continued_fraction(shape: f64, x: f64) -> f64 {
    let first = x + 1.0 - shape;
    let (mut top, mut top_before) = (1.0, 1.0);
    let (mut bottom, mut bottom_before) = (1.0, 0.0);
    // The difference of successive convergents, times their two denominators.
    let mut gap = 1.0;
    let mut inverse_before = 1.0 / first;
    for n in 1..200 {
        let n = f64::from(n);
        let inverse = 1.0 / (first + 2.0 * n);
        let link = n * inverse * ((shape - n) * inverse_before);
        (top, top_before) = (top + link * top_before, top);
        (bottom, bottom_before) = (bottom + link * bottom_before, bottom);
        inverse_before = inverse;
        gap *= link;
        if gap.abs() < 1e-15 * top * bottom_before {
            break;
        }
    }
    first * (top / bottom)
}

const ORDER: usize = 30;

/// The Taylor coefficients of η/μ in η, where η²/2 = μ − ln(1 + μ).
const TEMME: [f64; ORDER + 1] = {
    // μ/η first, from μ·μ′ = η·(1 + μ), and then its reciprocal.
    let mut ratio = [1.0; ORDER + 1];
    let mut reciprocal = [1.0; ORDER + 1];
    let mut n = 1;
    while n <= ORDER {
        let mut sum = ratio[n - 1];
        let mut k = 1;
        while k < n {
            sum -= (k + 1) as f64 * ratio[k] * ratio[n - k];
            k += 1;
        }
        ratio[n] = sum / (n + 2) as f64;
        reciprocal[n] = 0.0;
        while k > 0 {
            reciprocal[n] -= ratio[k] * reciprocal[n - k];
            k -= 1;
        }
        n += 1;
    }
    reciprocal
};

/// Q = ½·erfc(η·√(s/2)) + exp(−s·η²/2)/√(2πs) · Σ βₙηⁿ / (1 + β₁/s), for |η| ≤ 1.
fn uniform_expansion(shape: f64, x: f64) -> Probability {
    let mu = (x - shape) / shape;
    let half_square = excess_over_log(mu);
    let eta = sqrt(2.0 * half_square).copysign(mu);
    let inverse = 1.0 / shape;
    let (mut beta, mut beta_after, mut sum) = (0.0, 0.0, 0.0);
    for n in (0..ORDER).rev() {
        (beta, beta_after) = (TEMME[n + 1] + (n + 2) as f64 * inverse * beta_after, beta);
        sum = sum * eta + beta;
    }
    let correction = sum / ((1.0 + beta_after * inverse) * sqrt(TAU) * sqrt(shape));
    let exponent = shape * half_square;
    let normal = 0.5 * erfcx(sqrt(exponent));
    if mu >= 0.0 {
        Probability::of(log(normal + correction) - exponent)
    } else {
        Probability::of(log(normal - correction) - exponent).complement()
    }
}

/// μ − ln(1 + μ), without the cancellation near 0.
pub fn excess_over_log(mu: f64) -> f64 {
    if mu.abs() > 0.1 {
        return mu - log1p(mu);
    }
    // ln(1 + μ) = 2·atanh(r).
    let r = mu / (2.0 + mu);
    let odd_terms = (1..=6)
        .rev()
        .fold(0.0, |tail, k| (tail + 1.0 / f64::from(2 * k + 1)) * r * r);
    r * (mu - 2.0 * odd_terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_statrs_at_ordinary_arguments() {
        for shape in [0.1, 0.9, 1.0, 2.5, 19.9, 20.0, 75.0] {
            for ratio in [0.05, 0.3, 0.32, 0.95, 1.0, 1.2, 2.29, 2.31, 6.0, 40.0] {
                let x: f64 = shape * ratio;
                let q = upper(shape, x, log(x));
                let pairs = [
                    (q.value(), statrs::function::gamma::gamma_ur(shape, x)),
                    (
                        q.complement().value(),
                        statrs::function::gamma::gamma_lr(shape, x),
                    ),
                ];
                for (ours, theirs) in pairs {
                    assert!((ours - theirs).abs() <= 1e-11 * theirs, "{shape}, {x}");
                }
            }
        }
    }

    #[test]
    fn a_tiny_shape_gives_the_exponential_integral() {
        for (x, e1) in [
            (0.5, 0.559_773_594_776_160_8),
            (5.0, 1.148_295_591_275_325_8e-3),
        ] {
            let q = upper(1e-25, x, log(x)).value();
            assert!((q / (1e-25 * e1) - 1.0).abs() < 1e-13, "{x}");
        }
    }
}
