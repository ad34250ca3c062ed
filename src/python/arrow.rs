//! Takes Arrow data from any library, through the PyCapsule protocol.

use std::ffi::CStr;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::column::arrow::{Exported, TableReader};

fn pointer<T>(capsule: &Bound<'_, PyAny>, name: &CStr) -> PyResult<*mut T> {
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?;
    Ok(pointer.as_ptr().cast())
}

pub fn import(object: &Bound<'_, PyAny>) -> PyResult<Exported> {
    if object.hasattr("__arrow_c_stream__")? {
        let capsule = object.call_method0("__arrow_c_stream__")?;
        let stream = pointer(&capsule, c"arrow_array_stream")?;
        // SAFETY: by the protocol, a capsule of this name holds this structure, and it is still
        // alive. Moving the structure out leaves the capsule a released one.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream) };
        return Ok(Exported::stream(stream)?);
    }
    let capsules: [Bound<PyAny>; 2] = object.call_method0("__arrow_c_array__")?.extract()?;
    let schema = pointer(&capsules[0], c"arrow_schema")?;
    let array = pointer(&capsules[1], c"arrow_array")?;
    // SAFETY: as above. The protocol also promises that the array is of the schema's type.
    Ok(unsafe {
        Exported::array(
            FFI_ArrowSchema::from_raw(schema),
            FFI_ArrowArray::from_raw(array),
        )
    })
}

pub fn open_table(object: &Bound<'_, PyAny>) -> PyResult<TableReader> {
    Ok(TableReader::new(import(object)?)?)
}
