//! What a column is read as, which decides the types that it may have and what a null means.

use std::fmt::Display;
use std::sync::Arc;

use super::Column;
use super::groups::NullAsGroup;
use super::nested::{Mask, Masked};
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

    /// The last step of decoding: `column` with the rows of `mask` made null.
    pub fn with_nulls(
        self,
        mut column: Arc<dyn Column>,
        mask: Option<impl Mask + 'static>,
    ) -> Arc<dyn Column> {
        if let Some(mask) = mask {
            column = Arc::new(Masked { column, mask });
        }
        if self == Self::Groups {
            column = Arc::new(NullAsGroup(column));
        }
        column
    }

    /// The error for a column whose type does not suit this role.
    pub fn unusable(self, data_type: impl Display) -> Error {
        let usable = match self {
            Self::Weights => "floats or integers",
            Self::Times => "numbers, dates or timestamps",
            _ => "integers, strings, bytes, dates or timestamps",
        };
        Error::Type(format!(
            "a column of {data_type} cannot hold {}: convert it to {usable}",
            self.plural()
        ))
    }

    /// What a message calls the column's values.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Keys | Self::AnyKeys => "keys",
            Self::Groups => "groups",
            Self::Weights => "weights",
            Self::Times => "times",
        }
    }
}
