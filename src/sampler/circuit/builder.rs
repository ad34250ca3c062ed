//! Assembles a circuit, output by output, and refuses one that would be sampled wrongly.

use super::shape::{Gate, Shape};
use super::structure::{Circuit, Output};
use crate::base::error::Result;
use crate::key::hash::{Hasher, IdMap, derive};
use crate::key::{Key, Part};
use crate::refuse;

/// Inputs, outputs and their connections are numbered with 32 bits.
const MAX_CONNECTIONS: usize = u32::MAX as usize;

pub struct Builder {
    hasher: Hasher,
    circuit: Circuit,
    hashes: Vec<u64>,
    digests: Vec<u64>,
}

impl Builder {
    /// With `edges`, each output is labelled by the tuple of its inputs.
    pub fn new(hasher: Hasher, edges: bool) -> Self {
        Self {
            circuit: Circuit {
                hash_seed: hasher.seed,
                edges,
                ..Circuit::default()
            },
            hasher,
            hashes: Vec::new(),
            digests: Vec::new(),
        }
    }

    pub fn hasher(&self) -> &Hasher {
        &self.hasher
    }

    /// Adds a shape, and returns its number.
    pub fn shape(&mut self, shape: Shape) -> u32 {
        self.digests.push(shape.digest());
        self.circuit.shapes.push(shape);
        self.circuit.shapes.len() as u32 - 1
    }

    pub fn arity(&self, shape: u32) -> Result<usize> {
        match self.circuit.shapes.get(shape as usize) {
            Some(shape) => Ok(shape.arity()),
            None => refuse!("an output has a shape that does not exist"),
        }
    }

    /// The number of the input with this hash, which is added if it is new.
    pub fn input(&mut self, hash: u64, key: impl FnOnce() -> Result<Key>) -> Result<u32> {
        if let Some(&known) = self.circuit.by_hash.get(&hash) {
            return Ok(known);
        }
        let number = self.hashes.len() as u32;
        self.circuit.inputs.push(key()?);
        self.circuit.by_hash.insert(hash, number);
        self.hashes.push(hash);
        Ok(number)
    }

    /// Adds an output. Edges have no `label`.
    pub fn output(&mut self, label: Option<Key>, shape: u32, inputs: &[u32]) -> Result<()> {
        let unknown = inputs.iter().any(|&i| i as usize >= self.hashes.len());
        if unknown || inputs.len() != self.arity(shape)? || label.is_none() != self.circuit.edges {
            refuse!("an output does not fit its shape");
        }
        let circuit = &mut self.circuit;
        if circuit.connections.len() + inputs.len() > MAX_CONNECTIONS {
            refuse!("a circuit may have at most {MAX_CONNECTIONS} connections");
        }
        let hasher = &self.hasher;
        let start = Part::Tuple(inputs.len()).hash(hasher);
        let hashes = inputs.iter().map(|&input| self.hashes[input as usize]);
        let tuple = hashes.fold(start, |so_far, hash| hasher.chain(so_far, hash));
        let id = label.as_ref().map_or(tuple, |label| label.hash(hasher));
        // A sum, so that the order in which outputs are listed does not matter.
        let digest = derive(derive(id, tuple), self.digests[shape as usize]);
        circuit.fingerprint = circuit.fingerprint.wrapping_add(digest);
        let first = circuit.connections.len() as u32;
        circuit.outputs.push(Output { id, shape, first });
        circuit.connections.extend_from_slice(inputs);
        circuit.labels.extend(label);
        Ok(())
    }

    pub fn finish(self) -> Result<Circuit> {
        let mut circuit = self.circuit;
        let mut seen = IdMap::with_capacity_and_hasher(circuit.outputs.len(), Default::default());
        for (number, output) in (0..).zip(&circuit.outputs) {
            // An edge is sampled as a key, so it must be within the limits of one.
            if circuit.edges {
                circuit.label(number).checked("key")?;
            }
            if seen.insert(output.id, ()).is_some() {
                refuse!(
                    "{} is listed twice: list it once, with the sum of its weights",
                    circuit.label(number)
                );
            }
        }
        drop(seen);

        // A counting sort of the connections by input.
        let mut starts = vec![0_u32; circuit.inputs.len() + 1];
        for &input in &circuit.connections {
            starts[input as usize + 1] += 1;
        }
        for input in 1..starts.len() {
            starts[input] += starts[input - 1];
        }
        let mut free = starts.clone();
        let mut uses = vec![(0, 0); circuit.connections.len()];
        let mut octaves = vec![0; circuit.inputs.len()];
        for output in 0..circuit.outputs.len() as u32 {
            let (id, shape) = circuit.output(output);
            let applied = (0..)
                .zip(shape.gates())
                .filter(|(_, gate)| matches!(gate, Gate::Apply(_)));
            let least = applied.map(|(number, _)| derive(id, number)).min();
            let octave = least.map_or(0, u64::leading_zeros) as u8;
            for (slot, &input) in (0..).zip(circuit.inputs_of(output)) {
                uses[free[input as usize] as usize] = (output, slot);
                free[input as usize] += 1;
                octaves[input as usize] = octave.max(octaves[input as usize]);
            }
        }
        (circuit.starts, circuit.uses, circuit.least_octaves) = (starts, uses, octaves);
        Ok(circuit)
    }
}

impl Circuit {
    /// The circuit of just the outputs with these labels, in their order.
    pub fn restrict(&self, labels: &[Key]) -> Result<Self> {
        let mut builder = Builder::new(Hasher::new(self.hash_seed), self.edges);
        let mut shapes = IdMap::default();
        for (output, label) in self.find(labels.iter())?.into_iter().zip(labels) {
            let shape = *shapes
                .entry(self.shape_number(output).into())
                .or_insert_with(|| builder.shape(self.output(output).1.clone()));
            let mut inputs = Vec::new();
            for &input in self.inputs_of(output) {
                let key = &self.inputs[input as usize];
                inputs.push(builder.input(key.hash(builder.hasher()), || Ok(key.clone()))?);
            }
            builder.output((!self.edges).then(|| label.clone()), shape, &inputs)?;
        }
        builder.finish()
    }
}
