//! The points of some of a batch's groups, while the batch is read.
//!
//! A shard holds its groups' entries end to end, so that a group needs no allocation of its own. To
//! absorb records, it finds each one's group and sorts them by that. It then rewrites its entries
//! group by group: one that has records gets a collector, which takes their points.

use std::hash::BuildHasherDefault;
use std::mem::take;

use indexmap::IndexMap;

use super::filter::GroupFilter;
use super::records::{Piece, Record, Records};
use super::tally::GroupTally;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tuning::Backend;
use crate::base::{memory, sort};
use crate::ingest::collect::{Collector, Pending, Points, UpdateSink};
use crate::ingest::origin::{Origin, OriginAndSlot};
use crate::ingest::points;
use crate::ingest::resolve::Resolver;
use crate::ingest::tasks::Tasks;
use crate::key::hash::{IdHasher, IdMap};
use crate::sampler::config::{Config, Scheme};
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::Point;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::Group;
use crate::sampler::thresholds::Thresholds;

/// The work of finding a record's group, and of offering its point, for the interrupt check.
const RECORD_WORK: usize = 8;
/// A shard takes about this many records at once, unless it has more points. So a heavy group does
/// not need its share of a round copied whole.
const RECORDS_AT_ONCE: usize = 1 << 16;

/// What all the shards of a batch share.
pub struct Context<'a> {
    pub config: &'a Config,
    pub tasks: &'a Tasks<'a>,
    /// Gives the thresholds that the groups with these hashes have from earlier batches.
    pub known: &'a (dyn Fn(&[u64]) -> Vec<Thresholds> + Sync),
}

/// The lists that a thread uses for one shard after another.
#[derive(Default)]
pub struct Scratch {
    records: Records,
    /// For each record, the index of its group, and without replacement, its point's (a, b) and a
    /// lower bound on its level, or 0.
    groups: Vec<u32>,
    coordinates: Vec<(f64, f64)>,
    /// The indices of the records, in the order of their groups.
    order: Vec<u32>,
    group_entries: Vec<Pending>,
    shard_entries: Vec<Pending>,
    /// How many groups the last shard had.
    group_count: usize,
}

/// All that a shard knows of a group besides its entries.
#[derive(Default)]
struct GroupMetadata {
    /// A row that holds the group's key.
    origin: Origin,
    /// Whether the filters know the group. From then on they tally its updates in place of `tally`.
    is_filtered: bool,
    tally: GroupTally,
    thresholds: Thresholds,
    /// How many entries it has, and how many the last trim left.
    len: usize,
    trimmed_len: usize,
}

#[derive(Default)]
pub struct Shard {
    groups: IndexMap<u64, GroupMetadata, BuildHasherDefault<IdHasher>>,
    entries: Vec<Pending>,
    least_seen: LeastSeenCache,
}

