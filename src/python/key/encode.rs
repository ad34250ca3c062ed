//! Python objects as keys and groups.

use pyo3::exceptions::PyUserWarning;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString, PyTuple};

use super::classes::{DECIMAL, FLOATING, INTEGER, NUMPY_BOOL, arrow_time, is_null, type_name};
use crate::base::error::{Error, Result};
use crate::column::{Half, Role, Rounded};
use crate::key::{
    Key, KeyBuffer, MAX_BYTES, MAX_DEPTH, MAX_PARTS, Part, float_fault, fraction_fault,
    length_fault, range_fault,
};
use crate::python::datetime;
use crate::python::run::warn;
use crate::refuse;

/// Issues the warning, at the line of the user's call.
pub fn warn_rounded(py: Python<'_>, rounded: Rounded) -> PyResult<()> {
    warn::<PyUserWarning>(py, Some(rounded.to_string()))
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
/// A group is never missing.
#[inline(always)]
pub fn write_key(object: &Bound<'_, PyAny>, key: &mut KeyBuffer, role: Role) -> Result<bool> {
    if let Some(part) = plain_part(object) {
        key.push(part);
        return Ok(true);
    }
    Encoder {
        key,
        role,
        parts: 0,
    }
    .write(object, 0)
}

/// `object` as a key or group, which must not be missing.
#[inline(always)]
pub fn encode_key(object: &Bound<'_, PyAny>, role: Role) -> Result<Key> {
    let mut key = KeyBuffer::default();
    if !write_key(object, &mut key, role)? {
        refuse!("the key is missing (None or NaN)");
    }
    Ok(key.finish())
}

#[inline(always)]
pub fn to_key(object: &Bound<'_, PyAny>) -> Result<Key> {
    encode_key(object, Role::Keys)
}

pub fn to_group(object: &Bound<'_, PyAny>) -> Result<Key> {
    encode_key(object, Role::Groups)
}

/// Encodes one key or group of any type.
struct Encoder<'a> {
    key: &'a mut KeyBuffer,
    role: Role,
    /// How many parts its tuples have had so far.
    parts: usize,
}

impl Encoder<'_> {
    /// Appends `object`, which lies inside `depth` tuples. Returns false if the key is missing.
    fn write(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> Result<bool> {
        if let Ok(text) = object.cast::<PyString>() {
            if let Ok(text) = text.to_str() {
                self.key.push(Part::Text(sized(text.as_bytes())?));
            } else {
                let bytes = with_surrogates(text).map_err(|_| self.unusable(object))?;
                self.key.push(Part::Text(sized(bytes.as_bytes())?));
            }
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            self.key.push(Part::Bytes(sized(bytes.as_bytes())?));
        } else if let Ok(tuple) = object.cast::<PyTuple>() {
            self.parts += tuple.len();
            if depth == MAX_DEPTH || self.parts > MAX_PARTS {
                refuse!(
                    "a tuple key may nest {MAX_DEPTH} deep and have {MAX_PARTS} parts, at most"
                );
            }
            self.key.push(Part::Tuple(tuple.len()));
            for part in tuple {
                if !self.write(&part, depth + 1)? {
                    return Ok(false);
                }
            }
        } else {
            match self.scalar(object)? {
                Some(part) => self.key.push(part),
                None if self.role == Role::Groups => self.key.push(Part::Null),
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    /// A number, bool, date or timestamp, or `None` if `object` is missing.
    fn scalar(&self, object: &Bound<'_, PyAny>) -> Result<Option<Part<'static>>> {
        let unusable = |_| self.unusable(object);
        if object.is_instance_of::<PyInt>() && !object.is_instance_of::<PyBool>() {
            return integer_part(object).map(Some);
        } else if object.is_instance_of::<PyFloat>() || FLOATING.is_class_of(object) {
            return float_part(object);
        }
        let name = type_name(object);
        if is_null(&name) {
            Ok(None)
        } else if INTEGER.is_class_of(object) && name != "timedelta64" {
            integer_part(object).map(Some)
        } else if object.is_instance_of::<PyBool>() || NUMPY_BOOL.is_class_of(object) {
            Ok(Some(Part::Bool(object.is_truthy().map_err(unusable)?)))
        } else if let Some(time) = arrow_time(object, &name) {
            self.scalar(&time)
        } else if let Some((count, timescale)) = datetime::read(object, &name).map_err(unusable)? {
            timescale.part(count)
        } else if DECIMAL.is_class_of(object) {
            decimal_part(object).map_err(unusable)?
        } else {
            Err(self.unusable(object))
        }
    }

    fn unusable(&self, object: &Bound<'_, PyAny>) -> Error {
        Error::Type(format!(
            "a {} cannot be a {}: convert it to int, str, bytes, date, datetime or a tuple of these",
            type_name(object),
            if self.role == Role::Groups {
                "group"
            } else {
                "key"
            }
        ))
    }
}

fn sized(bytes: &[u8]) -> Result<&[u8]> {
    if bytes.len() > MAX_BYTES {
        return Err(length_fault(bytes.len()));
    }
    Ok(bytes)
}

/// The UTF-8 of a string that has lone surrogates.
fn with_surrogates<'py>(text: &Bound<'py, PyString>) -> PyResult<Bound<'py, PyBytes>> {
    let encode = text.py().get_type::<PyString>().getattr("encode")?;
    Ok(encode
        .call1((text, "utf-8", "surrogatepass"))?
        .cast_into()?)
}

#[inline(always)]
fn integer_part(integer: &Bound<'_, PyAny>) -> Result<Part<'static>> {
    let signed = integer.extract().map(Part::integer);
    let part = signed.or_else(|_| integer.extract().map(Part::Natural));
    part.map_err(|_| range_fault())
}

/// The key that a float of Python or NumPy stands for, unless it is NaN.
fn float_part(float: &Bound<'_, PyAny>) -> Result<Option<Part<'static>>> {
    let value: f64 = float.extract().unwrap_or(f64::INFINITY);
    if value.is_nan() {
        return Ok(None);
    }
    let whole = Part::whole(value).ok_or_else(|| float_fault(value))?;
    let mut digits = f64::MANTISSA_DIGITS;
    if !float.is_instance_of::<PyFloat>() {
        match &*type_name(float) {
            "float16" => digits = Half::MANTISSA_DIGITS,
            "float32" => digits = f32::MANTISSA_DIGITS,
            _ if float.eq(value).unwrap_or(false) => {}
            _ => refuse!(
                "the key {float} is not a whole number up to 2**53: convert it to int or str"
            ),
        }
    }
    if let Some(rounded) = Rounded::check(value, digits)
        && warn_rounded(float.py(), rounded).is_err()
    {
        // The program treats warnings as errors.
        refuse!("{rounded}");
    }
    Ok(Some(Part::integer(whole)))
}

/// The key that a `Decimal` stands for, unless it is NaN. The outer error is Python's.
fn decimal_part(decimal: &Bound<'_, PyAny>) -> PyResult<Result<Option<Part<'static>>>> {
    let py = decimal.py();
    Ok(
        if decimal.call_method0(intern!(py, "is_nan"))?.is_truthy()? {
            Ok(None)
        } else if decimal.extract::<f64>()?.abs() > u64::MAX as f64 {
            // Checked first, as the int of 1E+999999999 would take hours to build.
            Err(range_fault())
        } else if decimal.eq(decimal.call_method0(intern!(py, "to_integral_value"))?)? {
            integer_part(&py.get_type::<PyInt>().call1((decimal,))?).map(Some)
        } else {
            Err(fraction_fault(decimal))
        },
    )
}
