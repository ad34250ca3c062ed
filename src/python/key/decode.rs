//! Keys and groups as Python objects.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};

use super::classes::DECIMAL;
use crate::base::codec::Reader;
use crate::base::memory;
use crate::key::{Key, Part};
use crate::python::datetime;

/// About the size of a small Python object.
const OBJECT_BYTES: usize = 64;

fn read_object<'py>(py: Python<'py>, reader: &mut Reader) -> PyResult<Bound<'py, PyAny>> {
    match Part::read(reader)? {
        Part::Natural(value) => value.into_bound_py_any(py),
        Part::Negative(value) => value.into_bound_py_any(py),
        Part::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Part::Text(text) => match PyString::from_bytes(py, text) {
            Ok(text) => Ok(text.into_any()),
            Err(_) => PyBytes::new(py, text).call_method1("decode", ("utf-8", "surrogatepass")),
        },
        Part::Tuple(len) => read_tuple(py, reader, len),
        Part::Compound(compound) => {
            static FROM_FIELDS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
            let fields = read_tuple(py, reader, compound.fields().len())?;
            let from_fields = FROM_FIELDS.import(py, "levysketch.compounds", "from_fields")?;
            from_fields.call1((compound as u8, fields))
        }
        Part::Float(value) => value.into_bound_py_any(py),
        Part::Decimal(decimal) => DECIMAL.call(&PyString::new(py, &decimal.to_string())),
        Part::Date(days) => datetime::date_object(py, days),
        Part::Timestamp(at) => datetime::timestamp_object(py, at),
        Part::Null => Ok(py.None().into_bound(py)),
        Part::Bool(value) => value.into_bound_py_any(py),
    }
}

fn read_tuple<'py>(
    py: Python<'py>,
    reader: &mut Reader,
    len: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let parts = (0..len).map(|_| read_object(py, reader));
    Ok(PyTuple::new(py, parts.collect::<PyResult<Vec<_>>>()?)?.into_any())
}

/// A key or group as a Python object.
pub fn to_object<'py>(py: Python<'py>, key: &Key) -> PyResult<Bound<'py, PyAny>> {
    // PyO3 panics if Python has no memory for a number, a string or a list.
    memory::check(OBJECT_BYTES + key.encoded().len())?;
    read_object(py, &mut Reader(key.encoded()))
}

impl<'py> IntoPyObject<'py> for &Key {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_object(py, self)
    }
}

pub fn to_list<'a, 'py>(
    py: Python<'py>,
    keys: impl IntoIterator<Item = &'a Key, IntoIter: ExactSizeIterator>,
) -> PyResult<Bound<'py, PyList>> {
    let keys = keys.into_iter();
    memory::check(keys.len() * size_of::<usize>())?;
    PyList::new(py, keys)
}
