//! One-dimensional NumPy arrays as columns, in place.

use std::sync::Arc;

use numpy::npyffi::_PyArray_GET_ITEM_DATA;
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::datetime::numpy_counts;
use super::unusable;
use crate::base::error::{Error, Result};
use crate::column::{
    ComputedKeys, Half, Keys, Numbers, Padded, Strided, Strings, Times, Timescale, Weights, Wide,
};
use crate::key::Part;
use crate::refuse;

/// The array's memory, its type code and item size, and whether its bytes are swapped.
fn open(array: &Bound<'_, PyUntypedArray>) -> Result<(Strided, (u8, usize), bool)> {
    let (&[len], &[stride]) = (array.shape(), array.strides()) else {
        refuse!("an array must have one dimension, not {}", array.ndim());
    };
    let dtype = array.dtype();
    let (size, owner) = (dtype.itemsize(), array.clone().unbind());
    // SAFETY: these are the array's own pointer, stride, item size and length, and NumPy neither
    // frees nor resizes an array that `owner` refers to.
    let items = unsafe {
        Strided::new(
            (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast(),
            stride,
            size,
            len,
            owner,
        )
    };
    Ok((
        items,
        (dtype.kind(), size),
        dtype.is_native_byteorder() == Some(false),
    ))
}

/// Returns the column from the enclosing function if its type is a number's.
macro_rules! return_numbers {
    ($items:ident, $code:ident, $swapped:ident) => {
        match $code {
            (b'i', 1) => return Ok(Arc::new(Numbers::<i8>::new($items, $swapped))),
            (b'i', 2) => return Ok(Arc::new(Numbers::<i16>::new($items, $swapped))),
            (b'i', 4) => return Ok(Arc::new(Numbers::<i32>::new($items, $swapped))),
            (b'i', 8) => return Ok(Arc::new(Numbers::<i64>::new($items, $swapped))),
            (b'u', 1) => return Ok(Arc::new(Numbers::<u8>::new($items, $swapped))),
            (b'u', 2) => return Ok(Arc::new(Numbers::<u16>::new($items, $swapped))),
            (b'u', 4) => return Ok(Arc::new(Numbers::<u32>::new($items, $swapped))),
            (b'u', 8) => return Ok(Arc::new(Numbers::<u64>::new($items, $swapped))),
            (b'f', 2) => return Ok(Arc::new(Numbers::<Half>::new($items, $swapped))),
            (b'f', 4) => return Ok(Arc::new(Numbers::<f32>::new($items, $swapped))),
            (b'f', 8) => return Ok(Arc::new(Numbers::<f64>::new($items, $swapped))),
            _ => {}
        }
    };
}

/// The count in each row of a `datetime64` array, and what it means.
fn counts(array: &Bound<'_, PyUntypedArray>, aware: bool) -> Result<(Numbers<i64>, Timescale)> {
    let unreadable = |error: PyErr| Error::Type(format!("the timestamps cannot be read: {error}"));
    let (counts, timescale) = numpy_counts(array, aware).map_err(unreadable)?;
    let (items, _, swapped) = open(counts.cast().map_err(PyErr::from).map_err(unreadable)?)?;
    Ok((Numbers::new(items, swapped), timescale))
}

pub fn keys(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<dyn Keys>> {
    keys_or_groups(array, false, false)
}

/// Keys, or the values of groups if `group`. Timestamps are in UTC if `aware`.
pub fn keys_or_groups(
    array: &Bound<'_, PyUntypedArray>,
    aware: bool,
    group: bool,
) -> Result<Arc<dyn Keys>> {
    let (items, code, swapped) = open(array)?;
    return_numbers!(items, code, swapped);
    Ok(match code.0 {
        b'S' => Arc::new(Strings {
            rows: Padded(items),
            text: false,
        }),
        b'U' => Arc::new(Strings {
            rows: Wide { items, swapped },
            text: true,
        }),
        b'M' => counts(array, aware).map(|(count, timescale)| timescale.keys(count))?,
        b'b' if group => Arc::new(ComputedKeys(move |row| {
            Ok(Some(Part::Bool(items.item(row) != [0])))
        })),
        _ => return Err(unusable::keys(array.dtype(), group)),
    })
}

pub fn weights(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<dyn Weights>> {
    let (items, code, swapped) = open(array)?;
    let code = if code.0 == b'b' { (b'u', 1) } else { code };
    return_numbers!(items, code, swapped);
    Err(unusable::weights(array.dtype()))
}

/// Times, of which timestamps are in UTC if `aware`.
pub fn times(array: &Bound<'_, PyUntypedArray>, aware: bool) -> Result<Arc<dyn Times>> {
    let (items, code, swapped) = open(array)?;
    return_numbers!(items, code, swapped);
    match code.0 {
        b'M' => counts(array, aware).map(|(count, timescale)| timescale.times(count)),
        _ => Err(unusable::times(array.dtype())),
    }
}

/// A boolean mask for `len` rows.
pub fn mask(array: &Bound<'_, PyUntypedArray>, len: usize) -> Result<Strided> {
    match open(array)? {
        (items, (b'b', 1), _) if array.len() == len => Ok(items),
        _ => Err(Error::Type("a mask must be one bool a row".into())),
    }
}
