//! Circuits: an update sends a Y/Δ of its own down every wire that leaves its input.
//!
//! Every gate is monotone and a sum takes the least of its inputs, so an output's level is the
//! least over all wires of what the gates above that wire make of it. No gate needs any state.

use super::circuit::{Circuit, Gate, Shape};
use super::keys::exceeds;
use super::least_seen::LeastSeenCache;
use super::point::Point;
use super::rank::{level_work, lookup_work};
use super::rng::Update;
use super::sink::Sink;
use super::wire_limits::WireLimits;
use crate::error::Result;
use crate::hash::{derive, exponential, uniform, uniform_floor};
use crate::tuning;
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

/// The least of the random words of the gates above `wire`.
#[inline(always)]
fn least_word(shape: &Shape, wire: u32, source: u64) -> u64 {
    let applied = shape
        .above(wire)
        .filter(|(_, gate)| matches!(gate, Gate::Apply(_)));
    applied.fold(u64::MAX, |least, (index, _)| {
        least.min(derive(source, index.into()))
    })
}

/// One circuit, or that many independent `copies` of it, and what a thread remembers of them.
pub struct Wires<'a> {
    pub circuit: &'a Circuit,
    pub copies: Option<usize>,
    pub limits: &'a mut WireLimits,
    pub cache: &'a mut LeastSeenCache,
}

impl Wires<'_> {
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
        let (circuit, level) = (self.circuit, sink.thresholds().level);
        let has_limits = may_reject() && self.limits.prepare(circuit, level);
        for &(output, slot) in uses {
            let (id, shape) = circuit.output(output);
            for &wire in shape.wires(slot) {
                sink.tick(8 * self.copies.unwrap_or(1))?;
                for copy in 0..self.copies.unwrap_or(1) {
                    let source = self.copies.map_or(id, |_| derive(id, copy as u64));
                    let hash = derive(source, wire.into());
                    let word = derive(update.word, hash);
                    let limit = match has_limits {
                        true => self.limits.get(
                            circuit.shape_number(output),
                            shape,
                            wire,
                            least_word(shape, wire, source),
                        ),
                        false => f64::INFINITY,
                    };
                    if uniform_floor(word) <= update.weight * limit {
                        let on_wire = Update {
                            hash,
                            word,
                            ..update
                        };
                        self.send(on_wire, (output, wire, copy), source, sink)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Sends a signal down one wire of one copy. The update's hash and word are the wire's own.
    #[inline(never)]
    fn send(
        &mut self,
        update: Update,
        (output, wire, copy): (u32, u32, usize),
        source: u64,
        sink: &mut impl Sink,
    ) -> Result<()> {
        let (id, shape) = self.circuit.output(output);
        let (id, threshold) = match self.copies {
            Some(_) => (copy as u64, sink.thresholds().at_step(copy)),
            None => (id, sink.thresholds().level),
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
                || self
                    .cache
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
        self.cache.note(update.hash, signal);
        sink.offer(point(id, level), output.into())
    }
}

#[inline]
fn may_reject() -> bool {
    tuning::filter() && tuning::tables()
}
