//! The scan stage: turns rows of a batch into blocks of checked hashes and weights.
//!
//! Vector loops hash a block's keys, and copy, sum and check its weights. Only a block in which they
//! find a missing or bad value is then walked row by row, to skip that row or to name it in an error.

use std::cell::Cell;
use std::ops::Range;

use super::block::Block;
use super::origin::Origin;
use super::weights::{check_weight, is_usable, sum};
use crate::base::error::{Error, Result};
use crate::base::tally::{Tally, WideFloat, time_checksum_term};
use crate::base::tuning::Backend;
use crate::column::{BLOCK, Batch, MISSING, Time};
use crate::key::hash::Hasher;
use crate::refuse;
use crate::sampler::decay::{Clock, HalfLife, MAX_WEIGHT};
use crate::sampler::rng::UpdateRng;

/// How the rows of a batch are read.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub hasher: &'a Hasher,
    pub skip_missing: bool,
    pub half_life: Option<HalfLife>,
    /// Under decay, the clock that sets the landmark. No time may be later than its latest.
    pub clock: Option<Clock>,
    /// The generator at update number 0.
    pub rng: UpdateRng,
}

impl<'a> Rules<'a> {
    /// Rules by which nothing is skipped and nothing decays.
    pub fn new(hasher: &'a Hasher) -> Self {
        Self {
            hasher,
            skip_missing: false,
            half_life: None,
            clock: None,
            rng: UpdateRng::default(),
        }
    }
}

/// Room for one block of each column.
#[repr(C, align(64))]
pub struct Scanner {
    hashes: [u64; BLOCK],
    weights: [f64; BLOCK],
    /// For weights that are converted from their column's type.
    spare: [f64; BLOCK],
    decayed: [f64; BLOCK],
    groups: [u64; BLOCK],
    times: [Time; BLOCK],
    offsets: [u16; BLOCK],
    marks: [u8; BLOCK],
    /// Whether any of the marks is not 0.
    is_marked: bool,
}

