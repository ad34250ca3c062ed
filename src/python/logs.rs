//! Templates and patterns. They run without the GIL, so threads can share out the lines.
//!
//! A column of text comes and goes as Arrow's two buffers: its bytes, and their offsets.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::run::detached;
use crate::text::{Texts, pattern, template};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

#[pyfunction]
fn templates<'py>(
    py: Python<'py>,
    content: PyReadonlyArray1<u8>,
    offsets: PyReadonlyArray1<i32>,
) -> PyResult<(Array<'py, u8>, Array<'py, i32>)> {
    let texts = Texts::new(content.as_slice()?, offsets.as_slice()?)?;
    let (content, offsets) = detached(py, |_| template::templates(texts))?;
    Ok((
        PyArray1::from_vec(py, content),
        PyArray1::from_vec(py, offsets),
    ))
}

#[pyclass(frozen, module = "levysketch._core")]
struct LinePattern(pattern::Pattern);

#[pymethods]
impl LinePattern {
    #[new]
    fn new(py: Python<'_>, regexes: Vec<String>) -> PyResult<Self> {
        detached(py, |_| pattern::Pattern::new(&regexes)).map(Self)
    }

    #[getter]
    fn names(&self) -> Vec<String> {
        self.0.names().to_vec()
    }

    fn fields<'py>(
        &self,
        py: Python<'py>,
        content: PyReadonlyArray1<u8>,
        offsets: PyReadonlyArray1<i32>,
    ) -> PyResult<(Array<'py, bool>, Vec<Array<'py, i32>>)> {
        let lines = Texts::new(content.as_slice()?, offsets.as_slice()?)?;
        let fields = detached(py, |_| self.0.fields(lines))?;
        let bounds = fields.bounds.into_iter();
        Ok((
            PyArray1::from_vec(py, fields.matched),
            bounds.map(|one| PyArray1::from_vec(py, one)).collect(),
        ))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LinePattern>()?;
    module.add_function(wrap_pyfunction!(templates, module)?)
}
