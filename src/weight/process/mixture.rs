//! The tail of D + C for a discrete D: the sum over d of P(D = d) times the tail of C at a − d.
//!
//! No term is negative, so nothing cancels. The tail of C is monotone, so its values at the ends of
//! a run of points bound it on the whole run, and most points need no inversion of their own.

use std::collections::BTreeMap;

use super::atoms::{LOSS, Outcomes};
use super::estimate::{Estimate, Query, Side};
use super::law::Law;
use super::scratch::Scratch;

/// The values of D that are under a, in ascending order.
trait Points {
    fn position(&self, index: u64) -> f64;
    /// The probability of the points from `from` up to, but without, `to`.
    fn mass(&mut self, from: u64, to: u64, scratch: &mut Scratch) -> f64;
}

impl Points for &[(f64, f64)] {
    fn position(&self, index: u64) -> f64 {
        self[index as usize].0
    }

    fn mass(&mut self, from: u64, to: u64, scratch: &mut Scratch) -> f64 {
        scratch.spend((to - from) / 32);
        self[from as usize..to as usize]
            .iter()
            .map(|point| point.1)
            .sum()
    }
}

/// A lattice law, known through its tail. Summing by parts shows that the mixture has no greater
/// error, absolute or relative, than these tails, although their differences may.
struct Lattice<'a> {
    law: &'a Law,
    span: f64,
    query: Query,
    tails: BTreeMap<u64, f64>,
    /// The greatest error of a tail, as a multiple of its tolerance.
    worst: f64,
}

impl Lattice<'_> {
    fn tail(&mut self, index: u64, scratch: &mut Scratch) -> f64 {
        *self.tails.entry(index).or_insert_with(|| {
            let a = (index as f64 - 0.5) * self.span;
            let tail = self.law.tail(&Query { a, ..self.query }, scratch);
            self.worst = self
                .worst
                .max(tail.error / self.query.tolerance(tail.value));
            tail.value
        })
    }
}

impl Points for Lattice<'_> {
    fn position(&self, index: u64) -> f64 {
        index as f64 * self.span
    }

    fn mass(&mut self, from: u64, to: u64, scratch: &mut Scratch) -> f64 {
        let fall = self.tail(from, scratch) - self.tail(to, scratch);
        if self.query.side == Side::Above {
            fall
        } else {
            -fall
        }
    }
}

/// Mixes `rest` over listed sums of atoms.
pub fn over_list(
    outcomes: &Outcomes,
    rest: &Law,
    query: &Query,
    scratch: &mut Scratch,
) -> Estimate {
    let count = outcomes.points.len() as u64;
    let reached = if query.side == Side::Above {
        outcomes.reached
    } else {
        0.0
    };
    mix(
        &mut outcomes.points.as_slice(),
        count,
        u64::MAX,
        rest,
        query,
        scratch,
    )
    .plus(Estimate::new(reached, LOSS * query.absolute))
}

/// Mixes `rest` over a law on the multiples of `span`, inverting at no more than `cap` points.
pub fn over_lattice(
    law: &Law,
    span: f64,
    cap: u64,
    rest: &Law,
    query: &Query,
    scratch: &mut Scratch,
) -> Estimate {
    let count = (query.threshold() / span).ceil();
    if count > 1e14 {
        return Estimate::UNKNOWN;
    }
    let mut lattice = Lattice {
        law,
        span,
        query: query.share(0.1),
        tails: BTreeMap::new(),
        worst: 0.0,
    };
    let mixed = mix(&mut lattice, count as u64, cap, rest, query, scratch);
    let reached = if query.side == Side::Above {
        lattice.tail(count as u64, scratch)
    } else {
        0.0
    };
    let error = 2.0 * lattice.worst * lattice.query.tolerance(mixed.value + reached);
    mixed.plus(Estimate::new(reached, error))
}

fn mix(
    points: &mut impl Points,
    count: u64,
    cap: u64,
    rest: &Law,
    query: &Query,
    scratch: &mut Scratch,
) -> Estimate {
    let mut total = Estimate::new(0.0, 0.0);
    if count == 0 {
        return total;
    }
    let allowance = 0.25 * query.absolute / count.min(200) as f64;
    // Adds one point. Its tail also bounds a run of points with probability `around`.
    let visit = |points: &mut dyn Points,
                 index,
                 around: f64,
                 total: &mut Estimate,
                 scratch: &mut Scratch| {
        let mass = points.mass(index, index + 1, scratch);
        let part = Query {
            a: query.a - points.position(index),
            absolute: (0.5 * allowance / around.max(mass)).abs().min(0.1),
            ..query.share(0.3)
        };
        let tail = rest.tail(&part, scratch);
        *total = total.plus(Estimate::new(mass * tail.value, mass.abs() * tail.error));
        (index, tail)
    };
    let inside = if count > 2 {
        points.mass(1, count - 1, scratch)
    } else {
        0.0
    };
    let first = visit(points, 0, inside, &mut total, scratch);
    if count == 1 {
        return total;
    }
    let mut runs = vec![(first, visit(points, count - 1, inside, &mut total, scratch))];
    let mut visits = 0;
    while let Some((left, right)) = runs.pop() {
        if right.0 - left.0 < 2 {
            continue;
        }
        let mass = points.mass(left.0 + 1, right.0, scratch);
        let spread = 0.5 * (right.1.value - left.1.value).abs();
        let doubt = left.1.error.max(right.1.error);
        if mass * spread <= allowance.max(mass * doubt) {
            let middle = 0.5 * (left.1.value + right.1.value);
            total = total.plus(Estimate::new(mass * middle, mass.abs() * (spread + doubt)));
        } else if visits < cap && scratch.spend(2) {
            visits += 1;
            let middle = visit(points, left.0.midpoint(right.0), mass, &mut total, scratch);
            runs.extend([(left, middle), (middle, right)]);
        } else {
            return Estimate::UNKNOWN;
        }
    }
    total
}
