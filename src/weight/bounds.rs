//! What the table says of a level without computing it.
//!
//! A level rises with a and with b, so the lower-left and upper-right corners of a cell enclose it.
//! The corners are widened by more than the error of a computed level, so that the guarantees hold
//! for what [`WeightFunction::level`] returns and not only for the true value.

use super::WeightFunction;
use super::family::Family;
use super::grid::{self, LAST_COLUMN, LAST_ROW, OCTAVE};
use super::{interpolants, log, softcap};
use crate::base::error::Result;

/// Below this a level is near the subnormal numbers, where rounding errors are absolute.
pub(super) const TINY: f64 = 1e-300;
/// Four steps between subnormal numbers, which covers those errors.
const ROUNDING: f64 = 2e-323;

impl WeightFunction {
    /// The sides of the cells, in nodes, through which to narrow a level down. A slow function
    /// starts with coarse ones, as they share their few corners and settle most points.
    pub fn cell_sizes(&self) -> impl Iterator<Item = usize> + use<> {
        let finest = self.0.shared.cell_size;
        let coarsest = if self.is_slow() { 2 * OCTAVE } else { finest };
        std::iter::successors(Some(coarsest), move |&size| {
            (size > finest).then_some(size / 2)
        })
    }

    /// A pair with `low <= self.level(a, b) <= high`, from the cell of this `size`.
    #[inline(always)]
    pub fn bounds(&self, a: f64, b: f64, size: usize) -> (f64, f64) {
        self.cached(a, b)
            .unwrap_or_else(|| self.bounds_by_nodes(a, b, size))
    }

    #[inline(never)]
    fn bounds_by_nodes(&self, a: f64, b: f64, size: usize) -> (f64, f64) {
        if let Some((column, row)) = self.cell(a, b, size) {
            let low = self.node(column, row);
            let high = self.node(LAST_COLUMN.min(column + size), row + size);
            if !(low.is_nan() || high.is_nan()) {
                let (low, high) = (self.just_below(low), self.just_above(high));
                if size == 1 {
                    self.remember(column, row, (low, high));
                }
                return (low, high);
            }
        }
        if size > self.0.shared.cell_size {
            return (0.0, f64::INFINITY);
        }
        self.own_bounds(a, b)
    }

    /// Such a pair, from the point's own level to the accuracy of a node.
    pub fn own_bounds(&self, a: f64, b: f64) -> (f64, f64) {
        let level = match self.is_combined() {
            true => self.0.shared.family.node_level(self.0.factor, a, b),
            false => return self.level(a, b).map_or((0.0, f64::INFINITY), |at| (at, at)),
        };
        level.map_or((0.0, f64::INFINITY), |at| {
            (self.just_below(at), self.just_above(at))
        })
    }

    /// A pair with `low <= self.level(a, b) <= high` and a relative width of at most 1e-8.
    ///
    /// It is the exact level twice, unless an interpolant is much cheaper. That can change from one
    /// call to the next, so only the enclosure may be relied on.
    #[inline]
    pub fn tight_bounds(&self, a: f64, b: f64) -> Result<(f64, f64)> {
        let table = &self.0.shared.interpolants;
        let interpolated = match self.0.shared.family {
            Family::Log { scale } => table.level(a * scale, b, |x, b| log::level(1.0, 1.0, x, b)),
            Family::Power(ref power) => table.level(a, b, |a, b| power.level(1.0, a, b)),
            // The level is a step function of a, but smooth in the number of jumps.
            Family::SoftCap { tau } if a / tau > 1.0 => {
                table.level((a / tau).ceil(), b, softcap::arrival)
            }
            _ => None,
        };
        match interpolated.map(|level| level / self.0.factor) {
            Some(level) if (TINY..1.0 / TINY).contains(&level) => {
                let error = level * interpolants::ERROR;
                Ok((level - error, level + error))
            }
            _ => self.level(a, b).map(|level| (level, level)),
        }
    }

    /// A number that is at most `self.level(a, b)`.
    #[inline(always)]
    pub fn lower(&self, a: f64, b: f64) -> f64 {
        self.cached(a, b)
            .map_or_else(|| self.lower_by_nodes(a, b), |(low, _)| low)
    }

