//! Two ways to keep the digits of an upper tail that no single tilt brings out, because it is tiny
//! beside what the same transform holds on one side of a or the other.

use std::sync::Arc;

use super::condition::NewLaw;
use super::exponent::{Exponent, Leaf, Term};
use super::integrand::{Integrand, Shape};
use super::invert::invert;
use super::query::{Approx, Effort, TailQuery};
use super::scratch::Scratch;

/// Expands in powers of t, and inverts the first few on lines of their own. The power tⁿ involves
/// n jumps, so with bounded jumps the lowest powers are exactly zero and are left out.
pub fn by_orders(
    exponent: &Exponent,
    query: &TailQuery,
    effort: Effort,
    scratch: &mut Scratch,
) -> Approx {
    let vanishing = (query.a / exponent.longest_jump() * (1.0 + 1e-14)).floor();
    let mut best = Approx::UNKNOWN;
    if query.t * exponent.real(1.0 / query.a.min(exponent.longest_jump())) > 0.5 || vanishing > 60.0
    {
        return best;
    }
    let invert = |main: &Exponent, shape, share: f64, scratch: &mut Scratch| {
        invert(
            &Integrand::new(query.t, shape, main),
            &query.share(share),
            effort,
            scratch,
        )
    };
    // The first order is the rate of jumps of at least a, which each term gives by itself.
    let first_order = |term: &Term, scratch: &mut Scratch| {
        let mass = match &term.leaf {
            _ if term.longest_jump() <= query.a => Some(0.0),
            Leaf::Density(measure, part) if term.inner.is_none() && *part == measure.whole() => {
                measure.mass_above(query.a / term.scale, term.rate)
            }
            _ => None,
        };
        match mass.map(|mass| query.t * mass) {
            Some(value) => Approx::new(value, 1e-12 * value),
            None => {
                let share = 0.2 / exponent.terms.len() as f64;
                invert(
                    &Exponent::new(0.0, vec![term.clone()]),
                    Shape::Order(1),
                    share,
                    scratch,
                )
            }
        }
    };
    let vanishing = vanishing as u32;
    let mut sum = Approx::new(0.0, 0.0);
    for order in vanishing.max(1)..vanishing + 6 {
        if order == 1 {
            sum = exponent
                .terms
                .iter()
                .fold(sum, |sum, term| sum.plus(first_order(term, scratch)));
        } else if order > vanishing {
            sum = sum.plus(invert(exponent, Shape::Order(order), 0.15, scratch));
        }
        let rest = invert(exponent, Shape::Beyond(order), 0.4, scratch);
        if best.improve(sum.plus(rest), query) || sum.error > 0.5 * best.error {
            break;
        }
    }
    best
}

/// Splits X into a light part L and a heavy part H. P(L ≥ a) can then be tilted far, and
/// P(L < a ≤ L + H) has a transform that is small in proportion to H.
pub fn by_parts(
    exponent: &Exponent,
    law: NewLaw,
    query: &TailQuery,
    effort: Effort,
    scratch: &mut Scratch,
) -> Approx {
    // A density is cut somewhat short of the jump that would carry the bulk of L to a.
    let mut gap = query.a;
    let mut parts = split(exponent, gap);
    for _ in 0..2 {
        gap = query.a - query.t * parts.0.slope(0.0, 1e-9 / query.a);
        if gap > 0.0 {
            parts = split(exponent, gap);
        }
    }
    let (light, heavy) = parts;
    if light.terms.is_empty() || heavy.terms.is_empty() || !scratch.spend(100 * exponent.cost) {
        return Approx::UNKNOWN;
    }
    let integrand = Integrand {
        t: query.t,
        shape: Shape::Above,
        main: &heavy,
        factor: Some(&light),
    };
    let crossing = invert(&integrand, &query.share(0.5), effort, scratch);
    let absolute = query.tolerance((crossing.value - crossing.error).max(0.0));
    if crossing.error > 1e3 * absolute {
        return Approx::UNKNOWN;
    }
    crossing.plus(law(light.terms).tail(&TailQuery { absolute, ..*query }.share(0.4), scratch))
}

/// The heavy part is the jumps of densities that are longer than about `gap`, and of the other
/// terms those whose tails fall most slowly, unless they fall fast on the scale of `gap`.
fn split(exponent: &Exponent, gap: f64) -> (Exponent, Exponent) {
    let (mut light, mut heavy, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for term in &exponent.terms {
        match &term.leaf {
            Leaf::Density(measure, part) if term.inner.is_none() && *part == measure.whole() => {
                let cut = measure.panels_below(0.8 * gap / term.scale);
                for (side, part) in [(&mut light, 0..cut), (&mut heavy, cut..part.end)] {
                    if !part.is_empty() {
                        let leaf = Leaf::Density(Arc::clone(measure), part);
                        side.push(Term {
                            leaf,
                            ..term.clone()
                        });
                    }
                }
            }
            _ => others.push((term.decay(), term.clone())),
        }
    }
    let slowest = others
        .iter()
        .map(|other| other.0)
        .fold(f64::INFINITY, f64::min);
    let cut_only = !heavy.is_empty() && slowest * gap > 100.0;
    for (decay, term) in others {
        if decay <= slowest && term.longest_jump() > gap && !cut_only {
            heavy.push(term);
        } else {
            light.push(term);
        }
    }
    (Exponent::new(0.0, light), Exponent::new(0.0, heavy))
}
