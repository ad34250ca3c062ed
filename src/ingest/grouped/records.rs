//! The compact stage with groups: updates that pass the filter become records, sorted by shard.

use std::ops::Range;

use super::tally::Terms;
use crate::base::error::Result;
use crate::base::tally::checksum_term;
use crate::base::{memory, sort};
use crate::ingest::block::Block;
use crate::ingest::filter::Passed;
use crate::ingest::origin::Origin;
use crate::sampler::rng::{Update, UpdateRng};

/// A thread sorts this many records at a time, which fit the processor's cache.
const RUN: usize = 1 << 15;

/// An update on its way to its shard.
#[derive(Clone, Copy, Default)]
pub struct Record {
    pub group: u64,
    pub hash: u64,
    /// What the sampler takes.
    pub weight: f64,
    pub origin: Origin,
    /// How many updates of its tasks come before it.
    number: u32,
}

impl Record {
    /// `rng` stands at the tasks' first update.
    #[inline(always)]
    pub fn update(&self, rng: UpdateRng) -> Update {
        let Self { hash, weight, .. } = *self;
        let word = rng.word(self.number as usize, hash);
        Update { hash, weight, word }
    }
}

#[derive(Default)]
pub struct Records {
    pub list: Vec<Record>,
    /// Under decay, each one's terms in its tally. Otherwise those follow from it, and this is empty.
    terms: Vec<Terms>,
}

/// Some consecutive ones of a thread's records.
pub struct Piece<'a> {
    pub list: &'a [Record],
    terms: &'a [Terms],
}

impl Records {
    #[inline(always)]
    pub fn terms(&self, index: usize) -> Terms {
        let Record { hash, weight, .. } = self.list[index];
        self.terms.get(index).copied().unwrap_or_else(|| Terms {
            given: weight,
            checksum: checksum_term(hash, weight),
        })
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.terms.clear();
    }

    pub fn append(&mut self, piece: Piece) -> Result<()> {
        memory::append(&mut self.list, piece.list)?;
        memory::append(&mut self.terms, piece.terms)
    }
}

/// Some of the sorted records, which are in the order of shards.
struct Run {
    start: usize,
    /// Where each shard's records end, counted from the start.
    ends: Vec<usize>,
}

impl Run {
    fn of_shard(&self, shard: usize) -> Range<usize> {
        let first = shard.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.start + first..self.start + self.ends[shard]
    }
}

/// The records that one thread has read in a round.
#[derive(Default)]
pub struct Runs {
    shard_count: usize,
    unsorted: Records,
    sorted: Records,
    runs: Vec<Run>,
}

impl Runs {
    pub fn new(shard_count: usize) -> Self {
        Self {
            shard_count,
            ..Self::default()
        }
    }

    pub fn clear(&mut self) {
        self.sorted.clear();
        self.runs.clear();
    }

    /// Adds the updates of `block` that have `passed`.
    #[inline]
    pub fn add(&mut self, block: &Block, passed: &Passed) -> Result<()> {
        let Records { list, terms } = &mut self.unsorted;
        if !block.times.is_empty() {
            terms.extend(passed.indices().map(|index| Terms {
                given: block.given[index],
                checksum: block.checksum_term(index),
            }));
        }
        list.extend(passed.indices().map(|index| Record {
            group: block.groups[index],
            hash: block.hashes[index],
            weight: block.weights[index],
            origin: block.origin(index),
            number: block.number as u32 + index as u32,
        }));
        if list.len() >= RUN {
            self.end_run()?;
        }
        Ok(())
    }

    /// Sorts the records that have been added since the last run into a new one.
    pub fn end_run(&mut self) -> Result<()> {
        let (Records { list, terms }, count) = (&self.unsorted, self.shard_count);
        let shard_of = |record: &Record| (((record.group >> 32) * count as u64) >> 32) as usize;
        let (shards, start) = (list.iter().map(shard_of), self.sorted.list.len());
        if !terms.is_empty() {
            let room = memory::extend(&mut self.sorted.terms, terms.len())?;
            sort::scatter(shards.clone(), terms.iter().copied(), count, room);
        }
        let room = memory::extend(&mut self.sorted.list, list.len())?;
        let ends = sort::scatter(shards, list.iter().copied(), count, room);
        self.runs.push(Run { start, ends });
        self.unsorted.clear();
        Ok(())
    }

    /// The records of the shard with this number.
    pub fn of_shard(&self, shard: usize) -> impl Iterator<Item = Piece<'_>> {
        debug_assert!(self.unsorted.list.is_empty());
        let ranges = self.runs.iter().map(move |run| run.of_shard(shard));
        ranges.map(|range| Piece {
            terms: self.sorted.terms.get(range.clone()).unwrap_or_default(),
            list: &self.sorted.list[range],
        })
    }
}
