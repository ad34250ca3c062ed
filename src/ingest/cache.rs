//! The second filter, for ids that the thresholds let through again and again.
//!
//! It remembers an a that an id has already had, which only a lower one can improve on. Each id has
//! one slot that it may share with others, so a look-up is one load, and a vector can do many.

use std::convert::identity;
use std::hint::select_unpredictable;

use super::block::Block;
use super::filter::{LatestThresholds, Limits, Passed, WORDS, filter};
use super::gathered::Gathered;
use super::offer::MOST_ROUTES;
use crate::column::BLOCK;
use crate::sampler::keys;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::wire_limits::WireLimits;
use crate::simd::{Vector, load};
use crate::tuning;

/// An id's low bits choose its slot, so the slot has that many bits free for the value.
const VALUE_BITS: u32 = 14;
const VALUE_MASK: u64 = (1 << VALUE_BITS) - 1;
/// The bits of a positive float that do not fit. Three bits of its mantissa do.
const DROPPED: u32 = 63 - VALUE_BITS;

/// A value that is challenged grows by about a fifth.
const AGEING: u64 = 2;

/// How many of the latest ids are held whole, which takes 8 kB.
const LATEST: usize = 512;
const LEAST_SLOTS: usize = 1 << VALUE_BITS;
/// 2 MB. Beyond the processor's caches, a look-up costs about as much as it saves.
const MOST_SLOTS: usize = 1 << 18;
/// With this many slots for each point kept, few ids share their slot.
const SLOTS_PER_POINT: usize = 48;
/// Clearing memory is paid for by the misses before it: the cache grows once it has had one for
/// every this many of its new slots.
const SLOTS_PER_MISS: usize = 8;

/// A slot holds its id's high bits, and the complement of the value's, rounded up. So a slot of
/// zeros knows nothing.
#[derive(Debug, Default)]
pub struct DirectMappedCache {
    slots: Vec<u64>,
    /// The latest ids to be stored, with their values. Two that share a slot seldom share a place here.
    latest: Vec<(u64, f64)>,
    most_slots: usize,
    misses: usize,
    /// The slots of a block's ids.
    found: Vec<u64>,
}

/// The caches of one thread. Their values are relative to the landmark that they were made for.
#[derive(Debug, Default)]
pub struct Caches {
    pub direct: DirectMappedCache,
    pub least_seen: LeastSeenCache,
    pub wires: WireLimits,
    pub(super) simd: LatestThresholds,
    pub(super) scratch: Vec<f64>,
    pub(super) left: Gathered,
    /// One for each route. They are empty between tasks.
    pub(super) gathered: [Gathered; MOST_ROUTES],
    landmark: i64,
}

impl Caches {
    /// Readies the caches for a sampler that keeps `keep` points.
    #[inline]
    pub fn prepare(&mut self, keep: usize, landmark: i64) {
        if landmark != self.landmark {
            *self = Self {
                landmark,
                ..Self::default()
            };
        }
        self.direct.most_slots = (SLOTS_PER_POINT * keep).clamp(LEAST_SLOTS, MOST_SLOTS);
        self.least_seen.make_room_for(keep);
    }
}

/// The bits of the value that each slot holds for its id, or of `most` if that is less. Another id's
/// slot leaves high bits set, and so gives `most`.
#[inline(always)]
fn value_in<V: Vector>(slots: V, ids: V, most: f64) -> V {
    // With the sign flipped, the order of signed words is that of unsigned ones.
    let flipped = |words: V| words ^ (1 << 63).into();
    let most = flipped((most.to_bits() >> DROPPED).into());
    flipped(slots ^ (ids | VALUE_MASK.into())).least(most) << DROPPED.into()
}

/// A block's ids, and their slots.
struct Values<'a> {
    ids: &'a [u64],
    slots: &'a [u64],
}

impl Limits for Values<'_> {
    fn are_open(&self) -> bool {
        false
    }

    #[inline(always)]
    fn of<V: Vector>(&self, _: V, start: usize) -> V {
        // Adding to the exponent multiplies, and takes `most` to infinity.
        let scale = WORDS.to_bits() - 1f64.to_bits();
        let most = f64::from_bits(f64::INFINITY.to_bits() - scale);
        let ([slots], [ids]) = (
            load(self.slots, start, identity),
            load(self.ids, start, identity),
        );
        value_in::<V>(slots, ids, most).wrapping_add(scale.into())
    }
}

