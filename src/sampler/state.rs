//! One sampler's state: its points, each with a payload, and its thresholds.
//!
//! All that samplers share is passed in as a [`Retention`], so an empty state takes 56 bytes.

use super::payload::Payload;
use super::point::{Entry, Point};
use super::point_set::PointSet;
use super::retention::Retention;
use super::thresholds::Thresholds;
use super::trim::{Losers, Precision, Trim, next_trim};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::base::simd::prefetch;
use crate::base::tally::times_power_of_two;

/// A point takes at most this much in a B-tree whose nodes are half full, with a short key.
pub const POINT_BYTES: usize = 112;

/// Losers are dropped in bulk, so between trims a state holds some points that have lost.
#[derive(Debug, Clone)]
pub struct SamplerState {
    points: PointSet,
    thresholds: Thresholds,
    /// How many points the last trim left.
    trimmed_len: usize,
}

impl SamplerState {
    pub const EMPTY: Self = Self {
        points: PointSet::EMPTY,
        thresholds: Thresholds::UNBOUNDED,
        trimmed_len: 0,
    };

    /// A state of trimmed `entries`, which are in order with each id once.
    pub fn from_sorted(entries: Vec<Entry<Payload>>, thresholds: Thresholds) -> Self {
        Self {
            trimmed_len: entries.len(),
            points: PointSet::from_sorted(entries),
            thresholds,
        }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn thresholds(&self) -> &Thresholds {
        &self.thresholds
    }

    /// The entries, in the order of [`Point::order`].
    pub fn iter(&self) -> impl Iterator<Item = Entry<&Payload>> + Clone {
        self.points.iter()
    }

    /// The same, if they lie side by side.
    pub fn as_slice(&self) -> Option<&[Entry<Payload>]> {
        self.points.as_slice()
    }

    /// Hints that the first few entries will be read soon.
    #[inline]
    pub fn prefetch(&self) {
        let first = self.as_slice().unwrap_or_default().iter().take(8);
        first.for_each(|entry| prefetch(entry));
    }

    /// The most memory that adding `more` points takes.
    #[inline]
    pub fn bytes_for(&self, more: usize) -> usize {
        self.points.moves_for(more) * POINT_BYTES
    }

    /// Adds `entry`, unless its id is here with an a that is no greater.
    #[inline]
    pub fn insert(&mut self, entry: Entry<Payload>) {
        self.points.insert(entry);
    }

    /// Takes in the points of `other`, which must keep at least as many levels as this one.
    pub fn merge(&mut self, mut other: Self, retention: &Retention) {
        if other.len() > self.len() {
            std::mem::swap(self, &mut other);
        }
        self.thresholds.tighten(&other.thresholds);
        other
            .points
            .retain(|point| retention.within(&self.thresholds, point));
        self.points.merge(other.points);
    }

    /// Whether it is time for a trim.
    #[inline]
    pub fn is_overfull(&self, retention: &Retention) -> bool {
        self.len() >= next_trim(retention.keep, self.trimmed_len)
    }

    fn find_trim(
        &self,
        retention: &Retention,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        let known = &self.thresholds;
        match self.as_slice() {
            Some(entries) => retention.trim(entries, known, precision, 1, interrupt),
            None => {
                let mut entries = memory::vec_for(self.len())?;
                entries.extend(self.iter());
                retention.trim(&entries, known, precision, 1, interrupt)
            }
        }
    }

    pub fn find_losers(
        &self,
        retention: &Retention,
        interrupt: &mut InterruptCheck,
    ) -> Result<Losers> {
        let Trim { thresholds, stays } = self.find_trim(retention, Precision::Rough, interrupt)?;
        let lost = self.iter().zip(stays).filter(|&(_, stays)| !stays);
        let points = lost.map(|(entry, _)| entry.point).collect();
        Ok(Losers { thresholds, points })
    }

    /// Drops the losers that were found on this state, now or earlier.
    pub fn drop_losers(&mut self, losers: &Losers) {
        if !losers.points.is_empty() {
            let mut stays = losers.stays();
            self.points.retain(|point| stays(point));
        }
        self.thresholds.tighten(&losers.thresholds);
        self.trimmed_len = self.len();
    }

    /// Exactly the entries that the paper's algorithm keeps, in order.
    pub fn exact_entries(
        &self,
        retention: &Retention,
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<Entry<&Payload>>> {
        let trim = self.find_trim(retention, Precision::Exact, interrupt)?;
        let kept = self.iter().zip(trim.stays).filter(|&(_, stays)| stays);
        Ok(kept.map(|(entry, _)| entry).collect())
    }

    /// Multiplies every a by 2^`exponent`, and forgets the points that this takes beyond `most`.
    pub fn scale(&mut self, exponent: i64, most: f64) {
        self.points.retain(|Point { a, .. }| {
            *a = times_power_of_two(*a, exponent);
            *a <= most
        });
        self.thresholds = self.thresholds.scaled(exponent);
        self.trimmed_len = self.trimmed_len.min(self.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_and_a_point_take_tens_of_bytes() {
        assert_eq!(size_of::<SamplerState>(), 56);
        assert_eq!(size_of::<Entry<Payload>>(), 48);
    }
}
