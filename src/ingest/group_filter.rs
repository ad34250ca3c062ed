//! Rejects updates of known groups as they are read, so that only the rest travel to their shards.
//!
//! Moving an update to its shard costs many times what this does. Each thread has a hash table of
//! its own, by open addressing, with each group's limits and the sums of its updates.

use std::mem::take;

use super::block::{Block, Indices};
use super::filter::Passed;
use super::records::{Runs, Sums};
use crate::base::error::Result;
use crate::base::tuning::Backend;
use crate::column::BLOCK;
use crate::key::hash::{IdMap, uniform_floor};
use crate::sampler::retention::Retention;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;

/// The most groups that it serves. Beyond them the table outgrows the processor's caches.
pub const MOST_GROUPS: usize = 1 << 16;
/// The table has this many slots for each group, and at least this many, so that few are displaced.
const SLOTS_PER_GROUP: usize = 4;
const LEAST_SLOTS: usize = 1 << 12;
/// The steps of b that have a limit each. The last stands for all smaller b, and is open.
const STEPS: usize = 64;
/// A limit or a level is held as the top 16 bits of its float, rounded up.
const DROPPED: u32 = 48;

/// The index of the limits of a free slot.
const FREE: u32 = u32::MAX;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Slot {
    /// A free slot has one that belongs elsewhere, so that a look-up needs only one test.
    group: u64,
    /// The index of its first limit.
    limits: u32,
    /// The sums of its latest updates, which move on before their rounding errors can build up.
    count: u8,
    checksum: u64,
    given: f64,
}

/// What the vector loops find out about each update of a block.
#[repr(C)]
struct Lanes {
    /// Its step of b, and a lower bound on its a, rounded down.
    corners: [[u16; 2]; BLOCK],
    checksums: [u64; BLOCK],
}

#[derive(Default)]
pub struct GroupFilter {
    slots: Vec<Slot>,
    /// Under decay, each slot's sum of the weights that the sampler takes.
    weights: Vec<f64>,
    /// By group, the sums that have moved on.
    sums: IdMap<Sums>,
    limits: Vec<u16>,
    /// The index of the limits that follow from a threshold on levels, which many groups share.
    by_level: IdMap<u32>,
    lanes: Option<Box<Lanes>>,
}

fn packed(limit: f64) -> u16 {
    limit.to_bits().div_ceil(1 << DROPPED) as u16
}

fn by_step(limit: impl Fn(usize) -> f64) -> [u16; STEPS] {
    std::array::from_fn(|step| {
        if step < STEPS - 1 {
            packed(limit(step))
        } else {
            u16::MAX
        }
    })
}

/// The place of a group's slot, or else of the free one where it belongs.
#[cold]
fn find(slots: &[Slot], group: u64) -> usize {
    let mask = slots.len() - 1;
    let mut place = group as usize & mask;
    while slots[place].group != group && slots[place].limits != FREE {
        place = (place + 1) & mask;
    }
    place
}

impl Slot {
    /// It holds `count` updates.
    #[cold]
    fn flush(&mut self, count: u64, weight: f64, sums: &mut IdMap<Sums>) {
        let given = (take(&mut self.given), take(&mut self.checksum));
        sums.entry(self.group)
            .or_default()
            .add(count, given, weight);
    }
}

impl GroupFilter {
    /// Notes the latest thresholds of `count` groups, which are at most [`MOST_GROUPS`].
    pub fn update<'a>(
        &mut self,
        groups: impl Iterator<Item = (u64, &'a Thresholds)>,
        count: usize,
        retention: &Retention,
    ) {
        let len = LEAST_SLOTS.max((SLOTS_PER_GROUP * count).next_power_of_two());
        if self.slots.len() < len {
            let free = |place: usize| Slot {
                group: !place as u64,
                limits: FREE,
                count: 0,
                checksum: 0,
                given: 0.0,
            };
            self.sums = self.take_sums();
            self.slots = (0..len).map(free).collect();
        }
        let Self {
            slots,
            limits,
            by_level,
            ..
        } = self;
        for (group, thresholds) in groups.filter(|(_, thresholds)| !thresholds.are_unbounded()) {
            let place = find(slots, group);
            let (slot, next) = (&mut slots[place], limits.len() as u32);
            slot.group = group;
            if thresholds.level < f64::INFINITY {
                let packed = u64::from(packed(thresholds.level));
                let level = f64::from_bits(packed << DROPPED);
                slot.limits = *by_level.entry(packed).or_insert_with(|| {
                    limits.extend(by_step(|step| {
                        retention.a_limit(Thresholds::least_b(step), level)
                    }));
                    next
                });
                continue;
            }
            // A threshold on levels never goes away, so these limits are the group's own.
            if slot.limits == FREE {
                slot.limits = next;
                limits.extend([0; STEPS]);
            }
            limits[slot.limits as usize..][..STEPS]
                .copy_from_slice(&by_step(|step| thresholds.at_step(step)));
        }
    }

