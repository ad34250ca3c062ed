//! The tokenizers of `crate::text`. They run without the GIL, so threads can share out the blocks.

use arrow_array::Array;
use arrow_data::ArrayData;
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::export::{Capsules, to_capsules};
use super::run::{detached, shielded};
use crate::text::csv::{self, Dialect, Header, Quoting, Table};
use crate::text::{self, Fault, FaultKind, Tokens, json};

/// An array for any library that reads the PyCapsule protocol.
#[pyclass(frozen, module = "levysketch._core")]
struct ArrowArray(ArrayData);

#[pymethods]
impl ArrowArray {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Capsules<'py>> {
        drop(requested_schema);
        to_capsules(py, &self.0)
    }
}

fn export(py: Python<'_>, arrays: &[impl Array]) -> PyResult<Vec<Py<ArrowArray>>> {
    let each = arrays.iter().map(|array| ArrowArray(array.to_data()));
    each.map(|array| Py::new(py, array)).collect()
}

/// A [`Fault`], with its kind by name, and apart from it the number that some kinds have.
#[pyclass(frozen, get_all, name = "TextFault", module = "levysketch._core")]
struct PyFault {
    kind: String,
    number: usize,
    line: usize,
    column: usize,
}

impl From<Fault> for PyFault {
    fn from(Fault { kind, line, column }: Fault) -> Self {
        let (kind, number) = match kind {
            FaultKind::JoinedLines(lines) => ("JoinedLines".into(), lines),
            FaultKind::NotScalar(field) => ("NotScalar".into(), field),
            kind => (format!("{kind:?}"), 0),
        };
        Self {
            kind,
            number,
            line,
            column,
        }
    }
}

#[pyclass(frozen, get_all, name = "Tokens", module = "levysketch._core")]
struct PyTokens {
    fields: Vec<Py<ArrowArray>>,
    bounds: Py<PyArray1<i32>>,
    fault: Option<Py<PyFault>>,
}

impl PyTokens {
    fn new(py: Python<'_>, tokens: Tokens) -> PyResult<Self> {
        let fault = tokens.fault.map(|fault| Py::new(py, PyFault::from(fault)));
        Ok(Self {
            fields: export(py, &tokens.fields)?,
            bounds: PyArray1::from_vec(py, tokens.bounds).unbind(),
            fault: fault.transpose()?,
        })
    }
}

#[pyclass(frozen, get_all, name = "CsvSurvey", module = "levysketch._core")]
struct PySurvey {
    end: usize,
    repeats: usize,
    reordered: Option<usize>,
    widest: usize,
}

fn dialect(delimiter: Option<char>, quoting: Option<&str>) -> PyResult<Dialect> {
    let quoting = match quoting {
        Some("none") => Quoting::None,
        None | Some("double") => Quoting::Double,
        Some("backslash") => Quoting::Backslash,
        Some(other) => return Err(PyValueError::new_err(format!("unknown quoting {other:?}"))),
    };
    if delimiter.is_some_and(|c| !c.is_ascii() || c == '\n' || c == '\r') {
        return Err(PyValueError::new_err(
            "a delimiter must be ASCII, and no line end",
        ));
    }
    let delimiter = delimiter.map(|c| c as u8);
    Ok(Dialect { delimiter, quoting })
}

#[pyclass(frozen, module = "levysketch._core")]
struct CsvTokenizer(Table);

#[pymethods]
impl CsvTokenizer {
    /// Without a `quoting`, that of RFC 4180 is assumed, and between tabs it is doubted.
    #[new]
    #[pyo3(signature = (delimiter, quoting, *, width, header, ragged, keeps_spaces))]
    fn new(
        delimiter: Option<char>,
        quoting: Option<&str>,
        width: usize,
        header: Vec<Vec<u8>>,
        ragged: bool,
        keeps_spaces: bool,
    ) -> PyResult<Self> {
        Ok(Self(Table {
            dialect: dialect(delimiter, quoting)?,
            width,
            header: Header::new(&header),
            ragged,
            keeps_spaces,
            doubts_quotes: delimiter == Some('\t') && quoting.is_none(),
        }))
    }

    fn tokenize(
        &self,
        py: Python<'_>,
        data: &[u8],
        positions: Vec<usize>,
    ) -> PyResult<(PyTokens, PySurvey)> {
        let (tokens, survey) = detached(py, |_| self.0.tokenize(data, &positions))?;
        let survey = PySurvey {
            end: survey.end,
            repeats: survey.repeats,
            reordered: survey.reordered,
            widest: survey.widest,
        };
        Ok((PyTokens::new(py, tokens)?, survey))
    }

    fn whole_rows(
        &self,
        py: Python<'_>,
        data: &[u8],
        width: usize,
    ) -> PyResult<Vec<Py<ArrowArray>>> {
        export(
            py,
            &detached(py, |_| self.0.whole_rows(data, width))?.fields,
        )
    }
}

/// The first line, the last line and the cells of a row.
type RowParts = (usize, usize, Vec<Vec<u8>>);

#[pyfunction]
fn first_csv_rows(
    py: Python<'_>,
    data: &[u8],
    delimiter: Option<char>,
    quoting: Option<&str>,
    count: usize,
) -> PyResult<Vec<RowParts>> {
    let dialect = dialect(delimiter, quoting)?;
    let rows = detached(py, |_| Ok(csv::first_rows(data, dialect, count)))?;
    let parts = |row: csv::Row| (row.first_line, row.last_line, row.cells);
    Ok(rows.into_iter().map(parts).collect())
}

#[pyfunction]
fn tokenize_json(
    py: Python<'_>,
    data: &[u8],
    names: Vec<Vec<u8>>,
    max_depth: usize,
) -> PyResult<(PyTokens, Vec<Py<ArrowArray>>)> {
    let (tokens, numbers) = detached(py, |_| json::tokenize(data, &names, max_depth))?;
    Ok((PyTokens::new(py, tokens)?, export(py, &numbers)?))
}

#[pyclass(module = "levysketch._core")]
struct JsonReflow(json::Reflow);

#[pymethods]
impl JsonReflow {
    #[new]
    fn new(is_array: bool) -> Self {
        Self(json::Reflow::new(is_array))
    }

    fn rewrite<'py>(&mut self, py: Python<'py>, piece: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, piece.len(), |output| {
            detached(py, |_| {
                self.0.rewrite(piece, output);
                Ok(())
            })
        })
    }

    fn is_complete(&self) -> bool {
        self.0.is_complete()
    }
}

#[pyfunction]
fn count_lines(data: &[u8]) -> PyResult<usize> {
    shielded(|| Ok(text::count_lines(data)))
}

#[pyfunction]
fn is_utf8(py: Python<'_>, data: &[u8]) -> bool {
    py.detach(|| simdutf8::basic::from_utf8(data).is_ok())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<ArrowArray>()?;
    module.add_class::<PyFault>()?;
    module.add_class::<PyTokens>()?;
    module.add_class::<PySurvey>()?;
    module.add_class::<CsvTokenizer>()?;
    module.add_class::<JsonReflow>()?;
    module.add_function(wrap_pyfunction!(first_csv_rows, module)?)?;
    module.add_function(wrap_pyfunction!(tokenize_json, module)?)?;
    module.add_function(wrap_pyfunction!(count_lines, module)?)?;
    module.add_function(wrap_pyfunction!(is_utf8, module)?)
}
