//! The general method: the Bromwich integral on a vertical line, by the trapezoidal rule.
//!
//! The integrand need not decay. A smooth filter ends the sum, which amounts to smoothing the
//! answer with a narrow kernel of very high order, and so is exact where the answer is smooth near
//! a. Comparing two filters gives the error. What is not smooth is left to `edges` and `ripple`.
//! On a lattice the same sum inverts a generating function, and ends by itself.

use std::f64::consts::PI;

use super::integrand::{Integrand, Shape, midway};
use super::line::{FLANK, Filter, Line};
use super::query::{Approx, Effort, TailQuery};
use super::saddle::{Contour, Saddle};
use super::scratch::Scratch;
use super::{edges, ripple};
use crate::weight::special::complex::{self, C};

/// The first number of nodes, per unit of period. The filter then just fails to reach 0 from a.
const DENSITY: f64 = 29.0;

/// The logarithm of how much larger than at the saddle the integrand may be on the line: at first, and
/// at the least, when rounding leaves too few digits. A lower line needs more nodes.
const ALLOWANCES: [f64; 2] = [6.0, 1.5];

/// The error of a filtered sum is at most this many times its change between two filters, even
/// next to a jump.
const CAUTION: f64 = 6.0;

/// The work of weighting and filtering a node, in elementary functions.
const NODE_WORK: u64 = 6;

/// The inverse transform of an integrand at the point and to the tolerance of a query.
pub fn invert(
    integrand: &Integrand,
    query: &TailQuery,
    effort: Effort,
    scratch: &mut Scratch,
) -> Approx {
    if !scratch.spend(30 * (integrand.cost() + 2)) {
        return Approx::UNKNOWN;
    }
    let (a, span) = midway(
        query,
        integrand.main.span.filter(|_| integrand.factor.is_none()),
    );
    let span = span / a;
    let spread = integrand.spread(a);
    if spread < 1e-290 && integrand.shape != Shape::Below {
        // So few jumps that their number underflows.
        return Approx::new(0.0, 2e-290);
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
        return Approx::new(0.5 * chernoff, 1.5 * chernoff);
    }
    let mut best = Approx::UNKNOWN;
    let mut allowance = ALLOWANCES[0];
    loop {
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
        let (scaled, rounding) = integrate(
            &line,
            |value| query.tolerance(value * unit) / unit,
            effort,
            scratch,
        );
        let estimate = Approx::new(scaled.value * unit, scaled.error * unit);
        let excess = estimate.error / query.tolerance(estimate.value);
        let lower_helps =
            scaled.error <= 2.0 * rounding && excess < 300.0 && allowance > ALLOWANCES[1];
        if best.improve(estimate, query) || !lower_helps {
            break;
        }
        allowance = (allowance - 1.0 - libm::log(excess.max(1.0))).max(ALLOWANCES[1]);
    }
    best
}

/// Doubles the number of nodes until the error, given the value, is within `tolerance` or
/// down to rounding. Also gives the size of the rounding.
fn integrate(
    line: &Line,
    tolerance: impl Fn(f64) -> f64,
    effort: Effort,
    scratch: &mut Scratch,
) -> (Approx, f64) {
    // The most times that the number of nodes is doubled, for each effort.
    let doublings = [0, 3, 8][effort as usize];
    let all = (PI / (line.span * line.step)).ceil();
    let (mut best, mut rounding) = (Approx::UNKNOWN, 0.0);
    let first = (DENSITY * (2.0 * PI / line.step).clamp(3.5, 25.0)) as usize;
    let mut ripple_effort = effort;
    // Only the slope of a tail bounds its ripple. Otherwise every peak has to be integrated.
    let mut slope = if line.integrand.is_monotone() {
        0.0
    } else {
        f64::INFINITY
    };
    for count in (0..=doublings).map(|doubling| first << doubling) {
        if all <= 2.0 * count as f64 {
            let sum = line.sum(&line.nodes(all as usize, scratch), &[]);
            return (Approx::new(sum.value, sum.rounding), sum.rounding);
        }
        // After the first, filters leave the lowest frequencies alone, as `edges` needs.
        let flank = count as f64 / if count == first { 2.0 } else { 3.0 };
        let in_steps = Filter {
            centre: count as f64 - flank,
            width: flank / FLANK,
        };
        let (filter, nodes) = (in_steps.scaled(line.step), line.nodes(count, scratch));
        let weights = scratch.filters.entry((count, count == first));
        let sum = line.sum(&nodes, weights.or_insert_with(|| in_steps.weights(count)));
        // A filter that resolves the steps of a tail may find it flat, so the steepest counts.
        slope = slope.max(sum.slope.abs() + complex::abs(sum.change) * filter.centre);
        let goal = tolerance(sum.value).max(2.0 * sum.rounding);
        let plain = Approx::new(sum.value, sum.rounding + CAUTION * complex::abs(sum.change));
        let settled = plain.error <= 0.8 * goal;
        let mut estimate = if settled {
            let effort = std::mem::replace(&mut ripple_effort, Effort::Quick);
            plain.plus(ripple::correction(
                line,
                filter,
                slope,
                goal - plain.error,
                effort,
                true,
                scratch,
            ))
        } else {
            // Unless it is tested, a ripple may be as large as one period's probability.
            plain.plus(Approx::new(0.0, ripple::bound(line, filter, slope)))
        };
        if estimate.error > goal && count > first {
            let unexplained =
                |explained: C| sum.rounding + CAUTION * complex::abs(sum.change - explained);
            let settles = |explained: C| unexplained(explained) <= 0.6 * goal;
            let doubling = match count == first << doublings {
                true => u64::MAX,
                false => 2 * count as u64 * (line.integrand.cost() + NODE_WORK),
            };
            if let Some((explained, edges)) = edges::correction(
                line,
                filter,
                settles,
                0.2 * goal,
                (effort, doubling),
                scratch,
            ) {
                let ripple =
                    ripple::correction(line, filter, slope, 0.2 * goal, effort, false, scratch);
                estimate = Approx::new(sum.value, unexplained(explained))
                    .plus(edges)
                    .plus(ripple);
            }
        }
        if estimate.error < best.error {
            best = estimate;
        }
        rounding = sum.rounding;
        // More nodes do not help with a ripple that they will never reach.
        // And a thorough effort integrates peaks that lie apart for less than more nodes would cost.
        let mut range = (first << doublings) as f64 * line.step;
        if effort != Effort::Thorough {
            range = range.min(ripple::APART * first as f64 * line.step);
        }
        let hopeless = settled && ripple::frequency(line) > range;
        if best.error <= goal || hopeless || !goal.is_finite() || !scratch.spend(0) {
            break;
        }
    }
    (best, rounding)
}
