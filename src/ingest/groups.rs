//! A batch with groups: each update goes to the state of its own group.
//!
//! An update gets the random word that it would have had without groups, so the groups' points are
//! a partition of the whole's. The groups are split into *shards* by their hashes. In each round the
//! threads first read some tasks and sort their updates by shard, and then each takes whole shards.
//! So a group has one state however many threads there are, and a shard fits the processor's cache.

use super::block::Block;
use super::shard::{Context, HashedGroups, Record, Shard};
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::sampler::summary::check_group_count;
use crate::tally::{Tally, checksum_term, time_checksum_term};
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

/// The groups of the tasks, shard by shard, and the tasks' tally.
pub fn ingest(
    context: &Context,
    interrupt: &mut InterruptCheck,
) -> Result<(Vec<HashedGroups>, Tally)> {
    let (tasks, threads) = (context.tasks, context.tasks.threads);
    let shard_count = MOST_SHARDS.min(tasks.len().pow(2));
    let mut shards: Vec<Shard> = (0..shard_count).map(|_| Shard::default()).collect();
    let (mut scratch, mut sorted) = (vec![Vec::new(); threads], Vec::new());
    let updates_per_task = (tasks.update_count() as usize).div_ceil(tasks.len());
    let (mut tally, mut done, mut group_count) = (Tally::default(), 0, 0);
    while done < tasks.len() {
        let updates = (UPDATES_PER_GROUP * group_count).clamp(ROUND_UPDATES.0, ROUND_UPDATES.1);
        let round = (updates / updates_per_task)
            .max(2 * threads)
            .min(tasks.len() - done);
        sorted.resize_with(round, SortedTask::default);
        let reading = (done..).zip(&mut sorted).enumerate();
        let tallies = parallel::run(
            &mut scratch,
            reading,
            interrupt,
            |records, (index, task), interrupt| {
                records.clear();
                let tally =
                    tasks.scan(index, interrupt, |block, _| append_records(block, records))?;
                task.fill(records, shard_count).map(|()| tally)
            },
        )?;
        tallies.into_iter().for_each(|more| tally.merge(more));
        let taking = shards.iter_mut().enumerate().enumerate();
        parallel::run(
            &mut scratch,
            taking,
            interrupt,
            |scratch, (number, shard), interrupt| {
                let records = sorted.iter().flat_map(|task| task.of_shard(number));
                shard.take(records, scratch, context, interrupt)
            },
        )?;
        (done, group_count) = (done + round, shards.iter().map(Shard::group_count).sum());
        check_group_count(group_count)?;
    }
    drop((sorted, scratch));
    let finish = |shard: Shard, interrupt: &mut InterruptCheck| shard.finish(context, interrupt);
    Ok((
        parallel::map(threads, shards.into_iter(), interrupt, finish)?,
        tally,
    ))
}

fn append_records(block: &Block, records: &mut Vec<Record>) -> Result<()> {
    memory::reserve(records, block.groups.len())?;
    let updates = block
        .groups
        .iter()
        .zip(block.hashes)
        .zip(block.weights.iter().zip(block.given));
    records.extend(
        updates
            .enumerate()
            .map(|(index, ((&group, &hash), (&weight, &given)))| {
                let time_term = block
                    .times
                    .get(index)
                    .map_or(0, |time| time_checksum_term(hash, time.high));
                Record {
                    group,
                    hash,
                    weight,
                    given,
                    checksum: checksum_term(hash, given).wrapping_add(time_term),
                    origin: block.origin(index).with_slot(block.number + index as u64),
                }
            }),
    );
    Ok(())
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
