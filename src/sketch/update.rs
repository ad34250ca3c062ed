//! How updates reach a sketch: one at a time under its lock, or in batches through a transaction.

use super::ledger::Claim;
use super::outline::Outline;
use super::shared::{Sketch, State};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::base::tuning::FastPath;
use crate::column::{BLOCK, Batch};
use crate::ingest::grouped::{self, Context};
use crate::ingest::tasks::{BatchReader, Options, Tasks};
use crate::ingest::transaction::{Columns, Target, Transaction};
use crate::ingest::{Workspace, ungrouped};
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::rows::{BatchRows, KnownDictionaries};
use crate::sampler::config::Scheme;
use crate::sampler::decay::Clock;
use crate::sampler::keys;
use crate::sampler::payload::Payload;
use crate::sampler::point::Entry;
use crate::sampler::rng::{Update, UpdateRng};
use crate::sampler::summary::{Group, Overlap, Summary, WHOLE};

/// The grouped driver sorts about this many rows into shards, at this size each, before its own
/// first check of memory.
const UNCHECKED_ROWS: usize = 1 << 20;
const UNCHECKED_ROW_BYTES: usize = 32;

impl Target for Sketch {
    fn hasher(&self) -> &Hasher {
        &self.hasher
    }

    fn columns(&self) -> Columns {
        self.columns
    }

    fn begin(&self, options: Options) -> Box<dyn Transaction + '_> {
        Box::new(SketchTransaction {
            sketch: self,
            options,
            pending: Summary::new(self.config()),
            dictionaries: KnownDictionaries::default(),
            claims: Vec::new(),
            workspaces: Vec::new(),
        })
    }

    fn try_update(&self, hash: u64, weight: f64, key: &dyn Fn() -> Key) -> Result<bool> {
        let update = |state: &mut State| {
            if !state.takes_updates_at_once() {
                return Ok(false);
            }
            let (sequence, mut part) = state.ledger.own(1)?;
            let word = UpdateRng::new(sequence).skip(part.next).word(0, hash);
            let update = Update { hash, weight, word };
            let is_known = |workspace: &Workspace| keys::exceeds(update, workspace.cache.get(hash));
            if !keys::is_rejected(update, state.summary.whole().thresholds())
                && !state.workspace.as_deref().is_some_and(is_known)
            {
                let key = key();
                if state.would_warn_of([&key].into_iter()) {
                    return Ok(false);
                }
                insert(state, update, key)?;
                part = state.ledger.parts.entry(sequence).or_default();
            }
            part.next += 1;
            part.tally.add(hash, weight);
            FastPath::SingleUpdate.note_if(true);
            Ok(true)
        };
        self.state.try_with(update).unwrap_or(Ok(false))
    }

    fn try_update_many(&self, batch: &Batch) -> Result<bool> {
        let update = |state: &mut State| {
            if !state.takes_updates_at_once() || self.columns != Columns::of(batch) {
                return Ok(false);
            }
            let (sequence, part) = state.ledger.own(batch.len as u64)?;
            let rng = UpdateRng::new(sequence).skip(part.next);
            let tasks = Tasks::of_block(batch, &self.hasher, rng);
            let (config, whole) = (&state.summary.config, state.summary.whole());
            // The workspace goes back only once the points that it knows of are in.
            let mut workspace = state.workspace.take().unwrap_or_default();
            let found =
                ungrouped::ingest_block(config, &tasks, whole.thresholds().clone(), &mut workspace);
            // A missing or bad row is left to a transaction, which skips or reports it.
            let Ok((entries, tally)) = found else {
                return Ok(false);
            };
            if !entries.is_empty() {
                if state.would_warn_of(entries.iter().map(|entry| &entry.payload.key)) {
                    return Ok(false);
                }
                memory::check(state.summary.whole().bytes_for(entries.len()))?;
                let summary = state.summary_mut()?;
                entries.into_iter().for_each(|entry| summary.insert(entry));
            }
            state.workspace = Some(workspace);
            let part = state.ledger.parts.entry(sequence).or_default();
            part.next += tally.count;
            part.tally.merge(tally);
            FastPath::SmallBatch.note_if(true);
            Ok(true)
        };
        match batch.len {
            1..=BLOCK => self.state.try_with(update).unwrap_or(Ok(false)),
            _ => Ok(false),
        }
    }
}

impl State {
    /// Whether an update makes one point, and no trim is due.
    #[inline]
    fn takes_updates_at_once(&self) -> bool {
        matches!(self.summary.config.scheme, Scheme::Keys) && !self.summary.needs_trim()
    }

    /// Whether these keys call for a warning, which only a transaction can give. They are compared
    /// with just one key of the sketch, to keep small updates cheap.
    #[inline(never)]
    fn would_warn_of<'a>(&self, keys: impl Iterator<Item = &'a Key>) -> bool {
        let first = self.summary.whole().iter().take(1);
        let own = Outline::of_keys(first.map(|entry| &entry.payload.key));
        own.warning_for(Outline::of_keys(keys)).is_some()
    }
}

#[inline(never)]
fn insert(state: &mut State, update: Update, key: Key) -> Result<()> {
    memory::check(state.summary.whole().bytes_for(1) + key.encoded().len())?;
    let (point, payload) = (keys::point_of(update), Payload::new(key, 0, None));
    state.summary_mut()?.insert(Entry { point, payload });
    let cache = &mut state.workspace.get_or_insert_default().cache;
    cache.count_misses(1, state.summary.config.retention.keep);
    if point.a < cache.get(point.id) {
        cache.store(point.id, point.a);
    }
    Ok(())
}

