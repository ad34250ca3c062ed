//! The driver for a batch with groups: each update goes to the points of its own group.
//!
//! An update gets the random word that it would have had without groups, so the groups' points are
//! a partition of the whole's. The groups are split by their hashes into *shards*, which fit the
//! processor's cache. The batch is taken in *rounds* of some tasks, each in two steps:
//!
//! 1. Threads scan the tasks. The group `filter` drops most updates of the groups that have
//!    thresholds. The rest become `records`, sorted by shard.
//! 2. Threads take whole shards, so a `shard` needs no lock. It sorts its records by group, and each
//!    group collects the points of all its own at once.
//!
//! Step 2 visits every group, so the more groups there are, the longer a round is. After the last
//! round, each shard resolves its points.

mod filter;
mod records;
mod shard;
mod tally;

use std::ops::Range;

use filter::{GroupFilter, MOST_GROUPS};
use records::Runs;
pub use shard::Context;
use shard::{Scratch, Shard};

use super::tasks::Tasks;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::{parallel, tuning};
use crate::sampler::summary::{MAX_GROUPS, Overlap, Summary, check_group_count};

/// With a million groups, this leaves a shard under 1 MB of records in a round.
const MOST_SHARDS: usize = 1024;
/// A round has this many updates for each group and thread, to repay visiting the groups.
const UPDATES_PER_GROUP: usize = 16;
/// A round has enough updates to repay starting threads, and at most 1 GB of records.
const LEAST_ROUND: usize = 1 << 17;
const MOST_ROUND: usize = 1 << 25;
/// As thresholds change ever less, rounds grow to a quarter of what has been read, or to this.
const STEADY_ROUND: usize = 1 << 22;

/// What one thread keeps from round to round for step 1.
struct Sorter {
    filter: GroupFilter,
    runs: Runs,
}

/// Adds the groups of the tasks to an empty `summary`, and returns the tasks' tally.
pub fn ingest(
    context: &Context,
    summary: &mut Summary,
    interrupt: &mut InterruptCheck,
) -> Result<Tally> {
    debug_assert!(summary.groups().is_empty());
    let tasks = context.tasks;
    let shard_count = MOST_SHARDS.min(tasks.task_count().pow(2));
    let mut shards = Vec::from_iter((0..shard_count).map(|_| Shard::default()));
    let mut scratches = Vec::from_iter((0..tasks.threads).map(|_| Scratch::default()));
    let mut sorters = Vec::from_iter((0..tasks.threads).map(|_| Sorter {
        filter: GroupFilter::default(),
        runs: Runs::new(shard_count),
    }));
    let (mut tally, mut round) = (Tally::default(), 0..0);
    while round.end < tasks.task_count() {
        round = next_round(round.end, tasks, &shards);
        let is_last = round.end == tasks.task_count();
        tally.merge(read(&round, &mut sorters, &mut shards, context, interrupt)?);

        let records_of = |number| sorters.iter().flat_map(move |s| s.runs.of_shard(number));
        let absorb = |scratch: &mut Scratch,
                      (number, shard): (usize, &mut Shard),
                      interrupt: &mut InterruptCheck| {
            shard.absorb(records_of(number), is_last, scratch, context, interrupt)?;
            if !is_last {
                return Ok(Vec::new());
            }
            let filters = sorters.iter().map(|sorter| &sorter.filter);
            std::mem::take(shard).finish(filters, context, interrupt)
        };
        let numbered = shards.iter_mut().enumerate();
        parallel::pipe(&mut scratches, numbered, interrupt, absorb, |groups| {
            // The first shard with groups tells about how much room all need.
            let is_first = summary.groups().is_empty();
            summary.reserve(groups.len() * if is_first { shard_count } else { 1 })?;
            for (hash, group) in groups {
                summary.add(hash, group, Overlap::Disjoint);
            }
            Ok(())
        })?;
    }
    Ok(tally)
}

/// The tasks of the round that follows the first `done`.
fn next_round(done: usize, tasks: &Tasks, shards: &[Shard]) -> Range<usize> {
    let per_task = (tasks.update_count() as usize).div_ceil(tasks.task_count());
    let groups: usize = shards.iter().map(Shard::group_count).sum();
    let updates = (UPDATES_PER_GROUP * tasks.threads.max(2) * groups)
        .max(shards.iter().map(Shard::point_count).sum())
        .max(STEADY_ROUND.min(done * per_task / 4))
        .clamp(LEAST_ROUND, MOST_ROUND);
    let len = tuning::round_tasks().unwrap_or((updates / per_task).max(2 * tasks.threads));
    done..tasks.task_count().min(done + len)
}

/// Step 1. Leaves the sorters with the records of a `round`, and returns the tally of all its updates.
fn read(
    round: &Range<usize>,
    sorters: &mut [Sorter],
    shards: &mut [Shard],
    context: &Context,
    interrupt: &mut InterruptCheck,
) -> Result<Tally> {
    let Context { config, tasks, .. } = *context;
    let count = shards.iter().map(Shard::group_count).sum();
    let filters = (1..=MOST_GROUPS).contains(&count) && !config.options.replace && tuning::filter();
    if filters {
        shards.iter_mut().for_each(Shard::start_filtering);
    }
    let shards = &*shards;
    parallel::for_each(tasks.threads, sorters, interrupt, |sorter, _| {
        sorter.runs.clear();
        if filters {
            let groups = shards.iter().flat_map(Shard::filtered_groups);
            sorter.filter.update(groups, count, &config.retention)?;
        }
        Ok(())
    })?;
    let numbered = round.clone().enumerate();
    let tallies = parallel::run(sorters, numbered, interrupt, |sorter, index, interrupt| {
        tasks.scan(index, interrupt, |block, _| {
            sorter.runs.add(block, &sorter.filter.filter(block))
        })
    })?;
    parallel::for_each(tasks.threads, sorters, interrupt, |sorter, _| {
        sorter.runs.end_run()
    })?;
    check_group_limit(sorters, shards, tasks.threads, interrupt)?;
    Ok(tallies.into_iter().sum())
}

/// Refuses records that would make too many groups, before any memory goes to those.
fn check_group_limit(
    sorters: &[Sorter],
    shards: &[Shard],
    threads: usize,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let count = |number: usize, interrupt: &mut InterruptCheck| {
        let records = sorters.iter().flat_map(|s| s.runs.of_shard(number));
        shards[number].group_count_with(records, interrupt)
    };
    // The shards are of about one size, so the first tells whether the limit is near.
    if count(0, interrupt)? * shards.len() < MAX_GROUPS / 2 {
        return Ok(());
    }
    let counts = parallel::map(threads, 0..shards.len(), interrupt, count)?;
    check_group_count(counts.into_iter().sum())
}
