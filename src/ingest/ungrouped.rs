//! A batch without groups: all threads read it into one buffer, whose survivors become a state.

use std::mem::take;
use std::sync::{Mutex, PoisonError};

use super::buffer::{PointBuffer, order_run};
use super::cache::Caches;
use super::forecast::Forecast;
use super::guess::Guess;
use super::offer::{BlockSink, Route};
use super::resolve::Resolver;
use super::tasks::Tasks;
use super::worker::{Worker, WorkerSink};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::parallel;
use crate::base::tally::Tally;
use crate::sampler::config::Config;
use crate::sampler::rng::UpdateRng;
use crate::sampler::state::SamplerState;
use crate::sampler::thresholds::Thresholds;

/// Survivors get their payloads this many at a time, which repays a thread and fits its cache.
const RESOLVE_PIECE: usize = 2048;

/// One reading of some tasks.
struct Pass<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    rng: UpdateRng,
    /// If this is the first pass of a guess.
    guess: Option<&'a Guess>,
    forecast: Option<&'a Forecast>,
}

impl Pass<'_> {
    /// Offers `worker` the points of the task with this `index`, and returns its tally.
    fn read(
        &self,
        index: usize,
        worker: &mut Worker,
        caches: &mut Caches,
        interrupt: &mut InterruptCheck,
    ) -> Result<Tally> {
        let Self { tasks, rng, .. } = *self;
        // An error drops the lists, with any updates that wait in them.
        let (routes, mut lists) = (Route::all(&self.config.scheme), take(&mut caches.gathered));
        worker.try_catch_up();
        let tally = tasks.scan(index, interrupt, |block, interrupt| {
            self.forecast.inspect(|forecast| forecast.count(block));
            let sink = &mut WorkerSink(worker, interrupt);
            for (route, list) in routes.iter().flatten().zip(&mut lists) {
                let passed = match self.guess {
                    Some(guess) => guess.choose(block),
                    None => route.filter(block, rng, sink.thresholds(), caches),
                };
                list.pass_on((block, passed), |some| {
                    route.offer(tasks, some, rng, sink, caches)
                })?;
            }
            Ok(())
        })?;
        let sink = &mut WorkerSink(worker, interrupt);
        for (route, list) in routes.iter().flatten().zip(&mut lists) {
            list.flush(|some| route.offer(tasks, some, rng, sink, caches))?;
        }
        caches.gathered = lists;
        Ok(tally)
    }

    /// Adds to `buffer` the points that pass its thresholds and `filter`, and trims it. The forecast
    /// tightens `filter`.
    fn run(
        &self,
        buffer: PointBuffer,
        filter: &mut Thresholds,
        caches: &mut [Box<Caches>],
        interrupt: &mut InterruptCheck,
    ) -> Result<(PointBuffer, Tally)> {
        let Self {
            config,
            tasks,
            guess,
            forecast,
            ..
        } = *self;
        let retention = guess.map_or(&config.retention, |guess| &guess.retention);
        let shared = Mutex::new(buffer);
        let worker = |caches| {
            let worker = Worker::new(&shared, retention, tasks.threads, filter, forecast);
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
            |(worker, caches), index, interrupt| self.read(index, worker, caches, interrupt),
        )?;

        let mut runs: Vec<_> = workers
            .into_iter()
            .map(|(worker, _)| worker.finish(filter))
            .collect();
        let threads = tasks
            .threads
            .min(runs[0].len().div_ceil(RESOLVE_PIECE))
            .max(1);
        parallel::for_each(threads, &mut runs, interrupt, |run, _| order_run(run))?;
        let mut buffer = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        buffer.runs.append(&mut runs);
        buffer.merge_runs(tasks.threads, interrupt)?;
        buffer.trim(retention, tasks.threads, interrupt)?;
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
) -> Result<(SamplerState, Tally)> {
    let empty = |trimmed_len| PointBuffer {
        thresholds: thresholds.clone(),
        trimmed_len,
        ..PointBuffer::default()
    };
    let new_caches = |keep| {
        let mut caches: Vec<Box<Caches>> = (0..tasks.threads).map(|_| Box::default()).collect();
        caches.iter_mut().for_each(|caches| caches.prepare(keep, 0));
        caches
    };
    let pass = |guess, forecast| Pass {
        config,
        tasks,
        rng,
        guess,
        forecast,
    };
    let (mut guessed, mut expected_len) = (Thresholds::UNBOUNDED, 0);
    let guess = Guess::plan(config, tasks.update_count(), &thresholds);
    if let Some(guess) = &guess {
        let caches = &mut new_caches(guess.retention.keep);
        let (first, _) = pass(Some(guess), None).run(empty(0), &mut guessed, caches, interrupt)?;
        (guessed, expected_len) = (first.thresholds, guess.share * first.entries.len());
    }
    let forecast = Forecast::plan(config, tasks.update_count(), &thresholds);
    let (mut buffer, mut tally) =
        pass(None, forecast.as_ref()).run(empty(expected_len), &mut guessed, caches, interrupt)?;
    if !buffer.thresholds.are_within(&guessed) {
        // The old caches know of points that the guess or the forecast dropped.
        let caches = &mut new_caches(config.retention.keep);
        (buffer, tally) =
            pass(None, None).run(buffer, &mut Thresholds::default(), caches, interrupt)?;
    }
    Ok((into_state(buffer, config, tasks, interrupt)?, tally))
}

fn into_state(
    buffer: PointBuffer,
    config: &Config,
    tasks: &Tasks,
    interrupt: &mut InterruptCheck,
) -> Result<SamplerState> {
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
    entries.retain(|entry| resolver.is_remembered(&entry.point));
    let resolve =
        |piece, interrupt: &mut InterruptCheck| resolver.resolve(&entries[piece], interrupt);
    let resolved = parallel::collect(
        tasks.threads,
        (entries.len(), RESOLVE_PIECE),
        interrupt,
        resolve,
    )?;
    Ok(SamplerState::from_sorted(resolved, thresholds))
}
