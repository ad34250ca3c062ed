//! All that is retained of some updates: a sampler state for each group, and what they share.
//!
//! A sketch without groups is the case of one group. A batch on its way into a sketch is a summary
//! too, so committing it is a merge.

use std::hash::BuildHasherDefault;
use std::sync::Arc;

use indexmap::IndexMap;
use indexmap::map::Entry as Slot;

use super::config::Config;
use super::decay::{Clock, FADED};
use super::payload::Payload;
use super::point::Entry;
use super::state::{POINT_BYTES, SamplerState};
use super::thresholds::Thresholds;
use super::trim::Losers;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::{memory, parallel};
use crate::key::Key;
use crate::key::hash::IdHasher;
use crate::refuse;
use crate::rows::RowSchema;

pub const MAX_GROUPS: usize = 10_000_000;
/// The hash under which a sketch without groups holds its one state.
pub const WHOLE: u64 = 0;

#[derive(Debug, Clone)]
pub struct Group {
    pub key: Key,
    /// The group's updates. Without groups, the ledger counts them instead.
    pub tally: Tally,
    pub state: SamplerState,
}

impl Group {
    /// The one group of a sketch without groups.
    pub fn whole(state: SamplerState) -> Self {
        let (key, tally) = (Key::default(), Tally::default());
        Self { key, tally, state }
    }
}

/// How the updates of two summaries that merge are related, which decides the groups' tallies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    Disjoint,
    /// One side has every update of the other.
    Nested,
}

/// The losers of some groups, each with its index.
pub struct Trims {
    losers: Vec<(usize, Losers)>,
    /// The clock's when they were found.
    landmark: i64,
}

#[derive(Debug, Clone)]
pub struct Summary {
    pub config: Arc<Config>,
    /// Under decay, once there is an update.
    pub clock: Option<Clock>,
    /// The columns of the rows, once there is a batch.
    pub schema: Option<RowSchema>,
    /// By the hash of their keys.
    groups: IndexMap<u64, Group, BuildHasherDefault<IdHasher>>,
    /// The indices of the groups that are due for a trim.
    overfull: Vec<usize>,
    /// A checksum of which updates went to which group.
    grouping: u64,
}

pub fn check_group_count(count: usize) -> Result<()> {
    if count > MAX_GROUPS {
        refuse!(
            "a GroupedSampler holds at most {MAX_GROUPS} groups: group by something coarser, or \
             split the groups over several"
        );
    }
    Ok(())
}

fn grouping_term(hash: u64, tally: &Tally) -> u64 {
    hash.wrapping_mul(tally.count.wrapping_add(tally.checksum.unwrap_or(0)))
}

impl Summary {
    pub fn new(config: Arc<Config>) -> Self {
        Self {
            config,
            clock: None,
            schema: None,
            groups: IndexMap::default(),
            overfull: Vec::new(),
            grouping: 0,
        }
    }

    pub fn groups(&self) -> &IndexMap<u64, Group, BuildHasherDefault<IdHasher>> {
        &self.groups
    }

    pub fn grouping(&self) -> u64 {
        self.grouping
    }

    /// The state of a sketch without groups.
    #[inline]
    pub fn whole(&self) -> &SamplerState {
        static EMPTY: SamplerState = SamplerState::EMPTY;
        self.groups
            .first()
            .map_or(&EMPTY, |(_, group)| &group.state)
    }

    pub fn landmark(&self) -> i64 {
        self.clock.as_ref().map_or(0, Clock::landmark)
    }

    /// A group's thresholds, for points whose weights are relative to `landmark`.
    pub fn thresholds(&self, group: u64, landmark: i64) -> Thresholds {
        let state = self.groups.get(&group).map(|group| &group.state);
        state.map_or(Thresholds::UNBOUNDED, |state| {
            state.thresholds().scaled(landmark - self.landmark())
        })
    }

    pub fn point_count(&self) -> usize {
        self.groups.values().map(|group| group.state.len()).sum()
    }

    /// Fails if there is not the memory for a copy.
    pub fn check_copy(&self) -> Result<()> {
        memory::check(self.point_count() * POINT_BYTES + self.groups.len() * 2 * size_of::<Group>())
    }

    /// The most memory that merging in a group with this hash and this many points takes.
    pub fn bytes_for(&self, hash: u64, points: usize) -> usize {
        let held = self.groups.get(&hash);
        held.map_or(0, |group| group.state.bytes_for(points))
    }

