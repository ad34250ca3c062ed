//! The body of a stored sketch.
//!
//! ```text
//! u64 hash seed | varint k | u8 flags, of which version 1 has only REPLACE, and 2 those to EXTRACTS
//! u8 kind     0 Sampler: weight function   1 UniversalSampler   2 circuit: the circuit
//! ledger
//! decay       if DECAYS
//! points      or if GROUPED, varint groups, each by ascending hash: key | tally | points
//! rows        if ROWS: u8 1 and the rows of all those points, or 0 before the first batch
//!
//! points      varint count, each by ascending (b, id): key | varint slot, if REPLACE | f64 a
//! ```
//!
//! A point's b and id follow from its key and slot, so they are not stored. From version 3, a point's
//! key or row may be a [repeat](crate::base::repeats).

use std::sync::Arc;

use super::fields::{
    TallyLayout, check_ascending, read_decay, read_tally, unknown, write_decay, write_tally,
};
use super::{circuit, ledger};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::base::repeats::{RepeatReader, RepeatWriter};
use crate::base::tally::Tally;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::rows::{self, Row};
use crate::sampler::config::{Config, Kind, Options, Scheme};
use crate::sampler::decay::FADED;
use crate::sampler::payload::Payload;
use crate::sampler::point::Entry;
use crate::sampler::state::{POINT_BYTES, SamplerState};
use crate::sampler::summary::{Group, Overlap, Summary, WHOLE, check_group_count};
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::Precision;
use crate::sketch::shared::Sketch;
use crate::sketch::snapshot::Snapshot;
use crate::weight::WeightFunction;

const REPLACE: u8 = 1;
const ROWS: u8 = 2;
const DECAYS: u8 = 4;
const GROUPED: u8 = 8;
const EXTRACTS: u8 = 16;
const EXTRACT_BASES: u8 = 32;

/// A point and a group each take at least this many bytes.
const ENTRY_BYTES: usize = 10;

pub fn write(out: &mut Writer, snapshot: &Snapshot, interrupt: &mut InterruptCheck) -> Result<()> {
    let Snapshot { summary, ledger } = snapshot;
    let (options, retention) = (&summary.config.options, &summary.config.retention);
    let decays = options.half_life.is_some();
    out.u64(options.hash_seed);
    out.varint(options.k);
    let flags = [
        (REPLACE, options.replace),
        (ROWS, options.rows),
        (DECAYS, decays),
        (GROUPED, options.grouped),
        (EXTRACTS, !ledger.extracts.is_empty()),
        (EXTRACT_BASES, ledger.extracts.has_bases()),
    ];
    out.u8(flags
        .iter()
        .map(|&(flag, is_set)| flag * u8::from(is_set))
        .sum());
    match &options.kind {
        Kind::Sampler(g) => {
            out.u8(0);
            g.encode(out);
        }
        Kind::Universal => out.u8(1),
        Kind::Circuit(circuit) => {
            out.u8(2);
            circuit::write(out, circuit);
        }
    }
    ledger::write(out, ledger, decays);
    if let Some(half_life) = options.half_life {
        write_decay(out, half_life, summary.clock);
    }
    let mut keys = RepeatWriter::default();
    let mut rows = Vec::new();
    if options.grouped {
        let mut groups: Vec<_> = summary.groups().iter().collect();
        groups.sort_unstable_by_key(|&(&hash, _)| hash);
        out.varint(groups.len() as u64);
        for (_, group) in groups {
            // A tally and a count of points take under 64 bytes.
            memory::reserve(&mut out.0, group.key.encoded().len() + 64)?;
            out.raw(group.key.encoded());
            write_tally(out, &group.tally, decays);
            write_points(
                out,
                group.state.exact_entries(retention, interrupt)?,
                options,
                &mut keys,
                &mut rows,
            )?;
        }
    } else {
        write_points(
            out,
            summary.whole().exact_entries(retention, interrupt)?,
            options,
            &mut keys,
            &mut rows,
        )?;
    }
    if options.rows {
        out.u8(summary.schema.is_some().into());
        if let Some(schema) = &summary.schema {
            rows::encode(schema, &rows, out)?;
        }
    }
    Ok(())
}

