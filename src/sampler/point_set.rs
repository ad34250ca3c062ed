//! An ordered set of points, with the least a of each id.

use std::collections::btree_map::{self, BTreeMap};

use super::point::{Entry, Point};

/// The most points in a plain list. Up to here, shifting them costs less than a B-tree's descent.
const FEW: usize = 64;

/// The bits of b, and the id. Unlike a `u128` it is aligned as an entry is, so a list of entries
/// becomes the tree's input with no copy.
type TreeKey = (u64, u64);

fn tree_key(point: &Point) -> TreeKey {
    (point.b.to_bits(), point.id)
}

fn point_at((b, id): TreeKey, a: f64) -> Point {
    let b = f64::from_bits(b);
    Point { id, a, b }
}

/// A B-tree in the order of [`Point::order`]. A node of it takes over 500 bytes, which a million
/// small groups cannot afford, so a set starts as a sorted list of just the size that it needs.
#[derive(Debug, Clone)]
pub enum PointSet<P> {
    Few(Vec<Entry<P>>),
    #[expect(
        clippy::box_collection,
        reason = "it makes every small set a word smaller"
    )]
    Many(Box<BTreeMap<TreeKey, (f64, P)>>),
}

impl<P> PointSet<P> {
    pub const EMPTY: Self = Self::Few(Vec::new());

    /// `entries` must be in order, with each id once.
    pub fn from_sorted(mut entries: Vec<Entry<P>>) -> Self {
        if entries.len() <= FEW {
            entries.shrink_to_fit();
            return Self::Few(entries);
        }
        let pair = |Entry { point, payload }| (tree_key(&point), (point.a, payload));
        Self::Many(Box::new(entries.into_iter().map(pair).collect()))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Few(list) => list.len(),
            Self::Many(tree) => tree.len(),
        }
    }

    /// Makes room for `len` points in all, if they are few.
    pub fn make_room_for(&mut self, len: usize) {
        if let Self::Few(list) = self {
            list.reserve_exact(len.min(FEW + 1).saturating_sub(list.len()));
        }
    }

    /// Adds `entry`, unless its id is here with an a that is no greater.
    pub fn insert(&mut self, entry: Entry<P>) {
        let Point { a, .. } = entry.point;
        let order = entry.point.order();
        match self {
            Self::Few(list) => match list.binary_search_by_key(&order, |held| held.point.order()) {
                Ok(index) if a < list[index].point.a => list[index] = entry,
                Ok(_) => {}
                Err(index) => {
                    if list.len() == list.capacity() {
                        list.reserve_exact(1 + list.len() / 2);
                    }
                    list.insert(index, entry);
                    if list.len() > FEW {
                        *self = Self::from_sorted(std::mem::take(list));
                    }
                }
            },
            Self::Many(tree) => match tree.entry(tree_key(&entry.point)) {
                btree_map::Entry::Occupied(held) if held.get().0 <= a => {}
                btree_map::Entry::Occupied(mut held) => *held.get_mut() = (a, entry.payload),
                btree_map::Entry::Vacant(free) => _ = free.insert((a, entry.payload)),
            },
        }
    }

    /// Visits the entries in order, and keeps those that `keep` approves. It may change their a.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut Point) -> bool) {
        match self {
            Self::Few(list) => list.retain_mut(|entry| keep(&mut entry.point)),
            Self::Many(tree) => tree.retain(|&order, (a, _)| {
                let mut point = point_at(order, *a);
                let stays = keep(&mut point);
                *a = point.a;
                stays
            }),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry<&P>> + Clone {
        let (list, tree) = match self {
            Self::Few(list) => (&list[..], btree_map::Iter::default()),
            Self::Many(tree) => (&[][..], tree.iter()),
        };
        let listed = list.iter().map(|entry| (entry.point, &entry.payload));
        let branched = tree.map(|(&order, (a, payload))| (point_at(order, *a), payload));
        listed
            .chain(branched)
            .map(|(point, payload)| Entry { point, payload })
    }

    pub fn into_iter(self) -> impl Iterator<Item = Entry<P>> {
        let (list, tree) = match self {
            Self::Few(list) => (list, BTreeMap::new()),
            Self::Many(tree) => (Vec::new(), *tree),
        };
        list.into_iter()
            .chain(tree.into_iter().map(|(order, (a, payload))| Entry {
                point: point_at(order, a),
                payload,
            }))
    }
}
