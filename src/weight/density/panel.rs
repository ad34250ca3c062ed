//! A density on one short interval, as a polynomial whose Laplace transform is known exactly.

use crate::weight::special::complex::{self, C, ONE, ZERO};

pub const NODES: usize = 18;

/// Gauss-Legendre quadrature on [−1, 1].
#[derive(Debug)]
pub struct Rule {
    pub nodes: [f64; NODES],
    pub weights: [f64; NODES],
    /// Pₙ at each node.
    legendre: [[f64; NODES + 1]; NODES],
}

fn legendre(x: f64) -> [f64; NODES + 1] {
    let mut p = [1.0; NODES + 1];
    p[1] = x;
    for n in 1..NODES {
        p[n + 1] = ((2 * n + 1) as f64 * x * p[n] - n as f64 * p[n - 1]) / (n + 1) as f64;
    }
    p
}

impl Rule {
    pub fn new() -> Self {
        let order = NODES as f64;
        let slope = |x: f64, p: &[f64]| order * (x * p[NODES] - p[NODES - 1]) / (x * x - 1.0);
        let nodes = std::array::from_fn(|i| {
            let guess = -libm::cos(std::f64::consts::PI * (i as f64 + 0.75) / (order + 0.5));
            (0..6).fold(guess, |x, _| {
                let p = legendre(x);
                x - p[NODES] / slope(x, &p)
            })
        });
        let weights = nodes.map(|x| {
            let slope = slope(x, &legendre(x));
            2.0 / ((1.0 - x * x) * slope * slope)
        });
        Self {
            nodes,
            weights,
            legendre: nodes.map(legendre),
        }
    }
}

#[derive(Debug)]
pub struct Panel {
    pub lo: f64,
    pub hi: f64,
    pub mass: f64,
    pub ln_mass: f64,
    /// The Legendre series of the probability density of x ∈ [−1, 1].
    series: [f64; NODES],
    /// How many of its terms are more than rounding.
    len: usize,
    /// Its derivatives at x = −1 and at x = 1.
    ends: [[f64; NODES]; 2],
}

impl Panel {
    /// The panel with the given values of ν(r)·dr/dx at the nodes of the rule.
    pub fn new(lo: f64, hi: f64, values: &[f64; NODES], rule: &Rule) -> Self {
        let mass: f64 = values.iter().zip(rule.weights).map(|(v, w)| v * w).sum();
        let mut series = [0.0; NODES];
        series[0] = 0.5;
        for ((value, weight), p) in values.iter().zip(rule.weights).zip(&rule.legendre) {
            let share = (value / mass - 0.5) * weight;
            for n in 1..NODES {
                series[n] += (n as f64 + 0.5) * share * p[n];
            }
        }
        Self::from_series(lo, hi, mass, series)
    }

    /// One panel with the same moments as a run of panels, and so with the same transform while
    /// |z|·(half its width) is under 2.
    pub fn joined(run: &[Self], rule: &Rule) -> Self {
        let (lo, hi) = (run[0].lo, run[run.len() - 1].hi);
        let mass: f64 = run.iter().map(|panel| panel.mass).sum();
        let mut series = [0.0; NODES];
        for panel in run {
            for ((x, weight), p) in rule.nodes.iter().zip(rule.weights).zip(&rule.legendre) {
                let share = panel.mass / mass * weight * panel.density(p);
                let offset = panel.lo - lo + panel.half_width() * (1.0 + x);
                let p = legendre(2.0 * offset / (hi - lo) - 1.0);
                for (n, term) in series.iter_mut().enumerate() {
                    *term += (n as f64 + 0.5) * share * p[n];
                }
            }
        }
        Self::from_series(lo, hi, mass, series)
    }

