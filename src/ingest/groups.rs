//! A batch with groups: each update goes to the state of its own group.
//!
//! An update gets the random word that it would have had without groups, so the groups' points are
//! a partition of the whole's. The groups are split into *shards* by their hashes. In each round the
//! threads first read some tasks and sort their updates by shard, and then each takes whole shards.
//! So a group has one state however many threads there are, and a shard fits the processor's cache.

use super::block::Block;
use super::group_filter::{GroupFilter, MOST_GROUPS};
use super::shard::{Context, HashedGroups, Record, Shard, Sums};
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::sampler::rng::UpdateRng;
use crate::sampler::summary::check_group_count;
use crate::tally::Tally;
use crate::{memory, parallel, sort};

/// With a million groups, this leaves a shard about 1 MB of states.
const MOST_SHARDS: usize = 256;
/// A round has this many updates for each group seen so far, to repay fetching the groups' states.
const UPDATES_PER_GROUP: usize = 32;
/// The bounds on a round's updates: enough to repay starting threads, and at most 200 MB of them.
const ROUND_UPDATES: (usize, usize) = (1 << 17, 1 << 22);

/// The updates of one task, in the order of their shards, and where each shard's end.
#[derive(Default)]
struct SortedTask {
    records: Vec<Record>,
    ends: Vec<usize>,
}

/// What one thread keeps from round to round.
#[derive(Clone, Default)]
struct Worker {
    scratch: Vec<Record>,
    /// The updates that the filter has rejected, by group.
    rejected: Vec<Sums>,
}

/// The groups of the tasks, shard by shard, and the tasks' tally.
pub fn ingest(
    context: &Context,
    interrupt: &mut InterruptCheck,
) -> Result<(Vec<HashedGroups>, Tally)> {
    let (tasks, threads) = (context.tasks, context.tasks.threads);
    let shard_count = MOST_SHARDS.min(tasks.task_count().pow(2));
    let mut shards: Vec<Shard> = (0..shard_count).map(|_| Shard::default()).collect();
    let (mut workers, mut sorted) = (vec![Worker::default(); threads], Vec::new());
    let (mut filter, mut filters) = (GroupFilter::default(), false);
    let updates_per_task = (tasks.update_count() as usize).div_ceil(tasks.task_count());
    let (mut tally, mut done, mut group_count) = (Tally::default(), 0, 0);
    while done < tasks.task_count() {
        // Rounds grow as the thresholds settle, to a quarter of what has been read.
        let updates = (UPDATES_PER_GROUP * group_count).max(done * updates_per_task / 4);
        let round = updates.clamp(ROUND_UPDATES.0, ROUND_UPDATES.1) / updates_per_task;
        let round = round.max(2 * threads).min(tasks.task_count() - done);
        sorted.resize_with(round, SortedTask::default);
        let reading = (done..).zip(&mut sorted).enumerate();
        let tallies = parallel::run(
            &mut workers,
            reading,
            interrupt,
            |worker, (index, task), interrupt| {
                worker.scratch.clear();
                let filter = filters.then_some(&filter);
                let tally = tasks.scan(index, interrupt, |block, _| {
                    worker.read(block, context.rng, filter)
                })?;
                task.fill(&worker.scratch, shard_count).map(|()| tally)
            },
        )?;
        tallies.into_iter().for_each(|more| tally.merge(more));
        let taking = shards.iter_mut().enumerate().enumerate();
        parallel::run(
            &mut workers,
            taking,
            interrupt,
            |worker, (number, shard), interrupt| {
                let records = sorted.iter().flat_map(|task| task.of_shard(number));
                shard.take(records, &mut worker.scratch, context, interrupt)
            },
        )?;
        (done, group_count) = (done + round, shards.iter().map(Shard::group_count).sum());
        check_group_count(group_count)?;
        filters = done < tasks.task_count()
            && group_count <= MOST_GROUPS
            && !context.config.options.replace;
        if filters {
            let groups = shards.iter().flat_map(Shard::thresholds);
            groups.for_each(|(hash, thresholds)| filter.update(hash, thresholds));
        }
    }
    drop(sorted);
    let landmark = tasks.clock().map(|clock| clock.landmark());
    let finish = |shard: Shard, interrupt: &mut InterruptCheck| {
        let mut groups = shard.finish(context, interrupt)?;
        for (hash, group) in &mut groups {
            let place = filter.place(*hash);
            let rejected = workers
                .iter()
                .filter_map(|worker| worker.rejected.get(place?));
            rejected.for_each(|sums| group.tally.merge(sums.tally(landmark)));
        }
        Ok(groups)
    };
    Ok((
        parallel::map(threads, shards.into_iter(), interrupt, finish)?,
        tally,
    ))
}

impl Worker {
    /// Appends to the scratch list the updates of `block` that pass the filter, if there is one.
    fn read(&mut self, block: &Block, rng: UpdateRng, filter: Option<&GroupFilter>) -> Result<()> {
        memory::reserve(&mut self.scratch, block.groups.len())?;
        let record = |index: usize| Record {
            group: block.groups[index],
            hash: block.hashes[index],
            weight: block.weights[index],
            given: block.given[index],
            checksum: block.checksum_term(index),
            origin: block.origin(index).with_slot(block.number + index as u64),
        };
        match filter.map(|filter| filter.pass(block, rng.skip(block.number), &mut self.rejected)) {
            Some(passed) => self.scratch.extend(passed.indices().map(record)),
            None => self.scratch.extend((0..block.groups.len()).map(record)),
        }
        Ok(())
    }
}

impl SortedTask {
    fn fill(&mut self, records: &[Record], shard_count: usize) -> Result<()> {
        let more = records.len().saturating_sub(self.records.len());
        memory::reserve(&mut self.records, more)?;
        self.records.resize(records.len(), Record::default());
        let shard_of =
            |record: &Record| (((record.group >> 32) * shard_count as u64) >> 32) as usize;
        let shards = records.iter().map(shard_of);
        self.ends = sort::scatter(
            shards,
            records.iter().copied(),
            shard_count,
            &mut self.records,
        );
        Ok(())
    }

    fn of_shard(&self, number: usize) -> &[Record] {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.records[start..self.ends[number]]
    }
}
