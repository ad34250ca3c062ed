//! The second pass: exact totals and row counts for the keys of a sample drawn without replacement.

use std::sync::Arc;

use super::first_pass::{FirstPass, checksum_difference, size_difference};
use super::lookup::{Lookup, PREFETCH_DISTANCE};
use crate::base::error::{Error, Result};
use crate::base::fork::ForkSafeMutex;
use crate::base::interrupt::InterruptCheck;
use crate::base::simd::prefetch;
use crate::base::tally::{CompensatedSum, Tally, WideFloat};
use crate::base::{memory, parallel};
use crate::column::Batch;
use crate::ingest::Block;
use crate::ingest::tasks::{BatchReader, Options};
use crate::ingest::transaction::{Columns, Target, Transaction};
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::refuse;
use crate::sampler::draw::Weighting;

/// The counts of this many keys stay in the processor's cache, so they need no prefetching.
const CACHED_KEYS: usize = 1 << 14;

/// What the second pass has seen of one key.
#[derive(Debug, Clone, Copy, Default)]
pub struct KeyCount {
    /// Under decay, it is relative to the landmark of the sample's time.
    pub total: CompensatedSum,
    /// How many of its updates have a positive weight.
    pub rows: u64,
}

impl KeyCount {
    #[inline(always)]
    fn add(&mut self, weight: f64) {
        self.total.add(weight);
        self.rows = self.rows.saturating_add(1);
    }

    fn merge(&mut self, other: Self) {
        self.total.merge(other.total);
        self.rows = self.rows.saturating_add(other.rows);
    }
}

/// What the second pass has seen so far.
#[derive(Debug)]
pub struct Counts {
    /// For each counted key.
    pub keys: Vec<KeyCount>,
    /// Whether the keys' `rows` cover all the updates. Format versions 1 and 2 stored none.
    pub has_rows: bool,
    pub tally: Tally,
}

impl Counts {
    fn empty(len: usize) -> Result<Self> {
        let mut keys = Vec::new();
        memory::refill(&mut keys, len)?;
        Ok(Self {
            keys,
            has_rows: true,
            tally: Tally::default(),
        })
    }

    fn try_clone(&self) -> Result<Self> {
        let mut keys = memory::vec_for(self.keys.len())?;
        keys.extend_from_slice(&self.keys);
        Ok(Self { keys, ..*self })
    }
}

/// One sampled key, as the second pass finds it.
pub struct Counted {
    /// The key's total, or the weight of a circuit's output.
    pub total: f64,
    /// What it was sampled in proportion to.
    pub weight: f64,
    /// The probability that it was included, given the levels of the other keys.
    pub inclusion: f64,
}

pub fn merged_twice() -> Error {
    Error::Value("cannot merge a recount with itself: its updates would count twice".into())
}

/// All the parts of one recount share its `first` pass and its `lookup`.
#[derive(Debug)]
pub struct Recount {
    pub first: Arc<FirstPass>,
    pub lookup: Arc<Lookup>,
    counts: ForkSafeMutex<Counts>,
}

impl Recount {
    /// A second pass that has seen nothing yet.
    pub fn new(first: FirstPass) -> Result<Self> {
        let counts = Counts::empty(first.counted().len())?;
        Self::resume(first, counts)
    }

    pub fn resume(first: FirstPass, counts: Counts) -> Result<Self> {
        debug_assert_eq!(counts.keys.len(), first.counted().len());
        Ok(Self {
            lookup: Lookup::new(&first.ids()?)?.into(),
            first: first.into(),
            counts: ForkSafeMutex::new(counts),
        })
    }

    fn with_counts(&self, counts: Counts) -> Self {
        Self {
            first: self.first.clone(),
            lookup: self.lookup.clone(),
            counts: ForkSafeMutex::new(counts),
        }
    }

    /// An empty recount of the same sample.
    pub fn emptied(&self) -> Result<Self> {
        Ok(self.with_counts(Counts::empty(self.first.counted().len())?))
    }

