//! G(z) = z^p, the exponent of the one-sided stable process.
//!
//! By self-similarity the level is a^p·φ(b), with φ the quantile function of [`InverseStable`].
//! For p = ½ that is 2·erf⁻¹(b). (The paper prints √2·erf⁻¹(b), which belongs to √(2z).)
//!
//! For any other p, φ is defined by Chebyshev interpolants of ln(φ/h) in ln h, h = −ln(1 − b), one
//! for each unit interval. A panel is fitted when first needed, always to the same points, so a
//! level does not depend on what was asked before.

use std::f64::consts::PI;

use libm::{cos, exp, floor, log, pow, sqrt};
use once_cell::race::OnceBox;

use super::special::stable::InverseStable;
use super::special::{hazard, normal};

/// Below this ln h, φ/h is constant to the last digit for every p.
const FIRST: f64 = -76.0;
/// The panels reach ln h = 4, beyond the greatest b.
const PANELS: usize = 80;
const POINTS: usize = 16;

/// factor·G(z).
pub fn value(p: f64, factor: f64, z: f64) -> f64 {
    factor * if p == 0.5 { sqrt(z) } else { pow(z, p) }
}

/// The level of factor·√z.
pub fn sqrt_level(factor: f64, a: f64, b: f64) -> f64 {
    product(sqrt(a), 2.0 * normal::erf_inv(b), factor)
}

/// The level function of z^p for one p.
pub struct Power {
    p: f64,
    law: OnceBox<InverseStable>,
    panels: [OnceBox<[f64; POINTS]>; PANELS],
}

impl Power {
    pub fn new(p: f64) -> Self {
        Self {
            p,
            law: OnceBox::new(),
            panels: std::array::from_fn(|_| OnceBox::new()),
        }
    }

    /// The level of factor·G.
    pub fn level(&self, factor: f64, a: f64, b: f64) -> f64 {
        let h = hazard(b);
        let ln_h = log(h).max(FIRST);
        let start = floor(ln_h);
        let panel = self.panels[(start - FIRST) as usize].get_or_init(|| self.fit(start));
        let phi = h * exp(chebyshev(panel, 2.0 * (ln_h - start) - 1.0));
        if a < f64::MIN_POSITIVE {
            // a^p may be subnormal as well, and so short of digits.
            return exp(self.p * log(a) + log(phi) - log(factor));
        }
        product(pow(a, self.p), phi, factor)
    }

    /// The Chebyshev coefficients of ln(φ/h) for ln h from `start` to `start + 1`.
    #[cold]
    fn fit(&self, start: f64) -> Box<[f64; POINTS]> {
        let law = self
            .law
            .get_or_init(|| Box::new(InverseStable::new(self.p)));
        let mut coefficients = Box::new([0.0; POINTS]);
        for point in 0..POINTS {
            let angle = PI * (point as f64 + 0.5) / POINTS as f64;
            let ln_h = start + 0.5 * (1.0 + cos(angle));
            let share = (law.ln_quantile(ln_h) - ln_h) * 2.0 / POINTS as f64;
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += share * cos(degree as f64 * angle);
            }
        }
        coefficients
    }
}

/// c₀/2 + Σ cₖ·Tₖ(x), by Clenshaw's recurrence.
fn chebyshev(coefficients: &[f64; POINTS], x: f64) -> f64 {
    let (last, before) = coefficients[1..]
        .iter()
        .rev()
        .fold((0.0, 0.0), |(last, before), c| {
            (2.0 * x * last + (c - before), last)
        });
    0.5 * coefficients[0] + x * last - before
}

/// x·y/divisor, also where x·y alone is out of range.
fn product(x: f64, y: f64, divisor: f64) -> f64 {
    let xy = x * y;
    if xy.is_normal() {
        xy / divisor
    } else {
        exp(log(x) + log(y) - log(divisor))
    }
}
