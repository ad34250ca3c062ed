//! The switches that tests and benchmarks use to show that fast paths change no sample.

use pyo3::prelude::*;

use crate::base::tuning::{self, Backend};

/// The instruction sets that can run here, fastest first.
#[pyfunction]
fn backends() -> Vec<&'static str> {
    Backend::available().map(Backend::name).collect()
}

/// Switches fast paths off or on, for the whole process.
#[pyfunction]
#[pyo3(signature = (*, backend=None, filter=true, tables=true))]
fn tune(backend: Option<&str>, filter: bool, tables: bool) -> PyResult<()> {
    Ok(tuning::set(backend, filter, tables)?)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(backends, module)?)?;
    module.add_function(wrap_pyfunction!(tune, module)?)
}
