//! Runs users' Python code from Rust, in a thread that may be a daemon.
//!
//! When the program ends, CPython before 3.14 stops a daemon thread by unwinding its stack as soon
//! as it asks for the GIL. Unwinding through Rust frames would drop Python objects with no GIL, and
//! crash. So these calls put the thread to sleep instead, as later versions of CPython do.

use std::hint::black_box;

use pyo3::ffi::PyObject;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyTuple};

/// Functions of Python's C API, declared as able to unwind, which PyO3's declarations are not.
mod unwinding {
    use super::PyObject;

    unsafe extern "C-unwind" {
        pub fn PyIter_Next(iterator: *mut PyObject) -> *mut PyObject;
        pub fn PyObject_CallObject(
            function: *mut PyObject,
            arguments: *mut PyObject,
        ) -> *mut PyObject;
    }
}

/// Runs `call`, and never returns if it unwinds.
#[inline(always)]
fn sleep_if_stopped<R>(call: impl FnOnce() -> R) -> R {
    struct Sleep;

    impl Drop for Sleep {
        fn drop(&mut self) {
            loop {
                std::thread::park();
            }
        }
    }

    let guard = Sleep;
    let result = call();
    std::mem::forget(guard);
    result
}

/// The items of a Python iterator.
pub fn items<'py>(
    iterator: &Bound<'py, PyIterator>,
) -> impl Iterator<Item = PyResult<Bound<'py, PyAny>>> {
    // A pointer that the compiler cannot see through, or it might take PyO3's declaration.
    let next = black_box(unwinding::PyIter_Next as unsafe extern "C-unwind" fn(_) -> _);
    let py = iterator.py();
    std::iter::from_fn(move || {
        // SAFETY: the GIL is held, and the call gives a new reference or null.
        let item = unsafe {
            Bound::from_owned_ptr_or_opt(py, sleep_if_stopped(|| next(iterator.as_ptr())))
        };
        item.map(Ok).or_else(|| PyErr::take(py).map(Err))
    })
}

/// `function(*arguments)`.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error = PyErr>,
) -> PyResult<Bound<'py, PyAny>> {
    let call = black_box(unwinding::PyObject_CallObject as unsafe extern "C-unwind" fn(_, _) -> _);
    let (py, arguments) = (function.py(), arguments.into_pyobject(function.py())?);
    // SAFETY: as above.
    unsafe {
        Bound::from_owned_ptr_or_err(
            py,
            sleep_if_stopped(|| call(function.as_ptr(), arguments.as_ptr())),
        )
    }
}
