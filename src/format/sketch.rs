//! The body of a stored sketch.
//!
//! ```text
//! u64 hash seed | varint k | u8 replace
//! u8 kind        0 Sampler: weight function   1 UniversalSampler   2 circuit: the circuit
//! u8 seeded      if 1: u128 stream | u64 children spawned
//! varint parts   each, by ascending stream: u128 stream | u8 seeded | varint next | tally
//! varint points  each, by ascending (b, id): key | varint slot, if replace | f64 a
//! ```
//!
//! A point's b and id follow from its key and slot, so they are not stored.

use super::{circuit, read_tally, unknown, write_tally};
use crate::codec::{Reader, Writer, damaged};
use crate::error::Result;
use crate::hash::Hasher;
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::sketch::{Design, Kind, Ledger, Part, Scheme, Sketch, Snapshot, Source};
use crate::summary::{Owner, Point, Summary};
use crate::tally::MAX_COUNT;
use crate::weight::WeightFunction;

pub fn write(out: &mut Writer, snapshot: Snapshot, interrupt: &mut InterruptCheck) -> Result<()> {
    let Snapshot {
        hash_seed,
        design,
        ledger,
        summary,
    } = snapshot;
    out.u64(hash_seed);
    out.varint(design.k as u64);
    out.u8(design.replace.into());
    match &design.kind {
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
    write_ledger(out, &ledger);
    let points = summary.settle(interrupt)?;
    out.varint(points.len() as u64);
    for Point { place, owner } in points {
        out.raw(owner.key.encoded());
        if design.replace {
            out.varint(owner.slot);
        }
        out.f64(place.a);
    }
    Ok(())
}

pub fn read(from: &mut Reader) -> Result<Sketch> {
    let (hasher, k, replace) = (Hasher::new(from.u64()?), from.varint()?, from.flag()?);
    let kind = match from.u8()? {
        0 => Kind::Sampler(WeightFunction::decode(from)?),
        1 => Kind::Universal,
        2 => Kind::Circuit(circuit::read(from, &hasher)?.into()),
        other => return Err(unknown("kind of sketch", other)),
    };
    let design = Design::new(kind, k, replace)?;
    let ledger = read_ledger(from)?;
    let points = read_points(from, &design, &hasher)?;
    let summary = summarise(points, &design, &ledger)?;
    let hash_seed = hasher.seed;
    Ok(Sketch::from(Snapshot {
        hash_seed,
        design,
        ledger,
        summary,
    }))
}

fn read_points(from: &mut Reader, design: &Design, hasher: &Hasher) -> Result<Vec<Point>> {
    let mut points: Vec<Point> = Vec::new();
    for _ in 0..from.count(10)? {
        let key = Key::decode(from)?;
        let slot = if design.replace { from.varint()? } else { 0 };
        let a = from.f64()?;
        let place = design.place(key.hash(hasher), slot, a);
        let Some(place) = place.filter(|place| place.a == a) else {
            return Err(damaged("a point is impossible"));
        };
        if points
            .last()
            .is_some_and(|last| last.place.by_hash() >= place.by_hash())
        {
            return Err(damaged("the points are out of order"));
        }
        let owner = Owner { key, slot };
        points.push(Point { place, owner });
    }
    Ok(points)
}

/// The summary of `points`, if they are a set that the design and ledger can have led to.
fn summarise(points: Vec<Point>, design: &Design, ledger: &Ledger) -> Result<Summary> {
    let (held, keep, tally) = (points.len(), design.keep(), ledger.tally());
    let weighted = tally.weight.value() > 0.0;
    let possible = match design.scheme() {
        Scheme::Keys => weighted == (held > 0) && held as u64 <= tally.count,
        Scheme::Replicas(_) => weighted == (held > 0) && (held == 0 || held >= keep),
        Scheme::Wires(circuit, copies) => {
            circuit.find(points.iter().map(|point| &point.owner.key))?;
            held == 0 || (weighted && copies.is_none_or(|copies| held == copies))
        }
    };
    let universal = matches!(design.kind, Kind::Universal);
    if !possible || (!universal && held > keep) {
        return Err(damaged("the number of points is impossible"));
    }
    let mut summary = design.summary();
    summary.extend(points);
    if universal && summary.clone().settle(&mut InterruptCheck::never())?.len() != held {
        return Err(damaged("a point is not on the frontier"));
    }
    Ok(summary)
}

fn read_stream(from: &mut Reader) -> Result<u128> {
    Ok(u128::from(from.u64()?) | u128::from(from.u64()?) << 64)
}

fn write_ledger(out: &mut Writer, ledger: &Ledger) {
    out.u8(ledger.source.is_seeded().into());
    if let Source::Seeded { stream, spawned } = ledger.source {
        out.raw(&stream.to_le_bytes());
        out.u64(spawned);
    }
    out.varint(ledger.used().count() as u64);
    for (stream, part) in ledger.used() {
        out.raw(&stream.to_le_bytes());
        out.u8(part.seeded.into());
        out.varint(part.next);
        write_tally(out, part.tally);
    }
}

fn read_ledger(from: &mut Reader) -> Result<Ledger> {
    let mut ledger = Ledger::default();
    if from.flag()? {
        let (stream, spawned) = (read_stream(from)?, from.u64()?);
        ledger.source = Source::Seeded { stream, spawned };
    }
    for _ in 0..from.count(27)? {
        let (stream, seeded) = (read_stream(from)?, from.flag()?);
        let (next, tally) = (from.varint()?, read_tally(from)?);
        let in_order = ledger
            .parts
            .last_key_value()
            .is_none_or(|(&last, _)| last < stream);
        if !in_order || !(tally.count.max(1)..=MAX_COUNT).contains(&next) {
            return Err(damaged("the list of merged parts is impossible"));
        }
        ledger.parts.insert(
            stream,
            Part {
                seeded,
                next,
                tally,
            },
        );
    }
    Ok(ledger)
}
