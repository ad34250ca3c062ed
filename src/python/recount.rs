//! The native side of the second pass. `levysketch.recount` wraps it.

use std::collections::HashMap;
use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::groups::Groups;
use super::key::{to_group, to_list};
use super::run::{detached, to_bytes};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::format;
use crate::sampler::decay::Moment;
use crate::sampler::draw::Weighting;
use crate::sketch::balance::plan::with_given_keys;
use crate::sketch::first_pass::{FirstPass, SampledGroup};
use crate::sketch::recount::{Recount, merged_twice};

#[pyclass(frozen, name = "Recount", module = "levysketch._core")]
pub struct PyRecount(pub Arc<Recount>);

impl From<Recount> for PyRecount {
    fn from(recount: Recount) -> Self {
        Self(Arc::new(recount))
    }
}

impl PyRecount {
    fn group(&self, index: usize) -> Result<&SampledGroup> {
        let group = self.0.first.groups.get(index);
        group.ok_or_else(|| Error::Value("there is no such group".into()))
    }
}

#[pymethods]
impl PyRecount {
    /// An empty recount of several groups, from the recount of each. The groups must be in order.
    #[staticmethod]
    fn of_groups(groups: &Groups, recounts: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        let parts = recounts.iter().map(|recount| &*recount.0.first);
        let first = FirstPass::of_groups(groups.keys().iter().zip(parts))?;
        Ok(Recount::new(first)?.into())
    }

    /// An empty recount of these keys in each group, in place of the sampled ones.
    fn of_given_keys(&self, py: Python<'_>, keys: Vec<Bound<'_, PyAny>>) -> PyResult<Self> {
        let keys = keys.iter().map(to_group).collect::<Result<Vec<_>>>()?;
        detached(py, |_| {
            let first = with_given_keys(FirstPass::clone(&self.0.first), &keys)?;
            Ok(Recount::new(first)?.into())
        })
    }

    fn with_updates_of(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        detached(py, |_| self.0.with_updates_of(&other.0)).map(Self::from)
    }

    /// The name of the Python class.
    #[getter]
    fn kind(&self) -> &'static str {
        match self.0.first.is_grouped {
            true => "GroupedRecount",
            false => "Recount",
        }
    }

    #[getter]
    fn half_life(&self) -> Option<(f64, bool)> {
        let half_life = self.0.first.half_life?;
        Some((half_life.length, half_life.is_duration))
    }

    /// The sampled keys, group by group.
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, &self.0.first.sampled)
    }

    fn groups(&self) -> Groups {
        let groups = self.0.first.groups.iter();
        groups.map(|group| group.group.clone()).collect()
    }

    /// How many sampled keys each group has.
    fn counts<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<usize>> {
        let groups = self.0.first.groups.iter();
        PyArray1::from_iter(py, groups.map(|group| group.keys.len()))
    }

    fn tally(&self) -> (u64, f64) {
        let tally = self.0.tally();
        (tally.count, tally.weight.value())
    }

    /// How many updates the first pass took.
    fn first_count(&self) -> u64 {
        self.0.first.tally().count
    }

    /// A group's total weight in the first pass, decayed to the time of the sample if it decays.
    fn first_total(&self, group: usize) -> PyResult<f64> {
        let tally = &self.group(group)?.tally;
        Ok(Moment::weight_of(self.0.first.moment()?, tally))
    }

    /// Whether a group's sample left no key out.
    fn has_every_key(&self, group: usize) -> PyResult<bool> {
        Ok(self.group(group)?.threshold.is_infinite())
    }

    /// The probability that a group's sample would leave out a key of this total. It is 0 for a
    /// circuit, which samples no keys.
    fn chance_of_missing(&self, group: usize, total: f64) -> PyResult<f64> {
        let threshold = self.group(group)?.threshold;
        Ok(match &self.0.first.weighting {
            Weighting::Keys(g) if total > 0.0 => libm::exp(-threshold * g.value(total)),
            _ => 0.0,
        })
    }

    /// A row of (total, weight, inclusion) for each sampled key, and how this pass differs from the
    /// first, if it does.
    fn table<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyArray2<f64>>, Option<String>)> {
        let (cells, difference) = detached(py, |_| {
            let counts = self.0.counts()?;
            let counted = self.0.counted(&counts)?;
            let mut cells = memory::vec_for(3 * counted.len())?;
            for key in &counted {
                cells.extend([key.total, key.weight, key.inclusion]);
            }
            Ok((cells, self.0.difference(&counts.tally, &counted)))
        })?;
        let shape = [cells.len() / 3, 3];
        Ok((PyArray1::from_vec(py, cells).reshape(shape)?, difference))
    }

    /// How many updates of positive weight each sampled key has.
    fn row_counts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let rows = detached(py, |_| self.0.row_counts())?;
        Ok(PyArray1::from_vec(py, rows))
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        detached(py, |_| self.0.merge(&other.0))
    }

    /// A new recount of this one and all the `others`.
    fn merged(&self, others: &Bound<'_, PyAny>) -> PyResult<Self> {
        let merged = self.copy()?;
        // Each is known by its address, which a weak reference keeps from being used again.
        let mut seen = HashMap::from([(Arc::as_ptr(&self.0), Arc::downgrade(&self.0))]);
        for other in super::callback::items(&others.try_iter()?) {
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

    fn spawn(&self, count: u32) -> PyResult<Vec<Self>> {
        memory::check(count as usize * size_of::<Recount>())?;
        (0..count.into()).map(|number| self.child(number)).collect()
    }

    /// An empty recount of the same sample. They draw no randomness, so all children are alike.
    #[expect(unused_variables)]
    fn child(&self, number: u64) -> PyResult<Self> {
        Ok(self.0.emptied()?.into())
    }

    fn copy(&self) -> PyResult<Self> {
        Ok(self.0.try_clone()?.into())
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        to_bytes(py, &detached(py, |_| format::store_recount(&self.0))?)
    }
}
