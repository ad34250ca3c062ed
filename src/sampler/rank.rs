//! Finds and orders the points of least level, computing as few exact levels as it can.
//!
//! The table's coarse bounds rule out most losers. The rest get tight bounds and are sorted by
//! them. An exact level is needed only where two tight bounds overlap.

use std::ops::Range;

use smallvec::SmallVec;

use super::point::{Entry, Point};
use crate::base::error::Result;
use crate::base::interrupt::{CLOCK_WORK, InterruptCheck, LEVEL_WORK, POINT_WORK};
use crate::base::select::kth_least;
use crate::base::{memory, parallel, select, sort, tuning};
use crate::weight::WeightFunction;

/// A list with an item for each point. That of a small group stays off the heap.
pub type PerPoint<T> = SmallVec<[T; select::SHORT]>;

/// This many points fill the vector loops of exact levels, and are too few to repay interpolants.
const QUICK: Range<usize> = 32..1 << 15;

/// Vector loops take this many points at a time.
const PIECE: usize = 256;
/// This many exact levels, or lower bounds, from vector loops repay a thread.
const QUICK_PER_THREAD: usize = 1 << 12;
const LOWER_PER_THREAD: usize = 1 << 15;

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
    if g.is_combined() {
        CLOCK_WORK
    } else {
        POINT_WORK
    }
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

fn retain(ranked: &mut PerPoint<Ranked>, stays: impl Fn(&Ranked) -> bool) {
    let len = select::compact(ranked, stays);
    ranked.truncate(len);
}

/// The search for the `n` of some `entries`, which are in order, that have the least levels.
pub struct Ranking<'a, P> {
    pub entries: &'a [Entry<P>],
    pub g: &'a WeightFunction,
    pub n: usize,
    pub threads: usize,
}

