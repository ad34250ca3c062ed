//! The law of a sum of atoms, by listing the combinations of Poisson counts that matter.

use std::ops::Range;

use super::query::{Approx, Side, TailQuery};
use super::scratch::Scratch;
use crate::weight::special::{gamma, poisson};

/// Jumps of one size, which come at a given rate.
#[derive(Debug, Clone, Copy)]
pub struct Atom {
    pub size: f64,
    pub rate: f64,
}

/// The share of a query's absolute error that a listing may leave out.
pub const LOSS: f64 = 0.1;

/// The work of one incomplete gamma function, in elementary functions.
pub const GAMMA_WORK: f64 = 4.0;

/// The values of a discrete variable in ascending order, each with its probability.
pub struct Listing {
    points: Vec<(f64, f64)>,
    /// For each index, and for the end, the probability before it and the probability from it on.
    tails: Vec<(f64, f64)>,
    /// The mean number of points per unit of length.
    density: f64,
}

impl Listing {
    /// `reached` is the probability of the values that are left out because they are at least a.
    pub fn new(points: Vec<(f64, f64)>, reached: f64) -> Self {
        let count = points.len();
        let mut tails = vec![(0.0, reached); count + 1];
        for (rising, falling) in (0..count).zip((0..count).rev()) {
            tails[rising + 1].0 = tails[rising].0 + points[rising].1;
            tails[falling].1 = tails[falling + 1].1 + points[falling].1;
        }
        let width = points.last().map_or(0.0, |last| last.0 - points[0].0);
        Self {
            density: (count as f64 - 1.0) / width,
            points,
            tails,
        }
    }

    /// The variable that is always 0.
    fn zero() -> Self {
        Self::new(vec![(0.0, 1.0)], 0.0)
    }

    /// How many values stay under `limit` when added to `start`.
    #[inline]
    fn rank(&self, start: f64, limit: f64) -> usize {
        let under = |point: &(f64, f64)| start + point.0 < limit;
        let first = self.points.first().map_or(0.0, |point| point.0);
        // The guess is right where the values are evenly spaced, as those of one atom are.
        let guess = ((limit - start - first) * self.density + 1.0) as usize;
        let (before, after) = self.points.split_at(guess.min(self.points.len()));
        if before.last().is_none_or(under) && !after.first().is_some_and(under) {
            before.len()
        } else {
            self.points.partition_point(under)
        }
    }

    /// The probability of a range of points, from the lesser tail so that few digits cancel.
    fn mass(&self, range: &Range<usize>) -> f64 {
        match (self.tails[range.start], self.tails[range.end]) {
            _ if range.len() == 1 => self.points[range.start].1,
            (start, end) if end.0 < start.1 => end.0 - start.0,
            (start, end) => start.1 - end.1,
        }
    }
}

/// The values under a of a sum of two listings. They can be millions, so they are not stored.
pub struct Sums {
    /// Each value of the first listing, its probability, and the points of the second that matter.
    rows: Vec<(f64, f64, Range<usize>)>,
    second: Listing,
    /// The probability that the sum is at least a.
    pub reached: f64,
}

/// Consecutive values of a discrete variable.
pub struct Run {
    pub first: f64,
    pub last: f64,
    pub count: usize,
    pub mass: f64,
}

impl Sums {
    /// Leaves out less than twice `loss` of the mass.
    pub fn new(first: &Listing, second: Listing, query: &TailQuery, loss: f64) -> Self {
        let (loss, tails) = (loss / first.points.len() as f64, &second.tails);
        let mut reached = first.tails[first.points.len()].1;
        let mut rows = Vec::with_capacity(first.points.len());
        for &(start, chance) in &first.points {
            let under = second.rank(start, query.threshold());
            reached += chance * tails[under].1;
            let from = tails[1..].partition_point(|tail| chance * tail.0 < loss);
            let to = tails[..under].partition_point(|tail| chance * tail.1 >= loss);
            rows.extend((from < to).then_some((start, chance, from..to)));
        }
        Self {
            rows,
            second,
            reached,
        }
    }

    /// The values of one listing.
    pub fn of(listing: Listing, query: &TailQuery) -> Self {
        Self::new(&Listing::zero(), listing, query, 0.0)
    }

    /// The part of each row with sums in a range.
    fn rows_in(&self, sums: Range<f64>) -> impl Iterator<Item = (f64, f64, Range<usize>)> {
        self.rows.iter().filter_map(move |(start, chance, row)| {
            let from = self.second.rank(*start, sums.start).max(row.start);
            let to = self.second.rank(*start, sums.end).min(row.end);
            (from < to).then_some((*start, *chance, from..to))
        })
    }

    /// Each sum in a range with its probability, in no order and perhaps repeatedly.
    pub fn points(&self, sums: Range<f64>) -> impl Iterator<Item = (f64, f64)> {
        self.rows_in(sums).flat_map(|(start, chance, row)| {
            let points = self.second.points[row].iter();
            points.map(move |point| (start + point.0, chance * point.1))
        })
    }

