//! The stored ledger of a sketch. Each list starts with its length, and its ids ascend.
//!
//! ```text
//! u8 seeded   if 1: u128 sequence | u64 children spawned
//! parts       each: u128 sequence | u8 seeded | varint next position | tally
//! extracts    if the sketch's flags say so, each: u128 digest
//!               | if the flags say that any has a base: u8 has base | u128 its digest, if 1
//!               | sequences, each: u128 sequence | u8 seeded
//!               | groups, each: u64 hash | tally
//! ```

use std::collections::BTreeMap;

use super::fields::{TallyLayout, check_ascending, read_tally, write_tally};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::base::tally::MAX_COUNT;
use crate::sketch::extracts::{Extract, Extracts};
use crate::sketch::ledger::{Authorship, Ledger, Part};
use crate::sketch::source::RandomSource;

/// Every entry of these lists takes at least this many bytes.
const ENTRY_BYTES: usize = 17;

fn write_sequence(out: &mut Writer, sequence: u128, authorship: Authorship) {
    out.raw(&sequence.to_le_bytes());
    out.u8(authorship.seeded.into());
}

pub fn write(out: &mut Writer, ledger: &Ledger, decays: bool) {
    out.u8(ledger.source.seeded().is_some().into());
    if let RandomSource::Seeded { sequence, spawned } = ledger.source {
        out.raw(&sequence.to_le_bytes());
        out.u64(spawned);
    }
    out.varint(ledger.used().count() as u64);
    for (sequence, part) in ledger.used() {
        write_sequence(out, sequence, part.authorship);
        out.varint(part.next);
        write_tally(out, &part.tally, decays);
    }
    if !ledger.extracts.is_empty() {
        write_extracts(out, &ledger.extracts, decays);
    }
}

fn write_extracts(out: &mut Writer, extracts: &Extracts, decays: bool) {
    let has_bases = extracts.has_bases();
    out.varint(extracts.by_digest().len() as u64);
    for (digest, extract) in extracts.by_digest() {
        out.raw(&digest.to_le_bytes());
        if has_bases {
            out.u8(extract.base.is_some().into());
        }
        if let Some(base) = extract.base {
            out.raw(&base.to_le_bytes());
        }
        out.varint(extract.sequences.len() as u64);
        for (&sequence, &authorship) in extract.sequences.iter() {
            write_sequence(out, sequence, authorship);
        }
        out.varint(extract.groups.len() as u64);
        for (&hash, tally) in extract.groups.iter() {
            out.u64(hash);
            write_tally(out, tally, decays);
        }
    }
}

fn read_u128(from: &mut Reader) -> Result<u128> {
    Ok(u128::from(from.u64()?) | u128::from(from.u64()?) << 64)
}

fn read_authorship(from: &mut Reader) -> Result<Authorship> {
    let (seeded, author) = (from.flag()?, None);
    Ok(Authorship { seeded, author })
}

fn read_map<K: Ord, V>(
    from: &mut Reader,
    mut read: impl FnMut(&mut Reader) -> Result<(K, V)>,
) -> Result<BTreeMap<K, V>> {
    let mut map = BTreeMap::new();
    for _ in 0..from.count(ENTRY_BYTES)? {
        memory::check(2 * size_of::<(K, V)>())?;
        let (key, value) = read(from)?;
        check_ascending(map.keys().next_back(), &key, "merged parts")?;
        map.insert(key, value);
    }
    Ok(map)
}

/// What the sketch's flags say of its extracts.
#[derive(Clone, Copy)]
pub struct ExtractFlags {
    pub has_extracts: bool,
    pub has_bases: bool,
}

fn impossible() -> Error {
    damaged("the list of merged parts is impossible")
}

fn read_extracts(from: &mut Reader, layout: TallyLayout, has_bases: bool) -> Result<Extracts> {
    let by_digest = read_map(from, |from| {
        let digest = read_u128(from)?;
        let has_base = has_bases && from.flag()?;
        let base = has_base.then(|| read_u128(from)).transpose()?;
        let sequences = read_map(from, |from| Ok((read_u128(from)?, read_authorship(from)?)))?;
        let groups = read_map(from, |from| Ok((from.u64()?, read_tally(from, layout)?)))?;
        let extract = Extract {
            base,
            sequences: sequences.into(),
            groups: groups.into(),
        };
        Ok((digest, extract))
    })?;
    Extracts::from_stored(by_digest).ok_or_else(impossible)
}

pub fn read(from: &mut Reader, layout: TallyLayout, flags: ExtractFlags) -> Result<Ledger> {
    let mut source = RandomSource::Unseeded;
    if from.flag()? {
        let (sequence, spawned) = (read_u128(from)?, from.u64()?);
        source = RandomSource::Seeded { sequence, spawned };
    }
    let parts = read_map(from, |from| {
        let (sequence, authorship) = (read_u128(from)?, read_authorship(from)?);
        let (next, tally) = (from.varint()?, read_tally(from, layout)?);
        if !(tally.count.max(1)..=MAX_COUNT).contains(&next) {
            return Err(impossible());
        }
        Ok((
            sequence,
            Part {
                authorship,
                next,
                tally,
            },
        ))
    })?;
    let extracts = match flags.has_extracts {
        true => read_extracts(from, layout, flags.has_bases)?,
        false => Extracts::default(),
    };
    let are_flags_right =
        flags.has_extracts != extracts.is_empty() && flags.has_bases == extracts.has_bases();
    let ledger = Ledger::of_contents(source, parts, extracts);
    if !are_flags_right || ledger.tally().count > MAX_COUNT {
        return Err(impossible());
    }
    Ok(ledger)
}
