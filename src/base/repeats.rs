//! Stores a long key or row once, however many points have it.
//!
//! With replacement one update makes thousands of points, and one key may be in many groups. An item
//! of more than [`LONG`] bytes gets a number when it is first written. Each later copy is the byte
//! [`REPEAT`], with which no item starts, and that number as a varint.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use xxhash_rust::xxh3::xxh3_64;

use super::codec::{Reader, Writer, damaged};
use super::error::{Error, Result};
use super::memory;

const LONG: usize = 64;
const REPEAT: u8 = 0xff;

#[derive(Default)]
pub struct RepeatWriter<'a> {
    /// The long items so far, by their digests, each with its number.
    written: HashMap<u64, (&'a [u8], u64)>,
    count: u64,
}

impl<'a> RepeatWriter<'a> {
    pub fn write(&mut self, item: &'a [u8], out: &mut Writer) -> Result<()> {
        debug_assert!(item.first() != Some(&REPEAT));
        if item.len() > LONG {
            let refused = |_| Error::Memory(item.len());
            self.written.try_reserve(1).map_err(refused)?;
            match self.written.entry(xxh3_64(item)) {
                Entry::Occupied(known) if known.get().0 == item => {
                    memory::append(&mut out.0, &[REPEAT])?;
                    out.varint(known.get().1);
                    return Ok(());
                }
                // Another item has this digest, so this one is always written in full.
                Entry::Occupied(_) => {}
                Entry::Vacant(free) => _ = free.insert((item, self.count)),
            }
            self.count += 1;
        }
        memory::append(&mut out.0, item)
    }
}

/// The long items so far. Their clones share memory.
pub struct RepeatReader<T>(Vec<T>);

impl<T> Default for RepeatReader<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> RepeatReader<T> {
    /// The next item, which `decode` reads unless it is a repeat.
    pub fn read<'a>(
        &mut self,
        from: &mut Reader<'a>,
        decode: impl FnOnce(&mut Reader<'a>) -> Result<T>,
    ) -> Result<T> {
        if let Some((&REPEAT, rest)) = from.0.split_first() {
            from.0 = rest;
            let number = usize::try_from(from.varint()?).unwrap_or(usize::MAX);
            let item = self.0.get(number).cloned();
            return item.ok_or_else(|| damaged("a repeat has no original"));
        }
        let before = from.0.len();
        let item = decode(from)?;
        if before - from.0.len() > LONG {
            memory::reserve(&mut self.0, 1)?;
            self.0.push(item.clone());
        }
        Ok(item)
    }
}
