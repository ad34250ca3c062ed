//! The states of some of a batch's groups, while the batch is read.

use std::hash::BuildHasherDefault;
use std::mem::take;

use indexmap::IndexMap;

use super::buffer::PointBuffer;
use super::group_buffer::{Candidate, GroupBuffer};
use super::origin::Origin;
use super::records::{Record, Records, Sums};
use super::resolve::Resolver;
use super::tasks::Tasks;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::{memory, sort};
use crate::key::hash::IdHasher;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::Entry;
use crate::sampler::rng::UpdateRng;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::Group;
use crate::sampler::thresholds::Thresholds;

/// Groups, each with its hash.
type HashedGroups = Vec<(u64, Group)>;

/// What all the shards of a batch share.
pub struct Context<'a> {
    pub config: &'a Config,
    pub tasks: &'a Tasks<'a>,
    /// It stands at the first update.
    pub rng: UpdateRng,
    /// Gives the thresholds that some groups have already.
    pub known: &'a (dyn Fn(&[u64]) -> Vec<Thresholds> + Sync),
}

/// The lists that a thread uses for one shard after another.
#[derive(Default)]
pub struct Scratch {
    pub records: Records,
    /// For each record, the index of its group.
    groups: Vec<u32>,
    /// Without replacement, each record's a and b.
    points: Vec<(f64, f64)>,
    /// A lower bound on each record's level, which is 0 but under a basic G without replacement.
    lows: Vec<f64>,
    /// The records, in the order of their groups.
    order: Vec<Candidate>,
    buffer: PointBuffer,
    entries: Vec<Entry<Origin>>,
    /// How many groups the last shard had.
    group_count: usize,
}

/// A group, but for its entries.
#[derive(Default)]
struct Head {
    /// A row that holds the group's key.
    origin: Origin,
    sums: Sums,
    thresholds: Thresholds,
    /// How many entries it has, and how many the last trim left.
    len: usize,
    trimmed_len: usize,
}

#[derive(Default)]
pub struct Shard {
    groups: IndexMap<u64, Head, BuildHasherDefault<IdHasher>>,
    /// The entries of the groups, end to end, so that a group needs no allocation of its own.
    entries: Vec<Entry<Origin>>,
    cache: LeastSeenCache,
}

impl Shard {
    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    pub fn point_count(&self) -> usize {
        self.entries.len()
    }

    /// Each group's hash and thresholds.
    pub fn thresholds(&self) -> impl Iterator<Item = (u64, &Thresholds)> {
        self.groups
            .iter()
            .map(|(&hash, head)| (hash, &head.thresholds))
    }

