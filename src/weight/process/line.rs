//! The general method: the Bromwich integral on a vertical line, by the trapezoidal rule.
//!
//! The integrand need not decay. A smooth filter ends the sum, which amounts to smoothing the
//! answer with a narrow kernel of very high order, and so is exact where the answer is smooth near
//! a. Comparing two filters gives the error. What is not smooth is left to `edges` and `ripple`.
//! On a lattice the same sum inverts a generating function, and ends by itself.

use std::f64::consts::PI;

use super::complex::{self, C, ZERO};
use super::edges;
use super::estimate::{Estimate, Query};
use super::integrand::{Integrand, Shape};
use super::ripple;
use super::saddle::{Contour, Saddle};
use super::scratch::Scratch;

/// The first number of nodes, per unit of period. The filter then just fails to reach 0 from a.
const DENSITY: f64 = 29.0;

/// How far up from the saddle the line may lie: usually, and when rounding leaves too few digits.
const ALLOWANCES: [f64; 2] = [6.0, 1.5];

/// The error of a filtered sum is at most this many times its change between two filters, even
/// next to a jump.
const CAUTION: f64 = 6.0;

/// A filter falls from 1 to 0, to within 1e-13, over this many widths either side of its centre.
pub const FLANK: f64 = 7.3;

/// How long to go on before another method is tried.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// As `Quick`, but leaving all but a few kinks to a sum over the atoms.
    Brief,
    Quick,
    Thorough,
}

/// A smooth low-pass filter. In space it reaches [`FLANK`]/`width` from a.
#[derive(Clone, Copy)]
pub struct Filter {
    pub centre: f64,
    pub width: f64,
}

impl Filter {
    pub fn at(self, frequency: f64) -> f64 {
        match (frequency - self.centre) / self.width {
            ..-8.3 => 1.0,
            8.3.. => 0.0,
            x => 0.5 * libm::erfc(x * std::f64::consts::FRAC_1_SQRT_2),
        }
    }

    pub fn start(self) -> f64 {
        self.centre - FLANK * self.width
    }

    pub fn end(self) -> f64 {
        self.centre + FLANK * self.width
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            centre: self.centre * factor,
            width: self.width * factor,
        }
    }
}

/// An integrand on its line, in the variable ζ = a·z, and divided by e^`height`.
pub struct Line<'a> {
    pub integrand: &'a Integrand<'a>,
    pub a: f64,
    /// The span of the lattice in units of a, or 0. On a lattice, a lies midway between two points.
    pub span: f64,
    pub tilt: f64,
    pub height: f64,
    pub step: f64,
}

/// A filtered sum.
struct Sum {
    value: f64,
    /// The derivative of the value in ln a.
    slope: f64,
    /// What a filter at three quarters of the frequency leaves out, with its phase.
    change: C,
    rounding: f64,
}

/// The transform of a unit step: 1/ζ, or its like on a lattice.
fn kernel(zeta: C, span: f64) -> C {
    if span * complex::size(zeta) < 1e-8 {
        return zeta.inv();
    }
    let outwards = zeta * span.copysign(zeta.re);
    complex::exp(outwards * -0.5) / complex::saturate(outwards) * span.copysign(zeta.re)
}

