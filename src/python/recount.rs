//! The native side of the second pass. `levysketch.recount` wraps it.

use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::key::to_list;
use super::run::detached;
use crate::format;
use crate::recount::Recount;

#[pyclass(frozen, name = "Recount", module = "levysketch._core")]
pub struct PyRecount(pub Arc<Recount>);

impl From<Recount> for PyRecount {
    fn from(recount: Recount) -> Self {
        Self(Arc::new(recount))
    }
}

#[pymethods]
impl PyRecount {
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, &self.0.plan.sampled)
    }

    fn tally(&self) -> (u64, f64) {
        let tally = self.0.tally();
        (tally.count, tally.weight.value())
    }

    fn first_tally(&self) -> (u64, f64) {
        let tally = self.0.plan.first_pass;
        (tally.count, tally.weight.value())
    }

    /// A row of (total, weight, inclusion) for each sampled key, and the count and total weight
    /// of the updates behind them.
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyArray2<f64>>, u64, f64)> {
        let (rows, tally) = detached(py, |_| Ok(self.0.rows()))?;
        let cells = rows
            .iter()
            .flat_map(|row| [row.total, row.weight, row.inclusion]);
        let table = PyArray1::from_iter(py, cells).reshape([rows.len(), 3])?;
        Ok((table, tally.count, tally.weight.value()))
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        detached(py, |_| self.0.merge(&other.0))
    }

    /// A new recount of this one and all the `others`.
    fn merged(&self, others: &Bound<'_, PyAny>) -> PyResult<Self> {
        let merged = self.copy();
        for other in others.try_iter()? {
            merged.merge(others.py(), other?.cast::<Self>()?.get())?;
        }
        Ok(merged)
    }

    fn spawn(&self, count: u32) -> Vec<Self> {
        (0..count.into()).map(|number| self.child(number)).collect()
    }

    /// An empty recount of the same sample. They draw no randomness, so all children are alike.
    #[expect(unused_variables)]
    fn child(&self, number: u64) -> Self {
        Recount::empty(self.0.plan.clone()).into()
    }

    fn copy(&self) -> Self {
        Recount::resume(self.0.plan.clone(), self.0.counts()).into()
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        detached(py, |_| format::store_recount(&self.0))
    }
}
