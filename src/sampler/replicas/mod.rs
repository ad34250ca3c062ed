//! With replacement, at a cost per update that grows only as log k.
//!
//! Each key v stands for N(v) replicas, where N(v) is Poisson with a mean m far above k. Every
//! replica has a uniform b of its own and takes every update of v with a Y of its own, so its
//! level is an independent Exp(G(x(v))). The sketch keeps the replicas of least level, just as it
//! keeps keys without replacement.
//!
//! In order of level, the replicas of v arrive at the rate (N(v) − c)·G(x(v)), where c of them
//! have arrived already. Keeping an arrival with probability ρ/(N(v) − c), for a constant ρ, leaves
//! a Poisson process of rate ρ·G(x(v)) for each key. The first k arrivals are then independent
//! draws, and ρ times the gaps between them are independent Exp(G(x)) levels.
//!
//! To visit only the replicas that matter, s = m·b is cut into cells: (0, 1), [1, 4), [4, 16) and so
//! on. The key's hash fixes a Poisson count for each. An update draws the *least* Y of each cell
//! from a generator of the cell's own, which the ordinary filter nearly always rejects; the others
//! follow in ascending order, and only while they can still enter.

mod cell;
mod poisson;
mod shuffle;

use cell::{Cell, MOST_IN_FIRST_CELL, Use, cell_start, first_cell_bound, slot, unpack_slot, word};
use poisson::Poisson;
use shuffle::Shuffle;

use super::least_seen::LeastSeenCache;
use super::point::Point;
use super::rng::Update;
use super::sink::Sink;
use super::thresholds::Thresholds;
use crate::base::error::Result;
use crate::key::hash::{IdMap, derive, exponential, uniform, uniform_floor};

/// A key has at least this many replicas for each draw, so that thinning keeps nearly all arrivals.
const REPLICAS_PER_DRAW: usize = 64;
/// A smaller k gets the replicas of this one, as N(v) must be close to its mean.
const LEAST_K: usize = 256;
/// The work of making one replica's point, for the interrupt check.
const REPLICA_WORK: usize = 64;

/// The sizes that go with one k. They are part of the stored form.
#[derive(Debug, Clone, Copy)]
pub struct Replicas {
    k: usize,
    /// The number of the last cell: m = 4^last.
    pub last: usize,
    /// 1/m, which turns s into b.
    scale: f64,
}

impl Replicas {
    pub fn new(k: usize) -> Self {
        let least_mean = REPLICAS_PER_DRAW * k.max(LEAST_K);
        let last = (least_mean.next_power_of_two().ilog2() as usize).div_ceil(2);
        let scale = 1.0 / (1u64 << (2 * last)) as f64;
        Self { k, last, scale }
    }

    /// How many replicas to keep, so that fewer than k survive thinning with a probability below
    /// 2⁻⁶⁴. A test checks that bound for every k.
    pub fn keep(&self) -> usize {
        self.k + self.k / 4 + 48
    }

    /// How many octaves of b lie above the first cell.
    pub fn octaves(&self) -> usize {
        2 * self.last
    }

    /// ρ. It is below N(v) − c unless N(v) is ten standard deviations under its mean.
    pub fn rate(&self) -> f64 {
        ((1 << (2 * self.last)) - (10 << self.last) - self.keep()) as f64
    }

    #[inline]
    fn point_in(&self, cell: &Cell, index: u32, a: f64) -> Point {
        let b = (cell.position(index) * self.scale).min(1f64.next_down());
        Point::new(cell.replica_id(index), a, b)
    }

    /// The point of the replica in `slot`, if the key has such a one.
    pub fn point(&self, hash: u64, slot: u64, a: f64) -> Option<Point> {
        let (number, index) = unpack_slot(slot)?;
        let cell = (number <= self.last).then(|| Cell::new(hash, number))?;
        (index < cell.count).then(|| self.point_in(&cell, index, a))
    }

    /// The filter's limit on Y/Δ in the first cell, for a key whose hash has this many leading zeros.
    /// The least of n exponentials is Y/n, so a cell's limit is a replica's times the most that it has.
    pub fn first_cell_limit(&self, thresholds: &Thresholds, zeros: usize) -> f64 {
        MOST_IN_FIRST_CELL as f64 * thresholds.limit(Thresholds::octave(zeros) * self.scale)
    }

    /// The same in a later cell, for any key.
    #[inline]
    pub fn later_cell_limit(&self, thresholds: &Thresholds, cell: usize) -> f64 {
        f64::from(Poisson::of_cell(cell).most()) * thresholds.limit(cell_start(cell) * self.scale)
    }

