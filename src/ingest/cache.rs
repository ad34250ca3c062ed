//! The cache stage: a second filter, for ids that the thresholds let through again and again.
//!
//! All ids do that while there are fewer than k, and so does a heavy key with a small b. But once
//! an id has had some a, only a lower one can change the sample. The cache remembers that a as the
//! id's own limit, and runs the vector filter with it. Serves `few-keys`, `zipf` and `k-1e5`.
//!
//! It is direct-mapped: an id's low bits choose its one slot, and it evicts whichever id is there.
//! Forgetting is always safe. As those bits are implied, a slot has room for a 14-bit value, which is
//! the top of a float, rounded up:
//!
//! ```text
//! slot      = | id's sign, flipped | id's next 49 bits | id's low 14 bits xor the value |
//! slot ^ id = | 1                  | 0 ............. 0 | 11 of exponent | 3 of mantissa |
//! ```
//!
//! For any other id, `slot ^ id` is a greater signed number than all of that form. So a look-up is
//! branchless: an xor, a minimum that turns a miss into infinity, and a shift.

use std::convert::identity;

use super::block::Block;
use super::filter::{Limits, Passed, filter};
use crate::base::simd::{TWO_POW_64, Vector, load};
use crate::base::tuning::{self, FastPath};
use crate::column::BLOCK;
use crate::key::hash::STEP;
use crate::sampler::thresholds::Thresholds;

const VALUE_BITS: u32 = 14;
const VALUE_MASK: u64 = (1 << VALUE_BITS) - 1;
/// The bits of a positive float that do not fit a value.
const DROPPED: u32 = 63 - VALUE_BITS;
const INFINITY: u64 = f64::INFINITY.to_bits() >> DROPPED;

const LEAST_SLOTS: usize = 1 << VALUE_BITS;
/// 2 MB. Beyond the processor's caches, a look-up costs about as much as it saves.
const MOST_SLOTS: usize = 1 << 18;
/// With this many slots for each point kept, few ids share their slot.
const SLOTS_PER_POINT: usize = 48;
/// Clearing memory is paid for by the misses before it: the cache grows once it has had one for
/// every this many of its new slots.
const SLOTS_PER_MISS: usize = 8;

#[derive(Debug, Default)]
pub struct Cache {
    /// None at first, and then a power of two.
    slots: Vec<u64>,
    misses: usize,
    /// Room for the slots of a block's ids.
    fetched: Vec<u64>,
}

/// The id of one cell of a key's replicas. Without replacement the cell is 0, and this is the hash.
#[inline(always)]
pub fn cell_id<V: Vector>(hash: V, cell: usize) -> V {
    hash ^ STEP.wrapping_mul(cell as u64).into()
}

#[inline(always)]
fn slot_for(id: u64, value: u64) -> u64 {
    id ^ value ^ 1 << 63
}

/// The bits of the limit that each slot gives its id, scaled as the filter takes it.
#[inline(always)]
fn limit_in<V: Vector>(slots: V, ids: V) -> V {
    (slots ^ ids).least(slot_for(0, INFINITY).into()) << DROPPED.into()
}

/// The slots of a block's ids.
struct Fetched<'a> {
    slots: &'a [u64],
    cell: usize,
}

impl Limits for Fetched<'_> {
    fn are_unbounded(&self) -> bool {
        false
    }

    #[inline(always)]
    fn of<V: Vector>(&self, hashes: V, start: usize) -> V {
        let [slots] = load(self.slots, start, identity);
        limit_in(slots, cell_id(hashes, self.cell))
    }
}

impl Cache {
    #[inline(always)]
    fn index(&self, id: u64) -> usize {
        id as usize & self.slots.len().wrapping_sub(1)
    }

    /// At least the last value stored for `id`, or infinity.
    #[inline(always)]
    pub fn get(&self, id: u64) -> f64 {
        let slot = self.slots.get(self.index(id));
        slot.map_or(f64::INFINITY, |&slot| {
            f64::from_bits(limit_in(slot, id)) / TWO_POW_64
        })
    }

    #[inline]
    pub fn store(&mut self, id: u64, value: f64) {
        let index = self.index(id);
        if let Some(slot) = self.slots.get_mut(index) {
            let limit = (value * Thresholds::MARGIN).max(f64::MIN_POSITIVE) * TWO_POW_64;
            *slot = slot_for(id, limit.to_bits().div_ceil(1 << DROPPED));
        }
    }

    /// Notes that `count` updates got past the cache of a sampler that keeps `keep` points.
    #[inline]
    pub fn count_misses(&mut self, count: usize, keep: usize) {
        self.misses += count;
        let wanted = (SLOTS_PER_POINT * keep).min(MOST_SLOTS);
        let grown = (4 * self.slots.len()).max(LEAST_SLOTS);
        if self.slots.len() < wanted && self.misses * SLOTS_PER_MISS > grown && tuning::filter() {
            self.grow(grown);
        }
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        debug_assert!(len.is_power_of_two() && len >= LEAST_SLOTS);
        let empty = (0..len as u64).map(|id| slot_for(id, INFINITY)).collect();
        let old = std::mem::replace(&mut self.slots, empty);
        for (index, slot) in (0..).zip(old) {
            let index = self.index(slot & !VALUE_MASK | index & VALUE_MASK);
            self.slots[index] = slot;
        }
        self.fetched.resize(BLOCK, 0);
    }

    /// The updates of `block` that may improve on what their keys have had in `cell`.
    #[inline(never)]
    pub(super) fn filter(&mut self, block: &Block, cell: usize) -> Passed {
        let len = block.hashes.len();
        let Some(mask) = self.slots.len().checked_sub(1) else {
            return Passed::all(len);
        };
        // Plain loads beat a gather instruction on most processors.
        let (all, slots) = (&self.slots[..=mask], &mut self.fetched[..len]);
        for (slot, &hash) in slots.iter_mut().zip(block.hashes) {
            *slot = all[cell_id(hash, cell) as usize & mask];
        }
        let passed = filter(block, Fetched { slots, cell });
        FastPath::Cache.note_if(passed.count() < len);
        passed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::key::hash::{derive, exponential};

    /// Ids at the ends of their range, and ones that differ in a single bit, share slots.
    #[test]
    fn a_value_is_never_below_what_was_stored_for_its_own_id() {
        let flips = |id: u64| (0..64).map(move |bit| id ^ 1 << bit).chain([id]);
        let ids: Vec<u64> = [0, u64::MAX, derive(0, 0)]
            .into_iter()
            .flat_map(flips)
            .collect();
        let (mut cache, mut least) = (Cache::default(), vec![f64::INFINITY; ids.len()]);
        for round in 0..3000_u64 {
            if round % 1000 == 0 {
                cache.grow(LEAST_SLOTS << (round / 500));
            }
            let index = derive(1, round) as usize % ids.len();
            let scale = [1e-320, 1e-9, 1.0, 1e300][index % 4];
            let value = exponential(derive(2, round)) * scale;
            cache.store(ids[index], value);
            least[index] = least[index].min(value);
            for (&id, &least) in ids.iter().zip(&least) {
                assert!(cache.get(id) >= least, "{id:x} in round {round}");
            }
        }
    }

    #[test]
    fn a_value_is_kept_closely_as_the_cache_grows() {
        let (mut cache, id) = (Cache::default(), derive(0, 0));
        cache.grow(LEAST_SLOTS);
        cache.store(id, 0.7);
        cache.store(id, 0.3);
        cache.grow(MOST_SLOTS);
        assert!((0.3..0.34).contains(&cache.get(id)));
    }
}
