//! The law of a sum of atoms, by listing the combinations of Poisson counts that matter.

use super::estimate::{Estimate, Query, Side};
use super::scratch::Scratch;

#[derive(Debug, Clone, Copy)]
pub struct Atom {
    pub size: f64,
    pub rate: f64,
}

/// The Poisson probabilities of the counts from `first`, with running sums from both ends.
struct Counts {
    first: f64,
    /// (P(N = n), P(N ≤ n), P(N ≥ n)).
    rows: Vec<(f64, f64, f64)>,
}

impl Counts {
    /// Leaves out less than `loss` of the mass. None if that takes more than `cap` rows.
    fn new(mean: f64, loss: f64, cap: usize) -> Option<Self> {
        if mean > (cap * cap) as f64 / 16.0 {
            return None;
        }
        let least = 0.25 * loss;
        let mut rows = Vec::with_capacity(8);
        let (mut first, mut weight) = (mean.floor(), 1.0);
        while first > 0.0 && weight > least {
            weight *= first / mean;
            first -= 1.0;
            rows.push((weight, 0.0, 0.0));
        }
        rows.reverse();
        let (mut count, mut weight) = (mean.floor(), 1.0);
        while weight > least {
            rows.push((weight, 0.0, 0.0));
            count += 1.0;
            weight *= mean / count;
        }
        let scale = 1.0 / rows.iter().map(|row| row.0).sum::<f64>();
        let (mut below, mut above) = (0.0, 0.0);
        for row in &mut rows {
            row.0 *= scale;
            below += row.0;
            row.1 = below;
        }
        for row in rows.iter_mut().rev() {
            above += row.0;
            row.2 = above;
        }
        Some(Self { first, rows })
    }
}

pub struct Outcomes {
    /// (sum, probability) for the sums under a.
    pub points: Vec<(f64, f64)>,
    /// The probability that the sum is at least a.
    pub reached: f64,
}

/// The share of a query's absolute error that a listing may leave out.
pub const LOSS: f64 = 0.1;

/// Lists the sums at the time of a query, in ascending order if `sorted`. None if there are more
/// than `cap`.
pub fn list(
    atoms: &[Atom],
    query: &Query,
    cap: usize,
    sorted: bool,
    scratch: &mut Scratch,
) -> Option<Outcomes> {
    let loss = LOSS * query.absolute / (3 * atoms.len()) as f64;
    let mut outcomes = Outcomes {
        points: vec![(0.0, 1.0)],
        reached: 0.0,
    };
    for (index, atom) in atoms.iter().enumerate() {
        let counts = Counts::new(atom.rate * query.t, loss, cap)?;
        let rows = &counts.rows;
        let loss = loss / outcomes.points.len() as f64;
        let mut points = Vec::new();
        for &(start, probability) in &outcomes.points {
            let sum = |row: usize| start + (counts.first + row as f64) * atom.size;
            let enough = ((query.threshold() - start) / atom.size).ceil().max(1.0) - counts.first;
            let enough = (enough as usize).min(rows.len());
            outcomes.reached += rows.get(enough).map_or(0.0, |row| probability * row.2);
            let from = rows.partition_point(|row| probability * row.1 < loss);
            let to = rows
                .partition_point(|row| probability * row.2 >= loss)
                .min(enough);
            points.extend((from..to).map(|row| (sum(row), probability * rows[row].0)));
            if points.len() > cap {
                break;
            }
        }
        let merge = index > 0 && (sorted || index + 1 < atoms.len());
        let work = rows.len() / 4 + points.len() * if merge { 12 } else { 1 } / 6;
        if !scratch.spend(work as u64) || points.len() > cap {
            return None;
        }
        if merge {
            points.sort_by(|p, q| p.0.total_cmp(&q.0));
            points.dedup_by(|later, kept| {
                let same = later.0 <= kept.0 * (1.0 + 2.0 * f64::EPSILON);
                kept.1 += if same { later.1 } else { 0.0 };
                same
            });
        }
        outcomes.points = points;
    }
    Some(outcomes)
}

/// Answers a query about atoms alone. Two lists, of half the atoms each, meet in the middle.
pub fn tail(atoms: &[Atom], query: &Query, cap: usize, scratch: &mut Scratch) -> Option<Estimate> {
    let (few, many) = atoms.split_at(atoms.len() / 2);
    let many = list(many, query, cap, false, scratch)?;
    let mut few = list(few, query, cap, true, scratch)?;
    scratch.spend(many.points.len() as u64 / 3);
    let above = query.side == Side::Above;
    let mut running = if above { few.reached } else { 0.0 };
    let accumulate = |point: &mut (f64, f64)| {
        running += point.1;
        point.1 = running;
    };
    if above {
        few.points.iter_mut().rev().for_each(accumulate);
    } else {
        few.points.iter_mut().for_each(accumulate);
    }
    let parts = many.points.iter().map(|&(sum, probability)| {
        let short = few
            .points
            .partition_point(|point| sum + point.0 < query.threshold());
        probability
            * if above {
                few.points.get(short).map_or(few.reached, |point| point.1)
            } else {
                few.points[..short].last().map_or(0.0, |point| point.1)
            }
    });
    let value = parts.sum::<f64>() + if above { many.reached } else { 0.0 };
    Some(Estimate::new(
        value,
        2.0 * LOSS * query.absolute + 1e-12 * value,
    ))
}
