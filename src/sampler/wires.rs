//! Circuits: an update sends a Y/Δ of its own down every wire that leaves its input.
//!
//! Every gate is monotone and a sum takes the least of its inputs, so an output's level is the
//! least over all wires of what the gates above that wire make of it. No gate needs any state.

use super::circuit::{Circuit, Gate, Shape};
use super::keys::{LEAST_Y, exceeds};
use super::least_seen::LeastSeenCache;
use super::point::Point;
use super::rank::{level_work, lookup_work};
use super::rng::Update;
use super::sink::Sink;
use super::wire_limits::WireLimits;
use crate::base::error::Result;
use crate::base::interrupt::POINT_WORK;
use crate::base::tuning;
use crate::key::hash::{derive, exponential, uniform, uniform_floor};
use crate::weight::WeightFunction;

/// A circuit's points need no b, as their a is their level.
pub fn point(id: u64, level: f64) -> Point {
    Point::new(id, level, 0.5)
}

/// What the gates above `wire` make of `signal`. Each has its own uniform, which `source` fixes.
#[inline(always)]
fn climb(
    shape: &Shape,
    wire: u32,
    source: u64,
    mut signal: f64,
    mut level: impl FnMut(&WeightFunction, f64, f64) -> Result<f64>,
) -> Result<f64> {
    for (index, gate) in shape.above(wire) {
        signal = match gate {
            Gate::Scale(factor) => signal / factor,
            Gate::Apply(g) => level(g, signal, uniform(derive(source, index.into())))?,
            Gate::Input(_) | Gate::Sum => signal,
        };
    }
    Ok(signal)
}

/// One circuit, or that many independent `copies` of it, and what a thread remembers of them.
pub struct Wires<'a> {
    pub circuit: &'a Circuit,
    pub copies: Option<usize>,
    pub limits: &'a mut WireLimits,
    pub cache: &'a mut LeastSeenCache,
}

impl Wires<'_> {
    /// Whether an update of `input` may bring some output to this `level` or below it.
    #[inline]
    pub fn may_matter(&mut self, input: u32, weight: f64, level: f64) -> bool {
        self.limits.prepare(self.circuit, level);
        self.copies.is_some()
            || !may_reject()
            || weight * self.limits.of_input(self.circuit, input) >= LEAST_Y
    }

    /// Runs an update through. `uses` are the (output, slot) pairs that read its key.
    #[inline]
    pub fn update(
        &mut self,
        uses: &[(u32, u32)],
        update: Update,
        sink: &mut impl Sink,
    ) -> Result<()> {
        if update.weight == 0.0 {
            return Ok(());
        }
        let Self {
            circuit,
            copies,
            limits,
            cache,
        } = self;
        limits.prepare(circuit, sink.thresholds().level);
        sink.tick(POINT_WORK * uses.len() * copies.unwrap_or(1))?;
        for &(output, slot) in uses {
            let (id, shape) = circuit.output(output);
            for copy in 0..copies.unwrap_or(1) {
                let (id, source) =
                    copies.map_or((id, id), |_| (copy as u64, derive(id, copy as u64)));
                let target = OutputCopy {
                    shape,
                    output,
                    source,
                    id,
                    is_copy: copies.is_some(),
                };
                let limited = limits.wires.get_mut(circuit.shape_number(output) as usize);
                let Some(limited) = limited.filter(|_| may_reject()) else {
                    for &wire in shape.wires(slot) {
                        target.send(wire, update, f64::INFINITY, sink, cache)?;
                    }
                    continue;
                };
                for wire in &mut limited[slot as usize] {
                    let limit = wire.get(shape, source, limits.level);
                    if update.weight * limit >= LEAST_Y {
                        target.send(wire.wire, update, limit, sink, cache)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// One output of one copy of a circuit.
struct OutputCopy<'a> {
    shape: &'a Shape,
    output: u32,
    /// What fixes the uniforms of its gates.
    source: u64,
    /// The id of its points: the output's own, or the number of the copy.
    id: u64,
    is_copy: bool,
}

impl OutputCopy<'_> {
    /// Sends an update down a wire, unless its signal exceeds `limit` or cannot matter.
    #[inline(never)]
    fn send(
        &self,
        wire: u32,
        update: Update,
        limit: f64,
        sink: &mut impl Sink,
        cache: &mut LeastSeenCache,
    ) -> Result<()> {
        let Self {
            shape,
            output,
            source,
            id,
            ..
        } = *self;
        let hash = derive(source, wire.into());
        let update = Update {
            hash,
            word: derive(update.word, hash),
            ..update
        };
        if exceeds(update, limit) {
            return Ok(());
        }
        let thresholds = sink.thresholds();
        let threshold = if self.is_copy {
            thresholds.at_step(id as usize)
        } else {
            thresholds.level
        };
        if may_reject() {
            // A lower b is safe, and keeps the look-up off an unpredictable branch.
            let lower = |g: &WeightFunction, a, b: f64| {
                sink.tick(lookup_work(g))?;
                Ok(g.lower(a, b.min(0.499)))
            };
            if climb(
                shape,
                wire,
                source,
                uniform_floor(update.word) / update.weight,
                lower,
            )? > threshold
                || cache
                    .get(update.hash)
                    .is_some_and(|least| exceeds(update, least))
            {
                return Ok(());
            }
        }
        let signal = exponential(update.word) / update.weight;
        let exact =
            |g: &WeightFunction, a, b| sink.tick(level_work(g)).and_then(|()| g.level(a, b));
        let level = climb(shape, wire, source, signal, exact)?;
        cache.note(update.hash, signal);
        sink.offer(point(id, level), output.into())
    }
}

#[inline]
fn may_reject() -> bool {
    tuning::filter() && tuning::tables()
}
