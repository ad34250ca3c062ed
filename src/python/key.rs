//! Python objects as keys and weights, and keys as Python objects.

use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::codec::Reader;
use crate::error::{Error, Result};
use crate::key::{Key, MAX_BYTES, MAX_DEPTH, MAX_PARTS, Part, float_fault, length_fault};
use crate::refuse;

fn type_name(object: &Bound<'_, PyAny>) -> String {
    let name = object.get_type().name();
    name.map_or_else(|_| "?".into(), |name| name.to_string())
}

/// Whether `object` is None or one of pandas' and NumPy's stand-ins for it.
fn is_null(object: &Bound<'_, PyAny>) -> bool {
    object.is_none() || matches!(&*type_name(object), "NAType" | "NaTType" | "MaskedConstant")
}

fn is_numpy(object: &Bound<'_, PyAny>, class: &PyOnceLock<Py<PyType>>, name: &str) -> bool {
    let class = class.import(object.py(), "numpy", name);
    class
        .and_then(|class| object.is_instance(class))
        .unwrap_or(false)
}

/// `object` as a key, if it is an ordinary int or str.
#[inline(always)]
pub fn plain_part<'a>(object: &'a Bound<'_, PyAny>) -> Option<Part<'a>> {
    if object.is_exact_instance_of::<PyInt>() {
        return object.extract().ok().map(Part::integer);
    }
    let text = object.cast_exact::<PyString>().ok()?.to_str().ok()?;
    (text.len() <= MAX_BYTES).then_some(Part::Text(text.as_bytes()))
}

/// Appends `object` to `key`. Returns false if it is missing, or is a tuple with a missing part.
#[inline(always)]
pub fn write_key(object: &Bound<'_, PyAny>, key: &mut Key) -> Result<bool> {
    if let Some(part) = plain_part(object) {
        key.push(part);
        return Ok(true);
    }
    write_nested(object, key, 0, &mut 0)
}

/// `object` as a key, which must not be missing.
#[inline(always)]
pub fn to_key(object: &Bound<'_, PyAny>) -> Result<Key> {
    let mut key = Key::default();
    if !write_key(object, &mut key)? {
        refuse!("the key is missing (None or NaN)");
    }
    Ok(key)
}

#[inline(always)]
fn integer_part(integer: &Bound<'_, PyAny>) -> Result<Part<'static>> {
    let signed = integer.extract().map(Part::integer);
    match signed.or_else(|_| integer.extract().map(Part::Natural)) {
        Ok(part) => Ok(part),
        Err(_) => {
            refuse!("an int key must be from -2**63 to 2**64 - 1: convert it to str or bytes")
        }
    }
}

fn write_nested(
    object: &Bound<'_, PyAny>,
    key: &mut Key,
    depth: usize,
    parts: &mut usize,
) -> Result<bool> {
    static INTEGER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static FLOATING: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    fn sized(bytes: &[u8]) -> Result<&[u8]> {
        if bytes.len() > MAX_BYTES {
            return Err(length_fault(bytes.len()));
        }
        Ok(bytes)
    }
    let py = object.py();
    let unusable = || {
        Error::Type(format!(
            "a {} cannot be a key: convert it to int, str, bytes or a tuple of these",
            type_name(object)
        ))
    };
    if let Ok(text) = object.cast::<PyString>() {
        if let Ok(text) = text.to_str() {
            key.push(Part::Text(sized(text.as_bytes())?));
        } else {
            let encode = py.get_type::<PyString>().getattr(intern!(py, "encode"));
            let bytes = encode.and_then(|encode| encode.call1((text, "utf-8", "surrogatepass")));
            let bytes = bytes
                .ok()
                .and_then(|bytes| bytes.cast_into::<PyBytes>().ok());
            key.push(Part::Text(sized(bytes.ok_or_else(unusable)?.as_bytes())?));
        }
    } else if object.is_instance_of::<PyBool>() {
        return Err(unusable());
    } else if object.is_instance_of::<PyInt>() {
        key.push(integer_part(object)?);
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        key.push(Part::Bytes(sized(bytes.as_bytes())?));
    } else if let Ok(tuple) = object.cast::<PyTuple>() {
        *parts += tuple.len();
        if depth == MAX_DEPTH || *parts > MAX_PARTS {
            refuse!("a tuple key may nest {MAX_DEPTH} deep and have {MAX_PARTS} parts, at most");
        }
        key.push(Part::Tuple(tuple.len()));
        for part in tuple {
            if !write_nested(&part, key, depth + 1, parts)? {
                return Ok(false);
            }
        }
    } else if object.is_instance_of::<PyFloat>() || is_numpy(object, &FLOATING, "floating") {
        let value: f64 = object.extract().map_err(|_| unusable())?;
        if value.is_nan() {
            return Ok(false);
        }
        key.push(Part::integer(
            Part::whole(value).ok_or_else(|| float_fault(value))?,
        ));
    } else if is_numpy(object, &INTEGER, "integer") {
        key.push(integer_part(object).map_err(|_| unusable())?);
    } else if is_null(object) {
        return Ok(false);
    } else {
        return Err(unusable());
    }
    Ok(true)
}

/// `object` as a weight, not yet checked. A missing one is NaN.
#[inline(always)]
pub fn to_weight(object: &Bound<'_, PyAny>) -> Result<f64> {
    if let Ok(float) = object.cast::<PyFloat>() {
        return Ok(float.value());
    }
    let unusable = || {
        Error::Type(format!(
            "a weight must be a number, not a {}",
            type_name(object)
        ))
    };
    if !object.is_instance_of::<PyInt>() {
        if is_null(object) {
            return Ok(f64::NAN);
        }
        // NumPy would turn these into floats: strings by parsing, complex numbers by truncation.
        let name = type_name(object);
        if name.contains("complex") || name == "str_" || name == "bytes_" {
            return Err(unusable());
        }
    }
    match object.extract() {
        Ok(weight) => Ok(weight),
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => Ok(f64::INFINITY),
        Err(_) => Err(unusable()),
    }
}

fn read_object<'py>(py: Python<'py>, reader: &mut Reader) -> PyResult<Bound<'py, PyAny>> {
    match Part::read(reader)? {
        Part::Natural(value) => value.into_bound_py_any(py),
        Part::Negative(value) => value.into_bound_py_any(py),
        Part::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Part::Text(text) => match std::str::from_utf8(text) {
            Ok(text) => text.into_bound_py_any(py),
            Err(_) => PyBytes::new(py, text).call_method1("decode", ("utf-8", "surrogatepass")),
        },
        Part::Tuple(len) => {
            let parts = (0..len).map(|_| read_object(py, reader));
            Ok(PyTuple::new(py, parts.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
    }
}

pub fn to_list<'a, 'py>(
    py: Python<'py>,
    keys: impl IntoIterator<Item = &'a Key>,
) -> PyResult<Bound<'py, PyList>> {
    let objects = keys
        .into_iter()
        .map(|key| read_object(py, &mut Reader(key.encoded())));
    PyList::new(py, objects.collect::<PyResult<Vec<_>>>()?)
}
