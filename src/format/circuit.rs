//! The stored structure of a circuit.
//!
//! ```text
//! u8 edges        1 if the outputs are labelled by their inputs
//! varint shapes   each: varint arity | varint gates, and in postfix order each of
//!                   0 varint input | 1 (a sum) | 2 f64 multiple | 3 weight function
//! varint inputs   each: key
//! varint outputs  each: key, unless edges | varint shape | a varint input for each of its arity
//! ```

use super::fields::unknown;
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::sampler::circuit::{Builder, Circuit, Gate, Shape};
use crate::weight::WeightFunction;

fn read_number(from: &mut Reader) -> Result<u32> {
    u32::try_from(from.varint()?).map_err(|_| damaged("a number in the circuit is too large"))
}

/// `unclaimed` is how many inputs the data could still connect: every shape has an output, which
/// spends a byte on each of its inputs.
fn read_shape(from: &mut Reader, unclaimed: &mut usize) -> Result<Shape> {
    let arity = from.count(1)?;
    *unclaimed = unclaimed
        .checked_sub(arity)
        .ok_or_else(|| damaged("a length is larger than the data"))?;
    let mut gates = Vec::new();
    for _ in 0..from.count(1)? {
        gates.push(match from.u8()? {
            0 => Gate::Input(read_number(from)?),
            1 => Gate::Sum,
            2 => Gate::Scale(from.f64()?),
            3 => Gate::Apply(WeightFunction::decode(from)?),
            other => return Err(unknown("kind of gate", other)),
        });
    }
    Shape::new(gates, arity)
}

pub fn write(out: &mut Writer, circuit: &Circuit) {
    out.u8(circuit.edges.into());
    out.varint(circuit.shapes.len() as u64);
    circuit.shapes.iter().for_each(|shape| shape.encode(out));
    out.varint(circuit.inputs.len() as u64);
    circuit.inputs.iter().for_each(|key| out.raw(key.encoded()));
    out.varint(circuit.output_count() as u64);
    for output in 0..circuit.output_count() as u32 {
        if !circuit.edges {
            out.raw(circuit.label(output).encoded());
        }
        out.varint(circuit.shape_number(output).into());
        for &input in circuit.inputs_of(output) {
            out.varint(input.into());
        }
    }
}

pub fn read(from: &mut Reader, hasher: &Hasher) -> Result<Circuit> {
    let edges = from.flag()?;
    let mut builder = Builder::new(hasher.clone(), edges);
    let mut unclaimed = from.0.len();
    for _ in 0..from.count(4)? {
        builder.shape(read_shape(from, &mut unclaimed)?);
    }
    for number in 0..from.count(2)? {
        let key = Key::decode(from)?;
        if builder.input(key.hash(hasher), || Ok(key))? as usize != number {
            return Err(damaged("an input is listed twice"));
        }
    }
    let mut inputs = Vec::new();
    for _ in 0..from.count(2)? {
        let label = (!edges).then(|| Key::decode(from)).transpose()?;
        let shape = read_number(from)?;
        inputs.clear();
        for _ in 0..builder.arity(shape)? {
            inputs.push(read_number(from)?);
        }
        builder.output(label, shape, &inputs)?;
    }
    builder.finish()
}
