//! Polynomial interpolation in Newton's form, which adds one node at a time until it is accurate.
//!
//! The polynomial is in the fourth root of x. That moves a singularity at 0 far from the interval, as
//! a logarithm would, but square roots are quick and round alike on every platform.

use std::f64::consts::PI;

/// The ends of an interval may differ by at most this factor. Each node then gains about a factor of 3.
pub const MAX_RATIO: f64 = 256.0;

/// The Chebyshev extrema cos(kπ/16), each about where the error of those before it is greatest.
const ORDER: [u8; 17] = [0, 16, 8, 4, 12, 6, 10, 2, 14, 7, 11, 3, 15, 5, 9, 1, 13];
/// The error is the greatest miss at this many of the latest nodes, as one can be small by chance.
const WITNESSES: usize = 3;
/// A fit gives up early if gaining this factor at each remaining node would not be enough.
const BEST_GAIN: f64 = 6.0;
/// Values are computed this many at a time, so that the compiler can use vector instructions.
const LANES: usize = 16;

pub struct Polynomial {
    centre: f64,
    stretch: f64,
    /// (node, divided difference).
    terms: Vec<(f64, f64)>,
}

impl Polynomial {
    /// Interpolates a function between two positive ends, and gives an estimate of the error, which
    /// is at most `tolerance`. `sample(x)` gives a point of the graph at or near x, or None to stop.
    pub fn fit(
        (low, high): (f64, f64),
        tolerance: f64,
        mut sample: impl FnMut(f64) -> Option<(f64, f64)>,
    ) -> Option<(Self, f64)> {
        let ends = [low, high].map(|x| x.sqrt().sqrt());
        let (centre, radius) = (0.5 * (ends[0] + ends[1]), 0.5 * (ends[1] - ends[0]));
        let mut polynomial = Self {
            centre,
            stretch: 1.0 / radius,
            terms: Vec::with_capacity(ORDER.len()),
        };
        let mut misses = [f64::INFINITY; WITNESSES];
        for (index, k) in ORDER.into_iter().enumerate() {
            let root = centre + radius * libm::cos(f64::from(k) * PI / 16.0);
            let (x, y) = sample(match k {
                0 => high,
                16 => low,
                _ => (root * root) * (root * root),
            })?;
            let node = polynomial.coordinate(x);
            let product: f64 = polynomial.terms.iter().map(|term| node - term.0).product();
            let miss = y - polynomial.at([x])[0];
            if !(miss / product).is_finite() {
                return None;
            }
            polynomial.terms.push((node, miss / product));
            misses[index % WITNESSES] = miss.abs();
            let error = misses.into_iter().fold(0.0, f64::max);
            let remaining = (ORDER.len() - 1 - index) as f64;
            if error <= tolerance {
                return Some((polynomial, error));
            } else if index > WITNESSES && error > tolerance * libm::pow(BEST_GAIN, remaining) {
                return None;
            }
        }
        None
    }

    #[inline]
    fn coordinate(&self, x: f64) -> f64 {
        (x.sqrt().sqrt() - self.centre) * self.stretch
    }

    #[inline]
    pub fn at<const N: usize>(&self, xs: [f64; N]) -> [f64; N] {
        let coordinates = xs.map(|x| self.coordinate(x));
        let mut values = [0.0; N];
        for &(node, difference) in self.terms.iter().rev() {
            for (value, coordinate) in values.iter_mut().zip(coordinates) {
                *value = *value * (coordinate - node) + difference;
            }
        }
        values
    }

    /// The sum of weight times the value at x, over pairs (x, weight).
    pub fn weighted_sum(&self, points: impl Iterator<Item = (f64, f64)>) -> f64 {
        let (mut xs, mut weights, mut filled) = ([0.0; LANES], [0.0; LANES], 0);
        let dot = |xs: [f64; LANES], weights: &[f64]| -> f64 {
            self.at(xs).iter().zip(weights).map(|(y, w)| y * w).sum()
        };
        let mut sum = 0.0;
        points.for_each(|(x, weight)| {
            (xs[filled], weights[filled]) = (x, weight);
            filled = (filled + 1) % LANES;
            if filled == 0 {
                sum += dot(xs, &weights);
            }
        });
        sum + dot(xs, &weights[..filled])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(f: fn(f64) -> f64, tolerance: f64) -> Option<(Polynomial, f64)> {
        Polynomial::fit((2.0, 200.0), tolerance, |x| Some((x, f(x))))
    }

    #[test]
    fn the_error_of_a_fit_is_within_its_estimate() {
        let points = || (2..=200).map(f64::from);
        for tolerance in [1e-2, 1e-4, 1e-7] {
            let (polynomial, error) = fit(libm::log, tolerance).unwrap();
            assert!(points().all(|x| (polynomial.at([x])[0] - libm::log(x)).abs() <= error));
            let sum = polynomial.weighted_sum(points().map(|x| (x, 2.0)));
            assert!((sum - 2.0 * libm::lgamma(201.0)).abs() <= 400.0 * error);
        }
    }

    #[test]
    fn a_step_is_not_fitted() {
        assert!(fit(|x| f64::from(x > 77.0), 1e-2).is_none());
        assert!(fit(|x| x + 1e-4 * x.floor(), 1e-6).is_none());
    }
}
