//! The description of a weight function, from which its value, level and stored form follow.

use std::sync::Arc;

use super::density::Density;

/// The greatest nesting of multiples, sums and compositions.
pub const MAX_DEPTH: usize = 16;
/// The most functions, multiples, sums and compositions in one expression.
pub const MAX_PARTS: usize = 256;
/// The most jump sizes in one Lévy triple.
pub const MAX_JUMPS: usize = 4096;

/// A weight function as an expression. Every number in it is finite and in range.
#[derive(Debug, Clone, PartialEq)]
pub enum Spec {
    /// 1 if z > 0.
    Distinct,
    /// z.
    Linear,
    /// z^p, with 0 < p < 1.
    Power(f64),
    /// log(1 + z/scale).
    Log { scale: f64 },
    /// 1 − exp(−τz).
    SoftCap { tau: f64 },
    /// c·G(z), with c > 0.
    Scaled(f64, Box<Spec>),
    /// The sum of two or more terms.
    Sum(Vec<Spec>),
    /// outer(inner(z)).
    Composed { outer: Box<Spec>, inner: Box<Spec> },
    /// A Lévy-Khintchine triple that is not all zero.
    Levy {
        kill: f64,
        drift: f64,
        /// (size, rate), both positive, in ascending order of size.
        jumps: Vec<(f64, f64)>,
        density: Option<Arc<Density>>,
    },
}
