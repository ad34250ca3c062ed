//! From batches of columns to the points that survive them.
//!
//! `tasks` cuts batches up for threads, and `scan` reads each task as blocks of checked hashes and
//! weights. Without groups (`ungrouped`), `offer` filters a block, with replacement by its `cells`.
//! The updates that pass are `gathered`, and a `worker` puts their points in the `buffer`. With
//! `groups`, the updates that pass a `group_filter` go as `records` to their `shard`, where one group
//! after another takes them in a `group_buffer`. A point carries only its update's `origin`, so
//! `resolve` copies the keys and rows of survivors alone. A `transaction` makes all of it take effect
//! at once.

mod block;
mod buffer;
pub mod cache;
mod cells;
mod filter;
mod forecast;
mod gathered;
mod group_buffer;
mod group_filter;
pub mod groups;
mod guess;
mod offer;
mod origin;
mod records;
mod resolve;
mod scan;
pub mod shard;
pub mod small;
pub mod tasks;
pub mod transaction;
pub mod ungrouped;
pub mod weights;
mod worker;

pub use block::{Block, Indices};
pub use origin::Origin;
