//! What a column is read as, which decides the types that it may have and what a null means.

use std::fmt::Display;

use crate::base::error::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Keys,
    /// Keys that may have any value that a group may, except null, which is still missing.
    AnyKeys,
    /// Null is a group like any other.
    Groups,
    Weights,
    Times,
}

impl Role {
    /// Whether the rows are read as keys, as those of groups are too.
    pub fn is_hashed(self) -> bool {
        !matches!(self, Self::Weights | Self::Times)
    }

    /// Whether a value may also be any float or decimal, or a [`crate::key::Compound`].
    pub fn takes_any_value(self) -> bool {
        matches!(self, Self::AnyKeys | Self::Groups)
    }

    /// The error for a column whose type does not suit this role.
    pub fn unusable(self, data_type: impl Display) -> Error {
        let usable = match self {
            Self::Weights => "floats or integers",
            Self::Times => "numbers, dates or timestamps",
            Self::Keys => "integers, strings, bytes, dates or timestamps",
            Self::AnyKeys | Self::Groups => "numbers, strings, bytes, dates or timestamps",
        };
        Error::Type(format!(
            "a column of {data_type} cannot hold {}s: convert it to {usable}",
            self.noun()
        ))
    }

    /// What a message calls one of the column's values.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Keys | Self::AnyKeys => "key",
            Self::Groups => "group",
            Self::Weights => "weight",
            Self::Times => "time",
        }
    }
}
