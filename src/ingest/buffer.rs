//! The points of a batch, while it is read.
//!
//! Most of them are beaten before the batch ends, so they wait in flat lists, and only survivors
//! reach a state.

use std::cmp::max_by_key;
use std::mem::take;

use super::origin::Origin;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::{memory, parallel, select, sort};
use crate::sampler::point::{self, Entry};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::{Precision, next_trim};

/// This many entries and the room to sort them fit the processor's cache.
const MERGE_PIECE: usize = 4096;
/// A run is put in order this many entries at a time, for the same reason.
const RUN_PART: usize = 1 << 14;
/// An octave of b is cut into 2^this ranges.
const RANGE_BITS: u32 = 7;

#[derive(Default)]
pub struct PointBuffer {
    pub entries: Vec<Entry<Origin>>,
    /// Runs from [`order_run`] that have yet to be merged into the entries. They may repeat ids.
    pub runs: Vec<Vec<Entry<Origin>>>,
    pub thresholds: Thresholds,
    /// How many entries the last trim left, or the first is expected to.
    pub trimmed_len: usize,
}

pub fn sort_run(run: &mut [Entry<Origin>]) -> Result<()> {
    sort::sort_by_key(run, 1, |entry| entry.point.order())
}

/// The range of b that an entry is in.
#[inline(always)]
fn range_of(entry: &Entry<Origin>) -> usize {
    (entry.point.b.to_bits() >> (52 - RANGE_BITS)) as usize
}

/// Puts each part of `run` in the order of ranges. That is all that a merge needs, and unlike a sort
/// of the whole, it takes no second copy.
pub fn order_run(run: &mut [Entry<Origin>]) -> Result<()> {
    // Counting the ranges would take longer than sorting a few entries.
    if run.len() <= 1 << RANGE_BITS {
        return sort_run(run);
    }
    let mut copy = memory::vec_for(run.len().min(RUN_PART))?;
    for part in run.chunks_mut(RUN_PART) {
        copy.clear();
        copy.extend_from_slice(part);
        let widen = |(x, y): (usize, usize), range| (x.min(range), y.max(range));
        let (least, most) = copy.iter().map(range_of).fold((usize::MAX, 0), widen);
        let ranges = copy.iter().map(|entry| range_of(entry) - least);
        sort::scatter(ranges, copy.iter().copied(), most - least + 1, part);
    }
    Ok(())
}

impl PointBuffer {
    /// How many entries are to be added between the last trim and the next.
    pub fn room(&self, retention: &Retention) -> usize {
        next_trim(retention.keep, self.trimmed_len) - self.trimmed_len
    }

    /// Whether it is time for a trim.
    pub fn is_overfull(&self, retention: &Retention) -> bool {
        let len = self.entries.len() + self.runs.iter().map(Vec::len).sum::<usize>();
        len >= next_trim(retention.keep, self.trimmed_len)
    }

    /// Merges the runs into the entries, one range of b at a time.
    pub fn merge_runs(&mut self, threads: usize, interrupt: &mut InterruptCheck) -> Result<()> {
        let (runs, held) = (take(&mut self.runs), take(&mut self.entries));
        let parts: Vec<_> = runs.iter().flat_map(|run| run.chunks(RUN_PART)).collect();
        let len = held.len() + runs.iter().map(Vec::len).sum::<usize>();
        memory::reserve(&mut self.entries, len)?;
        let longest = parts
            .iter()
            .fold(&held[..], |x, y| max_by_key(x, y, |part| part.len()));
        let count = len.div_ceil(MERGE_PIECE).min(longest.len());
        let start = |piece: usize| match piece {
            0 => 0,
            _ => longest
                .get(piece * longest.len() / count)
                .map_or(usize::MAX, range_of),
        };
        let merge = |(): &mut (), piece: usize, interrupt: &mut InterruptCheck| {
            let mut entries = memory::vec_for(len.min(2 * MERGE_PIECE))?;
            let ends = [start(piece), start(piece + 1)];
            let append = |entries: &mut Vec<_>, part: &[Entry<Origin>]| {
                let [from, to] =
                    ends.map(|end| part.partition_point(|entry| range_of(entry) < end));
                memory::reserve(entries, to - from)
                    .map(|()| entries.extend_from_slice(&part[from..to]))
            };
            append(&mut entries, &held)?;
            let sorted = entries.len();
            parts
                .iter()
                .try_for_each(|part| append(&mut entries, part))?;
            interrupt.tick(16 * entries.len())?;
            memory::check(size_of_val(&entries[..]))?;
            sort_run(&mut entries[sorted..])?;
            point::merge_runs(&mut entries);
            Ok(entries)
        };
        let workers = &mut vec![(); threads.min(count / 2).max(1)];
        parallel::pipe(workers, 0..count, interrupt, merge, |entries| {
            self.entries.extend_from_slice(&entries);
            Ok(())
        })
    }

    /// The runs must have been merged.
    pub fn trim(
        &mut self,
        retention: &Retention,
        threads: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (entries, known) = (&mut self.entries, &mut self.thresholds);
        let trim = retention.trim(entries, known, Precision::Rough, threads, interrupt)?;
        let mut stays = trim.stays.iter();
        self.trimmed_len = select::compact(entries, |_| stays.next() == Some(&true));
        entries.truncate(self.trimmed_len);
        known.tighten(&trim.thresholds);
        Ok(())
    }
}
