//! Forward decay, after Cormode, Shkapenyuk, Srivastava and Xu (2009).
//!
//! With half-life h, an update at time t gets the weight Δ·2^(t/h). Asking at time T multiplies
//! every a by 2^(T/h), which leaves the frontier as it is.
//!
//! Such weights soon overflow, so they are held relative to a *landmark*: a power of two that
//! follows the latest time in jumps. Moving it multiplies every a by a power of two. That is exact,
//! so the points do not depend on the order of updates, batches or merges.

use crate::base::error::{Error, Result};
use crate::base::tally::{Tally, WideFloat, times_power_of_two};
use crate::base::tuning::Backend;
use crate::column::{Time, TimeKind};
use crate::refuse;

/// The landmark moves once in this many half-lives, which make one *epoch*.
const EPOCH: i64 = 64;
/// The landmark lies this many half-lives before the latest epoch, which leaves room below for a
/// weight to fade through the whole range of floats.
const LANDMARK_LAG: i64 = 160;
/// A point with a greater a is forgotten: 2⁹²⁰, where a decayed total is under 2⁻¹⁰⁷⁴. A Y is over
/// 2⁻¹⁰⁰, so a weight too small to be a normal float gives only such points, in any order.
pub const FADED: f64 = f64::from_bits((1023 + 920) << 52);
/// The greatest weight. Above about 1e211, an a could be subnormal, and moving it inexact.
pub const MAX_WEIGHT: f64 = 1e200;
/// A time must be within this many half-lives of zero, for its whole part to be exact.
const MAX_HALF_LIVES: f64 = (1u64 << 51) as f64;
/// An empty gap of this many epochs before the latest time is reported.
const LEAP_EPOCHS: i64 = 2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HalfLife {
    /// In nanoseconds if `is_duration`, and otherwise in the unit of the caller's numbers.
    pub length: f64,
    pub is_duration: bool,
}

impl HalfLife {
    pub fn new(length: f64, is_duration: bool) -> Result<Self> {
        if !(length > 0.0 && length.is_normal()) {
            refuse!("half_life must be positive and finite, not {length}");
        }
        Ok(Self {
            length,
            is_duration,
        })
    }

    /// Refuses times that this half-life does not measure.
    pub fn check_kind(self, kind: TimeKind) -> Result<()> {
        match (self.is_duration, kind == TimeKind::Number) {
            (true, true) => Err(Error::Type(
                "half_life is a duration, but the times are plain numbers: convert them to \
                 timestamps, or give half_life as a number in their unit"
                    .into(),
            )),
            (false, false) => Err(Error::Type(
                "half_life is a plain number, but the times are timestamps: give half_life as a \
                 timedelta"
                    .into(),
            )),
            _ => Ok(()),
        }
    }

    /// Whether `time` is present and in range.
    #[inline(always)]
    pub fn covers(self, time: Time) -> bool {
        time.high.abs() < MAX_HALF_LIVES * self.length
    }

    pub fn check_time(self, time: Time) -> Result<()> {
        if time.high.is_nan() {
            refuse!("the time is missing (null, NaN or NaT)");
        } else if !self.covers(time) {
            return Err(Error::advised(
                format!(
                    "the time {:e} is more than 2**51 half-lives from zero",
                    time.high
                ),
                "half_life",
                "measure times from a nearer origin, or use a longer half_life",
            ));
        }
        Ok(())
    }

    /// The nearest whole number of half-lives in `time`, and the rest.
    #[inline(always)]
    fn split(self, time: Time) -> (i64, f64) {
        // Adding 1.5·2⁵² rounds to an integer and leaves it in the low bits, with no conversion.
        const ROUND: f64 = 3.0 * MAX_HALF_LIVES;
        let shifted = time.high / self.length + ROUND;
        let rest = (ROUND - shifted).mul_add(self.length, time.high) + time.low;
        let whole = shifted.to_bits().wrapping_sub(ROUND.to_bits());
        (whole as i64, rest / self.length)
    }

    #[inline(always)]
    pub fn epoch(self, time: Time) -> i64 {
        self.split(time).0.div_euclid(EPOCH)
    }
}

