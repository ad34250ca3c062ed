//! Python objects as keys and groups.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString, PyTuple};

use super::classes::{DECIMAL, FLOATING, INTEGER, NUMPY_BOOL, arrow_time, is_null, type_name};
use super::number_parts::{any_decimal_part, decimal_part, float_part, integer_part};
use crate::base::error::{Error, Result};
use crate::column::Role;
use crate::key::{Compound, Key, KeyBuffer, MAX_BYTES, MAX_DEPTH, MAX_PARTS, Part, length_fault};
use crate::python::{callback, datetime};
use crate::refuse;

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
                self.key.push(Part::Text(self.sized(text.as_bytes())?));
            } else {
                let bytes = with_surrogates(text).map_err(|_| self.unusable(object))?;
                self.key.push(Part::Text(self.sized(bytes.as_bytes())?));
            }
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            self.key.push(Part::Bytes(self.sized(bytes.as_bytes())?));
        } else if let Ok(tuple) = object.cast::<PyTuple>() {
            return self.write_children(Part::Tuple(tuple.len()), tuple, depth);
        } else {
            match self.scalar(object)? {
                Atom::Part(part) => self.key.push(part),
                Atom::Missing if self.role == Role::Groups => self.key.push(Part::Null),
                Atom::Missing => return Ok(false),
                Atom::Compound(compound, fields) => {
                    return self.write_children(Part::Compound(compound), &fields, depth);
                }
            }
        }
        Ok(true)
    }

    fn write_children(
        &mut self,
        head: Part,
        children: &Bound<'_, PyTuple>,
        depth: usize,
    ) -> Result<bool> {
        self.parts += children.len();
        if depth == MAX_DEPTH || self.parts > MAX_PARTS {
            let noun = self.role.noun();
            refuse!("a tuple {noun} may nest {MAX_DEPTH} deep and have {MAX_PARTS} parts, at most");
        }
        self.key.push(head);
        for child in children {
            if !self.write(&child, depth + 1)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Any object but a string or a tuple.
    fn scalar<'py>(&self, object: &Bound<'py, PyAny>) -> Result<Atom<'py>> {
        let unusable = |_| self.unusable(object);
        let takes_any_value = self.role.takes_any_value();
        if object.is_instance_of::<PyInt>() && !object.is_instance_of::<PyBool>() {
            return match integer_part(object) {
                Err(_) if takes_any_value => self.scalar(&DECIMAL.call(object).map_err(unusable)?),
                part => part.map(Atom::Part),
            };
        } else if object.is_instance_of::<PyFloat>() || FLOATING.is_class_of(object) {
            return float_part(object, self.role).map(Atom::from);
        }
        let name = type_name(object);
        let part = if is_null(&name) {
            None
        } else if INTEGER.is_class_of(object) && name != "timedelta64" {
            Some(integer_part(object)?)
        } else if object.is_instance_of::<PyBool>() || NUMPY_BOOL.is_class_of(object) {
            Some(Part::Bool(object.is_truthy().map_err(unusable)?))
        } else if let Some(time) = arrow_time(object, &name) {
            return self.scalar(&time);
        } else if let Some((count, timescale)) = datetime::read(object, &name).map_err(unusable)? {
            timescale.part(count)?
        } else if DECIMAL.is_class_of(object) && takes_any_value {
            any_decimal_part(object, self.role).map_err(unusable)??
        } else if DECIMAL.is_class_of(object) {
            decimal_part(object).map_err(unusable)??
        } else if takes_any_value && let Some(compound) = compound(object).map_err(unusable)? {
            return Ok(compound);
        } else {
            return Err(self.unusable(object));
        };
        Ok(part.into())
    }

    fn unusable(&self, object: &Bound<'_, PyAny>) -> Error {
        let number = if self.role.takes_any_value() {
            "a number"
        } else {
            "int"
        };
        Error::Type(format!(
            "a {} cannot be a {}: convert it to {number}, str, bytes, date, datetime or a tuple of these",
            type_name(object),
            self.role.noun()
        ))
    }

    fn sized<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8]> {
        if bytes.len() > MAX_BYTES {
            return Err(length_fault(bytes.len(), self.role.noun()));
        }
        Ok(bytes)
    }
}

/// What an object is that is no string or tuple.
enum Atom<'py> {
    Missing,
    Part(Part<'static>),
    Compound(Compound, Bound<'py, PyTuple>),
}

impl From<Option<Part<'static>>> for Atom<'_> {
    fn from(part: Option<Part<'static>>) -> Self {
        part.map_or(Self::Missing, Self::Part)
    }
}

/// `object` as a compound value, if it is of such a type. It is missing if a field is None.
fn compound<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Atom<'py>>> {
    static TO_FIELDS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let to_fields = TO_FIELDS.import(object.py(), "levysketch.compounds", "to_fields")?;
    let found: Option<(u64, Bound<PyTuple>)> = callback::call(to_fields, (object,))?.extract()?;
    Ok(found.and_then(|(number, fields)| {
        if fields.iter().any(|field| field.is_none()) {
            return Some(Atom::Missing);
        }
        Some(Atom::Compound(Compound::from_number(number)?, fields))
    }))
}

/// The UTF-8 of a string that has lone surrogates.
fn with_surrogates<'py>(text: &Bound<'py, PyString>) -> PyResult<Bound<'py, PyBytes>> {
    let encode = text.py().get_type::<PyString>().getattr("encode")?;
    Ok(encode
        .call1((text, "utf-8", "surrogatepass"))?
        .cast_into()?)
}
