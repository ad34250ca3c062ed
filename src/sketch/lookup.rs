//! The look-up from (group, key) to an index, for every pass after the first.
//!
//! It is a hash table with linear probing, behind a Bloom filter. A block of updates is looked up in
//! three loops: filter, prefetch and probe. With a million keys, the cache misses of a whole block
//! then overlap, which the standard library's map has no means for.

use crate::base::error::Result;
use crate::base::memory;
use crate::base::simd::prefetch;
use crate::column::BLOCK;
use crate::ingest::{Block, Indices};
use crate::key::hash::derive;
use crate::refuse;

/// How many items ahead a loop prefetches what it will reach at random.
pub const PREFETCH_DISTANCE: usize = 32;
/// A table is at most half full. A small one has up to this many more slots, as a key that is not in
/// its first slot costs a mispredicted branch.
const SPARE_SLOTS: usize = 1 << 14;

/// The id of a key within a group, from their hashes. Without groups, a key's id is its hash.
#[inline(always)]
pub fn id_in_group(group: u64, key: u64) -> u64 {
    // The group is mixed again, so that swapping it with the key gives another id.
    key ^ derive(group, 0)
}

/// The id of the key of update number `update`.
#[inline(always)]
pub fn id_of(block: &Block, update: usize) -> u64 {
    match block.groups.get(update) {
        Some(&group) => id_in_group(group, block.hashes[update]),
        None => block.hashes[update],
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Slot {
    id: u64,
    /// One more than the id's index, or 0 if the slot is empty.
    number: usize,
}

/// The indices of some ids.
#[derive(Debug)]
pub struct Lookup {
    slots: Vec<Slot>,
    /// A Bloom filter with one hash and 64 bits for each id, which spares most other ids the table.
    bloom: Vec<u64>,
}

impl Lookup {
    /// Numbers the `ids` from 0.
    pub fn new(ids: &[u64]) -> Result<Self> {
        let mut lookup = Self {
            slots: Vec::new(),
            bloom: Vec::new(),
        };
        let slots = 2 * ids.len() + 1 + (16 * ids.len()).min(SPARE_SLOTS);
        memory::refill(&mut lookup.slots, slots)?;
        memory::refill(&mut lookup.bloom, ids.len().next_power_of_two())?;
        for &id in ids {
            let word = lookup.bloom_word(id);
            lookup.bloom[word] |= 1 << (id & 63);
        }
        for (index, &id) in ids.iter().enumerate() {
            if let Some(&later) = ids.get(index + PREFETCH_DISTANCE) {
                prefetch(&lookup.slots[lookup.first_slot(later)]);
            }
            let place = lookup.probe(id);
            if lookup.slots[place].number > 0 {
                refuse!("a key is in the sample twice");
            }
            let number = index + 1;
            lookup.slots[place] = Slot { id, number };
        }
        Ok(lookup)
    }

    #[inline(always)]
    fn bloom_word(&self, id: u64) -> usize {
        (id >> 6) as usize & (self.bloom.len() - 1)
    }

    #[inline(always)]
    fn first_slot(&self, id: u64) -> usize {
        // Sampled keys tend to have small hashes, so the low half of an id picks its slot.
        ((u128::from(id.rotate_left(32)) * self.slots.len() as u128) >> 64) as usize
    }

    /// The slot that holds `id`, or else the empty one that would.
    #[inline(always)]
    fn probe(&self, id: u64) -> usize {
        let mut place = self.first_slot(id);
        while self.slots[place].id != id && self.slots[place].number > 0 {
            place += 1;
            if place == self.slots.len() {
                place = 0;
            }
        }
        place
    }

    #[inline(always)]
    pub fn index(&self, id: u64) -> Option<usize> {
        self.slots[self.probe(id)].number.checked_sub(1)
    }

    /// Calls `take` with the place in `block` and the index of each update whose key has one, in
    /// order. Updates of weight 0 are passed over.
    #[inline(always)]
    pub fn find(&self, block: &Block, mut take: impl FnMut(usize, usize)) {
        let mut in_groups = [0; BLOCK];
        let ids = if block.groups.is_empty() {
            block.hashes
        } else {
            let ids = &mut in_groups[..block.hashes.len()];
            for (update, id) in ids.iter_mut().enumerate() {
                *id = id_of(block, update);
            }
            ids
        };
        // Branchless, because whether a key was sampled is unpredictable.
        let mut candidates = Indices::default();
        for (update, &id) in ids.iter().enumerate() {
            candidates.push_if(
                update,
                self.bloom[self.bloom_word(id)] >> (id & 63) & 1 == 1,
            );
        }
        if self.slots.len() > 2 * SPARE_SLOTS {
            for update in candidates.iter() {
                prefetch(&self.slots[self.first_slot(ids[update])]);
            }
        }
        for update in candidates.iter() {
            if let Some(index) = self.index(ids[update])
                && block.given[update] > 0.0
            {
                take(update, index);
            }
        }
    }
}