struct SketchTransaction<'a> {
    sketch: &'a Sketch,
    options: Options,
    /// The survivors of what has been fed.
    pending: Summary,
    /// Those whose categories are in the schema of `pending` or of the sketch.
    dictionaries: KnownDictionaries,
    claims: Vec<Claim>,
    /// One for each thread. They know of pending points, so they go when those are undone.
    #[expect(clippy::vec_box, reason = "the first is the sketch's own")]
    workspaces: Vec<Box<Workspace>>,
}

impl SketchTransaction<'_> {
    fn ingest(&mut self, tasks: &mut Tasks, interrupt: &mut InterruptCheck) -> Result<()> {
        let Self {
            sketch, pending, ..
        } = self;
        let clock = Clock::merge(pending.clock, tasks.clock())?;
        let (claim, clock, mut thresholds) = sketch.state.with(|state| {
            let clock = Clock::merge(clock, state.summary.clock)?;
            if self.workspaces.is_empty() {
                self.workspaces.extend(state.workspace.take());
            }
            let landmark = clock.as_ref().map_or(0, Clock::landmark);
            let thresholds = state.summary.thresholds(WHOLE, landmark);
            Result::Ok((state.ledger.claim(tasks.update_count())?, clock, thresholds))
        })?;
        tasks.set_rng(UpdateRng::new(claim.sequence).skip(claim.positions.start));
        self.claims.push(claim);
        pending.set_clock(clock);
        tasks.set_clock(clock);
        pending.trim(interrupt)?;

        let (config, landmark) = (pending.config.clone(), pending.landmark());
        let tally = if config.options.grouped {
            let known = |hashes: &[u64]| {
                let of_both = |summary: &Summary, hash| {
                    let mut thresholds = summary.thresholds(hash, landmark);
                    thresholds.tighten(&pending.thresholds(hash, landmark));
                    thresholds
                };
                sketch
                    .inspect(|summary| hashes.iter().map(|&hash| of_both(summary, hash)).collect())
            };
            let context = Context {
                config: &config,
                tasks,
                known: &known,
            };
            let mut groups = Summary::new(config.clone());
            groups.set_clock(clock);
            let tally = grouped::ingest(&context, &mut groups, interrupt)?;
            pending.merge(groups, Overlap::Disjoint)?;
            tally
        } else {
            thresholds.tighten(pending.whole().thresholds());
            self.workspaces
                .resize_with(self.workspaces.len().max(tasks.threads), Box::default);
            let (state, tally) =
                ungrouped::ingest(&config, tasks, thresholds, &mut self.workspaces, interrupt)?;
            if !state.is_empty() {
                memory::check(pending.bytes_for(WHOLE, state.len()))?;
                pending.add(WHOLE, Group::whole(state), Overlap::Disjoint);
            }
            tally
        };
        if let Some(claim) = self.claims.last_mut() {
            claim.tally = tally;
        }
        Ok(())
    }
}

impl Transaction for SketchTransaction<'_> {
    fn feed(
        &mut self,
        batches: &[Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let sketch = self.sketch;
        for batch in batches {
            sketch.columns.check(Columns::of(batch))?;
            if sketch.columns.groups {
                memory::check(batch.len.min(UNCHECKED_ROWS) * UNCHECKED_ROW_BYTES)?;
            }
        }
        let rows = || batches.iter().filter_map(|batch| batch.rows.as_ref());
        self.pending.schema =
            BatchRows::schema_before(rows(), self.pending.schema.clone(), &mut self.dictionaries)?;
        if let Some(schema) = &self.pending.schema {
            // Columns that do not fit are refused now, and not after the whole input is read.
            sketch.inspect(|summary| summary.schema_with(Some(schema)))?;
        }
        sketch.trim(interrupt)?;
        let config = &self.pending.config;
        let reader = BatchReader {
            hasher: &sketch.hasher,
            half_life: config.options.half_life,
            cost: config.cost(),
            options: self.options,
        };
        reader.read(batches, position, interrupt, |tasks, interrupt| {
            self.ingest(tasks, interrupt)
        })?;
        self.pending.schema = BatchRows::schema_after(rows(), self.pending.schema.clone())?;
        Ok(())
    }

    fn warning(&self) -> Option<String> {
        self.sketch
            .outline()
            .warning_for(Outline::of(&self.pending))
    }

    fn commit(&mut self) -> Result<()> {
        let empty = Summary::new(self.pending.config.clone());
        let pending = std::mem::replace(&mut self.pending, empty);
        self.sketch.state.with(|state| {
            state.summary_mut()?.merge(pending, Overlap::Disjoint)?;
            self.claims
                .drain(..)
                .for_each(|claim| state.ledger.record(&claim));
            if let Some(workspace) = self.workspaces.drain(..).next() {
                state.workspace = Some(workspace);
            }
            Ok(())
        })
    }

    fn undo(&mut self) {
        self.pending = Summary::new(self.pending.config.clone());
        self.dictionaries = KnownDictionaries::default();
        self.workspaces.clear();
        while let Some(claim) = self.claims.pop() {
            self.sketch.state.with(|state| state.ledger.release(&claim));
        }
    }
}

impl Drop for SketchTransaction<'_> {
    fn drop(&mut self) {
        if !self.claims.is_empty() {
            self.undo();
        }
    }
}
