//! The native side of samples. `levysketch.sample` wraps it.

use std::ops::{Deref, Range};
use std::sync::Arc;

use numpy::PyArray1;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::export::{ArrowTable, KeyColumn, to_py_bytes};
use super::groups::Groups;
use super::key::to_list;
use super::recount::PyRecount;
use super::run::detached;
use crate::base::codec::{Reader, Writer};
use crate::key::Key;
use crate::rows::{self, Row};
use crate::sketch::first_pass::FirstPass;
use crate::sketch::recount::Recount;
use crate::sketch::sample::{Samples, Section};

/// One group's sample, or those of all groups end to end.
#[pyclass(frozen, name = "Sample", module = "levysketch._core")]
#[derive(Clone)]
pub struct PySample {
    samples: Arc<Samples>,
    sections: Range<usize>,
}

impl From<Samples> for PySample {
    fn from(samples: Samples) -> Self {
        Self {
            sections: 0..samples.sections().len(),
            samples: samples.into(),
        }
    }
}

impl PySample {
    fn own_sections(&self) -> &[Section] {
        &self.samples.sections()[self.sections.clone()]
    }
}

impl Deref for PySample {
    type Target = [Key];

    fn deref(&self) -> &[Key] {
        &self.samples.keys()[Samples::span(self.own_sections())]
    }
}

#[pymethods]
impl PySample {
    fn __len__(&self) -> usize {
        self.len()
    }

    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, self.iter())
    }

    fn key_column(&self) -> KeyColumn {
        KeyColumn::of(self.clone())
    }

    fn levels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let levels = detached(py, |interrupt| {
            self.samples.levels(self.own_sections(), interrupt)
        })?;
        Ok(PyArray1::from_vec(py, levels))
    }

    #[getter]
    fn replace(&self) -> bool {
        self.samples.query.config.options.replace
    }

    /// The rows, if the sketch keeps any.
    fn rows(&self, py: Python<'_>) -> PyResult<Option<ArrowTable>> {
        let gather =
            |(schema, rows): (_, Vec<&Row>)| rows::gather(&schema, &rows).map(ArrowTable::from);
        detached(py, |_| {
            self.samples
                .rows(self.own_sections())?
                .map(gather)
                .transpose()
        })
    }

    /// The stored form of the rows, which `rows_from_bytes` opens.
    fn rows_to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let encode = |(schema, rows): (_, Vec<&Row>)| {
            let mut out = Writer::default();
            rows::encode(&schema, &rows, &mut out).map(|()| out.0)
        };
        let stored = detached(py, |_| {
            self.samples
                .rows(self.own_sections())?
                .map(encode)
                .transpose()
        })?;
        stored.map(|stored| to_py_bytes(py, &stored)).transpose()
    }

    /// An empty second pass, unless the draws were with replacement. One that is not `grouped` is of
    /// a single sample.
    fn recount(&self, py: Python<'_>, grouped: bool) -> PyResult<Option<PyRecount>> {
        if !grouped && self.sections.len() != 1 {
            return Ok(None);
        }
        detached(py, |_| {
            let first = FirstPass::of(&self.samples, self.own_sections(), grouped)?;
            Ok(first.map(Recount::new).transpose()?.map(PyRecount::from))
        })
    }

    fn groups(&self) -> Groups {
        self.own_sections()
            .iter()
            .map(|section| section.group.clone())
            .collect()
    }

    /// How many draws each group has.
    fn counts<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<usize>> {
        PyArray1::from_iter(
            py,
            self.own_sections()
                .iter()
                .map(|section| section.draws.len()),
        )
    }

    /// The sample of the group in this place.
    fn section(&self, index: usize) -> PyResult<Self> {
        let index = self.sections.clone().nth(index);
        let index = index.ok_or_else(|| PyIndexError::new_err("there is no such group"))?;
        Ok(Self {
            samples: self.samples.clone(),
            sections: index..index + 1,
        })
    }
}

/// The rows that `Sample.rows_to_bytes` stored.
#[pyfunction]
pub fn rows_from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<ArrowTable> {
    detached(py, |_| {
        let (schema, rows) = rows::decode(&mut Reader(data))?;
        Ok(rows::gather(&schema, &rows.iter().collect::<Vec<_>>())?.into())
    })
}
