//! The level function ℓ(a, b) = inf{t : P(X_t ≥ a) ≥ b} of a combined subordinator.
//!
//! `normal` turns an expression into an `exponent`. `solve` searches for t, and asks `law` for
//! P(X_t ≥ a) with a bound on its error. `law` chooses among the methods:
//!
//! | module | for |
//! |---|---|
//! | `talbot` | smooth functions at small t: the fast case |
//! | `atoms`, `panjer`, `mixture` | atoms and lattices, summed over their values |
//! | `line`, `saddle` | anything, by a Bromwich integral near the saddle point |
//! | `edges`, `delays`, `ripple` | the kinks and the periodic part that `line` smooths away |
//! | `rare` | tiny tails that need more than one line |

mod atoms;
pub(super) mod complex;
mod delays;
mod density;
mod edges;
mod estimate;
pub(super) mod exponent;
mod integrand;
mod law;
mod line;
mod mixture;
pub(super) mod normal;
mod panjer;
mod probe;
mod rare;
mod ripple;
mod saddle;
mod scratch;
mod solve;
mod talbot;
#[cfg(test)]
mod tests;

use once_cell::race::OnceBox;

pub use density::Density;
use scratch::Scratch;
use solve::Solver;

use super::spec::Spec;
use crate::error::{Error, Result};
use crate::refuse;

/// The relative accuracy of every level that [`Process::level`] returns.
pub const ACCURACY: f64 = 1e-7;

/// Limits on work, in elementary functions: for all the probes of a check, and for a level in use,
/// which leaves room for points harder than any probe.
const CHECK_WORK: u64 = 16_000_000;
const LEVEL_WORK: u64 = 60_000_000;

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

    /// Computes levels across the range of a and b, and refuses if any misses [`ACCURACY`] or if
    /// together they take too much work.
    pub fn check(&self) -> Result<()> {
        let sizes = probe::sizes(self.solver.exponent());
        let mut spent = 0;
        for b in probe::ESSENTIAL.into_iter().chain(probe::FURTHER) {
            let essential = probe::ESSENTIAL.contains(&b);
            for &a in &sizes {
                if !essential && spent > CHECK_WORK / 3 {
                    return Ok(());
                }
                let mut scratch = Scratch::new(CHECK_WORK.saturating_sub(spent));
                self.solve(a, b, &mut scratch)?;
                spent += scratch.work();
            }
        }
        Ok(())
    }

    /// The level, for a ≥ 0 and 0 ≤ b ≤ 1. It is 0 or infinite where a float cannot hold it.
    pub fn level(&self, a: f64, b: f64) -> Result<f64> {
        if !(a >= 0.0 && (0.0..=1.0).contains(&b)) {
            refuse!("a level needs a >= 0 and 0 <= b <= 1, not a = {a:e} and b = {b:e}");
        }
        if a == 0.0 || b == 0.0 {
            Ok(0.0)
        } else if a == f64::INFINITY || b == 1.0 {
            Ok(self.solver.without_jumps(a, b))
        } else {
            self.solve(a, b, &mut Scratch::new(LEVEL_WORK))
        }
    }

    fn solve(&self, a: f64, b: f64, scratch: &mut Scratch) -> Result<f64> {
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
        let level = solver.level(a * zoom, b, scratch);
        level
            .map(|level| level / zoom)
            .ok_or_else(|| refusal(a, b, scratch))
    }
}

fn refusal(a: f64, b: f64, scratch: &mut Scratch) -> Error {
    let reason = if scratch.spend(0) {
        "no method bounds its error tightly enough"
    } else {
        "it takes too much work"
    };
    Error::Value(format!(
        "the levels of this weight function cannot be computed to a relative accuracy of \
         {ACCURACY:e}: at a = {a:e}, b = {b:e} {reason}. The usual cause is fine structure in the \
         sizes of its jumps, such as many atoms with no common unit, or a density with many breaks; \
         round the sizes to a few digits, or smooth the density"
    ))
}
