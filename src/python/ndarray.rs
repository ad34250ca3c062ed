//! One-dimensional NumPy arrays as columns, in place.

use std::sync::Arc;

use numpy::npyffi::_PyArray_GET_ITEM_DATA;
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::column::{Keys, Numbers, Padded, Strided, Strings, Weights, Wide};
use crate::error::{Error, Result};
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
            (b'f', 4) => return Ok(Arc::new(Numbers::<f32>::new($items, $swapped))),
            (b'f', 8) => return Ok(Arc::new(Numbers::<f64>::new($items, $swapped))),
            _ => {}
        }
    };
}

pub fn keys(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<dyn Keys>> {
    let (items, code, swapped) = open(array)?;
    return_numbers!(items, code, swapped);
    match code.0 {
        b'S' => Ok(Arc::new(Strings {
            rows: Padded(items),
            text: false,
        })),
        b'U' => Ok(Arc::new(Strings {
            rows: Wide { items, swapped },
            text: true,
        })),
        _ => Err(super::source::unusable_keys(array.dtype())),
    }
}

pub fn weights(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<dyn Weights>> {
    let (items, code, swapped) = open(array)?;
    let code = if code.0 == b'b' { (b'u', 1) } else { code };
    return_numbers!(items, code, swapped);
    Err(super::source::unusable_weights(array.dtype()))
}

/// A boolean mask for `len` rows.
pub fn mask(array: &Bound<'_, PyUntypedArray>, len: usize) -> Result<Strided> {
    match open(array)? {
        (items, (b'b', 1), _) if array.len() == len => Ok(items),
        _ => Err(Error::Type("a mask must be one bool a row".into())),
    }
}
