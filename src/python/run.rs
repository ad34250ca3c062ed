//! Calls into the core: without the GIL, open to Ctrl-C, and with errors as Python exceptions.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::PyTypeInfo;
use pyo3::exceptions::{
    PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyTypeError, PyValueError,
};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;

use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        if let Error::Callback(callback) = &error
            && let Some(exception) = callback.0.downcast_ref::<Self>()
        {
            return Python::attach(|py| exception.clone_ref(py));
        }
        let text = error.to_string();
        let (position, cause) = match error {
            Error::Row(position, cause) => (Some(position), *cause),
            error => (None, error),
        };
        let exception = match cause {
            Error::Type(_) => PyTypeError::new_err(text),
            Error::Memory(_) => return PyMemoryError::new_err(text),
            Error::Interrupted => return PyKeyboardInterrupt::new_err(()),
            _ => PyValueError::new_err(text),
        };
        // If this fails, the exception still has its whole text.
        Python::try_attach(|py| add_details(exception.value(py), position, &cause).ok());
        exception
    }
}

/// Gives an exception the attributes that `levysketch.errors.parts_of` reads.
fn add_details(
    exception: &Bound<'_, PyAny>,
    position: Option<usize>,
    cause: &Error,
) -> PyResult<()> {
    if let Some(position) = position {
        exception.setattr("position", position)?;
    }
    match cause {
        Error::Advised {
            problem,
            option,
            advice,
        } => {
            exception.setattr("problem", problem)?;
            exception.setattr("option", option)?;
            exception.setattr("advice", advice)
        }
        _ => exception.setattr("problem", cause.to_string()),
    }
}

/// Runs `work`, turning a panic into an ordinary exception.
#[inline]
pub fn shielded<R>(work: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(PyRuntimeError::new_err(format!(
            "internal error in levysketch: {}",
            text.unwrap_or("no details")
        )))
    })
}

/// Runs `work` with the GIL released. Its interrupt check runs Python's signal handlers, and an exception
/// that one of them raises comes out of this call.
pub fn detached<R: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut InterruptCheck) -> Result<R> + Send,
) -> PyResult<R> {
    py.detach(|| {
        shielded(|| {
            let raised = Cell::new(None);
            let should_stop = || match Python::try_attach(|py| py.check_signals()) {
                Some(Err(error)) => {
                    raised.set(Some(error));
                    true
                }
                _ => false,
            };
            let result = work(&mut InterruptCheck::new(&should_stop));
            result.map_err(|error| raised.take().unwrap_or_else(|| error.into()))
        })
    })
}

/// A Python copy of `bytes`. PyO3's own conversion panics if there is no memory for it.
pub fn to_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |copy| {
        copy.copy_from_slice(bytes);
        Ok(())
    })
}

/// Gives the warning, if there is one, at the line of the user's call.
pub fn warn<Category: PyTypeInfo>(py: Python<'_>, warning: Option<String>) -> PyResult<()> {
    static WARN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if let Some(warning) = warning {
        let warn = WARN.import(py, "levysketch.warning", "warn")?;
        super::callback::call(warn, (warning, py.get_type::<Category>()))?;
    }
    Ok(())
}
