//! Remembers the least a that recent replicas or wires have had.
//!
//! Thresholds let some ids through again and again: all of them when there are few keys, and always
//! a heavy key with a small b. Only an a below the least so far can change anything for such an id.

use super::thresholds::Thresholds;
use crate::base::tuning;
use crate::key::hash::IdMap;

/// The cache has room for this many ids for each point kept: a cell of replicas is remembered only
/// if it has at most four for each point, and several keys' cells should fit.
const IDS_PER_POINT: usize = 16;
/// The least capacity: just under what a hash table of 4096 slots holds.
const LEAST_CAPACITY: usize = 3500;
/// The greatest capacity, which takes about 140 MB.
const MOST_CAPACITY: usize = 7_000_000;

/// Forgetting is always safe, so a full cache starts again empty.
#[derive(Debug, Default)]
pub struct LeastSeenCache {
    least: IdMap<f64>,
    capacity: usize,
    /// The hash of the group in hand, which keeps its ids apart from those of other groups.
    pub group: u64,
}

impl LeastSeenCache {
    /// Sizes the cache for samplers that keep this many points in all.
    pub fn make_room_for(&mut self, points: usize) {
        self.capacity = (IDS_PER_POINT * points).clamp(LEAST_CAPACITY, MOST_CAPACITY);
    }

    #[inline(always)]
    pub fn get(&self, id: u64) -> Option<f64> {
        self.least.get(&(id ^ self.group)).copied()
    }

    #[inline]
    pub fn note(&mut self, id: u64, a: f64) {
        if self.least.len() >= self.capacity || self.least.try_reserve(1).is_err() {
            self.least.clear();
        } else if tuning::filter() {
            let least = self.least.entry(id ^ self.group).or_insert(f64::INFINITY);
            *least = least.min(a * Thresholds::MARGIN);
        }
    }
}
