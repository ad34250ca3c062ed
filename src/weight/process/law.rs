//! The law of a subordinator without killing or drift, and the order in which methods are tried on
//! it. Each method bounds its own error, and the first that meets the query's tolerance answers.

use super::condition::{self, Distribution, LINE_WORK, Split};
use super::exponent::{Exponent, Term};
use super::integrand::{Integrand, Shape};
use super::query::{Approx, Effort, Side, TailQuery};
use super::scratch::Scratch;
use super::{invert, rare, talbot};

/// The work allowed for a composition with an atom: on a line, and then by conditioning on its jumps.
const SUBORDINATED_WORK: [f64; 2] = [2.5e3, 3e6];

/// A tail is rare, so that digits may cancel, if it is under this share of Markov's bound.
const RARE: f64 = 1e-2;

#[derive(Debug)]
pub struct Law {
    exponent: Exponent,
    splits: Vec<Split>,
    /// How fast the tail falls, if Talbot's contour applies.
    decay: Option<f64>,
}

impl Distribution for Law {
    fn exponent(&self) -> &Exponent {
        &self.exponent
    }

    fn tail(&self, query: &TailQuery, scratch: &mut Scratch) -> Approx {
        if query.a <= 0.0 || self.exponent.terms.is_empty() {
            return query.certain(query.a <= 0.0);
        }
        if !scratch.spend(20) {
            return Approx::UNKNOWN;
        }
        if let Some(span) = self.exponent.span.filter(|&span| query.threshold() <= span) {
            // Any jump reaches a. Their rate is the limit of G, and exp(−1000) is 0.
            let jumps = query.t * self.exponent.real(1e3 / span);
            let value = match query.side {
                Side::Above => -libm::expm1(-jumps),
                Side::Below => libm::exp(-jumps),
            };
            return Approx::new(value, 1e-14 * value);
        }
        let mut best = Approx::UNKNOWN;
        let _answered = self.decay.is_some_and(|decay| {
            best.improve(talbot::tail(&self.exponent, decay, query, scratch), query)
        }) || self.subordinated(query, &mut best, scratch)
            || self.by_turns(query, &mut best, scratch);
        best
    }
}

/// Each of the private methods improves `best`, and says whether it now answers the query.
impl Law {
    pub fn new(terms: Vec<Term>) -> Self {
        let exponent = Exponent::new(0.0, terms);
        let decays = exponent.terms.iter().map(Term::decay);
        Self {
            decay: talbot::applies(&exponent).then(|| decays.fold(f64::INFINITY, f64::min)),
            splits: condition::splits(&exponent, Self::boxed),
            exponent,
        }
    }

    fn boxed(terms: Vec<Term>) -> Box<dyn Distribution> {
        Box::new(Self::new(terms))
    }

    fn subordinated(&self, query: &TailQuery, best: &mut Approx, scratch: &mut Scratch) -> bool {
        condition::subordinated(&self.exponent).is_some()
            && (scratch.within(SUBORDINATED_WORK[0], |s| {
                self.inverted(query, Effort::Quick, best, s)
            }) || scratch
                .within(SUBORDINATED_WORK[1], |s| {
                    condition::over_jumps(&self.exponent, Self::boxed, query, s)
                })
                .is_some_and(|estimate| best.improve(estimate, query)))
    }

    /// Inverts and conditions by turns, with rising effort. The work of conditioning can be guessed, so
    /// an inversion, which may get nowhere, is at first allowed only a part of that.
    fn by_turns(&self, query: &TailQuery, best: &mut Approx, scratch: &mut Scratch) -> bool {
        let splits = self.splits.iter().map(|split| (split, split.work(query)));
        let cheapest = splits.min_by(|p, q| p.1.total_cmp(&q.1));
        let Some((split, work)) = cheapest else {
            return self.inverted(query, Effort::Quick, best, scratch)
                || self.inverted(query, Effort::Thorough, best, scratch);
        };
        let conditioned = |split: &Split, effort, best: &mut Approx, scratch: &mut Scratch| {
            split
                .tail(query, effort, scratch)
                .is_some_and(|estimate| best.improve(estimate, query))
        };
        let limit = 0.5 * work + LINE_WORK;
        let efforts = [Effort::Brief, Effort::Quick, Effort::Thorough];
        efforts.into_iter().any(|effort| {
            (effort != Effort::Brief || work > 2.0 * LINE_WORK)
                && scratch.within(limit, |s| self.inverted(query, effort, best, s))
                || conditioned(split, effort, best, scratch)
        }) || self.inverted(query, Effort::Thorough, best, scratch)
            || self.splits.iter().any(|other| {
                !std::ptr::eq(other, split) && conditioned(other, Effort::Thorough, best, scratch)
            })
    }

    /// Inverts the whole transform.
    fn inverted(
        &self,
        query: &TailQuery,
        effort: Effort,
        best: &mut Approx,
        scratch: &mut Scratch,
    ) -> bool {
        let (t, main, has_steps) = (query.t, &self.exponent, !self.splits.is_empty());
        let invert = |shape, query: &TailQuery, scratch: &mut Scratch| {
            invert::invert(&Integrand::new(t, shape, main), query, effort, scratch)
        };
        if query.side == Side::Below {
            return best.improve(invert(Shape::Below, query, scratch), query);
        }
        // With the bulk of X near a, the lower tail is the easier, and serves if few digits cancel.
        // But a light upper tail beyond the mean can be tilted as far as it needs.
        let is_crowded = query.absolute > 1e-11 && t * main.real(1.0 / query.a) > 0.5;
        let is_light = || {
            main.real(-30.0 / query.a).is_finite() && t * main.slope(0.0, 1e-9 / query.a) < query.a
        };
        if is_crowded && (effort == Effort::Thorough || !is_light()) {
            let lower = TailQuery {
                relative: 0.0,
                ..*query
            };
            let answered = best.improve(invert(Shape::Below, &lower, scratch).complement(), query);
            // Steps that defeat one tail defeat the other.
            if answered || (has_steps && best.error > 1e-9) {
                return answered;
            }
        }
        if best.improve(invert(Shape::Above, query, scratch), query) {
            return true;
        }
        let is_worthwhile = match effort {
            Effort::Thorough => !has_steps || main.span.is_none() && best.error < 1e-4 * best.value,
            _ => !has_steps && best.value - best.error < RARE * t * main.real(1.0 / query.a),
        };
        is_worthwhile
            && (best.improve(rare::by_orders(main, query, effort, scratch), query)
                || best.improve(
                    rare::by_parts(main, Self::boxed, query, effort, scratch),
                    query,
                ))
    }
}
