//! An ordered set of points, with the least a of each id.

use std::collections::btree_map::{self, BTreeMap};

use super::payload::Payload;
use super::point::{Entry, Point, is_ordered, merge_runs};

/// Up to this many points, shifting them along a list costs less than a B-tree's descent.
const FEW: usize = 64;
/// A descent costs about as much as moving this many points in a merge.
const MOVES_PER_DESCENT: usize = 16;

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

/// Points are kept in a vector sorted by [`Point::order`], as batches leave them and queries read
/// them. Above [`FEW`] points, a small insertion converts it to a B-tree.
#[derive(Debug, Clone)]
pub enum PointSet {
    List(Vec<Entry<Payload>>),
    #[expect(
        clippy::box_collection,
        reason = "it makes every small set a word smaller"
    )]
    Tree(Box<BTreeMap<TreeKey, (f64, Payload)>>),
}

impl PointSet {
    pub const EMPTY: Self = Self::List(Vec::new());

    /// `entries` must be in order, with each id once.
    pub fn from_sorted(mut entries: Vec<Entry<Payload>>) -> Self {
        debug_assert!(is_ordered(&entries));
        entries.shrink_to_fit();
        Self::List(entries)
    }

    pub fn as_slice(&self) -> Option<&[Entry<Payload>]> {
        match self {
            Self::List(list) => Some(list),
            Self::Tree(_) => None,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::List(list) => list.len(),
            Self::Tree(tree) => tree.len(),
        }
    }

    /// How many points may move to new memory while `more` are added.
    pub fn moves_for(&self, more: usize) -> usize {
        match self {
            Self::Tree(tree) if more * MOVES_PER_DESCENT < tree.len() => more,
            _ => self.len() + more,
        }
    }

    /// Takes in a set that is no larger.
    pub fn merge(&mut self, other: Self) {
        if other.len() * MOVES_PER_DESCENT < self.len() {
            return other
                .into_list()
                .into_iter()
                .for_each(|entry| self.insert(entry));
        }
        let mut list = std::mem::replace(self, Self::EMPTY).into_list();
        list.reserve_exact(other.len());
        list.append(&mut other.into_list());
        merge_runs(&mut list);
        *self = Self::List(list);
    }

    /// Adds `entry`, unless its id is here with an a that is no greater.
    pub fn insert(&mut self, entry: Entry<Payload>) {
        let Point { a, .. } = entry.point;
        let order = entry.point.order();
        match self {
            Self::List(list) => {
                match list.binary_search_by_key(&order, |held| held.point.order()) {
                    Ok(index) if a < list[index].point.a => list[index] = entry,
                    Ok(_) => {}
                    Err(_) if list.len() >= FEW => {
                        let pair =
                            |Entry { point, payload }| (tree_key(&point), (point.a, payload));
                        let tree = std::mem::take(list).into_iter().map(pair).collect();
                        *self = Self::Tree(Box::new(tree));
                        self.insert(entry);
                    }
                    Err(index) => {
                        if list.len() == list.capacity() {
                            list.reserve_exact(1 + list.len() / 2);
                        }
                        list.insert(index, entry);
                    }
                }
            }
            Self::Tree(tree) => match tree.entry(tree_key(&entry.point)) {
                btree_map::Entry::Occupied(held) if held.get().0 <= a => {}
                btree_map::Entry::Occupied(mut held) => *held.get_mut() = (a, entry.payload),
                btree_map::Entry::Vacant(free) => _ = free.insert((a, entry.payload)),
            },
        }
    }

    /// Visits the entries in order, and keeps those that `keep` approves. It may change their a.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut Point) -> bool) {
        match self {
            Self::List(list) => list.retain_mut(|entry| keep(&mut entry.point)),
            Self::Tree(tree) => tree.retain(|&order, (a, _)| {
                let mut point = point_at(order, *a);
                let stays = keep(&mut point);
                *a = point.a;
                stays
            }),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry<&Payload>> + Clone {
        let (list, tree) = match self {
            Self::List(list) => (&list[..], btree_map::Iter::default()),
            Self::Tree(tree) => (&[][..], tree.iter()),
        };
        let listed = list.iter().map(|entry| (entry.point, &entry.payload));
        let branched = tree.map(|(&order, (a, payload))| (point_at(order, *a), payload));
        listed
            .chain(branched)
            .map(|(point, payload)| Entry { point, payload })
    }

    fn into_list(self) -> Vec<Entry<Payload>> {
        let entry = |(order, (a, payload))| {
            let point = point_at(order, a);
            Entry { point, payload }
        };
        match self {
            Self::List(list) => list,
            Self::Tree(tree) => tree.into_iter().map(entry).collect(),
        }
    }
}
