//! Finds and orders the points of least level, computing as few exact levels as it can.
//!
//! The table's coarse bounds rule out most losers. The rest get tight bounds and are sorted by
//! them. An exact level is needed only where two tight bounds overlap.

use super::point::Point;
use crate::error::Result;
use crate::interrupt::{CLOCK_WORK, InterruptCheck, LEVEL_WORK};
use crate::weight::WeightFunction;
use crate::{memory, parallel, sort, tuning};

/// A point, by its index in the list that was ranked, and bounds on its level.
#[derive(Debug, Clone, Copy)]
pub struct Ranked {
    pub index: usize,
    pub low: f64,
    pub high: f64,
}

/// The work of a look-up in `g`'s table. Filling a node of a combined G can take milliseconds, so
/// the clock is read at each of its look-ups.
#[inline]
pub fn lookup_work(g: &WeightFunction) -> usize {
    if g.is_combined() { CLOCK_WORK } else { 16 }
}

/// The work of an exact level of `g`.
#[inline]
pub fn level_work(g: &WeightFunction) -> usize {
    lookup_work(g).max(LEVEL_WORK)
}

/// How many threads the levels of `len` points are worth. A thread takes about 50 µs to start.
pub fn threads_for_levels(g: &WeightFunction, len: usize) -> usize {
    parallel::threads_for(len, if g.is_combined() { 16 } else { 2048 })
}

/// The `k`-th least of some numbers that are not negative, or infinity if there are fewer.
pub fn kth_least(values: &mut [f64], k: usize) -> f64 {
    if values.len() < k {
        return f64::INFINITY;
    }
    *values.select_nth_unstable_by_key(k - 1, |x| x.to_bits()).1
}

/// The `n` items whose points have the least levels under `g`, or all if there are fewer, in order.
/// Ties go to the lesser a and then the lesser b, so a dominated point never wins one.
pub fn least<T: Sync>(
    items: &[T],
    point_of: impl Fn(&T) -> Point + Sync,
    g: &WeightFunction,
    n: usize,
    threads: usize,
    interrupt: &mut InterruptCheck,
) -> Result<Vec<Ranked>> {
    memory::check(items.len() * 2 * size_of::<Ranked>())?;
    let ranking = Ranking {
        point: |index: usize| point_of(&items[index]),
        g,
        threads,
    };
    let unbounded = |index| Ranked {
        index,
        low: 0.0,
        high: f64::INFINITY,
    };
    let mut ranked: Vec<Ranked> = (0..items.len()).map(unbounded).collect();
    if tuning::tables() && items.len() > n {
        ranking.keep_contenders(&mut ranked, n, interrupt)?;
    } else {
        ranking.tighten(&mut ranked, interrupt)?;
    }
    sort::sort_by_key(&mut ranked, threads, |entry| {
        u128::from(entry.low.to_bits()) << 64
    })?;
    ranking.settle_overlaps(&mut ranked, n, interrupt)?;
    ranked.truncate(n);
    Ok(ranked)
}

struct Ranking<'a, F> {
    point: F,
    g: &'a WeightFunction,
    threads: usize,
}

impl<F: Fn(usize) -> Point + Sync> Ranking<'_, F> {
    /// Replaces each entry's bounds by what `bounds` makes of them and its point.
    fn bound(
        &self,
        entries: &mut [Ranked],
        work: usize,
        interrupt: &mut InterruptCheck,
        bounds: impl Fn(Ranked, Point) -> Result<(f64, f64)> + Sync,
    ) -> Result<()> {
        parallel::for_each(self.threads, entries, interrupt, |entry, interrupt| {
            interrupt.tick(work)?;
            (entry.low, entry.high) = bounds(*entry, (self.point)(entry.index))?;
            Ok(())
        })
    }

    fn tighten(&self, entries: &mut [Ranked], interrupt: &mut InterruptCheck) -> Result<()> {
        let (g, tables) = (self.g, tuning::tables());
        self.bound(
            entries,
            level_work(g),
            interrupt,
            |_, Point { a, b, .. }| {
                if tables {
                    return g.tight_bounds(a, b);
                }
                g.level(a, b).map(|level| (level, level))
            },
        )
    }

    /// Leaves the entries that may be among the `n` least, with tight bounds.
    ///
    /// The `n` likeliest winners go first. The worst of their levels then rules out most of the rest.
    fn keep_contenders(
        &self,
        entries: &mut Vec<Ranked>,
        n: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (g, work) = (self.g, lookup_work(self.g));
        // Until an entry is tightened, its `high` holds a guess at its level.
        let kth_guess = |entries: &[Ranked], k| {
            kth_least(
                &mut entries.iter().map(|entry| entry.high).collect::<Vec<_>>(),
                k,
            )
        };
        self.bound(entries, work, interrupt, |_, Point { a, b, .. }| {
            let low = g.lower(a, b);
            Ok((low, low))
        })?;
        if g.is_combined() {
            // These levels are slow enough to repay a better guess. A cell of the table spans about
            // a quarter of a level, so a winner is seldom further back than this.
            let near = kth_guess(entries, n + n / 4 + 1);
            self.bound(
                entries,
                work,
                interrupt,
                |Ranked { low, .. }, Point { a, b, .. }| {
                    Ok((
                        low,
                        if low <= near {
                            g.estimate(a, b)
                        } else {
                            f64::INFINITY
                        },
                    ))
                },
            )?;
        }
        let likely = kth_guess(entries, n);
        let mut rest: Vec<Ranked> = entries
            .extract_if(.., |entry| entry.high > likely)
            .collect();
        self.tighten(entries, interrupt)?;
        let worst = entries.iter().map(|entry| entry.high).fold(0.0, f64::max);
        rest.retain(|entry| entry.low <= worst);
        self.tighten(&mut rest, interrupt)?;
        entries.append(&mut rest);
        Ok(())
    }

    /// Orders by exact levels each run of overlapping bounds that starts among the first `n`.
    fn settle_overlaps(
        &self,
        entries: &mut [Ranked],
        n: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let mut runs = Vec::new();
        let (mut rest, mut passed) = (entries, 0);
        while passed < n && !rest.is_empty() {
            let (mut len, mut reach) = (1, rest[0].high);
            while let Some(next) = rest.get(len).filter(|next| next.low <= reach) {
                (len, reach) = (len + 1, reach.max(next.high));
            }
            let run;
            (run, rest) = rest.split_at_mut(len);
            runs.extend((len > 1).then_some(run));
            passed += len;
        }
        let threads = self
            .threads
            .min(threads_for_levels(self.g, 16 * runs.len()));
        parallel::for_each(threads, &mut runs, interrupt, |run, interrupt| {
            for entry in run.iter_mut().filter(|entry| entry.low < entry.high) {
                interrupt.tick(level_work(self.g))?;
                let Point { a, b, .. } = (self.point)(entry.index);
                entry.low = self.g.level(a, b)?;
                entry.high = entry.low;
            }
            run.sort_unstable_by_key(|entry| {
                let point = (self.point)(entry.index);
                (entry.low.to_bits(), point.a.to_bits(), point.order())
            });
            Ok(())
        })
    }
}
