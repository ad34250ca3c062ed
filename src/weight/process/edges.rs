//! Restores the kinks and jumps near a that a filter has smoothed away.
//!
//! They sit at sums of delays. Above the filter's frequency only the delays within its reach of a
//! count, and each has a transform that does not oscillate. So the frequencies are taken in bands,
//! each a few times higher than the last and with the same number of nodes, until no delay is
//! within reach or what is left is too small. The cost grows with the logarithm of the distance
//! from a to the nearest kink.

use std::f64::consts::PI;

use super::delays::Delays;
use super::line::{COARSE, FLANK, Filter, Line};
use super::query::{Approx, Effort, TIE};
use super::scratch::Scratch;
use crate::weight::special::complex::{self, C, ZERO};

/// The ratio of the frequencies of two bands in a row.
const GROWTH: f64 = 3.0;
/// The most delays for each effort. The work grows with their square.
const MAX_DELAYS: [usize; 3] = [8, 24, 200];
/// This many bands span 19 decades, more than the digits of a.
const MAX_BANDS: usize = 40;
/// A band usually has about this many nodes.
const BAND_NODES: u64 = 150;
/// A band that needs more nodes than this is left to another method.
const MAX_NODES: f64 = 4000.0;

/// What the delays near a add above `filter`, to within `goal`, and with it their share of the
/// change from the filter at three quarters of its frequency. None unless that share `settles` the
/// change, which shows that the delays account for everything at these frequencies. None too if a
/// band takes more work than the `alternative`: a higher filter needs fewer bands and fewer delays.
pub fn correction(
    line: &Line,
    filter: Filter,
    settles: impl Fn(C) -> bool,
    goal: f64,
    (effort, alternative): (Effort, u64),
    scratch: &mut Scratch,
) -> Option<(C, Approx)> {
    if line.span > 0.0 {
        return None;
    }
    let coarse = filter.scaled(COARSE);
    let delays = Delays::new(
        line.integrand,
        line.a * (1.0 + FLANK / coarse.width),
        MAX_DELAYS[effort as usize],
        scratch,
    )?;
    (BAND_NODES * 2 * delays.cost() <= alternative).then_some(())?;
    let mut edges = Edges {
        line,
        delays,
        scratch,
    };
    let explained = edges.band(coarse, filter)?.value;
    if !settles(explained) {
        return None;
    }
    let (mut total, mut lower) = (Approx::new(0.0, 0.0), filter);
    let mut last = f64::INFINITY;
    for _ in 0..MAX_BANDS {
        let band = edges.band(lower, lower.scaled(GROWTH))?;
        total = total.plus(Approx::new(band.value.re, 3e-14 * band.bound));
        // The bands of a kink shrink geometrically; those of a jump do not shrink.
        let rest = band.bound / (1.0 - band.bound / last).max(0.0);
        if band.bound == 0.0 || (last.is_finite() && rest < goal) {
            return Some((explained, total.plus(Approx::new(0.0, rest))));
        }
        (last, lower) = (band.bound, lower.scaled(GROWTH));
    }
    None
}

struct Edges<'a> {
    line: &'a Line<'a>,
    delays: Delays,
    scratch: &'a mut Scratch,
}

struct Band {
    value: C,
    /// The sum of the sizes of its terms.
    bound: f64,
}

impl Edges<'_> {
    fn numerator(&mut self, frequency: f64, least: f64) -> Option<Vec<C>> {
        let integrand = self.line.integrand;
        let work = integrand.cost() / 2 + 2 * self.delays.cost();
        self.scratch.spend(work).then_some(())?;
        self.delays
            .numerator(integrand, self.line.z(frequency), least / self.line.a)
    }

    /// The integral over what `upper` passes and `lower` does not.
    fn band(&mut self, lower: Filter, upper: Filter) -> Option<Band> {
        let line = self.line;
        let (start, reach) = (lower.start(), FLANK / lower.width);
        // Many small jumps carry a kink along, by a lag that shows as a slope in the phase.
        let nudge = 0.01;
        let (here, there) = (
            self.numerator(start, start)?,
            self.numerator(start + nudge, start)?,
        );
        let (mut near, mut extent) = (Vec::new(), 0.0_f64);
        for (index, delay) in self.delays.all.iter().enumerate() {
            if complex::size(here[index]) < 1e-290 {
                continue;
            }
            let gap = (line.a - delay) / line.a;
            let gap = if gap.abs() <= TIE { -TIE } else { gap };
            let turn = here[index] * complex::recip(there[index]);
            let lag = libm::atan2(turn.im, turn.re) / nudge - 1e-13 / nudge;
            let lag = lag.clamp(0.0, 1.0);
            if -reach < gap && gap < reach + lag {
                near.push((index, gap));
                extent = extent.max(gap.abs()).max(lag);
            }
        }
        let mut band = Band {
            value: ZERO,
            bound: 0.0,
        };
        if near.is_empty() {
            return Some(band);
        }
        let step = 2.0 * PI / (extent + 1.2 * reach);
        let count = ((upper.end() - start) / step).ceil();
        if count > MAX_NODES {
            return None;
        }
        for k in 0..count as u32 {
            let frequency = start + (f64::from(k) + 0.5) * step;
            let zeta = C::new(line.tilt, frequency);
            let weight = zeta.inv() * ((upper.at(frequency) - lower.at(frequency)) * step / PI);
            let series = self.numerator(frequency, start)?;
            self.scratch.spend(near.len() as u64);
            for &(index, gap) in &near {
                let term = series[index] * complex::exp(zeta * gap - line.height) * weight;
                band.value += term;
                band.bound += complex::size(term);
            }
        }
        band.bound.is_finite().then_some(band)
    }
}
