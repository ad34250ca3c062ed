//! The points of a batch without groups, while it is read.
//!
//! Most of them are beaten before the batch ends, so they wait in a flat list, and only survivors
//! reach the state. Each thread gathers a run of points, sorts it, and adds it to the list that all
//! share. Whichever thread fills the list trims it, and the others pick up the new thresholds.

use std::sync::{Mutex, PoisonError};

use super::offer::BlockSink;
use super::origin::Origin;
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::sampler::point::{self, Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::{Precision, next_trim};
use crate::{memory, sort};

#[derive(Default)]
pub struct PointBuffer {
    /// Sorted runs, end to end. Until the next trim, an id can be here more than once.
    pub entries: Vec<Entry<Origin>>,
    pub thresholds: Thresholds,
    /// How many entries the last trim left, or the first is expected to.
    pub trimmed_len: usize,
}

pub fn sort_run(run: &mut [Entry<Origin>]) -> Result<()> {
    sort::sort_by_key(run, 1, |entry| entry.point.order())
}

impl PointBuffer {
    /// How many entries are to be added between the last trim and the next.
    fn room(&self, retention: &Retention) -> usize {
        next_trim(retention.keep, self.trimmed_len) - self.trimmed_len
    }

    pub fn add(&mut self, run: &mut Vec<Entry<Origin>>) -> Result<()> {
        if self.entries.capacity() == 0 {
            std::mem::swap(&mut self.entries, run);
        }
        memory::reserve(&mut self.entries, run.len())?;
        self.entries.append(run);
        Ok(())
    }

    /// Whether it is time for a trim.
    pub fn is_overfull(&self, retention: &Retention) -> bool {
        self.entries.len() >= next_trim(retention.keep, self.trimmed_len)
    }

    pub fn merge_runs(&mut self) -> Result<()> {
        if self.entries.len() <= sort::SHORT {
            sort_run(&mut self.entries)?;
            point::keep_least(&mut self.entries);
            return Ok(());
        }
        memory::check(self.entries.len() * size_of::<Entry<Origin>>() / 2)?;
        point::merge_runs(&mut self.entries);
        Ok(())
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
        self.trimmed_len = sort::compact(entries, |_| stays.next() == Some(&true));
        entries.truncate(self.trimmed_len);
        known.tighten(&trim.thresholds);
        Ok(())
    }
}

/// One thread's side of the buffer.
pub struct Worker<'a> {
    shared: &'a Mutex<PointBuffer>,
    retention: &'a Retention,
    threads: usize,
    pub run: Vec<Entry<Origin>>,
    /// The length at which the run is handed in.
    quota: usize,
    thresholds: Thresholds,
}

impl<'a> Worker<'a> {
    /// One of that many `threads`. It drops the points beyond `filter`, besides those that have lost.
    pub fn new(
        shared: &'a Mutex<PointBuffer>,
        retention: &'a Retention,
        threads: usize,
        filter: &Thresholds,
    ) -> Self {
        let mut worker = Self {
            shared,
            retention,
            threads,
            run: Vec::new(),
            quota: 1,
            thresholds: filter.clone(),
        };
        worker.try_catch_up();
        worker
    }

    /// Picks up the latest thresholds, unless another thread is busy with the buffer.
    pub fn try_catch_up(&mut self) {
        if let Ok(buffer) = self.shared.try_lock() {
            self.catch_up(&buffer);
        }
    }

    fn catch_up(&mut self, buffer: &PointBuffer) {
        self.thresholds.tighten(&buffer.thresholds);
        self.quota = buffer.room(self.retention).div_ceil(self.threads);
    }

    #[cold]
    fn hand_in(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        // Rather than wait for another thread's trim, it reads on until its run is twice too long.
        if self.shared.try_lock().is_err() && self.run.len() < 2 * self.quota {
            return Ok(());
        }
        sort_run(&mut self.run)?;
        let mut buffer = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        buffer.add(&mut self.run)?;
        if buffer.is_overfull(self.retention) {
            buffer.merge_runs()?;
            buffer.trim(self.retention, 1, interrupt)?;
        }
        self.catch_up(&buffer);
        Ok(())
    }
}

pub struct WorkerSink<'a, 'w, 'i>(pub &'a mut Worker<'w>, pub &'a mut InterruptCheck<'i>);

impl BlockSink for WorkerSink<'_, '_, '_> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        &self.0.thresholds
    }

    #[inline]
    fn admits(&mut self, point: &Point) -> Result<bool> {
        self.0.retention.admits(&self.0.thresholds, point, self.1)
    }

    #[inline]
    fn push(&mut self, point: Point, payload: Origin) -> Result<()> {
        let Self(worker, interrupt) = self;
        memory::reserve(&mut worker.run, 1)?;
        worker.run.push(Entry { point, payload });
        if worker.run.len() >= worker.quota {
            worker.hand_in(interrupt)?;
        }
        Ok(())
    }

    #[inline]
    fn tick(&mut self, work: usize) -> Result<()> {
        self.1.tick(work)
    }
}
