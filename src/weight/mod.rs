//! Weight functions G, their level functions and the tables that bound them.
//!
//! G is the Laplace exponent of a non-negative Lévy process X: E exp(−zXₜ) = exp(−t·G(z)). The level
//! of a point (a, b) is inf{t : P(Xₜ ≥ a) ≥ b}. For a ~ Exp(λ) and a uniform b it is Exp(G(λ)).
//!
//! | job | files |
//! |---|---|
//! | G as an expression: its form, value, text and bytes | `spec`, `canonical`, `value`, `repr`, `encoding` |
//! | a Lévy density as a table | `density/` |
//! | exact levels | `family` chooses among `log`, `power`, `softcap` and `process/` |
//! | bounds on levels | `bounds`, from the tables of `grid`, `cells` and `interpolants`, which `registry` shares |
//! | the tail of the Lévy measure, for estimates | `tail` |
//! | numerical tools | `special/` |

mod bounds;
mod canonical;
mod cells;
pub mod density;
mod encoding;
mod family;
mod grid;
mod interpolants;
mod log;
mod power;
pub mod process;
mod registry;
mod repr;
mod softcap;
pub mod spec;
pub mod special;
pub mod tail;
#[cfg(test)]
mod tests;
mod value;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::base::codec::{Reader, Writer};
use crate::base::error::{Error, Result};
use family::Family;
use registry::Shared;
use repr::Number;
pub use spec::Spec;
use tail::Tail;

/// A weight function, ready to give values, levels and bounds on levels. It is cheap to clone.
///
/// Two are equal when their canonical expressions are. `Display` gives the Python `repr`, and `{:#}`
/// the same with any tabulated density abbreviated.
#[derive(Clone)]
pub struct WeightFunction(Arc<Inner>);

struct Inner {
    spec: Spec,
    /// The stored form of `spec`.
    bytes: Vec<u8>,
    /// G is `factor` times the function of `shared`.
    factor: f64,
    /// 1/`factor`.
    inverse: f64,
    shared: Arc<Shared>,
}

impl WeightFunction {
    /// The function that `spec` describes, or the reason that it cannot be sampled.
    pub fn new(spec: Spec) -> Result<Self> {
        let g = Self::from_canonical(canonical::canonical(spec)?)?;
        let Shared {
            family, verdict, ..
        } = &*g.0.shared;
        let check = || Box::new(family.check(&canonical::split_factor(g.spec()).1));
        verdict.get_or_init(check).clone().map(|()| g)
    }

    /// G(z) = z.
    pub fn linear() -> Self {
        Self::assemble(
            Spec::Linear,
            1.0,
            Arc::new(Shared::new(Family::Linear, &Spec::Linear)),
        )
    }

    /// G(z) = cap·(1 − exp(−z/cap)).
    pub fn soft_cap(cap: f64) -> Result<Self> {
        let tau = 1.0 / canonical::positive("cap", cap)?;
        Self::new(Spec::Scaled(cap, Box::new(Spec::SoftCap { tau })))
    }

    fn from_canonical(spec: Spec) -> Result<Self> {
        let (factor, function) = canonical::split_factor(&spec);
        Ok(Self::assemble(spec, factor, registry::shared(&function)?))
    }

    fn assemble(spec: Spec, factor: f64, shared: Arc<Shared>) -> Self {
        let bytes = encoding::to_bytes(&spec);
        Self(Arc::new(Inner {
            spec,
            bytes,
            factor,
            inverse: 1.0 / factor,
            shared,
        }))
    }

    /// Appends the stored form.
    pub fn encode(&self, writer: &mut Writer) {
        writer.raw(&self.0.bytes);
    }

    /// Reads what [`Self::encode`] wrote. Its levels are not probed, as whatever was once accepted
    /// must open.
    pub fn decode(reader: &mut Reader) -> Result<Self> {
        let spec = canonical::read_canonical(reader)?;
        Self::from_canonical(spec).map_err(|error| Error::Stored(error.to_string()))
    }

    /// The canonical expression.
    pub fn spec(&self) -> &Spec {
        &self.0.spec
    }

    /// A factor, and the tail of the Lévy measure of G over that factor. It is set up on first use.
    pub fn tail(&self) -> Result<(f64, &Tail)> {
        let make = || Tail::new(&canonical::split_factor(self.spec()).1).map(Box::new);
        Ok((self.0.factor, self.0.shared.tail.get_or_try_init(make)?))
    }

    /// Whether levels come from numerical inversion, so that one can take milliseconds.
    pub fn is_combined(&self) -> bool {
        matches!(self.0.shared.family, Family::Combined { .. })
    }

    /// Whether even a node of the table can take milliseconds.
    pub fn is_slow(&self) -> bool {
        self.0.shared.cell_size > 1
    }

    /// G(z), for z ≥ 0.
    pub fn value(&self, z: f64) -> f64 {
        value::value(&self.0.spec, 1.0, z)
    }

    /// The level of (a, b), for a ≥ 0 and 0 < b < 1. At a = 0 and a = ∞ it is the limit.
    ///
    /// The result depends on nothing but G, a and b. A level beyond the range of `f64` is 0 or ∞.
    #[inline]
    pub fn level(&self, a: f64, b: f64) -> Result<f64> {
        if a >= 0.0 && b > 0.0 && b < 1.0 {
            self.0.shared.family.level(self.0.factor, a.abs(), b)
        } else {
            Err(outside_domain(a, b))
        }
    }

    /// Whether [`Self::quick_levels`] gives any.
    pub fn has_quick_levels(&self) -> bool {
        matches!(self.0.shared.family, Family::Log { .. })
    }

    /// The levels of those `points` (a, b) that are quicker to find many at a time.
    pub fn quick_levels(&self, points: &[(f64, f64)]) -> impl Iterator<Item = Option<f64>> + use<> {
        let mut levels = vec![f64::NAN; points.len()];
        if let Family::Log { scale } = self.0.shared.family {
            log::levels(scale, self.0.factor, points, &mut levels);
        }
        levels
            .into_iter()
            .map(|level| (!level.is_nan()).then_some(level))
    }
}

#[cold]
fn outside_domain(a: f64, b: f64) -> Error {
    let (a, b) = (Number(a), Number(b));
    Error::Value(format!(
        "a level needs a >= 0 and 0 < b < 1, not a = {a} and b = {b}"
    ))
}

impl PartialEq for WeightFunction {
    fn eq(&self, other: &Self) -> bool {
        self.0.bytes == other.0.bytes
    }
}

impl Eq for WeightFunction {}

impl Hash for WeightFunction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.bytes.hash(state);
    }
}

impl fmt::Display for WeightFunction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.spec.fmt(f)
    }
}

impl fmt::Debug for WeightFunction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{self:#}")
    }
}
