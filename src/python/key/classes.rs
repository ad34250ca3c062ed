//! Recognises the scalars of other libraries.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

/// A class that is imported when it is first needed.
pub struct Class {
    module: &'static str,
    name: &'static str,
    imported: PyOnceLock<Py<PyType>>,
}

pub static INTEGER: Class = Class::new("numpy", "integer");
pub static FLOATING: Class = Class::new("numpy", "floating");
pub static NUMPY_BOOL: Class = Class::new("numpy", "bool_");
pub static DECIMAL: Class = Class::new("decimal", "Decimal");

impl Class {
    const fn new(module: &'static str, name: &'static str) -> Self {
        Self {
            module,
            name,
            imported: PyOnceLock::new(),
        }
    }

    /// An instance made from `argument`.
    pub fn call<'py>(&self, argument: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let class = self
            .imported
            .import(argument.py(), self.module, self.name)?;
        class.call1((argument,))
    }

    pub fn is_class_of(&self, object: &Bound<'_, PyAny>) -> bool {
        let class = self.imported.import(object.py(), self.module, self.name);
        class
            .and_then(|class| object.is_instance(class))
            .unwrap_or(false)
    }
}

pub fn type_name(object: &Bound<'_, PyAny>) -> String {
    let name = object.get_type().name();
    name.map_or_else(|_| "?".into(), |name| name.to_string())
}

/// Whether the type called `name` is that of None, or of another library's stand-in for it.
pub fn is_null(name: &str) -> bool {
    matches!(
        name,
        "NoneType" | "NAType" | "NaTType" | "MaskedConstant" | "NullScalar"
    )
}

/// The Python value of a pyarrow date or timestamp, whose type is called `name`.
pub fn arrow_time<'py>(object: &Bound<'py, PyAny>, name: &str) -> Option<Bound<'py, PyAny>> {
    let is_time = matches!(name, "TimestampScalar" | "Date32Scalar" | "Date64Scalar");
    is_time.then(|| object.call_method0("as_py").ok())?
}
