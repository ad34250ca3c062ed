//! For each wire of a circuit, a signal beyond which an update cannot matter.
//!
//! Going down from the output, each gate turns a threshold on what it gives into one on what it
//! takes. That depends on the gates' uniforms, so there is a limit for each octave of the least of
//! them. A wire's look-ups in the tables of G then become one product and one comparison. Most inputs
//! have no small uniform above any of their wires, so one such test rejects the whole update.

use smallvec::SmallVec;

use super::circuit::{Circuit, Gate, Shape};
use super::keys::LEAST_LIMIT;
use super::thresholds::Thresholds;
use crate::key::hash::derive;

/// Uniforms below this many octaves are too rare to need a limit.
const OCTAVES: usize = 12;
/// A circuit with more gates in its distinct shapes would seldom use a limit twice before the
/// threshold falls again.
const MOST_GATES: usize = 1024;

/// One wire of one shape.
#[derive(Debug)]
pub struct WireLimit {
    pub wire: u32,
    /// The numbers of the gates above it that have a uniform.
    gates: SmallVec<[u32; 4]>,
    /// By octave. A limit is NaN until it is needed.
    limits: [f64; OCTAVES],
}

#[derive(Debug, Default)]
pub struct WireLimits {
    /// The threshold on levels that the limits are for.
    pub level: f64,
    /// The wires of each shape and slot, unless limits would not pay.
    pub wires: Vec<Vec<Vec<WireLimit>>>,
    /// By octave, the greatest limit of any wire. It is NaN until it is needed.
    greatest: [f64; OCTAVES],
}

impl WireLimits {
    /// Readies the limits for this threshold on levels.
    #[inline]
    pub fn prepare(&mut self, circuit: &Circuit, level: f64) {
        if level != self.level {
            let gates = || {
                circuit
                    .shapes
                    .iter()
                    .take(MOST_GATES + 1)
                    .flat_map(Shape::gates)
            };
            // Finding a limit can fill many nodes of a combined G's table, with no look for Ctrl-C.
            let is_slow = |gate: &Gate| matches!(gate, Gate::Apply(g) if g.is_combined());
            let pays = gates().nth(MOST_GATES).is_none() && !gates().any(is_slow);
            let shapes = if pays { &circuit.shapes[..] } else { &[] };
            (self.level, self.wires) = (level, shapes.iter().map(wires_by_slot).collect());
            self.greatest = [f64::NAN; OCTAVES];
        }
    }

    /// A limit for every wire that leaves `input`, in a circuit that has no copies.
    #[inline]
    pub fn of_input(&mut self, circuit: &Circuit, input: u32) -> f64 {
        let zeros = circuit.least_octave(input);
        if zeros >= OCTAVES || self.wires.is_empty() {
            return f64::INFINITY;
        }
        if self.greatest[zeros].is_nan() {
            let mut greatest = 0.0_f64;
            for (shape, slots) in circuit.shapes.iter().zip(&mut self.wires) {
                for wire in slots.iter_mut().flatten() {
                    greatest = greatest.max(wire.at_octave(shape, zeros, self.level));
                }
            }
            self.greatest[zeros] = greatest;
        }
        self.greatest[zeros]
    }
}

fn wires_by_slot(shape: &Shape) -> Vec<Vec<WireLimit>> {
    let unknown = |&wire: &u32| {
        let applied = shape
            .above(wire)
            .filter(|(_, gate)| matches!(gate, Gate::Apply(_)));
        WireLimit {
            wire,
            gates: applied.map(|(number, _)| number).collect(),
            limits: [f64::NAN; OCTAVES],
        }
    };
    (0..shape.arity() as u32)
        .map(|slot| shape.wires(slot).iter().map(unknown).collect())
        .collect()
}

impl WireLimit {
    /// The limit for the gates whose uniforms `source` fixes.
    #[inline(always)]
    pub fn get(&mut self, shape: &Shape, source: u64, level: f64) -> f64 {
        let mut least = u64::MAX;
        for &gate in &self.gates {
            least = least.min(derive(source, gate.into()));
        }
        self.at_octave(shape, least.leading_zeros() as usize, level)
    }

    #[inline(always)]
    fn at_octave(&mut self, shape: &Shape, zeros: usize, level: f64) -> f64 {
        let Some(limit) = self.limits.get_mut(zeros) else {
            return f64::INFINITY;
        };
        if limit.is_nan() {
            *limit = find(shape, self.wire, Thresholds::octave(zeros), level);
        }
        *limit
    }
}

#[cold]
fn find(shape: &Shape, wire: u32, b: f64, level: f64) -> f64 {
    let gates: Vec<_> = shape.above(wire).collect();
    let widened = |limit: f64| limit.max(LEAST_LIMIT) * Thresholds::MARGIN;
    gates.iter().rev().fold(widened(level), |limit, (_, gate)| {
        widened(match gate {
            Gate::Scale(factor) => limit * factor,
            Gate::Apply(g) => g.a_limit(b, limit),
            Gate::Input(_) | Gate::Sum => limit,
        })
    })
}
