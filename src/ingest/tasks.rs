//! Batches, cut into tasks that threads can read in any order.
//!
//! An update's random word depends on its number, and under decay its weight depends on the latest
//! time. So if rows may be skipped or there are times, a first pass, the *survey*, finds those.

use std::ops::Range;

use super::block::Block;
use super::origin::{OFFSET_BITS, Origin, TASK_BITS};
use super::scan::{Rules, Scanner, changed};
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::parallel::{self, MAX_THREADS, pieces};
use crate::base::tally::Tally;
use crate::column::{BLOCK, Batch};
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::rows::Row;
use crate::sampler::decay::{Clock, HalfLife};
use crate::sampler::rng::UpdateRng;

/// Rows in one task, at the least cost per row: about a tenth of a millisecond.
const TASK_ROWS: usize = 1 << OFFSET_BITS;
/// By default, a thread is started only for this many tasks.
const TASKS_PER_THREAD: usize = 4;

/// What the caller of an update chose.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The most threads to use. By default, as many cores as the batch is worth.
    pub threads: Option<usize>,
    pub skip_missing: bool,
}

/// How a sketch or a recount reads its input.
#[derive(Clone, Copy)]
pub struct BatchReader<'a> {
    pub hasher: &'a Hasher,
    pub half_life: Option<HalfLife>,
    /// Roughly what an update costs, as a multiple of the cheapest kind.
    pub cost: usize,
    pub options: Options,
}

struct Task<'a> {
    batch: &'a Batch,
    rows: Range<usize>,
    /// The caller's number for the batch's first row.
    position: usize,
    /// Its updates, numbered from the first task's. A skipped row uses no randomness, so it has no
    /// number.
    numbers: Range<u64>,
}

/// As many tasks as an [`Origin`] can number.
pub struct Tasks<'a> {
    list: Vec<Task<'a>>,
    rules: Rules<'a>,
    pub threads: usize,
}

impl<'a> BatchReader<'a> {
    /// Hands `visit` the tasks of `batches`, whose first row an error would call `position`.
    pub fn read(
        self,
        batches: &'a [Batch],
        mut position: usize,
        interrupt: &mut InterruptCheck,
        mut visit: impl FnMut(&mut Tasks<'a>, &mut InterruptCheck) -> Result<()>,
    ) -> Result<()> {
        let size = (TASK_ROWS / self.cost).max(1);
        let mut all = batches.iter().flat_map(|batch| {
            let first = position;
            position += batch.len;
            pieces(0..batch.len, size).map(move |rows| Task::new(batch, rows, first))
        });
        loop {
            let list: Vec<Task> = all.by_ref().take(1 << TASK_BITS).collect();
            if list.is_empty() {
                return Ok(());
            }
            let full_tasks = list
                .iter()
                .map(|task| task.rows.len())
                .sum::<usize>()
                .div_ceil(size);
            let threads = match self.options.threads {
                Some(threads) => threads.min(full_tasks).clamp(1, MAX_THREADS),
                None => parallel::threads_for(full_tasks, TASKS_PER_THREAD),
            };
            let rules = Rules {
                skip_missing: self.options.skip_missing,
                half_life: self.half_life,
                ..Rules::new(self.hasher)
            };
            let mut tasks = Tasks {
                list,
                rules,
                threads,
            };
            tasks.survey(interrupt)?;
            if tasks.update_count() > 0 {
                visit(&mut tasks, interrupt)?;
            }
        }
    }
}

impl<'a> Tasks<'a> {
    /// The one task of a small batch, in which nothing is skipped and nothing decays.
    pub fn of_block(batch: &'a Batch, hasher: &'a Hasher, rng: UpdateRng) -> Self {
        let rules = Rules {
            rng,
            ..Rules::new(hasher)
        };
        Self {
            list: vec![Task::new(batch, 0..batch.len, 0)],
            rules,
            threads: 1,
        }
    }

    /// Numbers the updates and finds their latest time, with a pass of its own if that takes one.
    fn survey(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        let Rules {
            skip_missing,
            half_life,
            ..
        } = self.rules;
        if skip_missing || half_life.is_some() {
            let survey = |task: &mut Task, interrupt: &mut InterruptCheck| {
                interrupt.tick(task.rows.len())?;
                Scanner::with(|scanner| task.survey(scanner, skip_missing, half_life))
            };
            for clock in parallel::map(self.threads, self.list.iter_mut(), interrupt, survey)? {
                self.rules.clock = Clock::merge(self.rules.clock, clock)?;
            }
        }
        let mut first = 0;
        for task in &mut self.list {
            task.numbers = first..first + task.numbers.end;
            first = task.numbers.end;
        }
        Ok(())
    }

    pub fn task_count(&self) -> usize {
        self.list.len()
    }

    /// How many rows are not skipped.
    pub fn update_count(&self) -> u64 {
        self.list.last().map_or(0, |task| task.numbers.end)
    }

    /// Under decay, the clock of these updates, or the one that was set.
    pub fn clock(&self) -> Option<Clock> {
        self.rules.clock
    }

    /// What the weights are relative to, under decay.
    pub fn landmark(&self) -> i64 {
        self.rules.clock.as_ref().map_or(0, Clock::landmark)
    }

    /// Makes weights relative to the landmark of `clock`, and a time after its latest an error.
    pub fn set_clock(&mut self, clock: Option<Clock>) {
        self.rules.clock = clock;
    }

