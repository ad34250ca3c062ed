//! Python's integers, floats and decimals as the parts of keys and groups.

use arrow_buffer::i256;
use pyo3::exceptions::PyUserWarning;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::classes::type_name;
use crate::base::error::{Error, Result};
use crate::column::{Half, Role, Rounded};
use crate::key::{Decimal, Part, float_fault, fraction_fault, range_fault};
use crate::python::run::warn;
use crate::refuse;

/// The most significant digits of a decimal group: as many as Arrow's widest decimal holds.
const MAX_DIGITS: usize = 76;

/// Issues the warning, at the line of the user's call.
pub fn warn_rounded(py: Python<'_>, rounded: Rounded) -> PyResult<()> {
    warn::<PyUserWarning>(py, Some(rounded.to_string()))
}

#[inline(always)]
pub fn integer_part(integer: &Bound<'_, PyAny>) -> Result<Part<'static>> {
    let signed = integer.extract().map(Part::integer);
    let part = signed.or_else(|_| integer.extract().map(Part::Natural));
    part.map_err(|_| range_fault())
}

/// The key that a float of Python or NumPy stands for, unless it is NaN.
pub fn float_part(float: &Bound<'_, PyAny>, role: Role) -> Result<Option<Part<'static>>> {
    let value: f64 = float.extract().unwrap_or(f64::INFINITY);
    let Some(part) = Part::float(value) else {
        return Ok(None);
    };
    if !role.takes_any_value() && Part::whole(value).is_none() {
        return Err(float_fault(value));
    }
    let mut digits = f64::MANTISSA_DIGITS;
    if !float.is_instance_of::<PyFloat>() {
        match &*type_name(float) {
            "float16" => digits = Half::MANTISSA_DIGITS,
            "float32" => digits = f32::MANTISSA_DIGITS,
            _ if float.eq(value).unwrap_or(false) => {}
            _ if role.takes_any_value() => {
                refuse!("the {} {float} is no float64: round it to one", role.noun())
            }
            _ => refuse!(
                "the key {float} is not a whole number up to 2**53: convert it to int or str"
            ),
        }
    }
    if let Some(rounded) = Rounded::check(value, digits, role)
        && warn_rounded(float.py(), rounded).is_err()
    {
        // The program treats warnings as errors.
        refuse!("{rounded}");
    }
    Ok(Some(part))
}

/// The key that a `Decimal` stands for, unless it is NaN. The outer error is Python's.
pub fn decimal_part(decimal: &Bound<'_, PyAny>) -> PyResult<Result<Option<Part<'static>>>> {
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

/// The same where a `Decimal` need not be whole.
pub fn any_decimal_part(
    decimal: &Bound<'_, PyAny>,
    role: Role,
) -> PyResult<Result<Option<Part<'static>>>> {
    let fields = decimal.call_method0(intern!(decimal.py(), "as_tuple"))?;
    let (sign, mut digits, exponent): (u8, Vec<u8>, Bound<PyAny>) = fields.extract()?;
    // In place of an exponent, infinity has "F", and NaN "n" or "N".
    let Ok(mut exponent) = exponent.extract::<i64>() else {
        let infinity = if sign == 1 {
            -f64::INFINITY
        } else {
            f64::INFINITY
        };
        return Ok(Ok(exponent.eq("F")?.then_some(Part::Float(infinity))));
    };
    while digits.pop_if(|digit| *digit == 0).is_some() {
        exponent += 1;
    }
    let (Ok(exponent), ..=MAX_DIGITS) = (i32::try_from(exponent), digits.len()) else {
        return Ok(Err(Error::Value(format!(
            "a {} may have {MAX_DIGITS} significant digits and an exponent of 32 bits, at most: \
             round it",
            role.noun()
        ))));
    };
    let append = |so_far: i256, &digit| so_far * i256::from(10) + i256::from(i32::from(digit));
    let size = digits.iter().fold(i256::ZERO, append);
    let digits = if sign == 1 { -size } else { size };
    Ok(Ok(Some(Decimal { digits, exponent }.group())))
}
