//! The gamma quantiles behind confidence intervals.

use statrs::distribution::{ContinuousCDF, Gamma};

use crate::base::error::Result;
use crate::refuse;

/// The x at which the Gamma(shape, 1) distribution function reaches `p`.
///
/// A shape is about a number of draws, well inside the range where statrs is accurate.
pub fn gamma(shape: f64, p: f64) -> Result<f64> {
    match Gamma::new(shape, 1.0) {
        Ok(law) if (0.01..=1e8).contains(&shape) && (0.0..=1.0).contains(&p) => {
            Ok(law.inverse_cdf(p))
        }
        _ => refuse!("no gamma quantile for shape {shape} at {p}"),
    }
}

/// How far above its mean the Gamma(shape, 1) law has the quantile that the normal law has at `z`.
///
/// This is Wilson and Hilferty's cube-root approximation, for callers that cannot afford the search
/// in [`gamma`]. It is written as a difference, so that a huge shape loses no digits.
pub(super) fn gamma_offset(shape: f64, z: f64) -> f64 {
    let variance = 1.0 / (9.0 * shape);
    let root_offset = (z * variance.sqrt() - variance).max(-1.0);
    shape * root_offset * (3.0 + root_offset * (3.0 + root_offset))
}
