//! One-dimensional NumPy arrays as columns, in place.

use std::sync::Arc;

use numpy::npyffi::_PyArray_GET_ITEM_DATA;
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::datetime::numpy_counts;
use crate::base::error::{Error, Result};
use crate::column::{
    Column, Computed, Half, Mask, Numbers, Padded, Role, Scalar, Strided, Strings, Wide,
};
use crate::key::Compound;
use crate::refuse;

fn items(array: &Bound<'_, PyUntypedArray>) -> Result<Strided> {
    let (&[len], &[stride]) = (array.shape(), array.strides()) else {
        refuse!("an array must have one dimension, not {}", array.ndim());
    };
    let size = array.dtype().itemsize();
    // SAFETY: these are the array's own pointer, stride, item size and length, and NumPy does not
    // free or resize an array that is referred to. `resize(refcheck=False)` overrides that check,
    // so docs/api.md forbids it during a call, along with writing to the array.
    Ok(unsafe {
        let first = (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast();
        Strided::new(first, stride, size, len, array.clone().unbind())
    })
}

/// The array as a column with no mask. Its timestamps are in UTC if `aware`.
pub fn decode(
    array: &Bound<'_, PyUntypedArray>,
    aware: bool,
    role: Role,
) -> Result<Arc<dyn Column>> {
    let dtype = array.dtype();
    let swapped = dtype.is_native_byteorder() == Some(false);
    let items = items(array)?;
    Ok(match (dtype.kind(), dtype.itemsize()) {
        (b'i', 1) => Numbers::<i8>::new(items, swapped).column(role),
        (b'i', 2) => Numbers::<i16>::new(items, swapped).column(role),
        (b'i', 4) => Numbers::<i32>::new(items, swapped).column(role),
        (b'i', 8) => Numbers::<i64>::new(items, swapped).column(role),
        (b'u', 1) => Numbers::<u8>::new(items, swapped).column(role),
        (b'u', 2) => Numbers::<u16>::new(items, swapped).column(role),
        (b'u', 4) => Numbers::<u32>::new(items, swapped).column(role),
        (b'u', 8) => Numbers::<u64>::new(items, swapped).column(role),
        (b'f', 2) => Numbers::<Half>::new(items, swapped).column(role),
        (b'f', 4) => Numbers::<f32>::new(items, swapped).column(role),
        (b'f', 8) => Numbers::<f64>::new(items, swapped).column(role),
        (b'b', _) if role == Role::Weights => Numbers::<u8>::new(items, swapped).column(role),
        (b'b', _) if role.is_hashed() => {
            Computed::column(move |row| Scalar::Bool(items.item(row) != [0]))
        }
        (b'S', _) if role.is_hashed() => Strings::bytes(Padded(items), role),
        (b'U', _) if role.is_hashed() => Strings::text(Wide { items, swapped }, role),
        (b'M', _) if role != Role::Weights => {
            let (counts, timescale) = numpy_counts(array, aware)
                .map_err(|error| Error::Type(format!("the timestamps cannot be read: {error}")))?;
            timescale.column(self::counts(&counts)?)
        }
        (b'm', _) if role.takes_any_value() => {
            let (counts, timescale) =
                numpy_counts(array, false).map_err(|_| role.unusable(dtype))?;
            timescale.spans(Compound::Duration, self::counts(&counts)?)
        }
        _ => return Err(role.unusable(dtype)),
    })
}

/// The int64 array that `numpy_counts` made.
fn counts(counts: &Bound<'_, PyAny>) -> Result<Numbers<i64>> {
    let Ok(counts) = counts.cast::<PyUntypedArray>() else {
        refuse!("the timestamps cannot be read as an array");
    };
    let swapped = counts.dtype().is_native_byteorder() == Some(false);
    Ok(Numbers::new(items(counts)?, swapped))
}

/// A boolean mask for `len` rows.
pub fn mask(array: &Bound<'_, PyUntypedArray>, len: usize) -> Result<impl Mask + use<>> {
    if array.dtype().kind() != b'b' || array.len() != len {
        return Err(Error::Type("a mask must be one bool a row".into()));
    }
    items(array)
}
