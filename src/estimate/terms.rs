//! The terms of the frontier's estimate, and their errors.
//!
//! The error has two sources: which keys the hash put on the frontier, and that each key has only
//! one a. A larger k shrinks only the first.

use super::margins::{Cumulants, Quantiles, Side};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::CompensatedSum;
use crate::weight::tail::{Tail, TailPoint};

/// The relative step of a numerical derivative: near the root of a float's precision.
const DERIVATIVE_STEP: f64 = 1e-7;

/// A point of the frontier.
pub struct Counted {
    pub a: f64,
    /// The probability τ that it is there, given the points of lesser a.
    pub inclusion: f64,
    pub chosen: bool,
}

/// What the gap after a point needs to know of it.
#[derive(Default)]
struct Neighbour {
    /// Its φ, without the killing.
    mass: f64,
    inclusion: f64,
}

/// The sum of the points' terms, and what they say of its error.
pub struct Terms<'a> {
    tail: &'a Tail,
    quantiles: Quantiles,
    whole: bool,
    /// X, and J(X) for the part J of G that comes from jumps.
    total_weight: f64,
    jumps_of_total: f64,
    /// X·J′(X) if the sum is over all keys, and otherwise 0. The first term has already counted all
    /// the weight at the slope J′(X), which takes that much out of the other terms' errors.
    tangent: f64,
    /// Errors are counted in this unit, so that their cubes stay in range.
    unit: f64,
    sum: CompensatedSum,
    below: Side,
    above: Side,
    /// The error that the hash gives the sum over all keys, chosen or not.
    sampling: Cumulants,
    previous: Neighbour,
    /// The most that the keys missed between two neighbouring points may add, unseen.
    missed_run: f64,
}

impl<'a> Terms<'a> {
    pub fn new(tail: &'a Tail, quantiles: Quantiles, whole: bool, total_weight: f64) -> Self {
        let total_weight = total_weight.clamp(f64::MIN_POSITIVE, f64::MAX);
        let jumps_of_total = tail.jumps(total_weight);
        let rise = || jumps_of_total - tail.jumps(total_weight * (1.0 - DERIVATIVE_STEP));
        Self {
            tail,
            quantiles,
            whole,
            total_weight,
            jumps_of_total,
            tangent: if whole { rise() / DERIVATIVE_STEP } else { 0.0 },
            unit: (tail.kill + jumps_of_total).max(f64::MIN_POSITIVE),
            sum: CompensatedSum::default(),
            below: Side::default(),
            above: Side::default(),
            sampling: Cumulants::default(),
            previous: Neighbour::default(),
            missed_run: 0.0,
        }
    }

    /// Adds the point of least a, whose term is known. Only its being in a subset is left to chance.
    pub fn add_first(&mut self, point: &Counted, interrupt: &mut InterruptCheck) -> Result<()> {
        if !point.chosen {
            return Ok(());
        }
        self.sum.add(self.tail.kill + self.jumps_of_total);
        if !self.whole {
            let a = 1.0 / self.total_weight;
            let usual = self.tail.at(a, interrupt)?;
            let deviation = libm::hypot(usual.deviation, self.jumps_of_total - usual.mass);
            self.add_error_of_a(a, self.jumps_of_total, deviation / self.unit, 1.0);
        }
        Ok(())
    }

    pub fn add(&mut self, point: &Counted, interrupt: &mut InterruptCheck) -> Result<()> {
        let TailPoint {
            mass,
            slope,
            deviation,
        } = self.tail.at(point.a, interrupt)?;
        let term = (self.tail.kill + mass) / point.inclusion;
        let (step, left_out) = (term.abs() / self.unit, 1.0 - point.inclusion);
        let variance = step * step * left_out;
        self.sampling.add(variance, step);
        self.add_gap_before(point, mass);
        if !point.chosen {
            return Ok(());
        }
        self.sum.add(term);
        // A missed key would have added its whole term, but a key that is here is too large only
        // by the part of its term that stands for others.
        self.above.cumulants.add(variance, step);
        self.below.cumulants.add(variance, step * left_out);
        if self.tail.has_jumps() {
            // The covariance with φ of the least a, which was replaced, is about −φ′(a)·J′(X).
            let covariance =
                (slope / self.unit) * (self.tangent / self.unit) / (point.a * self.total_weight);
            let variance = (deviation / self.unit).powi(2) - 2.0 * covariance.max(0.0);
            self.add_error_of_a(point.a, mass, variance.max(0.0).sqrt(), point.inclusion);
        }
        Ok(())
    }

    /// Allows for keys that were missed between the previous point and this one.
    ///
    /// They may be as heavy as the previous point. This point's variance stands only for keys like
    /// itself, and the previous point's for fewer keys the surer it was to be here. That matters at
    /// a small k: of k + 2 heavy keys among light ones, the last is missed once in k + 2 times, and
    /// then every heavy key that is seen was sure to be seen.
    fn add_gap_before(&mut self, point: &Counted, mass: f64) {
        let inclusion = point.inclusion;
        let previous = std::mem::replace(&mut self.previous, Neighbour { mass, inclusion });
        if inclusion < 1.0 {
            let unexplained = previous.inclusion * (previous.mass - mass) / self.unit;
            let run = self.quantiles.longest_missed_run(inclusion);
            self.missed_run = self.missed_run.max(run * unexplained);
        }
    }

    /// Adds the error of taking `mass` for J of the total of a key with this `a`.
    fn add_error_of_a(&mut self, a: f64, mass: f64, deviation: f64, inclusion: f64) {
        // A small a makes a term far too large more often than a large one makes it too small, so
        // the lower margin is given no skew that would shorten it.
        let variance = deviation.powi(2) / inclusion;
        self.below.cumulants.add(variance, 0.0);
        self.above.cumulants.add(variance, deviation);
        let Quantiles {
            normal: z,
            exponential: (lower, upper),
        } = self.quantiles;
        let [lightest, heaviest] = [lower, upper].map(|y| (y / a).min(self.total_weight));
        let fall = (mass - self.tail.jumps(lightest)) / self.unit;
        self.below.keys.add(fall, z * deviation);
        // One Poisson event has an upper margin of about z² times its size.
        let rise = (self.gain(heaviest) - mass) / self.unit;
        (self.above.keys).add(rise / inclusion, z * z * deviation / inclusion);
    }

    /// What a key of this total adds by its jumps to what the first term has counted.
    fn gain(&self, total: f64) -> f64 {
        self.tail.jumps(total) - self.tangent * (total / self.total_weight)
    }

    pub fn sum(&self) -> f64 {
        self.sum.value()
    }

    /// How far the truth may lie below and above the sum. If keys may have been dropped, `dropped`
    /// is the a and the probability of inclusion of one that comes after all the points.
    pub fn margins(&self, dropped: Option<(f64, f64)>) -> (f64, f64) {
        let missed_term = dropped.map_or(0.0, |(a, inclusion)| {
            let value = self.tail.kill + self.gain((1.0 / a).min(self.total_weight));
            self.sampling.step().max(value / self.unit / inclusion)
        });
        (
            self.unit * self.below.margin_below(&self.quantiles),
            self.unit
                * self
                    .above
                    .margin_above(&self.quantiles, missed_term, self.missed_run),
        )
    }
}
