//! The native side of the second pass. `levysketch.recount` wraps it.

use std::collections::HashMap;
use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyList;

use super::key::to_list;
use super::run::detached;
use crate::format;
use crate::sketch::recount::{Recount, merged_twice};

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
        to_list(py, &self.0.plan.first.sampled)
    }

    fn tally(&self) -> (u64, f64) {
        let tally = self.0.tally();
        (tally.count, tally.weight.value())
    }

    fn first_tally(&self) -> (u64, f64) {
        let tally = self.0.plan.first.tally;
        (tally.count, tally.weight.value())
    }

    /// The first pass's total weight, decayed to the time of the sample if it decays.
    fn first_total(&self) -> PyResult<f64> {
        Ok(self.0.first_total()?)
    }

    /// The next level after the sample's. It is infinite if no key was left out.
    #[getter]
    fn threshold(&self) -> f64 {
        self.0.plan.first.threshold
    }

    /// A row of (total, weight, inclusion) for each sampled key, the count and total weight of the
    /// updates behind them, and whether their checksum differs from the first pass's.
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyArray2<f64>>, u64, f64, bool)> {
        let (counted, tally) = detached(py, |_| self.0.counted())?;
        let cells = counted
            .iter()
            .flat_map(|key| [key.total, key.weight, key.inclusion]);
        let table = PyArray1::from_iter(py, cells).reshape([counted.len(), 3])?;
        let checksums = tally.checksum.zip(self.0.plan.first.tally.checksum);
        let differs = checksums.is_some_and(|(second, first)| second != first);
        Ok((table, tally.count, tally.weight.value(), differs))
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        detached(py, |_| self.0.merge(&other.0))
    }

    /// A new recount of this one and all the `others`.
    fn merged(&self, others: &Bound<'_, PyAny>) -> PyResult<Self> {
        let merged = self.copy();
        // Each is known by its address, which a weak reference keeps from being used again.
        let mut seen = HashMap::from([(Arc::as_ptr(&self.0), Arc::downgrade(&self.0))]);
        for other in others.try_iter()? {
            let other = other?.cast_into::<Self>()?;
            let recount = &other.get().0;
            if seen
                .insert(Arc::as_ptr(recount), Arc::downgrade(recount))
                .is_some()
            {
                return Err(merged_twice().into());
            }
            merged.merge(others.py(), other.get())?;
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
        detached(py, |_| Ok(format::store_recount(&self.0)))
    }
}
