//! The native side of balancing. `levysketch.balancing` wraps it.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use super::export::KeyColumn;
use super::feed::for_each_gathered;
use super::recount::PyRecount;
use super::run::{detached, shielded, to_bytes};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::format::{self, StoredPlan};
use crate::ingest::tasks::Options;
use crate::key::Key;
use crate::sampler::rng::UpdateRng;
use crate::sketch::balance::last_pass::LastPass;
use crate::sketch::balance::plan::{Budget, Plan, PlannedKey, Terms};
use crate::sketch::source::RandomSource;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The generator of a last pass, which is independent of any sketch's with the same `seed`.
fn rng_for(purpose: &[u8], seed: &[u8]) -> Result<UpdateRng> {
    let (source, _) = RandomSource::from_seed(seed);
    Ok(UpdateRng::new(source.derived(purpose, 0).sequence()?))
}

/// An array of what `field` gives for each of the `items`.
fn array_of<'py, T, F: numpy::Element>(
    py: Python<'py>,
    items: &[T],
    field: impl Fn(&T) -> F,
) -> Result<Array<'py, F>> {
    let mut fields = memory::vec_for(items.len())?;
    fields.extend(items.iter().map(field));
    Ok(PyArray1::from_vec(py, fields))
}

#[pyclass(frozen, name = "Plan", module = "levysketch._core")]
pub struct PyPlan {
    plan: Arc<Plan>,
    /// The layout that it was loaded with, if it was loaded.
    stored_layout: Vec<u8>,
}

impl From<StoredPlan> for PyPlan {
    fn from(StoredPlan { plan, layout }: StoredPlan) -> Self {
        Self {
            plan: plan.into(),
            stored_layout: layout,
        }
    }
}

#[pymethods]
impl PyPlan {
    /// The plan for a budget of `n` rows, or else of a `total` weight.
    #[new]
    #[pyo3(signature = (recount, *, n, total, max_repeats, proportions))]
    fn new(
        py: Python<'_>,
        recount: &PyRecount,
        n: Option<u64>,
        total: Option<f64>,
        max_repeats: u64,
        proportions: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let budget = n.map(Budget::Rows).or(total.map(Budget::Weight));
        let terms = Terms {
            budget: budget.ok_or_else(|| Error::Value("a plan needs a budget".into()))?,
            max_repeats,
            proportions,
        };
        let plan = detached(py, |_| Plan::new(recount.0.try_clone()?, terms))?;
        Ok(Self {
            plan: plan.into(),
            stored_layout: Vec::new(),
        })
    }

