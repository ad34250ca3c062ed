//! For each wire of a circuit, a signal beyond which an update cannot matter.
//!
//! Going down from the output, each gate turns a threshold on what it gives into one on what it
//! takes. That depends on the gates' uniforms, so there is a limit for each octave of the least of
//! them. A wire's look-ups in the tables of G then become one product and one comparison.

use super::circuit::{Circuit, Gate, Shape};
use super::keys::LEAST_LIMIT;
use super::thresholds::Thresholds;

/// Uniforms below this many octaves are too rare to need a limit.
const OCTAVES: usize = 12;
/// A circuit with more gates in its distinct shapes would seldom use a limit twice before the
/// threshold falls again.
const MOST_GATES: usize = 1024;

#[derive(Debug, Default)]
pub struct WireLimits {
    /// The threshold on levels that the limits are for.
    level: f64,
    /// By shape, wire and octave. A limit is NaN until it is needed.
    limits: Vec<Vec<[f64; OCTAVES]>>,
}

impl WireLimits {
    /// Readies the limits for this threshold on levels, and says whether there are any.
    #[inline]
    pub fn prepare(&mut self, circuit: &Circuit, level: f64) -> bool {
        if level != self.level {
            let gates = || circuit.shapes.iter().take(MOST_GATES + 1).map(Shape::gates);
            // Finding a limit can fill many nodes of a combined G's table, with no look for Ctrl-C.
            let is_slow = |gate: &Gate| matches!(gate, Gate::Apply(g) if g.is_combined());
            let pays = gates().map(<[Gate]>::len).sum::<usize>() <= MOST_GATES
                && !gates().flatten().any(is_slow);
            let unknown = |gates: &[Gate]| vec![[f64::NAN; OCTAVES]; gates.len()];
            self.limits = gates().filter(|_| pays).map(unknown).collect();
            self.level = level;
        }
        !self.limits.is_empty()
    }

    /// The limit for a wire of shape `number`, whose gates' least random word is `least_word`.
    #[inline(always)]
    pub fn get(&mut self, number: u32, shape: &Shape, wire: u32, least_word: u64) -> f64 {
        let zeros = least_word.leading_zeros() as usize;
        let Some(limit) = self.limits[number as usize][wire as usize].get_mut(zeros) else {
            return f64::INFINITY;
        };
        if limit.is_nan() {
            *limit = find(shape, wire, Thresholds::octave(zeros), self.level);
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
            Gate::Apply(g) => g.reach(b, limit),
            Gate::Input(_) | Gate::Sum => limit,
        })
    })
}
