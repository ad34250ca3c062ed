//! How threads share the buffer of a batch without groups.
//!
//! Each gathers a run of points, sorts it, and adds it to the buffer. Whichever thread fills that
//! trims it, and the others pick up the new thresholds.

use std::sync::{Mutex, PoisonError};

use super::buffer::{PointBuffer, order_run};
use super::forecast::Forecast;
use super::offer::BlockSink;
use super::origin::Origin;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::sampler::point::{Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;

/// One thread's side of the buffer.
pub struct Worker<'a> {
    shared: &'a Mutex<PointBuffer>,
    retention: &'a Retention,
    threads: usize,
    forecast: Option<&'a Forecast>,
    run: Vec<Entry<Origin>>,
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
        forecast: Option<&'a Forecast>,
    ) -> Self {
        let mut worker = Self {
            shared,
            retention,
            threads,
            forecast,
            run: Vec::new(),
            quota: 1,
            thresholds: filter.clone(),
        };
        worker.try_catch_up();
        worker
    }

    /// Returns the last run, and tightens `filter` to all that the worker has filtered by.
    pub fn finish(self, filter: &mut Thresholds) -> Vec<Entry<Origin>> {
        filter.tighten(&self.thresholds);
        self.run
    }

    /// Picks up the latest thresholds, unless another thread is busy with the buffer.
    pub fn try_catch_up(&mut self) {
        if let Ok(buffer) = self.shared.try_lock() {
            self.catch_up(&buffer);
        }
    }

    fn catch_up(&mut self, buffer: &PointBuffer) {
        self.thresholds.tighten(&buffer.thresholds);
        if let Some(forecast) = self.forecast {
            self.thresholds.tighten(&forecast.of(&buffer.thresholds));
        }
        self.quota = buffer.room(self.retention).div_ceil(self.threads);
    }

    #[cold]
    fn hand_in(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        // Rather than wait for another thread's trim, it reads on until its run is twice too long.
        if self.shared.try_lock().is_err() && self.run.len() < 2 * self.quota {
            return Ok(());
        }
        order_run(&mut self.run)?;
        let mut buffer = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        buffer.runs.push(std::mem::take(&mut self.run));
        if buffer.is_overfull(self.retention) {
            buffer.merge_runs(1, interrupt)?;
            buffer.trim(self.retention, 1, interrupt)?;
        }
        self.catch_up(&buffer);
        memory::reserve(&mut self.run, self.quota)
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
