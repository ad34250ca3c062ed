//! One sampler's state: its points, each with a payload, and its thresholds.
//!
//! All that samplers share is passed in as a [`Retention`], so an empty state takes 56 bytes.

use super::point::{Entry, Point};
use super::point_set::PointSet;
use super::retention::Retention;
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim, next_trim};
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::tally::times_power_of_two;

/// Losers are dropped in bulk, so between trims a state holds some points that have lost.
#[derive(Debug, Clone)]
pub struct SamplerState<P> {
    points: PointSet<P>,
    thresholds: Thresholds,
    /// How many points the last trim left.
    trimmed_len: usize,
}

impl<P> SamplerState<P> {
    pub const EMPTY: Self = Self {
        points: PointSet::EMPTY,
        thresholds: Thresholds::OPEN,
        trimmed_len: 0,
    };

    /// A state of trimmed `entries`, which are in order with each id once.
    pub fn from_sorted(entries: Vec<Entry<P>>, thresholds: Thresholds) -> Self {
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

    /// Takes on thresholds that hold for a sampler which this one will be merged into.
    pub fn tighten(&mut self, thresholds: &Thresholds) {
        self.thresholds.tighten(thresholds);
    }

    /// The entries, in the order of [`Point::order`].
    pub fn iter(&self) -> impl Iterator<Item = Entry<&P>> + Clone {
        self.points.iter()
    }

    pub fn into_parts(self) -> (impl Iterator<Item = Entry<P>>, Thresholds) {
        (self.points.into_iter(), self.thresholds)
    }

    /// Gets ready for `more` points. After the first few it makes room for all that can come before
    /// the next trim, as growing a list step by step would cost more than filling it.
    pub fn expect(&mut self, more: usize, retention: &Retention) {
        let most = next_trim(retention.keep, self.trimmed_len);
        self.points
            .make_room_for(most.min(4 * (self.len() + more) - 3));
    }

    /// Adds `entry`, unless its id is here with an a that is no greater.
    #[inline]
    pub fn insert(&mut self, entry: Entry<P>) {
        self.points.insert(entry);
    }

    /// Takes in the points of `other`, which must keep at least as many levels as this one.
    pub fn merge(&mut self, mut other: Self, retention: &Retention) {
        if other.len() > self.len() {
            std::mem::swap(self, &mut other);
        }
        self.thresholds.tighten(&other.thresholds);
        for entry in other.points.into_iter() {
            if retention.within(&self.thresholds, &entry.point) {
                self.points.insert(entry);
            }
        }
    }

    /// Whether it is time for a trim.
    #[inline]
    pub fn is_overfull(&self, retention: &Retention) -> bool {
        self.len() >= next_trim(retention.keep, self.trimmed_len)
    }

    pub fn find_losers(
        &self,
        retention: &Retention,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        let points = self.iter().map(|entry| entry.point);
        retention.trim(points, self.len(), &self.thresholds, precision, interrupt)
    }

    /// Applies a trim that was found on this state, now or earlier.
    pub fn drop_losers(&mut self, trim: &Trim) {
        if !trim.losers.is_empty() {
            let mut stays = trim.stays();
            self.points.retain(|point| stays(point));
        }
        self.thresholds.tighten(&trim.thresholds);
        self.trimmed_len = self.len();
    }

    pub fn trim(&mut self, retention: &Retention, interrupt: &mut InterruptCheck) -> Result<()> {
        let trim = self.find_losers(retention, Precision::Rough, interrupt)?;
        self.drop_losers(&trim);
        Ok(())
    }

    /// Exactly the entries that the paper's algorithm keeps, in order.
    pub fn settled(
        &self,
        retention: &Retention,
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<Entry<&P>>> {
        let trim = self.find_losers(retention, Precision::Exact, interrupt)?;
        let mut stays = trim.stays();
        Ok(self.iter().filter(|entry| stays(&entry.point)).collect())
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
    use crate::sampler::payload::Payload;

    #[test]
    fn a_state_and_a_point_take_tens_of_bytes() {
        assert_eq!(size_of::<SamplerState<Payload>>(), 56);
        assert_eq!(size_of::<Entry<Payload>>(), 48);
    }
}
