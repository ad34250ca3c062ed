//! The one-pass estimate from the Pareto frontier, by Cohen's historic inverse probabilities.
//!
//! A key of total x has a ~ Exp(x), so kill + φ(a) is unbiased for G(x) without its drift, where φ
//! is the tail of the Lévy measure. Take the keys by ascending a. One is on the (k + 1)-frontier if
//! its b is below τ, the (k + 1)-th least b before it, which happens with probability τ. So the sum
//! of (kill + φ(a))/τ over the frontier is unbiased, and so is its part in any subset.
//!
//! φ can be so steep at 0 that this sum has no finite variance. But the least a is Exp(X) for the
//! known total weight X, whichever key it belongs to, so its φ(a) is replaced by its mean. The drift
//! adds drift·X to the sum over all keys, and cannot be shared out among subsets.

use std::collections::BinaryHeap;

use super::interval::{Estimate, miss_chance};
use super::margins::Quantiles;
use super::terms::{Counted, Terms};
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::base::tally::MAX_COUNT;
use crate::weight::WeightFunction;

/// An inexact interval is widened by this share, for the rounding in its ends and in the truth.
const ROUNDING: f64 = 1e-12;

/// Estimates ΣG from any number of frontiers.
#[derive(Debug, Clone)]
pub struct FrontierEstimator {
    g: WeightFunction,
    k: usize,
    quantiles: Quantiles,
}

impl FrontierEstimator {
    /// An estimator for sketches of this `k`. `subset` says whether it will be asked about subsets.
    pub fn new(g: &WeightFunction, k: usize, subset: bool, confidence: f64) -> Result<Self> {
        let quantiles = Quantiles::new(miss_chance(confidence)?);
        if subset {
            check_subset(g)?;
        }
        g.tail()?;
        let g = g.clone();
        Ok(Self { g, k, quantiles })
    }

    /// ΣG over all keys, or over those whose points `chosen` marks.
    ///
    /// `points` are the (a, b) of exactly the (k + 1)-Pareto frontier, by ascending b.
    /// `total_weight` is that of all keys, chosen or not.
    pub fn estimate(
        &self,
        points: &[(f64, f64)],
        chosen: Option<&[bool]>,
        total_weight: f64,
        interrupt: &mut InterruptCheck,
    ) -> Result<Estimate> {
        let (factor, tail) = self.g.tail()?;
        let whole = chosen.is_none();
        if !whole {
            check_subset(&self.g)?;
        }
        let hits = chosen.map_or(points.len(), |is| is.iter().filter(|&&is| is).count());
        // A frontier drops no key until it holds k + 1.
        let every_key = points.len() <= self.k;
        let least_linear = tail.drift * total_weight.min(f64::MAX);
        // The keys that were seen give at least this. Over all keys, G of a sum is at most the sum
        // of G.
        let mut least = tail.kill * hits as f64 + least_linear;
        if hits > 0 && (whole || points.len() == 1) {
            least += tail.jumps(total_weight);
        }
        // A total weight that overflowed gives only a lower bound on the drift's part, and leaves
        // the first term with no finite variance.
        let lacks_total = total_weight.is_infinite() && (tail.has_jumps() || tail.drift > 0.0);
        let is_exact = if tail.has_jumps() {
            every_key && (hits == 0 || points.len() == 1)
        } else {
            every_key || tail.kill == 0.0
        };
        if is_exact && !(lacks_total && hits > 0) {
            return Ok(Estimate::exact(factor * least));
        }

        let mut terms = Terms::new(tail, self.quantiles, whole, total_weight);
        // The order, the sort's scratch space and the heap each take a word for a point.
        memory::check(points.len() * (size_of::<Counted>() + 3 * size_of::<usize>()))?;
        let counted = self.by_ascending_a(points, chosen);
        for (rank, point) in counted.iter().enumerate() {
            interrupt.tick(tail.cost() + 1)?;
            if rank == 0 && total_weight.is_finite() {
                terms.add_first(point, interrupt)?;
            } else {
                terms.add(point, interrupt)?;
            }
        }
        // A key that was dropped has a b above the (k + 1)-th least, and may be as light as any.
        let dropped = points.get(self.k).zip(counted.last());
        let (below, above) = terms.margins(dropped.map(|(point, last)| (last.a, point.1)));
        let value = terms.sum() + least_linear;
        let keys = if every_key { hits as u64 } else { MAX_COUNT };
        let low = factor * (value - below).max(least);
        let high = match lacks_total {
            true => f64::INFINITY,
            false => (factor * (value + above)).min(self.greatest_sum(keys as f64, total_weight)),
        };
        let overflows = lacks_total && tail.drift > 0.0;
        Ok(Estimate::inexact(
            if overflows { high } else { factor * value },
            low * (1.0 - ROUNDING),
            high * (1.0 + ROUNDING),
        ))
    }

    fn by_ascending_a(&self, points: &[(f64, f64)], chosen: Option<&[bool]>) -> Vec<Counted> {
        // Points are in the order of b, so their positions stand for their b. The sort is stable:
        // of two points with one a, the lesser b comes first, as it dominates the other.
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&i, &j| points[i].0.total_cmp(&points[j].0));
        let mut least_b = BinaryHeap::with_capacity(points.len().min(self.k + 1));
        let count = |position: usize| {
            let threshold = (least_b.len() > self.k).then(|| least_b.pop()).flatten();
            least_b.push(position);
            Counted {
                a: points[position].0,
                inclusion: threshold.map_or(1.0, |at: usize| points[at].1),
                chosen: chosen.is_none_or(|chosen| chosen[position]),
            }
        };
        order.into_iter().map(count).collect()
    }

    /// The most that ΣG can be over so many keys: G is concave, so equal totals give the most.
    fn greatest_sum(&self, keys: f64, total_weight: f64) -> f64 {
        let share = total_weight / keys;
        let each = self.g.value(share);
        if share.is_normal() && each.is_normal() {
            keys * each
        } else {
            f64::INFINITY
        }
    }
}

fn check_subset(g: &WeightFunction) -> Result<()> {
    if g.tail()?.1.drift > 0.0 {
        return Err(Error::advised(
            format!(
                "{g:#} has a linear part, which a sketch without replacement cannot share out \
                 among subsets in one pass"
            ),
            "replace",
            "make the sketch with replace=True, or make a second pass with sample.recount() and \
             call estimate() on that",
        ));
    }
    Ok(())
}
