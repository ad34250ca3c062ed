//! The second filter, for keys that the staircase lets through again and again: every key when
//! there are fewer than k, and a heavy key that has one of the least hashes.

use crate::hash::IdMap;
use crate::summary::Stairs;
use crate::tuning;

/// Remembers, for recent ids, a value that only a lower one can improve on. Forgetting is safe.
#[derive(Debug, Default)]
pub struct Memo {
    least: IdMap<f64>,
    capacity: usize,
}

impl Memo {
    pub fn new(capacity: usize) -> Self {
        Self {
            least: IdMap::default(),
            capacity: capacity.max(3500),
        }
    }

    #[inline(always)]
    pub fn get(&self, id: u64) -> f64 {
        self.least.get(&id).copied().unwrap_or(f64::INFINITY)
    }

    /// Whether an update of this weight, whose Y is at least `floor`, surely cannot improve `id`.
    #[inline(always)]
    pub fn rejects(&self, id: u64, floor: f64, weight: f64) -> bool {
        floor > weight * self.get(id)
    }

    #[inline]
    pub fn note(&mut self, id: u64, value: f64) {
        if self.least.len() >= self.capacity {
            self.least.clear();
        }
        if tuning::filter() {
            let least = self.least.entry(id).or_insert(f64::INFINITY);
            *least = least.min(value * Stairs::MARGIN);
        }
    }
}
