//! The arithmetic of sharing out a budget: proportional shares under caps, and their rounding.

use crate::base::error::Result;
use crate::base::memory;
use crate::base::tally::CompensatedSum;

/// One key's claim on a budget.
#[derive(Debug, Clone, Copy)]
pub struct Claim {
    /// What its share is in proportion to. It is finite, and not negative.
    pub priority: f64,
    /// The most that it can take.
    pub cap: f64,
}

/// The factor λ from priorities to shares. It is held as a fraction, since priorities may span the
/// whole range of floats.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    share: f64,
    priority: f64,
}

impl Scale {
    /// The scale of a budget that all the caps together cannot fill.
    const UNLIMITED: Self = Self {
        share: f64::INFINITY,
        priority: 1.0,
    };

    /// λ·`priority`: a share, before it is capped.
    pub fn times(self, priority: f64) -> f64 {
        if priority == 0.0 || self.share == 0.0 {
            return 0.0;
        }
        self.share * (priority / self.priority)
    }
}

pub fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut sum = CompensatedSum::default();
    terms.for_each(|term| sum.add(term));
    sum.value()
}

/// The λ at which min(cap, λ·priority) adds up to `budget`, by water-filling.
///
/// Each round shares what is left of the budget among the claims that are not yet capped, and sets
/// aside those that reach their cap. That can only raise λ, so a capped claim stays capped.
pub fn water_fill(claims: &[Claim], budget: f64) -> Result<Scale> {
    let mut uncapped = memory::vec_for(claims.len())?;
    uncapped.extend(claims.iter().filter(|claim| claim.priority > 0.0).copied());
    if sum(uncapped.iter().map(|claim: &Claim| claim.cap)) <= budget {
        return Ok(Scale::UNLIMITED);
    }
    let mut left = CompensatedSum::from(budget);
    while !uncapped.is_empty() {
        let priorities = || uncapped.iter().map(|claim| claim.priority);
        let greatest = priorities().fold(0.0, f64::max);
        let scale = Scale {
            share: left.value().max(0.0) / sum(priorities().map(|priority| priority / greatest)),
            priority: greatest,
        };
        let count = uncapped.len();
        uncapped.retain(|claim| {
            let is_capped = scale.times(claim.priority) >= claim.cap;
            if is_capped {
                left.add(-claim.cap);
            }
            !is_capped
        });
        if uncapped.len() == count {
            return Ok(scale);
        }
    }
    Ok(Scale::UNLIMITED)
}

/// Rounds `shares`, whose sum is a whole number, so that each keeps its mean and the sum stays.
///
/// This is systematic sampling: the fractional parts are laid end to end, and a share is rounded up
/// if its part covers one of the points `offset`, `offset` + 1, …, for a uniform `offset` in [0, 1).
pub fn round_systematically(
    shares: impl Iterator<Item = f64> + Clone,
    offset: f64,
) -> impl Iterator<Item = u64> {
    let fractions = shares.clone().map(f64::fract);
    let mut points_left = sum(fractions.clone()).round() as usize;
    let mut fractions_left = fractions.filter(|&fraction| fraction > 0.0).count();
    let mut to_next_point = offset;
    shares.map(move |share| {
        if share.fract() == 0.0 {
            return share as u64;
        }
        to_next_point -= share.fract();
        // The counts decide only where rounding errors would lose the last point, or add one.
        let rounds_up = points_left > 0 && (to_next_point < 0.0 || fractions_left == points_left);
        fractions_left -= 1;
        if rounds_up {
            points_left -= 1;
            to_next_point += 1.0;
        }
        share as u64 + u64::from(rounds_up)
    })
}
