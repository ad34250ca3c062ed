//! Rejects updates of known groups as they are read, so that only the rest travel to their shards.
//!
//! Moving an update to its shard costs many times what this does. Each thread has a hash table in
//! which one cache line holds all that an update needs of its group: its limits and its sums.

use super::block::{Block, Indices};
use super::records::Sums;
use crate::column::BLOCK;
use crate::hash::{IdMap, uniform_floor};
use crate::sampler::retention::Retention;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;
use crate::tuning::Backend;

/// The most groups that it serves. Beyond them the table outgrows the processor's caches.
pub const MOST_GROUPS: usize = 1 << 16;
/// The table has this many slots for each group, within these bounds, so that few are displaced.
const SLOTS_PER_GROUP: usize = 4;
const SLOTS: (usize, usize) = (1 << 12, 2 * MOST_GROUPS);
/// The octaves of b that have a limit each. The last stands for all smaller b, and is open.
const OCTAVES: usize = 15;
/// A limit or a level is held as the top 16 bits of its float, rounded up.
const DROPPED: u32 = 48;
const OPEN: u16 = u16::MAX;
/// The hash in a free slot. A group that has this hash finds its limits open, and is not filtered.
const FREE: u64 = 0;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Slot {
    group: u64,
    limits: [u16; OCTAVES],
    /// The sums of the latest updates. They move on before their rounding errors can build up.
    count: u8,
    checksum: u64,
    given: f64,
    weight: f64,
}

impl Slot {
    const fn new(group: u64, limits: [u16; OCTAVES]) -> Self {
        Self {
            group,
            limits,
            count: 0,
            checksum: 0,
            given: 0.0,
            weight: 0.0,
        }
    }

    #[cold]
    fn flush(&mut self, rejected: &mut IdMap<Sums>) {
        let sums = rejected.entry(self.group).or_default();
        sums.add(self.count.into(), (self.given, self.checksum), self.weight);
        *self = Self::new(self.group, self.limits);
    }
}

#[derive(Default)]
pub struct GroupFilter {
    slots: Vec<Slot>,
    /// The limits that follow from each threshold on levels, which many groups share.
    reaches: IdMap<[u16; OCTAVES]>,
    /// By group, the updates that have been rejected and have left their slot.
    pub rejected: IdMap<Sums>,
}

fn packed(limit: f64) -> u16 {
    limit.to_bits().div_ceil(1 << DROPPED) as u16
}

fn by_octave(limit: impl Fn(f64) -> f64) -> [u16; OCTAVES] {
    std::array::from_fn(|zeros| match zeros + 1 {
        OCTAVES => OPEN,
        _ => packed(limit(Thresholds::octave(zeros))),
    })
}

/// The slot of a group, or else the free one where it belongs.
#[inline(always)]
fn slot_of(slots: &mut [Slot], group: u64) -> &mut Slot {
    let mask = slots.len() - 1;
    let mut place = group as usize & mask;
    while slots[place].group != group && slots[place].group != FREE {
        place = (place + 1) & mask;
    }
    &mut slots[place]
}

impl GroupFilter {
    /// Makes the table anew for `count` groups, which are at most [`MOST_GROUPS`].
    pub fn set<'a>(
        &mut self,
        groups: impl Iterator<Item = (u64, &'a Thresholds)>,
        count: usize,
        retention: &Retention,
    ) {
        self.flush();
        let len = (SLOTS_PER_GROUP * count).next_power_of_two();
        self.slots.resize(
            len.clamp(SLOTS.0, SLOTS.1),
            Slot::new(FREE, [OPEN; OCTAVES]),
        );
        for (group, thresholds) in groups.filter(|&(group, _)| group != FREE) {
            let limits = if thresholds.level < f64::INFINITY {
                let level = u64::from(packed(thresholds.level)) << DROPPED;
                let reach = |b| retention.reach(b, f64::from_bits(level));
                *self
                    .reaches
                    .entry(level >> DROPPED)
                    .or_insert_with(|| by_octave(reach))
            } else {
                by_octave(|b| thresholds.limit(b))
            };
            let slot = slot_of(&mut self.slots, group);
            (slot.group, slot.limits) = (group, limits);
        }
    }

    /// Empties the table, and moves its sums to `rejected`.
    pub fn flush(&mut self) {
        let used = self.slots.iter_mut().filter(|slot| slot.count > 0);
        used.for_each(|slot| slot.flush(&mut self.rejected));
        self.slots.clear();
    }

    /// The updates of `block` that may matter, unless the table is empty. The others are added to
    /// their groups' sums. `rng` stands at the block's first update.
    pub fn pass(&mut self, block: &Block, rng: UpdateRng) -> Option<Indices> {
        let (slots, len) = (&mut self.slots[..], block.groups.len());
        if slots.is_empty() {
            return None;
        }
        // A lower bound on each a, rounded down, with its octave of b above it.
        let (mut corners, mut checksums) = ([0; BLOCK], [0; BLOCK]);
        let (corners, checksums) = (&mut corners[..len], &mut checksums[..len]);
        let (hashes, weights, given) = (
            &block.hashes[..len],
            &block.weights[..len],
            &block.given[..len],
        );
        Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut rng = rng;
                for ((corner, &hash), weight) in corners.iter_mut().zip(hashes).zip(weights) {
                    let a = uniform_floor(rng.word(0, hash)) / weight;
                    let b = uniform_floor(hash | 1 << (64 - OCTAVES));
                    let zeros = (0.5f64.to_bits() >> 52) - (b.to_bits() >> 52);
                    *corner = (zeros << 16 | a.to_bits() >> DROPPED) as u32;
                    rng = rng.skip(1);
                }
                block.checksum_terms(checksums);
            },
        );
        let mut passed = Indices::default();
        for index in 0..len {
            let (slot, corner) = (slot_of(slots, block.groups[index]), corners[index]);
            if slot
                .limits
                .get(corner as usize >> 16)
                .is_none_or(|&limit| corner as u16 <= limit)
            {
                passed.push_if(index, true);
                continue;
            }
            slot.checksum = slot.checksum.wrapping_add(checksums[index]);
            slot.given += given[index];
            slot.weight += weights[index];
            slot.count += 1;
            if slot.count == u8::MAX {
                slot.flush(&mut self.rejected);
            }
        }
        Some(passed)
    }
}
