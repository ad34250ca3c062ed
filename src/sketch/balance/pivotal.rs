//! Deville and Tillé's pivotal method, which keeps each key's share of its rows as they stream by.
//!
//! A row has a *size*, and starts with a *mass* of its size times its probability of being kept. It
//! is kept when its mass reaches its size, and dropped when its mass reaches 0. When two undecided
//! rows meet, one takes all the mass that it can from the other, with the odds that keep the mean
//! mass of each. At least one of them is then decided, so a key holds at most one undecided row.
//!
//! No mass is lost, so a key misses its share only by the row that is undecided at its end:
//!
//! - Under a budget of rows, the shares are first rounded to whole quotas. A key with r rows and the
//!   quota q gives each the size r and the mass q. Whole numbers are exact, so no row is left.
//! - Under a budget of weight, a row's size is its weight. At the end, the undecided rows of a
//!   group's keys meet each other, and the one that is left is dropped.
//!
//! With repeats, every row first gets its key's whole number of copies, and only one more is at stake.

use super::data_changed;
use super::last_pass::{Found, KeptRows};
use super::plan::{Budget, Plan, PlannedKey};
use super::shares::round_systematically;
use crate::base::error::Result;
use crate::base::memory;
use crate::base::simd::prefetch_items;
use crate::base::tally::CompensatedSum;
use crate::key::hash::uniform_floor;
use crate::sampler::rng::UpdateRng;
use crate::sketch::lookup::PREFETCH_DISTANCE;

/// A row whose mass lies strictly between 0 and its size.
#[derive(Debug, Clone, Copy)]
pub struct Undecided {
    pub position: u64,
    pub represents: f64,
    pub size: f64,
    pub mass: f64,
}

/// Lets `new` meet the row that is `held`, and leaves there whichever stays undecided. It returns the
/// row that is kept, if one is. `chance` is uniform in [0, 1).
#[inline(always)]
pub fn meet(held: &mut Option<Undecided>, new: Undecided, chance: f64) -> Option<Undecided> {
    let Some(old) = held else {
        *held = Some(new);
        return None;
    };
    let mass = old.mass + new.mass;
    let (most, least) = (mass.min(old.size), (mass - new.size).max(0.0));
    let old_wins = chance * (most - least) < old.mass - least;
    if old_wins && mass < old.size {
        old.mass = mass;
        return None;
    }
    let (winner, loser) = if old_wins { (*old, new) } else { (new, *old) };
    if mass < winner.size {
        *held = Some(Undecided { mass, ..winner });
        return None;
    }
    let mass = mass - winner.size;
    *held = (mass > 0.0).then_some(Undecided { mass, ..loser });
    Some(winner)
}

#[derive(Debug)]
struct KeyState {
    rows_left: u64,
    /// How many copies each row gets for certain.
    copies: u64,
    /// The size and mass of a row, or under a budget of weight, of a row of weight 1.
    size: f64,
    mass: f64,
    represents: f64,
    group: usize,
    held: Option<Undecided>,
}

impl KeyState {
    fn with_quota(key: &PlannedKey, quota: u64, group: usize) -> Self {
        // A share under 1 is the probability that the key gets a row at all.
        let included = key.inclusion * key.share.min(1.0);
        Self {
            rows_left: key.rows,
            copies: quota.checked_div(key.rows).unwrap_or(0),
            size: key.rows as f64,
            mass: quota.checked_rem(key.rows).unwrap_or(0) as f64,
            represents: key.rows as f64 / (quota as f64 * included),
            group,
            held: None,
        }
    }

    fn at_rate(key: &PlannedKey, group: usize) -> Self {
        Self {
            rows_left: key.rows,
            copies: key.rate as u64,
            size: 1.0,
            mass: key.rate.fract(),
            represents: key.represents(),
            group,
            held: None,
        }
    }
}

/// What one group has spent of its budget.
#[derive(Debug)]
struct Spending {
    budget: Budget,
    /// It is counted only under a budget of weight.
    spent: CompensatedSum,
}

impl Spending {
    /// Keeps `row`, unless it would exceed a budget of weight.
    fn keep(&mut self, row: Undecided, kept: &mut KeptRows) -> Result<()> {
        if let Budget::Weight(total) = self.budget {
            let mut spent = self.spent;
            spent.add(row.size);
            if spent.value() > total {
                return Ok(());
            }
            self.spent = spent;
        }
        kept.push(row.position, row.represents, 1)
    }
}

