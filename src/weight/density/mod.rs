//! A Lévy density, tabulated once so that it can be stored, compared and used without its formula.

mod fit;
mod measure;
mod panel;
mod stored;
mod survey;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

pub(super) use measure::Measure;
pub use survey::Failure;
use table::DensityTable;

use super::special::complex;
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};
use crate::refuse;

/// A Lévy density. The table defines it: its value and its levels both follow from the table.
pub struct Density {
    table: DensityTable,
    measure: Arc<Measure>,
}

impl Density {
    /// Tabulates r ↦ ν(r), or says why it is not a usable Lévy density.
    ///
    /// A failure of `density` is passed on, unless it is one of arithmetic at an extreme r or after
    /// the density has faded to nothing. The table then ends there.
    pub fn from_formula<E: From<Error>>(
        density: survey::Callable<E>,
    ) -> std::result::Result<Self, E> {
        Ok(Self::from_table(fit::fit(density)?)?)
    }

    /// [`Self::from_formula`] with the core's own type of error.
    #[cfg(test)]
    pub fn tabulate(density: survey::Callable<Error>) -> Result<Self> {
        Self::from_formula(density)
    }

    fn from_table(table: DensityTable) -> Result<Self> {
        let measure = Arc::new(Measure::new(&table, 0.0)?);
        if measure.whole().is_empty() {
            refuse!("the density is too small to tell from zero");
        }
        Ok(Self { table, measure })
    }

    /// ∫ (1 − e^(−zr)) ν(r) dr, for z ≥ 0.
    pub fn value(&self, z: f64) -> f64 {
        if z == 0.0 {
            return 0.0;
        }
        let (z, whole) = (complex::real(z.min(f64::MAX)), self.measure.whole());
        self.measure.exponent(z, 1.0, 1.0, &whole).re
    }

    pub fn encode(&self, out: &mut Writer) {
        stored::write(&self.table, out);
    }

    pub fn decode(input: &mut Reader) -> Result<Self> {
        Self::from_table(stored::read(input)?).map_err(damaged)
    }

    /// The measure e^(−damping·r)·ν(r) dr.
    pub(super) fn damped(&self, damping: f64) -> Result<Arc<Measure>> {
        if damping == 0.0 {
            return Ok(Arc::clone(&self.measure));
        }
        Measure::new(&self.table, damping).map(Arc::new)
    }
}

impl PartialEq for Density {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table
    }
}

impl fmt::Debug for Density {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Density({} pieces)", self.table.pieces.len())
    }
}