    /// The name of the Python class.
    #[getter]
    fn kind(&self) -> &'static str {
        "BalancePlan"
    }

    #[getter]
    fn n(&self) -> Option<u64> {
        match self.plan.terms.budget {
            Budget::Rows(rows) => Some(rows),
            Budget::Weight(_) => None,
        }
    }

    #[getter]
    fn budget(&self) -> f64 {
        self.plan.terms.budget.amount()
    }

    #[getter]
    fn stored_layout(&self) -> &[u8] {
        &self.stored_layout
    }

    #[getter]
    fn complete(&self) -> bool {
        self.plan.recount.first.has_every_key()
    }

    #[getter]
    fn shortfall(&self) -> f64 {
        self.plan.shortfall
    }

    /// Whether any row's fate is left to chance.
    #[getter]
    fn is_random(&self) -> bool {
        self.plan.keys.iter().any(|key| key.rate.fract() > 0.0)
    }

    /// How many keys have rows.
    fn __len__(&self) -> usize {
        self.plan.keys.iter().filter(|key| key.rows > 0).count()
    }

    /// The columns of the plan as a table: group by group, with the heaviest keys first.
    fn table<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let plan = &self.plan;
        let mut groups: Vec<Key> = memory::vec_for(plan.keys.len())?;
        let mut keys: Vec<Key> = memory::vec_for(plan.keys.len())?;
        let mut planned: Vec<&PlannedKey> = memory::vec_for(plan.keys.len())?;
        detached(py, |_| {
            for group in &plan.recount.first.groups {
                for (key, found) in plan.keys_by_size(group)? {
                    groups.push(group.group.clone());
                    keys.push(key);
                    planned.push(found);
                }
            }
            Ok(())
        })?;
        let table = PyDict::new(py);
        if plan.recount.first.is_grouped {
            table.set_item("group", KeyColumn::of(groups))?;
        }
        table.set_item("key", KeyColumn::of(keys))?;
        table.set_item("rows", array_of(py, &planned, |key| key.rows as i64)?)?;
        table.set_item("total", array_of(py, &planned, |key| key.total)?)?;
        table.set_item("rate", array_of(py, &planned, |key| key.rate)?)?;
        table.set_item(
            "represents",
            array_of(py, &planned, |key| key.represents())?,
        )?;
        Ok(table)
    }

    /// The last pass of `balance`.
    fn exact_pass(&self, py: Python<'_>, seed: &[u8]) -> PyResult<PyLastPass> {
        let start = || LastPass::exact(self.plan.clone(), rng_for(b"balance", seed)?);
        detached(py, |_| start().map(PyLastPass::new))
    }

    /// The pass of `filter`.
    fn independent_pass(&self, seed: &[u8]) -> PyResult<PyLastPass> {
        let pass = LastPass::independent(self.plan.clone(), rng_for(b"filter", seed)?);
        Ok(PyLastPass::new(pass))
    }

    fn to_bytes<'py>(&self, py: Python<'py>, layout: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        to_bytes(
            py,
            &detached(py, |_| format::store_plan(&self.plan, layout))?,
        )
    }
}

/// One reading of a table, for one thread. Rows are known by their position in the whole table.
#[pyclass(name = "LastPass", module = "levysketch._core")]
pub struct PyLastPass {
    pass: LastPass,
    /// How many rows have been fed.
    #[pyo3(get)]
    position: usize,
}

impl PyLastPass {
    fn new(pass: LastPass) -> Self {
        Self { pass, position: 0 }
    }
}

#[pymethods]
impl PyLastPass {
    /// Takes in the next `parts` of the table.
    fn feed(&mut self, parts: &Bound<'_, PyAny>, skip_missing: bool) -> PyResult<()> {
        let (py, start) = (parts.py(), self.position);
        let pass = &mut self.pass;
        let options = Options {
            threads: None,
            skip_missing,
        };
        self.position = shielded(|| {
            for_each_gathered(parts, start, false, |batches, position| {
                detached(py, |interrupt| {
                    pass.feed(batches, position, options, interrupt)
                })
            })
        })?;
        Ok(())
    }

    /// The rows that are kept or may yet be, of those fed since the last call, from `start` on.
    fn recently_needed<'py>(&mut self, py: Python<'py>, start: u64) -> PyResult<Array<'py, i64>> {
        let needed = detached(py, |_| self.pass.recently_needed(start))?;
        Ok(array_of(py, &needed, |&position| position as i64)?)
    }

    /// All the rows so far that are kept or may yet be.
    fn needed<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, i64>> {
        let needed = detached(py, |_| self.pass.needed())?;
        Ok(array_of(py, &needed, |&position| position as i64)?)
    }

    /// The kept rows, and what each represents.
    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<(Array<'py, i64>, Array<'py, f64>)> {
        let kept = detached(py, |_| self.pass.finish())?;
        let positions = array_of(py, &kept, |row| row.position as i64)?;
        Ok((positions, array_of(py, &kept, |row| row.represents)?))
    }

    #[getter]
    fn kept_count(&self) -> usize {
        self.pass.kept_count()
    }

    #[getter]
    fn key_count(&self) -> usize {
        self.pass.plan.keys.len()
    }

    /// The greatest weight of a row of the plan's keys.
    #[getter]
    fn heaviest(&self) -> f64 {
        self.pass.heaviest
    }
}
