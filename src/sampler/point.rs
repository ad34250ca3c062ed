//! The point (a, b) that an update makes.

/// All points of one `id` have the same `b`, so the one of least `a` stands for them all. The id is
/// the hash of a key, of one of a key's replicas, or of a circuit's output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub id: u64,
    pub a: f64,
    pub b: f64,
}

impl Point {
    /// Keeps `a` positive and finite.
    #[inline(always)]
    pub fn new(id: u64, a: f64, b: f64) -> Self {
        let a = a.clamp(f64::from_bits(1), f64::MAX);
        Self { id, a, b }
    }

    /// Sorts by `b` and then by `id`, which is the order of every list of points. The bits of
    /// positive floats are in the order of their values.
    #[inline]
    pub fn order(&self) -> u128 {
        u128::from(self.b.to_bits()) << 64 | u128::from(self.id)
    }
}

/// A point, and what is kept with it.
#[derive(Debug, Clone, Copy)]
pub struct Entry<P> {
    pub point: Point,
    pub payload: P,
}

/// Whether `entries` are in the order of [`Point::order`], with each id once.
pub fn is_ordered<P>(entries: &[Entry<P>]) -> bool {
    entries.is_sorted_by(|x, y| x.point.order() < y.point.order())
}

/// Puts sorted runs of entries in order, with the least a of each id.
pub fn merge_runs<P>(entries: &mut Vec<Entry<P>>) {
    // The stable sort finds the runs and only merges them, in room for half the entries.
    entries.sort_by_key(|entry| entry.point.order());
    keep_least(entries);
}

/// Leaves of sorted entries the one with the least a of each id, or the first of equals.
pub fn keep_least<P>(entries: &mut Vec<Entry<P>>) {
    entries.dedup_by(|later, earlier| {
        let same = later.point.id == earlier.point.id;
        if same && later.point.a < earlier.point.a {
            std::mem::swap(earlier, later);
        }
        same
    });
}
