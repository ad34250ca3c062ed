//! The fixed structure of a circuit: its inputs, its outputs, and which reads which.

use super::shape::Shape;
use crate::base::error::Result;
use crate::base::simd::prefetch;
use crate::key::Key;
use crate::key::hash::{Hasher, IdMap};
use crate::refuse;

#[derive(Debug, Clone, Copy)]
pub(super) struct Output {
    /// The hash of its label.
    pub(super) id: u64,
    pub(super) shape: u32,
    /// Where its inputs start in `connections`.
    pub(super) first: u32,
}

/// The fixed structure of a circuit, hashed for one hash seed. Sketches share it.
#[derive(Debug, Default)]
pub struct Circuit {
    pub hash_seed: u64,
    /// Whether the outputs are the edges of a graph, and so have no labels but their inputs.
    pub edges: bool,
    /// Equal for circuits that have the same outputs, in whatever order.
    pub fingerprint: u64,
    pub shapes: Vec<Shape>,
    pub inputs: Vec<Key>,
    pub(super) outputs: Vec<Output>,
    pub(super) labels: Vec<Key>,
    pub(super) connections: Vec<u32>,
    pub(super) by_hash: IdMap<u32>,
    /// For each input in turn, the outputs that read it and in which slot.
    pub(super) uses: Vec<(u32, u32)>,
    pub(super) starts: Vec<u32>,
    /// For each input, the octave of the least uniform of any gate of the outputs that read it.
    pub(super) least_octaves: Vec<u8>,
}

impl Circuit {
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The number of the input with this hash.
    #[inline]
    pub fn input(&self, hash: u64) -> Option<u32> {
        self.by_hash.get(&hash).copied()
    }

    #[inline]
    pub fn least_octave(&self, input: u32) -> usize {
        self.least_octaves[input as usize].into()
    }

    /// For each input, the (output, slot) pairs that read it.
    ///
    /// In a large graph every step here misses the cache. Taking each step for all the inputs in
    /// turn lets those misses overlap.
    pub fn uses(&self, inputs: impl Iterator<Item = u32>) -> Vec<&[(u32, u32)]> {
        let range = |input: usize| self.starts[input] as usize..self.starts[input + 1] as usize;
        let uses: Vec<_> = inputs
            .map(|input| &self.uses[range(input as usize)])
            .collect();
        uses.iter().for_each(|uses| prefetch(uses.as_ptr()));
        for &(output, _) in uses.iter().flat_map(|uses| uses.iter().take(8)) {
            prefetch(self.outputs.as_ptr().wrapping_add(output as usize));
        }
        uses
    }

    /// An output's id and shape.
    #[inline]
    pub fn output(&self, output: u32) -> (u64, &Shape) {
        let Output { id, shape, .. } = self.outputs[output as usize];
        (id, &self.shapes[shape as usize])
    }

    pub fn shape_number(&self, output: u32) -> u32 {
        self.outputs[output as usize].shape
    }

    pub fn inputs_of(&self, output: u32) -> &[u32] {
        let first = self.outputs[output as usize].first as usize;
        &self.connections[first..first + self.output(output).1.arity()]
    }

    pub fn label(&self, output: u32) -> Key {
        if !self.edges {
            return self.labels[output as usize].clone();
        }
        let inputs = self.inputs_of(output).iter();
        Key::tuple(inputs.map(|&input| &self.inputs[input as usize]))
    }

    pub fn input_noun(&self) -> &'static str {
        if self.edges {
            "a vertex of any edge of the graph"
        } else {
            "an input of the circuit"
        }
    }

    /// The numbers of the outputs with these labels.
    pub fn find<'a>(&self, labels: impl Iterator<Item = &'a Key> + Clone) -> Result<Vec<u32>> {
        let hasher = Hasher::new(self.hash_seed);
        let ids = labels.clone().map(|label| (label.hash(&hasher), None));
        let mut found: IdMap<Option<u32>> = ids.collect();
        for (number, output) in (0..).zip(&self.outputs) {
            if let Some(entry) = found.get_mut(&output.id) {
                *entry = Some(number);
            }
        }
        let number = |label: &Key| match found[&label.hash(&hasher)] {
            Some(number) => Ok(number),
            None => refuse!("{label} is not an output of the circuit"),
        };
        labels.map(number).collect()
    }
}
