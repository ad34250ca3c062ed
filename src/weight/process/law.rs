//! The law of a subordinator without killing or drift, and the order in which methods are tried on
//! it. Each method bounds its own error, and the first that meets the query's tolerance answers.

use super::atoms::{self, Atom};
use super::estimate::{Estimate, Query, Side};
use super::exponent::{Exponent, Term};
use super::integrand::{Integrand, Shape};
use super::line::{self, Effort};
use super::scratch::Scratch;
use super::{mixture, panjer, rare, talbot};

#[derive(Debug)]
pub struct Law {
    exponent: Exponent,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    /// Atoms, the span of their lattice if they have one, and perhaps other jumps.
    Atoms(Vec<Atom>, Option<f64>, Option<Box<Law>>),
    /// Compositions that live on the multiples of a span, and other jumps.
    Lattice(Box<Law>, f64, Box<Law>),
    /// A complete Bernstein function, and how fast its tail falls.
    Complete(f64),
    Other,
}

/// The size from which atoms are listed together. Far shorter ones come in such numbers that they
/// are better treated as a law of their own.
fn shortest_listed(exponent: &Exponent) -> f64 {
    let atoms = exponent.terms.iter().filter(|term| term.is_atom());
    let mut sizes: Vec<f64> = atoms.map(|term| term.scale).collect();
    sizes.sort_by(f64::total_cmp);
    sizes
        .windows(2)
        .rfind(|pair| pair[1] > 200.0 * pair[0])
        .map_or(0.0, |pair| pair[1])
}

impl Law {
    pub fn new(exponent: Exponent) -> Self {
        let law = |terms: Vec<Term>| Box::new(Self::new(Exponent::new(0.0, terms)));
        let split = |test: &dyn Fn(&Term) -> bool| -> (Vec<Term>, Vec<Term>) {
            exponent.terms.iter().cloned().partition(test)
        };
        let kind = if exponent.complete {
            Kind::Complete(
                exponent
                    .terms
                    .iter()
                    .map(Term::decay)
                    .fold(f64::INFINITY, f64::min),
            )
        } else if exponent.terms.iter().any(Term::is_atom) {
            let least = shortest_listed(&exponent);
            let (atoms, rest) = split(&|term| term.is_atom() && term.scale >= least);
            // One or two atoms are listed faster than their lattice is walked.
            let span = Exponent::new(0.0, atoms.clone())
                .span
                .filter(|_| atoms.len() > 2);
            let atoms = atoms.iter().map(|term| Atom {
                size: term.scale,
                rate: term.rate,
            });
            Kind::Atoms(atoms.collect(), span, (!rest.is_empty()).then(|| law(rest)))
        } else if let (None, Some(first)) =
            (exponent.span, exponent.terms.iter().find_map(Term::span))
        {
            let (mut steps, mut rest) = split(&|term| term.span().is_some());
            let span = Exponent::new(0.0, steps.clone()).span.unwrap_or_else(|| {
                (steps, rest) = split(&|term| term.span() == Some(first));
                first
            });
            Kind::Lattice(law(steps), span, law(rest))
        } else {
            Kind::Other
        };
        Self { exponent, kind }
    }

    pub fn tail(&self, query: &Query, scratch: &mut Scratch) -> Estimate {
        if query.a <= 0.0 || self.exponent.terms.is_empty() {
            return query.certain(query.a <= 0.0);
        }
        if !scratch.spend(20) {
            return Estimate::UNKNOWN;
        }
        if let Some(span) = self.exponent.span.filter(|&span| query.threshold() <= span) {
            let jumps = query.t * self.exponent.real(1e3 / span);
            let value = if query.side == Side::Above {
                -libm::expm1(-jumps)
            } else {
                libm::exp(-jumps)
            };
            return Estimate::new(value, 1e-14 * value);
        }
        let mut best = Estimate::UNKNOWN;
        if let Kind::Complete(decay) = self.kind
            && best.improve(talbot::tail(&self.exponent, decay, query, scratch), query)
        {
            return best;
        }
        let first = if self.has_steps() {
            Effort::Brief
        } else {
            Effort::Quick
        };
        let _answered = best.improve(self.mixed(query, Effort::Brief, scratch), query)
            || self.inverted(query, first, &mut best, scratch)
            || best.improve(self.mixed(query, Effort::Quick, scratch), query)
            || self.inverted(query, Effort::Thorough, &mut best, scratch)
            || best.improve(self.mixed(query, Effort::Thorough, scratch), query);
        best
    }

