//! The filter stage with groups: drops updates as they are read, by the limits of their own group.
//!
//! Moving an update to its shard costs many times what this does. Serves `groups-100` and `groups-1e4`.
//!
//! Each thread has a hash table of groups, with linear probing. A group's slot points to a row of
//! limits on a, one for each step of b. For each block, a vector loop first bounds every update's a
//! and b from below. A scalar loop then looks up its group, and compares that a with the limit.
//! Both are held as the top of a float, the a rounded down and the limit up:
//!
//! ```text
//! | 0 | exponent: 11 bits | mantissa: 4 bits |
//! ```
//!
//! A dropped update must still be tallied. So once the filter knows a group, it tallies all the
//! group's updates, and the shard none.

use std::mem::take;

use super::tally::{GroupTally, Terms};
use crate::base::error::Result;
use crate::base::memory;
use crate::base::tuning::{Backend, FastPath};
use crate::column::BLOCK;
use crate::ingest::block::Block;
use crate::ingest::filter::Passed;
use crate::key::hash::{IdMap, uniform_floor};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;

/// The most groups that it serves. Beyond them the table outgrows the processor's caches.
pub const MOST_GROUPS: usize = 1 << 16;
/// The table has this many slots for each group, and at least this many, so that few are displaced.
const SLOTS_PER_GROUP: usize = 4;
const LEAST_SLOTS: usize = 1 << 12;
/// The steps of b that have a limit each. The last stands for all smaller b, and is unbounded.
const STEPS: usize = 64;
/// The bits of a float that are not held.
const DROPPED: u32 = 48;
/// The row of limits of a free slot. It passes every update, so an unknown group is no special case.
const FREE: u32 = 0;
/// A slot sums this many updates plainly, which is twice as fast as a tally's compensated sum, and
/// moves them to the tally before rounding errors can build up. Serves `groups-100` and `groups-1e4`.
const SUBTOTAL_LEN: u32 = 256;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Slot {
    group: u64,
    /// Its row of limits.
    row: u32,
    /// The group's latest updates. In a free slot they mean nothing.
    count: u32,
    subtotal: Terms,
}

impl Slot {
    #[cold]
    fn flush(&mut self, tallies: &mut IdMap<GroupTally>) {
        let (count, subtotal) = (take(&mut self.count), take(&mut self.subtotal));
        if self.row != FREE {
            let tally = tallies.entry(self.group).or_default();
            tally.add(count.into(), subtotal);
        }
    }
}

/// Lower bounds on an update's point.
#[derive(Clone, Copy, Default)]
struct Corner {
    step: u16,
    a: u16,
}

#[derive(Default)]
pub struct GroupFilter {
    /// None at first, and then a power of two.
    slots: Vec<Slot>,
    rows: Vec<[u16; STEPS]>,
    /// The row that follows from each threshold on levels, which many groups share.
    row_of_level: IdMap<u32>,
    /// Those of the groups that it knows, but for their slots' subtotals.
    tallies: IdMap<GroupTally>,
    /// Room for what the vector loops find out about a block.
    corners: Vec<Corner>,
    checksums: Vec<u64>,
}

fn rounded_up(limit: f64) -> u16 {
    limit.to_bits().div_ceil(1 << DROPPED) as u16
}

fn row_of(limit: impl Fn(usize) -> f64) -> [u16; STEPS] {
    std::array::from_fn(|step| match step < STEPS - 1 {
        true => rounded_up(limit(step)),
        false => u16::MAX,
    })
}

/// The index of a group's slot, or else of the free one where it belongs.
#[inline(always)]
fn find(slots: &[Slot], group: u64) -> usize {
    let mask = slots.len() - 1;
    let mut index = group as usize & mask;
    while slots[index].group != group && slots[index].row != FREE {
        index = (index + 1) & mask;
    }
    index
}

