//! A sketch as it was at one moment. Everything that reads a sketch works on one, with no lock.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ledger::Ledger;
use crate::column::{Time, TimeKind};
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::sampler::draw::Query;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::{Group, Overlap, Summary, WHOLE};
use crate::tally::Tally;
use crate::weight::WeightFunction;
use crate::{memory, parallel, refuse};

/// A thread is worth starting for this many groups, each of which takes a microsecond or more.
const GROUPS_PER_THREAD: usize = 32;

/// Taking one copies no points: the sketch copies its summary if it changes while one is held.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub summary: Arc<Summary>,
    pub ledger: Ledger,
}

/// One sampler of a sketch: a group, or the whole of a sketch without groups.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub group: &'a Key,
    pub tally: &'a Tally,
    pub state: &'a SamplerState,
}

impl Snapshot {
    /// A request for the first `k` draws by `g`, at the time `at`.
    pub fn query(
        &self,
        g: Option<&WeightFunction>,
        k: Option<u64>,
        at: Option<(Time, TimeKind)>,
    ) -> Result<Query> {
        let config = &self.summary.config;
        match (config.options.half_life, at) {
            (None, Some(_)) => refuse!(
                "at is for a sketch that decays: make one with UniversalSampler(k, half_life=...)"
            ),
            (Some(half_life), Some((time, kind))) => {
                half_life.check_kind(kind)?;
                half_life.check_time(time)?;
            }
            _ => {}
        }
        let moment = self
            .summary
            .clock
            .map(|clock| clock.moment(at))
            .transpose()?;
        Query::new(config.clone(), g, k, moment)
    }

    /// The groups, in the order of their keys.
    pub fn sorted_groups(&self) -> impl Iterator<Item = &Group> {
        let groups = self.summary.groups().values();
        let mut keyed: Vec<_> = groups
            .map(|group| (group.key.order_prefix(), group))
            .collect();
        keyed.sort_unstable_by(|x, y| x.0.cmp(&y.0).then_with(|| x.1.key.cmp(&y.1.key)));
        keyed.into_iter().map(|(_, group)| group)
    }

    /// Calls `work` on consecutive runs of the members, which are in the order of their keys. It is
    /// told whether it runs alone, and so may start threads of its own.
    pub fn map_members<R: Send>(
        &self,
        interrupt: &mut InterruptCheck,
        work: impl Fn(&[Member], bool, &mut InterruptCheck) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        if !self.summary.config.options.grouped {
            let whole = Member {
                group: &Key::default(),
                tally: &self.ledger.tally(),
                state: self.summary.whole(),
            };
            return Ok(vec![work(&[whole], true, interrupt)?]);
        }
        let groups = self.sorted_groups();
        let members = groups.map(|Group { key, tally, state }| Member {
            group: key,
            tally,
            state,
        });
        let members: Vec<Member> = members.collect();
        let threads = parallel::threads_for(members.len(), GROUPS_PER_THREAD);
        // Eight runs a thread even out their unequal costs.
        let runs = members.chunks(members.len().div_ceil(8 * threads).max(1));
        parallel::map(threads, runs, interrupt, |run, interrupt| {
            work(run, threads == 1, interrupt)
        })
    }

    /// One sketch without groups, of the groups with these hashes, or of all. Each must be here.
    pub fn rollup(&self, hashes: Option<&[u64]>, interrupt: &mut InterruptCheck) -> Result<Self> {
        let (ours, groups) = (&self.summary, self.summary.groups());
        let chosen: Option<BTreeMap<u64, Tally>> = hashes.map(|hashes| {
            hashes
                .iter()
                .map(|hash| (*hash, groups[hash].tally))
                .collect()
        });
        let states: Vec<_> = match &chosen {
            Some(chosen) => chosen.keys().map(|hash| &groups[hash].state).collect(),
            None => groups.values().map(|group| &group.state).collect(),
        };
        let mut summary = Summary::new(ours.config.with_groups(false)?);
        if !states.is_empty() {
            (summary.clock, summary.schema) = (ours.clock, ours.schema.clone());
        }
        for state in states {
            interrupt.tick(16 * state.len())?;
            memory::check(summary.whole().bytes_for(state.len()))?;
            summary.add(WHOLE, Group::whole(state.clone()), Overlap::Disjoint);
            summary.trim(interrupt)?;
        }
        let ledger = match chosen {
            Some(chosen) => self.ledger.extract(ours.grouping(), chosen),
            None => self.ledger.clone(),
        };
        let summary = summary.into();
        Ok(Self { summary, ledger })
    }
}
