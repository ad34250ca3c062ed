//! The working form of a density, from which ∫ (1 − e^(−zr)) ν(r) dr follows at any complex z.
//!
//! Jumps far shorter than 1/|z| enter through their moments, those far longer than 1/Re z through
//! their mass, and the few panels in between through their exact transforms.

use std::ops::Range;

use super::panel::{NODES, Panel, Rule};
use super::table::{DensityTable, Piece, floor};
use crate::base::error::Result;
use crate::refuse;
use crate::weight::special::complex::{self, C, ZERO};

const MAX_PANELS: usize = 8192;
const MOMENTS: usize = 28;

/// Panels continue this many octaves into the power law below the table, so that its closed form
/// takes over only where the table itself no longer matters.
const OVERLAP: i32 = 40;

/// Masses are kept in this unit, 2^−256, for those of the longest jumps are too small for a float
/// although they count at the times that go with them.
const UNIT: f64 = f64::from_bits((1023 - 256) << 52);
const LN_UNIT: f64 = -256.0 * std::f64::consts::LN_2;

/// `rate` times a mass that is counted in [`UNIT`].
fn rescale(mass: C, rate: f64) -> C {
    if rate > 1.0 {
        mass * (rate * UNIT)
    } else {
        mass * UNIT * rate
    }
}

/// r·ν(r) = exp(height)·(r/end)^slope for r < end.
#[derive(Debug, Clone, Copy)]
struct PowerLaw {
    end: f64,
    height: f64,
    slope: f64,
}

impl PowerLaw {
    fn height_at(&self, r: f64) -> f64 {
        self.height + self.slope * (libm::log(r) - libm::log(self.end))
    }

    /// `rate` times the integral up to `end`, where e^(−z·end) is negligible, given ln z.
    fn exponent(&self, ln_z: C, rate: f64) -> C {
        let ln_gamma = if self.slope.abs() < 1e-6 {
            0.577_215_664_901_532_9 - self.slope * 0.822_467_033_424_113_2
        } else {
            -libm::lgamma(1.0 + self.slope) / self.slope
        };
        let span = ln_z + libm::log(self.end) + ln_gamma;
        let ln_rate = self.height + libm::log(rate);
        if self.slope == 0.0 {
            span * libm::exp(ln_rate)
        } else if self.slope * span.re < -40.0 {
            -complex::exp(ln_rate - span * self.slope) / self.slope
        } else {
            complex::saturate(span * self.slope) / self.slope * libm::exp(ln_rate)
        }
    }
}

#[derive(Debug)]
pub struct Measure {
    rule: Rule,
    panels: Vec<Panel>,
    /// For each panel, the runs of narrow panels that start with it, longest first: where each ends,
    /// and the panel that stands for it at low frequency.
    runs: Vec<Vec<(usize, Panel)>>,
    /// For each panel, ∫ (r/hi)^k ν(r) dr / k! from 0 to its upper end hi, for k from 1.
    moments: Vec<[f64; MOMENTS]>,
    /// The mass from each panel on, and last the mass beyond the range of a float.
    masses: Vec<f64>,
    below: Option<PowerLaw>,
    /// Whether the jumps have a power-law tail.
    heavy: bool,
    /// Where the density is not smooth, in ascending order.
    pub breaks: Vec<f64>,
    /// Where it has sharp peaks.
    pub peaks: Vec<f64>,
}

impl Measure {
    /// The measure e^(−damping·r)·ν(r) dr.
    pub fn new(table: &DensityTable, damping: f64) -> Result<Self> {
        let law = |piece: &Piece, end: f64, slope: f64| PowerLaw {
            end,
            height: piece.height(end, 0.0),
            slope,
        };
        let (first, last) = (&table.pieces[0], &table.pieces[table.pieces.len() - 1]);
        let mut measure = Self {
            rule: Rule::new(),
            panels: Vec::new(),
            runs: Vec::new(),
            moments: Vec::new(),
            masses: Vec::new(),
            below: table.below.map(|slope| law(first, first.lo, slope)),
            heavy: false,
            breaks: table.breaks(),
            peaks: table.peaks(),
        };
        if let Some(below) = measure.below {
            let lo = libm::scalbn(first.lo, -OVERLAP);
            measure.cover(lo, first.lo, damping, &|r, offset| {
                below.height_at(r + offset)
            })?;
        }
        for piece in table.pieces.iter().filter(|piece| !piece.terms.is_empty()) {
            measure.cover(piece.lo, piece.hi, damping, &|r, offset| {
                piece.height(r, offset)
            })?;
        }
        let mut beyond = 0.0;
        if let Some(above) = table.above.map(|slope| law(last, last.hi, slope)) {
            let hi = libm::scalbn(1.0, 1023);
            measure.cover(last.hi, hi, damping, &|r, offset| {
                above.height_at(r + offset)
            })?;
            measure.heavy = measure.panels.last().is_some_and(|panel| panel.hi == hi);
            if measure.heavy {
                beyond = libm::exp(above.height_at(hi) - damping * hi - LN_UNIT) / -above.slope;
            }
        }
        measure.masses = vec![beyond; measure.panels.len() + 1];
        for (index, panel) in measure.panels.iter().enumerate().rev() {
            measure.masses[index] = measure.masses[index + 1] + panel.mass;
        }
        let moments = measure.moments.iter().map(|moments| moments[0]);
        if !(measure.masses[0] + moments.sum::<f64>()).is_finite() {
            refuse!("the density is too large to integrate");
        }
        measure.join_runs();
        Ok(measure)
    }

