//! Builds circuits from what `levysketch.circuits` compiles.

use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::key::to_key;
use super::weight::PyWeightFunction;
use super::{ndarray, run};
use crate::base::error::{Error, Result};
use crate::base::interrupt::{InterruptCheck, POINT_WORK};
use crate::column::{BLOCK, Column, Role};
use crate::key::hash::Hasher;
use crate::sampler::circuit::{Builder, Gate, Shape};

#[pyclass(name = "Builder", module = "levysketch._core")]
pub struct PyBuilder(Builder);

impl PyBuilder {
    pub fn take(&mut self) -> Builder {
        std::mem::replace(&mut self.0, Builder::new(Hasher::new(0), false))
    }
}

#[pymethods]
impl PyBuilder {
    #[new]
    fn new(hash_seed: u64, edges: bool) -> Self {
        Self(Builder::new(Hasher::new(hash_seed), edges))
    }

    /// Adds a shape. A gate is an input's number, None for a sum, a multiple, or a weight function.
    fn shape(&mut self, gates: Vec<Bound<'_, PyAny>>, arity: usize) -> PyResult<u32> {
        let gate = |gate: Bound<'_, PyAny>| {
            Ok(if gate.is_none() {
                Gate::Sum
            } else if gate.is_instance_of::<PyInt>() {
                Gate::Input(gate.extract()?)
            } else if gate.is_instance_of::<PyFloat>() {
                Gate::Scale(gate.extract()?)
            } else {
                Gate::Apply(gate.cast::<PyWeightFunction>()?.get().0.clone())
            })
        };
        let gates = gates.into_iter().map(gate).collect::<PyResult<_>>()?;
        Ok(self.0.shape(Shape::new(gates, arity)?))
    }

    fn output(
        &mut self,
        label: &Bound<'_, PyAny>,
        shape: u32,
        inputs: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let inputs = self.numbers(&inputs)?;
        Ok(self.0.output(Some(to_key(label)?), shape, &inputs)?)
    }

    fn edge(&mut self, shape: u32, vertices: Vec<Bound<'_, PyAny>>) -> PyResult<()> {
        let inputs = self.numbers(&vertices)?;
        Ok(self.0.output(None, shape, &inputs)?)
    }

    /// Adds edges of one shape, given as an array for each of their ends.
    fn edges(
        &mut self,
        py: Python<'_>,
        shape: u32,
        ends: Vec<Bound<'_, PyUntypedArray>>,
    ) -> PyResult<()> {
        let len = ends.iter().map(|end| end.len()).min().unwrap_or(0);
        let ends = ends
            .iter()
            .map(|end| ndarray::decode(end, false, Role::Keys));
        let ends = ends.collect::<Result<Vec<_>>>()?;
        let ends: Vec<&dyn Column> = ends.iter().map(AsRef::as_ref).collect();
        run::detached(py, |interrupt| {
            add_edges(&mut self.0, shape, &ends, len, interrupt)
        })
    }
}

impl PyBuilder {
    fn numbers(&mut self, inputs: &[Bound<'_, PyAny>]) -> Result<Vec<u32>> {
        let number = |input| {
            let key = to_key(input)?;
            self.0.input(key.hash(self.0.hasher()), || Ok(key))
        };
        inputs.iter().map(number).collect()
    }
}

fn add_edges(
    builder: &mut Builder,
    shape: u32,
    ends: &[&dyn Column],
    len: usize,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let mut hashes = vec![[0; BLOCK]; ends.len()];
    let mut inputs = Vec::new();
    for start in (0..len).step_by(BLOCK) {
        let rows = BLOCK.min(len - start);
        interrupt.tick(POINT_WORK * rows)?;
        for (end, hashes) in ends.iter().zip(&mut hashes) {
            let mut marks = [0; BLOCK];
            end.mark(start, &mut marks[..rows]);
            if let Some(row) = marks.iter().position(|&mark| mark != 0) {
                let fault = end.fault(start + row);
                let fault = fault.unwrap_or(Error::Value("a vertex is missing".into()));
                return Err(fault.at(start + row));
            }
            end.hash(builder.hasher(), start, &mut hashes[..rows]);
        }
        for row in 0..rows {
            inputs.clear();
            for (end, hashes) in ends.iter().zip(&hashes) {
                inputs.push(builder.input(hashes[row], || end.key(start + row))?);
            }
            builder.output(None, shape, &inputs)?;
        }
    }
    Ok(())
}