impl<P: Sync> Ranking<'_, P> {
    /// Leaves in `ranked` those `n`, or all if there are fewer, in order of level. Ties go to the
    /// lesser a and then the lesser b, so a dominated point never wins one.
    pub fn least(
        &self,
        ranked: &mut PerPoint<Ranked>,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        memory::check(self.entries.len() * 2 * size_of::<Ranked>())?;
        self.start(ranked);
        let (g, n) = (self.g, self.n);
        if tuning::tables() && g.is_combined() && ranked.len() > n {
            self.narrow_by_cells(ranked, f64::INFINITY, interrupt)?;
            let own_bounds = |Point { a, b, .. }| g.own_bounds(a, b);
            self.narrow(ranked, f64::INFINITY, own_bounds, interrupt)?;
        } else if tuning::tables() && ranked.len() > n + n / 4 + 1 {
            self.lower(ranked, interrupt)?;
        }
        self.keep_contenders(ranked, interrupt)?;
        sort::sort_by_key(ranked, self.threads, |entry| {
            u128::from(entry.low.to_bits()) << 64
        })?;
        self.order_overlaps(ranked, interrupt)?;
        ranked.truncate(n);
        Ok(())
    }

    /// Returns a level that the `n` least do not exceed, and leaves in `ranked` the entries that the
    /// table cannot put above it, in order. No level above `known` matters.
    pub fn by_table(
        &self,
        ranked: &mut PerPoint<Ranked>,
        known: f64,
        interrupt: &mut InterruptCheck,
    ) -> Result<f64> {
        self.start(ranked);
        self.narrow_by_cells(ranked, known, interrupt)
    }

    /// Makes `ranked` all the entries, with no bounds yet.
    fn start(&self, ranked: &mut PerPoint<Ranked>) {
        let (low, high) = (0.0, f64::INFINITY);
        ranked.clear();
        ranked.extend((0..self.entries.len()).map(|index| Ranked { index, low, high }));
    }

    /// Replaces each entry's bounds by what `bounds` makes of them and its point.
    fn bound(
        &self,
        ranked: &mut [Ranked],
        work: usize,
        interrupt: &mut InterruptCheck,
        bounds: impl Fn(Ranked, Point) -> Result<(f64, f64)> + Sync,
    ) -> Result<()> {
        parallel::for_each(self.threads, ranked, interrupt, |entry, interrupt| {
            interrupt.tick(work)?;
            (entry.low, entry.high) = bounds(*entry, self.entries[entry.index].point)?;
            Ok(())
        })
    }

    /// Hands `bounds` pieces of `ranked` with their points (a, b), for vector loops. It must be quick. A
    /// thread is started only for `per_thread` entries.
    fn bound_in_bulk(
        &self,
        ranked: &mut [Ranked],
        per_thread: usize,
        interrupt: &mut InterruptCheck,
        bounds: impl Fn(&mut [Ranked], &[(f64, f64)]) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = self.threads.min(ranked.len() / per_thread).max(1);
        let bound = |piece: &mut [Ranked], interrupt: &mut InterruptCheck| {
            interrupt.tick(lookup_work(self.g) * piece.len())?;
            let points = piece.iter().map(|entry| self.entries[entry.index].point);
            let points: Vec<_> = points.map(|point| (point.a, point.b)).collect();
            bounds(piece, &points)
        };
        parallel::map(threads, ranked.chunks_mut(PIECE), interrupt, bound).map(drop)
    }

    /// Drops the entries that `bounds` puts above the `n`-th least upper bound or above `known`, and
    /// returns the lesser of those. Entries that are sure to win need no better bounds.
    fn narrow(
        &self,
        ranked: &mut PerPoint<Ranked>,
        known: f64,
        bounds: impl Fn(Point) -> (f64, f64) + Sync,
        interrupt: &mut InterruptCheck,
    ) -> Result<f64> {
        let sure = match self.g.is_combined() {
            true => kth_least(ranked.iter().map(|entry| entry.low), self.n),
            false => 0.0,
        };
        self.bound(ranked, lookup_work(self.g), interrupt, |entry, point| {
            Ok(if entry.high < sure {
                (entry.low, entry.high)
            } else {
                bounds(point)
            })
        })?;
        let level = known.min(kth_least(ranked.iter().map(|entry| entry.high), self.n));
        retain(ranked, |entry| entry.low <= level);
        Ok(level)
    }

    fn narrow_by_cells(
        &self,
        ranked: &mut PerPoint<Ranked>,
        known: f64,
        interrupt: &mut InterruptCheck,
    ) -> Result<f64> {
        self.g.cell_sizes().try_fold(known, |level, size| {
            let bounds = |Point { a, b, .. }| self.g.bounds(a, b, size);
            self.narrow(ranked, level, bounds, interrupt)
        })
    }

    /// Gives each entry the table's lower bound. G must not be combined.
    fn lower(&self, ranked: &mut [Ranked], interrupt: &mut InterruptCheck) -> Result<()> {
        let g = self.g;
        if ranked.len() < QUICK.start {
            let lower = |entry: Ranked, Point { a, b, .. }| Ok((g.lower(a, b), entry.high));
            return self.bound(ranked, lookup_work(g), interrupt, lower);
        }
        self.bound_in_bulk(ranked, LOWER_PER_THREAD, interrupt, |piece, points| {
            let lows = &mut [0.0; PIECE][..points.len()];
            g.lower_each(points, lows);
            piece
                .iter_mut()
                .zip(lows)
                .for_each(|(entry, low)| entry.low = *low);
            Ok(())
        })
    }

    fn tighten(&self, ranked: &mut [Ranked], interrupt: &mut InterruptCheck) -> Result<()> {
        let (g, tables) = (self.g, tuning::tables());
        let alone = |Point { a, b, .. }| match tables {
            true => g.tight_bounds(a, b),
            false => g.level(a, b).map(|level| (level, level)),
        };
        if !(tables && g.has_quick_levels() && QUICK.contains(&ranked.len())) {
            return self.bound(ranked, level_work(g), interrupt, |_, point| alone(point));
        }
        self.bound_in_bulk(ranked, QUICK_PER_THREAD, interrupt, |piece, points| {
            for (entry, quick) in piece.iter_mut().zip(g.quick_levels(points)) {
                (entry.low, entry.high) = match quick {
                    Some(level) => (level, level),
                    None => alone(self.entries[entry.index].point)?,
                };
            }
            Ok(())
        })
    }

    /// Leaves the entries that may be among the `n` least, with tight bounds.
    ///
    /// The `n` least lower bounds go first. The worst of their levels then rules out most of the rest.
    fn keep_contenders(
        &self,
        ranked: &mut PerPoint<Ranked>,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        if ranked.len() <= self.n || ranked.iter().all(|entry| entry.low == 0.0) {
            return self.tighten(ranked, interrupt);
        }
        let likely = kth_least(ranked.iter().map(|entry| entry.low), self.n);
        let len = select::partition(ranked, |entry| entry.low <= likely);
        let (first, rest) = ranked.split_at_mut(len);
        self.tighten(first, interrupt)?;
        let worst = first.iter().map(|entry| entry.high).fold(0.0, f64::max);
        let more = select::compact(rest, |entry| entry.low <= worst);
        ranked.truncate(len + more);
        ranked.shrink_to_fit();
        self.tighten(&mut ranked[len..], interrupt)
    }

    /// Orders by exact levels each run of overlapping bounds that starts among the first `n`.
    fn order_overlaps(&self, ranked: &mut [Ranked], interrupt: &mut InterruptCheck) -> Result<()> {
        let mut runs = Vec::new();
        let (mut rest, mut passed) = (ranked, 0);
        while passed < self.n && !rest.is_empty() {
            let (mut len, mut high) = (1, rest[0].high);
            while let Some(next) = rest.get(len).filter(|next| next.low <= high) {
                (len, high) = (len + 1, high.max(next.high));
            }
            let run;
            (run, rest) = rest.split_at_mut(len);
            if len > 1 {
                runs.push(run);
            }
            passed += len;
        }
        let threads = self
            .threads
            .min(threads_for_levels(self.g, 16 * runs.len()));
        parallel::for_each(threads, &mut runs, interrupt, |run, interrupt| {
            for entry in run.iter_mut().filter(|entry| entry.low < entry.high) {
                interrupt.tick(level_work(self.g))?;
                let Point { a, b, .. } = self.entries[entry.index].point;
                entry.low = self.g.level(a, b)?;
                entry.high = entry.low;
            }
            run.sort_unstable_by_key(|entry| {
                let point = self.entries[entry.index].point;
                (entry.low.to_bits(), point.a.to_bits(), point.order())
            });
            Ok(())
        })
    }
}
