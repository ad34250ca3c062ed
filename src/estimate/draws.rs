//! The one-pass estimate from draws with replacement.
//!
//! The k levels h are independent exponentials whose rate is ΣG, so (k − 1)/Σh is unbiased and Σh
//! has a gamma law. Keys are independent of levels, so a subset gets its share of the draws.

use super::interval::{Estimate, JEFFREYS, miss_chance};
use super::quantile;
use crate::base::error::Result;
use crate::base::tally::CompensatedSum;
use crate::refuse;

/// With fewer draws, the estimate has no finite variance.
const LEAST_DRAWS: usize = 3;

/// Refuses a sketch of `k` draws, or a confidence, that [`from_draws`] cannot use.
pub fn check_draws(k: usize, confidence: f64) -> Result<()> {
    if k < LEAST_DRAWS {
        refuse!(
            "k={k} is too small for an estimate: make the sketch with k of at least {LEAST_DRAWS} \
             (the relative error is 1/sqrt(k - 2))"
        );
    }
    miss_chance(confidence).map(drop)
}

/// ΣG over all keys, or over the subset whose draws `chosen` marks. An empty sketch has no levels.
pub fn from_draws(levels: &[f64], chosen: Option<&[bool]>, confidence: f64) -> Result<Estimate> {
    let miss = miss_chance(confidence)?;
    if levels.is_empty() {
        return Ok(Estimate::exact(0.0));
    }
    check_draws(levels.len(), confidence)?;
    let k = levels.len() as f64;
    let hits = chosen.map_or(k, |chosen| chosen.iter().filter(|&&is| is).count() as f64);
    let mut mean = CompensatedSum::default();
    levels.iter().for_each(|level| mean.add(level / k));
    let rate = |count: f64| match count {
        0.0 => 0.0,
        _ => count / k / mean.value(),
    };
    // The subset's draws are a Poisson count over the time that the levels add up to. For all keys
    // the shape k is exact, so Jeffreys' correction fades as the subset's share grows.
    let shape = hits + (1.0 - hits / k) * JEFFREYS;
    let low = match hits {
        0.0 => 0.0,
        _ => quantile::gamma(shape, miss)?,
    };
    let high = quantile::gamma(shape, (1.0 + confidence) / 2.0)?;
    let value = hits * (k - 1.0) / k;
    Ok(Estimate::inexact(rate(value), rate(low), rate(high)))
}
