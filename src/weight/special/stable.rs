//! Quantiles of M = S^(−p), where S is one-sided stable with E exp(−zS) = exp(−z^p).
//!
//! With q = 1 − p, the law of M is a power series up to ½, and Zolotarev's integral beyond:
//!
//! ```text
//! P(M ≤ y) = 1/π · Σ Γ(kp)·sin(kπq)·y^k / k!
//! P(M > y) = 1/π · ∫ exp(−(y/B(u))^(1/q)) du over (0, π),  B(u) = sin u / (sin(pu)^p·sin(qu)^q)
//! ```
//!
//! A quantile costs up to a few hundred integrand values for each step of the root finder.

use std::f64::consts::{FRAC_PI_2, LN_2, PI};

use libm::{cosh, exp, expm1, lgamma, log, sin, sinh};

use super::{hazard, root};

/// Terms of the series, which fall at least as fast as 2^(−k).
const TERMS: usize = 56;
/// The step of the tanh-sinh rule, and its number of nodes on each side of the middle.
const STEP: f64 = 1.0 / 32.0;
const NODES: usize = 100;

/// The law of M for one p.
pub struct InverseStable {
    p: f64,
    q: f64,
    /// The coefficients of y, y², … in P(M ≤ y).
    series: [f64; TERMS],
    /// The tanh-sinh rule on (0, 1): a distance from either end, and its weight.
    rule: [(f64, f64); NODES],
}

impl InverseStable {
    /// The law for 0 < p < 1.
    pub fn new(p: f64) -> Self {
        // Below this, M is Exp(1) to the last digit.
        let p = p.max(1e-19);
        let q = 1.0 - p;
        let series = std::array::from_fn(|index| {
            let k = (index + 1) as f64;
            let sine = if q < p {
                sin(k * PI * q)
            } else if index % 2 == 0 {
                sin(k * PI * p)
            } else {
                -sin(k * PI * p)
            };
            exp(lgamma(k * p) - lgamma(k + 1.0)) * sine / PI
        });
        let rule = std::array::from_fn(|index| {
            let t = (index as f64 + 0.5) * STEP;
            let offset = 1.0 / (1.0 + exp(PI * sinh(t)));
            (offset, STEP * PI * cosh(t) * offset * (1.0 - offset))
        });
        Self { p, q, series, rule }
    }

    /// The logarithm of the y with P(M > y) = exp(−h), given ln h.
    pub fn ln_quantile(&self, ln_hazard: f64) -> f64 {
        let b = -expm1(-exp(ln_hazard));
        if b <= self.series_at(0.5) {
            let guess = ln_hazard - log(self.series[0]);
            let residual = |ln_y| log(hazard(self.series_at(exp(ln_y)))) - ln_hazard;
            return root::solve(residual, (guess - 2.0, 0.01 - LN_2), guess, 1.0);
        }
        // M is B(U)·E^q, with U uniform and E exponential, and B is greatest at u = 0.
        let high = self.ln_b(PI) + self.q * ln_hazard.max(0.0) + 1e-13;
        let guess = self.ln_b(PI * b) + self.q * ln_hazard;
        let slope = 1.0 + b * self.p / self.q;
        // The nodes cost more than the sum over them, and serve while the integrand barely moves.
        let (mut centre, mut nodes) = (f64::INFINITY, Vec::new());
        let residual = |ln_y: f64| {
            if (ln_y - centre).abs() > self.q {
                (centre, nodes) = (ln_y, self.nodes(ln_y));
            }
            log(self.hazard_by_integral(ln_y, &nodes)) - ln_hazard
        };
        root::solve(residual, (-0.01 - LN_2, high), guess, slope)
    }

    fn series_at(&self, y: f64) -> f64 {
        self.series.iter().rev().fold(0.0, |tail, c| (tail + c) * y)
    }

