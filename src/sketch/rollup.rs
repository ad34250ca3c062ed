//! One sketch without groups, from some or all of the groups of a grouped sketch.

use std::collections::BTreeMap;

use super::ledger::Ledger;
use super::shared::Sketch;
use super::snapshot::Snapshot;
use crate::base::error::Result;
use crate::base::interrupt::{InterruptCheck, POINT_WORK};
use crate::base::memory;
use crate::base::tally::Tally;
use crate::sampler::state::{POINT_BYTES, SamplerState};
use crate::sampler::summary::{Group, Overlap, Summary, WHOLE};

/// A group's hash and tally, in a B-tree whose nodes are half full.
const TALLY_BYTES: usize = 2 * size_of::<(u64, Tally)>();

impl Sketch {
    /// The rollup of the groups with these hashes, or of all. Each must be here.
    pub fn rollup(&self, hashes: Option<&[u64]>, interrupt: &mut InterruptCheck) -> Result<Self> {
        let Some(hashes) = hashes else {
            let Snapshot { summary, ledger } = self.snapshot();
            let states = summary.groups().values().map(|group| &group.state);
            let summary = merged(&summary, states, interrupt)?.into();
            return Ok(Self::from(Snapshot { summary, ledger }));
        };
        // A snapshot would copy the ledger, which can be far larger than a few groups.
        let (grouped, source, provenance) = self.state.with(|state| {
            let provenance = state.ledger.provenance(state.summary.grouping());
            (
                state.summary.clone(),
                state.ledger.source.clone(),
                provenance,
            )
        });
        let groups = grouped.groups();
        memory::check(hashes.len() * TALLY_BYTES)?;
        let mut tallies = BTreeMap::new();
        tallies.extend(hashes.iter().map(|hash| (*hash, groups[hash].tally)));
        let states = tallies.keys().map(|hash| &groups[hash].state);
        let summary = merged(&grouped, states, interrupt)?.into();
        let ledger = Ledger::of_groups(&source, provenance, tallies);
        Ok(Self::from(Snapshot { summary, ledger }))
    }
}

/// The summary without groups of some `states` of `grouped`.
fn merged<'a>(
    grouped: &Summary,
    states: impl ExactSizeIterator<Item = &'a SamplerState>,
    interrupt: &mut InterruptCheck,
) -> Result<Summary> {
    let mut summary = Summary::new(grouped.config.with_groups(false)?);
    if states.len() > 0 {
        (summary.clock, summary.schema) = (grouped.clock, grouped.schema.clone());
    }
    for state in states {
        interrupt.tick(POINT_WORK * state.len())?;
        memory::check(state.len() * POINT_BYTES + summary.whole().bytes_for(state.len()))?;
        summary.add(WHOLE, Group::whole(state.clone()), Overlap::Disjoint);
        summary.trim(interrupt)?;
    }
    Ok(summary)
}
