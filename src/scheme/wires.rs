//! Circuits: an update sends a fresh Y/Δ down every wire that leaves its input.
//!
//! Every gate is monotone and a sum takes the least of its inputs, so an output's level is the
//! least over all wires of what the gates above that wire make of it. No gate needs any state.

use super::Sink;
use crate::circuit::{Circuit, Gate, Shape};
use crate::error::{Error, Result};
use crate::hash::{derive, exponential, uniform, uniform_floor};
use crate::ingest::Block;
use crate::interrupt::{InterruptCheck, LEVEL_WORK};
use crate::summary::{Owner, Place};
use crate::tuning;
use crate::weight::WeightFunction;

/// A circuit's points need no b, as their a is their level.
pub fn place(id: u64, level: f64) -> Place {
    Place::new(id, level, 0.5)
}

/// What the gates above `wire` make of `signal`. Each has its own uniform, which `source` fixes.
#[inline(always)]
fn climb(
    shape: &Shape,
    wire: u32,
    source: u64,
    mut signal: f64,
    level: impl Fn(&WeightFunction, f64, f64) -> Result<f64>,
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

/// Runs a block through one circuit, or through that many independent `copies` of it.
pub fn absorb(
    circuit: &Circuit,
    copies: Option<usize>,
    sink: &mut Sink,
    block: &Block,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let may_reject = tuning::filter() && tuning::tables();
    let uses = circuit.uses(block.hashes);
    for (row, (&hash, &weight)) in block.hashes.iter().zip(block.weights).enumerate() {
        let Some(uses) = uses[row] else {
            let (key, noun) = (block.key(row)?, circuit.input_noun());
            return Err(block.locate(row, Error::Value(format!("the key {key} is not {noun}"))));
        };
        if weight == 0.0 {
            continue;
        }
        let update = block.fresh.word(row, hash);
        for &(output, slot) in uses {
            let (id, shape) = circuit.output(output);
            for &wire in shape.wires(slot) {
                for copy in 0..copies.unwrap_or(1) {
                    interrupt.tick(16)?;
                    let (source, point_id) = match copies {
                        Some(_) => (derive(id, copy as u64), copy as u64),
                        None => (id, id),
                    };
                    let wire_id = derive(source, wire.into());
                    let word = derive(update, wire_id);
                    let floor = uniform_floor(word);
                    // A lower b is safe, and keeps the look-up off an unpredictable branch.
                    let lower = |g: &WeightFunction, a, b: f64| Ok(g.lower(a, b.min(0.499)));
                    if may_reject
                        && (climb(shape, wire, source, floor / weight, lower)?
                            > sink.summary.ceiling(copy)
                            || sink.memo.rejects(wire_id, word, weight))
                    {
                        continue;
                    }
                    interrupt.tick(LEVEL_WORK)?;
                    let signal = exponential(word) / weight;
                    let level = climb(shape, wire, source, signal, WeightFunction::level)?;
                    sink.summary.offer(place(point_id, level), || {
                        let key = circuit.label(output);
                        Ok(Owner {
                            key,
                            slot: copy as u64,
                        })
                    })?;
                    sink.memo.note(wire_id, signal);
                }
            }
        }
    }
    Ok(())
}
