//! The second pass: exact totals for the keys of a sample drawn without replacement.

use std::sync::Arc;

use super::first_pass::{FirstPass, Plan};
use super::sample::{Samples, Section};
use crate::base::error::{Error, Result};
use crate::base::fork::ForkSafeMutex;
use crate::base::interrupt::InterruptCheck;
use crate::base::parallel;
use crate::base::tally::{CompensatedSum, Tally, WideFloat};
use crate::column::Batch;
use crate::ingest::tasks::{BatchReader, Options};
use crate::ingest::transaction::{Columns, Target, Transaction};
use crate::key::Key;
use crate::key::hash::{Hasher, IdMap};
use crate::refuse;
use crate::sampler::decay::Moment;
use crate::sampler::draw::Weighting;

/// What the second pass has seen so far.
#[derive(Debug, Clone)]
pub struct Counts {
    /// For each counted key. Under decay they are relative to the landmark of the sample's time.
    pub totals: Vec<CompensatedSum>,
    pub tally: Tally,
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

#[derive(Debug)]
pub struct Recount {
    pub plan: Arc<Plan>,
    counts: ForkSafeMutex<Counts>,
}

impl Recount {
    /// The empty second pass of a sample. One drawn with replacement has none.
    pub fn of(samples: &Samples, section: &Section) -> Result<Option<Self>> {
        let Some(next) = section.next else {
            return Ok(None);
        };
        let (query, sampled) = (&samples.query, &samples.keys()[section.draws.clone()]);
        let plan = Plan::new(FirstPass {
            hash_seed: query.config.hasher.seed,
            weighting: match &query.weighting {
                Weighting::Circuit(circuit) => {
                    Weighting::Circuit(circuit.restrict(sampled)?.into())
                }
                keys => keys.clone(),
            },
            sampled: sampled.to_vec(),
            threshold: next.exact(&query.g)?,
            tally: section.tally,
            half_life: query.config.options.half_life,
            clock: query.moment.map(|moment| moment.clock),
        })?;
        Ok(Some(Self::empty(plan.into())))
    }

    pub fn empty(plan: Arc<Plan>) -> Self {
        let totals = vec![CompensatedSum::default(); plan.counted().len()];
        let tally = Tally::default();
        Self::resume(plan, Counts { totals, tally })
    }

    pub fn resume(plan: Arc<Plan>, counts: Counts) -> Self {
        let counts = ForkSafeMutex::new(counts);
        Self { plan, counts }
    }

    pub fn counts(&self) -> Counts {
        self.counts.with(|counts| counts.clone())
    }

    pub fn tally(&self) -> Tally {
        self.counts.with(|counts| counts.tally)
    }

    pub fn merge(&self, other: &Self) -> Result<()> {
        if std::ptr::eq(self, other) {
            return Err(merged_twice());
        }
        if !Arc::ptr_eq(&self.plan, &other.plan) && !self.plan.matches(&other.plan) {
            refuse!("cannot merge recounts of different samples");
        }
        let theirs = other.counts();
        self.counts.with(|ours| {
            ours.tally.merge(theirs.tally);
            for (total, more) in ours.totals.iter_mut().zip(theirs.totals) {
                total.merge(more);
            }
        });
        Ok(())
    }

    /// The total weight of the first pass, decayed to the time of the sample if it decays.
    pub fn first_total(&self) -> Result<f64> {
        let first = &self.plan.first;
        let moment = first.clock.map(|clock| clock.moment(None)).transpose()?;
        Ok(Moment::weight_of(moment, &first.tally))
    }

    /// What was found for each sampled key, and the tally that goes with it.
    pub fn counted(&self) -> Result<(Vec<Counted>, Tally)> {
        let (first, Counts { totals, tally }) = (&self.plan.first, self.counts());
        let moment = first.clock.map(|clock| clock.moment(None)).transpose()?;
        let total_of = |index: usize| {
            let value = totals[index].value();
            moment.map_or(value, |moment| {
                let exponent = moment.clock.landmark();
                moment.total(WideFloat { value, exponent })
            })
        };
        let counted = |index: usize| {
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
                first.threshold * weight
            } else {
                0.0
            };
            Counted {
                total,
                weight,
                inclusion: -libm::expm1(-rate),
            }
        };
        Ok(((0..first.sampled.len()).map(counted).collect(), tally))
    }
}

impl Target for Recount {
    fn hasher(&self) -> &Hasher {
        &self.plan.hasher
    }

    fn columns(&self) -> Columns {
        Columns {
            times: self.plan.first.half_life.is_some(),
            ..Columns::default()
        }
    }

    fn begin(&self, options: Options) -> Box<dyn Transaction + '_> {
        Box::new(RecountTransaction {
            recount: self,
            options,
            totals: Vec::new(),
            tally: Tally::default(),
        })
    }

    fn try_update(&self, hash: u64, weight: f64, _: &dyn Fn() -> Key) -> Result<bool> {
        let index = self.plan.index.get(&hash);
        let done = self.counts.try_with(|counts| {
            counts.tally.add(hash, weight);
            if let Some(&index) = index {
                counts.totals[index as usize].add(weight);
            }
        });
        Ok(done.is_some())
    }
}

struct RecountTransaction<'a> {
    recount: &'a Recount,
    options: Options,
    /// For each thread, the totals of the counted keys that came up, by hash.
    totals: Vec<IdMap<CompensatedSum>>,
    tally: Tally,
}

impl Transaction for RecountTransaction<'_> {
    fn feed(
        &mut self,
        batches: &[Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (plan, columns) = (&self.recount.plan, self.recount.columns());
        batches
            .iter()
            .try_for_each(|batch| columns.check(Columns::of(batch)))?;
        let reader = BatchReader {
            hasher: &plan.hasher,
            half_life: plan.first.half_life,
            cost: 1,
            options: self.options,
        };
        reader.read(batches, position, interrupt, |tasks, interrupt| {
            if let (Some(ours), Some(theirs)) = (plan.first.clock, tasks.clock()) {
                ours.check_kind(theirs.kind)?;
            }
            tasks.set_clock(plan.first.clock);
            self.totals
                .resize_with(self.totals.len().max(tasks.threads), IdMap::default);
            let (workers, order) = (
                &mut self.totals[..tasks.threads],
                (0..tasks.task_count()).enumerate(),
            );
            let tallies = parallel::run(workers, order, interrupt, |totals, index, interrupt| {
                tasks.scan(index, interrupt, |block, _| {
                    plan.count(totals, block);
                    Ok(())
                })
            })?;
            tallies
                .into_iter()
                .for_each(|tally| self.tally.merge(tally));
            Ok(())
        })
    }

    fn warning(&self) -> Option<String> {
        None
    }

    fn commit(&mut self) -> Result<()> {
        let Recount { plan, counts } = self.recount;
        counts.with(|counts| {
            for (hash, total) in self.totals.drain(..).flatten() {
                counts.totals[plan.index[&hash] as usize].merge(total);
            }
            counts.tally.merge(std::mem::take(&mut self.tally));
        });
        Ok(())
    }

    fn undo(&mut self) {
        (self.totals, self.tally) = Default::default();
    }
}