impl std::fmt::Display for HalfLife {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.is_duration {
            write!(out, "{} s", self.length / 1e9)
        } else {
            write!(out, "{}", self.length)
        }
    }
}

/// 2^x for x near [−½, ½], by its Taylor series. It has the same bits on every processor, and
/// vectorises. The fourteenth term is below the rounding error.
#[inline(always)]
fn exp2(x: f64) -> f64 {
    const TERMS: [f64; 14] = {
        let (mut terms, mut n) = ([1.0; 14], 1);
        while n < terms.len() {
            terms[n] = terms[n - 1] * std::f64::consts::LN_2 / n as f64;
            n += 1;
        }
        terms
    };
    TERMS.iter().rev().fold(0.0, |sum, term| sum * x + term)
}

/// The times that fix a clock: the latest, and of earlier epochs the latest and the earliest.
fn leading_times(times: &[Time], half_life: HalfLife) -> [Option<Time>; 3] {
    /// The greatest `field` of the times for which `is_wanted` holds. Integers in the order of the
    /// floats let the loop be vectorised.
    #[inline(always)]
    fn greatest(
        times: &[Time],
        field: impl Fn(Time) -> f64,
        is_wanted: impl Fn(Time) -> bool,
    ) -> Option<f64> {
        let flip = |bits: i64| bits ^ (bits >> 63 & i64::MAX);
        let rank = |&time: &Time| match is_wanted(time) {
            true => flip(field(time).to_bits() as i64),
            false => i64::MIN,
        };
        let mut most = i64::MIN;
        for time in times {
            most = most.max(rank(time));
        }
        (most != i64::MIN).then(|| f64::from_bits(flip(most) as u64))
    }
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let Some(high) = greatest(times, |time| time.high, |time| half_life.covers(time))
            else {
                return [None; 3];
            };
            let low = greatest(times, |time| time.low, |time| time.high == high).unwrap_or(0.0);
            let epoch = half_life.epoch(Time { high, low });
            let is_earlier = |time| half_life.covers(time) & (half_life.epoch(time) < epoch);
            let earlier = greatest(times, |time| time.high, is_earlier);
            let negated_earliest = match earlier {
                Some(_) => greatest(times, |time| -time.high, |time| half_life.covers(time)),
                None => None,
            };
            [
                Some(Time { high, low }),
                earlier.map(|high| Time { high, low: 0.0 }),
                negated_earliest.map(|high| Time {
                    high: -high,
                    low: 0.0,
                }),
            ]
        },
    )
}

/// How far a sketch's time has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Clock {
    pub half_life: HalfLife,
    pub kind: TimeKind,
    pub latest: Time,
    /// The last epoch before the latest time's that had an update.
    pub previous_epoch: Option<i64>,
    /// The first epoch that had an update. Format version 2 did not store it.
    pub earliest_epoch: i64,
}

impl Clock {
    /// The clock of updates at these `times`, if any is present and in range.
    pub fn of(half_life: HalfLife, kind: TimeKind, times: &[Time]) -> Result<Option<Self>> {
        let mut leading = leading_times(times, half_life).into_iter().flatten();
        leading.try_fold(None, |clock, time| {
            Self::merge(clock, Some(Self::new(half_life, kind, time)?))
        })
    }

    /// The clock of one update.
    pub fn new(half_life: HalfLife, kind: TimeKind, time: Time) -> Result<Self> {
        half_life.check_kind(kind)?;
        half_life.check_time(time)?;
        Ok(Self {
            half_life,
            kind,
            latest: time,
            previous_epoch: None,
            earliest_epoch: half_life.epoch(time),
        })
    }

    pub fn epoch(&self) -> i64 {
        self.half_life.epoch(self.latest)
    }

    /// Weights are held divided by 2^this.
    pub fn landmark(&self) -> i64 {
        self.epoch() * EPOCH - LANDMARK_LAG
    }

    /// How many half-lives old the earliest update is at the `moment`, rounded up by under an epoch.
    pub fn greatest_age(&self, moment: &Moment) -> i64 {
        moment.whole - self.earliest_epoch * EPOCH + 1
    }

