//! Unbiased estimates of sums over all keys, with confidence intervals. Everything here is a pure
//! function of plain slices.
//!
//! | module | estimates from |
//! |---|---|
//! | `frontier` | the Pareto frontier of a universal sketch, in one pass |
//! | `draws` | the levels of draws with replacement, in one pass |
//! | `inclusions` | the exact totals that a second pass finds for a sample |
//!
//! `interval` and `quantile` hold what they share. `terms` adds up the frontier's points, and
//! `margins` turns their errors into an interval.

mod draws;
mod frontier;
mod inclusions;
mod interval;
mod margins;
pub mod quantile;
mod terms;
#[cfg(test)]
mod tests;

pub use draws::{check_draws, from_draws};
pub use frontier::FrontierEstimator;
pub use inclusions::{SampledKeys, from_inclusions, rests_on_few_keys};
pub use interval::Estimate;
