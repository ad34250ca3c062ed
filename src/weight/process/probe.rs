//! The points at which a process must prove its accuracy before it is used.

use super::delays;
use super::exponent::{Exponent, Leaf};

/// The b of ordinary winners.
pub const ORDINARY: f64 = 1e-3;

/// The values of b, from the farthest tail, which is the likeliest to fail.
pub const CHANCES: [f64; 5] = [1e-30, ORDINARY, 0.3, 1.0 - 1e-15, 1e-12];

/// Multiples of a typical jump: within one jump, within a few, where the ripple of a lattice is too
/// fine to list yet too coarse to ignore, and beyond.
const MULTIPLES: [f64; 12] = [
    0.37, 1.003, 2.9, 11.3, 47.1, 211.7, 1.3e3, 1.1e4, 1.7e5, 2.3e6, 4.1e7, 1.9e10,
];

/// Sizes that do not depend on the process, out to the ends of the range of floats.
const FIXED: [f64; 8] = [1e-12, 1e-3, 1e-60, 1e20, 1e-300, 1e100, 5e-324, 1e307];

/// The lengths at which the law of a jump changes its character.
fn lengths(exponent: &Exponent, found: &mut Vec<f64>) {
    for term in &exponent.terms {
        match &term.leaf {
            Leaf::Power(_) => {}
            Leaf::Density(measure, _) => {
                found.push(term.scale);
                found.extend(measure.peaks.iter().map(|peak| peak * term.scale));
            }
            _ => found.push(term.scale),
        }
        if let Some(inner) = &term.inner {
            lengths(inner, found);
        }
    }
}

/// The values of a, with the likeliest to fail early.
pub fn sizes(exponent: &Exponent) -> Vec<f64> {
    let mut found = delays::basic([exponent]);
    lengths(exponent, &mut found);
    let least = found.iter().copied().reduce(f64::min).unwrap_or(1.0);
    let most = found.iter().copied().reduce(f64::max).unwrap_or(1.0);
    let shorter = MULTIPLES
        .map(|k| k * least)
        .into_iter()
        .filter(move |&a| a < 0.2 * most);
    let sizes = MULTIPLES
        .map(|k| k * most)
        .into_iter()
        .chain(shorter)
        .chain(FIXED);
    sizes.filter(|a| a.is_finite()).collect()
}
