//! The stored ledger of a sketch. Each list starts with its length, and its ids ascend.
//!
//! ```text
//! u8 seeded   if 1: u128 sequence | u64 children spawned
//! parts       each: u128 sequence | u8 seeded | varint next position | tally
//! extracts    if the sketch's flags say so, each: u128 digest
//!               | sequences, each: u128 sequence | u8 seeded
//!               | groups, each: u64 hash | tally
//! ```

use std::collections::BTreeMap;

use super::fields::{TallyLayout, check_ascending, read_tally, write_tally};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::base::tally::MAX_COUNT;
use crate::sketch::ledger::{Authorship, Extract, Ledger, Part};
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
        out.varint(ledger.extracts.len() as u64);
    }
    for (digest, Extract { sequences, groups }) in &ledger.extracts {
        out.raw(&digest.to_le_bytes());
        out.varint(sequences.len() as u64);
        for (&sequence, &authorship) in sequences {
            write_sequence(out, sequence, authorship);
        }
        out.varint(groups.len() as u64);
        for (&hash, tally) in groups {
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
        let (key, value) = read(from)?;
        check_ascending(map.keys().next_back(), &key, "merged parts")?;
        map.insert(key, value);
    }
    Ok(map)
}

pub fn read(from: &mut Reader, layout: TallyLayout, has_extracts: bool) -> Result<Ledger> {
    let impossible = || damaged("the list of merged parts is impossible");
    let mut ledger = Ledger::default();
    if from.flag()? {
        let (sequence, spawned) = (read_u128(from)?, from.u64()?);
        ledger.source = RandomSource::Seeded { sequence, spawned };
    }
    ledger.parts = read_map(from, |from| {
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
    if has_extracts {
        ledger.extracts = read_map(from, |from| {
            let digest = read_u128(from)?;
            let sequences = read_map(from, |from| Ok((read_u128(from)?, read_authorship(from)?)))?;
            let groups = read_map(from, |from| Ok((from.u64()?, read_tally(from, layout)?)))?;
            Ok((digest, Extract { sequences, groups }))
        })?;
    }
    if has_extracts == ledger.extracts.is_empty() || ledger.tally().count > MAX_COUNT {
        return Err(impossible());
    }
    Ok(ledger)
}