    /// ln B(π − v), which rises with v. B is symmetric in p and q.
    fn ln_b(&self, v: f64) -> f64 {
        let (less, more) = (self.p.min(self.q), self.p.max(self.q));
        let u = (PI - v).max(1e-10);
        // Near π, a sine keeps its digits only when taken of the supplement.
        let (sin_whole, sin_more) = if u < FRAC_PI_2 {
            (sin(u), sin(more * u))
        } else {
            (sin(v), sin(v + less * u))
        };
        log(sin_whole / sin_more) + less * log(sin_more / sin(less * u))
    }

    /// The v at which ln B(π − v) is `ln_b`, or π if it stays below.
    fn inverse_b(&self, ln_b: f64) -> f64 {
        if ln_b >= self.ln_b(PI) {
            return PI;
        }
        let residual = |ln_v| (self.ln_b(exp(ln_v).min(PI)) - ln_b) / self.q;
        let guess = log(PI * self.p * self.q / expm1(-ln_b).abs());
        exp(root::solve(residual, (-60.0, log(PI)), guess, 1.0)).min(PI)
    }

    /// A rule for the mean over u of the integrand at y, as pairs of ln B and a weight.
    fn nodes(&self, ln_y: f64) -> Vec<(f64, f64)> {
        // As p → 1 the integrand becomes a step at B = y. The rule is split there, since its nodes
        // crowd towards the ends, and it leaves out the stretch where the integrand has vanished.
        let least_exponent = exp((ln_y - self.ln_b(PI)) / self.q);
        let start = self.inverse_b(ln_y - self.q * log(3.0 * (40.0 + least_exponent)));
        let step = self.inverse_b(ln_y).max(start);
        let (width, ln_ratio) = (step - start, log(PI / step));
        let mut nodes = Vec::with_capacity(4 * NODES + 1);
        nodes.push((f64::NEG_INFINITY, start / PI));
        for (offset, weight) in self.rule {
            for share in [offset, 1.0 - offset] {
                nodes.push((self.ln_b(start + width * share), weight * width / PI));
                // The step may be very near 0, so the rule beyond it is in ln v.
                if ln_ratio > 0.0 {
                    let v = (step * exp(ln_ratio * share)).min(PI);
                    nodes.push((self.ln_b(v), weight * v * ln_ratio / PI));
                }
            }
        }
        nodes
    }

    /// −ln P(M > y).
    fn hazard_by_integral(&self, ln_y: f64, nodes: &[(f64, f64)]) -> f64 {
        let (mut below, mut above) = (0.0, 0.0);
        for &(ln_b, weight) in nodes {
            let exponent = exp((ln_y - ln_b) / self.q);
            // The lesser of the two chances is the one that needs its digits.
            if exponent < LN_2 {
                let chance = -expm1(-exponent);
                below += weight * chance;
                above += weight * (1.0 - chance);
            } else {
                let chance = exp(-exponent);
                below += weight * (1.0 - chance);
                above += weight * chance;
            }
        }
        if below < above {
            hazard(below)
        } else {
            -log(above)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_half_stable_law_is_the_error_function() {
        let law = InverseStable::new(0.5);
        for k in -300..36 {
            let ln_hazard = f64::from(k) / 10.0;
            let half = 0.5 * exp(law.ln_quantile(ln_hazard));
            let h = if half < 1.0 {
                hazard(libm::erf(half))
            } else {
                -log(libm::erfc(half))
            };
            assert!((log(h) - ln_hazard).abs() < 1e-12, "{ln_hazard}");
        }
    }

    #[test]
    fn the_series_and_the_integral_meet() {
        for p in [
            1e-12,
            1e-3,
            0.2,
            0.75,
            0.9,
            0.99,
            1.0 - 1e-4,
            1.0 - 1e-6,
            1.0 - 1e-8,
            1.0 - 1e-13,
        ] {
            let law = InverseStable::new(p);
            let integral = law.hazard_by_integral(-LN_2, &law.nodes(-LN_2));
            let ratio = integral / hazard(law.series_at(0.5));
            assert!((ratio - 1.0).abs() < 1e-12, "{p}: {ratio}");
        }
    }
}
