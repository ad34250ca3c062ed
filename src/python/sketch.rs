//! The native side of the four sketches and their samples. `levysketch.sketches` wraps it.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::circuit::PyBuilder;
use super::key::to_list;
use super::recount::PyRecount;
use super::run::detached;
use super::weight::PyWeightFunction;
use crate::format;
use crate::ingest::Target;
use crate::recount::Recount;
use crate::sketch::{Design, Kind, Sample, Sketch, Source, entropy};

/// The hash seed that goes with `seed`, or a random one.
#[pyfunction]
pub fn fresh_hash_seed(seed: Option<&[u8]>) -> PyResult<u64> {
    match seed {
        Some(seed) => Ok(Source::from_seed(seed).1),
        None => Ok(entropy()? as u64),
    }
}

#[pyclass(frozen, name = "Sketch", module = "levysketch._core")]
pub struct PySketch(pub Arc<Sketch>);

impl From<Sketch> for PySketch {
    fn from(sketch: Sketch) -> Self {
        Self(Arc::new(sketch))
    }
}

#[pymethods]
impl PySketch {
    /// `subject` is a weight function, a circuit's builder, or None for a universal sketch.
    #[new]
    fn new(
        subject: Option<&Bound<'_, PyAny>>,
        k: u64,
        replace: bool,
        seed: Option<&[u8]>,
        mut hash_seed: u64,
    ) -> PyResult<Self> {
        let kind = match subject.map(|subject| (subject, subject.cast::<PyWeightFunction>())) {
            None => Kind::Universal,
            Some((_, Ok(g))) => Kind::Sampler(g.get().0.clone()),
            Some((subject, Err(_))) => {
                let builder = subject.cast::<PyBuilder>()?.try_borrow_mut()?.take();
                let circuit = detached(subject.py(), |_| builder.finish())?;
                hash_seed = circuit.hash_seed;
                Kind::Circuit(circuit.into())
            }
        };
        let source = seed.map_or(Source::Unseeded, |seed| Source::from_seed(seed).0);
        Ok(Sketch::new(Design::new(kind, k, replace)?, hash_seed, source).into())
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.0.design().kind.name()
    }

    #[getter]
    fn k(&self) -> usize {
        self.0.design().k
    }

    #[getter]
    fn replace(&self) -> bool {
        self.0.design().replace
    }

    #[getter]
    fn hash_seed(&self) -> u64 {
        self.0.hasher().seed
    }

    #[getter]
    fn seeded(&self) -> bool {
        self.0.source().is_seeded()
    }

    fn g(&self) -> PyResult<PyWeightFunction> {
        match self.0.design().kind {
            Kind::Sampler(g) => Ok(PyWeightFunction(g)),
            _ => Err(PyTypeError::new_err(
                "only a Sampler has one weight function",
            )),
        }
    }

    /// The numbers of a circuit's inputs and outputs.
    #[getter]
    fn size(&self) -> (usize, usize) {
        match self.0.design().kind {
            Kind::Circuit(circuit) => (circuit.inputs.len(), circuit.output_count()),
            _ => (0, 0),
        }
    }

    fn tally(&self) -> (u64, f64) {
        let tally = self.0.tally();
        (tally.count, tally.weight.value())
    }

    /// The keys of the points that the algorithm keeps.
    fn held_keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let points = detached(py, |interrupt| self.0.points(interrupt))?;
        to_list(py, points.iter().map(|point| &point.owner.key))
    }

    fn sample(
        &self,
        py: Python<'_>,
        g: Option<&PyWeightFunction>,
        k: Option<u64>,
    ) -> PyResult<PySample> {
        detached(py, |interrupt| self.0.sample(g.map(|g| &g.0), k, interrupt)).map(PySample)
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        detached(py, |_| self.0.merge(&other.0))
    }

    /// A new sketch of this one and all the `others`.
    fn merged(&self, others: &Bound<'_, PyAny>) -> PyResult<Self> {
        let merged = self.copy(others.py())?;
        let mut sources = vec![self.0.source()];
        for other in others.try_iter()? {
            let other = other?.cast_into::<Self>()?;
            merged.merge(others.py(), other.get())?;
            sources.push(other.get().0.source());
            others.py().check_signals()?;
        }
        merged.0.draw_jointly(&sources);
        Ok(merged)
    }

    fn spawn(&self, count: u32) -> Vec<Self> {
        self.0
            .spawn(count.into())
            .into_iter()
            .map(Self::from)
            .collect()
    }

    /// What `spawn` gives as its child with this number, without counting it as given out.
    fn child(&self, number: u64) -> Self {
        self.0.sibling(self.0.source().child(number)).into()
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        detached(py, |_| Ok(Sketch::from(self.0.snapshot()).into()))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        detached(py, |interrupt| format::store_sketch(&self.0, interrupt))
    }
}

#[pyclass(frozen, name = "Sample", module = "levysketch._core")]
pub struct PySample(Sample);

#[pymethods]
impl PySample {
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, &self.0.keys)
    }

    fn levels<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.0.levels)
    }

    #[getter]
    fn replace(&self) -> bool {
        self.0.threshold.is_none()
    }

    /// An empty second pass, if the sample is without replacement.
    fn recount(&self, py: Python<'_>) -> PyResult<Option<PyRecount>> {
        detached(py, |_| Ok(Recount::of(&self.0)?.map(PyRecount::from)))
    }
}