impl Scanner {
    /// Runs `work` with the thread's scanner. Not clearing a new one each time serves `batches-100`.
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local!(static IDLE: Cell<Option<Box<Scanner>>> = const { Cell::new(None) });
        // It is taken out, as a signal handler may feed another sketch in the middle of `work`.
        let mut scanner = IDLE.take().unwrap_or_else(Self::new);
        let result = work(&mut scanner);
        IDLE.set(Some(scanner));
        result
    }

    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            hashes: [0; BLOCK],
            weights: [0.0; BLOCK],
            spare: [0.0; BLOCK],
            decayed: [0.0; BLOCK],
            groups: [0; BLOCK],
            times: [Time::default(); BLOCK],
            offsets: [0; BLOCK],
            marks: [0; BLOCK],
            is_marked: false,
        })
    }

    /// Reads the marks and the times of `rows`, and returns how many times there are.
    fn read_marks_and_times(&mut self, batch: &Batch, rows: &Range<usize>) -> usize {
        if std::mem::take(&mut self.is_marked) {
            self.marks.fill(0);
        }
        let columns = [Some(&batch.keys), batch.groups.as_ref()]
            .into_iter()
            .flatten();
        for keys in columns.filter(|keys| keys.column.may_mark()) {
            let marks = &mut self.marks[..rows.len()];
            keys.column.mark(keys.start + rows.start, marks);
            self.is_marked = marks.iter().fold(0, |all, mark| all | mark) != 0;
        }
        batch.times.as_ref().map_or(0, |times| {
            let buffer = &mut self.times[..rows.len()];
            times.column.times(times.start + rows.start, buffer);
            rows.len()
        })
    }

    /// How many of at most [`BLOCK`] rows are not skipped, and their times.
    pub fn survey(
        &mut self,
        batch: &Batch,
        rows: Range<usize>,
        skip_missing: bool,
    ) -> (usize, &[Time]) {
        let timed = self.read_marks_and_times(batch, &rows);
        let (marks, times) = (&self.marks[..rows.len()], &mut self.times[..timed]);
        if !skip_missing {
            return (rows.len(), times);
        }
        let (column, start) = (&batch.weights.column, batch.weights.start + rows.start);
        let weights = column.weights(start, &mut self.spare[..rows.len()]);
        let present = marks.iter().zip(weights);
        let present = present.map(|(mark, weight)| (mark & MISSING == 0) & !weight.is_nan());
        if timed == 0 {
            let count = Backend::current().vectorise(
                #[inline(always)]
                || {
                    let mut count = 0;
                    for is_present in present {
                        count += usize::from(is_present);
                    }
                    count
                },
            );
            return (count, times);
        }
        let mut count = 0;
        for (offset, is_present) in present.enumerate() {
            times[count] = times[offset];
            count += usize::from(is_present & !times[count].high.is_nan());
        }
        (count, &times[..count])
    }

    /// The updates among at most [`BLOCK`] rows, and their tally. `first` is the origin of the first
    /// row, and `number` that of the first update. An error names its row of the batch.
    #[inline(always)]
    pub fn scan(
        &mut self,
        batch: &Batch,
        rows: Range<usize>,
        rules: &Rules,
        first: Origin,
        number: u64,
    ) -> Result<(Block<'_>, Tally)> {
        let Batch { keys, weights, .. } = batch;
        let mut len = rows.len();
        self.read_marks_and_times(batch, &rows);
        let hashes = &mut self.hashes[..len];
        keys.column
            .hash(rules.hasher, keys.start + rows.start, hashes);
        if let Some(groups) = &batch.groups {
            let start = groups.start + rows.start;
            groups
                .column
                .hash(rules.hasher, start, &mut self.groups[..len]);
        }
        let weights = weights
            .column
            .weights(weights.start + rows.start, &mut self.spare[..len]);
        let upcoming = weights.as_ptr().wrapping_add(BLOCK);
        self.weights[..len].copy_from_slice(weights);
        let mut sums = sum(hashes, &self.weights[..len]);
        let is_irregular = !sums.all_usable || self.is_marked || !self.all_can_decay(len, rules);
        if is_irregular {
            len = self.drop_missing(batch, rows, rules)?;
            sums = sum(&self.hashes[..len], &self.weights[..len]);
        }
        let mut tally = Tally::new(len as u64, sums.weight, sums.checksum);
        if let Some(clock) = &rules.clock {
            self.decay(len, clock, &mut tally);
        }
        let (hashes, given) = (&self.hashes[..len], &self.weights[..len]);
        let mut block = Block {
            weight_sum: sums.weight,
            given,
            groups: &self.groups[..if batch.groups.is_some() { len } else { 0 }],
            number,
            first,
            offsets: is_irregular.then_some(&self.offsets[..len]),
            upcoming,
            ..Block::of(hashes, given, rules.rng.skip(number))
        };
        if rules.clock.is_some() {
            block.weights = &self.decayed[..len];
            block.weight_sum = tally.decayed.value;
            block.times = &self.times[..len];
        }
        Ok((block, tally))
    }

    /// Whether [`check_decay`] would pass each of the first `len` rows.
    fn all_can_decay(&self, len: usize, rules: &Rules) -> bool {
        let (Some(half_life), Some(clock)) = (rules.half_life, rules.clock) else {
            return rules.half_life.is_none();
        };
        let rows = self.times[..len].iter().zip(&self.weights[..len]);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                let (mut all, Time { high, low }) = (true, clock.latest);
                for (&time, &weight) in rows {
                    let in_time = (time.high < high) | (time.high == high) & (time.low <= low);
                    all &= half_life.covers(time) & in_time & (weight <= MAX_WEIGHT);
                }
                all
            },
        )
    }

    /// Closes up the rows that are skipped and returns how many remain, or fails at a bad row.
    fn drop_missing(&mut self, batch: &Batch, rows: Range<usize>, rules: &Rules) -> Result<usize> {
        let mut kept = 0;
        for (offset, row) in rows.enumerate() {
            let (mark, weight, time) =
                (self.marks[offset], self.weights[offset], self.times[offset]);
            if mark != 0 || !is_usable(weight) || rules.half_life.is_some() {
                let missing = [
                    ("key", mark & MISSING != 0),
                    ("weight", weight.is_nan()),
                    ("time", rules.half_life.is_some() && time.high.is_nan()),
                ];
                let missing = missing.into_iter().find(|part| part.1).map(|part| part.0);
                if missing.is_some() && rules.skip_missing {
                    continue;
                }
                check_row(batch, row, mark, missing)
                    .and_then(|()| check_weight(weight))
                    .and_then(|()| check_decay(weight, time, rules))
                    .map_err(|error| error.at(row))?;
            }
            (self.hashes[kept], self.groups[kept]) = (self.hashes[offset], self.groups[offset]);
            (self.weights[kept], self.times[kept]) = (weight, time);
            self.offsets[kept] = offset as u16;
            kept += 1;
        }
        Ok(kept)
    }

    /// Works out the first `len` forward-decay weights, and adds them and the times to `tally`.
    fn decay(&mut self, len: usize, clock: &Clock, tally: &mut Tally) {
        let (half_life, landmark) = (clock.half_life, clock.landmark());
        let (hashes, times) = (&self.hashes[..len], &self.times[..len]);
        let (weights, decayed) = (&self.weights[..len], &mut self.decayed[..len]);
        let checksum = Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((decayed, &weight), &time) in decayed.iter_mut().zip(weights).zip(times) {
                    *decayed = Clock::weigh(half_life, landmark, weight, time);
                }
                let mut checksum = 0_u64;
                for (&hash, time) in hashes.iter().zip(times) {
                    checksum = checksum.wrapping_add(time_checksum_term(hash, time.high));
                }
                checksum
            },
        );
        tally.merge(Tally {
            decayed: WideFloat {
                value: sum(hashes, decayed).weight,
                exponent: landmark,
            },
            ..Tally::new(0, 0.0, checksum)
        });
    }
}

/// The error for input that gave two different values when it was read twice.
pub fn changed() -> Error {
    Error::Value("the input changed while it was being read: no thread may write to it".into())
}

/// Refuses a row whose key or group is marked, or one part of which is `missing`.
fn check_row(batch: &Batch, row: usize, mark: u8, missing: Option<&str>) -> Result<()> {
    if mark != 0 && mark & MISSING == 0 {
        let mut columns = [Some(&batch.keys), batch.groups.as_ref()]
            .into_iter()
            .flatten();
        let fault = columns.find_map(|keys| keys.column.fault(keys.start + row));
        return Err(fault.unwrap_or_else(changed));
    }
    if let Some(what) = missing {
        refuse!("the {what} is missing (null or NaN): pass missing=\"skip\" to drop such rows");
    }
    Ok(())
}

fn check_decay(weight: f64, time: Time, rules: &Rules) -> Result<()> {
    let Some(half_life) = rules.half_life else {
        return Ok(());
    };
    half_life.check_time(time)?;
    if weight > MAX_WEIGHT {
        refuse!("the weight {weight:?} is above {MAX_WEIGHT:?}, the most that can decay: scale it");
    }
    if rules.clock.is_none_or(|clock| time > clock.latest) {
        refuse!("the time is later than that of the sample: feed both passes the same updates");
    }
    Ok(())
}