    fn from_series(lo: f64, hi: f64, mass: f64, mut series: [f64; NODES]) -> Self {
        let len = 1 + series
            .iter()
            .rposition(|term| term.abs() > 4e-15)
            .unwrap_or(0);
        series[len..].fill(0.0);
        let mut ends = [[0.0; NODES]; 2];
        for (n, &term) in series.iter().enumerate() {
            let mut derivative = term;
            let [left, right] = &mut ends;
            for (k, (left, right)) in left.iter_mut().zip(right).enumerate().take(n + 1) {
                *left += if (n + k) % 2 == 0 {
                    derivative
                } else {
                    -derivative
                };
                *right += derivative;
                derivative *= ((n + k + 1) * (n - k)) as f64 / (2 * k + 2) as f64;
            }
        }
        Self {
            lo,
            hi,
            mass,
            ln_mass: libm::log(mass),
            series,
            len,
            ends,
        }
    }

    /// The size of the last terms of the series, relative to the first.
    pub fn roughness(&self) -> f64 {
        self.series[NODES - 1].abs() + self.series[NODES - 2].abs()
    }

    /// The probability density of x, given the Legendre polynomials at x.
    fn density(&self, legendre: &[f64]) -> f64 {
        self.series
            .iter()
            .zip(legendre)
            .map(|(term, p)| term * p)
            .sum()
    }

    pub fn half_width(&self) -> f64 {
        0.5 * (self.hi - self.lo)
    }

    /// Whether each end has a transform of its own at frequencies from `frequency` up.
    pub fn is_wide(&self, frequency: f64) -> bool {
        frequency * self.half_width() >= 0.5 * (self.len + 1) as f64
    }

    /// The mass above r.
    pub fn mass_above(&self, r: f64, rule: &Rule) -> f64 {
        let share = ((self.hi - r) / (self.hi - self.lo)).clamp(0.0, 1.0);
        let values = rule
            .nodes
            .iter()
            .zip(rule.weights)
            .map(|(x, weight)| weight * self.density(&legendre(1.0 - share * (1.0 - x))));
        self.mass * share * values.sum::<f64>()
    }

    /// The part of [`Self::transform`] that comes from the upper or the lower end of a wide panel.
    pub fn end_transform(&self, upper: bool, z: C, origin: f64) -> C {
        let (at, mass) = if upper {
            (self.hi, -self.mass)
        } else {
            (self.lo, self.mass)
        };
        let inverse = complex::recip(z * self.half_width());
        let sum =
            complex::polynomial(&self.ends[usize::from(upper)][..self.len], inverse) * inverse;
        sum * mass * complex::exp(z * (origin - at))
    }

    /// ∫ exp(−z·(r − origin)) ν(r) dr.
    pub fn transform(&self, z: C, origin: f64) -> C {
        let modulus = complex::abs(z);
        if self.is_wide(modulus) {
            return self.end_transform(false, z, origin) + self.end_transform(true, z, origin);
        }
        // ∫ Pₙ(x)·e^(wx) dx = 2·iₙ(w), a modified spherical Bessel function. Miller's downward
        // recurrence gives iₙ(w)/wⁿ up to a factor, which Σ (2n + 1)·iₙ(w) = e^w fixes.
        let (sign, at) = if z.re < 0.0 {
            (-1.0, self.hi)
        } else {
            (1.0, self.lo)
        };
        let w = z * (sign * self.half_width());
        let (square, signed) = (w * w, w * -sign);
        let start = match modulus * self.half_width() {
            ..1e-5 => 3,
            ..1e-2 => 6,
            ..0.1 => 9,
            size => 13 + (2.2 * size) as usize,
        };
        let (mut current, mut above, mut norm, mut sum) = (ONE, ZERO, ZERO, ZERO);
        for n in (0..=start).rev() {
            let weighted = current * (2 * n + 1) as f64;
            norm = norm * w + weighted;
            if let Some(term) = self.series.get(n) {
                sum = sum * signed + current * term;
            }
            (current, above) = (weighted + square * above, current);
        }
        sum / norm * (2.0 * self.mass) * complex::exp(z * (origin - at))
    }
}
