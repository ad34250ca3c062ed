//! The fast case: a complete Bernstein function at a moderate t, inverted on a fixed contour that
//! wraps the negative axis.
//!
//! The contour is the cotangent curve of Talbot, with the four constants that Weideman optimised.
//! With N nodes its error falls
//! like 3.89^−N, and symmetry halves the work.

use std::f64::consts::PI;

use once_cell::race::OnceBox;

use super::exponent::{Exponent, Leaf, Term};
use super::integrand::{kernel, midway};
use super::query::{Approx, Side, TailQuery};
use super::scratch::Scratch;
use crate::weight::special::complex::{self, C};

/// The nodes in the upper half plane of the usual contour, and of the one that checks it.
const NODES: [usize; 2] = [13, 17];

/// While t·G varies by less than this along the contour, e^(−tG) is nowhere much larger inside it
/// than on it, and the error is known beforehand.
const TAME: f64 = 6.0;

/// Beyond this variation the contour is too far from the path of steepest descent.
const WILD: f64 = 60.0;

/// The nodes ζ = a·z, and their weights, which include e^ζ.
fn contour(which: usize) -> &'static [(C, C)] {
    static CONTOURS: [OnceBox<Vec<(C, C)>>; 2] = [OnceBox::new(), OnceBox::new()];
    let count = NODES[which] as f64;
    let node = |k: usize| {
        let theta = (k as f64 + 0.5) * PI / count;
        let (sin, cos) = libm::sincos(0.6407 * theta);
        let node = C::new(0.5017 * theta * cos / sin - 0.6122, 0.2645 * theta) * (2.0 * count);
        let tangent = C::new(0.5017 * (cos / sin - 0.6407 * theta / (sin * sin)), 0.2645);
        (node, complex::exp(node) * tangent * 2.0)
    };
    CONTOURS[which].get_or_init(|| Box::new((0..NODES[which]).map(node).collect()))
}

/// On a lattice the transform repeats along the imaginary axis. From this many spans on, the contour
/// lies well within one period.
const MIN_SPANS: f64 = 16.0;

/// Whether the exponent is a complete Bernstein function of z, or of a single atom.
pub fn applies(exponent: &Exponent) -> bool {
    fn of_atom(term: &Term, size: f64) -> bool {
        let outer = matches!(term.leaf, Leaf::Log | Leaf::Power(_) | Leaf::Tempered(_));
        match &term.inner {
            Some(inner) => outer && inner.terms.iter().all(|term| of_atom(term, size)),
            None => term.is_atom() && term.scale == size,
        }
    }
    let is_composed = exponent.terms.iter().any(|term| !term.is_atom());
    let of_one_atom = |span| is_composed && exponent.terms.iter().all(|term| of_atom(term, span));
    exponent.complete || exponent.span.is_some_and(of_one_atom)
}

/// Whether the contour is likely to give the tail at t and a, judging by the real axis.
pub fn is_tame(exponent: &Exponent, t: f64, a: f64) -> bool {
    let [least, most] = [4.0, 40.0].map(|size| exponent.real(size / a));
    t * (most - least) < TAME
}

/// Answers a query about an exponent whose cut starts at −`decay`.
pub fn tail(exponent: &Exponent, decay: f64, query: &TailQuery, scratch: &mut Scratch) -> Approx {
    let Some(first) = sum(0, exponent, decay, query, scratch) else {
        return Approx::UNKNOWN;
    };
    if first.variation <= TAME {
        return Approx::new(first.value, first.error);
    }
    sum(1, exponent, decay, query, scratch).map_or(Approx::UNKNOWN, |second| {
        Approx::new(
            second.value,
            second.rounding + (second.value - first.value).abs(),
        )
    })
}

struct ContourSum {
    value: f64,
    variation: f64,
    /// The whole error, if the variation is tame.
    error: f64,
    /// The error from rounding and from ending the contour.
    rounding: f64,
}

fn sum(
    which: usize,
    exponent: &Exponent,
    decay: f64,
    query: &TailQuery,
    scratch: &mut Scratch,
) -> Option<ContourSum> {
    let (t, side, contour) = (query.t, query.side, contour(which));
    // With drift, a moves a little at each step of the search, and the contour need not follow.
    let (point, span) = midway(query, exponent.span);
    let a = scratch.anchor(point);
    let lag = (a - point) / a;
    if span * MIN_SPANS > a {
        return None;
    }
    // The upper tail has no pole at 0, so the contour can move to the cut and keep small values.
    let shift = if side == Side::Above {
        (decay * a).min(600.0)
    } else {
        0.0
    };
    let key = [a, -shift - which as f64 * 1e3];
    let values = scratch.values(exponent, key, contour.len(), |k| (contour[k].0 - shift) / a);
    let variation = values
        .iter()
        .map(|g| t * complex::size(g - values[0]))
        .fold(0.0, f64::max);
    if variation > WILD {
        return None;
    }
    let (mut value, mut largest, mut total, mut last) = (0.0, 0.0_f64, 0.0, 0.0);
    for (&(node, weight), g) in contour.iter().zip(values) {
        let numerator = match side {
            Side::Above => complex::saturate(g * t),
            Side::Below => complex::exp(g * -t),
        };
        let zeta = node - shift;
        let transform = numerator * kernel(zeta, span / a);
        let mut term = transform * weight;
        if lag != 0.0 {
            term *= 1.0 - complex::saturate(node * lag);
        }
        value += term.im;
        largest = largest.max(complex::size(transform));
        last = complex::size(term);
        total += last;
    }
    let damping = libm::exp(-shift * (1.0 - lag));
    let digits = 1.0 + shift + t * complex::size(values[0]);
    Some(ContourSum {
        value: value * damping,
        variation,
        error: 2e-13 * largest * digits * (1.0 + variation) * damping + f64::MIN_POSITIVE,
        rounding: (4e-15 * total * (digits + variation) + 2.0 * last) * damping + f64::MIN_POSITIVE,
    })
}
