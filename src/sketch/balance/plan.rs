//! Each sampled key's share of the budget, from a recount.

use std::cmp::Ordering;
use std::ops::Range;

use super::data_changed;
use super::shares::{Claim, sum, water_fill};
use crate::base::codec::Reader;
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::key::hash::IdMap;
use crate::key::{Key, Part};
use crate::refuse;
use crate::sampler::draw::Weighting;
use crate::sketch::first_pass::{FirstPass, SampledGroup, checksum_difference, size_difference};
use crate::sketch::recount::{Counted, Counts, Recount};

/// Up to here, floats hold every whole number.
pub const MAX_ROWS: u64 = 1 << 53;

/// What each group may spend.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Budget {
    Rows(u64),
    Weight(f64),
}

impl Budget {
    pub fn amount(self) -> f64 {
        match self {
            Self::Rows(rows) => rows as f64,
            Self::Weight(total) => total,
        }
    }
}

/// What the user chose.
#[derive(Debug, Clone)]
pub struct Terms {
    pub budget: Budget,
    pub max_repeats: u64,
    /// If given, these take the place of G, for the keys of each group in turn.
    pub proportions: Option<Vec<f64>>,
}

/// What the plan holds for one sampled key.
#[derive(Debug, Clone, Copy)]
pub struct PlannedKey {
    pub rows: u64,
    pub total: f64,
    pub inclusion: f64,
    /// Its part of the budget, in the budget's units.
    pub share: f64,
    /// How many times each of its rows is kept, on average.
    pub rate: f64,
}

impl PlannedKey {
    /// How many rows of the input a row stands for, if it is kept at the key's rate.
    pub fn represents(&self) -> f64 {
        1.0 / (self.rate * self.inclusion)
    }

    fn compare_size(&self, other: &Self) -> Ordering {
        let by_total = self.total.total_cmp(&other.total);
        by_total.then(self.rows.cmp(&other.rows))
    }
}

#[derive(Debug)]
pub struct Plan {
    /// It takes no more updates. With groups, its keys are the pairs (group, key), so that each
    /// group has hashes of its own.
    pub recount: Recount,
    pub terms: Terms,
    /// In the order of the sampled keys.
    pub keys: Vec<PlannedKey>,
    /// The part of a group's budget that sampled keys are due but lack the rows for, because they
    /// stand for keys that were not sampled. It is the greatest of any group.
    pub shortfall: f64,
    /// The index of the key of least total in each group, by the group's hash.
    lightest_in_group: IdMap<Option<usize>>,
    lightest: Option<usize>,
}

impl Plan {
    pub fn new(recount: Recount, terms: Terms) -> Result<Self> {
        let counts = recount.counts()?;
        check_form(&recount.first, &counts, &terms)?;
        let counted = recount.counted(&counts)?;
        check_counts(&recount, &counts, &counted, &terms)?;
        let first = recount.first.clone();
        let mut plan = Self {
            recount,
            terms,
            keys: memory::vec_for(counted.len())?,
            shortfall: 0.0,
            lightest_in_group: IdMap::default(),
            lightest: None,
        };
        let reserved = plan.lightest_in_group.try_reserve(first.groups.len());
        reserved
            .map_err(|_| Error::Memory(first.groups.len() * size_of::<(u64, Option<usize>)>()))?;
        for group in &first.groups {
            plan.share_out(group, &counts, &counted)?;
            if first.is_grouped {
                let index = plan.lightest_of(group.keys.clone());
                let hash = group.group.hash(&first.hasher);
                plan.lightest_in_group.insert(hash, index);
            }
        }
        plan.lightest = plan.lightest_of(0..plan.keys.len());
        Ok(plan)
    }

    /// Appends the keys of one group.
    fn share_out(&mut self, group: &SampledGroup, all: &Counts, counted: &[Counted]) -> Result<()> {
        debug_assert_eq!(self.keys.len(), group.keys.start);
        let counts = &all.keys[group.keys.clone()];
        let counted = &counted[group.keys.clone()];
        let (budget, max_repeats) = (self.terms.budget.amount(), self.terms.max_repeats as f64);
        let size = |key: usize| match self.terms.budget {
            Budget::Rows(_) => counts[key].rows as f64,
            Budget::Weight(_) => counted[key].total,
        };
        let mut claims = memory::vec_for(counted.len())?;
        for (key, found) in counted.iter().enumerate() {
            let priority = match &self.terms.proportions {
                Some(proportions) => proportions[key],
                None => found.weight / found.inclusion,
            };
            if !(priority.is_finite() && found.total.is_finite()) {
                let key = self.key(group, group.keys.start + key)?;
                refuse!(
                    "the total of the key {key} is beyond the range of floats: scale the weights"
                );
            }
            let cap = max_repeats * size(key);
            claims.push(Claim { priority, cap });
        }
        if group.threshold.is_finite() && sum(claims.iter().map(|claim| claim.cap)) < budget {
            refuse!(
                "the {} keys that can be sampled cannot fill a budget of {budget}: lower the budget, \
                 choose a coarser key, or balance parts of the data one by one",
                claims.len()
            );
        }

        let scale = water_fill(&claims, budget)?;
        let mut shortfall = 0.0;
        for (key, Claim { priority, cap }) in claims.into_iter().enumerate() {
            let due = scale.times(priority);
            let is_capped = due >= cap && due > 0.0;
            let inclusion = match self.terms.proportions {
                Some(_) => 1.0,
                None => counted[key].inclusion,
            };
            shortfall += (due.min(cap / inclusion) - cap).max(0.0);
            self.keys.push(PlannedKey {
                rows: counts[key].rows,
                total: counted[key].total,
                inclusion,
                share: due.min(cap),
                rate: match due {
                    0.0 => 0.0,
                    _ if is_capped => max_repeats,
                    _ => due / size(key),
                },
            });
        }
        self.shortfall = self.shortfall.max(shortfall);
        Ok(())
    }

