//! The level function ℓ(a, b) = inf{t : P(X_t ≥ a) ≥ b} of a combined subordinator.
//!
//! `normal` turns an expression into an `exponent`. `solve` searches for t, and sends `law` a `query`
//! for P(X_t ≥ a), which is answered with a bound on its error. `law` tries these methods in turn.
//! `scratch` counts their work, and `probe` lists the points at which a new process is checked.
//!
//! | method | for | entry | parts |
//! |---|---|---|---|
//! | Talbot's contour | smooth functions at small t: the fast case | `talbot` | |
//! | conditioning | steps: atoms, lattices, a composition with an atom outermost | `condition` | `atoms` and `panjer` list the discrete values, `mixture` sums over them |
//! | a Bromwich integral | anything, and above all large t | `invert` | `integrand`, `saddle` and `line` set it up; `edges` (with `delays`) and `ripple` restore the kinks and the periodic part that its filter removes |
//! | several such integrals | tiny tails | `rare` | |

mod atoms;
mod condition;
mod delays;
mod edges;
pub(super) mod exponent;
mod integrand;
mod invert;
mod law;
mod line;
mod mixture;
pub(super) mod normal;
mod panjer;
mod probe;
mod query;
mod rare;
mod ripple;
mod saddle;
mod scratch;
mod solve;
mod talbot;
#[cfg(test)]
mod tests;

use once_cell::race::OnceBox;

use exponent::{Exponent, Leaf, Term};
use scratch::Scratch;
pub use solve::ACCURACY;
use solve::Solver;

use super::spec::Spec;
use crate::base::error::{Error, Result};
use crate::refuse;

/// The limit on the work of one level, in elementary functions. It takes under a second, so
/// Ctrl-C need only be looked for between levels.
const MAX_WORK: u64 = 16_000_000;

/// The limit on the work of all the probes of ordinary winners. Lowering it would refuse functions
/// that programs already use.
const CHECK_WORK: u64 = 24_000_000;

/// The probes leave gaps, so a level that fails is tried again with limits this many times as high.
const PATIENCE: usize = 4;

/// An a beyond this factor from 1 is brought nearer by [`ZOOM`], so that 1/a has room to move.
const EXTREME: f64 = 1e200;
const ZOOM: f64 = f64::from_bits((1023 + 256) << 52);

/// The subordinator of a sum, composition or Lévy-Khintchine triple.
#[derive(Debug)]
pub struct Process {
    solver: Solver,
    /// The solvers for tiny and for huge a.
    zoomed: [OnceBox<Solver>; 2],
}

impl Process {
    pub fn new(spec: &Spec) -> Result<Self> {
        let (kill, exponent) = normal::normalise(spec)?;
        if kill == 0.0 && exponent.drift == 0.0 && exponent.terms.is_empty() {
            refuse!("the constants of this weight function multiply to zero");
        }
        Ok(Self {
            solver: Solver::new(kill, exponent),
            zoomed: Default::default(),
        })
    }

    /// Computes levels across the range of a and b. It refuses if no method reaches [`ACCURACY`] for
    /// one, or if those of ordinary winners take too much work. The others are too rare for that to
    /// matter, and are probed only while it is cheap.
    pub fn check(&self) -> Result<()> {
        let sizes = probe::sizes(self.solver.exponent());
        let mut spent = 0;
        for b in probe::CHANCES {
            let is_ordinary = b == probe::ORDINARY;
            let mut left = if is_ordinary {
                CHECK_WORK
            } else {
                (MAX_WORK / 3).saturating_sub(spent)
            };
            for &a in &sizes {
                let mut scratch = Scratch::new(left);
                let level = self.solve(a, b, ACCURACY, &mut scratch);
                (spent, left) = (
                    spent + scratch.work().min(left),
                    left.saturating_sub(scratch.work()),
                );
                if is_ordinary || left > 0 {
                    level?;
                }
            }
        }
        Ok(())
    }

    /// The level, for a ≥ 0 and 0 ≤ b ≤ 1. It is 0 or infinite where a float cannot hold it.
    pub fn level(&self, a: f64, b: f64) -> Result<f64> {
        self.level_within(a, b, ACCURACY)
    }

    /// The level to a relative `accuracy`, which is much quicker to find where that is coarse.
    pub fn level_within(&self, a: f64, b: f64, accuracy: f64) -> Result<f64> {
        if !(a >= 0.0 && (0.0..=1.0).contains(&b)) {
            refuse!("a level needs a >= 0 and 0 <= b <= 1, not a = {a:e} and b = {b:e}");
        }
        if a == 0.0 || b == 0.0 {
            Ok(0.0)
        } else if a == f64::INFINITY || b == 1.0 {
            Ok(self.solver.without_jumps(a, b))
        } else {
            self.solve(a, b, accuracy, &mut Scratch::new(MAX_WORK))
                .or_else(|error| {
                    if accuracy > ACCURACY {
                        return Err(error);
                    }
                    let mut scratch = Scratch::new(PATIENCE as u64 * MAX_WORK);
                    scratch.patience = PATIENCE;
                    self.solve(a, b, accuracy, &mut scratch)
                })
        }
    }

    fn solve(&self, a: f64, b: f64, accuracy: f64, scratch: &mut Scratch) -> Result<f64> {
        let (solver, zoom) = if (1.0 / EXTREME..EXTREME).contains(&a) {
            (&self.solver, 1.0)
        } else {
            let zoom = if a < 1.0 { ZOOM } else { 1.0 / ZOOM };
            let cell = &self.zoomed[usize::from(a > 1.0)];
            (
                cell.get_or_init(|| Box::new(self.solver.zoomed(zoom))),
                zoom,
            )
        };
        let level = solver.level(a * zoom, b, accuracy, scratch);
        level
            .map(|level| level / zoom)
            .ok_or_else(|| refusal(self.solver.exponent(), a, b, scratch))
    }
}

fn refusal(exponent: &Exponent, a: f64, b: f64, scratch: &mut Scratch) -> Error {
    let reason = if scratch.spend(0) {
        "no method bounds its error tightly enough"
    } else {
        "it takes too much work"
    };
    let has_steps = |term: &Term| term.contains(&|leaf| matches!(leaf, Leaf::Atom));
    let any = |test: &dyn Fn(&Term) -> bool| exponent.terms.iter().any(test);
    let advice = if any(&|term| term.inner.is_some() && has_steps(term)) {
        "A SoftCap or a Levy jump inside a composition gives steps that are too fine; put \
         Log(scale=T) in the place of each SoftCap(cap=T) there"
    } else if any(&|term| term.contains(&|leaf| matches!(leaf, Leaf::Density(..)))) {
        "The usual cause is a density with many breaks, or with a very narrow peak; smooth it"
    } else if exponent.terms.iter().filter(|term| term.is_atom()).count() > 1 {
        "Its caps or jump sizes have no common unit; round them to two digits"
    } else {
        "Use a sum of up to three basic functions with scales and caps from 1 to 1e6"
    };
    Error::Value(format!(
        "the levels of this weight function cannot be computed to a relative accuracy of \
         {ACCURACY:e}: at a = {a:e}, b = {b:e} {reason}. {advice}"
    ))
}