impl GroupFilter {
    /// Notes the latest thresholds of some of `count` groups.
    pub fn update<'a>(
        &mut self,
        groups: impl Iterator<Item = (u64, &'a Thresholds)>,
        count: usize,
        retention: &Retention,
    ) -> Result<()> {
        debug_assert!(count <= MOST_GROUPS);
        self.make_room_for(count)?;
        for (group, thresholds) in groups {
            let (index, rows) = (find(&self.slots, group), &mut self.rows);
            let slot = &mut self.slots[index];
            if slot.row == FREE {
                slot.flush(&mut self.tallies);
                slot.group = group;
            }
            if thresholds.level < f64::INFINITY {
                let rounded = u64::from(rounded_up(thresholds.level));
                let level = f64::from_bits(rounded << DROPPED);
                let limit = |step| retention.a_limit(Thresholds::least_b(step), level);
                slot.row = *self.row_of_level.entry(rounded).or_insert_with(|| {
                    rows.push(row_of(limit));
                    rows.len() as u32 - 1
                });
            } else {
                // A threshold on levels never goes away, so the group's row is not a shared one.
                if slot.row == FREE {
                    slot.row = rows.len() as u32;
                    rows.push([0; STEPS]);
                }
                rows[slot.row as usize] = row_of(|step| thresholds.at_step(step));
            }
        }
        Ok(())
    }

    fn make_room_for(&mut self, groups: usize) -> Result<()> {
        if self.slots.is_empty() {
            self.rows.push([u16::MAX; STEPS]);
            self.corners.resize(BLOCK, Corner::default());
            self.checksums.resize(BLOCK, 0);
        }
        let len = LEAST_SLOTS.max((SLOTS_PER_GROUP * groups).next_power_of_two());
        if self.slots.len() < len {
            let old = take(&mut self.slots);
            memory::refill(&mut self.slots, len)?;
            for slot in old.into_iter().filter(|slot| slot.row != FREE) {
                let index = find(&self.slots, slot.group);
                self.slots[index] = slot;
            }
        }
        Ok(())
    }

    /// The tally of the updates that this filter has had of a group that it knows.
    pub fn tally(&self, group: u64) -> GroupTally {
        let slot = &self.slots[find(&self.slots, group)];
        debug_assert!(slot.row != FREE);
        let mut tally = self.tallies.get(&group).copied().unwrap_or_default();
        tally.add(slot.count.into(), slot.subtotal);
        tally
    }

    /// The updates of `block` that may matter.
    #[inline(never)]
    pub fn filter(&mut self, block: &Block) -> Passed {
        let len = block.groups.len().min(BLOCK);
        if self.slots.is_empty() {
            return Passed::all(len);
        }
        let (corners, checksums) = (&mut self.corners[..len], &mut self.checksums[..len]);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for piece in block.prefetching() {
                    let updates = block.updates(&piece);
                    for (corner, update) in corners[piece].iter_mut().zip(updates) {
                        let a = uniform_floor(update.word) / update.weight;
                        let step = Thresholds::step_of(uniform_floor(update.hash));
                        corner.a = (a.to_bits() >> DROPPED) as u16;
                        corner.step = step.min(STEPS - 1) as u16;
                    }
                }
                block.checksum_terms(checksums);
            },
        );
        let (slots, rows, mut passes) = (&mut self.slots[..], &self.rows[..], [0; BLOCK]);
        let (groups, given) = (&block.groups[..len], &block.given[..len]);
        for index in 0..len {
            let slot = &mut slots[find(slots, groups[index])];
            let Corner { step, a } = corners[index];
            passes[index] = u8::from(a <= rows[slot.row as usize][usize::from(step) % STEPS]);
            slot.subtotal.checksum = slot.subtotal.checksum.wrapping_add(checksums[index]);
            slot.subtotal.given += given[index];
            slot.count += 1;
            if slot.count == SUBTOTAL_LEN {
                slot.flush(&mut self.tallies);
            }
        }
        if !block.times.is_empty() {
            for (&group, weight) in groups.iter().zip(block.weights) {
                if slots[find(slots, group)].row != FREE {
                    self.tallies.entry(group).or_default().weight += weight;
                }
            }
        }
        let passed = Passed::of(&passes);
        FastPath::GroupFilter.note_if(passed.count() < len);
        passed
    }
}
