//! The pass that picks rows. Threads look the keys up, and the rows that they find are then decided
//! in the order of the input. So neither threads nor batches can change the result.

use std::sync::Arc;

use super::data_changed;
use super::pivotal::{Pivotal, next_uniform};
use super::plan::Plan;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::{memory, parallel};
use crate::column::Batch;
use crate::ingest::Block;
use crate::ingest::tasks::{BatchReader, Options, Tasks};
use crate::ingest::transaction::{Columns, Target};
use crate::sampler::rng::UpdateRng;
use crate::sketch::first_pass::{checksum_difference, size_difference};
use crate::sketch::lookup::id_of;

/// A row of positive weight whose key has a place in the plan.
#[derive(Debug, Clone, Copy)]
pub struct Found {
    /// Its number in the whole input.
    pub position: u64,
    pub key: usize,
    pub weight: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct KeptRow {
    pub position: u64,
    pub represents: f64,
}

/// The kept rows in the order in which they were decided, each as often as it is repeated.
#[derive(Debug, Default)]
pub struct KeptRows(pub Vec<KeptRow>);

impl KeptRows {
    #[inline]
    pub fn push(&mut self, position: u64, represents: f64, copies: u64) -> Result<()> {
        let copies = usize::try_from(copies).unwrap_or(usize::MAX);
        memory::reserve(&mut self.0, copies)?;
        let row = KeptRow {
            position,
            represents,
        };
        self.0.extend(std::iter::repeat_n(row, copies));
        Ok(())
    }
}

#[derive(Debug)]
enum Method {
    /// It meets the budget, on the very data that the plan was made from.
    Pivotal(Pivotal),
    /// It keeps each row at its key's rate, on any data.
    Independent(UpdateRng),
}

#[derive(Debug)]
pub struct LastPass {
    pub plan: Arc<Plan>,
    method: Method,
    kept: KeptRows,
    /// How many rows were kept when `recently_needed` was last called.
    reported: usize,
    tally: Tally,
    /// The greatest weight of any row that was found.
    pub heaviest: f64,
}

/// What a thread found in one task.
struct FoundRows {
    rows: Vec<Found>,
    heaviest: f64,
    tally: Tally,
}

impl LastPass {
    /// The pass of `balance`.
    pub fn exact(plan: Arc<Plan>, rng: UpdateRng) -> Result<Self> {
        let pivotal = Pivotal::new(&plan, rng)?;
        Ok(Self::new(plan, Method::Pivotal(pivotal)))
    }

    /// The pass of `BalancePlan.filter`.
    pub fn independent(plan: Arc<Plan>, rng: UpdateRng) -> Self {
        Self::new(plan, Method::Independent(rng))
    }

    fn new(plan: Arc<Plan>, method: Method) -> Self {
        Self {
            plan,
            method,
            kept: KeptRows::default(),
            reported: 0,
            tally: Tally::default(),
            heaviest: 0.0,
        }
    }

    /// Takes in `batches`, whose first row is number `position` of the input.
    pub fn feed(
        &mut self,
        batches: &[Batch],
        position: usize,
        options: Options,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let plan = self.plan.clone();
        let first = &plan.recount.first;
        for batch in batches {
            plan.recount.columns().check(Columns::of(batch))?;
        }
        let takes_new_keys = matches!(self.method, Method::Independent(_)) && first.has_every_key();
        let reader = BatchReader {
            hasher: &first.hasher,
            half_life: None,
            cost: 1,
            options,
        };
        reader.read(batches, position, interrupt, |tasks, interrupt| {
            let finder = Finder {
                plan: &plan,
                tasks,
                takes_new_keys,
            };
            parallel::pipe(
                &mut vec![(); tasks.threads],
                0..tasks.task_count(),
                interrupt,
                |(), task, interrupt| finder.find_in_task(task, interrupt),
                |found| self.decide(found),
            )
        })
    }

