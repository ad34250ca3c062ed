//! A sketch that threads can share: a design, a ledger and a summary behind one lock.

mod design;
mod ledger;
mod sample;
#[cfg(test)]
pub mod tests;

pub use design::{Design, Kind, MAX_K, Scheme};
pub use ledger::{Ledger, Part, Source, entropy};
pub use sample::{Sample, Weighting};

use crate::error::Result;
use crate::fork::ForkSafeMutex;
use crate::hash::Hasher;
use crate::ingest::filter::UpdateRng;
use crate::ingest::{Block, Claim, Target};
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::refuse;
use crate::scheme::{Memo, Sink, keys};
use crate::summary::{Point, Summary};
use crate::tally::Tally;

#[derive(Debug)]
pub struct Sketch {
    hasher: Hasher,
    cost: usize,
    state: ForkSafeMutex<State>,
}

#[derive(Debug)]
struct State {
    /// Only its k can change, when a smaller sketch is merged in.
    design: Design,
    ledger: Ledger,
    sink: Sink,
}

/// A sketch's state at one moment.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub hash_seed: u64,
    pub design: Design,
    pub ledger: Ledger,
    pub summary: Summary,
}

/// One thread's share of a batch.
pub struct Draft {
    design: Design,
    sink: Sink,
}

impl From<Snapshot> for Sketch {
    fn from(snapshot: Snapshot) -> Self {
        let Snapshot {
            hash_seed,
            design,
            ledger,
            summary,
        } = snapshot;
        let sink = Sink {
            summary,
            memo: design.memo(),
        };
        Self {
            hasher: Hasher::new(hash_seed),
            cost: design.cost(),
            state: ForkSafeMutex::new(State {
                design,
                ledger,
                sink,
            }),
        }
    }
}

impl Sketch {
    pub fn new(design: Design, hash_seed: u64, source: Source) -> Self {
        Self::from(Snapshot {
            hash_seed,
            summary: design.summary(),
            ledger: Ledger::new(source),
            design,
        })
    }

    pub fn snapshot(&self) -> Snapshot {
        self.state.with(|state| Snapshot {
            hash_seed: self.hasher.seed,
            design: state.design.clone(),
            ledger: state.ledger.clone(),
            summary: state.sink.summary.clone(),
        })
    }

    pub fn design(&self) -> Design {
        self.state.with(|state| state.design.clone())
    }

    pub fn tally(&self) -> Tally {
        self.state.with(|state| state.ledger.tally())
    }

    pub fn source(&self) -> Source {
        self.state.with(|state| state.ledger.source.clone())
    }

    /// Exactly the points that the algorithm keeps.
    pub fn points(&self, interrupt: &mut InterruptCheck) -> Result<Vec<Point>> {
        self.snapshot().summary.settle(interrupt)
    }

    /// An empty sketch like this one, that draws from `source`.
    pub fn sibling(&self, source: Source) -> Self {
        Self::new(self.design(), self.hasher.seed, source)
    }

    /// Empty sketches that merge with this one, each other and all that it spawned before.
    pub fn spawn(&self, count: u64) -> Vec<Self> {
        let sources = self.state.with(|state| state.ledger.source.spawn(count));
        sources
            .into_iter()
            .map(|source| self.sibling(source))
            .collect()
    }

    /// Takes in another sketch, or changes nothing. The two locks are never held together.
    pub fn merge(&self, other: &Self) -> Result<()> {
        if std::ptr::eq(self, other) {
            return Ok(());
        }
        let (design, ledger, points) = other.state.with(|state| {
            let points = state.sink.summary.points();
            (state.design.clone(), state.ledger.clone(), points)
        });
        self.state.with(|state| {
            state.design.check_mergeable(&design)?;
            if self.hasher.seed != other.hasher.seed {
                refuse!(
                    "cannot merge sketches with different hash seeds ({} and {}): make the parts \
                     with spawn(n), or give them all one hash_seed",
                    self.hasher.seed,
                    other.hasher.seed
                );
            }
            state.ledger.merge(&ledger)?;
            if design.k < state.design.k {
                state.design.k = design.k;
                let own = std::mem::replace(&mut state.sink.summary, state.design.summary());
                state.sink.summary.extend(own.into_points());
            }
            state.sink.summary.extend(points);
            Ok(())
        })
    }

    /// Makes a sketch that was merged from others draw from a stream that depends on them all.
    pub fn draw_jointly(&self, sources: &[Source]) {
        self.state
            .with(|state| state.ledger.source = Source::joint(sources));
    }
}

impl Target for Sketch {
    type Draft = Draft;

    fn hasher(&self) -> &Hasher {
        &self.hasher
    }

    fn cost(&self) -> usize {
        self.cost
    }

    /// The first draft borrows the sketch's memo, so that small batches do not each start cold.
    fn draft(&self) -> Draft {
        self.state.with(|state| Draft {
            design: state.design.clone(),
            sink: Sink {
                summary: state.sink.summary.draft(),
                memo: std::mem::replace(&mut state.sink.memo, state.design.memo()),
            },
        })
    }

    fn claim(&self, count: u64) -> Result<Claim> {
        self.state.with(|state| state.ledger.claim(count))
    }

    fn release(&self, claim: &Claim) {
        self.state.with(|state| state.ledger.release(claim));
    }

    fn absorb(
        &self,
        draft: &mut Draft,
        block: &Block,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        draft.design.absorb(&mut draft.sink, block, interrupt)
    }

    /// The first draft takes all the points, and the others start again from its staircase.
    fn pool(&self, drafts: &mut [Draft]) {
        if let [first, others @ ..] = drafts
            && others.iter().all(|other| other.design.k == first.design.k)
        {
            let summary = &mut first.sink.summary;
            for other in others.iter_mut() {
                let theirs = std::mem::replace(&mut other.sink.summary, summary.draft());
                summary.extend(theirs.into_points());
            }
            summary.trim();
            for other in others {
                other.sink.summary = summary.draft();
            }
        }
    }

    fn commit(&self, drafts: Vec<Draft>, claims: &[Claim]) {
        self.state.with(|state| {
            let mut first_memo: Option<Memo> = None;
            for Draft { design, sink } in drafts {
                if design.k == state.design.k {
                    state.sink.summary.absorb(sink.summary);
                } else {
                    state.sink.summary.extend(sink.summary.into_points());
                }
                first_memo.get_or_insert(sink.memo);
            }
            if let Some(memo) = first_memo {
                state.sink.memo = memo;
            }
            claims.iter().for_each(|claim| state.ledger.record(claim));
        });
    }

    #[inline]
    fn try_update(
        &self,
        hash: u64,
        weight: f64,
        key: impl FnOnce() -> Result<Key>,
    ) -> Result<bool> {
        let update = |state: &mut State| {
            if !matches!(state.design.scheme(), Scheme::Keys) {
                return Ok(false);
            }
            let (stream, part) = state.ledger.own(1)?;
            let word = UpdateRng::new(stream).skip(part.next).word(0, hash);
            keys::update(&mut state.sink, hash, word, weight, key)?;
            part.next += 1;
            part.tally.add(1, weight);
            Ok(true)
        };
        self.state.try_with(update).unwrap_or(Ok(false))
    }
}
