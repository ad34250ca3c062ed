//! Forecasts a batch's final thresholds from those so far, for a universal sketch with replacement.
//!
//! Its frontier is replaced again and again as the weight grows, whatever k is. In a steady stream
//! the limits on a fall at least in proportion to the updates read, so the threads filter by that. Like
//! a guess, a forecast is checked afterwards, and the batch is read again if it was too tight.
//!
//! Serves `replace` and `replace-few-keys`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::block::Block;
use crate::base::tuning;
use crate::sampler::config::{Config, Kind};
use crate::sampler::thresholds::Thresholds;

/// A forecast allows for limits this many times what it expects.
const MARGIN: f64 = 1.25;

pub struct Forecast {
    updates: u64,
    read: AtomicU64,
}

impl Forecast {
    /// The forecast for this many `updates` to a sampler with these thresholds, if it would pay.
    pub fn plan(config: &Config, updates: u64, known: &Thresholds) -> Option<Self> {
        let pays = matches!(config.options.kind, Kind::Universal)
            && config.options.replace
            && known.are_unbounded()
            && tuning::filter();
        let read = AtomicU64::new(0);
        pays.then_some(Self { updates, read })
    }

    /// Notes that a thread has begun on `block`.
    pub fn count(&self, block: &Block) {
        self.read.fetch_add(block.hashes.len() as u64, Relaxed);
    }

    /// What the `present` thresholds are likely to be within at the end.
    pub fn of(&self, present: &Thresholds) -> Thresholds {
        let share = self.read.load(Relaxed).max(1) as f64 / self.updates as f64;
        present.map(|limit| limit * (MARGIN * share).min(1.0))
    }
}
