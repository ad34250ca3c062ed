//! Chooses the vertical line of a Bromwich integral, and the spacing of the nodes on it.
//!
//! On the line Re z = c the integrand is at most e^ψ(c), with ψ convex. Near the minimum of ψ it is
//! not much larger than the integral, so a tail of 1e-30 keeps its digits. Nodes 2π/L apart add
//! copies of the tilted function from a ± L, which other values of ψ bound in the manner of
//! Chernoff. All lengths here are in units of a.

/// The copies are smaller than the integrand by e^−ALIAS.
const ALIAS: f64 = 32.5;

/// The share of an interval at which a golden-section search probes: (3 − √5)/2.
pub const GOLDEN_SECTION: f64 = 0.382;

/// (c, ψ(c)), with ψ infinite outside its domain.
type Point = (f64, f64);

pub struct Saddle<F> {
    psi: F,
    samples: Vec<Point>,
    pub at: f64,
    pub height: f64,
    /// A distance over which ψ changes by little.
    width: f64,
}

pub struct Contour {
    pub tilt: f64,
    pub height: f64,
    pub period: f64,
}

impl<F: Fn(f64) -> f64> Saddle<F> {
    /// Finds a point within about 1 of the least value of ψ, which is not finite outside a domain
    /// that includes 1. The search stops early at a value under `enough`.
    pub fn find(psi: F, enough: f64) -> Self {
        let mut saddle = Self {
            psi,
            samples: Vec::with_capacity(40),
            at: 0.0,
            height: 0.0,
            width: 0.0,
        };
        let [mut left, mut middle, mut right] = [-1.0, 1.0, 4.0].map(|c| saddle.sample(c));
        for _ in 0..200 {
            if middle.1 < enough {
                break;
            } else if right.1 < middle.1 {
                (left, middle, right) = (middle, right, saddle.sample(4.0 * right.0));
            } else if left.1 < middle.1 {
                (left, middle, right) = (saddle.sample(4.0 * left.0), left, middle);
            } else if left.1.max(right.1) < middle.1 + 1.5 || right.0 - left.0 < 2.0 {
                break;
            } else {
                let rightwards = right.0 - middle.0 > middle.0 - left.0;
                let end = if rightwards { right.0 } else { left.0 };
                let probe = saddle.sample(middle.0 + GOLDEN_SECTION * (end - middle.0));
                match (probe.1 < middle.1, rightwards) {
                    _ if probe.0 == middle.0 => break,
                    (true, true) => (left, middle) = (middle, probe),
                    (true, false) => (right, middle) = (middle, probe),
                    (false, true) => right = probe,
                    (false, false) => left = probe,
                }
            }
        }
        (saddle.at, saddle.height) = middle;
        saddle.width = (right.0 - middle.0).min(middle.0 - left.0);
        saddle
    }

    fn sample(&mut self, c: f64) -> Point {
        let height = (self.psi)(c);
        if !height.is_finite() {
            return (c, f64::INFINITY);
        }
        self.samples.push((c, height));
        (c, height)
    }

    /// The period that the samples on one side of a line call for.
    fn period(&self, (tilt, level): Point, side: f64) -> f64 {
        let beside = self
            .samples
            .iter()
            .filter(|sample| (sample.0 - tilt) * side > 0.0);
        let periods = beside.map(|&(c, height)| (height - level + ALIAS) / (c - tilt).abs());
        // Nothing lies left of 0, so twice the distance to it is always enough on that side.
        periods.fold(if side > 0.0 { 2.0 } else { f64::INFINITY }, f64::min)
    }

    /// The line with the shortest period on which ψ is within `allowance` of its minimum: digits
    /// are given up for a far shorter period. The choice is among a few lines, so that nearby t
    /// give the same contour and reuse the values on it.
    pub fn contour(&mut self, allowance: f64) -> Contour {
        for side in [-1.0, 1.0] {
            let mut distance = self.width.max(0.5 * allowance);
            for _ in 0..60 {
                let (c, height) = self.sample(self.at + side * distance);
                let rise = height - self.height;
                if rise > ALIAS
                    || (rise > allowance && self.period((c, height), -1.0) > 2.0 && side > 0.0)
                {
                    break;
                }
                distance *= if (0.25 * allowance..allowance).contains(&rise) {
                    1.2
                } else {
                    1.8
                };
            }
        }
        let allowed = self
            .samples
            .iter()
            .filter(|sample| sample.1 <= self.height + allowance);
        let contours = allowed.map(|&(tilt, height)| {
            let period = self
                .period((tilt, height), -1.0)
                .max(self.period((tilt, height), 1.0));
            Contour {
                tilt,
                height,
                period,
            }
        });
        let mut best = contours
            .min_by(|p, q| p.period.total_cmp(&q.period))
            .unwrap_or(Contour {
                tilt: self.at,
                height: self.height,
                period: f64::INFINITY,
            });
        best.period = libm::exp2((4.0 * libm::log2(best.period)).ceil() / 4.0);
        best
    }
}
