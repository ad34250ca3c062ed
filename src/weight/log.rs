//! G(z) = log(1 + z/scale), the exponent of the gamma process.
//!
//! The level is the shape t with Q(t, a·scale) = b. It takes two to six values of Q, or none for a
//! large argument, where the Cornish-Fisher expansion is exact to rounding.

use libm::{exp, log, log1p, sqrt};

use super::special::shape::{PIECE, small_shape, small_shapes};
use super::special::{gamma, hazard, normal, root};
use crate::base::logarithm::{ln, ln_1p};
use crate::base::tuning::Backend;

/// factor·G(z).
pub fn value(scale: f64, factor: f64, z: f64) -> f64 {
    let x = z / scale;
    if x == f64::INFINITY {
        factor * (log(z) - log(scale))
    } else if x < f64::MIN_POSITIVE {
        exp(log(z) - log(scale) + log(factor))
    } else {
        factor * log1p(x)
    }
}

/// The level of factor·G.
pub fn level(scale: f64, factor: f64, a: f64, b: f64) -> f64 {
    let x = a * scale;
    if a == 0.0 {
        0.0
    } else if x == f64::INFINITY {
        // The process is a straight line at this distance.
        exp(log(a) + log(scale) - log(factor))
    } else if x < f64::MIN_POSITIVE {
        shape(x, log(a) + log(scale), b) / factor
    } else {
        shape(x, log(x), b) / factor
    }
}

/// Sets those of the `levels` of `points` that vector loops can give. They must all start as NaN.
pub fn levels(scale: f64, factor: f64, points: &[(f64, f64)], levels: &mut [f64]) {
    let [mut xs, mut ln_xs, mut hs] = [[0.0; PIECE]; 3];
    for (points, levels) in points.chunks(PIECE).zip(levels.chunks_mut(PIECE)) {
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (((x, ln_x), h), &(a, b)) in
                    xs.iter_mut().zip(&mut ln_xs).zip(&mut hs).zip(points)
                {
                    let is_ordinary = (a * scale >= f64::MIN_POSITIVE) & (b > 0.0) & (b < 1.0);
                    *x = if is_ordinary { a * scale } else { f64::NAN };
                    (*ln_x, *h) = (ln(*x), -ln_1p(-b));
                }
            },
        );
        small_shapes([&xs[..points.len()], &ln_xs, &hs], levels);
        levels.iter_mut().for_each(|level| *level /= factor);
    }
}

/// The t with Q(t, x) = b.
fn shape(x: f64, ln_x: f64, b: f64) -> f64 {
    let h = hazard(b);
    if let Some(t) = small_shape(x, ln_x, h) {
        return t;
    }
    let ln_h = log(h);
    // With g = G(1/x), Markov's inequality puts t between (1 − 1/e)·b/g and (1 + h)/g.
    let g = if x < 1e-17 { -ln_x } else { log1p(1.0 / x) };
    let (guess, slope) = if x > 2.0 + 1.2 * ln_h.abs() {
        let z = normal::quantile(b);
        let (z2, deviation) = (z * z, sqrt(x));
        let t = x
            + (z * deviation + (z2 + 2.0) / 6.0 - z * (z2 + 2.0) / (72.0 * deviation)
                + (z2 * (3.0 * z2 + 7.0) - 16.0) / (810.0 * x));
        if x > 1e4 * (1.0 + z2) {
            return t;
        }
        (log(t), sqrt(t) * (1.2 - z).max(0.3))
    } else {
        // For a small t, h ≈ t·E₁(x)·(1 + x)^t, and E₁(x) is a little under g·e^(−x).
        let ln_linear = ln_h + x - log(g);
        if ln_linear < -650.0 {
            // t is proportional to b here, and too near underflow to be solved for.
            return shape(x, ln_x, b * 1e100) / 1e100;
        } else if ln_linear < -3.0 {
            (ln_linear, 1.0)
        } else {
            let growth = log1p(x).max(1e-3);
            let t = log1p(exp(ln_linear) * growth) / growth;
            (log(t), 1.0 + t * growth)
        }
    };
    let bracket = (ln_h - log(2.0 * g * (1.0 + h)), log((1.0 + h) / g));
    let residual = |ln_t| gamma::upper(exp(ln_t), x, ln_x).ln_hazard() - ln_h;
    exp(root::solve(residual, bracket, guess, slope))
}
