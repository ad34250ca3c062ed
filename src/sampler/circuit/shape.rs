//! The gates of one output, as a tree. Being a tree is what gives each gate one successor, which
//! the paper needs for the signals into a gate to be independent.

use xxhash_rust::xxh3::xxh3_64;

use crate::base::codec::Writer;
use crate::base::error::Result;
use crate::refuse;
use crate::weight::WeightFunction;

/// The most gates in one output.
pub const MAX_GATES: usize = 1 << 20;

#[derive(Debug, Clone, PartialEq)]
pub enum Gate {
    /// A wire from the output's input of this number.
    Input(u32),
    /// The sum of two signals.
    Sum,
    Scale(f64),
    Apply(WeightFunction),
}

/// In place of a gate's number: there is none above.
const NONE: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub struct Shape {
    /// In postfix order.
    gates: Vec<Gate>,
    /// For each gate, the nearest one above it that is not a sum.
    next: Vec<u32>,
    /// For each input, its wires.
    wires: Vec<Vec<u32>>,
}

impl Shape {
    /// A function of `arity` inputs, from its gates in postfix order.
    pub fn new(gates: Vec<Gate>, arity: usize) -> Result<Self> {
        if gates.len() > MAX_GATES || arity > MAX_GATES {
            refuse!("one output may have at most {MAX_GATES} gates");
        }
        let mut next = vec![NONE; gates.len()];
        let mut wires = vec![Vec::new(); arity];
        // Read backwards, each gate fills the latest open operand.
        let mut open = vec![NONE];
        for (index, gate) in gates.iter().enumerate().rev() {
            let Some(above) = open.pop() else {
                refuse!("a gate leads nowhere");
            };
            next[index] = above;
            match *gate {
                Gate::Input(slot) => match wires.get_mut(slot as usize) {
                    Some(wires) => wires.push(index as u32),
                    None => refuse!("a gate reads an input that does not exist"),
                },
                Gate::Sum => open.extend([above; 2]),
                Gate::Scale(factor) if !(factor > 0.0 && factor.is_finite()) => {
                    refuse!("a multiple must be positive and finite, not {factor}")
                }
                Gate::Scale(_) | Gate::Apply(_) => open.push(index as u32),
            }
        }
        if !open.is_empty() {
            refuse!("a gate lacks an operand");
        }
        Ok(Self { gates, next, wires })
    }

    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    pub fn arity(&self) -> usize {
        self.wires.len()
    }

    #[inline]
    pub fn wires(&self, slot: u32) -> &[u32] {
        &self.wires[slot as usize]
    }

    /// The gates that act on a wire's signal, in order, with their numbers.
    #[inline]
    pub fn above(&self, wire: u32) -> impl Iterator<Item = (u32, &Gate)> {
        let mut index = wire;
        std::iter::from_fn(move || {
            index = *self.next.get(index as usize)?;
            Some((index, self.gates.get(index as usize)?))
        })
    }

    /// The output's weight, given the total of each input.
    pub fn value(&self, total: impl Fn(u32) -> f64) -> f64 {
        let mut stack = Vec::new();
        for gate in &self.gates {
            let mut operand = || stack.pop().unwrap_or(0.0);
            let value = match gate {
                Gate::Input(slot) => total(*slot),
                Gate::Sum => operand() + operand(),
                Gate::Scale(factor) => factor * operand(),
                Gate::Apply(g) => g.value(operand()),
            };
            stack.push(value);
        }
        stack.pop().unwrap_or(0.0)
    }

    /// Appends the stored form, which `format::circuit` lays out and reads.
    pub fn encode(&self, out: &mut Writer) {
        out.varint(self.arity() as u64);
        out.varint(self.gates().len() as u64);
        for gate in self.gates() {
            match gate {
                Gate::Input(slot) => {
                    out.u8(0);
                    out.varint((*slot).into());
                }
                Gate::Sum => out.u8(1),
                Gate::Scale(factor) => {
                    out.u8(2);
                    out.f64(*factor);
                }
                Gate::Apply(g) => {
                    out.u8(3);
                    g.encode(out);
                }
            }
        }
    }

    /// Equal for equal shapes.
    pub fn digest(&self) -> u64 {
        let mut out = Writer::default();
        self.encode(&mut out);
        xxh3_64(&out.0)
    }
}