fn write_points<'a>(
    out: &mut Writer,
    entries: Vec<Entry<&'a Payload>>,
    options: &Options,
    keys: &mut RepeatWriter<'a>,
    rows: &mut Vec<&'a Row>,
) -> Result<()> {
    out.varint(entries.len() as u64);
    for Entry { point, payload } in entries {
        keys.write(payload.key.encoded(), out)?;
        // A slot and an a take at most 18 bytes.
        memory::reserve(&mut out.0, 18)?;
        if options.replace {
            out.varint(payload.slot());
        }
        out.f64(point.a);
        rows.extend(payload.row());
    }
    Ok(())
}

/// A group as it is stored, before its points have their rows.
struct StoredGroup {
    hash: u64,
    key: Key,
    tally: Tally,
    entries: Vec<Entry<Payload>>,
}

pub fn read(from: &mut Reader, version: u16) -> Result<Sketch> {
    let (hash_seed, k, flags) = (from.u64()?, from.varint()?, from.u8()?);
    let greatest_flag = match version {
        1 => REPLACE,
        2 => EXTRACTS,
        _ => EXTRACT_BASES,
    };
    if flags >= 2 * greatest_flag {
        return Err(unknown("set of options", flags));
    }
    let has = |flag| flags & flag != 0;
    let kind = match from.u8()? {
        0 => Kind::Sampler(WeightFunction::decode(from)?),
        1 => Kind::Universal,
        2 => Kind::Circuit(circuit::read(from, &Hasher::new(hash_seed))?.into()),
        other => return Err(unknown("kind of sketch", other)),
    };
    let decays = has(DECAYS);
    let layout = TallyLayout { version, decays };
    let extract_flags = ledger::ExtractFlags {
        has_extracts: has(EXTRACTS),
        has_bases: has(EXTRACT_BASES),
    };
    let ledger = ledger::read(from, layout, extract_flags)?;
    let decay = decays.then(|| read_decay(from)).transpose()?;
    let config = Config::new(Options {
        kind,
        k,
        hash_seed,
        replace: has(REPLACE),
        rows: has(ROWS),
        half_life: decay.map(|(half_life, _)| half_life),
        grouped: has(GROUPED),
    })?;
    let (tally, mut summary) = (ledger.tally(), Summary::new(config.clone()));
    summary.clock = decay.and_then(|(_, clock)| clock);
    if decays && summary.clock.is_none() && tally.count > 0 || has(GROUPED) && has(EXTRACTS) {
        return Err(damaged("the list of merged parts is impossible"));
    }
    let mut groups = if has(GROUPED) {
        read_groups(from, &config, layout, &tally)?
    } else {
        vec![StoredGroup {
            hash: WHOLE,
            key: Key::default(),
            tally: Tally::default(),
            entries: read_points(from, &config, &tally, &mut RepeatReader::default())?,
        }]
    };
    if has(ROWS) {
        let (schema, rows) = from
            .flag()?
            .then(|| rows::decode(from))
            .transpose()?
            .unzip();
        summary.schema = schema;
        attach_rows(&mut groups, rows.unwrap_or_default())?;
    }
    summary.reserve(groups.len())?;
    for StoredGroup {
        hash,
        key,
        tally,
        entries,
    } in groups
    {
        memory::check(entries.len() * POINT_BYTES)?;
        let state = SamplerState::from_sorted(entries, Thresholds::UNBOUNDED);
        summary.add(hash, Group { key, tally, state }, Overlap::Disjoint);
    }
    let summary = Arc::new(summary);
    Ok(Sketch::from(Snapshot { summary, ledger }))
}

