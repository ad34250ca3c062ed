//! The gamma quantiles behind confidence intervals.

use statrs::distribution::{ContinuousCDF, Gamma};

use crate::error::Result;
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
