//! The second filter, for keys that the staircase lets through again and again: every key when
//! there are fewer than k, and a heavy key that has one of the least hashes.

use crate::column::BLOCK;
use crate::hash::{IdMap, uniform_floor};
use crate::ingest::Block;
use crate::ingest::filter::{Limits, Passed, UpdateRng};
use crate::summary::Stairs;
use crate::tuning::{self, Backend};

/// Remembers, for recent ids, a value that only a lower one can improve on. Forgetting is safe.
#[derive(Debug, Default)]
pub struct Memo {
    least: IdMap<f64>,
    capacity: usize,
    screen: Screen,
    /// How many updates a screen could have served.
    demand: usize,
    scratch: Vec<u64>,
}

/// Some of the memo's entries in one word each, so that a vector can look up many at once.
///
/// An id's low bits choose its slot. The slot holds the id's other bits, and in place of the low
/// ones, the top of the value rounded up. It is empty until it is needed.
#[derive(Debug, Default)]
struct Screen(Vec<u64>);

impl Screen {
    const LOW: u64 = (1 << 14) - 1;
    /// The bits of a positive float that do not fit.
    const DROPPED: u32 = 63 - 14;
    const UNKNOWN: u64 = f64::INFINITY.to_bits() >> Self::DROPPED;

    #[inline]
    fn store(&mut self, id: u64, value: f64) {
        let slot = id as usize & self.0.len().wrapping_sub(1);
        if let Some(slot) = self.0.get_mut(slot) {
            *slot = id & !Self::LOW | value.to_bits().div_ceil(1 << Self::DROPPED);
        }
    }

    /// The slots of these ids. Plain loads beat a gather instruction on most processors.
    #[inline(never)]
    fn fetch(&self, ids: &[u64], found: &mut [u64]) {
        if let Some(mask) = self.0.len().checked_sub(1) {
            let slots = &self.0[..=mask];
            for (found, &id) in found.iter_mut().zip(ids) {
                *found = slots[id as usize & mask];
            }
        }
    }

    /// An upper bound on the value of `id`, from its slot.
    #[inline(always)]
    fn bound(id: u64, slot: u64) -> f64 {
        let known = slot ^ id <= Self::LOW;
        let top = if known {
            slot & Self::LOW
        } else {
            Self::UNKNOWN
        };
        f64::from_bits(top << Self::DROPPED)
    }
}

impl Memo {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity: capacity.max(3500),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn get(&self, id: u64) -> f64 {
        self.least.get(&id).copied().unwrap_or(f64::INFINITY)
    }

    /// The value of `id`, if it is remembered. Asking puts it on the screen.
    #[inline(always)]
    pub fn recall(&mut self, id: u64) -> Option<f64> {
        let least = self.least.get(&id).copied();
        least.inspect(|&least| self.screen.store(id, least))
    }

    /// Whether an update of this weight, whose Y comes from `word`, surely cannot improve `id`.
    #[inline(always)]
    pub fn rejects(&mut self, id: u64, word: u64, weight: f64) -> bool {
        self.recall(id)
            .is_some_and(|least| uniform_floor(word) > weight * least)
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

    /// Drops from `passed` most of the updates that [`Memo::rejects`] would turn down under the id
    /// that `id_of` gives their hash, if there are more than `many`.
    #[inline(always)]
    pub fn narrow(
        &mut self,
        passed: &mut Passed,
        block: &Block,
        fresh: UpdateRng,
        many: u32,
        id_of: impl Fn(u64) -> u64,
    ) {
        let count = passed.count();
        if count <= many {
            return;
        }
        // A screen costs as much to clear as some thousands of look-ups, so it has to be earned.
        self.demand += count as usize;
        let slots = (32 * self.least.len()).clamp(1 << 14, 1 << 20);
        if self.screen.0.len() < slots && self.demand > slots / 2 {
            self.screen.0 = vec![Screen::UNKNOWN; slots.next_power_of_two()];
        }
        if self.screen.0.is_empty() {
            return;
        }
        self.scratch.resize(2 * BLOCK, 0);
        let (ids, found) = self.scratch.split_at_mut(BLOCK);
        let ids = &mut ids[..block.hashes.len()];
        Backend::current().vectorise(
            #[inline(always)]
            || {
                ids.iter_mut()
                    .zip(block.hashes)
                    .for_each(|(id, &hash)| *id = id_of(hash))
            },
        );
        self.screen.fetch(ids, found);
        let bounds = ids
            .iter()
            .zip(&*found)
            .map(|(&id, &slot)| Screen::bound(id, slot));
        passed.narrow(block, fresh, &Limits::flat(1.0), bounds);
    }
}
