//! Thresholds in the form that vector registers hold.

use crate::sampler::config::FILTER_OCTAVES;
use crate::sampler::keys::LEAST_LIMIT;
use crate::sampler::thresholds::Thresholds;

/// The limit on a for hashes with 0 to 14 leading zeros, and last, for all smaller ones.
#[derive(Debug)]
pub struct SimdThresholds(pub(super) [f64; FILTER_OCTAVES + 1]);

/// The vector form of the latest thresholds. Making it takes a tenth of a block's time.
#[derive(Debug, Default)]
pub struct LatestThresholds(Option<(Thresholds, SimdThresholds)>);

impl LatestThresholds {
    /// `limit` gives the limit for a count of leading zeros. It must depend on `thresholds` alone.
    #[inline]
    pub fn of(&mut self, thresholds: &Thresholds, limit: impl Fn(usize) -> f64) -> &SimdThresholds {
        self.0
            .take_if(|(held, _)| !held.shares_limits_with(thresholds));
        &self
            .0
            .get_or_insert_with(|| (thresholds.clone(), SimdThresholds::by_zeros(limit)))
            .1
    }
}

impl SimdThresholds {
    /// `limit` gives the limit for 0 to 14 leading zeros. Smaller hashes are too rare to need one.
    #[inline]
    pub fn by_zeros(limit: impl Fn(usize) -> f64) -> Self {
        let mut limits = [f64::INFINITY; FILTER_OCTAVES + 1];
        for (zeros, slot) in limits[..FILTER_OCTAVES].iter_mut().enumerate() {
            *slot = Self::round_up(limit(zeros));
        }
        Self(limits)
    }

    /// One limit for every hash.
    pub fn flat(limit: f64) -> Self {
        Self([Self::round_up(limit); FILTER_OCTAVES + 1])
    }

    /// Leaves the low 32 bits zero, so that AVX2 can hold all the limits in two registers.
    #[inline]
    fn round_up(limit: f64) -> f64 {
        f64::from_bits(limit.max(LEAST_LIMIT).to_bits().next_multiple_of(1 << 32))
    }
}
