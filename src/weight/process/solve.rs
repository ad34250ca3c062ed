//! Finds the level: the t at which the hazard H(t) = −ln P(X_t < a) reaches −ln(1 − b).
//!
//! H(t)/t never falls, as for the passage time of any increasing Markov process. So one value of H
//! bounds the level from both sides, and a relative error in H is no greater an error in t. The
//! search keeps a bracket that allows for the error of every value, and answers only once the
//! bracket is narrow. It needs no derivative, and jumps in H, which drift and atoms bring, do it no
//! harm.

use super::condition::Distribution;
use super::exponent::Exponent;
use super::law::Law;
use super::query::{Side, TailQuery};
use super::scratch::Scratch;

/// The relative accuracy of a level, unless a coarser one is asked for.
pub const ACCURACY: f64 = 1e-7;

/// The error in ln H that is asked for far from the level.
const LOOSE: f64 = 4e-3;

/// Loose values are usually far better than their bounds, and far cheaper than tight ones. They steer
/// the search down to this size, for as long as each is under half the last.
const STEERED: f64 = 3e-4;
/// A loose value that takes this much work is hardly cheaper than a tight one.
const STEERING_WORK: u64 = 20_000;

/// The bracket never widens again, so the error of a value that is asked for less precisely than
/// [`ACCURACY`] calls for is taken to be this many times its estimate.
const CAUTION: f64 = 10.0;

/// Bisection alone would need about 40 steps, and is used at least every fourth.
const MAX_STEPS: usize = 150;

#[derive(Debug)]
pub struct Solver {
    kill: f64,
    exponent: Exponent,
    /// The law of the jumps alone.
    jumps: Law,
}

/// ln(H(t)/target) at one t, with a lower and an upper bound.
#[derive(Clone, Copy)]
struct Evaluation {
    t: f64,
    value: f64,
    least: f64,
    most: f64,
    work: u64,
}

impl Evaluation {
    fn uncertainty(&self) -> f64 {
        self.most - self.least
    }

    fn has_sign(&self) -> bool {
        self.least > 0.0 || self.most < 0.0
    }
}

/// Where the level lies. `may_jump` says that H may jump at the upper end, where drift alone reaches a.
struct Bracket {
    lo: f64,
    hi: f64,
    may_jump: bool,
}

impl Bracket {
    fn middle(&self) -> f64 {
        self.lo.sqrt() * self.hi.sqrt()
    }

    fn ratio(&self) -> f64 {
        self.hi / self.lo
    }
}

impl Solver {
    pub fn new(kill: f64, exponent: Exponent) -> Self {
        Self {
            kill,
            jumps: Law::new(exponent.terms.clone()),
            exponent,
        }
    }

    pub fn exponent(&self) -> &Exponent {
        &self.exponent
    }

    /// The solver whose level at `factor`·a is `factor` times this one's at a.
    pub fn zoomed(&self, factor: f64) -> Self {
        Self::new(self.kill / factor, self.exponent.zoomed(factor))
    }

    /// The level by killing and drift alone. Jumps do not change it if a is infinite or b is 1.
    pub fn without_jumps(&self, a: f64, b: f64) -> f64 {
        (-libm::log1p(-b) / self.kill).min(a / self.exponent.drift)
    }

    /// The level for a > 0 and 0 < b < 1, or None if it cannot be pinned down.
    pub fn level(&self, a: f64, b: f64, accuracy: f64, scratch: &mut Scratch) -> Option<f64> {
        let width = 0.8 * accuracy;
        let caution = if accuracy > ACCURACY { CAUTION } else { 1.0 };
        let target = -libm::log1p(-b);
        if self.exponent.terms.is_empty() {
            return Some(self.without_jumps(a, b));
        }

        let (mut bracket, mut guess, mut slope) = self.start(a, b, target);
        let mut last: Option<Evaluation> = None;
        let (mut near, mut stalls, mut checkpoint) = (false, 0, f64::INFINITY);
        let mut t = guess;
        for step in 1..MAX_STEPS {
            if bracket.hi <= bracket.lo * (1.0 + width) {
                // Bounds that cross by more than rounding mean that an error was underestimated.
                let consistent = bracket.lo <= bracket.hi * (1.0 + width);
                return consistent.then_some(guess.max(bracket.lo).min(bracket.hi));
            }
            // Near the level, the error in ln H must be a small part of the width times the slope.
            let tight = if stalls < 2 {
                (0.25 * width / caution * (0.7 * slope).max(1.0)).min(0.5 * LOOSE * caution)
            } else {
                0.125 * width / caution
            };
            let mut evaluate =
                |tolerance, caution| self.evaluate(t, a, b, tolerance, caution, scratch);
            let mut evaluation = if near {
                evaluate(tight, caution)
            } else {
                evaluate(LOOSE.max(tight), CAUTION)
            };
            let steering = STEERED.max(width)..0.5 * last.map_or(0.0, |last| last.value.abs());
            let is_loose = !near && evaluation.uncertainty() > 2.0 * tight * caution;
            let steers = is_loose
                && evaluation.work < STEERING_WORK
                && steering.contains(&evaluation.value.abs());
            if is_loose && !steers && !evaluation.has_sign() {
                evaluation = evaluate(tight, caution);
            }
            let before = bracket.ratio();
            bracket.lo = bracket.lo.max(t * libm::exp(-evaluation.most.max(0.0)));
            bracket.hi = bracket.hi.min(t * libm::exp(-evaluation.least.min(0.0)));
            // A value of unknown sign that hardly narrows the bracket was not precise enough.
            let cramped = !evaluation.has_sign() && bracket.ratio() - 1.0 > 0.5 * (before - 1.0);
            stalls += usize::from(cramped && !steers);
            if stalls > 4 || !scratch.spend(0) {
                return None;
            }

            if let Some(last) = last {
                let (rise, run) = (evaluation.value - last.value, libm::log(t / last.t));
                let is_clear = rise.abs() > 4.0 * (evaluation.uncertainty() + last.uncertainty());
                if (is_clear || steers) && (rise / run).is_finite() {
                    slope = (rise / run).max(1.0);
                }
            }
            let sharp = evaluation.uncertainty() < 0.5 + 0.2 * evaluation.value.abs()
                && evaluation.value.is_finite();
            last = sharp.then_some(evaluation).or(last);
            let change = -evaluation.value / slope;
            guess = t * libm::exp(change);
            let is_close = evaluation.value.abs() < 0.05;
            near = is_close && !steers || bracket.ratio() < 1.001 && slope < 1e3;

            // Every fourth step is a bisection, unless the bracket has been shrinking fast.
            let slow = step % 4 == 0
                && !(bracket.ratio().sqrt() < checkpoint || (near || is_close) && step < 12);
            if step % 4 == 0 {
                checkpoint = bracket.ratio().sqrt().sqrt().sqrt();
            }
            let inside = (bracket.lo..=bracket.hi).contains(&guess);
            t = if bracket.may_jump && (guess >= bracket.hi || step > 2) {
                bracket.may_jump = false;
                bracket.hi * (1.0 - 0.5 * width)
            } else if change.abs() < 0.3 * width && !slow {
                // Step past the level, towards the far end, so that the next sign is certain.
                let upwards = bracket.hi / guess > guess / bracket.lo;
                guess * (1.0 + if upwards { 0.45 } else { -0.45 } * width)
            } else if inside && evaluation.value.is_finite() && !slow {
                guess
            } else {
                bracket.middle()
            };
        }
        None
    }