    #[inline(never)]
    fn lower_by_nodes(&self, a: f64, b: f64) -> f64 {
        if !self.is_combined() {
            // The other corner costs little, and fills the cache.
            return self.bounds_by_nodes(a, b, 1).0;
        }
        let cell = self.cell(a, b, self.0.shared.cell_size);
        match cell.map(|(column, row)| self.node(column, row)) {
            Some(low) if !low.is_nan() => self.just_below(low),
            _ => self.level(a, b).unwrap_or(0.0),
        }
    }

    /// An a such that every point with a′ > a and b′ ≥ b has a level above `level`.
    ///
    /// It is 0 if no point can be that low, and infinite if none can be excluded.
    pub fn a_limit(&self, b: f64, level: f64) -> f64 {
        match self.0.shared.family {
            _ if level.is_nan() || level == f64::INFINITY => f64::INFINITY,
            _ if level < 0.0 => 0.0,
            Family::Linear => (level.next_up() * self.0.factor).next_up(),
            Family::Distinct if self.just_below(self.lower(1.0, b)) > level => 0.0,
            Family::Distinct => f64::INFINITY,
            _ => grid::row(b).map_or(f64::INFINITY, |row| {
                // Only corners of cells are asked for. Each lies at or below the node that it stands for.
                let corner = |index: usize| index & !(self.0.shared.cell_size - 1);
                let excluded =
                    |column| self.just_below(self.node(corner(column), corner(row))) > level;
                grid::column_a(first_column(excluded))
            }),
        }
    }

    /// The lower-left node of the cell of (a, b), unless the exact level is the one to use.
    #[inline]
    fn cell(&self, a: f64, b: f64, size: usize) -> Option<(usize, usize)> {
        let closed_form = matches!(self.0.shared.family, Family::Linear | Family::Distinct);
        if closed_form || !(0.0..f64::INFINITY).contains(&a) {
            return None;
        }
        let row = grid::row(b).filter(|&row| row < LAST_ROW)?;
        Some((grid::column(a) & !(size - 1), row & !(size - 1)))
    }

    /// The level at a node, or NaN if it cannot be computed.
    #[inline]
    fn node(&self, column: usize, row: usize) -> f64 {
        match self.0.shared.table.get(column, row) {
            Some(level) if self.0.factor == 1.0 => level,
            Some(level) if level.is_normal() => level / self.0.factor,
            _ => self.compute_node(column, row),
        }
    }

    #[cold]
    fn compute_node(&self, column: usize, row: usize) -> f64 {
        let (shared, factor) = (&*self.0.shared, self.0.factor);
        let (a, b) = (grid::column_a(column), grid::row_b(row));
        let exact = |factor| shared.family.node_level(factor, a, b).unwrap_or(f64::NAN);
        let level = shared.table.get(column, row).unwrap_or_else(|| {
            let level = exact(1.0);
            shared.table.set(column, row, level);
            level
        });
        if level.is_normal() || matches!(shared.family, Family::Combined { .. }) {
            level / factor
        } else {
            // The shared table has overflowed or underflowed where this multiple may not.
            exact(factor)
        }
    }

    #[inline]
    fn just_below(&self, level: f64) -> f64 {
        let shrink = 1.0 - self.0.shared.margin;
        if level > f64::MAX {
            f64::MAX * shrink
        } else if level >= TINY {
            level * shrink
        } else {
            (level * shrink - ROUNDING).max(0.0)
        }
    }

    #[inline]
    fn just_above(&self, level: f64) -> f64 {
        let widened = level * (1.0 + self.0.shared.margin);
        if level >= TINY {
            widened
        } else {
            widened + ROUNDING
        }
    }
}

/// The first column that is `excluded`, or else the last column.
///
/// The search gallops outwards from a = 1, so it fills few nodes far from the answer. It returns no
/// other column than one that it saw excluded, so it is safe even if the test is not monotone.
fn first_column(excluded: impl Fn(usize) -> bool) -> usize {
    let start = grid::column(1.0);
    let (mut low, mut high) = (start, start);
    let mut stride = 4 * OCTAVE;
    if excluded(start) {
        loop {
            low = high.saturating_sub(stride);
            if !excluded(low) {
                break;
            } else if low == 0 {
                return 0;
            }
            (high, stride) = (low, 4 * stride);
        }
    } else {
        loop {
            high = (low + stride).min(LAST_COLUMN);
            if excluded(high) {
                break;
            } else if high == LAST_COLUMN {
                return LAST_COLUMN;
            }
            (low, stride) = (high, 4 * stride);
        }
    }
    while high - low > 1 {
        let middle = (low + high) / 2;
        if excluded(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}