    /// A recount of the same sample that has seen the updates of `other`. That must have the same
    /// hash seed, and must have counted every key of those updates.
    pub fn with_updates_of(&self, other: &Self) -> Result<Self> {
        debug_assert!(other.first.has_every_key());
        debug_assert_eq!(self.first.hasher.seed, other.first.hasher.seed);
        let (theirs, ids) = (other.counts()?, self.first.ids()?);
        let count_of = |&id: &u64| other.lookup.index(id).map(|index| theirs.keys[index]);
        let mut keys = memory::vec_for(ids.len())?;
        keys.extend(ids.iter().map(|id| count_of(id).unwrap_or_default()));
        Ok(self.with_counts(Counts { keys, ..theirs }))
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(self.with_counts(self.counts()?))
    }

    pub fn counts(&self) -> Result<Counts> {
        self.counts.with(|counts| counts.try_clone())
    }

    pub fn tally(&self) -> Tally {
        self.counts.with(|counts| counts.tally)
    }

    /// How many updates of positive weight each sampled key has.
    pub fn row_counts(&self) -> Result<Vec<u64>> {
        let counts = self.counts()?;
        if matches!(self.first.weighting, Weighting::Circuit(_)) {
            refuse!("an edge or a circuit's output has no rows of its own to count");
        }
        if !counts.has_rows {
            refuse!("a part of this recount was stored without row counts: feed a new recount");
        }
        let mut rows = memory::vec_for(counts.keys.len())?;
        rows.extend(counts.keys.iter().map(|key| key.rows));
        Ok(rows)
    }

    pub fn merge(&self, other: &Self) -> Result<()> {
        if std::ptr::eq(self, other) {
            return Err(merged_twice());
        }
        if !Arc::ptr_eq(&self.first, &other.first) && !self.first.matches(&other.first) {
            refuse!("cannot merge recounts of different samples");
        }
        let theirs = other.counts()?;
        self.counts.with(|ours| {
            ours.tally.merge(theirs.tally);
            ours.has_rows &= theirs.has_rows;
            for (count, more) in ours.keys.iter_mut().zip(theirs.keys) {
                count.merge(more);
            }
        });
        Ok(())
    }

    /// What `counts`, which are this recount's, say of each sampled key.
    pub fn counted(&self, counts: &Counts) -> Result<Vec<Counted>> {
        let first = &self.first;
        let moment = first.moment()?;
        let total_of = |index: usize| {
            let value = counts.keys[index].total.value();
            moment.map_or(value, |moment| {
                let exponent = moment.clock.landmark();
                moment.total(WideFloat { value, exponent })
            })
        };
        let count = |index: usize, threshold: f64| {
            let (total, weight) = match &first.weighting {
                Weighting::Keys(g) => (total_of(index), g.value(total_of(index))),
                Weighting::Circuit(circuit) => {
                    let inputs = circuit.inputs_of(index as u32);
                    let total = |slot: u32| total_of(inputs[slot as usize] as usize);
                    let weight = circuit.output(index as u32).1.value(total);
                    (weight, weight)
                }
            };
            let rate = if weight > 0.0 {
                threshold * weight
            } else {
                0.0
            };
            Counted {
                total,
                weight,
                inclusion: -libm::expm1(-rate),
            }
        };
        let mut counted = memory::vec_for(first.sampled.len())?;
        for group in &first.groups {
            counted.extend(group.keys.clone().map(|key| count(key, group.threshold)));
        }
        Ok(counted)
    }

    /// How a second pass with this `tally`, which `counted` these keys, differs from the first.
    pub fn difference(&self, tally: &Tally, counted: &[Counted]) -> Option<String> {
        let first = self.first.tally();
        let unseen = || {
            let index = counted.iter().position(|key| key.total == 0.0)?;
            let key = &self.first.sampled[index];
            Some(format!("the sampled key {key} never came up"))
        };
        size_difference(&first, tally)
            .or_else(unseen)
            .or_else(|| checksum_difference(&first, tally))
    }
}

impl Target for Recount {
    fn hasher(&self) -> &Hasher {
        &self.first.hasher
    }

    fn columns(&self) -> Columns {
        Columns {
            groups: self.first.is_grouped,
            times: self.first.half_life.is_some(),
            rows: false,
        }
    }

