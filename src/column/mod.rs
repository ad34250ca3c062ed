//! Columns of keys, weights and times, read where they lie.
//!
//! [`Keys`], [`Weights`] and [`Times`] say how a column is read. The other files hold one layout
//! each. A column of groups is a column of [`Keys`] in which no row is missing.

mod batch;
mod computed;
mod encoded;
mod groups;
mod keys;
mod nested;
mod numbers;
mod strided;
mod text;
mod times;
mod timescale;
mod weights;

pub use batch::Batch;
pub use computed::{Computed, ComputedKeys, ComputedTimes, Repeated};
pub use encoded::Encoded;
pub use groups::NullAsGroup;
pub use keys::{BAD, BLOCK, ColumnSlice, Keys, MISSING, Rounded};
pub use nested::{Dictionary, Mask, Masked, Tuples};
pub use numbers::{Half, Number, Numbers};
pub use strided::Strided;
pub use text::{ByteRows, Padded, Strings, Uniform, Wide};
pub use times::{Time, TimeKind, Times};
pub use timescale::{Timescale, Unit};
pub use weights::Weights;