impl Line<'_> {
    pub fn z(&self, frequency: f64) -> C {
        C::new(self.tilt, frequency) / self.a
    }

    /// The integrand at the frequency `centre` + `offset`, less the phase e^(i·centre).
    fn node(&self, centre: f64, offset: f64, main: C, factor: C) -> C {
        let ln_weight = C::new(self.tilt - self.height, offset);
        let kernel = kernel(C::new(self.tilt, centre + offset), self.span);
        self.integrand.weighted(ln_weight, main, factor) * kernel
    }

    /// The contribution, up to its real part, of the frequencies that a filter passes around
    /// `centre`.
    pub fn band(&self, centre: f64, filter: Filter, scratch: &mut Scratch) -> C {
        let count = (filter.end() / self.step) as i32;
        scratch.spend(2 * count as u64 * (self.integrand.cost() + 2));
        let nodes = (-count..=count).map(|k| {
            let offset = f64::from(k) * self.step;
            let z = self.z(centre + offset);
            let factor = self.integrand.factor.map_or(ZERO, |factor| factor.value(z));
            self.node(centre, offset, self.integrand.main.value(z), factor)
                * filter.at(offset.abs())
        });
        nodes.sum::<C>() * complex::exp(C::new(0.0, centre)) * (self.step / PI)
    }

    /// The first `count` nodes, each with its rounding error.
    fn nodes(&self, count: usize, scratch: &mut Scratch) -> Vec<(C, f64)> {
        scratch.spend(3 * count as u64);
        let contour = [self.z(0.0).re, self.z(self.step).im];
        let z = |k: usize| C::new(contour[0], k as f64 * contour[1]);
        let factors = self
            .integrand
            .factor
            .map(|f| scratch.values(f, contour, count, z).to_vec());
        let values = scratch
            .values(self.integrand.main, contour, count, z)
            .iter()
            .enumerate();
        let nodes = values.map(|(k, &main)| {
            let frequency = k as f64 * self.step;
            let factor = factors.as_ref().map_or(ZERO, |factors| factors[k]);
            let weight = if k == 0 { 0.5 } else { 1.0 } * self.step / PI;
            let node = self.node(0.0, frequency, main, factor) * weight;
            let digits = 8.0 + 2.0 * (self.tilt.abs() + frequency) + self.height.abs();
            (node, complex::size(node) * digits * f64::EPSILON)
        });
        nodes.collect()
    }

    fn sum(&self, nodes: &[(C, f64)], filter: Option<Filter>) -> Sum {
        let (mut value, mut slope, mut change, mut variance) = (0.0, 0.0, ZERO, 0.0);
        for (k, &(node, rounding)) in nodes.iter().enumerate() {
            let frequency = k as f64 * self.step;
            let weight = filter.map_or(1.0, |filter| filter.at(frequency));
            let coarse = filter.map_or(1.0, |filter| filter.scaled(0.75).at(frequency));
            value += weight * node.re;
            slope += weight * (node * C::new(self.tilt, frequency)).re;
            change += node * (weight - coarse);
            variance += (weight * rounding) * (weight * rounding);
        }
        Sum {
            value,
            slope,
            change,
            // The second part is for the copies from a period away.
            rounding: 2.0 * variance.sqrt() + 3e-14 * complex::size(nodes[0].0),
        }
    }

    /// Doubles the number of nodes until the error, given the value, is within `tolerance` or
    /// down to rounding. Also gives the size of the rounding.
    fn integrate(
        &self,
        tolerance: impl Fn(f64) -> f64,
        effort: Effort,
        scratch: &mut Scratch,
    ) -> (Estimate, f64) {
        let doublings = if effort == Effort::Thorough { 8 } else { 3 };
        let all = (PI / (self.span * self.step)).ceil();
        let (mut best, mut rounding) = (Estimate::UNKNOWN, 0.0);
        let first = (DENSITY * (2.0 * PI / self.step).clamp(3.5, 25.0)) as usize;
        let mut ripple_effort = effort;
        // Only the slope of a tail bounds its ripple. Otherwise every peak has to be integrated.
        let mut slope = if self.integrand.is_monotone() {
            0.0
        } else {
            f64::INFINITY
        };
        for count in (0..=doublings).map(|doubling| first << doubling) {
            if all <= 2.0 * count as f64 {
                let sum = self.sum(&self.nodes(all as usize, scratch), None);
                return (Estimate::new(sum.value, sum.rounding), sum.rounding);
            }
            // After the first, filters leave the lowest frequencies alone, as `edges` needs.
            let flank = count as f64 * self.step / if count == first { 2.0 } else { 3.0 };
            let filter = Filter {
                centre: count as f64 * self.step - flank,
                width: flank / FLANK,
            };
            let sum = self.sum(&self.nodes(count, scratch), Some(filter));
            // A filter that resolves the steps of a tail may find it flat, so the steepest counts.
            slope = slope.max(sum.slope.abs() + complex::abs(sum.change) * filter.centre);
            let goal = tolerance(sum.value).max(2.0 * sum.rounding);
            let plain = Estimate::new(sum.value, sum.rounding + CAUTION * complex::abs(sum.change));
            let settled = plain.error <= 0.8 * goal;
            let mut estimate = if settled {
                let effort = std::mem::replace(&mut ripple_effort, Effort::Quick);
                plain.plus(ripple::correction(
                    self,
                    filter,
                    slope,
                    goal - plain.error,
                    effort,
                    true,
                    scratch,
                ))
            } else {
                // Unless it is tested, a ripple may be as large as one period's probability.
                plain.plus(Estimate::new(0.0, ripple::bound(self, filter, slope)))
            };
            if estimate.error > goal && count > first {
                let unexplained =
                    |explained: C| sum.rounding + CAUTION * complex::abs(sum.change - explained);
                let settles = |explained: C| unexplained(explained) <= 0.6 * goal;
                if let Some((explained, edges)) =
                    edges::correction(self, filter, settles, 0.2 * goal, effort, scratch)
                {
                    let ripple =
                        ripple::correction(self, filter, slope, 0.2 * goal, effort, false, scratch);
                    estimate = Estimate::new(sum.value, unexplained(explained))
                        .plus(edges)
                        .plus(ripple);
                }
            }
            if estimate.error < best.error {
                best = estimate;
            }
            rounding = sum.rounding;
            // More nodes do not help with a ripple that they will never reach, nor soon with a
            // sawtooth.
            let range = match effort {
                Effort::Brief => 2.5 * filter.end(),
                _ => (first << doublings) as f64 * self.step,
            };
            let hopeless = settled && ripple::frequency(self) > range;
            if best.error <= goal || hopeless || !goal.is_finite() || !scratch.spend(0) {
                break;
            }
        }
        (best, rounding)
    }
}

