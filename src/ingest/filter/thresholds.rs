//! Thresholds in the form that vector registers hold.

use super::Limits;
use crate::base::simd::{TWO_POW_64, Vector};
use crate::sampler::config::FILTER_OCTAVES;
use crate::sampler::keys::LEAST_LIMIT;
use crate::sampler::thresholds::Thresholds;

/// The limit on a for hashes with 0 to 14 leading zeros, and last, for all smaller ones. Each is
/// rounded up to the high half of a float, so that all fit one or two registers.
#[derive(Debug, Clone, Copy)]
pub struct SimdThresholds([u32; FILTER_OCTAVES + 1]);

/// One limit on a for every hash.
#[derive(Clone, Copy)]
pub struct Flat(pub f64);

/// The vector form of the latest thresholds. Making it takes a tenth of a block's time.
#[derive(Debug, Default)]
pub struct LatestThresholds(Option<(Thresholds, SimdThresholds)>);

impl LatestThresholds {
    /// `limit` gives the limit for a count of leading zeros. It must depend on `thresholds` alone.
    #[inline]
    pub fn of(&mut self, thresholds: &Thresholds, limit: impl Fn(usize) -> f64) -> SimdThresholds {
        self.0
            .take_if(|(held, _)| !held.shares_limits_with(thresholds));
        self.0
            .get_or_insert_with(|| (thresholds.clone(), SimdThresholds::by_zeros(limit)))
            .1
    }
}

impl SimdThresholds {
    /// `limit` gives the limit for 0 to 14 leading zeros. Smaller hashes are too rare to need one.
    #[inline]
    pub fn by_zeros(limit: impl Fn(usize) -> f64) -> Self {
        let mut halves = [high_half(f64::INFINITY); FILTER_OCTAVES + 1];
        for (zeros, half) in halves[..FILTER_OCTAVES].iter_mut().enumerate() {
            *half = high_half(limit(zeros));
        }
        Self(halves)
    }
}

#[inline(always)]
fn scaled(limit: f64) -> u64 {
    (limit.max(LEAST_LIMIT) * TWO_POW_64).to_bits()
}

#[inline]
fn high_half(limit: f64) -> u32 {
    scaled(limit).div_ceil(1 << 32) as u32
}

impl Limits for SimdThresholds {
    #[inline]
    fn are_unbounded(&self) -> bool {
        self.0[0] == high_half(f64::INFINITY)
    }

    #[inline(always)]
    fn of<V: Vector>(&self, hashes: V, _: usize) -> V {
        hashes.by_leading_zeros(&self.0)
    }
}

impl Limits for Flat {
    #[inline]
    fn are_unbounded(&self) -> bool {
        self.0 == f64::INFINITY
    }

    #[inline(always)]
    fn of<V: Vector>(&self, _: V, _: usize) -> V {
        scaled(self.0).into()
    }
}