    /// Forgets the groups, and returns the sums of their updates.
    pub fn take_sums(&mut self) -> IdMap<Sums> {
        let mut old = take(self);
        for (place, slot) in old
            .slots
            .iter_mut()
            .enumerate()
            .filter(|(_, slot)| slot.limits != FREE)
        {
            let weight = old.weights.get(place).copied().unwrap_or(0.0);
            slot.flush(slot.count.into(), weight, &mut old.sums);
        }
        old.sums
    }

    /// Adds to `runs` the updates of `block` that may matter, and to their groups' sums all those of
    /// known groups. `rng` stands at the block's first update.
    pub fn pass(&mut self, block: &Block, rng: UpdateRng, runs: &mut Runs) -> Result<()> {
        if self.slots.is_empty() {
            return runs.add(block, 0..block.groups.len(), false);
        }
        let mut lanes = self.lanes.take().unwrap_or_else(|| {
            let (corners, checksums) = ([[0; 2]; BLOCK], [0; BLOCK]);
            Box::new(Lanes { corners, checksums })
        });
        lanes.fill(block, rng);
        let mut unknown = Indices::default();
        let passed = self.look_up(block, &lanes, &mut unknown);
        self.lanes = Some(lanes);
        if !block.times.is_empty() {
            self.weights.resize(self.slots.len(), 0.0);
            for (&group, weight) in block.groups.iter().zip(block.weights) {
                let place = find(&self.slots, group);
                self.weights[place] += if self.slots[place].limits == FREE {
                    0.0
                } else {
                    *weight
                };
            }
        }
        runs.add(block, passed.indices(), true)?;
        runs.add(block, unknown.iter(), false)
    }

    /// Adds the updates of known groups to their sums, and returns those that pass.
    #[inline(never)]
    fn look_up(&mut self, block: &Block, lanes: &Lanes, unknown: &mut Indices) -> Passed {
        let (slots, limits, mut passes) = (&mut self.slots[..], &self.limits[..], [0; BLOCK]);
        let (mask, len) = (slots.len().saturating_sub(1), block.groups.len().min(BLOCK));
        let (slots, groups, given) = (
            &mut slots[..=mask],
            &block.groups[..len],
            &block.given[..len],
        );
        for index in 0..len {
            let (group, [step, a]) = (groups[index], lanes.corners[index]);
            let mut slot = &mut slots[group as usize & mask];
            if slot.group != group {
                let place = find(slots, group);
                slot = &mut slots[place];
                if slot.limits == FREE {
                    unknown.push_if(index, true);
                    continue;
                }
            }
            passes[index] = u8::from(a <= limits[slot.limits as usize + usize::from(step)]);
            slot.checksum = slot.checksum.wrapping_add(lanes.checksums[index]);
            slot.given += given[index];
            slot.count = slot.count.wrapping_add(1);
            if slot.count == 0 {
                slot.flush(1 << u8::BITS, 0.0, &mut self.sums);
            }
        }
        Passed::of(&passes)
    }
}

impl Lanes {
    fn fill(&mut self, block: &Block, mut rng: UpdateRng) {
        Backend::current().vectorise(
            #[inline(always)]
            move || {
                for piece in block.prefetching() {
                    let updates = block.hashes[piece.clone()]
                        .iter()
                        .zip(&block.weights[piece.clone()]);
                    for (corner, (&hash, weight)) in self.corners[piece].iter_mut().zip(updates) {
                        let a = uniform_floor(rng.word(0, hash)) / weight;
                        let step = Thresholds::step_of(uniform_floor(hash)).min(STEPS - 1);
                        *corner = [step as u16, (a.to_bits() >> DROPPED) as u16];
                        rng = rng.skip(1);
                    }
                }
                block.checksum_terms(&mut self.checksums);
            },
        );
    }
}
