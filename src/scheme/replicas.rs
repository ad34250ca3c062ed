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
//! from a lane of fresh randomness, which the ordinary filter nearly always rejects; the others
//! follow in ascending order, and only while they can still enter.

use super::Sink;
use super::cell::{Cell, MOST_IN_FIRST_CELL, Use, cell_start, first_cell_bound, slot, word};
use super::poisson::Poisson;
use super::shuffle::Shuffle;
use crate::column::BLOCK;
use crate::error::Result;
use crate::hash::{Hasher, IdMap, derive, exponential, uniform, uniform_floor};
use crate::ingest::Block;
use crate::ingest::filter::{Limits, Passed, UpdateRng, sieve};
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::refuse;
use crate::summary::{Owner, Place, Point, Stairs};

/// Above about this many updates of a block, a second vector pass is quicker than looking at each.
const MANY: u32 = BLOCK as u32 / 24;

/// The sizes that go with one k.
#[derive(Debug, Clone, Copy)]
pub struct Replicas {
    k: usize,
    /// The number of the last cell: m = 4^last.
    last: usize,
    /// 1/m, which turns s into b.
    scale: f64,
}

impl Replicas {
    pub fn new(k: usize) -> Self {
        let last = ((64 * k.max(256)).next_power_of_two().ilog2() as usize).div_ceil(2);
        let scale = 1.0 / (1u64 << (2 * last)) as f64;
        Self { k, last, scale }
    }

    /// How many replicas to keep, so that fewer than k survive thinning with a probability below
    /// 2⁻⁶⁴.
    pub fn keep(&self) -> usize {
        self.k + self.k / 4 + 48
    }

    /// The octaves of the staircase that the filter reads.
    pub fn octaves(&self) -> usize {
        2 * self.last + Limits::OCTAVES
    }

    /// ρ. It is below N(v) − c unless N(v) is ten standard deviations under its mean.
    fn rate(&self) -> f64 {
        ((1 << (2 * self.last)) - (10 << self.last) - self.keep()) as f64
    }

    #[inline]
    fn place_in(&self, cell: &Cell, index: u32, a: f64) -> Place {
        let b = (cell.position(index) * self.scale).min(1f64.next_down());
        Place::new(cell.replica_id(index), a, b)
    }

    /// The place of a stored replica, if the key has such a one.
    pub fn place(&self, hash: u64, slot: u64, a: f64) -> Option<Place> {
        let (number, index) = ((slot & 15) as usize, u32::try_from(slot >> 4).ok()?);
        let cell = (number <= self.last).then(|| Cell::new(hash, number))?;
        (index < cell.count).then(|| self.place_in(&cell, index, a))
    }

    pub fn absorb(
        &self,
        sink: &mut Sink,
        block: &Block,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        for number in 0..=self.last {
            let fresh = block.fresh.lane(number as u64);
            let mut passed = self.filter(block, fresh, number, sink.summary.stairs());
            let id_of = |hash| Cell::id(hash, number);
            sink.memo.narrow(&mut passed, block, fresh, MANY, id_of);
            passed.try_for_each(|index| {
                let hash = block.hashes[index];
                let update = Update {
                    word: fresh.word(index, hash),
                    weight: block.weights[index],
                    key: &|| block.key(index),
                };
                self.walk(sink, &Cell::new(hash, number), update, interrupt)
            })?;
        }
        Ok(())
    }

    /// The updates whose least Y in cell `number` may matter. The least of n values is Exp(1)/n, so
    /// the limits grow with the cell's count: first by the most that it can be, and if that lets
    /// many through, by a closer bound for each key.
    fn filter(&self, block: &Block, fresh: UpdateRng, number: usize, stairs: &Stairs) -> Passed {
        let limits = |count: f64| match number {
            0 => Limits::by_zeros(|zeros| count * stairs.limit(Stairs::octave(zeros) * self.scale)),
            _ => Limits::flat(count * stairs.limit(cell_start(number) * self.scale)),
        };
        let counts = (number > 0).then(|| Poisson::of_cell(number));
        let most = counts.map_or(MOST_IN_FIRST_CELL as f64, |counts| counts.most().into());
        let mut passed = sieve(block.hashes, block.weights, fresh, &limits(most));
        if passed.count() > MANY / 2 {
            let hashes = block.hashes.iter();
            match counts.map(Poisson::bound) {
                Some(bound) => {
                    let counts = hashes.map(move |&hash| bound(Cell::id(hash, number)));
                    passed.narrow(block, fresh, &limits(1.0), counts);
                }
                None => {
                    let counts = hashes.map(|&hash| first_cell_bound(hash));
                    passed.narrow(block, fresh, &limits(1.0), counts);
                }
            }
        }
        passed
    }

