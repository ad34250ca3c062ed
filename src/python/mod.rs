//! The extension module `levysketch._core`: the only code that knows PyO3.

mod arrow;
mod balance;
mod batches;
mod callback;
mod circuit;
mod cursor;
mod datetime;
mod estimate;
mod export;
mod feed;
mod groups;
mod key;
mod logs;
mod ndarray;
mod objects;
mod recount;
mod row_cursor;
mod run;
mod sample;
mod sketch;
mod text;
mod tuning;
mod updater;
mod weight;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::format::{self, Stored};

/// The sketch, recount or plan that `data` holds.
#[pyfunction]
fn from_bytes<'py>(py: Python<'py>, data: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    Ok(match run::detached(py, |_| format::load(data))? {
        Stored::Sketch(sketch) => Bound::new(py, sketch::PySketch::from(*sketch))?.into_any(),
        Stored::Recount(recount) => Bound::new(py, recount::PyRecount::from(recount))?.into_any(),
        Stored::Plan(plan) => Bound::new(py, balance::PyPlan::from(*plan))?.into_any(),
    })
}

// `Updater.update` relies on the GIL to exclude forks.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::base::fork::install();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAGIC", PyBytes::new(module.py(), &format::frame::MAGIC))?;
    module.add("FORMAT_VERSION", format::frame::VERSION)?;
    module.add("DEBUG_ASSERTIONS", cfg!(debug_assertions))?;
    module.add("MAX_K", crate::sampler::config::MAX_K)?;
    module.add("MAX_GROUPS", crate::sampler::summary::MAX_GROUPS)?;
    module.add("MAX_GATES", crate::sampler::circuit::MAX_GATES)?;
    module.add_class::<weight::PyWeightFunction>()?;
    module.add_class::<circuit::PyBuilder>()?;
    module.add_class::<sketch::PySketch>()?;
    module.add_class::<sample::PySample>()?;
    module.add_class::<groups::Groups>()?;
    module.add_class::<recount::PyRecount>()?;
    module.add_class::<balance::PyPlan>()?;
    module.add_class::<balance::PyLastPass>()?;
    module.add_class::<updater::Updater>()?;
    module.add_class::<export::ArrowTable>()?;
    module.add_class::<export::KeyColumn>()?;
    module.add_function(wrap_pyfunction!(from_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(sample::rows_from_bytes, module)?)?;
    text::register(module)?;
    logs::register(module)?;
    tuning::register(module)?;
    estimate::register(module)?;
    module.add_function(wrap_pyfunction!(sketch::default_hash_seed, module)?)
}
