//! The tail of D + C for a discrete D: the sum over d of P(D = d) times the tail of C at a − d.
//!
//! No term is negative, so nothing cancels. Most values of D need no inversion of their own. The tail
//! of C is monotone, so its values at the ends of a run of them bound it on the whole run. Where
//! that is too coarse the tail is interpolated, and where that fails the run is split.

use std::collections::BTreeMap;
use std::ops::Range;

use super::atoms::{LOSS, Run, Sums};
use super::query::{Approx, Side, TailQuery};
use super::scratch::Scratch;
use crate::weight::special::newton::{MAX_RATIO, Polynomial};

/// A run of at most this many values is cheaper to visit one by one than to interpolate.
const SHORT_RUN: usize = 12;
/// Interpolation magnifies the errors at its nodes by about this factor, its Lebesgue constant.
const MAGNIFICATION: f64 = 3.0;

type TailFn<'a> = &'a dyn Fn(&TailQuery, &mut Scratch) -> Approx;

/// The law of C.
pub struct Rest<'a> {
    pub tail: TailFn<'a>,
    /// Whether the tail is known to be analytic, so that even a short run is worth interpolating.
    pub is_smooth: bool,
}

/// The law of D under a.
trait Discrete {
    /// The values in a range, if there are any.
    fn run(&mut self, values: Range<f64>, scratch: &mut Scratch) -> Option<Run>;

    /// A number near `d` at which a run of several values can be split so that each part keeps one.
    fn boundary(&self, d: f64, run: &Run) -> f64 {
        d.clamp(run.first.next_up(), run.last)
    }

    /// The sum over a run of P(D = d)·f(a − d), to within `tolerance` times the variation of f.
    fn weigh(&mut self, run: &Run, f: Shifted, tolerance: f64, _: &mut Scratch) -> Option<Approx>;
}

/// f and a.
type Shifted<'a> = (&'a Polynomial, f64);

impl Discrete for &Sums {
    fn run(&mut self, values: Range<f64>, scratch: &mut Scratch) -> Option<Run> {
        Sums::run(self, values, scratch)
    }

    fn weigh(&mut self, run: &Run, (f, a): Shifted, _: f64, s: &mut Scratch) -> Option<Approx> {
        s.spend(run.count as u64 / 10).then_some(())?;
        let points = self.points(run.first..run.last.next_up());
        let sum = f.weighted_sum(points.map(|(d, mass)| (a - d, mass)));
        Some(Approx::new(sum, 0.0))
    }
}

/// A law on the multiples of a span, known through its tail. Summing by parts shows that the mixture
/// has no greater error, absolute or relative, than these tails, although their differences may.
pub struct Lattice<'a> {
    pub tail: TailFn<'a>,
    pub span: f64,
    /// The longest run on which the tail may be interpolated. It is 0 unless the tail is smooth.
    pub max_run: usize,
}

struct LatticeTails<'a> {
    lattice: &'a Lattice<'a>,
    query: TailQuery,
    known: BTreeMap<u64, Approx>,
}

impl LatticeTails<'_> {
    /// The tail at the point of that index, negated if need be so that it falls.
    fn tail(&mut self, index: f64, scratch: &mut Scratch) -> Approx {
        let a = (index - 0.5) * self.lattice.span;
        let compute = || (self.lattice.tail)(&TailQuery { a, ..self.query }, scratch);
        let tail = *self.known.entry(index as u64).or_insert_with(compute);
        match self.query.side {
            Side::Above => tail,
            Side::Below => Approx::new(-tail.value, tail.error),
        }
    }
}

impl Discrete for LatticeTails<'_> {
    fn run(&mut self, values: Range<f64>, scratch: &mut Scratch) -> Option<Run> {
        let span = self.lattice.span;
        let [from, to] = [values.start, values.end].map(|d| (d / span).ceil());
        (from < to).then(|| Run {
            first: from * span,
            last: (to - 1.0) * span,
            count: (to - from) as usize,
            mass: self.tail(from, scratch).value - self.tail(to, scratch).value,
        })
    }

    fn boundary(&self, d: f64, run: &Run) -> f64 {
        let half = 0.5 * self.lattice.span;
        d.min(run.last - half).max(run.first + half)
    }

    fn weigh(
        &mut self,
        run: &Run,
        (f, a): Shifted,
        tolerance: f64,
        scratch: &mut Scratch,
    ) -> Option<Approx> {
        let span = self.lattice.span;
        let [first, last] = [run.first, run.last].map(|d| (d / span).round());
        let (mut fitted, mut error) = (None, 0.0);
        // Nodes are rounded to the lattice, so in a shorter run they would coincide.
        if run.count > 5 * SHORT_RUN {
            (run.count <= self.lattice.max_run && last <= MAX_RATIO * first).then_some(())?;
            let (polynomial, miss) = Polynomial::fit((first, last), tolerance, |index| {
                let tail = self.tail(index.round(), scratch);
                error = tail.error.max(error);
                Some((index.round(), tail.value))
            })?;
            (fitted, error) = (Some(polynomial), miss + MAGNIFICATION * error);
            scratch.spend(run.count as u64 / 2).then_some(())?;
        }
        let mut before = self.tail(first, scratch).value;
        let points = (first as u64..=last as u64).map(|index| {
            let index = index as f64;
            let after = match &fitted {
                Some(fitted) if index < last => fitted.at([index + 1.0])[0],
                _ => self.tail(index + 1.0, scratch).value,
            };
            let mass = std::mem::replace(&mut before, after) - after;
            (a - index * span, mass)
        });
        Some(Approx::new(f.weighted_sum(points), error))
    }
}

