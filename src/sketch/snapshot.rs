//! A sketch as it was at one moment. Everything that reads a sketch works on one, with no lock.

use std::sync::Arc;

use super::ledger::Ledger;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::simd::prefetch;
use crate::base::tally::Tally;
use crate::base::{parallel, sort};
use crate::column::{Time, TimeKind};
use crate::key::Key;
use crate::refuse;
use crate::sampler::draw::Query;
use crate::sampler::state::SamplerState;
use crate::sampler::summary::{Group, Summary};
use crate::weight::WeightFunction;

/// A thread is worth starting for this many groups, each of which takes a microsecond or more.
const GROUPS_PER_THREAD: usize = 32;
/// This many small groups and their results fit the processor's cache.
const GROUPS_PER_RUN: usize = 512;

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
    pub fn sorted_groups(&self) -> Result<impl ExactSizeIterator<Item = &Group>> {
        let (groups, never) = (self.summary.groups(), &mut InterruptCheck::never());
        let threads = parallel::threads_for(groups.len(), 16 * GROUPS_PER_RUN);
        let mut keyed = parallel::collect(
            threads,
            groups.len(),
            4 * GROUPS_PER_RUN,
            never,
            |run, _| {
                Ok(groups[run]
                    .values()
                    .map(|group| (group.key.order_prefix(), group))
                    .collect())
            },
        )?;
        sort::sort_by_key(&mut keyed, threads, |&(prefix, _)| prefix)?;
        for ties in keyed
            .chunk_by_mut(|x, y| x.0 == y.0)
            .filter(|ties| ties.len() > 1)
        {
            ties.sort_unstable_by_key(|(_, group)| &group.key);
        }
        Ok(keyed.into_iter().map(|(_, group)| group))
    }

    /// Calls `work` on consecutive runs of the members, which are in the order of their keys, and
    /// hands `take` the results in that order. `work` is told whether it runs alone, and so may start
    /// threads of its own.
    pub fn map_members<R: Send>(
        &self,
        interrupt: &mut InterruptCheck,
        work: impl Fn(&[Member], bool, &mut InterruptCheck) -> Result<R> + Sync,
        mut take: impl FnMut(R) -> Result<()> + Send,
    ) -> Result<()> {
        if !self.summary.config.options.grouped {
            let whole = Member {
                group: &Key::default(),
                tally: &self.ledger.tally(),
                state: self.summary.whole(),
            };
            return take(work(&[whole], true, interrupt)?);
        }
        let groups: Vec<&Group> = self.sorted_groups()?.collect();
        let threads = parallel::threads_for(groups.len(), GROUPS_PER_THREAD);
        // Eight runs a thread even out their unequal costs.
        let runs = groups.chunks(groups.len().div_ceil(8 * threads).clamp(1, GROUPS_PER_RUN));
        let work = |(): &mut (), run: &[&Group], interrupt: &mut InterruptCheck| {
            let members = run.iter().map(|Group { key, tally, state }| {
                // In this order the groups lie at random in memory.
                prefetch(key);
                prefetch(tally);
                prefetch(state);
                Member {
                    group: key,
                    tally,
                    state,
                }
            });
            work(&members.collect::<Vec<_>>(), threads == 1, interrupt)
        };
        parallel::pipe(&mut vec![(); threads], runs, interrupt, work, take)
    }
}
