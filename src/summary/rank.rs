//! Finds the points of least level, computing as few exact levels as the tables allow.

use super::{Place, Point};
use crate::error::Result;
use crate::interrupt::{InterruptCheck, LEVEL_WORK};
use crate::tuning;
use crate::weight::WeightFunction;

/// A level that at least `n` of the places, of which there are that many, surely do not exceed.
pub fn cutoff<'a>(places: impl Iterator<Item = &'a Place>, g: &WeightFunction, n: usize) -> f64 {
    let mut highs: Vec<f64> = places.map(|place| g.bounds(place.a, place.b).1).collect();
    *highs.select_nth_unstable_by(n - 1, f64::total_cmp).1
}

/// The `n` points of least level under `g`, or all if there are fewer, in order, with their
/// levels. Ties go to the lesser a and then the lesser b, so a dominated point never wins one.
pub fn least(
    mut points: Vec<Point>,
    g: &WeightFunction,
    n: usize,
    interrupt: &mut InterruptCheck,
) -> Result<Vec<(f64, Point)>> {
    let use_tables = tuning::tables() && points.len() > n;
    // Each point's place in the queue, a lower bound on its level, and its index.
    let mut queue: Vec<(f64, f64, usize)> = Vec::with_capacity(points.len());
    for (index, Point { place, .. }) in points.iter().enumerate() {
        interrupt.tick(64)?;
        let lower = if use_tables {
            g.lower(place.a, place.b)
        } else {
            0.0
        };
        queue.push((lower, lower, index));
    }
    if use_tables {
        let near = (n + n / 4).min(queue.len() - 1);
        let (near, ..) = queue.select_nth_unstable_by_key(near, |entry| entry.0.to_bits());
        for (guess, _, index) in near.iter_mut() {
            interrupt.tick(64)?;
            *guess = g.estimate(points[*index].place.a, points[*index].place.b);
        }
        near.select_nth_unstable_by(n - 1, |x, y| x.0.total_cmp(&y.0));
    }

    // The likely winners come first. The worst of their levels then rules out most of the rest.
    let mut levels = Vec::with_capacity(n.min(points.len()));
    let mut worst = 0.0_f64;
    for (rank, &(_, lower, index)) in queue.iter().enumerate() {
        if rank >= n && lower > worst {
            continue;
        }
        let Place { a, b, .. } = points[index].place;
        interrupt.tick(LEVEL_WORK)?;
        let level = g.level(a, b)?;
        if rank < n {
            worst = worst.max(level);
        }
        levels.push((level, index));
    }
    levels.sort_unstable_by(|&(x, i), &(y, j)| {
        let tie = |index: usize| {
            (
                points[index].place.a.to_bits(),
                points[index].place.by_hash(),
            )
        };
        x.total_cmp(&y).then_with(|| tie(i).cmp(&tie(j)))
    });
    levels.truncate(n);
    let take = |(level, index): (f64, usize)| {
        let Point { place, owner } = &mut points[index];
        let (place, owner) = (*place, std::mem::take(owner));
        (level, Point { place, owner })
    };
    Ok(levels.into_iter().map(take).collect())
}
