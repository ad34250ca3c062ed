//! Rejects updates of known groups as they are read, so that only the rest travel to their shards.
//!
//! Moving an update to its shard costs many times what this does. Each thread has a hash table of
//! its own, by open addressing, with each group's limits and the sums of its updates.

use std::mem::take;

use super::block::{Block, Indices};
use super::records::{Runs, Sums};
use crate::column::BLOCK;
use crate::error::Result;
use crate::hash::{IdMap, uniform_floor};
use crate::sampler::retention::Retention;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;
use crate::tuning::Backend;

/// The most groups that it serves. Beyond them the table outgrows the processor's caches.
pub const MOST_GROUPS: usize = 1 << 16;
/// The table has this many slots for each group, and at least this many, so that few are displaced.
const SLOTS_PER_GROUP: usize = 4;
const LEAST_SLOTS: usize = 1 << 12;
/// The hash in a free slot. A group that has this hash stays unknown.
const FREE: u64 = 0;
/// The steps of b that have a limit each. The last stands for all smaller b, and is open.
const STEPS: usize = 64;
/// A limit or a level is held as the top 16 bits of its float, rounded up.
const DROPPED: u32 = 48;

type Limits = [u16; STEPS];

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Slot {
    group: u64,
    /// The index of its limits.
    limits: u32,
    /// The sums of its latest updates, which move on before their rounding errors can build up.
    count: u8,
    checksum: u64,
    given: f64,
}

#[derive(Default)]
pub struct GroupFilter {
    slots: Vec<Slot>,
    /// Under decay, each slot's sum of the weights that the sampler takes.
    weights: Vec<f64>,
    /// By group, the sums that have moved on.
    sums: IdMap<Sums>,
    limits: Vec<Limits>,
    /// The index of the limits that follow from a threshold on levels, which many groups share.
    by_level: IdMap<u32>,
}

fn packed(limit: f64) -> u16 {
    limit.to_bits().div_ceil(1 << DROPPED) as u16
}

fn by_step(limit: impl Fn(usize) -> f64) -> Limits {
    std::array::from_fn(|step| {
        if step < STEPS - 1 {
            packed(limit(step))
        } else {
            u16::MAX
        }
    })
}

/// The place of a group's slot, or else of the free one where it belongs.
#[inline(always)]
fn find(slots: &[Slot], group: u64) -> usize {
    let mask = slots.len() - 1;
    let mut place = group as usize & mask;
    while slots[place].group != group && slots[place].group != FREE {
        place = (place + 1) & mask;
    }
    place
}

#[cold]
fn flush(slot: &mut Slot, weight: Option<&mut f64>, sums: &mut IdMap<Sums>) {
    let (count, given) = (
        take(&mut slot.count),
        (take(&mut slot.given), take(&mut slot.checksum)),
    );
    sums.entry(slot.group)
        .or_default()
        .add(count.into(), given, weight.map_or(0.0, take));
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
            let sums = self.take_sums();
            (self.slots, self.sums) = (vec![Slot::default(); len], sums);
        }
        let Self {
            slots,
            limits,
            by_level,
            ..
        } = self;
        for (group, thresholds) in
            groups.filter(|&(group, known)| group != FREE && !known.is_open())
        {
            let place = find(slots, group);
            let (slot, next) = (&mut slots[place], limits.len() as u32);
            if thresholds.level < f64::INFINITY {
                let packed = u64::from(packed(thresholds.level));
                let level = f64::from_bits(packed << DROPPED);
                slot.limits = *by_level.entry(packed).or_insert_with(|| {
                    limits.push(by_step(|step| {
                        retention.reach(Thresholds::least_b(step), level)
                    }));
                    next
                });
            } else if slot.group == FREE {
                slot.limits = next;
                limits.push(by_step(|step| thresholds.at_step(step)));
            } else {
                // A threshold on levels never goes away, so these limits are the group's own.
                limits[slot.limits as usize] = by_step(|step| thresholds.at_step(step));
            }
            slot.group = group;
        }
    }

    /// Forgets the groups, and returns the sums of their updates.
    pub fn take_sums(&mut self) -> IdMap<Sums> {
        let mut old = take(self);
        for (place, slot) in old
            .slots
            .iter_mut()
            .enumerate()
            .filter(|(_, slot)| slot.count > 0)
        {
            flush(slot, old.weights.get_mut(place), &mut old.sums);
        }
        old.sums
    }

    /// Adds to `runs` the updates of `block` that may matter, and to their groups' sums all those of
    /// known groups. `rng` stands at the block's first update.
    pub fn pass(&mut self, block: &Block, rng: UpdateRng, runs: &mut Runs) -> Result<()> {
        let (slots, limits) = (&mut self.slots[..], &self.limits[..]);
        if slots.is_empty() {
            return runs.add(block, 0..block.groups.len(), false);
        }
        if !block.times.is_empty() {
            self.weights.resize(slots.len(), 0.0);
        }
        // Each update's step of b, and a lower bound on its a, rounded down.
        let len = block.groups.len();
        let (mut corners, mut checksums) = ([[0; 2]; BLOCK], [0; BLOCK]);
        let (corners, checksums) = (&mut corners[..len], &mut checksums[..len]);
        let (weights, given) = (&block.weights[..len], &block.given[..len]);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut rng = rng;
                for ((corner, &hash), weight) in corners.iter_mut().zip(block.hashes).zip(weights) {
                    let a = uniform_floor(rng.word(0, hash)) / weight;
                    let step = Thresholds::step_of(uniform_floor(hash)).min(STEPS - 1);
                    *corner = [step as u16, (a.to_bits() >> DROPPED) as u16];
                    rng = rng.skip(1);
                }
                block.checksum_terms(checksums);
            },
        );
        let (mut passed, mut unknown) = (Indices::default(), Indices::default());
        let (decayed, mask) = (&mut self.weights[..], slots.len() - 1);
        for (index, (&group, &[step, a])) in block.groups.iter().zip(&*corners).enumerate() {
            let mut place = group as usize & mask;
            if slots[place].group != group || group == FREE {
                place = find(slots, group) & mask;
                if slots[place].group == FREE {
                    unknown.push_if(index, true);
                    continue;
                }
            }
            let slot = &mut slots[place];
            passed.push_if(
                index,
                a <= limits[slot.limits as usize][usize::from(step) % STEPS],
            );
            slot.checksum = slot.checksum.wrapping_add(checksums[index]);
            slot.given += given[index];
            if let Some(sum) = decayed.get_mut(place) {
                *sum += weights[index];
            }
            slot.count += 1;
            if slot.count == u8::MAX {
                flush(slot, decayed.get_mut(place), &mut self.sums);
            }
        }
        runs.add(block, passed.iter(), true)?;
        runs.add(block, unknown.iter(), false)
    }
}
