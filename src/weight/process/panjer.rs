//! The law of a sum of atoms on a lattice, by Panjer's recursion n·pₙ = t·Σ rate·m·pₙ₋ₘ over the
//! atoms of size m. The work grows with a but hardly with the number of atoms, and nothing cancels.

use super::atoms::{Atom, LOSS, Listing, Sums};
use super::query::{Approx, Side, TailQuery};
use super::scratch::Scratch;

/// The probabilities are kept under this multiple of a common factor, which may underflow.
const CEILING: f64 = 1e100;

/// The work of one step, in elementary functions.
fn step_work(atoms: &[Atom]) -> f64 {
    (atoms.len() + 6) as f64 / 25.0
}

/// The work of walking the lattice as far as a.
pub fn work(atoms: &[Atom], span: f64, query: &TailQuery) -> f64 {
    query.a / span * step_work(atoms)
}

/// Lists the sums at the time of a query. None if that takes more than `cap` work.
pub fn list(
    atoms: &[Atom],
    span: f64,
    query: &TailQuery,
    cap: usize,
    scratch: &mut Scratch,
) -> Option<Sums> {
    let least = LOSS * query.absolute * span / (query.a + span) / 2.0;
    let mut points = Vec::new();
    let keep = |n: usize, probability: f64| {
        if probability > least {
            points.push((n as f64 * span, probability));
        }
    };
    let (_, reached) = recur(atoms, span, query, cap, keep, scratch)?;
    Some(Sums::of(Listing::new(points, reached), query))
}

/// Answers a query about atoms alone.
pub fn tail(
    atoms: &[Atom],
    span: f64,
    query: &TailQuery,
    cap: usize,
    scratch: &mut Scratch,
) -> Option<Approx> {
    let (below, above) = recur(atoms, span, query, cap, |_, _| {}, scratch)?;
    let value = if query.side == Side::Above {
        above
    } else {
        below
    };
    Some(Approx::new(value, LOSS * query.absolute + 1e-9 * value))
}

/// Visits each multiple of the span under a, and gives P(X < a) and, if wanted, P(X ≥ a).
fn recur(
    atoms: &[Atom],
    span: f64,
    query: &TailQuery,
    cap: usize,
    mut visit: impl FnMut(usize, f64),
    scratch: &mut Scratch,
) -> Option<(f64, f64)> {
    let count = (query.threshold() / span).ceil();
    let max_steps = (cap as f64 / step_work(atoms)) as usize;
    if count > max_steps as f64 || query.absolute < 1e-190 {
        return None;
    }
    // One jump of a or more ends the matter, like killing.
    let (mut steps, mut rate, mut killing) = (Vec::new(), 0.0, 0.0);
    for atom in atoms {
        let (multiple, jumps) = ((atom.size / span).round(), query.t * atom.rate);
        if multiple < count {
            steps.push((multiple as usize, jumps * multiple));
            rate += jumps;
        } else {
            killing += jumps;
        }
    }
    let (count, mean) = (count as usize, steps.iter().map(|step| step.1).sum::<f64>());
    let window = steps.iter().map(|step| step.0).max().unwrap_or(1);
    let mask = (window + 1).next_power_of_two() - 1;
    let mut recent = vec![0.0; mask + 1];
    let mut ln_factor = -rate - killing;
    let mut factor = libm::exp(ln_factor);
    recent[0] = 1.0;
    visit(0, factor);
    let (mut below, mut above, mut highest) = (factor, -libm::expm1(-killing), 0.0_f64);
    for n in 1..2 * max_steps {
        let done = if n == count && (query.side == Side::Below || below + above < 0.5) {
            above = 1.0 - below;
            true
        } else if n > count && (n - count).is_multiple_of(window) {
            // No term exceeds mean/n times the greatest in the window before it.
            let rest = window as f64 * std::mem::take(&mut highest) * mean;
            rest <= 0.5 * LOSS * query.absolute * (n as f64 - mean)
        } else {
            false
        };
        if done {
            scratch.spend((n as f64 * step_work(atoms)) as u64);
            return Some((below, above));
        }
        let sum: f64 = steps
            .iter()
            .map(|&(m, weight)| weight * recent[n.wrapping_sub(m) & mask])
            .sum();
        let scaled = if sum > 1e-290 { sum / n as f64 } else { 0.0 };
        recent[n & mask] = scaled;
        let probability = scaled * factor;
        if n < count {
            below += probability;
            visit(n, probability);
        } else {
            above += probability;
            highest = highest.max(probability);
        }
        if scaled > CEILING {
            recent.iter_mut().for_each(|term| *term /= scaled);
            ln_factor += libm::log(scaled);
            factor = libm::exp(ln_factor);
            if !scratch.spend(mask as u64 / 25) {
                return None;
            }
        }
    }
    scratch.spend(2 * cap as u64);
    None
}
