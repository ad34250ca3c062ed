//! The numerical tools behind the levels: special functions, interpolation and a root finder.
//!
//! Everything here is built from `libm` and plain arithmetic, so the results are the same bits on
//! every platform.

pub mod complex;
pub mod gamma;
pub mod newton;
pub mod normal;
pub mod poisson;
pub mod root;
pub mod shape;
pub mod stable;

/// The cumulative hazard −ln(1 − b): the Exp(1) quantile of b.
#[inline]
pub fn hazard(b: f64) -> f64 {
    -libm::log1p(-b)
}