/// The inverse transform of an integrand at the point and to the tolerance of a query.
pub fn invert(
    integrand: &Integrand,
    query: &Query,
    effort: Effort,
    scratch: &mut Scratch,
) -> Estimate {
    if !scratch.spend(30 * (integrand.cost() + 2)) {
        return Estimate::UNKNOWN;
    }
    let (a, span) = match integrand.main.span.filter(|_| integrand.factor.is_none()) {
        Some(span) if query.a < 1e15 * span => {
            let midway = (query.threshold() / span).ceil() - 0.5;
            (midway * span, 1.0 / midway)
        }
        _ => (query.a, 0.0),
    };
    let spread = integrand.spread(a);
    if spread < 1e-290 && integrand.shape != Shape::Below {
        // So few jumps that their number underflows.
        return Estimate::new(0.0, 2e-290);
    }
    let psi = |y: f64| {
        let step = match integrand.shape {
            Shape::Below if y <= 0.0 => return f64::NAN,
            Shape::Below | Shape::Above => y.abs(),
            Shape::Order(_) | Shape::Beyond(_) => y.abs() + 1.0,
        };
        let lattice = if span * step > 1e-8 {
            0.5 * span * step + libm::log(-libm::expm1(-span * step) / (span * step))
        } else {
            0.0
        };
        y + integrand.ln_size(y / a, spread) - libm::log(step) - lattice
    };
    // Only a monotone function is bounded by its transform.
    let monotone = integrand.is_monotone();
    let enough = if monotone {
        libm::log(query.absolute) - 50.0
    } else {
        -700.0
    };
    let mut saddle = Saddle::find(psi, enough);
    let chernoff = libm::exp(saddle.height + libm::log(2.0 * saddle.at.abs() + 4.0));
    if chernoff <= query.absolute && (monotone || saddle.height < enough) {
        return Estimate::new(0.5 * chernoff, 1.5 * chernoff);
    }
    let mut best = Estimate::UNKNOWN;
    for allowance in ALLOWANCES {
        let Contour {
            tilt,
            height,
            mut period,
        } = saddle.contour(allowance);
        if !period.is_finite() {
            break;
        }
        if span > 1e-12 * period {
            // An odd number of lattice points puts no node at the highest frequency.
            period = (2.0 * (0.5 * period / span).ceil() + 1.0) * span;
        }
        let step = 2.0 * PI / period;
        let line = Line {
            integrand,
            a,
            span,
            tilt,
            height,
            step,
        };
        let unit = libm::exp(height);
        let (scaled, rounding) = line.integrate(
            |value| query.tolerance(value * unit) / unit,
            effort,
            scratch,
        );
        let estimate = Estimate::new(scaled.value * unit, scaled.error * unit);
        let sharper = scaled.error <= 2.0 * rounding
            && estimate.error < 300.0 * query.tolerance(estimate.value);
        if best.improve(estimate, query) || !sharper {
            break;
        }
    }
    best
}
