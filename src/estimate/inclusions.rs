//! The two-pass estimate: Horvitz and Thompson's sum of f(total)/p over the sampled keys, where p is
//! a key's probability of inclusion.
//!
//! A sampled key stands for itself and for (1 − p)/p keys that were left out. Only that second part
//! is uncertain. Its positive and its negative terms are each a weighted Poisson count, and each
//! gets the interval of a gamma law.

use super::interval::{Estimate, JEFFREYS, miss_chance};
use super::quantile;
use crate::base::error::Result;
use crate::base::tally::CompensatedSum;
use crate::refuse;

/// An interval is in doubt once the terms are so unequal that they count for less than this share
/// of as many equal terms, and for fewer than [`ENOUGH_TERMS`]. The terms of G itself count for
/// more than half.
const LEAST_EFFECTIVE_SHARE: f64 = 0.25;
/// The usual number of terms from which their own spread is a fair guide to the error of their sum.
const ENOUGH_TERMS: f64 = 30.0;

/// A key whose inclusion rounds to 1 still tells how large a missed term could be, if no other key
/// does. It is given this chance of being left out, which is too small to matter otherwise.
const LEAST_LEFT_OUT: f64 = 1e-150;

/// What a second pass knows of the keys of a sample.
#[derive(Clone, Copy)]
pub struct SampledKeys<'a> {
    /// f(total) for each key.
    pub values: &'a [f64],
    pub inclusion: &'a [f64],
    /// Which keys are in the subset.
    pub chosen: &'a [bool],
    /// Whether the sample holds every key of the input.
    pub every_key: bool,
    /// Whether f is known not to be negative at any total, sampled or not.
    pub never_negative: bool,
}

/// A sampled key's term |f|/p, and its probability 1 − p of being left out.
#[derive(Clone, Copy)]
struct Term {
    size: f64,
    left_out: f64,
}

impl Term {
    fn new(value: f64, inclusion: f64) -> Self {
        Self {
            size: value.abs() / inclusion,
            left_out: (1.0 - inclusion).max(LEAST_LEFT_OUT),
        }
    }
}

/// What some terms say of the keys like them that were left out.
struct Unseen {
    sum: f64,
    /// The variance of that sum, over the sum.
    typical_term: f64,
    /// The probability that all these terms' keys are sampled, as they were.
    all_sampled: f64,
}

impl Unseen {
    /// None if there are no terms.
    fn of(terms: impl Iterator<Item = Term> + Clone) -> Option<Self> {
        // Working in units of the largest term keeps the squares in range.
        let unit = terms.clone().map(|term| term.size).reduce(f64::max)?;
        let (mut sum, mut variance, mut all_sampled) = (CompensatedSum::default(), 0.0, 1.0);
        for Term { size, left_out } in terms {
            sum.add(size / unit * left_out);
            variance += (size / unit).powi(2) * left_out;
            all_sampled *= 1.0 - left_out;
        }
        Some(Self {
            sum: unit * sum.value(),
            typical_term: unit * (variance / sum.value()),
            all_sampled,
        })
    }
}

/// The sum of f(total) over the keys of the input that are in the subset.
pub fn from_inclusions(keys: SampledKeys, confidence: f64) -> Result<Estimate> {
    let miss = miss_chance(confidence)?;
    let rows = (keys.values.iter().zip(keys.inclusion).zip(keys.chosen))
        .map(|((&value, &p), &chosen)| (value, if keys.every_key { 1.0 } else { p }, chosen))
        .filter(|row| row.0 != 0.0);
    let magnitude: f64 = rows.clone().map(|row| row.0.abs() / row.1).sum();
    if !magnitude.is_finite() {
        refuse!(
            "the sum of f(total) over its probability of inclusion is too large for a float: \
             scale f down"
        );
    }
    let mut total = CompensatedSum::default();
    for (value, inclusion, _) in rows.clone().filter(|row| row.2) {
        total.add(value / inclusion);
    }
    let value = total.value();
    if keys.every_key {
        return Ok(Estimate::exact(value));
    }
    if rows.clone().next().is_none() {
        // f is zero on the whole sample, which says nothing of its size on the other keys.
        let low = if keys.never_negative {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        return Ok(Estimate::inexact(0.0, low, f64::INFINITY));
    }
    let margins_of_sign = |sign: f64| {
        let rows = rows.clone().filter(move |row| row.0 * sign > 0.0);
        let term = |(value, inclusion, _)| Term::new(value, inclusion);
        // A subset with no term of this sign borrows the size of one from the whole sample.
        let unseen = Unseen::of(rows.clone().filter(|row| row.2).map(term))
            .or_else(|| Unseen::of(rows.map(term)).map(|all| Unseen { sum: 0.0, ..all }));
        unseen.map_or(Ok((0.0, 0.0)), |unseen| margins(&unseen, miss))
    };
    let (positive, negative) = (margins_of_sign(1.0)?, margins_of_sign(-1.0)?);
    // The two parts are independent, so their margins add as standard deviations do.
    Ok(Estimate::inexact(
        value,
        value - libm::hypot(positive.0, negative.1),
        value + libm::hypot(positive.1, negative.0),
    ))
}

/// How far the true sum of the keys left out may lie below and above its estimate.
fn margins(unseen: &Unseen, miss: f64) -> Result<(f64, f64)> {
    let count = unseen.sum / unseen.typical_term;
    let limit = |p| quantile::gamma(count + JEFFREYS, p);
    // Keys come whole, which a gamma law does not know: there may be none beyond the sample.
    let least = if unseen.all_sampled > miss {
        0.0
    } else {
        limit(miss)?
    };
    let (below, above) = (count - least, limit(1.0 - miss)? - count);
    let margin = |terms: f64| terms.max(0.0) * unseen.typical_term;
    Ok((margin(below), margin(above)))
}

/// Whether a few terms outweigh all the others, as they do where f is far larger than G on some
/// keys. A sample that happens to lack such keys gives a low estimate and too narrow an interval.
pub fn rests_on_few_keys(values: &[f64], inclusion: &[f64]) -> bool {
    let terms = (values.iter().zip(inclusion))
        .filter(|row| *row.0 != 0.0)
        .map(|(&value, &inclusion)| Term::new(value, inclusion));
    let if_equal: f64 = terms.clone().map(|term| term.left_out).sum();
    Unseen::of(terms).is_some_and(|unseen| {
        // Kish's effective sample size.
        let effective = unseen.sum / unseen.typical_term;
        effective < ENOUGH_TERMS.min(LEAST_EFFECTIVE_SHARE * if_equal)
    })
}
