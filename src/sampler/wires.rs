//! Circuits: an update sends a Y/Δ of its own down every wire that leaves its input.
//!
//! Every gate is monotone and a sum takes the least of its inputs, so an output's level is the
//! least over all wires of what the gates above that wire make of it. No gate needs any state.

use super::circuit::{Circuit, Gate, Shape};
use super::least_seen::LeastSeenCache;
use super::point::Point;
use super::rng::Update;
use super::sink::Sink;
use crate::error::Result;
use crate::hash::{derive, exponential, uniform, uniform_floor};
use crate::interrupt::{CLOCK_WORK, LEVEL_WORK};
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

/// Runs an update through one circuit, or through that many independent `copies` of it. `uses` are
/// the (output, slot) pairs that read its key.
pub fn update(
    circuit: &Circuit,
    copies: Option<usize>,
    uses: &[(u32, u32)],
    Update { weight, word, .. }: Update,
    sink: &mut impl Sink,
    cache: &mut LeastSeenCache,
) -> Result<()> {
    if weight == 0.0 {
        return Ok(());
    }
    let may_reject = tuning::filter() && tuning::tables();
    for &(output, slot) in uses {
        let (id, shape) = circuit.output(output);
        for &wire in shape.wires(slot) {
            for copy in 0..copies.unwrap_or(1) {
                let thresholds = sink.thresholds();
                let (source, point_id, threshold) = match copies {
                    Some(_) => (
                        derive(id, copy as u64),
                        copy as u64,
                        thresholds.at_step(copy),
                    ),
                    None => (id, id, thresholds.level),
                };
                let wire_id = derive(source, wire.into());
                let word = derive(word, wire_id);
                let floor = uniform_floor(word);
                // A lower b is safe, and keeps the look-up off an unpredictable branch.
                let lower = |g: &WeightFunction, a, b: f64| {
                    sink.tick(if g.is_combined() { CLOCK_WORK } else { 16 })?;
                    Ok(g.lower(a, b.min(0.499)))
                };
                if may_reject
                    && (climb(shape, wire, source, floor / weight, lower)? > threshold
                        || cache
                            .get(wire_id)
                            .is_some_and(|least| floor > weight * least))
                {
                    continue;
                }
                sink.tick(LEVEL_WORK)?;
                let signal = exponential(word) / weight;
                let level = climb(shape, wire, source, signal, WeightFunction::level)?;
                sink.offer(point(point_id, level), output.into())?;
                cache.note(wire_id, signal);
            }
        }
    }
    sink.tick(16 * uses.len() * copies.unwrap_or(1))
}