    /// Makes room for `more` groups.
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        let refused = |_| Error::Memory(more * size_of::<Group>());
        self.groups.try_reserve(more).map_err(refused)
    }

    /// Adds a point to a sketch without groups.
    pub fn insert(&mut self, entry: Entry<Payload>) {
        let empty = || Group::whole(SamplerState::EMPTY);
        let state = &mut self.groups.entry(WHOLE).or_insert_with(empty).state;
        state.insert(entry);
        if state.is_overfull(&self.config.retention) {
            self.overfull = vec![0];
        }
    }

    /// Merges in one group, whose points are relative to this summary's landmark.
    pub fn add(&mut self, hash: u64, group: Group, overlap: Overlap) {
        let retention = &self.config.retention;
        let slot = self.groups.entry(hash);
        let index = slot.index();
        let (ours, was_overfull) = match slot {
            Slot::Vacant(free) => (free.insert(group), false),
            Slot::Occupied(held) => {
                let ours = held.into_mut();
                let was_overfull = ours.state.is_overfull(retention);
                self.grouping = self.grouping.wrapping_sub(grouping_term(hash, &ours.tally));
                match overlap {
                    Overlap::Disjoint => ours.tally.merge(group.tally),
                    Overlap::Nested if group.tally.count > ours.tally.count => {
                        ours.tally = group.tally
                    }
                    Overlap::Nested => {}
                }
                ours.state.merge(group.state, retention);
                (ours, was_overfull)
            }
        };
        self.grouping = self.grouping.wrapping_add(grouping_term(hash, &ours.tally));
        if !was_overfull && ours.state.is_overfull(retention) {
            self.overfull.push(index);
        }
    }

    /// Moves the clock on, and with it the landmark.
    pub fn set_clock(&mut self, clock: Option<Clock>) {
        let before = self.landmark();
        self.clock = clock;
        let shift = self.landmark() - before;
        if shift != 0 {
            let states = self.groups.values_mut().map(|group| &mut group.state);
            states.for_each(|state| state.scale(shift, FADED));
        }
    }

    /// The columns that these rows and rows of `other` have together.
    pub fn schema_with(&self, other: Option<&RowSchema>) -> Result<Option<RowSchema>> {
        match (&self.schema, other) {
            (Some(ours), Some(theirs)) => ours.unify(theirs).map(Some),
            (ours, theirs) => Ok(ours.as_ref().or(theirs).cloned()),
        }
    }

    /// Takes in a summary of a mergeable configuration, or fails and changes nothing.
    pub fn merge(&mut self, mut other: Self, overlap: Overlap) -> Result<()> {
        let schema = self.schema_with(other.schema.as_ref())?;
        let clock = Clock::merge(self.clock, other.clock)?;
        let is_new = |hash: &&u64| !self.groups.contains_key(*hash);
        let new_groups = match self.groups.is_empty() {
            true => other.groups.len(),
            false => other.groups.keys().filter(is_new).count(),
        };
        check_group_count(self.groups.len() + new_groups)?;
        if !self.groups.is_empty() {
            let bytes = |(&hash, group): (_, &Group)| self.bytes_for(hash, group.state.len());
            memory::check(other.groups.iter().map(bytes).sum())?;
            self.reserve(new_groups)?;
        }

        let shrinks = other.config.k() < self.config.k();
        // The groups of the side with the greater k hold more points than they now need, so they are
        // due for a trim.
        let mut oversized = Vec::<u64>::new();
        if other.config.k() > self.config.k() {
            oversized.extend(other.groups.keys());
        }
        if shrinks {
            self.config = other.config.clone();
        }
        self.schema = schema;
        self.set_clock(clock);
        other.set_clock(clock);
        if self.groups.is_empty() {
            (self.groups, self.overfull) = (other.groups, other.overfull);
            self.grouping = other.grouping;
        } else {
            for (hash, group) in other.groups {
                self.add(hash, group, overlap);
            }
        }
        if shrinks {
            self.overfull = (0..self.groups.len()).collect();
        }
        let index_of = |hash: &u64| self.groups.get_index_of(hash);
        self.overfull.extend(oversized.iter().filter_map(index_of));
        Ok(())
    }

    #[inline]
    pub fn needs_trim(&self) -> bool {
        !self.overfull.is_empty()
    }

    /// The losers of the groups that are due for a trim.
    pub fn find_losers(&self, interrupt: &mut InterruptCheck) -> Result<Trims> {
        // A group that is due has at least ten points, so this many take over a millisecond.
        let threads = parallel::threads_for(self.overfull.len(), 1024);
        let find = |&index: &usize, interrupt: &mut InterruptCheck| {
            let state = &self.groups[index].state;
            Ok((index, state.find_losers(&self.config.retention, interrupt)?))
        };
        Ok(Trims {
            losers: parallel::map(threads, self.overfull.iter(), interrupt, find)?,
            landmark: self.landmark(),
        })
    }

    /// Applies trims that were found on this summary, now or earlier.
    pub fn drop_losers(&mut self, trims: Trims) {
        if trims.landmark == self.landmark() {
            for (index, losers) in trims.losers {
                self.groups[index].state.drop_losers(&losers);
            }
            let is_due =
                |&index: &usize| self.groups[index].state.is_overfull(&self.config.retention);
            self.overfull.retain(is_due);
        }
    }

    pub fn trim(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        if self.needs_trim() {
            let trims = self.find_losers(interrupt)?;
            self.drop_losers(trims);
        }
        Ok(())
    }
}
