//! Finds the level: the t at which the hazard H(t) = −ln P(X_t < a) reaches −ln(1 − b).
//!
//! H(t)/t never falls, as for the passage time of any increasing Markov process. So one value of H
//! bounds the level from both sides, and a relative error in H is no greater an error in t. The
//! search keeps a bracket that allows for the error of every value, and answers only once the
//! bracket is narrow. It needs no derivative, and jumps in H, which drift and atoms bring, do it no
//! harm.

use super::ACCURACY;
use super::estimate::{Query, Side};
use super::exponent::Exponent;
use super::law::Law;
use super::scratch::Scratch;

/// The relative width at which a bracket is narrow enough.
const WIDTH: f64 = 0.8 * ACCURACY;

/// The error in ln H that is asked for near the level, per unit of slope, and far from it.
const TIGHT: f64 = 0.25 * WIDTH;
const LOOSE: f64 = 4e-3;

const MAX_STEPS: usize = 150;

#[derive(Debug)]
pub struct Solver {
    kill: f64,
    exponent: Exponent,
    /// The law of the jumps alone.
    jumps: Law,
}

/// ln(H(t)/target), between bounds.
#[derive(Clone, Copy)]
struct Reading {
    t: f64,
    value: f64,
    least: f64,
    most: f64,
}

impl Reading {
    fn doubt(&self) -> f64 {
        self.most - self.least
    }

    fn has_sign(&self) -> bool {
        self.least > 0.0 || self.most < 0.0
    }
}

/// Where the level lies. At a `wall`, H may leap just at the upper end.
struct Bracket {
    lo: f64,
    hi: f64,
    wall: bool,
}

impl Bracket {
    fn is_narrow(&self) -> bool {
        self.hi <= self.lo * (1.0 + WIDTH)
    }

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
            jumps: Law::new(Exponent::new(0.0, exponent.terms.clone())),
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
    pub fn level(&self, a: f64, b: f64, scratch: &mut Scratch) -> Option<f64> {
        let target = -libm::log1p(-b);
        if self.exponent.terms.is_empty() {
            return Some(self.without_jumps(a, b));
        }

        let (mut bracket, mut guess, mut slope) = self.start(a, b, target);
        let mut last: Option<Reading> = None;
        let (mut near, mut stalls, mut checkpoint) = (false, 0, f64::INFINITY);
        let mut t = guess;
        for step in 1..MAX_STEPS {
            if bracket.is_narrow() {
                // Bounds that cross by more than rounding mean that an error was underestimated.
                let consistent = bracket.lo <= bracket.hi * (1.0 + WIDTH);
                return consistent.then_some(guess.max(bracket.lo).min(bracket.hi));
            }
            let tight = if stalls < 2 {
                (TIGHT * (0.7 * slope).max(1.0)).min(0.5 * LOOSE)
            } else {
                TIGHT / 2.0
            };
            let mut reading = self.read(t, a, b, target, if near { tight } else { LOOSE }, scratch);
            if !near && !reading.has_sign() && reading.doubt() > 2.0 * tight {
                reading = self.read(t, a, b, target, tight, scratch);
            }
            let before = bracket.ratio();
            bracket.lo = bracket.lo.max(t * libm::exp(-reading.most.max(0.0)));
            bracket.hi = bracket.hi.min(t * libm::exp(-reading.least.min(0.0)));
            let cramped = !reading.has_sign() && bracket.ratio() - 1.0 > 0.5 * (before - 1.0);
            stalls += usize::from(cramped);
            if stalls > 4 || !scratch.spend(0) {
                return None;
            }

            if let Some(last) = last {
                let (rise, run) = (reading.value - last.value, libm::log(t / last.t));
                if rise.abs() > 4.0 * (reading.doubt() + last.doubt()) && (rise / run).is_finite() {
                    slope = (rise / run).max(1.0);
                }
            }
            let sharp =
                reading.doubt() < 0.5 + 0.2 * reading.value.abs() && reading.value.is_finite();
            last = sharp.then_some(reading).or(last);
            let change = -reading.value / slope;
            guess = t * libm::exp(change);
            near = reading.value.abs() < 0.05 || bracket.ratio() < 1.001 && slope < 1e3;

            let slow = step % 4 == 0 && !(bracket.ratio().sqrt() < checkpoint || near && step < 12);
            if step % 4 == 0 {
                checkpoint = bracket.ratio().sqrt().sqrt().sqrt();
            }
            let inside = (bracket.lo..=bracket.hi).contains(&guess);
            t = if bracket.wall && (guess >= bracket.hi || step > 2) {
                bracket.wall = false;
                bracket.hi * (1.0 - 0.5 * WIDTH)
            } else if change.abs() < 0.3 * WIDTH && !slow {
                // Step past the level, towards the far end, so that the next sign is certain.
                let upwards = bracket.hi / guess > guess / bracket.lo;
                guess * (1.0 + if upwards { 0.45 } else { -0.45 } * WIDTH)
            } else if inside && reading.value.is_finite() && !slow {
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
        let mut bracket = Bracket {
            lo: -libm::log1p(-0.632 * b) / rate,
            hi: ((target + 1.0) / rate)
                .min(target / self.kill)
                .min(a / drift),
            wall: drift > 0.0,
        };
        // Unless G is nearly linear up to 1/a, X is spread out and these bounds will do.
        if g(2.0) < 1.9 * unit {
            let guess = (target / rate)
                .max(bracket.lo)
                .min(bracket.hi * (1.0 - WIDTH));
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
        bracket.wall |= y > 1e9;
        let upper_slope = y / (3.0 * target);

        // With killing, the bound is on the time until which the jumps hardly count.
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

    fn read(
        &self,
        t: f64,
        a: f64,
        b: f64,
        target: f64,
        tolerance: f64,
        scratch: &mut Scratch,
    ) -> Reading {
        let side = if b <= 0.5 { Side::Above } else { Side::Below };
        let query = Query {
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
        let tail = self.jumps.tail(&query, scratch);
        // The bracket never widens again, so a coarse value has to leave ample room. A fine one has its
        // room between `TIGHT` and `ACCURACY`.
        let error = tail.error * if tolerance == LOOSE { 10.0 } else { 1.0 };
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
        Reading {
            t,
            value,
            least,
            most,
        }
    }
}
