//! Rejects updates of known groups as they are read, so that only the rest travel to their shards.
//!
//! Moving an update to its shard costs several times what this does. It pays while the thresholds
//! and sums of all groups fit the processor's cache.

use super::block::Block;
use super::filter::{Passed, SimdThresholds};
use super::shard::Sums;
use crate::column::BLOCK;
use crate::hash::IdMap;
use crate::sampler::keys::LEAST_LIMIT;
use crate::sampler::rng::UpdateRng;
use crate::sampler::thresholds::Thresholds;

/// The most groups that it serves. Each takes about 130 bytes.
pub const MOST_GROUPS: usize = 1 << 16;
/// The octaves of b that have a limit each. The last stands for all smaller b, and is open.
const OCTAVES: usize = 16;
/// A limit is held as the top 16 bits of its float, rounded up.
const DROPPED: u32 = 48;

/// The place of every group that is not known. Its limits are open and its sums are never read, so
/// that an update which passes needs no branch.
const NOWHERE: usize = 0;

pub struct GroupFilter {
    /// Each group's place in `limits`, and in every thread's sums.
    places: IdMap<u32>,
    limits: Vec<[u16; OCTAVES]>,
}

fn packed(limit: f64) -> u16 {
    limit.max(LEAST_LIMIT).to_bits().div_ceil(1 << DROPPED) as u16
}

impl Default for GroupFilter {
    fn default() -> Self {
        Self {
            places: IdMap::default(),
            limits: vec![[packed(f64::INFINITY); OCTAVES]],
        }
    }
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
            packed(limit)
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
    pub fn pass(&self, block: &Block, rng: UpdateRng, sums: &mut Vec<Sums>) -> Passed {
        sums.resize(self.limits.len(), Sums::default());
        let (mut places, mut limits) = ([0; BLOCK], [0; BLOCK]);
        let places = &mut places[..block.groups.len()];
        for (place, &group) in places.iter_mut().zip(block.groups) {
            *place = self.place(group).unwrap_or(NOWHERE) as u32;
        }
        for ((limit, &place), hash) in limits.iter_mut().zip(&*places).zip(block.hashes) {
            let zeros = (hash | 1 << (64 - OCTAVES)).leading_zeros();
            *limit = self.limits[place as usize][zeros as usize % OCTAVES];
        }
        let mut passed = Passed::all(places.len());
        let limits = limits
            .iter()
            .map(|&limit| f64::from_bits(u64::from(limit) << DROPPED));
        passed.narrow(block, rng, &SimdThresholds::flat(1.0), limits);
        passed
            .indices()
            .for_each(|index| places[index] = NOWHERE as u32);
        for (index, &place) in places.iter().enumerate() {
            sums[place as usize].add(
                block.given[index],
                block.weights[index],
                block.checksum_term(index),
            );
        }
        passed
    }
}
