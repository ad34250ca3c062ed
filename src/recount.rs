//! The second pass: exact totals for the keys of a sample drawn without replacement.

use std::sync::Arc;

use crate::error::Result;
use crate::fork::ForkSafeMutex;
use crate::hash::{Hasher, IdMap};
use crate::ingest::{Block, Claim, Target};
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::refuse;
use crate::sketch::{Sample, Weighting};
use crate::tally::{Sum, Tally};

/// What the first pass left for the second. All the parts of one recount share it.
#[derive(Debug)]
pub struct Plan {
    pub hasher: Hasher,
    /// For a circuit, of the sampled outputs alone and in their order.
    pub weighting: Weighting,
    pub sampled: Vec<Key>,
    pub threshold: f64,
    pub first_pass: Tally,
    /// The position of each counted key, by its hash.
    index: IdMap<u32>,
    /// One bit for each value of a hash's low bits: set if a counted key has them.
    screen: Vec<u64>,
}

impl Plan {
    pub fn new(
        hash_seed: u64,
        weighting: Weighting,
        sampled: Vec<Key>,
        threshold: f64,
        first_pass: Tally,
    ) -> Result<Self> {
        let mut plan = Self {
            hasher: Hasher::new(hash_seed),
            weighting,
            sampled,
            threshold,
            first_pass,
            index: IdMap::default(),
            screen: Vec::new(),
        };
        let hashes = plan.counted().iter().map(|key| key.hash(&plan.hasher));
        plan.index = hashes.zip(0..).collect();
        if plan.index.len() != plan.counted().len() {
            refuse!("a key is in the sample twice");
        }
        plan.screen = vec![0; plan.index.len().next_power_of_two()];
        for hash in plan.index.keys() {
            let word = (hash >> 6) as usize & (plan.screen.len() - 1);
            plan.screen[word] |= 1 << (hash & 63);
        }
        Ok(plan)
    }

    /// The keys of the stream whose totals are needed.
    pub fn counted(&self) -> &[Key] {
        match &self.weighting {
            Weighting::Keys(_) => &self.sampled,
            Weighting::Circuit(circuit) => &circuit.inputs,
        }
    }

    #[inline(always)]
    fn may_count(&self, hash: u64) -> bool {
        self.screen[(hash >> 6) as usize & (self.screen.len() - 1)] >> (hash & 63) & 1 == 1
    }

    fn matches(&self, other: &Self) -> bool {
        let same_weighting = match (&self.weighting, &other.weighting) {
            (Weighting::Keys(g), Weighting::Keys(h)) => g == h,
            (Weighting::Circuit(x), Weighting::Circuit(y)) => {
                x.fingerprint == y.fingerprint && x.inputs == y.inputs
            }
            _ => false,
        };
        same_weighting
            && (self.hasher.seed, self.threshold) == (other.hasher.seed, other.threshold)
            && self.first_pass.count == other.first_pass.count
            && self.sampled == other.sampled
    }
}

/// What the second pass has seen so far.
#[derive(Debug, Clone)]
pub struct Counts {
    /// For each counted key.
    pub totals: Vec<Sum>,
    pub tally: Tally,
}

/// One sampled key, as the second pass finds it.
pub struct Row {
    /// The key's total, or the weight of a circuit's output.
    pub total: f64,
    /// What it was sampled in proportion to.
    pub weight: f64,
    /// The probability that it was included, given the levels of the other keys.
    pub inclusion: f64,
}

#[derive(Debug)]
pub struct Recount {
    pub plan: Arc<Plan>,
    counts: ForkSafeMutex<Counts>,
}

impl Recount {
    /// The empty second pass of a sample. One drawn with replacement has none.
    pub fn of(sample: &Sample) -> Result<Option<Self>> {
        let Some(threshold) = sample.threshold else {
            return Ok(None);
        };
        let weighting = match &sample.weighting {
            Weighting::Circuit(circuit) => {
                Weighting::Circuit(circuit.restrict(&sample.keys)?.into())
            }
            keys => keys.clone(),
        };
        let keys = sample.keys.clone();
        let plan = Plan::new(sample.hash_seed, weighting, keys, threshold, sample.tally)?;
        Ok(Some(Self::empty(plan.into())))
    }

    pub fn empty(plan: Arc<Plan>) -> Self {
        let totals = vec![Sum::default(); plan.counted().len()];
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
            refuse!("cannot merge a recount with itself: its updates would count twice");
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

    /// A row for each sampled key, and the tally that they go with.
    pub fn rows(&self) -> (Vec<Row>, Tally) {
        let Counts { totals, tally } = self.counts();
        let row = |index: usize| {
            let (total, weight) = match &self.plan.weighting {
                Weighting::Keys(g) => (totals[index].value(), g.value(totals[index].value())),
                Weighting::Circuit(circuit) => {
                    let inputs = circuit.inputs_of(index as u32);
                    let total = |slot: u32| totals[inputs[slot as usize] as usize].value();
                    let weight = circuit.output(index as u32).1.value(total);
                    (weight, weight)
                }
            };
            let rate = if weight > 0.0 {
                self.plan.threshold * weight
            } else {
                0.0
            };
            Row {
                total,
                weight,
                inclusion: -libm::expm1(-rate),
            }
        };
        ((0..self.plan.sampled.len()).map(row).collect(), tally)
    }
}

impl Target for Recount {
    /// The totals of the counted keys that came up, by hash.
    type Draft = IdMap<Sum>;

    fn hasher(&self) -> &Hasher {
        &self.plan.hasher
    }

    fn cost(&self) -> usize {
        1
    }

    fn draft(&self) -> Self::Draft {
        IdMap::default()
    }

    /// A recount draws no randomness, so its claims only carry tallies.
    fn claim(&self, _: u64) -> Result<Claim> {
        Ok(Claim::default())
    }

    fn release(&self, _: &Claim) {}

    fn absorb(&self, draft: &mut Self::Draft, block: &Block, _: &mut InterruptCheck) -> Result<()> {
        // Screening without a branch keeps the frequent keys of a sample from stalling the loop.
        let mut hits = [0_u16; crate::column::BLOCK];
        let mut found = 0;
        for (index, &hash) in (0..).zip(block.hashes) {
            hits[found % hits.len()] = index;
            found += usize::from(self.plan.may_count(hash));
        }
        for &index in &hits[..found] {
            let (hash, weight) = (
                block.hashes[usize::from(index)],
                block.weights[usize::from(index)],
            );
            if let Some(total) = draft.get_mut(&hash) {
                total.add(weight);
            } else if self.plan.index.contains_key(&hash) {
                draft.insert(hash, weight.into());
            }
        }
        Ok(())
    }

    fn pool(&self, _: &mut [Self::Draft]) {}

    fn commit(&self, drafts: Vec<Self::Draft>, claims: &[Claim]) {
        self.counts.with(|counts| {
            for (hash, total) in drafts.into_iter().flatten() {
                counts.totals[self.plan.index[&hash] as usize].merge(total);
            }
            claims
                .iter()
                .for_each(|claim| counts.tally.merge(claim.tally));
        });
    }

    fn try_update(&self, hash: u64, weight: f64, _: impl FnOnce() -> Result<Key>) -> Result<bool> {
        let index = self.plan.index.get(&hash);
        let done = self.counts.try_with(|counts| {
            counts.tally.add(1, weight);
            if let Some(&index) = index {
                counts.totals[index as usize].add(weight);
            }
        });
        Ok(done.is_some())
    }
}