    /// A bracket from Markov's and Chernoff's inequalities, a first t, and a first slope.
    fn start(&self, a: f64, b: f64, target: f64) -> (Bracket, f64, f64) {
        let g = |y: f64| self.exponent.real(y / a);
        let (unit, drift) = (g(1.0), self.exponent.drift);
        let rate = self.kill + unit;
        // P(X_t ≥ a) ≤ (1 − E exp(−X_t/a))/(1 − 1/e), and 1 − 1/e is a little over 0.632.
        let mut bracket = Bracket {
            lo: -libm::log1p(-0.632 * b) / rate,
            hi: ((target + 1.0) / rate)
                .min(target / self.kill)
                .min(a / drift),
            may_jump: drift > 0.0,
        };
        // Unless G is nearly linear up to 1/a, X is spread out and these bounds will do.
        if g(2.0) < 1.9 * unit {
            let guess = (target / rate)
                .max(bracket.lo)
                .min(bracket.hi * (1.0 - 0.8 * ACCURACY));
            return (bracket, guess, 1.0);
        }
        let (mut y, mut upper) = (1.0, f64::INFINITY);
        while y < 1e13 {
            let bound = (target + y) / (self.kill + g(y));
            if bound >= upper {
                break;
            }
            (y, upper) = (3.0 * y, bound);
        }
        bracket.hi = bracket.hi.min(upper);
        bracket.may_jump |= y > 1e9;
        let upper_slope = y / (3.0 * target);

        // With killing, the bound is on the time until which the jumps hardly count: e^−23 is 1e-10.
        let odds = if self.kill > 0.0 { 23.0 } else { 0.0 } - libm::log(b);
        let (mut y, mut lower) = (1.25 * odds + 0.1, 0.0);
        while y < 1e15 {
            let bound = (y - odds) / -g(-y);
            if bound.is_nan() || bound <= lower {
                break;
            }
            (y, lower) = (2.0 * y, bound);
        }
        bracket.lo = bracket.lo.max(lower.min(target * (1.0 - 1e-9) / self.kill));
        let (guess, slope) = if bracket.ratio() < 3.0 {
            let share = if b < 0.5 {
                0.01 + 0.7 * b.sqrt()
            } else {
                0.97 - 0.7 * (1.0 - b).sqrt()
            };
            let slope = if b < 0.5 { 0.5 * y - odds } else { upper_slope };
            let slope = if self.kill * bracket.hi > 0.5 * target {
                1.0
            } else {
                slope.max(1.0)
            };
            (bracket.lo + share * (bracket.hi - bracket.lo), slope)
        } else {
            ((target / rate).max(bracket.lo).min(bracket.middle()), 1.0)
        };
        (bracket, guess, slope)
    }

    /// Evaluates H at t to a relative `tolerance`, and multiplies the estimated error by `caution`.
    fn evaluate(
        &self,
        t: f64,
        a: f64,
        b: f64,
        tolerance: f64,
        caution: f64,
        scratch: &mut Scratch,
    ) -> Evaluation {
        let target = -libm::log1p(-b);
        let side = if b <= 0.5 { Side::Above } else { Side::Below };
        let query = TailQuery {
            t,
            a: a - self.exponent.drift * t,
            side,
            absolute: (tolerance * target * (1.0 - b)).max(1e-305),
            relative: if side == Side::Above {
                0.5 * tolerance
            } else {
                tolerance * target
            },
        };
        let before = scratch.work();
        let tail = self.jumps.tail(&query, scratch);
        let error = tail.error * caution;
        let error = if side == Side::Above { error } else { -error };
        let [least, value, most] = [-error, 0.0, error].map(|error| {
            let p = (tail.value + error).clamp(0.0, 1.0);
            let hazard = if side == Side::Above {
                -libm::log1p(-p)
            } else {
                -libm::log(p)
            };
            libm::log((hazard + self.kill * t) / target)
        });
        Evaluation {
            t,
            value,
            least,
            most,
            work: scratch.work().saturating_sub(before),
        }
    }
}
