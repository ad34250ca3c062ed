//! Reading a sample off a sketch.

use std::sync::Arc;

use super::{Kind, Scheme, Sketch};
use crate::circuit::Circuit;
use crate::error::{Error, Result};
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::refuse;
use crate::summary::{Point, least};
use crate::tally::Tally;
use crate::weight::WeightFunction;

/// Outside this range, levels have too few digits to be ordered fairly.
const FAIR_LEVELS: std::ops::Range<f64> = 1e-316..f64::MAX;

/// How the totals of the stream's keys give the weight of what is sampled.
#[derive(Debug, Clone)]
pub enum Weighting {
    Keys(WeightFunction),
    Circuit(Arc<Circuit>),
}

#[derive(Debug, Clone)]
pub struct Sample {
    /// In draw order.
    pub keys: Vec<Key>,
    pub levels: Vec<f64>,
    /// Without replacement, the next level, which is infinite if no key was left out.
    pub threshold: Option<f64>,
    pub weighting: Weighting,
    pub hash_seed: u64,
    /// The updates that it was drawn from.
    pub tally: Tally,
}

impl Sketch {
    /// The first `k` draws, by default all. A universal sketch needs `g`; the others have their own.
    pub fn sample(
        &self,
        g: Option<&WeightFunction>,
        k: Option<u64>,
        interrupt: &mut InterruptCheck,
    ) -> Result<Sample> {
        let (design, tally, points) = self.state.with(|state| {
            let points = state.sink.summary.points();
            (state.design.clone(), state.ledger.tally(), points)
        });
        let k = match k.unwrap_or(design.k as u64) {
            k if (1..=design.k as u64).contains(&k) => k as usize,
            k => refuse!(
                "k must be from 1 to the sketch's own k={}, not {k}",
                design.k
            ),
        };
        let (weighting, g) = match (&design.kind, g) {
            (Kind::Sampler(g), None) | (Kind::Universal, Some(g)) => {
                (Weighting::Keys(g.clone()), g.clone())
            }
            (Kind::Circuit(circuit), None) => (
                Weighting::Circuit(circuit.clone()),
                WeightFunction::linear(),
            ),
            _ => {
                let rule = "a weight function is given to a universal sketch, and to no other";
                return Err(Error::Type(rule.into()));
            }
        };
        let keyed = |(level, point): (f64, Point)| (level, point.owner.key);
        let mut threshold = None;
        let draws: Vec<(f64, Key)> = match design.scheme() {
            Scheme::Keys | Scheme::Wires(_, None) => {
                let mut winners = least(points, &g, k + 1, interrupt)?;
                threshold = Some(winners.get(k).map_or(f64::INFINITY, |next| next.0));
                winners.truncate(k);
                check_range(&winners)?;
                winners.into_iter().map(keyed).collect()
            }
            Scheme::Replicas(replicas) => {
                let winners = least(points, &g, replicas.keep(), interrupt)?;
                check_range(&winners)?;
                replicas.draws(winners, &self.hasher, k)?
            }
            Scheme::Wires(_, Some(_)) => {
                let mut winners: Vec<_> = points.into_iter().map(|p| (p.place.a, p)).collect();
                winners.sort_unstable_by_key(|(_, point)| point.owner.slot);
                winners.truncate(k);
                check_range(&winners)?;
                winners.into_iter().map(keyed).collect()
            }
        };
        let (levels, keys) = draws.into_iter().unzip();
        Ok(Sample {
            keys,
            levels,
            threshold,
            weighting,
            hash_seed: self.hasher.seed,
            tally,
        })
    }
}

fn check_range(winners: &[(f64, Point)]) -> Result<()> {
    match winners
        .iter()
        .find(|(level, _)| !FAIR_LEVELS.contains(level))
    {
        Some((_, point)) => refuse!(
            "the weight that G gives to {} is beyond the range of floats, so the sample would not \
             be exact: scale the weights or G towards 1",
            point.owner.key
        ),
        None => Ok(()),
    }
}
