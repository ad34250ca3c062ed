//! The points of a batch without groups, while it is read.
//!
//! Most of them are beaten before the batch ends, so they wait in a flat list, and only survivors
//! reach the B-tree. Each thread gathers a run of points, sorts it, and adds it to the list that all
//! share. Whichever thread fills the list trims it, and the others pick up the new thresholds.

use std::sync::{Mutex, PoisonError};

use super::cache::Caches;
use super::guess::Guess;
use super::offer::{BlockSink, offer_block};
use super::origin::Origin;
use super::resolve::Resolver;
use super::tasks::Tasks;
use crate::column::BLOCK;
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::sampler::config::Config;
use crate::sampler::payload::Payload;
use crate::sampler::point::{Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::rng::UpdateRng;
use crate::sampler::sink::Sink;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::POINT_BYTES;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::{Precision, next_trim};
use crate::tally::Tally;
use crate::{memory, parallel, sort};

/// Survivors get their payloads this many at a time, which is about a millisecond's work.
const RESOLVE_PIECE: usize = 8192;

struct PointBuffer {
    /// Sorted runs, end to end. Until the next trim, an id can be here more than once.
    entries: Vec<Entry<Origin>>,
    thresholds: Thresholds,
    /// How many entries the last trim left, or the first is expected to.
    trimmed_len: usize,
}

fn sort_run(run: &mut [Entry<Origin>]) -> Result<()> {
    sort::sort_by_key(run, 1, |entry| entry.point.order())
}

impl PointBuffer {
    /// How many entries are to be added between the last trim and the next.
    fn room(&self, retention: &Retention) -> usize {
        next_trim(retention.keep, self.trimmed_len) - self.trimmed_len
    }

    fn add(&mut self, run: &mut Vec<Entry<Origin>>) -> Result<()> {
        if self.entries.capacity() == 0 {
            std::mem::swap(&mut self.entries, run);
        }
        memory::reserve(&mut self.entries, run.len())?;
        self.entries.append(run);
        Ok(())
    }

    /// Puts the entries in order, with the least a of each id.
    fn merge_runs(&mut self) -> Result<()> {
        // The stable sort finds the runs and only merges them, in room for half the entries.
        memory::check(self.entries.len() * size_of::<Entry<Origin>>() / 2)?;
        self.entries.sort_by_key(|entry| entry.point.order());
        self.entries.dedup_by(|later, earlier| {
            let same = later.point.id == earlier.point.id;
            if same && later.point.a < earlier.point.a {
                *earlier = *later;
            }
            same
        });
        Ok(())
    }

    fn trim(&mut self, retention: &Retention, interrupt: &mut InterruptCheck) -> Result<()> {
        self.merge_runs()?;
        let (points, len) = (
            self.entries.iter().map(|entry| entry.point),
            self.entries.len(),
        );
        let trim = retention.trim(points, len, &self.thresholds, Precision::Rough, interrupt)?;
        let mut stays = trim.stays();
        self.entries.retain(|entry| stays(&entry.point));
        self.thresholds.tighten(&trim.thresholds);
        self.trimmed_len = self.entries.len();
        Ok(())
    }
}

/// One thread's side of the buffer.
struct Worker<'a> {
    shared: &'a Mutex<PointBuffer>,
    retention: &'a Retention,
    threads: usize,
    run: Vec<Entry<Origin>>,
    /// The length at which the run is handed in.
    quota: usize,
    thresholds: Thresholds,
    origin: Origin,
}

impl Worker<'_> {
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
        if buffer.entries.len() >= buffer.trimmed_len + buffer.room(self.retention) {
            buffer.trim(self.retention, interrupt)?;
        }
        self.catch_up(&buffer);
        Ok(())
    }
}

struct WorkerSink<'a, 'w, 'i>(&'a mut Worker<'w>, &'a mut InterruptCheck<'i>);

impl Sink for WorkerSink<'_, '_, '_> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        &self.0.thresholds
    }

    #[inline]
    fn offer(&mut self, point: Point, slot: u64) -> Result<()> {
        let Self(worker, interrupt) = self;
        if worker
            .retention
            .admits(&worker.thresholds, &point, interrupt)?
        {
            memory::reserve(&mut worker.run, 1)?;
            let payload = worker.origin.with_slot(slot);
            worker.run.push(Entry { point, payload });
            if worker.run.len() >= worker.quota {
                worker.hand_in(interrupt)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn tick(&mut self, work: usize) -> Result<()> {
        self.1.tick(work)
    }
}

impl BlockSink for WorkerSink<'_, '_, '_> {
    #[inline]
    fn set_origin(&mut self, origin: Origin) {
        self.0.origin = origin;
    }
}

/// One reading of some tasks.
struct Pass<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    rng: UpdateRng,
    /// If this is the first pass of a guess.
    guess: Option<&'a Guess>,
}

