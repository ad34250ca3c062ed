//! The switches that tests and benchmarks use to show that fast paths change no sample.

use std::collections::HashSet;

use pyo3::prelude::*;

use crate::base::tuning::{self, Backend, FastPath};

/// The instruction sets that can run here, fastest first.
#[pyfunction]
fn backends() -> Vec<&'static str> {
    Backend::available().map(Backend::name).collect()
}

/// Switches fast paths off or on, for the whole process.
#[pyfunction]
#[pyo3(signature = (*, backend=None, filter=true, tables=true, round_tasks=None))]
fn tune(
    backend: Option<&str>,
    filter: bool,
    tables: bool,
    round_tasks: Option<usize>,
) -> PyResult<()> {
    Ok(tuning::set(backend, filter, tables, round_tasks)?)
}

/// The names of the fast paths that have run since `tune` was last called.
#[pyfunction]
fn paths_run() -> HashSet<String> {
    let name = |path| format!("{path:?}");
    FastPath::all_run().map(name).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(backends, module)?)?;
    module.add_function(wrap_pyfunction!(paths_run, module)?)?;
    module.add_function(wrap_pyfunction!(tune, module)?)
}
