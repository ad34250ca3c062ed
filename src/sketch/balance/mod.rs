//! A budget of rows, shared out among keys by G.
//!
//! A key with r rows and the total x should get min(r, λ·G(x)) rows, where λ makes those add up to
//! the budget. Finding λ seems to need every key's total, but a sample of the keys is enough:
//!
//! 1. A `Sampler` draws keys by G, without replacement.
//! 2. A recount finds r, x and the inclusion probability π of each.
//! 3. A `plan` lets each sampled key stand for 1/π keys. Its share is min(r, λ·G(x)/π), by the
//!    arithmetic in `shares`.
//! 4. The `last_pass` finds the sampled keys' rows. The `pivotal` method keeps each key's share of
//!    them. A filter instead keeps each row independently, and so needs no state.
//!
//! A kept row *represents* one over the number of times that it is expected to be kept, which makes
//! weighted sums over the sample unbiased.

pub mod last_pass;
mod pivotal;
pub mod plan;
mod shares;
#[cfg(test)]
mod tests;

use crate::base::error::Error;

/// The error for data that two passes read differently, with what the later one `found`.
fn data_changed(found: &str) -> Error {
    Error::Value(format!(
        "the data changed between the passes over it: {found}. Balance a copy that stays the same"
    ))
}
