//! Without replacement: an update (v, Δ) makes the one point (Y/Δ, H(v)).

use super::point::Point;
use super::rng::Update;
use super::thresholds::Thresholds;
use crate::base::tuning;
use crate::key::hash::{exponential, uniform, uniform_floor};

/// A greater limit is always safe. This least one keeps weight·limit clear of the subnormal
/// numbers, which some processors multiply a hundred times more slowly.
pub const LEAST_LIMIT: f64 = 1e-150;
/// Every Y is above twice this, as a word has 64 bits.
pub const LEAST_Y: f64 = 1.0 / (1u128 << 66) as f64;

#[inline(always)]
pub fn point(hash: u64, a: f64) -> Point {
    Point::new(hash, a, uniform(hash))
}

/// Whether the update's a is sure to exceed `limit`. Y is at least the uniform number that it comes
/// from, so this needs no logarithm.
#[inline(always)]
pub fn exceeds(update: Update, limit: f64) -> bool {
    let limit = if limit > LEAST_LIMIT {
        limit
    } else {
        LEAST_LIMIT
    };
    (uniform_floor(update.word) > update.weight * limit) & tuning::filter()
}

/// Whether the thresholds show that the update's point cannot matter.
#[inline(always)]
pub fn is_rejected(update: Update, thresholds: &Thresholds) -> bool {
    (update.weight == 0.0) | exceeds(update, thresholds.limit(uniform_floor(update.hash)))
}

/// The point of an update of positive weight.
#[inline(always)]
pub fn point_of(update: Update) -> Point {
    point(update.hash, exponential(update.word) / update.weight)
}
