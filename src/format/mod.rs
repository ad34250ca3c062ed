//! The stored form.

pub mod bytes;
