//! From batches of columns to the points that survive them. docs/architecture.md has a diagram.
//!
//! `tasks` cuts batches up for threads. Their updates then take one path, with a file for each stage:
//!
//! ```text
//! scan → filter → compact → cache → points → collect → resolve → transaction
//! ```
//!
//! Two drivers run it. In `ungrouped`, each thread has a `pipeline` of those stages, and all share
//! one set of points. In `grouped`, updates are sorted into shards, and each group has its own points.
//!
//! A comment that says "Serves `zipf`" names the rows of `benches/baseline.py` that repay a fast path.

mod block;
mod cache;
mod collect;
mod compact;
mod filter;
mod forecast;
pub mod grouped;
mod guess;
mod origin;
mod pipeline;
mod points;
mod resolve;
mod scan;
pub mod tasks;
pub mod transaction;
pub mod ungrouped;
pub mod weights;

pub use block::{Block, Indices};
pub use origin::Origin;
pub use pipeline::Workspace;