    fn begin(&self, options: Options) -> Box<dyn Transaction + '_> {
        Box::new(RecountTransaction {
            recount: self,
            options,
            pending: Vec::new(),
            tally: Tally::default(),
        })
    }

    fn try_update(&self, hash: u64, weight: f64, _: &dyn Fn() -> Key) -> Result<bool> {
        let index = self.lookup.index(hash).filter(|_| weight > 0.0);
        let done = self.counts.try_with(|counts| {
            counts.tally.add(hash, weight);
            if let Some(index) = index {
                counts.keys[index].add(weight);
            }
        });
        Ok(done.is_some())
    }
}

struct RecountTransaction<'a> {
    recount: &'a Recount,
    options: Options,
    /// For each thread.
    pending: Vec<Pending>,
    tally: Tally,
}

/// An update of the counted key with this index.
#[derive(Clone, Copy)]
struct Hit {
    index: usize,
    weight: f64,
}

/// What one thread has counted since the last commit. A count for every key would cost a small batch
/// more than its updates do, so those are only listed until they are about as many as the keys.
#[derive(Default)]
struct Pending {
    hits: Vec<Hit>,
    counts: Vec<KeyCount>,
}

impl Pending {
    fn count(&mut self, recount: &Recount, block: &Block) -> Result<()> {
        let keys = recount.first.counted().len();
        if (1..=CACHED_KEYS).contains(&self.counts.len()) {
            let add = |update: usize, index: usize| self.counts[index].add(block.weights[update]);
            recount.lookup.find(block, add);
            return Ok(());
        }
        memory::reserve(&mut self.hits, block.hashes.len())?;
        recount.lookup.find(block, |update, index| {
            let weight = block.weights[update];
            self.hits.push(Hit { index, weight });
        });
        if self.counts.is_empty() && self.hits.len() > keys / 4 {
            memory::refill(&mut self.counts, keys)?;
        }
        if !self.counts.is_empty() {
            add_hits(&mut self.counts, &self.hits);
            self.hits.clear();
        }
        Ok(())
    }
}

fn add_hits(counts: &mut [KeyCount], hits: &[Hit]) {
    for (place, hit) in hits.iter().enumerate() {
        if let Some(later) = hits.get(place + PREFETCH_DISTANCE) {
            prefetch(&counts[later.index]);
        }
        counts[hit.index].add(hit.weight);
    }
}

impl Transaction for RecountTransaction<'_> {
    fn feed(
        &mut self,
        batches: &[Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (recount, first) = (self.recount, &self.recount.first);
        for batch in batches {
            recount.columns().check(Columns::of(batch))?;
        }
        let reader = BatchReader {
            hasher: &first.hasher,
            half_life: first.half_life,
            cost: 1,
            options: self.options,
        };
        reader.read(batches, position, interrupt, |tasks, interrupt| {
            if let (Some(ours), Some(theirs)) = (first.clock, tasks.clock()) {
                ours.check_kind(theirs.kind)?;
            }
            tasks.set_clock(first.clock);
            if self.pending.len() < tasks.threads {
                self.pending.resize_with(tasks.threads, Pending::default);
            }
            let workers = &mut self.pending[..tasks.threads];
            let order = (0..tasks.task_count()).enumerate();
            let tallies = parallel::run(workers, order, interrupt, |pending, task, interrupt| {
                first.scan(tasks, task, interrupt, |block| {
                    pending.count(recount, block)
                })
            })?;
            self.tally.merge(tallies.into_iter().sum());
            Ok(())
        })
    }

    fn warning(&self) -> Option<String> {
        None
    }

    fn commit(&mut self) -> Result<()> {
        self.recount.counts.with(|counts| {
            for pending in self.pending.drain(..) {
                add_hits(&mut counts.keys, &pending.hits);
                for (count, more) in counts.keys.iter_mut().zip(pending.counts) {
                    count.merge(more);
                }
            }
            counts.tally.merge(std::mem::take(&mut self.tally));
        });
        Ok(())
    }

    fn undo(&mut self) {
        self.pending.clear();
        self.tally = Tally::default();
    }
}
