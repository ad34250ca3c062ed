//! The one error type of the core.

use std::any::Any;
use std::sync::Arc;

/// Why an operation was refused. The text is what the user reads.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// An argument or a datum has a value that cannot be used.
    #[error("{0}")]
    Value(String),
    /// An argument or a datum is of a type that cannot be used.
    #[error("{0}")]
    Type(String),
    /// Stored bytes do not hold what they should.
    #[error("cannot load: {0}")]
    Stored(String),
    /// A value cannot be used, and there is advice on what to change.
    #[error("{problem}: {advice}")]
    Advised {
        problem: String,
        /// The argument that the advice is about, by which the command line words its own.
        option: &'static str,
        advice: &'static str,
    },
    /// One row of a batch is at fault.
    #[error("at position {0}: {1}")]
    Row(usize, Box<Error>),
    /// The system would not give the memory that the work needs.
    #[error("out of memory: {0} more bytes were needed")]
    Memory(usize),
    /// The caller asked for long work to stop.
    #[error("interrupted")]
    Interrupted,
    /// The caller's own code failed, and its error is to come out unchanged.
    #[error("a callback failed")]
    Callback(CallbackError),
}

/// An error of a type that the core does not know, such as a Python exception.
#[derive(Debug, Clone)]
pub struct CallbackError(pub Arc<dyn Any + Send + Sync>);

impl PartialEq for CallbackError {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for CallbackError {}

impl Error {
    /// An error with `advice` on the argument `option`, in Python's terms.
    pub fn advised(problem: impl Into<String>, option: &'static str, advice: &'static str) -> Self {
        Self::Advised {
            problem: problem.into(),
            option,
            advice,
        }
    }

    /// This error, blamed on the row at `position`.
    pub fn at(self, position: usize) -> Self {
        Self::Row(position, Box::new(self))
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns early with an [`Error::Value`] built like `format!`.
#[macro_export]
macro_rules! refuse {
    ($($text:tt)*) => {
        return Err($crate::base::error::Error::Value(format!($($text)*)))
    };
}
