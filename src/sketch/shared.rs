//! A sketch that threads can share: a summary and a ledger behind one lock.
//!
//! Nothing under the lock computes a level or waits for Python, so it is never held for long.

use std::sync::Arc;

use super::ledger::Ledger;
use super::outline::Outline;
use super::snapshot::Snapshot;
use super::source::RandomSource;
use crate::base::error::Result;
use crate::base::fork::ForkSafeMutex;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::ingest::Workspace;
use crate::ingest::transaction::Columns;
use crate::key::hash::Hasher;
use crate::sampler::config::Config;
use crate::sampler::decay::Clock;
use crate::sampler::summary::Summary;

#[derive(Debug)]
pub struct Sketch {
    /// These two never change, and are read for every update without the lock.
    pub(super) hasher: Hasher,
    pub(super) columns: Columns,
    pub(super) state: ForkSafeMutex<State>,
}

#[derive(Debug)]
pub(super) struct State {
    pub summary: Arc<Summary>,
    pub ledger: Ledger,
    /// Lent to each batch in turn, so that small batches do not each start cold.
    pub workspace: Option<Box<Workspace>>,
}

impl State {
    /// The summary, which is copied first if a snapshot still holds it.
    #[inline]
    pub fn summary_mut(&mut self) -> Result<&mut Summary> {
        if Arc::strong_count(&self.summary) > 1 {
            self.summary.check_copy()?;
        }
        Ok(Arc::make_mut(&mut self.summary))
    }
}

impl From<Snapshot> for Sketch {
    fn from(Snapshot { summary, ledger }: Snapshot) -> Self {
        let options = &summary.config.options;
        Self {
            hasher: summary.config.hasher.clone(),
            columns: Columns {
                groups: options.grouped,
                times: options.half_life.is_some(),
                rows: options.rows,
            },
            state: ForkSafeMutex::new(State {
                summary,
                ledger,
                workspace: None,
            }),
        }
    }
}

impl Sketch {
    pub fn new(config: Arc<Config>, source: RandomSource) -> Self {
        Self::from(Snapshot {
            summary: Summary::new(config).into(),
            ledger: Ledger::new(source),
        })
    }

    pub fn snapshot(&self) -> Snapshot {
        self.state.with(|state| Snapshot {
            summary: state.summary.clone(),
            ledger: state.ledger.clone(),
        })
    }

    /// Looks at the summary under the lock, so `look` must be quick.
    pub fn inspect<R>(&self, look: impl FnOnce(&Summary) -> R) -> R {
        self.state.with(|state| look(&state.summary))
    }

    /// Only its k can change, when a smaller sketch is merged in.
    pub fn config(&self) -> Arc<Config> {
        self.inspect(|summary| summary.config.clone())
    }

    pub fn clock(&self) -> Option<Clock> {
        self.inspect(|summary| summary.clock)
    }

    pub fn tally(&self) -> Tally {
        self.state.with(|state| state.ledger.tally())
    }

    pub fn source(&self) -> RandomSource {
        self.state.with(|state| state.ledger.source.clone())
    }

    pub fn set_source(&self, source: RandomSource) {
        self.state.with(|state| state.ledger.set_source(source));
    }

    /// Empty sketches that merge with this one, each other and all that it spawned before.
    pub fn spawn(&self, count: u64) -> Vec<Self> {
        let spawn = |state: &mut State| (0..count).map(|_| state.ledger.spawn()).collect();
        let (sources, config): (Vec<_>, _) = (self.state.with(spawn), self.config());
        let worker = |source| Self::new(config.clone(), source);
        sources.into_iter().map(worker).collect()
    }

    pub fn compact(&self) {
        self.state.with(|state| state.ledger.compact());
    }

    /// Trims the states that are due. It is done before a change and not after it, so that an
    /// interrupt finds nothing changed.
    pub(super) fn trim(&self, interrupt: &mut InterruptCheck) -> Result<()> {
        let due = |state: &mut State| state.summary.needs_trim().then(|| state.summary.clone());
        let Some(summary) = self.state.with(due) else {
            return Ok(());
        };
        let trims = summary.find_losers(interrupt)?;
        drop(summary);
        self.state.with(|state| {
            state.summary_mut()?.drop_losers(trims);
            Ok(())
        })
    }

    pub fn outline(&self) -> Outline {
        self.inspect(Outline::of)
    }

    /// Takes in another sketch. On error, neither changes. The two locks are never held together.
    pub fn merge(&self, other: &Self, interrupt: &mut InterruptCheck) -> Result<()> {
        if std::ptr::eq(self, other) {
            return Ok(());
        }
        self.trim(interrupt)?;
        let Snapshot { summary, ledger } = other.snapshot();
        summary.check_copy()?;
        let theirs = Arc::unwrap_or_clone(summary);
        self.state.with(|state| {
            state.summary.config.check_mergeable(&theirs.config)?;
            let overlap = state.ledger.check_merge(&ledger, self.columns.groups)?;
            state.summary_mut()?.merge(theirs, overlap)?;
            state.ledger.merge(&ledger);
            Ok(())
        })
    }
}