    fn has_steps(&self) -> bool {
        matches!(self.kind, Kind::Atoms(..) | Kind::Lattice(..))
    }

    /// Sums over the values of the discrete part, if there is one and they are few enough.
    fn mixed(&self, query: &Query, effort: Effort, scratch: &mut Scratch) -> Estimate {
        let cap = |caps: [usize; 3]| caps[effort as usize];
        let estimate = match &self.kind {
            Kind::Atoms(atoms, span, rest) => {
                let work = cap([2_000, 120_000, 1_000_000]);
                // On a coarse lattice, combinations of many atoms mostly coincide, and listing them is wasteful.
                let coarse =
                    span.is_some_and(|span| atoms.iter().all(|atom| atom.size < 5e4 * span));
                let listable = effort != Effort::Quick || !coarse;
                match rest {
                    None => span
                        .and_then(|span| panjer::tail(atoms, span, query, work, scratch))
                        .or_else(|| listable.then(|| atoms::tail(atoms, query, work, scratch))?),
                    Some(rest) => {
                        let points = cap([32, 10_000, 300_000]);
                        span.and_then(|span| panjer::list(atoms, span, query, work, scratch))
                            .or_else(|| {
                                listable
                                    .then(|| atoms::list(atoms, query, points, true, scratch))?
                            })
                            .filter(|outcomes| outcomes.points.len() <= points)
                            .map(|outcomes| mixture::over_list(&outcomes, rest, query, scratch))
                    }
                }
            }
            Kind::Lattice(steps, span, rest)
                if effort != Effort::Brief || query.a < 12.0 * span =>
            {
                Some(mixture::over_lattice(
                    steps,
                    *span,
                    cap([12, 400, 8_000]) as u64,
                    rest,
                    query,
                    scratch,
                ))
            }
            _ => None,
        };
        estimate.unwrap_or(Estimate::UNKNOWN)
    }

    /// Inverts the whole transform, and says whether `best` now answers the query.
    fn inverted(
        &self,
        query: &Query,
        effort: Effort,
        best: &mut Estimate,
        scratch: &mut Scratch,
    ) -> bool {
        let (t, main) = (query.t, &self.exponent);
        let invert = |shape, query: &Query, scratch: &mut Scratch| {
            let factor = None;
            line::invert(
                &Integrand {
                    t,
                    shape,
                    main,
                    factor,
                },
                query,
                effort,
                scratch,
            )
        };
        if query.side == Side::Below {
            return best.improve(invert(Shape::Below, query, scratch), query);
        }
        // With the bulk of X near a, the lower tail is the easier, and serves if few digits cancel.
        let lower = Query {
            relative: 0.0,
            ..*query
        };
        let crowded = query.absolute > 1e-11 && t * main.real(1.0 / query.a) > 0.5;
        if crowded {
            let answered = best.improve(invert(Shape::Below, &lower, scratch).complement(), query);
            // Steps that defeat one tail defeat the other.
            if answered || (self.has_steps() && best.error > 1e-9) {
                return answered;
            }
        }
        best.improve(invert(Shape::Above, query, scratch), query)
            || (!self.has_steps()
                || main.span.is_none()
                    && best.error < 1e-4 * best.value
                    && effort == Effort::Thorough)
                && (best.improve(rare::by_orders(main, query, effort, scratch), query)
                    || best.improve(rare::by_parts(main, query, effort, scratch), query))
    }
}
