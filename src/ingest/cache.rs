//! The second filter, for ids that the thresholds let through again and again.
//!
//! It remembers an a that an id has already had, which only a lower one can improve on. Each id has
//! one slot that it may share with others, so a look-up is one load, and a vector can do many.

use std::convert::identity;
use std::hint::select_unpredictable;

use super::block::Block;
use super::filter::{LatestThresholds, Limits, Passed, filter};
use super::gathered::Gathered;
use super::offer::MOST_ROUTES;
use crate::base::simd::{TWO_POW_64, Vector, load};
use crate::base::tuning;
use crate::column::BLOCK;
use crate::sampler::keys;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::wire_limits::WireLimits;

/// An id's low bits choose its slot, so the slot has that many bits free for the value.
const VALUE_BITS: u32 = 14;
const VALUE_MASK: u64 = (1 << VALUE_BITS) - 1;
/// The bits of a positive float that do not fit. Three bits of its mantissa do.
const DROPPED: u32 = 63 - VALUE_BITS;
const INFINITY: u64 = f64::INFINITY.to_bits() >> DROPPED;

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

/// A slot holds the xor of its id and its value, which is rounded up and scaled as the filter takes it.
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

/// The slot that gives `id` this value. The flipped sign makes it less than any other id's.
#[inline(always)]
fn slot_for(id: u64, value: u64) -> u64 {
    id ^ value ^ 1 << 63
}

/// The bits of the limit that each slot gives its id. Another id leaves high bits set, and gets
/// infinity.
#[inline(always)]
fn limit_in<V: Vector>(slots: V, ids: V) -> V {
    (slots ^ ids).least(slot_for(0, INFINITY).into()) << DROPPED.into()
}

/// A block's ids, and their slots.
struct Slots<'a> {
    ids: &'a [u64],
    slots: &'a [u64],
}

impl Limits for Slots<'_> {
    fn are_unbounded(&self) -> bool {
        false
    }

    #[inline(always)]
    fn of<V: Vector>(&self, _: V, start: usize) -> V {
        let ([slots], [ids]) = (
            load(self.slots, start, identity),
            load(self.ids, start, identity),
        );
        limit_in::<V>(slots, ids)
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
        let slot = self.slots.get(self.index(id));
        slot.map_or(f64::INFINITY, |&slot| {
            f64::from_bits(limit_in(slot, id)) / TWO_POW_64
        })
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
            let limit =
                (value * Thresholds::MARGIN).clamp(f64::MIN_POSITIVE, f64::INFINITY) * TWO_POW_64;
            let ours = limit.to_bits().div_ceil(1 << DROPPED);
            let theirs = (*slot ^ id) & VALUE_MASK;
            // An id with a lower value is heavier, and so keeps its slot. But its value grows each
            // time, which is safe, so that an id which has stopped coming gives way in the end.
            let is_ours = *slot == slot_for(id, theirs);
            let aged = (theirs + AGEING * u64::from(!is_ours)).min(INFINITY);
            *slot = select_unpredictable(ours <= theirs, slot_for(id, ours), *slot ^ theirs ^ aged);
        }
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        if tuning::filter() {
            let empty = (0..len as u64).map(|id| slot_for(id, INFINITY)).collect();
            let old = std::mem::replace(&mut self.slots, empty);
            for (index, slot) in (0..).zip(old) {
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
        passed.intersect(filter(block, rng, Slots { ids, slots }));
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
        let (mut cache, mut least) = (DirectMappedCache::default(), vec![f64::INFINITY; ids.len()]);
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
        let (mut cache, id) = (DirectMappedCache::default(), derive(0, 0));
        cache.grow(LEAST_SLOTS);
        cache.store(id, 0.3);
        cache.store(id, 0.7);
        cache.grow(MOST_SLOTS);
        assert!((0.3..0.34).contains(&cache.get(id)));
    }
}