#[derive(Debug)]
pub struct Pivotal {
    is_by_weight: bool,
    /// Group by group.
    keys: Vec<KeyState>,
    groups: Vec<Spending>,
    /// The keys that took up a row since `recently_undecided` was last called.
    changed: Vec<usize>,
    rng: UpdateRng,
}

impl Pivotal {
    pub fn new(plan: &Plan, rng: UpdateRng) -> Result<Self> {
        let (budget, groups) = (plan.terms.budget, &plan.recount.first.groups);
        let mut pivotal = Self {
            is_by_weight: matches!(budget, Budget::Weight(_)),
            keys: memory::vec_for(plan.keys.len())?,
            groups: memory::vec_for(groups.len())?,
            changed: Vec::new(),
            rng,
        };
        for (number, group) in groups.iter().enumerate() {
            let keys = &plan.keys[group.keys.clone()];
            let mut spent = CompensatedSum::default();
            if pivotal.is_by_weight {
                for key in keys {
                    spent.add(key.rate.floor() * key.total);
                    pivotal.keys.push(KeyState::at_rate(key, number));
                }
            } else {
                let shares = keys.iter().map(|key| key.share);
                let quotas = round_systematically(shares, next_uniform(&mut pivotal.rng));
                for (key, quota) in keys.iter().zip(quotas) {
                    pivotal.keys.push(KeyState::with_quota(key, quota, number));
                }
            }
            pivotal.groups.push(Spending { budget, spent });
        }
        Ok(pivotal)
    }

    /// Takes the next `rows` of the sampled keys.
    pub fn offer(&mut self, rows: &[Found], kept: &mut KeptRows) -> Result<()> {
        memory::reserve(&mut self.changed, rows.len())?;
        // A local copy can stay in registers.
        let mut rng = self.rng;
        for (place, row) in rows.iter().enumerate() {
            if let Some(later) = rows.get(place + PREFETCH_DISTANCE) {
                // A key's state reaches into a second cache line.
                prefetch_items(&self.keys[later.key], 2);
            }
            let key = &mut self.keys[row.key];
            let Some(rows_left) = key.rows_left.checked_sub(1) else {
                return Err(data_changed("a key has more rows than it had"));
            };
            key.rows_left = rows_left;
            if key.copies > 0 {
                kept.push(row.position, key.represents, key.copies)?;
            }
            if key.mass == 0.0 {
                continue;
            }
            let unit = if self.is_by_weight { row.weight } else { 1.0 };
            let new = Undecided {
                position: row.position,
                represents: key.represents,
                size: key.size * unit,
                mass: key.mass * unit,
            };
            if let Some(winner) = meet(&mut key.held, new, next_uniform(&mut rng)) {
                self.groups[key.group].keep(winner, kept)?;
            }
            if key.held.is_some_and(|held| held.position == row.position) {
                self.changed.push(row.key);
            }
        }
        self.rng = rng;
        Ok(())
    }

    /// The positions of the undecided rows that were offered since the last call.
    pub fn recently_undecided(&mut self) -> impl Iterator<Item = u64> {
        let rows = self.changed.drain(..).filter_map(|key| self.keys[key].held);
        rows.map(|row| row.position)
    }

    /// The positions of all undecided rows.
    pub fn undecided(&self) -> impl Iterator<Item = u64> {
        let rows = self.keys.iter().filter_map(|key| key.held);
        rows.map(|row| row.position)
    }

    /// Decides the rows that are left, once all have been offered.
    pub fn finish(&mut self, kept: &mut KeptRows) -> Result<()> {
        if self.keys.iter().any(|key| key.rows_left > 0) {
            return Err(data_changed("a key has fewer rows than it had"));
        }
        for keys in self.keys.chunk_by_mut(|x, y| x.group == y.group) {
            let spending = &mut self.groups[keys[0].group];
            let mut rows = memory::vec_for(keys.len())?;
            rows.extend(keys.iter_mut().filter_map(|key| key.held.take()));
            debug_assert!(self.is_by_weight || rows.is_empty());
            let mut held = None;
            // The rows meet in a random order, so that no key bears the dropped row more than others.
            while !rows.is_empty() {
                let place = next_uniform(&mut self.rng) * rows.len() as f64;
                let row = rows.swap_remove((place as usize).min(rows.len() - 1));
                if let Some(winner) = meet(&mut held, row, next_uniform(&mut self.rng)) {
                    spending.keep(winner, kept)?;
                }
            }
            // This row fits the budget only if rounding errors left its mass just short of its size.
            if let Some(last) = held {
                spending.keep(last, kept)?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
pub fn next_uniform(rng: &mut UpdateRng) -> f64 {
    *rng = rng.skip(1);
    uniform_floor(rng.word(0, 0))
}
