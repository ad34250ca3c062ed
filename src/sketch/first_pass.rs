//! What a second pass needs to know of the first, and how it finds the sampled keys.

use crate::base::error::Result;
use crate::base::tally::{CompensatedSum, Tally};
use crate::ingest::{Block, Indices};
use crate::key::Key;
use crate::key::hash::{Hasher, IdMap};
use crate::refuse;
use crate::sampler::decay::{Clock, HalfLife};
use crate::sampler::draw::Weighting;

/// What the first pass left for the second.
#[derive(Debug)]
pub struct FirstPass {
    pub hash_seed: u64,
    /// For a circuit, of the sampled outputs alone and in their order.
    pub weighting: Weighting,
    pub sampled: Vec<Key>,
    /// The next level after the sample's.
    pub threshold: f64,
    pub tally: Tally,
    pub half_life: Option<HalfLife>,
    /// Under decay, a clock whose latest time is that of the sample, unless it had no updates.
    pub clock: Option<Clock>,
}

/// A first pass, made ready for looking keys up. All the parts of one recount share it.
#[derive(Debug)]
pub struct Plan {
    pub first: FirstPass,
    pub hasher: Hasher,
    /// The position of each counted key, by its hash.
    pub index: IdMap<u32>,
    /// A Bloom filter with one hash and 64 bits for each counted key.
    bloom: Vec<u64>,
}

impl Plan {
    pub fn new(first: FirstPass) -> Result<Self> {
        let mut plan = Self {
            hasher: Hasher::new(first.hash_seed),
            first,
            index: IdMap::default(),
            bloom: Vec::new(),
        };
        let hashes = plan.counted().iter().map(|key| key.hash(&plan.hasher));
        plan.index = hashes.zip(0..).collect();
        if plan.index.len() != plan.counted().len() {
            refuse!("a key is in the sample twice");
        }
        plan.bloom = vec![0; plan.index.len().next_power_of_two()];
        for hash in plan.index.keys() {
            let word = (hash >> 6) as usize & (plan.bloom.len() - 1);
            plan.bloom[word] |= 1 << (hash & 63);
        }
        Ok(plan)
    }

    /// The keys of the input whose totals are needed.
    pub fn counted(&self) -> &[Key] {
        match &self.first.weighting {
            Weighting::Keys(_) => &self.first.sampled,
            Weighting::Circuit(circuit) => &circuit.inputs,
        }
    }

    #[inline(always)]
    fn may_count(&self, hash: u64) -> bool {
        self.bloom[(hash >> 6) as usize & (self.bloom.len() - 1)] >> (hash & 63) & 1 == 1
    }

    pub fn matches(&self, other: &Self) -> bool {
        let (x, y) = (&self.first, &other.first);
        let same_weighting = match (&x.weighting, &y.weighting) {
            (Weighting::Keys(g), Weighting::Keys(h)) => g == h,
            (Weighting::Circuit(x), Weighting::Circuit(y)) => {
                x.fingerprint == y.fingerprint && x.inputs == y.inputs
            }
            _ => false,
        };
        let time = |first: &FirstPass| (first.half_life, first.clock.map(|clock| clock.latest));
        same_weighting
            && (x.hash_seed, x.threshold, x.tally.count)
                == (y.hash_seed, y.threshold, y.tally.count)
            && time(x) == time(y)
            && x.sampled == y.sampled
    }

    /// Adds a block's weights to the `totals` of the counted keys, which are by hash.
    pub fn count(&self, totals: &mut IdMap<CompensatedSum>, block: &Block) {
        // Gathering the hits with no branch keeps a sample's frequent keys from stalling the loop.
        let mut hits = Indices::default();
        for (index, &hash) in block.hashes.iter().enumerate() {
            hits.push_if(index, self.may_count(hash));
        }
        for index in hits.iter() {
            let (hash, weight) = (block.hashes[index], block.weights[index]);
            if let Some(total) = totals.get_mut(&hash) {
                total.add(weight);
            } else if self.index.contains_key(&hash) {
                totals.insert(hash, weight.into());
            }
        }
    }
}