    /// Refuses to compare times with a time zone and times with none.
    pub fn check_kind(&self, kind: TimeKind) -> Result<()> {
        self.half_life.check_kind(kind)?;
        kind.join(&mut Some(self.kind))
    }

    /// The clock of the updates of both.
    pub fn merge(ours: Option<Self>, theirs: Option<Self>) -> Result<Option<Self>> {
        let (Some(ours), Some(theirs)) = (ours, theirs) else {
            return Ok(ours.or(theirs));
        };
        ours.check_kind(theirs.kind)?;
        let mut clock = if ours.latest < theirs.latest {
            theirs
        } else {
            ours
        };
        let epochs = [ours, theirs].map(|side| [Some(side.epoch()), side.previous_epoch]);
        let epochs = epochs.into_iter().flatten().flatten();
        clock.previous_epoch = epochs.filter(|&epoch| epoch < clock.epoch()).max();
        clock.earliest_epoch = ours.earliest_epoch.min(theirs.earliest_epoch);
        Ok(Some(clock))
    }

    /// The warning that is due if a sketch's clock goes from `before` to this one, and that leaves
    /// its latest time alone far ahead of the others.
    pub fn leap_since(&self, before: Option<Self>) -> Option<String> {
        let gap = |clock: &Self| {
            let empty = clock.epoch() - clock.previous_epoch? - 1;
            (empty >= LEAP_EPOCHS).then_some((clock.epoch(), empty))
        };
        let (epoch, empty) = gap(self)?;
        let is_known = before
            .as_ref()
            .and_then(gap)
            .is_some_and(|known| known.0 == epoch);
        (!is_known).then(|| {
            format!(
                "the latest time lies over {} half-lives after the times before it, so all earlier \
                 updates have faded to nothing. If that time is far in the future by mistake, drop \
                 its row and sketch again",
                empty * EPOCH
            )
        })
    }

    /// An update's weight relative to `landmark`, or 0 if it has faded. `time` must not be later
    /// than the clock that the landmark is from.
    #[inline(always)]
    pub fn weigh(half_life: HalfLife, landmark: i64, weight: f64, time: Time) -> f64 {
        let (whole, rest) = half_life.split(time);
        // Adding to the exponent's bits multiplies by a power of two with no subnormal step.
        let shift = whole.wrapping_sub(landmark).max(-2047);
        let bits = ((weight * exp2(rest)).to_bits() as i64).wrapping_add(shift << 52);
        let is_normal = (weight > 0.0) & (bits >= f64::MIN_POSITIVE.to_bits() as i64);
        f64::from_bits(if is_normal { bits as u64 } else { 0 })
    }

    /// The moment `at`, by default the latest time, from which a query looks back.
    pub fn moment(&self, at: Option<(Time, TimeKind)>) -> Result<Moment> {
        let mut clock = *self;
        if let Some((time, kind)) = at {
            self.check_kind(kind)?;
            clock = Self::new(self.half_life, kind, time)?;
            if time < self.latest {
                refuse!(
                    "at is before the latest update, and a sketch cannot go back in time: leave it \
                     out to ask at the latest update's time"
                );
            }
        }
        let (whole, rest) = self.half_life.split(clock.latest);
        Ok(Moment {
            clock,
            whole,
            fraction: exp2(rest),
            landmark: self.landmark(),
        })
    }
}

/// The time T of a query. It takes what is held relative to a landmark to its value at T.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    /// Its latest time is T.
    pub clock: Clock,
    /// 2^(T/h) is 2^`whole`·`fraction`.
    whole: i64,
    fraction: f64,
    landmark: i64,
}

impl Moment {
    /// A point's a at T. It is infinite if the point has faded beyond the range of floats.
    #[inline]
    pub fn a(&self, a: f64) -> f64 {
        times_power_of_two(a * self.fraction, self.whole - self.landmark)
    }

    /// The total weight of some updates, decayed to the `moment` if there is one.
    pub fn weight_of(moment: Option<Self>, tally: &Tally) -> f64 {
        moment.map_or(tally.weight.value(), |moment| moment.total(tally.decayed))
    }

    /// A sum of forward-decay weights, decayed to T.
    pub fn total(&self, weight: WideFloat) -> f64 {
        weight.over(self.whole) / self.fraction
    }
}
