//! The limits on a, in the forms that vector registers hold.

use crate::base::simd::{TWO_POW_64, Vector};
use crate::sampler::config::FILTER_OCTAVES;
use crate::sampler::keys::LEAST_LIMIT;

/// Where the filter finds each update's limit on a.
pub trait Limits {
    /// Whether it is certain that all are infinite.
    fn are_unbounded(&self) -> bool;

    /// Those of one vector of a block's updates, from number `start` on, whose keys have these `hashes`.
    /// They are multiplied by 2⁶⁴, so that a word needs no division to be compared.
    fn of<V: Vector>(&self, hashes: V, start: usize) -> V;
}

/// The limit on a for hashes with 0 to 14 leading zeros, and last, for all smaller ones. Each is
/// rounded up to the high half of a float, so that all fit one or two registers.
#[derive(Debug, Clone, Copy)]
pub struct ByOctave([u32; FILTER_OCTAVES + 1]);

/// One limit on a for every hash.
#[derive(Clone, Copy)]
pub struct Flat(pub f64);

impl ByOctave {
    /// `limit` gives the limit for 0 to 14 leading zeros. Smaller hashes are too rare to need one.
    #[inline]
    pub fn new(limit: impl Fn(usize) -> f64) -> Self {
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

impl Limits for ByOctave {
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