impl Shard {
    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    /// How many groups it would have after absorbing these records.
    pub fn group_count_with<'a>(
        &self,
        pieces: impl Iterator<Item = Piece<'a>>,
        interrupt: &mut InterruptCheck,
    ) -> Result<usize> {
        let mut new = IdMap::default();
        for record in pieces.flat_map(|piece| piece.list) {
            interrupt.tick(RECORD_WORK)?;
            if !self.groups.contains_key(&record.group) {
                new.insert(record.group, ());
            }
        }
        Ok(self.groups.len() + new.len())
    }

    pub fn point_count(&self) -> usize {
        self.entries.len()
    }

    /// Marks the groups that have thresholds. Every filter must then be given [`Self::filtered_groups`].
    pub fn start_filtering(&mut self) {
        for group in self.groups.values_mut() {
            group.is_filtered |= !group.thresholds.are_unbounded();
        }
    }

    /// The hash and the thresholds of each marked group.
    pub fn filtered_groups(&self) -> impl Iterator<Item = (u64, &Thresholds)> {
        let groups = self.groups.iter().filter(|(_, group)| group.is_filtered);
        groups.map(|(&hash, group)| (hash, &group.thresholds))
    }

    /// Takes in the records of a round. After the last round every group is trimmed.
    pub fn absorb<'a>(
        &mut self,
        pieces: impl Iterator<Item = Piece<'a>>,
        is_last: bool,
        scratch: &mut Scratch,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let mut pieces = pieces.peekable();
        let mut is_done = false;
        while !is_done {
            scratch.records.clear();
            while scratch.records.list.len() < RECORDS_AT_ONCE.max(self.entries.len())
                && let Some(piece) = pieces.next()
            {
                scratch.records.append(piece)?;
            }
            self.find_groups(scratch, context, interrupt)?;
            is_done = pieces.peek().is_none();
            self.collect(is_last && is_done, scratch, context, interrupt)?;
        }
        Ok(())
    }

    /// Finds the groups of the records in `scratch`, and adds the records to their tallies.
    fn find_groups(
        &mut self,
        scratch: &mut Scratch,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (records, before) = (&scratch.records, self.groups.len());
        // The shards are of about one size.
        let expected = scratch.group_count.saturating_sub(before);
        self.groups.reserve(expected.min(records.list.len()));
        memory::refill(&mut scratch.groups, records.list.len())?;
        for (index, record) in records.list.iter().enumerate() {
            interrupt.tick(RECORD_WORK)?;
            let group = self.groups.get_index_of(&record.group);
            let group = group.map_or_else(|| self.add_group(record), Ok)?;
            scratch.groups[index] = group as u32;
            let group = &mut self.groups[group];
            if !group.is_filtered {
                group.tally.add(1, records.terms(index));
                group.tally.weight += record.weight;
            }
        }
        scratch.group_count = self.groups.len();
        let new = &mut self.groups[before..];
        if !new.is_empty() {
            let known = (context.known)(&Vec::from_iter(new.keys().copied()));
            for (group, thresholds) in new.values_mut().zip(known) {
                group.thresholds = thresholds;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_group(&mut self, record: &Record) -> Result<usize> {
        if self.groups.len() == self.groups.capacity() {
            // A full table moves to one of twice the size.
            memory::check(3 * self.groups.len() * size_of::<GroupMetadata>())?;
        }
        let group = GroupMetadata {
            origin: record.origin,
            ..GroupMetadata::default()
        };
        Ok(self.groups.insert_full(record.group, group).0)
    }

    /// Gives each group the points of its records in `scratch`.
    fn collect(
        &mut self,
        trims_all: bool,
        scratch: &mut Scratch,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (retention, count) = (&context.config.retention, self.groups.len());
        let ends = scratch.prepare(count, context)?;
        self.least_seen.make_room_for(retention.keep * count);
        scratch.shard_entries.clear();
        let mut rest = &self.entries[..];
        for ((&hash, group), range) in self.groups.iter_mut().zip(sort::buckets(&ends)) {
            interrupt.tick(RECORD_WORK * range.len() + group.len)?;
            let mut entries;
            (entries, rest) = rest.split_at(group.len);
            if trims_all || !range.is_empty() {
                let mut points = Points {
                    entries: take(&mut scratch.group_entries),
                    sorted_len: group.len,
                    trimmed_len: group.trimmed_len,
                    thresholds: take(&mut group.thresholds),
                };
                points.entries.clear();
                memory::append(&mut points.entries, entries)?;
                let mut collector = Collector::new(retention, points);
                self.least_seen.group = hash;
                let (indices, seen) = (&scratch.order[range], &mut self.least_seen);
                scratch.offer(indices, &mut collector, seen, context, interrupt)?;

                let mut points = collector.points;
                let len = points.entries.len();
                if len >= points.next_trim(retention) || trims_all && len > points.trimmed_len {
                    points.trim(retention, 1, interrupt)?;
                }
                points.sort(1)?;
                (group.len, group.trimmed_len) = (points.entries.len(), points.trimmed_len);
                (group.thresholds, scratch.group_entries) = (points.thresholds, points.entries);
                entries = &scratch.group_entries;
            }
            memory::append(&mut scratch.shard_entries, entries)?;
        }
        debug_assert!(rest.is_empty());
        self.entries.clear();
        memory::append(&mut self.entries, &scratch.shard_entries)
    }

    /// The groups, each with its hash.
    pub fn finish<'a>(
        self,
        filters: impl Iterator<Item = &'a GroupFilter> + Clone,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<(u64, Group)>> {
        let Context { config, tasks, .. } = *context;
        let landmark = tasks.clock().map(|clock| clock.landmark());
        let resolver = Resolver::new(config, tasks, &self.entries, interrupt)?;
        let resolved = resolver.resolve(&self.entries, interrupt)?;
        memory::check(size_of_val(&resolved[..]))?;
        let mut resolved = resolved.into_iter();
        let mut finished = memory::vec_for(self.groups.len())?;
        for (hash, group) in self.groups {
            let key = tasks.group_key(group.origin, hash)?;
            let mut entries: Vec<_> = resolved.by_ref().take(group.len).collect();
            entries.retain(|entry| resolver.is_remembered(&entry.point));
            let state = SamplerState::from_sorted(entries, group.thresholds);
            let mut tally = group.tally.finish(landmark);
            for filter in filters.clone().filter(|_| group.is_filtered) {
                tally.merge(filter.tally(hash).finish(landmark));
            }
            finished.push((hash, Group { key, tally, state }));
        }
        Ok(finished)
    }
}

impl Scratch {
    /// Orders the records by group, and returns where each of that many groups ends. Without
    /// replacement it also makes their points, in one vector loop for all groups.
    fn prepare(&mut self, group_count: usize, context: &Context) -> Result<Vec<usize>> {
        let (records, rng) = (&self.records.list, context.tasks.rng());
        if let Scheme::Keys = context.config.scheme {
            memory::refill(&mut self.coordinates, records.len())?;
            let updates = records.iter().map(
                #[inline(always)]
                |record| record.update(rng),
            );
            points::locate(Backend::light(), updates, &mut self.coordinates);
        }
        memory::refill(&mut self.order, records.len())?;
        let groups = self.groups.iter().map(|&group| group as usize);
        let indices = 0..records.len() as u32;
        Ok(sort::scatter(groups, indices, group_count, &mut self.order))
    }

    /// Offers the points of the records with these `indices`, which are of one group.
    #[inline]
    fn offer(
        &self,
        indices: &[u32],
        collector: &mut Collector,
        least_seen: &mut LeastSeenCache,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let indices = indices.iter().map(|&index| index as usize);
        let Scheme::Replicas(replicas) = &context.config.scheme else {
            for index in indices {
                let record = &self.records.list[index];
                if record.weight > 0.0 {
                    let (id, (a, b)) = (record.hash, self.coordinates[index]);
                    let payload = OriginAndSlot::new(record.origin, 0);
                    collector.offer(Point { id, a, b }, payload, interrupt)?;
                }
            }
            return Ok(());
        };
        for cell in 0..=replicas.last {
            let rng = context.tasks.rng().split(cell as u64);
            for record in indices.clone().map(|index| &self.records.list[index]) {
                let sink = &mut UpdateSink {
                    collector,
                    origin: record.origin,
                    interrupt,
                };
                replicas.update_cell(cell, record.update(rng), sink, least_seen)?;
            }
        }
        Ok(())
    }
}
