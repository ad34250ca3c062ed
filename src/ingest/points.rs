//! The stage that makes points, with a function for each scheme, and offers them to a collector.

use super::block::{Block, Indices};
use super::cache::{Cache, cell_id};
use super::collect::{Collector, UpdateSink};
use super::origin::OriginAndSlot;
use super::tasks::Tasks;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::parallel::pieces;
use crate::base::tuning::Backend;
use crate::column::BLOCK;
use crate::sampler::keys;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::Point;
use crate::sampler::replicas::Replicas;
use crate::sampler::rng::Update;
use crate::sampler::wires::Wires;

/// The points of keys are computed this many at a time: enough for a vector loop, and few to clear.
const KEYS_AT_ONCE: usize = 64;

/// Sets the `coordinates` (a, b) of each update's point, without replacement. `updates` should be a map over
/// slices, as the loop is vectorised. An update of weight 0 gets any values.
#[inline(always)]
pub fn locate(
    backend: Backend,
    updates: impl Iterator<Item = Update>,
    coordinates: &mut [(f64, f64)],
) {
    backend.vectorise(
        #[inline(always)]
        || {
            for (coordinates, update) in coordinates.iter_mut().zip(updates) {
                let Point { a, b, .. } = keys::point_of(update);
                *coordinates = (a, b);
            }
        },
    );
}

/// Without replacement, an update makes one point.
pub fn offer_keys(
    block: &Block,
    cache: &mut Cache,
    collector: &mut Collector,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let mut coordinates = [(0.0, 0.0); KEYS_AT_ONCE];
    for piece in pieces(0..block.hashes.len(), KEYS_AT_ONCE) {
        locate(Backend::current(), block.updates(&piece), &mut coordinates);
        for (index, &(a, b)) in piece.zip(&coordinates) {
            let id = block.hashes[index];
            let payload = OriginAndSlot::new(block.origin(index), 0);
            // An earlier update of this block may have lowered the key's a.
            if (block.weights[index] > 0.0) & (a <= cache.get(id))
                && collector.offer(Point { id, a, b }, payload, interrupt)?
            {
                cache.store(id, a);
            }
        }
    }
    Ok(())
}

/// With replacement, it makes a point for each replica in `cell`. `block` has that cell's generator.
pub fn offer_replicas(
    block: &Block,
    replicas: &Replicas,
    cell: usize,
    cache: &mut Cache,
    least_seen: &mut LeastSeenCache,
    collector: &mut Collector,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    for index in 0..block.hashes.len() {
        let update = block.update(index);
        let id = cell_id(update.hash, cell);
        if keys::exceeds(update, cache.get(id)) {
            continue;
        }
        let sink = &mut UpdateSink {
            collector,
            origin: block.origin(index),
            interrupt,
        };
        let limit = replicas.update_cell(cell, update, sink, least_seen)?;
        if limit < f64::INFINITY {
            cache.store(id, limit);
        }
    }
    Ok(())
}

/// In a circuit, it makes a point for each wire that leaves its key.
pub fn offer_wires(
    block: &Block,
    tasks: &Tasks,
    mut wires: Wires,
    collector: &mut Collector,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let circuit = wires.circuit;
    // The look-ups miss the processor's cache, and overlap only in a loop of their own.
    let mut inputs = [0; BLOCK];
    for (index, (input, &hash)) in inputs.iter_mut().zip(block.hashes).enumerate() {
        let Some(known) = circuit.input(hash) else {
            let origin = block.origin(index);
            let (key, noun) = (tasks.key(origin)?, circuit.input_noun());
            let error = Error::Value(format!("the key {key} is not {noun}"));
            return Err(tasks.blame(origin, error));
        };
        *input = known;
    }
    let (mut left, level) = (Indices::default(), collector.points.thresholds.level);
    for (index, (&input, &weight)) in inputs.iter().zip(block.weights).enumerate() {
        left.push_if(index, wires.may_matter(input, weight, level));
    }
    let uses = circuit.uses(left.iter().map(|index| inputs[index]));
    for (index, uses) in left.iter().zip(uses) {
        let sink = &mut UpdateSink {
            collector,
            origin: block.origin(index),
            interrupt,
        };
        wires.update(uses, block.update(index), sink)?;
    }
    Ok(())
}
