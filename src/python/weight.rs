//! `_core.WeightFunction`, which the classes of `levysketch.weights` wrap.

use std::sync::Arc;
use std::time::{Duration, Instant};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyArithmeticError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::refuse;
use crate::weight::density::{Density, Failure};
use crate::weight::{Spec, WeightFunction};

/// How long a loop over an array runs between looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// So many results of under a microsecond each make the cost of reading the clock negligible.
const QUICK_STRIDE: usize = 64;

#[pyclass(name = "WeightFunction", module = "levysketch._core", frozen, eq, hash)]
#[derive(PartialEq, Eq, Hash)]
pub struct PyWeightFunction(pub WeightFunction);

#[pymethods]
impl PyWeightFunction {
    #[staticmethod]
    fn power(p: f64) -> Result<Self> {
        WeightFunction::new(Spec::Power(p)).map(Self)
    }

    #[staticmethod]
    fn log(scale: f64) -> Result<Self> {
        WeightFunction::new(Spec::Log { scale }).map(Self)
    }

    #[staticmethod]
    fn soft_cap_by_tau(tau: f64) -> Result<Self> {
        WeightFunction::new(Spec::SoftCap { tau }).map(Self)
    }

    #[staticmethod]
    fn soft_cap_by_cap(cap: f64) -> Result<Self> {
        WeightFunction::soft_cap(cap).map(Self)
    }

    /// `density` is a function to tabulate, or the stored form of its table.
    #[staticmethod]
    fn levy(
        py: Python<'_>,
        kill: f64,
        drift: f64,
        jumps: Vec<(f64, f64)>,
        density: Option<Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let density = density.as_ref().map(tabulate).transpose()?.map(Arc::new);
        Ok(Self::probed(
            py,
            Spec::Levy {
                kill,
                drift,
                jumps,
                density,
            },
        )?)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> Result<Self> {
        py.detach(|| read_all(data, WeightFunction::decode))
            .map(Self)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let mut writer = Writer::default();
        self.0.encode(&mut writer);
        PyBytes::new(py, &writer.0)
    }

    fn times(&self, py: Python<'_>, factor: f64) -> Result<Self> {
        Self::probed(py, Spec::Scaled(factor, Box::new(self.spec())))
    }

    fn plus(&self, py: Python<'_>, other: &Self) -> Result<Self> {
        Self::probed(py, Spec::Sum(vec![self.spec(), other.spec()]))
    }

    fn of(&self, py: Python<'_>, inner: &Self) -> Result<Self> {
        let (outer, inner) = (Box::new(self.spec()), Box::new(inner.spec()));
        Self::probed(py, Spec::Composed { outer, inner })
    }

    fn value(&self, z: f64) -> Result<f64> {
        if z.is_nan() || z < 0.0 {
            refuse!("a weight function takes totals z >= 0, not {z:?}");
        }
        Ok(self.0.value(z))
    }

    fn level(&self, a: f64, b: f64) -> Result<f64> {
        self.0.level(a, b)
    }

    fn values<'py>(&self, z: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, z) = (z.py(), z.as_slice()?);
        collect(py, QUICK_STRIDE, z.iter().map(|&z| self.value(z)))
    }

    fn levels<'py>(
        &self,
        a: PyReadonlyArray1<'py, f64>,
        b: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let points = a.as_slice()?.iter().zip(b.as_slice()?);
        let stride = if self.0.is_combined() {
            1
        } else {
            QUICK_STRIDE
        };
        collect(a.py(), stride, points.map(|(&a, &b)| self.0.level(a, b)))
    }

    /// The name of the Python class that builds this function, or "" for a combination.
    #[getter]
    fn family(&self) -> &'static str {
        match self.0.spec() {
            Spec::Distinct => "Distinct",
            Spec::Linear => "Linear",
            Spec::Power(0.5) => "Sqrt",
            Spec::Power(_) => "Power",
            Spec::Log { .. } => "Log",
            Spec::SoftCap { .. } => "SoftCap",
            Spec::Levy { .. } => "Levy",
            spec if spec.cap().is_some() => "SoftCap",
            _ => "",
        }
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }

    fn __str__(&self) -> String {
        format!("{:#}", self.0)
    }
}

impl PyWeightFunction {
    fn spec(&self) -> Spec {
        self.0.spec().clone()
    }

    /// Builds a function that may need an accuracy probe, which other threads need not wait for.
    fn probed(py: Python<'_>, spec: Spec) -> Result<Self> {
        py.detach(|| WeightFunction::new(spec)).map(Self)
    }
}

fn read_all<T>(data: &[u8], read: impl FnOnce(&mut Reader) -> Result<T>) -> Result<T> {
    let mut reader = Reader(data);
    let item = read(&mut reader)?;
    if !reader.0.is_empty() {
        return Err(damaged("bytes follow the weight function"));
    }
    Ok(item)
}

/// The table of a density. An exception that the user's function raises comes out unchanged,
/// unless it is an overflow where the density no longer matters.
fn tabulate(density: &Bound<'_, PyAny>) -> PyResult<Density> {
    if let Ok(stored) = density.cast::<PyBytes>() {
        return Ok(read_all(stored.as_bytes(), Density::decode)?);
    }
    Density::from_formula(&mut |r| {
        let value = density.call1((r,)).and_then(|value| value.extract::<f64>());
        value.map_err(|error| {
            if error.is_instance_of::<PyArithmeticError>(density.py()) {
                Failure::Arithmetic(error)
            } else {
                Failure::Other(error)
            }
        })
    })
}

/// Runs `results` into an array with the GIL released. An error names its position. The clock is
/// read after every `stride` of them.
fn collect(
    py: Python<'_>,
    stride: usize,
    mut results: impl ExactSizeIterator<Item = Result<f64>> + Send,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let mut numbers = Vec::with_capacity(results.len());
    while results.len() > 0 {
        py.detach(|| {
            let start = Instant::now();
            while results.len() > 0 && start.elapsed() < SIGNAL_INTERVAL {
                for result in results.by_ref().take(stride) {
                    match result {
                        Ok(number) => numbers.push(number),
                        Err(error) => refuse!("{error} (at position {})", numbers.len()),
                    }
                }
            }
            Ok(())
        })?;
        py.check_signals()?;
    }
    Ok(PyArray1::from_vec(py, numbers))
}
