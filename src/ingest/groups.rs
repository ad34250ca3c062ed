//! A batch with groups: each update goes to the state of its own group.
//!
//! An update gets the random word that it would have had without groups, so the groups' points are
//! a partition of the whole's. The groups are split into *shards* by their hashes. In each round the
//! threads first read some tasks and sort their updates by shard, and then each takes whole shards.
//! So a group has one state however many threads there are, and sees its updates in order.

use std::hash::BuildHasherDefault;

use indexmap::IndexMap;

use super::block::Block;
use super::origin::Origin;
use super::resolve::Resolver;
use super::tasks::Tasks;
use crate::column::prefetch;
use crate::error::Result;
use crate::hash::IdHasher;
use crate::interrupt::InterruptCheck;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::keys;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::{Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::rng::{Update, UpdateRng};
use crate::sampler::sink::Sink;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::{Group, POINT_BYTES, check_group_count};
use crate::sampler::thresholds::Thresholds;
use crate::tally::{Tally, WideFloat, checksum_term, time_checksum_term};
use crate::{memory, parallel};

/// Several shards for each thread even out groups of unequal size.
const SHARDS_PER_THREAD: usize = 4;
/// A thread reads this many tasks in a round: enough to repay starting it twice, and few enough
/// that their updates stay in the processor's last cache.
const TASKS_PER_ROUND: usize = 16;
/// How many updates ahead a group's state is fetched.
const LOOK_AHEAD: usize = 8;

/// Groups, each with its hash.
pub type HashedGroups = Vec<(u64, Group)>;

/// Gives the thresholds that these groups have already.
pub type KnownThresholds<'a> = &'a (dyn Fn(&[u64]) -> Vec<Thresholds> + Sync);

/// One update, on its way to its shard.
#[derive(Clone, Copy)]
struct Record {
    group: u64,
    hash: u64,
    weight: f64,
    given: f64,
    checksum: u64,
    number: u64,
    origin: Origin,
}

struct GroupBuffer {
    /// A row that holds the group's key.
    origin: Origin,
    tally: Tally,
    state: SamplerState<Origin>,
}

#[derive(Default)]
struct Shard {
    groups: IndexMap<u64, GroupBuffer, BuildHasherDefault<IdHasher>>,
    cache: LeastSeenCache,
}

/// The groups of `tasks`, shard by shard, and the tasks' tally. `rng` stands at the first update.
pub fn ingest(
    config: &Config,
    tasks: &Tasks,
    rng: UpdateRng,
    known: KnownThresholds,
    interrupt: &mut InterruptCheck,
) -> Result<(Vec<HashedGroups>, Tally)> {
    let threads = tasks.threads;
    let shard_count = if threads == 1 {
        1
    } else {
        SHARDS_PER_THREAD * threads
    };
    let mut shards: Vec<Shard> = (0..shard_count).map(|_| Shard::default()).collect();
    let round = tasks.len().min(TASKS_PER_ROUND * threads);
    // For each task of a round, its updates by shard.
    let mut sorted = vec![vec![Vec::new(); shard_count]; round];
    let landmark = tasks.clock().map(|clock| clock.landmark());
    let mut tally = Tally::default();
    for indices in parallel::pieces(0..tasks.len(), round) {
        let sorted = &mut sorted[..indices.len()];
        let reading = indices.zip(sorted.iter_mut());
        let tallies = parallel::map(
            threads,
            reading,
            interrupt,
            |(index, by_shard), interrupt| {
                by_shard.iter_mut().for_each(Vec::clear);
                tasks.scan(index, interrupt, |block, _| {
                    distribute(block, by_shard);
                    Ok(())
                })
            },
        )?;
        tallies.into_iter().for_each(|more| tally.merge(more));
        let numbered = shards.iter_mut().enumerate();
        parallel::map(
            threads,
            numbered,
            interrupt,
            |(number, shard), interrupt| {
                sorted.iter().try_for_each(|by_shard| {
                    shard.take(&by_shard[number], config, rng, landmark, known, interrupt)
                })
            },
        )?;
        check_group_count(shards.iter().map(|shard| shard.groups.len()).sum())?;
    }
    drop(sorted);
    let finish =
        |shard: Shard, interrupt: &mut InterruptCheck| shard.finish(config, tasks, interrupt);
    let groups = parallel::map(threads, shards.into_iter(), interrupt, finish)?;
    Ok((groups, tally))
}

fn distribute(block: &Block, by_shard: &mut [Vec<Record>]) {
    let shard_count = by_shard.len() as u64;
    for (index, (&group, &hash)) in block.groups.iter().zip(block.hashes).enumerate() {
        let given = block.given[index];
        let time = block.times.get(index);
        let time_term = time.map_or(0, |time| time_checksum_term(hash, time.high));
        by_shard[(((group >> 32) * shard_count) >> 32) as usize].push(Record {
            group,
            hash,
            weight: block.weights[index],
            given,
            checksum: checksum_term(hash, given).wrapping_add(time_term),
            number: block.number + index as u64,
            origin: block.origin(index),
        });
    }
}

impl Shard {
    /// The index of each record's group. A new group starts from the thresholds that are `known`.
    fn find_groups(&mut self, records: &[Record], known: KnownThresholds) -> Result<Vec<u32>> {
        let before = self.groups.len();
        memory::check(records.len() * (POINT_BYTES + size_of::<GroupBuffer>()))?;
        if self.groups.capacity() < before + records.len() {
            memory::check(2 * before * size_of::<GroupBuffer>())?;
        }
        let find = |record: &Record| {
            let slot = self.groups.entry(record.group);
            let index = slot.index();
            slot.or_insert_with(|| GroupBuffer {
                origin: record.origin,
                tally: Tally::default(),
                state: SamplerState::EMPTY,
            });
            index as u32
        };
        let indices = records.iter().map(find).collect();
        let new = &mut self.groups[before..];
        if !new.is_empty() {
            let thresholds = known(&new.keys().copied().collect::<Vec<_>>());
            for (group, thresholds) in new.values_mut().zip(&thresholds) {
                group.state.tighten(thresholds);
            }
        }
        Ok(indices)
    }

    fn take(
        &mut self,
        records: &[Record],
        config: &Config,
        rng: UpdateRng,
        landmark: Option<i64>,
        known: KnownThresholds,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        interrupt.tick(8 * records.len())?;
        let indices = self.find_groups(records, known)?;
        self.cache
            .make_room_for(config.retention.keep * self.groups.len());
        for (position, (record, &index)) in records.iter().zip(&indices).enumerate() {
            if let Some(&later) = indices.get(position + LOOK_AHEAD) {
                let later = &self.groups[later as usize];
                prefetch(&later.tally);
                prefetch(&later.state);
            }
            let group = &mut self.groups[index as usize];
            let mut tally = Tally::new(1, record.given, record.checksum);
            if let Some(exponent) = landmark {
                let value = record.weight;
                tally.decayed = WideFloat { value, exponent };
            }
            group.tally.merge(tally);
            let mut sink = GroupSink {
                state: &mut group.state,
                retention: &config.retention,
                origin: record.origin,
                interrupt,
            };
            let update = |rng: UpdateRng| Update {
                hash: record.hash,
                weight: record.weight,
                word: rng.skip(record.number).word(0, record.hash),
            };
            if let Scheme::Replicas(replicas) = &config.scheme {
                self.cache.group = record.group;
                for cell in 0..=replicas.last {
                    let update = update(rng.split(cell as u64));
                    replicas.update_cell(cell, update, &mut sink, &mut self.cache)?;
                }
            } else if !keys::is_rejected(update(rng), sink.thresholds()) {
                sink.offer(keys::point_of(update(rng)), 0)?;
            }
        }
        Ok(())
    }

    /// Trims each group, and gives it its key and its survivors their payloads.
    fn finish(
        mut self,
        config: &Config,
        tasks: &Tasks,
        interrupt: &mut InterruptCheck,
    ) -> Result<HashedGroups> {
        for group in self.groups.values_mut() {
            group.state.trim(&config.retention, interrupt)?;
        }
        let entries = self.groups.values().flat_map(|group| group.state.iter());
        let origins = entries.map(|entry| *entry.payload);
        let resolver = Resolver::new(config, tasks, origins, interrupt)?;
        let mut finished = memory::vec_for(self.groups.len())?;
        for (hash, group) in self.groups {
            let (entries, thresholds) = group.state.into_parts();
            let entries = resolver.resolve(entries, interrupt)?;
            let group = Group {
                key: tasks.group(group.origin, hash)?,
                tally: group.tally,
                state: SamplerState::from_sorted(entries, thresholds),
            };
            finished.push((hash, group));
        }
        Ok(finished)
    }
}

struct GroupSink<'a, 'i> {
    state: &'a mut SamplerState<Origin>,
    retention: &'a Retention,
    origin: Origin,
    interrupt: &'a mut InterruptCheck<'i>,
}

impl Sink for GroupSink<'_, '_> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        self.state.thresholds()
    }

    #[inline]
    fn offer(&mut self, point: Point, slot: u64) -> Result<()> {
        if self
            .retention
            .admits(self.state.thresholds(), &point, self.interrupt)?
        {
            memory::check(POINT_BYTES)?;
            let payload = self.origin.with_slot(slot);
            self.state.insert(Entry { point, payload });
            if self.state.is_overfull(self.retention) {
                self.state.trim(self.retention, self.interrupt)?;
            }
        }
        Ok(())
    }

    fn tick(&mut self, work: usize) -> Result<()> {
        self.interrupt.tick(work)
    }
}