impl DirectMappedCache {
    #[inline(always)]
    fn index(&self, id: u64) -> usize {
        id as usize & self.slots.len().wrapping_sub(1)
    }

    /// At least the least value stored for `id`.
    #[inline(always)]
    pub fn get(&self, id: u64) -> f64 {
        f64::from_bits(value_in(
            self.slots.get(self.index(id)).copied().unwrap_or(0),
            id,
            f64::INFINITY,
        ))
    }

    /// The same for an id that its slot has let through, perhaps for being another's.
    #[inline(always)]
    pub fn get_after_miss(&mut self, id: u64) -> f64 {
        self.misses += 1;
        let grown = (4 * self.slots.len()).max(LEAST_SLOTS);
        if self.slots.len() < self.most_slots && self.misses * SLOTS_PER_MISS > grown {
            self.grow(grown);
        }
        match self.latest.get(id as usize / MOST_SLOTS % LATEST) {
            Some(&(latest, value)) if latest == id => value.min(self.get(id)),
            _ => self.get(id),
        }
    }

    #[inline]
    pub fn store(&mut self, id: u64, value: f64) {
        if let Some(latest) = self.latest.get_mut(id as usize / MOST_SLOTS % LATEST) {
            *latest = (id, value * Thresholds::MARGIN);
        }
        let index = self.index(id);
        if let Some(slot) = self.slots.get_mut(index) {
            let value =
                f64::from_bits(value_in(*slot, id, f64::INFINITY)).min(value * Thresholds::MARGIN);
            let (ours, theirs) = (
                VALUE_MASK - value.to_bits().div_ceil(1 << DROPPED),
                *slot & VALUE_MASK,
            );
            // An id with a lower value is heavier, and so keeps its slot. But its value grows each
            // time, which is safe, so that an id which has stopped coming gives way in the end.
            let aged = *slot - theirs.min(AGEING);
            *slot = select_unpredictable(ours >= theirs, id & !VALUE_MASK | ours, aged);
        }
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        if tuning::filter() {
            let old = std::mem::replace(&mut self.slots, vec![0; len]);
            for (index, slot) in (0..).zip(old).filter(|&(_, slot)| slot != 0) {
                let index = self.index(slot & !VALUE_MASK | index & VALUE_MASK);
                self.slots[index] = slot;
            }
            self.latest.resize(LATEST, (0, f64::INFINITY));
        }
    }

    /// Drops from `passed` the updates that cannot improve on the values of their `ids`.
    #[inline]
    pub(super) fn narrow(
        &mut self,
        passed: &mut Passed,
        block: &Block,
        rng: UpdateRng,
        ids: &[u64],
    ) {
        if passed.is_few(ids.len()) {
            return self.narrow_few(passed, block, rng, |index| ids[index]);
        } else if self.slots.is_empty() {
            return;
        }
        self.found.resize(BLOCK, 0);
        if passed.count() > ids.len() * 3 / 4 {
            fetch(&self.slots, ids, &mut self.found);
        } else {
            for index in passed.indices() {
                self.found[index] = self.slots[self.index(ids[index])];
            }
        }
        let slots = &self.found[..ids.len()];
        passed.intersect(&filter(block, rng, Values { ids, slots }));
    }

    /// The same one by one, for the id that `id_of` gives for an update's index.
    #[inline]
    pub(super) fn narrow_few(
        &self,
        passed: &mut Passed,
        block: &Block,
        rng: UpdateRng,
        id_of: impl Fn(usize) -> u64,
    ) {
        passed.drop_if(|index| keys::exceeds(block.update(index, rng), self.get(id_of(index))));
    }
}

/// The slots of these ids. Plain loads beat a gather instruction on most processors.
#[inline(never)]
fn fetch(slots: &[u64], ids: &[u64], found: &mut [u64]) {
    if let Some(mask) = slots.len().checked_sub(1) {
        let slots = &slots[..=mask];
        for (found, &id) in found.iter_mut().zip(ids) {
            *found = slots[id as usize & mask];
        }
    }
}
