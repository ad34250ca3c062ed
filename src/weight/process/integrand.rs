//! The transforms that are inverted: e^(−t·factor(z)) · shape(t·main(z)) / z.

use super::exponent::Exponent;
use super::query::TailQuery;
use crate::weight::special::complex::{self, C, ZERO};

/// The transform of a unit step: 1/ζ, or its like on a lattice.
pub fn kernel(zeta: C, span: f64) -> C {
    if span * complex::size(zeta) < 1e-8 {
        return zeta.inv();
    }
    let outwards = zeta * span.copysign(zeta.re);
    complex::exp(outwards * -0.5) / complex::saturate(outwards) * span.copysign(zeta.re)
}

/// The point at which to invert, and the span of the lattice or 0. On a lattice the tail is constant
/// between two multiples of the span, and the point lies midway, if floats can tell them apart.
pub fn midway(query: &TailQuery, span: Option<f64>) -> (f64, f64) {
    match span {
        Some(span) if query.a < 1e15 * span => {
            (((query.threshold() / span).ceil() - 0.5) * span, span)
        }
        _ => (query.a, 0.0),
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    /// e^(−x), for P(X < a).
    Below,
    /// 1 − e^(−x), for P(X ≥ a).
    Above,
    /// The term in xⁿ of the series of 1 − e^(−x).
    Order(u32),
    /// The terms after that one.
    Beyond(u32),
}

impl Shape {
    /// e^`ln_weight` times the shape at x. Either factor alone may be out of range.
    fn weighted(self, ln_weight: C, x: C) -> C {
        match self {
            Self::Below => complex::exp(ln_weight - x),
            Self::Above if x.re < -1.0 => -complex::exp(ln_weight - x) * complex::saturate(-x),
            Self::Above => complex::exp(ln_weight) * complex::saturate(x),
            Self::Order(n) => {
                let ln_factorial = libm::lgamma(f64::from(n + 1));
                -complex::exp(ln_weight + complex::ln(-x) * f64::from(n) - ln_factorial)
            }
            Self::Beyond(n) if complex::size(x) > f64::from(n + 1) => (1..=n)
                .fold(Self::Above.weighted(ln_weight, x), |rest, n| {
                    rest - Self::Order(n).weighted(ln_weight, x)
                }),
            Self::Beyond(n) => {
                let (mut term, mut sum, mut k) = (complex::ONE, ZERO, n + 1);
                while complex::size(term) > 1e-17 {
                    sum += term;
                    k += 1;
                    term *= -x / f64::from(k);
                }
                Self::Order(n + 1).weighted(ln_weight, x) * sum
            }
        }
    }
}

pub struct Integrand<'a> {
    pub t: f64,
    pub shape: Shape,
    pub main: &'a Exponent,
    pub factor: Option<&'a Exponent>,
}

impl<'a> Integrand<'a> {
    pub fn new(t: f64, shape: Shape, main: &'a Exponent) -> Self {
        let factor = None;
        Self {
            t,
            shape,
            main,
            factor,
        }
    }

    pub fn exponents(&self) -> impl Iterator<Item = &Exponent> {
        [self.main].into_iter().chain(self.factor)
    }

    /// Whether the inverse is a tail of a law.
    pub fn is_monotone(&self) -> bool {
        matches!(self.shape, Shape::Below | Shape::Above) && self.factor.is_none()
    }

    pub fn cost(&self) -> u64 {
        self.exponents().map(|exponent| exponent.cost).sum()
    }

    /// e^`ln_weight` times the numerator, given the values of `main` and `factor`.
    pub fn weighted(&self, ln_weight: C, main: C, factor: C) -> C {
        self.shape
            .weighted(ln_weight - factor * self.t, main * self.t)
    }

    /// The size of t·main off the real axis, at frequencies that resolve both a and the jumps.
    pub fn spread(&self, a: f64) -> f64 {
        self.t * self.main.real(10.0 / a.min(self.main.longest_jump()))
    }

    /// The logarithm of the size of the numerator on the line Re z = c. A power of t·main vanishes
    /// at z = 0, but is as large as that of the [`Self::spread`] elsewhere on that line.
    pub fn ln_size(&self, c: f64, spread: f64) -> f64 {
        let x = self.t * self.main.real(c);
        let order =
            |n: u32| f64::from(n) * libm::log(x.abs() + spread) - libm::lgamma(f64::from(n + 1));
        let shape = match self.shape {
            Shape::Below => -x,
            Shape::Above if x < -40.0 => -x,
            Shape::Above => libm::log(libm::expm1(-x).abs()),
            Shape::Order(n) => order(n),

            Shape::Beyond(n) => {
                let (size, next) = (x.abs() + spread, f64::from(n + 1));
                // The sum of sizeᵏ/k! over k > n, roughly. For x > 0 the terms alternate.
                if -x > next {
                    size
                } else {
                    order(n + 1) + 0.5 * libm::log(next) * (-x / next).max(0.0)
                }
            }
        };
        shape - self.factor.map_or(0.0, |factor| self.t * factor.real(c))
    }
}
