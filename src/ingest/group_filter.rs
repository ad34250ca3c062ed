//! Rejects updates of known groups as they are read, so that only the rest travel to their shards.
//!
//! Moving an update to its shard costs several times what this does. It pays while the thresholds
//! and sums of all groups fit the processor's cache.

use super::block::{Block, Indices};
use super::shard::Sums;
use crate::hash::IdMap;
use crate::sampler::keys;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;

/// The most groups that it serves. Each takes about 130 bytes.
pub const MOST_GROUPS: usize = 1 << 16;
/// The octaves of b that have a limit each. The last stands for all smaller b, and is open.
const OCTAVES: usize = 16;
/// A limit is held as the top 16 bits of its float, rounded up.
const DROPPED: u32 = 48;

#[derive(Default)]
pub struct GroupFilter {
    /// Each group's place in `limits`, and in every thread's sums.
    places: IdMap<u32>,
    limits: Vec<[u16; OCTAVES]>,
}

impl GroupFilter {
    /// Notes a group's latest thresholds.
    pub fn update(&mut self, group: u64, thresholds: &Thresholds) {
        let limits = std::array::from_fn(|zeros| {
            let is_last = zeros == OCTAVES - 1;
            let limit = if is_last {
                f64::INFINITY
            } else {
                thresholds.limit(Thresholds::octave(zeros))
            };
            limit.to_bits().div_ceil(1 << DROPPED) as u16
        });
        let next = self.limits.len() as u32;
        let place = *self.places.entry(group).or_insert(next);
        match self.limits.get_mut(place as usize) {
            Some(held) => *held = limits,
            None => self.limits.push(limits),
        }
    }

    /// A group's place among the sums.
    pub fn place(&self, group: u64) -> Option<usize> {
        self.places.get(&group).map(|&place| place as usize)
    }

    /// The updates of `block` that may matter. The others are added to their groups' `sums`.
    pub fn pass(&self, block: &Block, rng: UpdateRng, sums: &mut Vec<Sums>) -> Indices {
        sums.resize(self.limits.len(), Sums::default());
        let mut passed = Indices::default();
        for (index, &group) in block.groups.iter().enumerate() {
            let update = block.update(index, rng);
            let zeros = (update.hash.leading_zeros() as usize).min(OCTAVES - 1);
            let rejecting = self.place(group).filter(|&place| {
                keys::exceeds(
                    update,
                    f64::from_bits(u64::from(self.limits[place][zeros]) << DROPPED),
                )
            });
            match rejecting {
                Some(place) => sums[place].add(
                    block.given[index],
                    update.weight,
                    block.checksum_term(index),
                ),
                None => passed.push_if(index, true),
            }
        }
        passed
    }
}
