//! A batch with groups: each update goes to the state of its own group.
//!
//! An update gets the random word that it would have had without groups, so the groups' points are
//! a partition of the whole's. The groups are split into *shards* by their hashes. In each round the
//! threads first read some tasks and sort their updates by shard, and then each takes whole shards.
//! So a group has one state however many threads there are, and a shard fits the processor's cache.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::group_filter::{GroupFilter, MOST_GROUPS};
use super::records::Runs;
use super::shard::{Context, Scratch, Shard};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::{parallel, tuning};
use crate::sampler::summary::{Overlap, Summary, check_group_count};

/// With a million groups, this leaves a shard under 1 MB of updates in a round.
const MOST_SHARDS: usize = 1024;
/// A round has this many updates for each group and thread, to repay visiting the groups.
const UPDATES_PER_GROUP: usize = 16;
/// The bounds on a round's updates: enough to repay starting threads, and at most 1 GB of them.
const ROUND_UPDATES: (usize, usize) = (1 << 17, 1 << 25);
/// As the thresholds settle, rounds grow to a quarter of what has been read, or to this.
const SETTLED_ROUND: usize = 1 << 22;

/// What one thread keeps from round to round, for reading.
struct Worker {
    filter: GroupFilter,
    runs: Runs,
}

/// Adds the groups of the tasks to an empty `summary`, and returns the tasks' tally.
pub fn ingest(
    context: &Context,
    summary: &mut Summary,
    interrupt: &mut InterruptCheck,
) -> Result<Tally> {
    let (tasks, threads) = (context.tasks, context.tasks.threads);
    let shard_count = MOST_SHARDS.min(tasks.task_count().pow(2));
    let mut shards: Vec<Shard> = (0..shard_count).map(|_| Shard::default()).collect();
    let worker = |_| Worker {
        filter: GroupFilter::default(),
        runs: Runs::new(shard_count),
    };
    let mut workers: Vec<Worker> = (0..threads).map(worker).collect();
    let mut scratches: Vec<Scratch> = (0..threads).map(|_| Scratch::default()).collect();
    let updates_per_task = (tasks.update_count() as usize).div_ceil(tasks.task_count());
    let landmark = tasks.clock().map(|clock| clock.landmark());
    let (mut tally, mut round, mut updates) = (Tally::default(), 0..0, 0);
    let group_count = AtomicUsize::new(0);
    loop {
        let len = updates.clamp(ROUND_UPDATES.0, ROUND_UPDATES.1) / updates_per_task;
        round = round.end..tasks.task_count().min(round.end + len.max(2 * threads));
        let (is_last, known) = (round.end == tasks.task_count(), group_count.load(Relaxed));
        let more = read(round.clone(), &mut workers, &shards, context, interrupt)?;
        tally.merge(more);
        let filters = workers
            .iter_mut()
            .map(|worker| &mut worker.filter)
            .filter(|_| is_last);
        let sums: Vec<_> = filters.map(GroupFilter::take_sums).collect();
        let taking = shards.iter_mut().enumerate();
        let take = |scratch: &mut Scratch,
                    (number, shard): (_, &mut Shard),
                    interrupt: &mut InterruptCheck| {
            scratch.records.clear();
            for worker in &workers {
                worker.runs.gather(number, &mut scratch.records)?;
            }
            let before = shard.group_count();
            shard.count(scratch, context, interrupt)?;
            let new = shard.group_count() - before;
            check_group_count(group_count.fetch_add(new, Relaxed) + new)?;
            shard.take(scratch, is_last, context, interrupt)?;
            if !is_last {
                return Ok(Vec::new());
            }
            let mut groups = std::mem::take(shard).finish(context, interrupt)?;
            for (hash, group) in &mut groups {
                let more = sums.iter().filter_map(|sums| sums.get(hash));
                more.for_each(|sums| group.tally.merge(sums.tally(landmark)));
            }
            Ok(groups)
        };
        parallel::pipe(&mut scratches, taking, interrupt, take, |groups| {
            // The first shard with groups tells about how much room all need.
            let is_first = summary.groups().is_empty();
            summary.reserve(groups.len() * if is_first { shard_count } else { 1 })?;
            for (hash, group) in groups {
                summary.add(hash, group, Overlap::Disjoint);
            }
            Ok(())
        })?;
        if is_last {
            return Ok(tally);
        }
        // The share of updates that opened a group is about that of the groups still to come.
        let count = group_count.load(Relaxed);
        let unseen = (count - known) as f64 / (round.len() * updates_per_task) as f64;
        let expected = count as f64 / (1.0 - unseen).max(0.0);
        updates = ((UPDATES_PER_GROUP * threads.max(2)) as f64 * expected) as usize;
        updates = updates.max(shards.iter().map(Shard::point_count).sum());
        updates = updates.max(SETTLED_ROUND.min(round.end * updates_per_task / 4));
    }
}

/// Leaves the workers with the updates of a `round` of tasks that pass the thresholds of the
/// `shards`, and returns the tally of them all.
fn read(
    round: Range<usize>,
    workers: &mut [Worker],
    shards: &[Shard],
    context: &Context,
    interrupt: &mut InterruptCheck,
) -> Result<Tally> {
    let Context {
        config, tasks, rng, ..
    } = *context;
    let count = shards.iter().map(Shard::group_count).sum();
    let filters = (1..=MOST_GROUPS).contains(&count) && !config.options.replace && tuning::filter();
    parallel::for_each(tasks.threads, workers, interrupt, |worker, _| {
        worker.runs.clear();
        if filters {
            let groups = shards.iter().flat_map(Shard::thresholds);
            worker.filter.update(groups, count, &config.retention);
        }
        Ok(())
    })?;
    let reading = round.enumerate();
    let tallies = parallel::run(workers, reading, interrupt, |worker, index, interrupt| {
        tasks.scan(index, interrupt, |block, _| {
            worker
                .filter
                .pass(block, rng.skip(block.number), &mut worker.runs)
        })
    })?;
    parallel::for_each(tasks.threads, workers, interrupt, |worker, _| {
        worker.runs.end_run()
    })?;
    Ok(tallies.into_iter().sum())
}