impl Pass<'_> {
    /// Adds to `buffer` the points that pass its thresholds and `filter`, and trims it.
    fn run(
        &self,
        buffer: PointBuffer,
        filter: &Thresholds,
        caches: &mut [Box<Caches>],
        interrupt: &mut InterruptCheck,
    ) -> Result<(PointBuffer, Tally)> {
        let Self {
            config,
            tasks,
            rng,
            guess,
        } = *self;
        let retention = guess.map_or(&config.retention, |guess| &guess.retention);
        let mut thresholds = filter.clone();
        thresholds.tighten(&buffer.thresholds);
        let quota = buffer.room(retention).div_ceil(tasks.threads);
        let shared = Mutex::new(buffer);
        let worker = |caches| {
            let worker = Worker {
                shared: &shared,
                retention,
                threads: tasks.threads,
                run: Vec::new(),
                quota,
                thresholds: thresholds.clone(),
                origin: Origin::default(),
            };
            (worker, caches)
        };
        let mut workers: Vec<_> = caches[..tasks.threads].iter_mut().map(worker).collect();
        // Tasks are taken from both ends in turn. Weights that keep growing or shrinking then meet
        // thresholds from the heavy end at once, and do not replace every point again and again.
        let last = tasks.task_count() - 1;
        let order = (0..=last).map(|n| if n % 2 == 0 { last - n / 2 } else { n / 2 });
        let order = order.map(|index| (index, index));
        let tallies = parallel::run(
            &mut workers,
            order,
            interrupt,
            |(worker, caches), index, interrupt| {
                if let Ok(buffer) = worker.shared.try_lock() {
                    worker.catch_up(&buffer);
                }
                let mut thinned = guess.map(|guess| (guess, [0.0; BLOCK]));
                tasks.scan(index, interrupt, |block, interrupt| {
                    let block = thinned
                        .as_mut()
                        .map_or(*block, |(guess, weights)| guess.thin(block, weights));
                    let (rng, sink) = (rng.skip(block.number), &mut WorkerSink(worker, interrupt));
                    offer_block(&config.scheme, tasks, &block, rng, sink, caches)
                })
            },
        )?;

        let mut runs: Vec<_> = workers.into_iter().map(|(worker, _)| worker.run).collect();
        let threads = tasks
            .threads
            .min(runs[0].len().div_ceil(RESOLVE_PIECE))
            .max(1);
        parallel::for_each(threads, &mut runs, interrupt, |run, _| sort_run(run))?;
        let mut buffer = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        runs.into_iter()
            .try_for_each(|mut run| buffer.add(&mut run))?;
        buffer.trim(retention, interrupt)?;
        Ok((buffer, tallies.into_iter().sum()))
    }
}

/// The points of `tasks` that may matter to a sampler with these `thresholds`, and the tasks' tally.
/// `rng` stands at the first update. There are `caches` for each thread.
pub fn ingest(
    config: &Config,
    tasks: &Tasks,
    rng: UpdateRng,
    thresholds: Thresholds,
    caches: &mut [Box<Caches>],
    interrupt: &mut InterruptCheck,
) -> Result<(SamplerState<Payload>, Tally)> {
    let empty = |trimmed_len| PointBuffer {
        entries: Vec::new(),
        thresholds: thresholds.clone(),
        trimmed_len,
    };
    let new_caches = |keep| {
        let mut caches: Vec<Box<Caches>> = (0..tasks.threads).map(|_| Box::default()).collect();
        caches.iter_mut().for_each(|caches| caches.prepare(keep, 0));
        caches
    };
    let pass = |guess| Pass {
        config,
        tasks,
        rng,
        guess,
    };
    let (mut guessed, mut expected_len) = (Thresholds::OPEN, 0);
    let guess = Guess::plan(config, tasks.update_count(), &thresholds);
    if let Some(guess) = &guess {
        let caches = &mut new_caches(guess.retention.keep);
        let (first, _) = pass(Some(guess)).run(empty(0), &guessed, caches, interrupt)?;
        (guessed, expected_len) = (first.thresholds, guess.share * first.entries.len());
    }
    let (mut buffer, mut tally) =
        pass(None).run(empty(expected_len), &guessed, caches, interrupt)?;
    if !buffer.thresholds.are_within(&guessed) {
        // The old caches know of points that the guess dropped.
        let caches = &mut new_caches(config.retention.keep);
        (buffer, tally) = pass(None).run(buffer, &Thresholds::OPEN, caches, interrupt)?;
    }
    Ok((into_state(buffer, config, tasks, interrupt)?, tally))
}

fn into_state(
    buffer: PointBuffer,
    config: &Config,
    tasks: &Tasks,
    interrupt: &mut InterruptCheck,
) -> Result<SamplerState<Payload>> {
    let PointBuffer {
        mut entries,
        thresholds,
        ..
    } = buffer;
    let resolver = Resolver::new(
        config,
        tasks,
        entries.iter().map(|entry| entry.payload),
        interrupt,
    )?;
    entries.retain(|entry| resolver.is_remembered(entry));
    let mut resolved = resolver.blank(&entries)?;
    let pieces = entries
        .chunks(RESOLVE_PIECE)
        .zip(resolved.chunks_mut(RESOLVE_PIECE));
    let threads = tasks.threads.min(pieces.len()).max(1);
    parallel::map(
        threads,
        pieces,
        interrupt,
        |(entries, resolved), interrupt| resolver.fill(entries, resolved, interrupt),
    )?;
    drop(entries);
    memory::check(resolved.len() * POINT_BYTES)?;
    Ok(SamplerState::from_sorted(resolved, thresholds))
}