    fn lightest_of(&self, indices: Range<usize>) -> Option<usize> {
        indices
            .filter(|&index| self.keys[index].rows > 0)
            .min_by(|&x, &y| self.keys[x].compare_size(&self.keys[y]))
    }

    /// The sampled key at `index`, which is in `group`, as the user knows it.
    fn key(&self, group: &SampledGroup, index: usize) -> Result<Key> {
        let first = &self.recount.first;
        if !first.is_grouped {
            return Ok(first.sampled[index].clone());
        }
        let pair = &mut Reader(first.sampled[index].encoded());
        if !matches!(Part::read(pair)?, Part::Tuple(2)) || Key::decode(pair)? != group.group {
            refuse!("a key of the plan is not paired with its group");
        }
        Key::decode(pair)
    }

    /// The index of the key whose rate serves a key that the plan does not hold, in the group with
    /// this hash. There is none if such keys are left out.
    pub fn stand_in(&self, group: Option<u64>) -> Result<Option<usize>> {
        let in_group = group.map(|group| self.lightest_in_group.get(&group).copied());
        if self.terms.proportions.is_some() {
            if in_group == Some(None) {
                refuse!("the group is new, and a plan with shares has no rates for it");
            }
            return Ok(None);
        }
        match in_group.flatten().flatten().or(self.lightest) {
            None => refuse!("the plan was made from no rows, so it has no rate for this one"),
            index => Ok(index),
        }
    }

    /// The keys of a group that have rows, the heaviest first.
    pub fn keys_by_size(&self, group: &SampledGroup) -> Result<Vec<(Key, &PlannedKey)>> {
        let mut keys = memory::vec_for(group.keys.len())?;
        for index in group
            .keys
            .clone()
            .filter(|&index| self.keys[index].rows > 0)
        {
            keys.push((self.key(group, index)?, &self.keys[index]));
        }
        keys.sort_unstable_by(|x, y| y.1.compare_size(x.1).then_with(|| x.0.cmp(&y.0)));
        Ok(keys)
    }
}

/// Refuses terms and recounts that no call of `balance` gives, as damaged bytes may.
fn check_form(first: &FirstPass, counts: &Counts, terms: &Terms) -> Result<()> {
    let is_amount = |amount: f64| amount.is_finite() && amount >= 0.0;
    let has_proportions = |proportions: &Vec<f64>| {
        let fits = |group: &SampledGroup| {
            group.keys.len() == proportions.len() && group.threshold.is_infinite()
        };
        proportions.iter().copied().all(is_amount) && first.groups.iter().all(fits)
    };
    let is_sound = matches!(first.weighting, Weighting::Keys(_))
        && first.half_life.is_none()
        && counts.has_rows
        && counts.tally.count <= MAX_ROWS
        && is_amount(terms.budget.amount())
        && !matches!(terms.budget, Budget::Rows(rows) if rows > MAX_ROWS)
        && (1..=MAX_ROWS).contains(&terms.max_repeats)
        && terms.proportions.as_ref().is_none_or(has_proportions);
    if !is_sound {
        refuse!("the terms of the plan do not fit its recount");
    }
    Ok(())
}

/// Refuses a second pass that saw other data than the first.
fn check_counts(
    recount: &Recount,
    counts: &Counts,
    counted: &[Counted],
    terms: &Terms,
) -> Result<()> {
    let first = &recount.first;
    let difference = match terms.proportions {
        None => recount.difference(&counts.tally, counted),
        // The first pass only found the groups, and a key need not occur in each.
        Some(_) if first.is_grouped => size_difference(&first.tally(), &counts.tally)
            .or_else(|| checksum_difference(&first.tally(), &counts.tally)),
        // There was no first pass.
        Some(_) => None,
    };
    difference.map_or(Ok(()), |found| Err(data_changed(&found)))
}

/// The `first` pass, with `keys` in place of those that it sampled in each group.
pub fn with_given_keys(mut first: FirstPass, keys: &[Key]) -> Result<FirstPass> {
    let mut sampled = memory::vec_for(first.groups.len().saturating_mul(keys.len()))?;
    for group in &mut first.groups {
        group.keys = sampled.len()..sampled.len() + keys.len();
        group.threshold = f64::INFINITY;
        for key in keys {
            memory::check(group.group.encoded().len() + key.encoded().len())?;
            sampled.push(match first.is_grouped {
                true => Key::tuple([&group.group, key].into_iter()),
                false => key.clone(),
            });
        }
    }
    Ok(FirstPass { sampled, ..first })
}
