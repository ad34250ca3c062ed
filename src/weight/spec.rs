//! The description of a weight function, from which its value, level and stored form follow.

use std::sync::Arc;

use super::process::Density;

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