    /// The generator at the first update.
    pub fn rng(&self) -> UpdateRng {
        self.rules.rng
    }

    pub fn set_rng(&mut self, rng: UpdateRng) {
        self.rules.rng = rng;
    }

    /// Hands `visit` each block of task number `index`, and returns their tally.
    pub fn scan(
        &self,
        index: usize,
        interrupt: &mut InterruptCheck,
        mut visit: impl FnMut(&Block, &mut InterruptCheck) -> Result<()>,
    ) -> Result<Tally> {
        let task = &self.list[index];
        let mut tally = Tally::default();
        Scanner::with(|scanner| {
            for rows in pieces(task.rows.clone(), BLOCK) {
                interrupt.tick(rows.len())?;
                let first = Origin::new(index, rows.start - task.rows.start);
                let number = task.numbers.start + tally.count;
                let scanned = scanner.scan(task.batch, rows, &self.rules, first, number);
                let (block, more) = scanned.map_err(|error| task.locate(error))?;
                visit(&block, interrupt)?;
                tally.merge(more);
            }
            Ok(())
        })?;
        let is_whole = task.numbers.start + tally.count == task.numbers.end;
        is_whole.then_some(tally).ok_or_else(changed)
    }

    fn find(&self, origin: Origin) -> (&Task<'_>, usize) {
        let task = &self.list[origin.task()];
        (task, task.rows.start + origin.offset())
    }

    /// The caller's number for the row at `origin`. It counts skipped rows too.
    pub fn position(&self, origin: Origin) -> usize {
        let (task, row) = self.find(origin);
        task.position + row
    }

    /// Makes `error` name the row of `origin`.
    pub(super) fn blame(&self, origin: Origin, error: Error) -> Error {
        error.at(self.position(origin))
    }

    /// Hints that the key at `origin` will be read soon.
    #[inline]
    pub(super) fn prefetch_key(&self, origin: Origin) {
        let (Task { batch, .. }, row) = self.find(origin);
        batch.keys.column.prefetch(batch.keys.start + row);
    }

    /// The key at `origin`, if it is an integer that its hash alone tells. That spares reading a row
    /// at random. Serves `k-1e5` and `groups-1e5`.
    #[inline]
    pub(super) fn unhash(&self, origin: Origin, hash: u64) -> Option<Key> {
        let (Task { batch, .. }, _) = self.find(origin);
        batch.keys.column.unhash(self.rules.hasher, hash)
    }

    #[inline]
    pub(super) fn key(&self, origin: Origin) -> Result<Key> {
        let (Task { batch, .. }, row) = self.find(origin);
        let key = batch.keys.column.key(batch.keys.start + row);
        key.map_err(|error| self.blame(origin, error))
    }

    /// The key of the group at `origin`, which must still have this hash.
    pub(super) fn group_key(&self, origin: Origin, hash: u64) -> Result<Key> {
        let (Task { batch, .. }, row) = self.find(origin);
        let groups = batch.groups.as_ref().ok_or_else(changed)?;
        if let Some(key) = groups.column.unhash(self.rules.hasher, hash) {
            return Ok(key);
        }
        let key = groups.column.key(groups.start + row);
        let key = key.map_err(|error| self.blame(origin, error))?;
        (key.hash(self.rules.hasher) == hash)
            .then_some(key)
            .ok_or_else(changed)
    }

    /// Copies of the rows at `origins`, which are in order.
    pub(super) fn rows(&self, origins: &[Origin]) -> Result<Vec<Row>> {
        let batch_of = |&origin: &Origin| self.find(origin).0.batch;
        let mut copies = Vec::with_capacity(origins.len());
        for origins in origins.chunk_by(|x, y| std::ptr::eq(batch_of(x), batch_of(y))) {
            let (task, _) = self.find(origins[0]);
            let table = task.batch.rows.as_ref().ok_or_else(changed)?;
            let positions: Vec<usize> = origins.iter().map(|&origin| self.find(origin).1).collect();
            copies.extend(table.copy(&positions).map_err(|error| task.locate(error))?);
        }
        Ok(copies)
    }
}

impl<'a> Task<'a> {
    fn new(batch: &'a Batch, rows: Range<usize>, position: usize) -> Self {
        Self {
            batch,
            position,
            numbers: 0..rows.len() as u64,
            rows,
        }
    }

    /// Turns a row of the batch, in an error, into the caller's number for it.
    fn locate(&self, error: Error) -> Error {
        match error {
            Error::Row(row, cause) => Error::Row(self.position + row, cause),
            error => error,
        }
    }

    /// Counts the updates, and returns their clock. Bad times are left for the scan to report.
    fn survey(
        &mut self,
        scanner: &mut Scanner,
        skip_missing: bool,
        half_life: Option<HalfLife>,
    ) -> Result<Option<Clock>> {
        let kind = self
            .batch
            .times
            .as_ref()
            .and_then(|times| times.column.time_kind());
        let decay = half_life.zip(kind);
        decay.map_or(Ok(()), |(half_life, kind)| half_life.check_kind(kind))?;
        let mut clock = None;
        self.numbers = 0..0;
        for rows in pieces(self.rows.clone(), BLOCK) {
            let (count, times) = scanner.survey(self.batch, rows, skip_missing);
            self.numbers.end += count as u64;
            if let Some((half_life, kind)) = decay {
                clock = Clock::merge(clock, Clock::of(half_life, kind, times)?)?;
            }
        }
        Ok(clock)
    }
}
