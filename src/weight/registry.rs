//! One level function and one table for each G, shared by the whole process.
//!
//! A G stays registered while it is in use or among the most recent, so writing `Log()` afresh finds
//! the table that an earlier one filled.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use once_cell::race::OnceBox;

use super::cells::CellCache;
use super::encoding::to_bytes;
use super::family::Family;
use super::grid::NodeTable;
use super::interpolants::Interpolants;
use super::spec::Spec;
use super::tail::Tail;
use crate::base::error::Result;

/// How many functions are kept when nothing else holds them.
const RECENT: usize = 32;

/// What all the multiples of one G share.
pub struct Shared {
    pub family: Family,
    pub table: NodeTable,
    pub cells: CellCache,
    pub interpolants: Interpolants,
    pub tail: OnceBox<Tail>,
    /// The outcome of [`Family::check`], which is slow.
    pub verdict: OnceBox<Result<()>>,
    /// The relative amount by which a tabulated level is widened to make it a bound.
    pub margin: f64,
    /// The side of a cell, in nodes: 1, or 2 where levels are so slow that filling the table costs
    /// more than its looser bounds do.
    pub cell_size: usize,
}

impl Shared {
    pub fn new(family: Family, spec: &Spec) -> Self {
        Self {
            margin: family.node_margin(),
            cell_size: if matches!(family, Family::Combined { .. }) && is_slow(spec) {
                2
            } else {
                1
            },
            family,
            table: NodeTable::default(),
            cells: CellCache::default(),
            interpolants: Interpolants::default(),
            tail: OnceBox::new(),
            verdict: OnceBox::new(),
        }
    }
}

/// Whether a combined function needs more than a few inversions on Talbot's contour for a level.
fn is_slow(spec: &Spec) -> bool {
    match spec {
        Spec::Composed { .. }
        | Spec::SoftCap { .. }
        | Spec::Levy {
            density: Some(_), ..
        } => true,
        Spec::Scaled(_, term) => is_slow(term),
        Spec::Sum(terms) => terms.iter().any(is_slow),
        _ => false,
    }
}

struct Registry {
    known: BTreeMap<Vec<u8>, Weak<Shared>>,
    /// The size of `known` at which its dead entries are dropped.
    sweep_at: usize,
    /// The latest first.
    recent: VecDeque<Arc<Shared>>,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry::new());

/// The shared state of a canonical `spec`.
pub fn shared(spec: &Spec) -> Result<Arc<Shared>> {
    shared_in(&REGISTRY, spec)
}

fn shared_in(registry: &Mutex<Registry>, spec: &Spec) -> Result<Arc<Shared>> {
    let key = to_bytes(spec);
    if let Some(shared) = lock(registry).and_then(|mut registry| registry.find(&key)) {
        return Ok(shared);
    }
    let shared = Arc::new(Shared::new(Family::new(spec)?, spec));
    Ok(match lock(registry) {
        Some(mut registry) => registry
            .find(&key)
            .unwrap_or_else(|| registry.add(key, shared)),
        None => shared,
    })
}

/// The registry, unless it stays locked, as it does for ever in a child forked while another thread
/// held it. Going without costs a private table and changes no result.
fn lock(registry: &Mutex<Registry>) -> Option<MutexGuard<'_, Registry>> {
    // A live thread holds the lock for less than one look-up, so a hundred yields outlast it.
    (0..100).find_map(|_| {
        registry
            .try_lock()
            .inspect_err(|_| std::thread::yield_now())
            .ok()
    })
}

impl Registry {
    const fn new() -> Self {
        Self {
            known: BTreeMap::new(),
            sweep_at: 0,
            recent: VecDeque::new(),
        }
    }

    fn find(&mut self, key: &[u8]) -> Option<Arc<Shared>> {
        let shared = self.known.get(key)?.upgrade()?;
        self.touch(&shared);
        Some(shared)
    }

    fn add(&mut self, key: Vec<u8>, shared: Arc<Shared>) -> Arc<Shared> {
        if self.known.len() >= self.sweep_at {
            self.known.retain(|_, shared| shared.strong_count() > 0);
            self.sweep_at = 2 * self.known.len() + RECENT;
        }
        self.known.insert(key, Arc::downgrade(&shared));
        self.touch(&shared);
        shared
    }

    fn touch(&mut self, shared: &Arc<Shared>) {
        let place = self
            .recent
            .iter()
            .position(|kept| Arc::ptr_eq(kept, shared));
        let kept = place.and_then(|place| self.recent.remove(place));
        self.recent
            .push_front(kept.unwrap_or_else(|| Arc::clone(shared)));
        self.recent.truncate(RECENT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_what_is_recent_or_held_and_no_more() {
        let registry = Mutex::new(Registry::new());
        let log = |scale: usize| {
            shared_in(
                &registry,
                &Spec::Log {
                    scale: scale as f64,
                },
            )
            .unwrap()
        };
        let held = log(1);
        let (frequent, forgotten) = (Arc::downgrade(&log(2)), Arc::downgrade(&log(3)));
        for scale in 4..1000 {
            log(scale);
            log(2);
        }
        assert!(Arc::ptr_eq(&held, &log(1)));
        assert!(Arc::ptr_eq(&frequent.upgrade().unwrap(), &log(2)));
        assert!(forgotten.upgrade().is_none());
        assert!(registry.lock().unwrap().known.len() < 4 * RECENT);
    }

    #[test]
    fn a_lock_that_is_never_released_stops_nothing() {
        let registry = Mutex::new(Registry::new());
        std::mem::forget(registry.lock());
        assert!(shared_in(&registry, &Spec::Power(0.5)).is_ok());
    }
}