/// Mixes `rest` over sums of atoms.
pub fn over_sums(sums: &Sums, rest: &Rest, query: &TailQuery, scratch: &mut Scratch) -> Approx {
    let reached = Approx::new(query.certain(true).value * sums.reached, 0.0);
    let mixed = mix(&mut { sums }, reached, usize::MAX, rest, query, scratch);
    mixed.plus(Approx::new(0.0, LOSS * query.absolute))
}

/// Mixes `rest` over a lattice law, inverting at about `cap` points at most.
pub fn over_lattice(
    lattice: &Lattice,
    cap: usize,
    rest: &Rest,
    query: &TailQuery,
    scratch: &mut Scratch,
) -> Approx {
    let count = (query.threshold() / lattice.span).ceil();
    // Beyond this, floats cannot place the midpoints of the lattice.
    if count > 1e14 {
        return Approx::UNKNOWN;
    }
    let mut tails = LatticeTails {
        lattice,
        query: query.share(0.1),
        known: BTreeMap::new(),
    };
    let reached = query.certain(true).value * tails.tail(count, scratch).value;
    let mixed = mix(
        &mut tails,
        Approx::new(reached, 0.0),
        cap,
        rest,
        query,
        scratch,
    );
    let excess = |tail: &Approx| tail.error / tails.query.tolerance(tail.value);
    let worst = tails.known.values().map(excess).fold(0.0, f64::max);
    mixed.plus(Approx::new(
        0.0,
        2.0 * worst * tails.query.tolerance(mixed.value),
    ))
}

/// Adds the terms of the mixture to `total`.
fn mix(
    law: &mut impl Discrete,
    mut total: Approx,
    cap: usize,
    rest: &Rest,
    query: &TailQuery,
    scratch: &mut Scratch,
) -> Approx {
    let mut known = BTreeMap::new();
    let mut ranges = Vec::from([Range {
        start: 0.0,
        end: query.threshold(),
    }]);
    while let Some(range) = ranges.pop() {
        if known.len() > cap || !scratch.spend(2) {
            return Approx::UNKNOWN;
        }
        let Some(run) = law.run(range.clone(), scratch) else {
            continue;
        };
        // A run may use an eighth of what is left of half the tolerance, and never less than a little.
        let (tolerance, mass) = (query.tolerance(total.value), run.mass.abs());
        let allowance = ((0.5 * tolerance - total.error) / 8.0).max(1e-3 * tolerance) / mass;
        let mut tail_at = |a: f64, scratch: &mut Scratch| -> Approx {
            let absolute = (allowance / (2.0 * MAGNIFICATION)).min(0.1);
            let part = TailQuery {
                a,
                absolute,
                ..query.share(0.05)
            };
            *known
                .entry(a.to_bits())
                .or_insert_with(|| (rest.tail)(&part, scratch))
        };
        let (near, far) = (query.a - run.last, query.a - run.first);
        let ends = [near, far].map(|a| tail_at(a, scratch));
        let allowance = allowance.max(0.25 * query.relative * ends[0].value.min(ends[1].value));
        let variation = (ends[0].value - ends[1].value).abs();
        let mut uncertainty = ends[0].error.max(ends[1].error);
        if 0.5 * variation <= allowance.max(uncertainty) || !uncertainty.is_finite() {
            let middle = 0.5 * (ends[0].value + ends[1].value);
            total = total.plus(Approx::new(
                run.mass * middle,
                mass * (0.5 * variation + uncertainty),
            ));
            continue;
        }
        let is_wide = far > MAX_RATIO * near;
        if run.count
            > if rest.is_smooth {
                SHORT_RUN
            } else {
                5 * SHORT_RUN
            }
            && !is_wide
            && let Some((f, miss)) = Polynomial::fit((near, far), 0.5 * allowance, |a| {
                let tail = tail_at(a, scratch);
                uncertainty = uncertainty.max(tail.error);
                (MAGNIFICATION * uncertainty <= allowance).then_some((a, tail.value))
            })
            && let tolerance = allowance * mass / variation
            && let Some(sum) = law.weigh(&run, (&f, query.a), 0.5 * tolerance, scratch)
        {
            let error = mass * (miss + MAGNIFICATION * uncertainty) + variation * sum.error;
            total = total.plus(Approx::new(sum.value, error));
            continue;
        }
        let gap = if is_wide {
            far / MAX_RATIO
        } else {
            0.25 * (near + far) + 0.5 * near.sqrt() * far.sqrt()
        };
        let middle = law.boundary(query.a - gap, &run);
        ranges.extend([middle..range.end, range.start..middle]);
    }
    total
}
