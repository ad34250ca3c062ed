//! The errors for a column whose type does not suit its use.

use std::fmt::Display;

use crate::base::error::Error;

fn column(data_type: impl Display, contents: &str, usable: &str) -> Error {
    Error::Type(format!(
        "a column of {data_type} cannot hold {contents}: convert it to {usable}"
    ))
}

pub fn keys(data_type: impl Display, group: bool) -> Error {
    let contents = if group { "groups" } else { "keys" };
    column(
        data_type,
        contents,
        "integers, strings, bytes, dates or timestamps",
    )
}

pub fn weights(data_type: impl Display) -> Error {
    column(data_type, "weights", "floats or integers")
}

pub fn times(data_type: impl Display) -> Error {
    column(data_type, "times", "numbers, dates or timestamps")
}
