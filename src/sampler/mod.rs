//! The paper's algorithms, on plain state that holds no lock and draws no randomness.
//!
//! A [`config::Config`] says how an update becomes points ([`keys`], [`replicas`] or [`wires`]) and
//! which points are retained ([`bottom_k`] or [`frontier`]). A [`state::SamplerState`] holds one
//! sampler's points, each with a payload, and a [`summary::Summary`] holds a state for each group.
//! [`draw`] reads a sample off a state.

mod bottom_k;
pub mod circuit;
pub mod config;
pub mod decay;
pub mod draw;
pub mod draws;
mod frontier;
pub mod keys;
pub mod least_seen;
pub mod payload;
pub mod point;
mod point_set;
pub mod rank;
pub mod replicas;
pub mod retention;
pub mod rng;
pub mod sink;
pub mod state;
pub mod summary;
pub mod thresholds;
pub mod trim;
pub mod wire_limits;
pub mod wires;
