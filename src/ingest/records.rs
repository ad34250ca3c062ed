//! Updates on their way to their groups' shards.

use std::ops::Range;

use super::block::Block;
use super::origin::{OFFSET_BITS, Origin, TASK_BITS};
use crate::base::error::Result;
use crate::base::simd::prefetch;
use crate::base::tally::{CompensatedSum, Tally, WideFloat, checksum_term};
use crate::base::tuning::Backend;
use crate::base::{memory, sort};
use crate::sampler::keys;
use crate::sampler::point::Point;
use crate::sampler::rng::{Update, UpdateRng};

/// A thread sorts this many records at a time, which fit the processor's cache.
const RUN: usize = 1 << 15;

/// Marks an update that is in its group's sums already. It is above every update's number.
const SUMMED: u64 = 1 << (TASK_BITS + OFFSET_BITS);

#[derive(Clone, Copy, Default)]
pub struct Record {
    pub group: u64,
    pub hash: u64,
    /// What the sampler takes.
    pub weight: f64,
    /// Its origin, with its number among the updates in place of a slot, and perhaps [`SUMMED`].
    pub origin: Origin,
}

impl Record {
    pub fn is_summed(&self) -> bool {
        self.origin.slot() >= SUMMED
    }

    /// `rng` stands at the batch's first update.
    #[inline(always)]
    pub fn update(&self, rng: UpdateRng) -> Update {
        let Self { hash, weight, .. } = *self;
        let word = rng.skip(self.origin.slot() % SUMMED).word(0, hash);
        Update { hash, weight, word }
    }

    /// Sets `points` to the a and b of each of the `records`, without replacement.
    pub fn points(records: &[Self], rng: UpdateRng, points: &mut [(f64, f64)]) {
        Backend::light().vectorise(
            #[inline(always)]
            || {
                for (point, record) in points.iter_mut().zip(records) {
                    let Point { a, b, .. } = keys::point_of(record.update(rng));
                    *point = (a, b);
                }
            },
        );
    }
}

/// The running tally of some updates of one group.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    count: u64,
    checksum: u64,
    given: CompensatedSum,
    /// Of the weights that the sampler takes, which is needed only under decay.
    weight: f64,
}

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, count: u64, (given, checksum): (f64, u64), weight: f64) {
        self.count += count;
        self.checksum = self.checksum.wrapping_add(checksum);
        self.given.add(given);
        self.weight += weight;
    }

    /// `landmark` is what the weights are relative to, under decay.
    pub fn tally(&self, landmark: Option<i64>) -> Tally {
        let value = self.weight;
        Tally {
            count: self.count,
            weight: self.given,
            checksum: Some(self.checksum),
            decayed: landmark
                .map_or_else(WideFloat::default, |exponent| WideFloat { value, exponent }),
        }
    }
}

#[derive(Default)]
pub struct Records {
    pub list: Vec<Record>,
    /// Under decay, each one's weight as it was given and its term in the checksum. Otherwise those
    /// follow from the record, and this is empty.
    given: Vec<(f64, u64)>,
}

impl Records {
    /// The given weight of the record with this index, and its term in the checksum.
    #[inline(always)]
    pub fn given(&self, index: usize) -> (f64, u64) {
        let Record { hash, weight, .. } = self.list[index];
        let plain = || (weight, checksum_term(hash, weight));
        self.given.get(index).copied().unwrap_or_else(plain)
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.given.clear();
    }

    fn append(&mut self, other: &Self, range: Range<usize>) -> Result<()> {
        let given = other.given.get(range.clone()).unwrap_or_default();
        memory::reserve(&mut self.list, range.len())?;
        memory::reserve(&mut self.given, given.len())?;
        self.list.extend_from_slice(&other.list[range]);
        self.given.extend_from_slice(given);
        Ok(())
    }
}

/// The records that one thread has read in a round, as runs that are each in the order of shards.
pub struct Runs {
    shard_count: usize,
    unsorted: Records,
    sorted: Records,
    /// For each run, where it starts and where in it each shard's records end.
    runs: Vec<(usize, Vec<usize>)>,
}

impl Runs {
    pub fn new(shard_count: usize) -> Self {
        Self {
            shard_count,
            unsorted: Records::default(),
            sorted: Records::default(),
            runs: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.sorted.clear();
        self.runs.clear();
    }

    /// Adds the updates of `block` with these `indices`.
    #[inline]
    pub fn add(
        &mut self,
        block: &Block,
        indices: impl Iterator<Item = usize> + Clone,
        are_summed: bool,
    ) -> Result<()> {
        let first = block.number + u64::from(are_summed) * SUMMED;
        let Records { list, given } = &mut self.unsorted;
        if !block.times.is_empty() {
            let given_of = |index: usize| (block.given[index], block.checksum_term(index));
            given.extend(indices.clone().map(given_of));
        }
        list.extend(indices.map(|index| Record {
            group: block.groups[index],
            hash: block.hashes[index],
            weight: block.weights[index],
            origin: block.origin(index).with_slot(first + index as u64),
        }));
        if list.len() >= RUN {
            self.end_run()
        } else {
            Ok(())
        }
    }

    /// Sorts the records that have been added since the last run into a new one.
    pub fn end_run(&mut self) -> Result<()> {
        fn scatter<T: Copy + Default>(
            shards: impl Iterator<Item = usize> + Clone,
            count: usize,
            items: &[T],
            sorted: &mut Vec<T>,
        ) -> Result<Vec<usize>> {
            let start = sorted.len();
            memory::reserve(sorted, items.len())?;
            sorted.resize(start + items.len(), T::default());
            Ok(sort::scatter(
                shards,
                items.iter().copied(),
                count,
                &mut sorted[start..],
            ))
        }
        let (Records { list, given }, count) = (&self.unsorted, self.shard_count);
        let shards = list
            .iter()
            .map(|record| (((record.group >> 32) * count as u64) >> 32) as usize);
        if !given.is_empty() {
            scatter(shards.clone(), count, given, &mut self.sorted.given)?;
        }
        let start = self.sorted.list.len();
        let ends = scatter(shards, count, list, &mut self.sorted.list)?;
        self.runs.push((start, ends));
        self.unsorted.clear();
        Ok(())
    }

    /// Appends to `records` those of the shard with this number.
    pub fn gather(&self, shard: usize, records: &mut Records) -> Result<()> {
        let range = |(start, ends): &(usize, Vec<usize>)| {
            start + shard.checked_sub(1).map_or(0, |before| ends[before])..start + ends[shard]
        };
        let ranges: Vec<_> = self
            .runs
            .iter()
            .map(range)
            .filter(|range| !range.is_empty())
            .collect();
        for (place, range) in ranges.iter().enumerate() {
            // The pieces are too short for the processor to see them coming.
            if let Some(later) = ranges.get(place + 2) {
                self.sorted.list[later.clone()]
                    .iter()
                    .step_by(2)
                    .take(16)
                    .for_each(|record| prefetch(record));
            }
            records.append(&self.sorted, range.clone())?;
        }
        Ok(())
    }
}
