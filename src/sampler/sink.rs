//! Where the points of an update go.

use super::point::Point;
use super::thresholds::Thresholds;
use crate::base::error::Result;

/// Takes the points of the update in hand. It knows which update that is.
pub trait Sink {
    fn thresholds(&self) -> &Thresholds;

    /// Considers a point. `slot` tells it from the update's other points: it is a replica's slot, a
    /// circuit's output, or 0.
    fn offer(&mut self, point: Point, slot: u64) -> Result<()>;

    /// Notes work for the interrupt check.
    fn tick(&mut self, work: usize) -> Result<()>;
}