    fn decide(&mut self, found: FoundRows) -> Result<()> {
        self.tally.merge(found.tally);
        self.heaviest = self.heaviest.max(found.heaviest);
        match &mut self.method {
            Method::Pivotal(pivotal) => pivotal.offer(&found.rows, &mut self.kept)?,
            Method::Independent(rng) => {
                for row in found.rows {
                    let key = &self.plan.keys[row.key];
                    let whole = key.rate as u64;
                    let copies = whole + u64::from(next_uniform(rng) < key.rate - whole as f64);
                    if copies > 0 {
                        self.kept.push(row.position, key.represents(), copies)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// How many rows have been kept so far.
    pub fn kept_count(&self) -> usize {
        self.kept.0.len()
    }

    /// The rows that are kept or may yet be, of those fed since the last call, when the next was at
    /// `start`. They are in order, and each comes once.
    pub fn recently_needed(&mut self, start: u64) -> Result<Vec<u64>> {
        let kept = &self.kept.0[std::mem::replace(&mut self.reported, self.kept.0.len())..];
        let undecided = match &mut self.method {
            Method::Pivotal(pivotal) => Some(pivotal.recently_undecided()),
            Method::Independent(_) => None,
        };
        let positions = kept.iter().map(|row| row.position);
        let positions = positions.chain(undecided.into_iter().flatten());
        ascending_set(positions.filter(|&position| position >= start))
    }

    /// All the rows that are kept or may yet be, in order and each once.
    pub fn needed(&self) -> Result<Vec<u64>> {
        let undecided = match &self.method {
            Method::Pivotal(pivotal) => Some(pivotal.undecided()),
            Method::Independent(_) => None,
        };
        let positions = self.kept.0.iter().map(|row| row.position);
        ascending_set(positions.chain(undecided.into_iter().flatten()))
    }

    /// The kept rows, in the order of the input, once all of it has been fed.
    pub fn finish(&mut self) -> Result<Vec<KeptRow>> {
        if let Method::Pivotal(pivotal) = &mut self.method {
            let counted = self.plan.recount.tally();
            let difference = size_difference(&counted, &self.tally)
                .or_else(|| checksum_difference(&counted, &self.tally));
            if let Some(found) = difference {
                return Err(data_changed(&found));
            }
            pivotal.finish(&mut self.kept)?;
        }
        self.reported = 0;
        let mut kept = std::mem::take(&mut self.kept.0);
        kept.sort_unstable_by_key(|row| row.position);
        Ok(kept)
    }
}

fn ascending_set(positions: impl Iterator<Item = u64>) -> Result<Vec<u64>> {
    let mut set = Vec::new();
    for position in positions {
        memory::reserve(&mut set, 1)?;
        set.push(position);
    }
    set.sort_unstable();
    set.dedup();
    Ok(set)
}

/// Finds the rows of a plan's keys.
struct Finder<'a> {
    plan: &'a Plan,
    tasks: &'a Tasks<'a>,
    /// Whether a key that the plan does not hold is new, rather than left out of its sample.
    takes_new_keys: bool,
}

impl Finder<'_> {
    fn find_in_task(&self, task: usize, interrupt: &mut InterruptCheck) -> Result<FoundRows> {
        let mean_rows = (self.tasks.update_count() as usize).div_ceil(self.tasks.task_count());
        let mut rows = memory::vec_for(mean_rows.next_power_of_two())?;
        let first = &self.plan.recount.first;
        let tally = first.scan(self.tasks, task, interrupt, |block| {
            memory::reserve(&mut rows, block.hashes.len())?;
            self.find_in_block(block, &mut rows)
        })?;
        // Positive floats are in the order of their bits, which are quicker to compare.
        let heaviest = rows.iter().map(|row| row.weight.to_bits()).max();
        Ok(FoundRows {
            rows,
            heaviest: f64::from_bits(heaviest.unwrap_or(0)),
            tally,
        })
    }

    fn find_in_block(&self, block: &Block, rows: &mut Vec<Found>) -> Result<()> {
        let lookup = &self.plan.recount.lookup;
        if block.hashes.is_empty() {
            return Ok(());
        }
        let task_start = self.tasks.position(block.origin(0)) - block.origin(0).offset();
        let position = |update: usize| task_start + block.origin(update).offset();
        let found = |update: usize, key: usize| Found {
            position: position(update) as u64,
            key,
            weight: block.weights[update],
        };
        if !self.takes_new_keys {
            lookup.find(block, |update, key| rows.push(found(update, key)));
            return Ok(());
        }
        for update in (0..block.hashes.len()).filter(|&update| block.weights[update] > 0.0) {
            let key = match lookup.index(id_of(block, update)) {
                Some(key) => Some(key),
                None => {
                    let stand_in = self.plan.stand_in(block.groups.get(update).copied());
                    stand_in.map_err(|error| error.at(position(update)))?
                }
            };
            rows.extend(key.map(|key| found(update, key)));
        }
        Ok(())
    }
}
