//! The driver for a batch without groups: each thread has a pipeline, and all share one set of points.

use std::mem::take;
use std::sync::Mutex;

use super::collect::{Collector, Points, SharedPoints};
use super::forecast::Forecast;
use super::guess::Guess;
use super::pipeline::{Pipeline, Workspace};
use super::resolve::Resolver;
use super::tasks::Tasks;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::tuning::FastPath;
use crate::base::{memory, parallel};
use crate::column::BLOCK;
use crate::sampler::config::Config;
use crate::sampler::payload::Payload;
use crate::sampler::point::Entry;
use crate::sampler::retention::Retention;
use crate::sampler::state::SamplerState;
use crate::sampler::thresholds::Thresholds;

/// One reading of some tasks.
#[derive(Clone)]
struct Pass<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    /// If this is the first pass of a guess, which reads only some keys.
    guess: Option<&'a Guess>,
    /// What the final thresholds are taken to be within, from the start and as the pass goes on.
    assumed: Thresholds,
    forecast: Option<&'a Forecast>,
}

/// What a pass found.
struct Outcome {
    points: Points,
    tally: Tally,
    /// Whether its assumptions held, so that it dropped only points that have lost.
    is_complete: bool,
}

impl Pass<'_> {
    /// Adds the points of the tasks to `points`, and trims them. There is a workspace for each thread.
    fn run(
        &self,
        points: Points,
        workspaces: &mut [Box<Workspace>],
        interrupt: &mut InterruptCheck,
    ) -> Result<Outcome> {
        let Self { config, tasks, .. } = *self;
        let retention = self.guess.map_or(&config.retention, |g| &g.retention);
        let shared = SharedPoints {
            points: Mutex::new(points),
            threads: tasks.threads,
            forecast: self.forecast,
        };
        let mut pipelines = Vec::new();
        for workspace in &mut workspaces[..tasks.threads] {
            let collector = Collector::sharing(retention, &shared, &self.assumed);
            pipelines.push(Pipeline::new(config, tasks, workspace, collector));
        }
        // Tasks are taken from both ends in turn. Weights that keep growing or shrinking then meet
        // thresholds from the heavy end at once. Serves `growing` and `decay`.
        let last = tasks.task_count() - 1;
        let order = (0..=last).map(|n| if n % 2 == 0 { last - n / 2 } else { n / 2 });
        let order = order.map(|index| (index, index));
        let read = |pipeline: &mut Pipeline, index, interrupt: &mut InterruptCheck| {
            self.read_task(index, pipeline, interrupt)
        };
        let tallies = parallel::run(&mut pipelines, order, interrupt, read)?;

        let mut points = take(&mut *shared.lock());
        let mut filtered_by = Thresholds::UNBOUNDED;
        for Pipeline { collector, .. } in pipelines {
            memory::append(&mut points.entries, &collector.points.entries)?;
            filtered_by.tighten(&collector.points.thresholds);
        }
        points.trim(retention, tasks.threads, interrupt)?;
        Ok(Outcome {
            is_complete: points.thresholds.are_within(&filtered_by),
            points,
            tally: tallies.into_iter().sum(),
        })
    }

    fn read_task(
        &self,
        index: usize,
        pipeline: &mut Pipeline,
        interrupt: &mut InterruptCheck,
    ) -> Result<Tally> {
        pipeline.start_task();
        let tally = self.tasks.scan(index, interrupt, |block, interrupt| {
            self.forecast.inspect(|forecast| forecast.count(block));
            match self.guess {
                Some(guess) => pipeline.compact(block, 0, guess.choose(block), interrupt),
                None => pipeline.feed(block, interrupt),
            }
        })?;
        pipeline.end_task(interrupt)?;
        Ok(tally)
    }
}

/// The points of `tasks` that may matter to a sampler with these `thresholds`, and the tasks' tally.
/// There is a workspace for each thread.
pub fn ingest(
    config: &Config,
    tasks: &Tasks,
    thresholds: Thresholds,
    workspaces: &mut [Box<Workspace>],
    interrupt: &mut InterruptCheck,
) -> Result<(SamplerState, Tally)> {
    let plain = Pass {
        config,
        tasks,
        guess: None,
        assumed: Thresholds::UNBOUNDED,
        forecast: None,
    };
    let new_workspaces = || Vec::from_iter((0..tasks.threads).map(|_| Box::default()));
    let guess = Guess::plan(config, tasks.update_count(), &thresholds);
    let forecast = Forecast::plan(config, tasks.update_count(), &thresholds);
    let mut points = Points::within(thresholds);
    let mut main = plain.clone();
    main.forecast = forecast.as_ref();
    if let Some(guess) = &guess {
        let mut first = plain.clone();
        first.guess = Some(guess);
        let found = first.run(Points::default(), &mut new_workspaces(), interrupt)?;
        points.trimmed_len = guess.share * found.points.entries.len();
        main.assumed = found.points.thresholds;
    }
    FastPath::Guess.note_if(!main.assumed.are_unbounded());
    FastPath::Forecast.note_if(forecast.is_some());
    let mut outcome = main.run(points, workspaces, interrupt)?;
    FastPath::Retry.note_if(!outcome.is_complete);
    if !outcome.is_complete {
        // The old workspaces know of points that the guess or the forecast dropped.
        outcome = plain.run(outcome.points, &mut new_workspaces(), interrupt)?;
        debug_assert!(outcome.is_complete);
    }

    let mut entries = outcome.points.entries;
    let resolver = Resolver::new(config, tasks, &entries, interrupt)?;
    entries.retain(|entry| resolver.is_remembered(&entry.point));
    let resolved = resolver.resolve(&entries, interrupt)?;
    let state = SamplerState::from_sorted(resolved, outcome.points.thresholds);
    Ok((state, outcome.tally))
}

/// The same for one block without replacement, with no threads or trims, so that it can be read under
/// a sketch's lock. The entries are in no order. Serves `batches-100`.
pub fn ingest_block(
    config: &Config,
    tasks: &Tasks,
    thresholds: Thresholds,
    workspace: &mut Workspace,
) -> Result<(Vec<Entry<Payload>>, Tally)> {
    debug_assert!(tasks.task_count() == 1 && tasks.update_count() <= BLOCK as u64);
    // A frontier needs no levels, which can be slow, and one this large is never due for a trim.
    let retention = Retention::frontier(BLOCK);
    let collector = Collector::new(&retention, Points::within(thresholds));
    let mut pipeline = Pipeline::new(config, tasks, workspace, collector);
    let never = &mut InterruptCheck::never();
    let tally = tasks.scan(0, never, |block, never| pipeline.feed(block, never))?;
    pipeline.end_task(never)?;
    let entries = &pipeline.collector.points.entries;
    let resolver = Resolver::new(config, tasks, entries, never)?;
    Ok((resolver.resolve(entries, never)?, tally))
}
