//! The body of a stored recount.
//!
//! ```text
//! u64 hash seed
//! u8 decays      if 1: decay, whose latest time is that of the sample
//! u8 grouped     0: one group, without its key    1: varint groups, each in the order of their keys
//! tally of the second pass
//! u8 weighting   0: weight function | varint keys | each key    1: the sampled outputs' circuit
//! f64 total      for each of those keys, or each input of that circuit
//! u8 has rows    if 1: varint rows, for each total
//!
//! group          key | varint how many of the sampled keys are its | f64 threshold | first tally
//! ```
//!
//! Versions 1 and 2 have no groups, and end after the totals. They begin:
//!
//! ```text
//! u64 hash seed | f64 threshold | in version 2: u8 decays, and the decay | first tally
//! ```

use super::circuit;
use super::fields::{
    TallyLayout, check_ascending, read_decay, read_tally, read_total, unknown, write_decay,
    write_tally,
};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::base::memory;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::sampler::draw::Weighting;
use crate::sketch::first_pass::{FirstPass, SampledGroup};
use crate::sketch::recount::{Counts, KeyCount, Recount};
use crate::weight::WeightFunction;

/// A key and its total take at least this many bytes, and so does a group.
const ENTRY_BYTES: usize = 10;
/// The fields of a group, or of a key, take at most this many bytes beside the key itself.
const MOST_FIELD_BYTES: usize = 64;

pub fn write(out: &mut Writer, recount: &Recount) -> Result<()> {
    let (first, counts) = (&recount.first, recount.counts()?);
    let decays = first.half_life.is_some();
    out.u64(first.hasher.seed);
    out.u8(decays.into());
    if let Some(half_life) = first.half_life {
        write_decay(out, half_life, first.clock);
    }
    out.u8(first.is_grouped.into());
    if first.is_grouped {
        out.varint(first.groups.len() as u64);
    }
    for group in &first.groups {
        if first.is_grouped {
            write_key(out, &group.group)?;
        }
        out.varint(group.keys.len() as u64);
        out.f64(group.threshold);
        write_tally(out, &group.tally, decays);
    }
    write_tally(out, &counts.tally, decays);
    match &first.weighting {
        Weighting::Keys(g) => {
            out.u8(0);
            g.encode(out);
            out.varint(first.sampled.len() as u64);
            for key in &first.sampled {
                write_key(out, key)?;
            }
        }
        Weighting::Circuit(circuit) => {
            out.u8(1);
            circuit::write(out, circuit);
        }
    }
    // A total and a count of rows take at most 18 bytes.
    memory::reserve(&mut out.0, 18 * counts.keys.len() + MOST_FIELD_BYTES)?;
    for key in &counts.keys {
        out.f64(key.total.value());
    }
    out.u8(counts.has_rows.into());
    if counts.has_rows {
        for key in &counts.keys {
            out.varint(key.rows);
        }
    }
    Ok(())
}

fn write_key(out: &mut Writer, key: &Key) -> Result<()> {
    memory::reserve(&mut out.0, key.encoded().len() + MOST_FIELD_BYTES)?;
    out.raw(key.encoded());
    Ok(())
}

pub fn read(from: &mut Reader, version: u16) -> Result<Recount> {
    let hasher = Hasher::new(from.u64()?);
    let old_threshold = (version < 3).then(|| read_threshold(from)).transpose()?;
    let decays = version > 1 && from.flag()?;
    let (half_life, clock) = decays.then(|| read_decay(from)).transpose()?.unzip();
    let layout = TallyLayout { version, decays };
    let is_grouped = version >= 3 && from.flag()?;
    let mut groups = match old_threshold {
        Some(threshold) => vec![SampledGroup {
            group: Key::default(),
            keys: 0..0,
            threshold,
            tally: read_tally(from, layout)?,
        }],
        None => read_groups(from, layout, is_grouped)?,
    };
    let tally = read_tally(from, layout)?;
    let (weighting, sampled) = read_sample(from, &hasher)?;
    if version < 3 {
        groups[0].keys.end = sampled.len();
    }
    let is_circuit = matches!(weighting, Weighting::Circuit(_));
    if groups.last().map_or(0, |last| last.keys.end) != sampled.len() || is_grouped && is_circuit {
        return Err(damaged("the groups do not fit the sampled keys"));
    }
    let first = FirstPass {
        hasher,
        weighting,
        sampled,
        is_grouped,
        groups,
        half_life,
        clock: clock.flatten(),
    };

    let mut keys: Vec<KeyCount> = Vec::new();
    memory::refill(&mut keys, first.counted().len())?;
    for key in &mut keys {
        key.total = read_total(from)?.into();
    }
    let stores_rows = version >= 3 && from.flag()?;
    if stores_rows {
        read_rows(from, &mut keys, tally.count)?;
    } else if version >= 3 && tally.count == 0 {
        // Only updates that an earlier version counted come without their rows.
        return Err(damaged("the counts of rows are absent"));
    }
    let counts = Counts {
        keys,
        has_rows: stores_rows || tally.count == 0,
        tally,
    };
    Recount::resume(first, counts)
}

fn read_threshold(from: &mut Reader) -> Result<f64> {
    match read_total(from)? {
        0.0 => Err(damaged("the threshold is zero")),
        threshold => Ok(threshold),
    }
}

fn read_groups(
    from: &mut Reader,
    layout: TallyLayout,
    is_grouped: bool,
) -> Result<Vec<SampledGroup>> {
    let count = if is_grouped {
        from.count(ENTRY_BYTES)?
    } else {
        1
    };
    let mut groups: Vec<SampledGroup> = memory::vec_for(count)?;
    for _ in 0..count {
        let group = is_grouped.then(|| Key::decode(from)).transpose()?;
        let group = group.unwrap_or_default();
        check_ascending(groups.last().map(|last| &last.group), &group, "groups")?;
        let start = groups.last().map_or(0, |last| last.keys.end);
        let len = usize::try_from(from.varint()?).unwrap_or(usize::MAX);
        groups.push(SampledGroup {
            group,
            keys: start..start.saturating_add(len),
            threshold: read_threshold(from)?,
            tally: read_tally(from, layout)?,
        });
    }
    Ok(groups)
}

fn read_sample(from: &mut Reader, hasher: &Hasher) -> Result<(Weighting, Vec<Key>)> {
    match from.u8()? {
        0 => {
            let g = WeightFunction::decode(from)?;
            let count = from.count(ENTRY_BYTES)?;
            let mut keys = memory::vec_for(count)?;
            for _ in 0..count {
                let key = Key::decode(from)?;
                memory::check(key.encoded().len())?;
                keys.push(key);
            }
            Ok((Weighting::Keys(g), keys))
        }
        1 => {
            let circuit = circuit::read(from, hasher)?;
            let outputs = 0..circuit.output_count() as u32;
            let labels = outputs.map(|output| circuit.label(output)).collect();
            Ok((Weighting::Circuit(circuit.into()), labels))
        }
        other => Err(unknown("kind of recount", other)),
    }
}

/// Reads each key's number of rows, which together cannot exceed the number of `updates`.
fn read_rows(from: &mut Reader, keys: &mut [KeyCount], updates: u64) -> Result<()> {
    let mut left = updates;
    for key in keys {
        key.rows = from.varint()?;
        if key.rows > left || (key.rows == 0 && key.total.value() > 0.0) {
            return Err(damaged("a count of rows is impossible"));
        }
        left -= key.rows;
    }
    Ok(())
}
