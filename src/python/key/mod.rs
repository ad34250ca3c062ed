//! Python objects as keys, groups, weights and times, and keys as Python objects.

mod classes;
mod decode;
mod encode;
mod number_parts;
mod numbers;

pub use decode::to_list;
pub use encode::{encode_key, plain_part, to_group, to_key, write_key};
pub use number_parts::warn_rounded;
pub use numbers::{to_optional_time, to_time, to_weight};
