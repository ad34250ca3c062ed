//! The states of some of a batch's groups, while the batch is read.

use std::hash::BuildHasherDefault;

use indexmap::IndexMap;

use super::origin::Origin;
use super::resolve::Resolver;
use super::tasks::Tasks;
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
use crate::sampler::summary::{Group, POINT_BYTES};
use crate::sampler::thresholds::Thresholds;
use crate::tally::{CompensatedSum, Tally, WideFloat};
use crate::{memory, sort};

/// Groups, each with its hash.
pub type HashedGroups = Vec<(u64, Group)>;

/// One update, on its way to its group.
#[derive(Clone, Copy, Default)]
pub struct Record {
    pub group: u64,
    pub hash: u64,
    /// What the sampler takes, and what the caller gave. They differ under decay.
    pub weight: f64,
    pub given: f64,
    pub checksum: u64,
    /// Its origin, with its number among the updates in place of a slot.
    pub origin: Origin,
}

/// The running tally of some updates of one group.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    count: u64,
    checksum: u64,
    given: CompensatedSum,
    /// Of the weights that the sampler takes, which is needed only under decay.
    weight: f64,
}

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, given: f64, weight: f64, checksum: u64) {
        self.count += 1;
        self.checksum = self.checksum.wrapping_add(checksum);
        self.given.add(given);
        self.weight += weight;
    }

    /// `landmark` is what the weights are relative to, under decay.
    pub fn tally(&self, landmark: Option<i64>) -> Tally {
        let value = self.weight;
        Tally {
            count: self.count,
            weight: self.given,
            checksum: Some(self.checksum),
            decayed: landmark
                .map_or_else(WideFloat::default, |exponent| WideFloat { value, exponent }),
        }
    }
}

/// What all the shards of a batch share.
pub struct Context<'a> {
    pub config: &'a Config,
    pub tasks: &'a Tasks<'a>,
    /// It stands at the first update.
    pub rng: UpdateRng,
    /// Gives the thresholds that some groups have already.
    pub known: &'a (dyn Fn(&[u64]) -> Vec<Thresholds> + Sync),
}

struct GroupBuffer {
    /// A row that holds the group's key.
    origin: Origin,
    sums: Sums,
    state: SamplerState<Origin>,
}

#[derive(Default)]
pub struct Shard {
    groups: IndexMap<u64, GroupBuffer, BuildHasherDefault<IdHasher>>,
    cache: LeastSeenCache,
}

impl Shard {
    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    /// Each group's hash and thresholds.
    pub fn thresholds(&self) -> impl Iterator<Item = (u64, &Thresholds)> {
        self.groups
            .iter()
            .map(|(&hash, group)| (hash, group.state.thresholds()))
    }

    /// Takes in `records`, which are in order. They are first `sorted` by group, so that a group's
    /// state is fetched once for all its updates.
    pub fn take<'r>(
        &mut self,
        records: impl Iterator<Item = &'r Record> + Clone,
        sorted: &mut Vec<Record>,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (before, mut indices) = (self.groups.len(), Vec::new());
        for record in records.clone() {
            let index = self.groups.get_index_of(&record.group);
            indices.push(index.map_or_else(|| self.add_group(record), Ok)?);
        }
        let new = &mut self.groups[before..];
        if !new.is_empty() {
            let known = (context.known)(&new.keys().copied().collect::<Vec<_>>());
            for (group, thresholds) in new.values_mut().zip(&known) {
                group.state.tighten(thresholds);
            }
        }
        let more = indices.len().saturating_sub(sorted.len());
        memory::reserve(sorted, more)?;
        sorted.resize(sorted.len() + more, Record::default());
        let runs = sort::scatter(
            indices.iter().copied(),
            records.copied(),
            self.groups.len(),
            sorted,
        );
        self.cache
            .make_room_for(context.config.retention.keep * self.groups.len());
        for ((&hash, group), run) in self.groups.iter_mut().zip(sort::buckets(&runs)) {
            if !run.is_empty() {
                interrupt.tick(8 * run.len())?;
                self.cache.group = hash;
                group.take(&sorted[run], context, &mut self.cache, interrupt)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_group(&mut self, record: &Record) -> Result<usize> {
        // A full table moves to one of twice the size.
        let is_full = self.groups.len() == self.groups.capacity();
        memory::check(size_of::<GroupBuffer>() * if is_full { 3 * self.groups.len() } else { 1 })?;
        let group = GroupBuffer {
            origin: record.origin,
            sums: Sums::default(),
            state: SamplerState::EMPTY,
        };
        Ok(self.groups.insert_full(record.group, group).0)
    }

    /// Trims each group, and gives it its key and its survivors their payloads.
    pub fn finish(
        mut self,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<HashedGroups> {
        let Context { config, tasks, .. } = *context;
        let landmark = tasks.clock().map(|clock| clock.landmark());
        for group in self.groups.values_mut() {
            group.state.trim(&config.retention, interrupt)?;
        }
        let entries = self.groups.values().flat_map(|group| group.state.iter());
        let resolver = Resolver::new(
            config,
            tasks,
            entries.map(|entry| *entry.payload),
            interrupt,
        )?;
        let (mut finished, mut entries) = (memory::vec_for(self.groups.len())?, Vec::new());
        for (hash, group) in self.groups {
            let (survivors, thresholds) = group.state.into_parts();
            entries.clear();
            entries.extend(survivors.filter(|entry| resolver.is_remembered(entry)));
            let mut resolved = resolver.blank(&entries)?;
            resolver.fill(&entries, &mut resolved, interrupt)?;
            let group = Group {
                key: tasks.group(group.origin, hash)?,
                tally: group.sums.tally(landmark),
                state: SamplerState::from_sorted(resolved, thresholds),
            };
            finished.push((hash, group));
        }
        Ok(finished)
    }
}

impl GroupBuffer {
    fn take(
        &mut self,
        records: &[Record],
        context: &Context,
        cache: &mut LeastSeenCache,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let mut sums = self.sums;
        for record in records {
            sums.add(record.given, record.weight, record.checksum);
        }
        self.sums = sums;

        let Config {
            scheme, retention, ..
        } = context.config;
        self.state.expect(records.len(), retention);
        let mut sink = GroupSink {
            state: &mut self.state,
            retention,
            origin: Origin::default(),
            interrupt,
        };
        let update = |&Record {
                          hash,
                          weight,
                          origin,
                          ..
                      }: &Record,
                      rng: UpdateRng| {
            let word = rng.skip(origin.slot()).word(0, hash);
            Update { hash, weight, word }
        };
        let Scheme::Replicas(replicas) = scheme else {
            for record in records {
                let update = update(record, context.rng);
                // The table of G is quicker than the logarithm, so it first tries a lower bound.
                if !keys::is_rejected(update, sink.thresholds())
                    && retention.admits(
                        sink.state.thresholds(),
                        &keys::point_below(update),
                        sink.interrupt,
                    )?
                {
                    sink.origin = record.origin;
                    sink.offer(keys::point_of(update), 0)?;
                }
            }
            return Ok(());
        };
        for cell in 0..=replicas.last {
            let rng = context.rng.split(cell as u64);
            for record in records {
                sink.origin = record.origin;
                replicas.update_cell(cell, update(record, rng), &mut sink, cache)?;
            }
        }
        Ok(())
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