    /// Offers the points that one update makes in one cell, in ascending a, while they can enter.
    fn walk(
        &self,
        sink: &mut Sink,
        cell: &Cell,
        update: Update,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let (id, size) = (Cell::id(cell.hash, cell.number), f64::from(cell.count));
        if cell.count == 0 || update.weight == 0.0 {
            return Ok(());
        }
        let start = cell.start() * self.scale;
        if uniform_floor(update.word) > update.weight * size * sink.summary.stairs().limit(start) {
            return Ok(());
        }
        // The memo holds, for the cell, its size times an a that all its replicas have reached.
        // They are worth remembering only if they can all matter, and the cell comes up again.
        let small = cell.count as usize <= 4 * self.keep();
        let known = if small { sink.memo.recall(id) } else { None };
        let (remember, reached) = (known.is_some(), known.unwrap_or(f64::INFINITY) / size);
        let (mut y, mut gap, mut walked) = (0.0, update.word, 0);
        let mut shuffle = Shuffle::new(cell.count);
        while walked < cell.count {
            let limit = sink.summary.stairs().limit(start).min(reached);
            let (limit, left) = (update.weight * limit, cell.count - walked);
            if y + uniform_floor(gap) / f64::from(left) > limit {
                break;
            }
            interrupt.tick(64)?;
            y += exponential(gap) / f64::from(left);

            let index = shuffle.next(derive(update.word, 2 * u64::from(walked)));

            let place = self.place_in(cell, index, y / update.weight);
            if !remember || place.a < sink.memo.get(place.id) {
                let slot = slot(cell.number, index);
                sink.summary.offer(place, || {
                    Ok(Owner {
                        key: (update.key)()?,
                        slot,
                    })
                })?;
                if remember {
                    sink.memo.note(place.id, place.a);
                }
            }
            gap = derive(update.word, 2 * u64::from(walked) + 1);
            walked += 1;
        }
        if small && !remember {
            sink.memo.note(id, f64::INFINITY);
        } else if remember && uniform_floor(derive(gap, 0)) * size < f64::from(walked) {
            // Looking over the whole cell costs about one full walk, and is done about that often.
            let mut seen = (0..cell.count).map(|index| sink.memo.get(cell.replica_id(index)));
            if let Some(worst) = seen.try_fold(0.0, |worst, a| a.is_finite().then(|| a.max(worst)))
            {
                sink.memo.note(id, size * worst);
            }
        }
        Ok(())
    }

    /// Thins replicas that are in order of level to `k` independent draws, with their levels.
    pub fn draws(
        &self,
        replicas: Vec<(f64, Point)>,
        hasher: &Hasher,
        k: usize,
    ) -> Result<Vec<(f64, Key)>> {
        let mut waiting = IdMap::<u32>::default();
        let (mut draws, mut previous) = (Vec::new(), 0.0);
        for (level, Point { owner, .. }) in replicas {
            let hash = owner.key.hash(hasher);
            let all = || {
                (0..=self.last)
                    .map(|cell| Cell::new(hash, cell).count)
                    .sum()
            };
            let left = waiting.entry(hash).or_insert_with(all);
            if uniform(word(hash, owner.slot, Use::Coin)) * f64::from(*left) < self.rate() {
                draws.push((self.rate() * (level - previous), owner.key));
                previous = level;
                if draws.len() == k {
                    return Ok(draws);
                }
            }
            *left = left.saturating_sub(1);
        }
        if !waiting.is_empty() {
            refuse!("the sketch holds too few points for {k} draws");
        }
        Ok(draws)
    }
}

#[derive(Clone, Copy)]
struct Update<'a> {
    /// The fresh randomness of the cell's lane.
    word: u64,
    weight: f64,
    key: &'a dyn Fn() -> Result<Key>,
}

#[cfg(test)]
impl Replicas {
    /// Every point that an update makes, with no filter and a full shuffle: the tests' oracle.
    pub fn all_places(&self, hash: u64, fresh: UpdateRng, weight: f64) -> Vec<Place> {
        let mut points = Vec::new();
        for number in 0..=self.last {
            let (cell, word) = (
                Cell::new(hash, number),
                fresh.lane(number as u64).word(0, hash),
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
                points.push(self.place_in(&cell, order[i], y / weight));
            }
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::MAX_K;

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
            assert!(replicas.last <= 15 && replicas.octaves() < Stairs::OCTAVES);
        }
    }
}
