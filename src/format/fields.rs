//! The fields that sketches and recounts have in common.
//!
//! ```text
//! tally   varint count | f64 total weight
//!         | from version 2: u8 has checksum | u64 checksum, if it has one
//!         | under decay: f64 value | i64 exponent
//! decay   f64 half-life | u8 it is a duration, in nanoseconds
//!         | u8 times: 0 none yet, 1 numbers, 2 naive timestamps, 3 timestamps in UTC
//!           From version 3, it is 3 more if there were updates in more than two epochs
//!         | unless 0: f64, f64 whose sum is the latest time | varint epochs since the one before, or 0
//!         | if over 3: varint epochs from the earliest to that one
//! ```

use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};
use crate::base::tally::{MAX_COUNT, Tally, WideFloat};
use crate::column::{Time, TimeKind};
use crate::sampler::decay::{Clock, HalfLife};

const TIME_KINDS: [TimeKind; 3] = [TimeKind::Number, TimeKind::Naive, TimeKind::Aware];
/// No time is this many half-lives or epochs from zero, so sums of such numbers cannot overflow.
const MAX_EXPONENT: u64 = 1 << 53;

/// The error for a tag that a later release may have added.
pub fn unknown(what: &str, tag: u8) -> Error {
    Error::Stored(format!(
        "unknown {what} {tag}: the data is damaged or from a newer version of levysketch"
    ))
}

pub fn read_total(from: &mut Reader) -> Result<f64> {
    match from.f64()? {
        total if total >= 0.0 && total.is_sign_positive() => Ok(total),
        _ => Err(damaged("a total is negative or not a number")),
    }
}

/// Which fields a tally has.
#[derive(Clone, Copy)]
pub struct TallyLayout {
    pub version: u16,
    pub decays: bool,
}

pub fn write_tally(out: &mut Writer, tally: &Tally, decays: bool) {
    out.varint(tally.count);
    out.f64(tally.weight.value());
    out.u8(tally.checksum.is_some().into());
    tally
        .checksum
        .iter()
        .for_each(|&checksum| out.u64(checksum));
    if decays {
        out.f64(tally.decayed.value);
        out.u64(tally.decayed.exponent as u64);
    }
}

pub fn read_tally(from: &mut Reader, layout: TallyLayout) -> Result<Tally> {
    let (count, weight) = (from.varint()?, read_total(from)?);
    if count > MAX_COUNT || (count == 0 && weight > 0.0) {
        return Err(damaged("a count of updates is impossible"));
    }
    let mut tally = Tally::new(count, weight, 0);
    if layout.version > 1 {
        tally.checksum = from.flag()?.then(|| from.u64()).transpose()?;
    } else if count > 0 {
        tally.checksum = None;
    }
    if layout.decays {
        let (value, exponent) = (read_total(from)?, from.u64()? as i64);
        if exponent.unsigned_abs() > MAX_EXPONENT {
            return Err(damaged("a decayed total is impossible"));
        }
        tally.decayed = WideFloat { value, exponent };
    }
    Ok(tally)
}

pub fn write_decay(out: &mut Writer, half_life: HalfLife, clock: Option<Clock>) {
    out.f64(half_life.length);
    out.u8(half_life.is_duration.into());
    let Some(clock) = clock else {
        return out.u8(0);
    };
    let previous = clock.previous_epoch.unwrap_or(clock.epoch());
    let earlier = previous.abs_diff(clock.earliest_epoch);
    let kind = TIME_KINDS.iter().position(|&kind| kind == clock.kind);
    let tag = kind.map_or(0, |index| index + 1) + TIME_KINDS.len() * usize::from(earlier > 0);
    out.u8(tag as u8);
    out.f64(clock.latest.high);
    out.f64(clock.latest.low);
    out.varint(clock.epoch().abs_diff(previous));
    if earlier > 0 {
        out.varint(earlier);
    }
}

pub fn read_decay(from: &mut Reader) -> Result<(HalfLife, Option<Clock>)> {
    let half_life = HalfLife::new(from.f64()?, from.flag()?)?;
    let index = match from.u8()? {
        0 => return Ok((half_life, None)),
        tag if usize::from(tag) <= 2 * TIME_KINDS.len() => usize::from(tag) - 1,
        tag => return Err(unknown("kind of time", tag)),
    };
    let has_earlier = index >= TIME_KINDS.len();
    let (high, low, gap) = (from.f64()?, from.f64()?, from.varint()?);
    let earlier = if has_earlier { from.varint()? } else { 0 };
    let has_empty_gap = has_earlier && gap.min(earlier) == 0;
    if high + low != high || gap.max(earlier) > MAX_EXPONENT || has_empty_gap {
        return Err(damaged("the latest time is impossible"));
    }
    let kind = TIME_KINDS[index % TIME_KINDS.len()];
    let mut clock = Clock::new(half_life, kind, Time { high, low })?;
    clock.previous_epoch = (gap > 0).then(|| clock.epoch() - gap as i64);
    clock.earliest_epoch -= (gap + earlier) as i64;
    Ok((half_life, Some(clock)))
}

/// Refuses a list whose keys do not ascend, so that equal contents have equal bytes.
pub fn check_ascending<T: Ord>(last: Option<&T>, next: &T, what: &str) -> Result<()> {
    if last.is_some_and(|last| last >= next) {
        return Err(damaged(format!("the {what} are out of order")));
    }
    Ok(())
}
