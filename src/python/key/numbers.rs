//! Python objects as weights and times.

use pyo3::exceptions::PyOverflowError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt};

use super::classes::{INTEGER, NUMPY_BOOL, arrow_time, is_null, type_name};
use crate::base::error::{Error, Result};
use crate::column::{Time, TimeKind};
use crate::python::datetime;
use crate::refuse;

/// `object` as a float, which is NaN if it is missing, or `None` if it is no number.
#[inline(always)]
fn to_float(object: &Bound<'_, PyAny>) -> Option<f64> {
    if let Ok(float) = object.cast::<PyFloat>() {
        return Some(float.value());
    }
    if !object.is_instance_of::<PyInt>() {
        if is_null(&type_name(object)) {
            return Some(f64::NAN);
        }
        // NumPy would parse strings, truncate complex numbers, and drop the unit of a duration.
        if numpy_kind(object).is_some_and(|kind| !"biuf".contains(kind)) {
            return None;
        }
    }
    match object.extract() {
        Ok(float) => Some(float),
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => Some(f64::INFINITY),
        Err(_) => None,
    }
}

/// The letter that NumPy has for the kind of type of `object`, if it is one of NumPy's.
fn numpy_kind(object: &Bound<'_, PyAny>) -> Option<char> {
    let dtype = object.getattr_opt(intern!(object.py(), "dtype")).ok()??;
    dtype
        .getattr(intern!(object.py(), "kind"))
        .ok()?
        .extract()
        .ok()
}

/// `object` as a weight, not yet checked. A missing one is NaN.
#[inline(always)]
pub fn to_weight(object: &Bound<'_, PyAny>) -> Result<f64> {
    to_float(object).ok_or_else(|| {
        Error::Type(format!(
            "a weight must be a number, not a {}",
            type_name(object)
        ))
    })
}

/// `object` as a time, unless it is missing.
pub fn to_optional_time(object: &Bound<'_, PyAny>) -> Result<Option<(Time, TimeKind)>> {
    let present = |time: Time, kind| Ok((!time.high.is_nan()).then_some((time, kind)));
    if let Ok(float) = object.cast::<PyFloat>() {
        return present(Time::from_float(float.value()), TimeKind::Number);
    }
    let name = type_name(object);
    let unusable = || {
        Error::Type(format!(
            "a time must be a number, date or timestamp, not a {name}"
        ))
    };
    if is_null(&name) {
        Ok(None)
    } else if object.is_instance_of::<PyBool>()
        || NUMPY_BOOL.is_class_of(object)
        || name == "timedelta64"
    {
        Err(unusable())
    } else if (object.is_instance_of::<PyInt>() || INTEGER.is_class_of(object))
        && let Ok(integer) = object
            .extract::<i64>()
            .map(i128::from)
            .or_else(|_| object.extract::<u64>().map(i128::from))
    {
        present(Time::from_integer(integer), TimeKind::Number)
    } else if let Some(time) = arrow_time(object, &name) {
        to_optional_time(&time)
    } else if let Some((count, timescale)) =
        datetime::read(object, &name).map_err(|_| unusable())?
    {
        present(timescale.time(count), timescale.kind())
    } else {
        present(
            Time::from_float(to_float(object).ok_or_else(unusable)?),
            TimeKind::Number,
        )
    }
}

/// `object` as a time, which must not be missing.
pub fn to_time(object: &Bound<'_, PyAny>) -> Result<(Time, TimeKind)> {
    match to_optional_time(object)? {
        Some(time) => Ok(time),
        None => refuse!("the time is missing (None, NaN or NaT)"),
    }
}
