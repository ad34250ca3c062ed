//! The points of a batch, while it is read.
//!
//! Most of them are beaten before the batch ends, so they wait in flat lists, and only survivors
//! reach a state.

use super::origin::Origin;
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::sampler::point::{self, Entry};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::{Precision, next_trim};
use crate::{memory, parallel, select, sort};

/// This many entries and the room to merge them fit the processor's cache.
const MERGE_PIECE: usize = 4096;

#[derive(Default)]
pub struct PointBuffer {
    pub entries: Vec<Entry<Origin>>,
    /// Sorted runs that have yet to be merged into the entries. They may repeat ids.
    pub runs: Vec<Vec<Entry<Origin>>>,
    pub thresholds: Thresholds,
    /// How many entries the last trim left, or the first is expected to.
    pub trimmed_len: usize,
}

pub fn sort_run(run: &mut [Entry<Origin>]) -> Result<()> {
    sort::sort_by_key(run, 1, |entry| entry.point.order())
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
        let mut runs = std::mem::take(&mut self.runs);
        runs.insert(0, std::mem::take(&mut self.entries));
        let len: usize = runs.iter().map(Vec::len).sum();
        memory::reserve(&mut self.entries, len)?;
        let longest = runs
            .iter()
            .max_by_key(|run| run.len())
            .map_or(&[][..], |run| run);
        let count = len.div_ceil(MERGE_PIECE).min(longest.len());
        let start = |piece: usize| match piece {
            0 => 0,
            _ => longest
                .get(piece * longest.len() / count)
                .map_or(u128::MAX, |entry| entry.point.order()),
        };
        let merge = |(): &mut (), piece: usize, interrupt: &mut InterruptCheck| {
            let mut entries = memory::vec_for(len.min(2 * MERGE_PIECE))?;
            for run in &runs {
                let [from, to] = [start(piece), start(piece + 1)]
                    .map(|order| run.partition_point(|entry| entry.point.order() < order));
                memory::reserve(&mut entries, to - from)?;
                entries.extend_from_slice(&run[from..to]);
            }
            interrupt.tick(8 * entries.len())?;
            memory::check(size_of_val(&entries[..]))?;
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
