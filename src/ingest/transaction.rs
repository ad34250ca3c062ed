//! Batches that take effect together or not at all.

use std::ops::Range;

use super::Target;
use super::block::Scanner;
use super::filter::UpdateRng;
use super::parallel;
use crate::column::BLOCK;
use crate::column::Batch;
use crate::error::{Error, Result};
use crate::interrupt::InterruptCheck;
use crate::tally::Tally;

/// Rows in one task, at the least cost per row.
const TASK: usize = 32 * BLOCK;
/// By default, a thread is started only for this many tasks.
const TASKS_PER_THREAD: usize = 4;
/// How many tasks are planned at once, which bounds the memory that a batch needs.
const PLAN: usize = 4096;
const MAX_THREADS: usize = 256;

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The most threads to use. By default, as many cores as the batch is worth.
    pub threads: Option<usize>,
    pub skip_missing: bool,
}

/// Positions in a stream of fresh randomness, and the updates that used them.
#[derive(Debug, Clone, Default)]
pub struct Claim {
    pub stream: u128,
    pub positions: Range<u64>,
    pub tally: Tally,
}

/// Updates on their way into a target. Dropping it, as is due after an error, undoes them.
pub struct Transaction<'a, T: Target> {
    target: &'a T,
    options: Options,
    drafts: Vec<T::Draft>,
    claims: Vec<Claim>,
    tasks_done: usize,
}

struct Task<'a> {
    batch: &'a Batch,
    /// The caller's number for the batch's first row.
    position: usize,
    rows: Range<usize>,
}

fn pieces(rows: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = rows.end;
    rows.step_by(size).map(move |at| at..end.min(at + size))
}

impl<'a, T: Target> Transaction<'a, T> {
    pub fn new(target: &'a T, options: Options) -> Self {
        Self {
            target,
            options,
            drafts: Vec::new(),
            claims: Vec::new(),
            tasks_done: 0,
        }
    }

    /// Takes in `batches`, whose first row an error would call `position`.
    pub fn feed(
        &mut self,
        batches: &[Batch],
        mut position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let size = (TASK / self.target.cost()).max(1);
        let mut tasks = batches.iter().flat_map(|batch| {
            let first = position;
            position += batch.len;
            pieces(0..batch.len, size).map(move |rows| Task {
                batch,
                position: first,
                rows,
            })
        });
        loop {
            let planned: Vec<Task> = tasks.by_ref().take(PLAN).collect();
            if planned.is_empty() {
                return Ok(());
            }
            let rows: usize = planned.iter().map(|task| task.rows.len()).sum();
            let threads = self.threads(rows.div_ceil(size));
            // Most points that ever enter do so early. Threads that pool what they know, each time
            // the stream has tripled, share that work instead of each repeating it.
            let mut rest = &planned[..];
            while !rest.is_empty() {
                let wanted = (2 * self.tasks_done).max(threads);
                let last = threads == 1 || rest.len() < 2 * wanted;
                let round;
                (round, rest) = rest.split_at(if last { rest.len() } else { wanted });
                self.run(round, threads, interrupt)?;
                self.tasks_done += round.len();
                if !last {
                    self.target.pool(&mut self.drafts);
                }
            }
        }
    }

    fn run(
        &mut self,
        tasks: &[Task],
        threads: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (target, skip_missing) = (self.target, self.options.skip_missing);
        // A dropped row uses no randomness, so a task must know how many are kept before it.
        let mut starts = if skip_missing {
            let count = |(): &mut (), index: usize, interrupt: &mut InterruptCheck| {
                let Task { batch, rows, .. } = &tasks[index];
                interrupt.tick(rows.len())?;
                let mut scanner = Scanner::new(batch, 0, true);
                let blocks = pieces(rows.clone(), BLOCK);
                Ok(blocks.map(|rows| scanner.count_present(rows)).sum())
            };
            parallel::run(tasks.len(), &mut vec![(); threads], interrupt, count)?
        } else {
            tasks.iter().map(|task| task.rows.len()).collect()
        };
        let mut kept = 0;
        for start in &mut starts {
            kept += std::mem::replace(start, kept);
        }
        if kept == 0 {
            return Ok(());
        }

        let claim = target.claim(kept as u64)?;
        let fresh = UpdateRng::new(claim.stream).skip(claim.positions.start);
        match self.claims.last_mut() {
            Some(last)
                if (last.stream, last.positions.end) == (claim.stream, claim.positions.start) =>
            {
                last.positions.end = claim.positions.end;
            }
            _ => self.claims.push(claim),
        }
        while self.drafts.len() < threads {
            self.drafts.push(target.draft());
        }
        let absorb = |draft: &mut T::Draft, index: usize, interrupt: &mut InterruptCheck| {
            let task = &tasks[index];
            let mut scanner = Scanner::new(task.batch, task.position, skip_missing);
            let mut tally = Tally::default();
            for rows in pieces(task.rows.clone(), BLOCK) {
                interrupt.tick(rows.len())?;
                let fresh = fresh.skip(starts[index] as u64 + tally.count);
                let (block, weight) = scanner.scan(rows, target.hasher(), fresh)?;
                target.absorb(draft, &block, interrupt)?;
                tally.add(block.hashes.len() as u64, weight);
            }
            Ok(tally)
        };
        let tallies = parallel::run(tasks.len(), &mut self.drafts[..threads], interrupt, absorb)?;
        if let Some(claim) = self.claims.last_mut() {
            tallies.into_iter().for_each(|part| claim.tally.merge(part));
        }
        Ok(())
    }

    fn threads(&self, tasks: usize) -> usize {
        let wanted = match self.options.threads {
            Some(threads) => threads.min(tasks),
            None if tasks < 2 * TASKS_PER_THREAD => 1,
            None => std::thread::available_parallelism()
                .map_or(1, |cores| cores.get().min(tasks / TASKS_PER_THREAD)),
        };
        wanted.clamp(1, MAX_THREADS)
    }

    /// Makes everything fed so far take effect. More may be fed afterwards.
    pub fn commit(&mut self) {
        if !self.claims.is_empty() {
            self.target
                .commit(std::mem::take(&mut self.drafts), &self.claims);
            self.claims.clear();
        }
    }

    /// Feeds and commits `batches`. If a row is at fault, the rows before it are still committed.
    pub fn commit_up_to_fault(
        &mut self,
        batches: &mut [Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let outcome = self.feed(batches, position, interrupt);
        if let Err(error) = &outcome {
            self.undo();
            if let Error::Row(fault, _) = error {
                let mut left = fault - position;
                for batch in batches.iter_mut() {
                    batch.len = batch.len.min(left);
                    left -= batch.len;
                }
                self.feed(batches, position, interrupt)?;
            }
        }
        self.commit();
        outcome
    }

    fn undo(&mut self) {
        self.drafts.clear();
        while let Some(claim) = self.claims.pop() {
            self.target.release(&claim);
        }
    }
}

impl<T: Target> Drop for Transaction<'_, T> {
    fn drop(&mut self) {
        self.undo();
    }
}
