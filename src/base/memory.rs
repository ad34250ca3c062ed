//! Turns a lack of memory into an error, where Rust's collections would abort the process.
//!
//! `BTreeMap` and `Clone` have no fallible forms. So work that is about to grow asks here first,
//! and this module makes a trial allocation of that size.

use std::cell::Cell;

use crate::base::error::{Error, Result};

/// Small requests are added up, and tried together once they reach this size.
const TRIAL_EVERY: usize = 4 << 20;
/// What a trial asks for beyond the request: room for the small requests that follow it, on all
/// threads.
const HEADROOM: usize = 48 << 20;

/// Fails if the system would not give `bytes` more.
#[inline]
pub fn check(bytes: usize) -> Result<()> {
    if is_trial_due(bytes) {
        trial(bytes.saturating_add(HEADROOM))?;
    }
    Ok(())
}

/// Adds a request to those of this thread, and says whether they have grown enough to be tried.
#[inline]
fn is_trial_due(bytes: usize) -> bool {
    thread_local!(static UNTRIED: Cell<usize> = const { Cell::new(0) });
    let untried = UNTRIED.get().saturating_add(bytes);
    let is_due = untried >= TRIAL_EVERY;
    UNTRIED.set(if is_due { 0 } else { untried });
    is_due
}

/// The pages are never touched, so a trial costs a few system calls at any size.
fn trial(bytes: usize) -> Result<()> {
    let mut block = Vec::<u8>::new();
    let outcome = block.try_reserve(bytes);
    drop(std::hint::black_box(block));
    outcome.map_err(|_| Error::Memory(bytes))
}

/// An empty vector with room for `len` items.
pub fn vec_for<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    Ok(items)
}

/// Makes room for `more` items, and fails if that leaves no headroom.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= items.capacity() - items.len() {
        return Ok(());
    }
    let (old_capacity, size) = (items.capacity(), size_of::<T>());
    let refused = |_| Error::Memory(more.saturating_mul(size));
    items.try_reserve(more).map_err(refused)?;
    if is_trial_due((items.capacity() - old_capacity) * size) {
        trial(HEADROOM)?;
    }
    Ok(())
}

/// Appends copies of `more`.
#[inline]
pub fn append<T: Copy>(items: &mut Vec<T>, more: &[T]) -> Result<()> {
    reserve(items, more.len())?;
    items.extend_from_slice(more);
    Ok(())
}

/// Appends `more` of the default, and returns them.
pub fn extend<T: Clone + Default>(items: &mut Vec<T>, more: usize) -> Result<&mut [T]> {
    let start = items.len();
    reserve(items, more)?;
    items.resize(start + more, T::default());
    Ok(&mut items[start..])
}

/// Makes `items` that many of the default.
pub fn refill<T: Clone + Default>(items: &mut Vec<T>, len: usize) -> Result<()> {
    items.clear();
    extend(items, len).map(drop)
}