    /// Panels crowd towards a zero of the density, and would each cost as much as a wide one.
    fn join_runs(&mut self) {
        self.runs.resize_with(self.panels.len(), Vec::new);
        for width in [1.0 / 16.0, 1.0 / 256.0, 1.0 / 16384.0] {
            let mut start = 0;
            while let Some(first) = self.panels.get(start) {
                let end = self.panels_below(first.lo * (1.0 + width)).max(start + 1);
                if end > start + 2 {
                    self.runs[start]
                        .push((end, Panel::joined(&self.panels[start..end], &self.rule)));
                }
                start = end;
            }
        }
    }

    /// Appends panels from `lo` to `hi`, given ln(r·ν(r)) as a function of two addends of r.
    fn cover(
        &mut self,
        lo: f64,
        hi: f64,
        damping: f64,
        height: &dyn Fn(f64, f64) -> f64,
    ) -> Result<()> {
        let mut pending = vec![(lo, hi)];
        while let Some((lo, hi)) = pending.pop() {
            if hi > 2.0 * lo {
                let middle = libm::exp2((0.5 * (libm::log2(lo) + libm::log2(hi))).round());
                pending.extend([(middle, hi), (lo, middle)]);
                continue;
            }
            let half = 0.5 * (hi - lo);
            let offsets = self.rule.nodes.map(|x| half * (1.0 + x));
            let heights = offsets.map(|offset| height(lo, offset) - damping * (lo + offset));
            let top = heights.into_iter().fold(f64::MIN, f64::max);
            let bottom = heights.into_iter().fold(f64::MAX, f64::min);
            if top < (floor(lo) - 70.0).max(LN_UNIT - 660.0) {
                continue;
            }
            if self.panels.len() == MAX_PANELS || top > LN_UNIT + 650.0 {
                refuse!("the density is too large or varies too much near r = {lo:e}");
            }
            let peak = if top > -600.0 {
                libm::exp(top) / UNIT
            } else {
                libm::exp(top - LN_UNIT)
            };
            let values: [f64; NODES] = std::array::from_fn(|i| {
                libm::exp(heights[i] - top) * (half / (lo + offsets[i])) * peak
            });
            let panel = Panel::new(lo, hi, &values, &self.rule);
            let smooth = top - bottom < 6.0 && panel.roughness() < 1e-11;
            if smooth || half < 1e-14 * lo {
                self.push(panel, &values);
            } else {
                pending.extend([(lo + half, hi), (lo, lo + half)]);
            }
        }
        Ok(())
    }

    fn push(&mut self, panel: Panel, values: &[f64; NODES]) {
        let mut moments = [0.0; MOMENTS];
        // Adds the moments of `mass` at `ratio` times the panel's upper end, each times a factor.
        let mut add = |mass: f64, ratio: f64, factor: &dyn Fn(f64) -> f64| {
            let mut term = mass;
            for (moment, k) in moments.iter_mut().zip(1..) {
                term *= ratio / f64::from(k);
                *moment += term * factor(f64::from(k));
            }
        };
        for ((value, weight), x) in values.iter().zip(self.rule.weights).zip(self.rule.nodes) {
            let ratio = 1.0 - 0.5 * (1.0 - x) * (1.0 - panel.lo / panel.hi);
            add(value * weight, ratio, &|_| 1.0);
        }
        if let Some((last, earlier)) = self.panels.last().zip(self.moments.last()) {
            let mut shrink = 1.0;
            for (moment, earlier) in moments.iter_mut().zip(earlier) {
                shrink *= last.hi / panel.hi;
                *moment += earlier * shrink;
            }
        } else if let Some(below) = self.below {
            let mass = libm::exp(below.height_at(panel.lo) - LN_UNIT);
            add(mass, panel.lo / panel.hi, &|k| 1.0 / (k + below.slope));
        }
        self.panels.push(panel);
        self.moments.push(moments);
    }

    /// The range that selects every panel. Other ranges select the jumps between two sizes.
    pub fn whole(&self) -> Range<usize> {
        0..self.panels.len()
    }

    /// The number of panels that end at or below r.
    pub fn panels_below(&self, r: f64) -> usize {
        self.panels.partition_point(|panel| panel.hi <= r)
    }

    /// The longest jump of a part.
    pub fn longest_jump(&self, part: &Range<usize>) -> f64 {
        if self.heavy && part.end == self.panels.len() {
            return f64::INFINITY;
        }
        self.panels[part.clone()]
            .last()
            .map_or(0.0, |panel| panel.hi)
    }

