//! The fast case: a complete Bernstein function at a moderate t, inverted on a fixed contour that
//! wraps the negative axis.
//!
//! The contour is the optimised cotangent curve of Talbot and Weideman. With N nodes its error falls
//! like 3.89^−N, and symmetry halves the work.

use std::f64::consts::PI;

use once_cell::race::OnceBox;

use super::complex::{self, C};
use super::estimate::{Estimate, Query, Side};
use super::exponent::Exponent;
use super::scratch::Scratch;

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

/// Answers a query about an exponent whose cut starts at −`decay`.
pub fn tail(exponent: &Exponent, decay: f64, query: &Query, scratch: &mut Scratch) -> Estimate {
    let Some(first) = sum(0, exponent, decay, query, scratch) else {
        return Estimate::UNKNOWN;
    };
    if first.variation <= TAME {
        return Estimate::new(first.value, first.error);
    }
    sum(1, exponent, decay, query, scratch).map_or(Estimate::UNKNOWN, |second| {
        Estimate::new(
            second.value,
            second.rounding + (second.value - first.value).abs(),
        )
    })
}

struct Sum {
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
    query: &Query,
    scratch: &mut Scratch,
) -> Option<Sum> {
    let (t, side, contour) = (query.t, query.side, contour(which));
    // With drift, a moves a little at each step of the search, and the contour need not follow.
    let a = scratch.anchor(query.a);
    let lag = (a - query.a) / a;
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
        let transform = numerator * zeta.conj() * (1.0 / zeta.norm_sqr());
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
    Some(Sum {
        value: value * damping,
        variation,
        error: 2e-13 * largest * digits * (1.0 + variation) * damping + f64::MIN_POSITIVE,
        rounding: (4e-15 * total * (digits + variation) + 2.0 * last) * damping + f64::MIN_POSITIVE,
    })
}
