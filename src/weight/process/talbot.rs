//! The fast case: a complete Bernstein function at a small t, inverted on a fixed contour that
//! wraps the negative axis.
//!
//! The contour is the cotangent curve of Weideman, *Optimizing Talbot's contours for the inversion
//! of the Laplace transform* (2006). Its error falls like 3.89^−N, and symmetry halves the N nodes.

use std::f64::consts::PI;

use once_cell::race::OnceBox;

use super::complex::{self, C};
use super::estimate::{Estimate, Query, Side};
use super::exponent::Exponent;
use super::scratch::Scratch;

const NODES: usize = 13;

/// The most that t·G may vary along the contour. Beyond it, e^(−tG) is large near the cut.
const MAX_VARIATION: f64 = 6.0;

/// The nodes ζ = a·z in the upper half plane, and their weights, which include e^ζ.
fn contour() -> &'static [(C, C); NODES] {
    static CONTOUR: OnceBox<[(C, C); NODES]> = OnceBox::new();
    CONTOUR.get_or_init(|| {
        Box::new(std::array::from_fn(|k| {
            let theta = (k as f64 + 0.5) * PI / NODES as f64;
            let (sin, cos) = libm::sincos(0.6407 * theta);
            let node = C::new(0.5017 * theta * cos / sin - 0.6122, 0.2645 * theta);
            let tangent = C::new(0.5017 * (cos / sin - 0.6407 * theta / (sin * sin)), 0.2645);
            let node = node * (2 * NODES) as f64;
            (node, complex::exp(node) * tangent * 2.0)
        }))
    })
}

/// Answers a query about an exponent whose cut starts at −`decay`.
pub fn tail(exponent: &Exponent, decay: f64, query: &Query, scratch: &mut Scratch) -> Estimate {
    let &Query { t, a, side, .. } = query;
    let contour = contour();
    // The upper tail has no pole at 0, so the contour can move to the cut and keep small values.
    let shift = if side == Side::Above {
        (decay * a).min(600.0)
    } else {
        0.0
    };
    let values = scratch.values(exponent, [a, -shift], NODES, |k| (contour[k].0 - shift) / a);
    let variation = values
        .iter()
        .map(|g| t * complex::size(g - values[0]))
        .fold(0.0, f64::max);
    if variation > MAX_VARIATION {
        return Estimate::UNKNOWN;
    }
    let (mut sum, mut largest) = (0.0, 0.0_f64);
    for (&(node, weight), g) in contour.iter().zip(values) {
        let numerator = match side {
            Side::Above => complex::saturate(g * t),
            Side::Below => complex::exp(g * -t),
        };
        let transform = numerator * (node - shift).inv();
        sum += (transform * weight).im;
        largest = largest.max(complex::size(transform));
    }
    let damping = libm::exp(-shift);
    let error = 2e-13 * largest * (1.0 + shift + t * complex::size(values[0])) * (1.0 + variation);
    Estimate::new(sum * damping, error * damping + f64::MIN_POSITIVE)
}