    /// The mass of the panels from `index` to the end of a part.
    fn mass_from(&self, index: usize, part: &Range<usize>) -> f64 {
        if part.end == self.panels.len() {
            self.masses[index]
        } else {
            self.masses[index] - self.masses[part.end]
        }
    }

    /// `rate` times the mass above r, unless r is below the first panel of a power law.
    pub fn mass_above(&self, r: f64, rate: f64) -> Option<f64> {
        let index = self.panels_below(r);
        let mass = match self.panels.get(index) {
            Some(panel) if r < panel.lo && index == 0 && self.below.is_some() => return None,
            Some(panel) => panel.mass_above(r, &self.rule) + self.masses[index + 1],
            None => self.masses[index],
        };
        Some(rescale(complex::real(mass), rate).re)
    }

    /// The first panel of a part that is too long for a power series in z, and the series.
    fn short_jumps(&self, z: C, part: &Range<usize>) -> (usize, C) {
        let count = self.panels_below(3.0 / complex::abs(z)).min(part.end);
        if part.start > 0 || count == 0 {
            return (part.start, ZERO);
        }
        let x = z * self.panels[count - 1].hi;
        (count, complex::polynomial(&self.moments[count - 1], -x) * x)
    }

    /// `rate` times the exponent of a part at `scale`·`w`, a product that may overflow. NaN where
    /// the integral diverges or overflows.
    pub fn exponent(&self, w: C, scale: f64, rate: f64, part: &Range<usize>) -> C {
        let z = w * scale;
        if z.re * self.longest_jump(part) < -709.0 {
            return complex::real(f64::NAN);
        }
        let (first, mut sum) = self.short_jumps(z, part);
        if let Some(below) = self
            .below
            .filter(|below| first == 0 && z.re * below.end > 40.0)
        {
            let rest = self.mass_from(self.panels_below(below.end).min(part.end), part);
            return below.exponent(complex::ln(w) + libm::log(scale), rate)
                + rescale(complex::real(rest), rate);
        }
        let mut cutoff = f64::NEG_INFINITY;
        let (mut next, modulus) = (first, complex::abs(z));
        while next < part.end {
            let index = next;
            let fits =
                |run: &&(usize, Panel)| run.0 <= part.end && modulus * run.1.half_width() < 2.0;
            let run = self.runs[index].iter().find(fits);
            let panel = run.map_or(&self.panels[index], |run| &run.1);
            next = run.map_or(index + 1, |run| run.0);
            if z.re * panel.lo > 40.0 {
                return rescale(sum + self.mass_from(index, part), rate);
            }
            sum += panel.mass;
            if panel.ln_mass - (z.re * panel.lo).min(z.re * panel.hi) > cutoff {
                sum -= panel.transform(z, 0.0);
                if index == first {
                    cutoff = libm::log(complex::size(sum)) - 42.0;
                }
            }
        }
        rescale(sum + self.mass_from(part.end, part), rate)
    }

    fn is_break(&self, r: f64) -> bool {
        self.breaks.binary_search_by(|at| at.total_cmp(&r)).is_ok()
    }

    /// At high frequency the exponent is this, less e^(−cz) times [`Self::break_part`] for each
    /// break c. Both are None if `frequency`, a lower bound on |z|, cannot tell the breaks apart.
    pub fn origin_part(&self, z: C, frequency: f64) -> Option<C> {
        let (first, mut sum) = self.short_jumps(z, &self.whole());
        let start = self
            .panels
            .get(first)
            .map_or(f64::INFINITY, |panel| panel.lo);
        let passed = first > 0 && self.breaks.first().is_some_and(|&at| at <= start);
        if passed || (first == 0 && self.below.is_some()) {
            return None;
        }
        for panel in &self.panels[first..] {
            if self.is_break(panel.lo) {
                break;
            }
            if panel.is_wide(frequency) {
                sum -= panel.end_transform(false, z, 0.0);
                break;
            }
            if self.is_break(panel.hi) {
                return None;
            }
            sum -= panel.transform(z, 0.0);
        }
        Some((sum + self.masses[first]) * UNIT)
    }

    /// The transform, about the break `at`, of the density on both sides of it.
    pub fn break_part(&self, at: f64, z: C, frequency: f64) -> Option<C> {
        let (left, right) = self.panels.split_at(self.panels_below(at));
        let side = |panels: &mut dyn Iterator<Item = &Panel>, downwards: bool| {
            let (mut sum, mut reached) = (ZERO, at);
            for panel in panels {
                let (near, far) = if downwards {
                    (panel.hi, panel.lo)
                } else {
                    (panel.lo, panel.hi)
                };
                if near != reached {
                    break;
                }
                if panel.is_wide(frequency) {
                    return Some(sum + panel.end_transform(downwards, z, at));
                }
                if self.is_break(far) {
                    return None;
                }
                sum += panel.transform(z, at);
                reached = far;
            }
            Some(sum)
        };
        Some((side(&mut left.iter().rev(), true)? + side(&mut right.iter(), false)?) * UNIT)
    }
}