    pub fn count(&self) -> usize {
        self.rows.iter().map(|row| row.2.len()).sum()
    }

    /// The sums in a range, if there are any.
    pub fn run(&self, sums: Range<f64>, scratch: &mut Scratch) -> Option<Run> {
        scratch.spend(self.rows.len() as u64 / 3);
        let runs = self.rows_in(sums).map(|(start, chance, row)| Run {
            first: start + self.second.points[row.start].0,
            last: start + self.second.points[row.end - 1].0,
            count: row.len(),
            mass: chance * self.second.mass(&row),
        });
        runs.reduce(|one, other| Run {
            first: one.first.min(other.first),
            last: one.last.max(other.last),
            count: one.count + other.count,
            mass: one.mass + other.mass,
        })
    }

    /// The sums as one listing, unless there are more than `cap`.
    fn listed(&self, cap: usize, scratch: &mut Scratch) -> Option<Listing> {
        let sorting = if self.rows.len() > 1 { 2 } else { 0 };
        let count = self.count();
        (count <= cap && scratch.spend((count * sorting) as u64)).then_some(())?;
        let mut points: Vec<_> = self.points(0.0..f64::INFINITY).collect();
        points.sort_by(|p, q| p.0.total_cmp(&q.0));
        points.dedup_by(|later, kept| {
            let same = later.0 <= kept.0 * (1.0 + 2.0 * f64::EPSILON);
            kept.1 += if same { later.1 } else { 0.0 };
            same
        });
        Some(Listing::new(points, self.reached))
    }
}

/// The sums of atoms at the time of a query, unless a listing on the way is longer than `cap`. The
/// atoms are in ascending order of rate. With a `phase`, large counts are quadrature nodes.
pub fn sums(
    atoms: &[Atom],
    query: &TailQuery,
    cap: usize,
    phase: Option<f64>,
    scratch: &mut Scratch,
) -> Option<Sums> {
    let loss = LOSS * query.absolute / (3 * atoms.len().max(1)) as f64;
    let mut sums = Sums::of(Listing::zero(), query);
    for atom in atoms {
        let mean = atom.rate * query.t;
        let mut counts = match phase {
            _ if !mean.is_finite() => return None,
            Some(phase) if mean >= poisson::QUADRATURE_MEAN => {
                poisson::quadrature(mean, loss, phase)
            }
            _ if poisson::length(mean) > cap as f64 => return None,
            _ => poisson::masses(mean, loss),
        };
        counts.iter_mut().for_each(|count| count.0 *= atom.size);
        let so_far = sums.listed(cap, scratch)?;
        let work = counts.len() / 4 + so_far.points.len();
        scratch.spend(work as u64).then_some(())?;
        sums = Sums::new(&so_far, Listing::new(counts, 0.0), query, loss);
    }
    Some(sums)
}

/// Answers a query about atoms alone. Half of them are listed, and each of at most `max_sums` sums of
/// the others looks up the tail that it needs in that listing.
pub fn tail(
    atoms: &[Atom],
    query: &TailQuery,
    (cap, max_sums): (usize, usize),
    scratch: &mut Scratch,
) -> Option<Approx> {
    let above = query.side == Side::Above;
    let (rare, frequent) = atoms.split_at(if atoms.len() == 1 {
        0
    } else {
        atoms.len().div_ceil(2)
    });
    // Only the listing of one atom is evenly spaced, so that a look-up needs no search.
    let max_sums = if frequent.len() > 1 { cap } else { max_sums };
    let starts = sums(rare, query, cap, None, scratch).filter(|sums| sums.count() <= max_sums)?;
    let total = |sum: f64| {
        let value = sum + if above { starts.reached } else { 0.0 };
        let lost = if rare.is_empty() {
            0.0
        } else {
            2.0 * LOSS * query.absolute
        };
        Some(Approx::new(value, lost + 1e-11 * value))
    };
    // For few starts, the tail of one atom is quicker from the gamma function than from a listing.
    if let [atom] = frequent
        && let (mean, work) = (atom.rate * query.t, GAMMA_WORK * starts.count() as f64)
        && (rare.is_empty() || work < poisson::length(mean))
    {
        (mean.is_normal() && (query.a / atom.size).is_finite()).then_some(())?;
        scratch.spend(work as u64);
        let parts = starts.points(0.0..f64::INFINITY).map(|(start, chance)| {
            let needed = ((query.threshold() - start) / atom.size).ceil().max(1.0);
            let short = gamma::upper(needed, mean, libm::log(mean));
            chance * if above { short.complement() } else { short }.value()
        });
        return total(parts.sum());
    }
    let listing = sums(frequent, query, cap, None, scratch)?.listed(cap, scratch)?;
    scratch.spend(starts.count() as u64 / if frequent.len() > 1 { 3 } else { 8 });
    let parts = starts.points(0.0..f64::INFINITY).map(|(start, chance)| {
        let tails = listing.tails[listing.rank(start, query.threshold())];
        chance * if above { tails.1 } else { tails.0 }
    });
    total(parts.sum())
}