    /// Offers the points that an update makes in cell `number`, by ascending a, while they can
    /// enter. The update's word must come from that cell's generator.
    ///
    /// For a cell that comes up often, `cache` holds the least a of each replica, and under the
    /// cell's own id, its count times an a that all its replicas have reached. That value is the
    /// cell's own limit on Y/Δ. It is returned, or infinity if it is unknown.
    pub fn update_cell(
        &self,
        number: usize,
        update: Update,
        sink: &mut impl Sink,
        cache: &mut LeastSeenCache,
    ) -> Result<f64> {
        let is_beyond = |count: f64, s: f64| {
            let limit = sink.thresholds().limit(s * self.scale);
            uniform_floor(update.word) > update.weight * count * limit
        };
        // The first cell's count takes logarithms, which a bound on it usually spares.
        if update.weight == 0.0
            || number == 0 && is_beyond(first_cell_bound(update.hash), uniform_floor(update.hash))
        {
            return Ok(f64::INFINITY);
        }
        let cell = Cell::new(update.hash, number);
        if cell.count == 0 || is_beyond(cell.count.into(), cell.start()) {
            return Ok(f64::INFINITY);
        }
        let (size, start) = (f64::from(cell.count), cell.start() * self.scale);
        // Few of a larger cell's replicas can matter, so the thresholds alone serve it well.
        let is_small = cell.count as usize <= 4 * self.keep();
        let id = Cell::id(cell.hash, number);
        let known = if is_small { cache.get(id) } else { None };
        let reached = known.unwrap_or(f64::INFINITY) / size;
        let least_of = |cache: &LeastSeenCache, id| cache.get(id).unwrap_or(f64::INFINITY);

        // The gap to the next least of n exponentials is an exponential over n.
        let (mut y, mut gap, mut walked) = (0.0, update.word, 0);
        let mut shuffle = Shuffle::new(cell.count);
        while walked < cell.count {
            let limit = sink.thresholds().limit(start).min(reached);
            let left = f64::from(cell.count - walked);
            if y + uniform_floor(gap) / left > update.weight * limit {
                break;
            }
            sink.tick(REPLICA_WORK)?;
            y += exponential(gap) / left;
            let index = shuffle.next(derive(update.word, 2 * u64::from(walked)))?;
            let point = self.point_in(&cell, index, y / update.weight);
            if known.is_none() {
                sink.offer(point, slot(number, index))?;
            } else if point.a < least_of(cache, point.id) {
                sink.offer(point, slot(number, index))?;
                cache.note(point.id, point.a);
            }
            gap = derive(update.word, 2 * u64::from(walked) + 1);
            walked += 1;
        }

        if is_small && known.is_none() {
            // The replicas are remembered only from the cell's second visit on.
            cache.note(id, f64::INFINITY);
        } else if is_small && uniform_floor(derive(gap, 0)) * size < f64::from(walked) {
            // Looking over the whole cell costs about one full walk, and is done about that often.
            let mut seen = (0..cell.count).map(|index| cache.get(cell.replica_id(index)));
            if let Some(worst) = seen.try_fold(0.0, |worst, a| Some(a?.max(worst))) {
                cache.note(id, size * worst);
            }
        }
        Ok(known.unwrap_or(f64::INFINITY))
    }

    /// A test of whether a replica becomes a draw. It takes the key's hash and the replica's slot,
    /// and must be called on the replicas in order of level.
    pub fn thinning(&self) -> impl FnMut(u64, u64) -> bool {
        let mut waiting = IdMap::<u32>::default();
        move |hash, slot| {
            let counts = (0..=self.last).map(|cell| Cell::new(hash, cell).count);
            let left = waiting.entry(hash).or_insert_with(|| counts.sum());
            let is_drawn = uniform(word(hash, slot, Use::Coin)) * f64::from(*left) < self.rate();
            *left = left.saturating_sub(1);
            is_drawn
        }
    }
}

#[cfg(test)]
impl Replicas {
    /// Every point that an update makes, with no filter and a full shuffle: the tests' oracle.
    pub fn all_points(&self, hash: u64, rng: super::rng::UpdateRng, weight: f64) -> Vec<Point> {
        let mut points = Vec::new();
        for number in 0..=self.last {
            let (cell, word) = (
                Cell::new(hash, number),
                rng.split(number as u64).word(0, hash),
            );
            let mut order: Vec<u32> = (0..cell.count).collect();
            let mut y = 0.0;
            for i in 0..order.len() {
                let left = order.len() - i;
                let gap = if i == 0 {
                    word
                } else {
                    derive(word, 2 * i as u64 - 1)
                };
                y += exponential(gap) / left as f64;
                let pick = (u128::from(derive(word, 2 * i as u64)) * left as u128) >> 64;
                order.swap(i, i + pick as usize);
                points.push(self.point_in(&cell, order[i], y / weight));
            }
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampler::config::MAX_K;

    #[test]
    fn thinning_almost_never_leaves_fewer_than_k() {
        for k in (1..5000).chain([16_384, 65_536, 1 << 20, 1 << 22, MAX_K]) {
            let replicas = Replicas::new(k);
            let m = 1.0 / replicas.scale;
            // Chernoff's bound, for a key whose count is two standard deviations high.
            let p = replicas.rate() / (m + 2.0 * m.sqrt());
            let n = replicas.keep() as f64;
            let q = k as f64 / n;
            let exponent = n * (q * (q / p).ln() + (1.0 - q) * ((1.0 - q) / (1.0 - p)).ln());
            assert!(q < p && exponent > 64.0 * 2f64.ln(), "k = {k}: {exponent}");
            assert!(replicas.last <= 15);
        }
    }
}