    /// Finds the groups of the records in `scratch`, and adds the records to their sums.
    pub fn count(
        &mut self,
        scratch: &mut Scratch,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let Scratch {
            records,
            groups,
            group_count,
            ..
        } = scratch;
        let before = self.groups.len();
        // The shards are of about one size.
        self.groups
            .reserve(group_count.saturating_sub(before).min(records.list.len()));
        groups.clear();
        memory::reserve(groups, records.list.len())?;
        for (index, record) in records.list.iter().enumerate() {
            interrupt.tick(8)?;
            let group = self.groups.get_index_of(&record.group);
            let group = group.map_or_else(|| self.add_group(record), Ok)?;
            if !record.is_summed() {
                self.groups[group]
                    .sums
                    .add(1, records.given(index), record.weight);
            }
            groups.push(group as u32);
        }
        *group_count = self.groups.len();
        let new = &mut self.groups[before..];
        if !new.is_empty() {
            let known = (context.known)(&new.keys().copied().collect::<Vec<_>>());
            for (head, thresholds) in new.values_mut().zip(known) {
                head.thresholds = thresholds;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_group(&mut self, &Record { group, origin, .. }: &Record) -> Result<usize> {
        if self.groups.len() == self.groups.capacity() {
            // A full table moves to one of twice the size.
            memory::check(3 * self.groups.len() * size_of::<Head>())?;
        }
        let head = Head {
            origin,
            ..Head::default()
        };
        Ok(self.groups.insert_full(group, head).0)
    }

    /// Gives each group all its records at once. They must have been counted. After the last round
    /// every group is trimmed.
    pub fn take(
        &mut self,
        scratch: &mut Scratch,
        is_last: bool,
        context: &Context,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let Scratch {
            records,
            groups,
            points,
            lows,
            order,
            buffer,
            entries,
            ..
        } = scratch;
        let (config, records) = (context.config, &records.list[..]);
        memory::refill(lows, records.len())?;
        if let Scheme::Keys = config.scheme {
            memory::refill(points, records.len())?;
            Record::points(records, context.rng, points);
            if let Some(g) = config.retention.basic_g() {
                g.lower_each(points, lows);
            }
        }
        memory::refill(order, records.len())?;
        let buckets = groups.iter().map(|&group| group as usize);
        let candidates = lows
            .iter()
            .enumerate()
            .map(|(index, &low)| Candidate::new(index, low));
        let ends = sort::scatter(buckets, candidates, self.groups.len(), order);
        self.cache
            .make_room_for(config.retention.keep * self.groups.len());
        entries.clear();
        let mut rest = &self.entries[..];
        for ((&hash, head), run) in self.groups.iter_mut().zip(sort::buckets(&ends)) {
            interrupt.tick(8 * run.len() + head.len)?;
            let mut held;
            (held, rest) = rest.split_at(head.len);
            if is_last || !run.is_empty() {
                buffer.entries.clear();
                memory::reserve(&mut buffer.entries, held.len())?;
                buffer.entries.extend_from_slice(held);
                (buffer.thresholds, buffer.trimmed_len) =
                    (take(&mut head.thresholds), head.trimmed_len);
                let mut group = GroupBuffer::new(buffer, &config.retention, interrupt)?;
                let candidates = &mut order[run];
                self.cache.group = hash;
                match &config.scheme {
                    Scheme::Replicas(replicas) => group.take_replicas(
                        (records, replicas),
                        candidates,
                        context.rng,
                        &mut self.cache,
                    )?,
                    _ => group.take_keys((records, points), candidates)?,
                }
                group.settle(is_last)?;
                (head.thresholds, head.trimmed_len) =
                    (take(&mut buffer.thresholds), buffer.trimmed_len);
                (held, head.len) = (&buffer.entries, buffer.entries.len());
            }
            memory::reserve(entries, held.len())?;
            entries.extend_from_slice(held);
        }
        self.entries.clear();
        memory::reserve(&mut self.entries, entries.len())?;
        self.entries.extend_from_slice(entries);
        Ok(())
    }

    /// Gives each group its key, and its entries their payloads.
    pub fn finish(self, context: &Context, interrupt: &mut InterruptCheck) -> Result<HashedGroups> {
        let Context { config, tasks, .. } = *context;
        let landmark = tasks.clock().map(|clock| clock.landmark());
        let origins = self.entries.iter().map(|entry| entry.payload);
        let resolver = Resolver::new(config, tasks, origins, interrupt)?;
        let resolved = resolver.resolve(&self.entries, interrupt)?;
        memory::check(size_of_val(&resolved[..]))?;
        let (mut finished, mut resolved) =
            (memory::vec_for(self.groups.len())?, resolved.into_iter());
        for (hash, head) in self.groups {
            let mut entries: Vec<_> = resolved.by_ref().take(head.len).collect();
            entries.retain(|entry| resolver.is_remembered(&entry.point));
            let group = Group {
                key: tasks.group(head.origin, hash)?,
                tally: head.sums.tally(landmark),
                state: SamplerState::from_sorted(entries, head.thresholds),
            };
            finished.push((hash, group));
        }
        Ok(finished)
    }
}
