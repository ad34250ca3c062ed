//! How far the truth may lie from an estimate that is a sum of independent terms, one for each key.
//!
//! Where the terms are many, their variance decides, and a gamma law adds the skew of a weighted
//! Poisson count. Where they are few, the variance cannot be trusted: a soft cap's terms may all be
//! equal, and yet the estimate be wrong. So each key also brings its own confidence limits.

use super::interval::JEFFREYS;
use super::quantile::gamma_offset;
use crate::weight::special::normal;

/// The quantiles that go with one confidence.
#[derive(Debug, Clone, Copy)]
pub struct Quantiles {
    /// The upper one of the standard normal law.
    pub normal: f64,
    /// The lower and the upper one of Exp(1). Over a key's a, they are the limits of its total.
    pub exponential: (f64, f64),
}

impl Quantiles {
    /// The quantiles that leave the probability `miss` on each side.
    pub fn new(miss: f64) -> Self {
        Self {
            normal: -normal::quantile(miss),
            exponential: (-libm::log1p(-miss), -libm::log(miss)),
        }
    }

    /// The longest run of keys, each with this probability of inclusion, that may all be left out.
    pub fn longest_missed_run(&self, inclusion: f64) -> f64 {
        (self.exponential.1 / -libm::log1p(-inclusion)).floor()
    }
}

/// The second and third cumulants of a sum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cumulants {
    variance: f64,
    third: f64,
}

impl Cumulants {
    /// Adds a term that varies by steps of size `step`.
    pub fn add(&mut self, variance: f64, step: f64) {
        self.variance += variance;
        self.third += variance * step;
    }

    /// The size of the events of the Poisson count that has these cumulants.
    pub fn step(&self) -> f64 {
        if self.variance > 0.0 {
            self.third / self.variance
        } else {
            0.0
        }
    }

    /// The signed distance from the estimate to the limit at the normal quantile `z`, for a Poisson
    /// count of this variance, with events of size `step` and `prior` events added.
    fn offset(&self, step: f64, prior: f64, z: f64) -> f64 {
        let events = self.variance / step / step + prior;
        if events.is_normal() {
            step * (prior + gamma_offset(events, z))
        } else {
            z * self.variance.sqrt()
        }
    }
}

/// How far single keys' own confidence limits lie from their terms, on one side.
#[derive(Debug, Clone, Copy, Default)]
pub struct KeyLimits {
    farthest: f64,
    /// The sum and the greatest of the parts of those distances that no variance accounts for.
    excess_sum: f64,
    excess_max: f64,
}

impl KeyLimits {
    /// Adds a key whose limit lies `distance` away, of which its variance accounts for `explained`.
    pub fn add(&mut self, distance: f64, explained: f64) {
        self.farthest = self.farthest.max(distance);
        let excess = (distance - explained).max(0.0);
        self.excess_sum += excess;
        self.excess_max = self.excess_max.max(excess);
    }

    /// An excess stands for an event that was not seen. If none was seen, the upper limit of their
    /// Poisson mean is the upper exponential quantile, 3.7 at 95%, so only that many keys count.
    fn margin(&self, quantiles: &Quantiles) -> f64 {
        let unseen = quantiles.exponential.1 * self.excess_max;
        self.farthest.max(self.excess_sum.min(unseen))
    }
}

/// What is known of the error of an estimate in one direction.
#[derive(Debug, Clone, Copy, Default)]
pub struct Side {
    pub cumulants: Cumulants,
    pub keys: KeyLimits,
}

impl Side {
    /// How far the truth may lie below the estimate.
    pub fn margin_below(&self, quantiles: &Quantiles) -> f64 {
        let offset = (self.cumulants).offset(self.cumulants.step(), 0.0, -quantiles.normal);
        self.keys.margin(quantiles).max(-offset)
    }

    /// How far the truth may lie above the estimate, if a missed key could add `missed_term`, and
    /// a run of missed keys that no variance shows could add `missed_run`.
    pub fn margin_above(&self, quantiles: &Quantiles, missed_term: f64, missed_run: f64) -> f64 {
        let step = self.cumulants.step().max(missed_term);
        let offset = self.cumulants.offset(step, JEFFREYS, quantiles.normal);
        (self.keys.margin(quantiles) + missed_run).max(offset)
    }
}