fn read_groups(
    from: &mut Reader,
    config: &Config,
    layout: TallyLayout,
    whole: &Tally,
) -> Result<Vec<StoredGroup>> {
    let count = from.count(ENTRY_BYTES)?;
    check_group_count(count)?;
    let mut groups: Vec<StoredGroup> = memory::vec_for(count)?;
    let mut keys = RepeatReader::default();
    for _ in 0..count {
        let (key, tally) = (Key::decode(from)?, read_tally(from, layout)?);
        memory::check(key.encoded().len())?;
        let hash = key.hash(&config.hasher);
        check_ascending(groups.last().map(|last| &last.hash), &hash, "groups")?;
        let entries = read_points(from, config, &tally, &mut keys)?;
        groups.push(StoredGroup {
            hash,
            key,
            tally,
            entries,
        });
    }
    let counts = || groups.iter().map(|group| group.tally.count);
    if counts().any(|count| count == 0) || counts().fold(0, u64::saturating_add) != whole.count {
        return Err(damaged("the groups' counts do not add up"));
    }
    Ok(groups)
}

/// Reads points, if they are a set that updates with this `tally` can have led to.
fn read_points(
    from: &mut Reader,
    config: &Config,
    tally: &Tally,
    keys: &mut RepeatReader<Key>,
) -> Result<Vec<Entry<Payload>>> {
    let (options, held) = (&config.options, from.count(ENTRY_BYTES)?);
    let decays = options.half_life.is_some();
    let mut entries: Vec<Entry<Payload>> = memory::vec_for(held)?;
    for _ in 0..held {
        let key = keys.read(from, Key::decode)?;
        memory::check(key.encoded().len())?;
        let slot = if options.replace { from.varint()? } else { 0 };
        let a = from.f64()?;
        let point = config.point(key.hash(&config.hasher), slot, a);
        let Some(point) = point.filter(|point| point.a == a && !(decays && a > FADED)) else {
            return Err(damaged("a point is impossible"));
        };
        let last = entries.last().map(|last| last.point.order());
        check_ascending(last.as_ref(), &point.order(), "points")?;
        let payload = Payload::new(key, slot, None);
        entries.push(Entry { point, payload });
    }

    let (keep, weighted) = (config.retention.keep, tally.weight.value() > 0.0);
    // Under decay, any number of the points may have been forgotten.
    let has_at_least = |least| decays || !weighted || held >= least;
    let possible = match &config.scheme {
        Scheme::Keys => has_at_least(1) && held as u64 <= tally.count,
        Scheme::Replicas(_) => has_at_least(keep),
        Scheme::Wires(circuit, copies) => {
            circuit.find(entries.iter().map(|entry| &entry.payload.key))?;
            held == 0 || copies.is_none_or(|copies| held == copies)
        }
    };
    let is_universal = matches!(options.kind, Kind::Universal);
    if !possible || (held > 0 && !weighted) || (!is_universal && held > keep) {
        return Err(damaged("the number of points is impossible"));
    }
    if is_universal {
        let (open, never) = (&Thresholds::UNBOUNDED, &mut InterruptCheck::never());
        if config
            .retention
            .trim(&entries, open, Precision::Exact, 1, never)?
            .held()
            < held
        {
            return Err(damaged("a point is not on the frontier"));
        }
    }
    Ok(entries)
}

fn attach_rows(groups: &mut [StoredGroup], rows: Vec<Row>) -> Result<()> {
    if rows.len()
        != groups
            .iter()
            .map(|group| group.entries.len())
            .sum::<usize>()
    {
        return Err(damaged("the number of rows is not that of the points"));
    }
    let entries = groups.iter_mut().flat_map(|group| &mut group.entries);
    for (Entry { payload, .. }, row) in entries.zip(rows) {
        *payload = Payload::new(payload.key.clone(), payload.slot(), Some(row));
    }
    Ok(())
}
