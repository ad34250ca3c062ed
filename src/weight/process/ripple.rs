//! Finds what a low-pass filter cannot see: the ripple left by jumps of nearly equal size.
//!
//! Jumps of size P make the transform peak again at multiples of the frequency 2π/P, with nothing
//! in between to warn of it. A peak at ω adds at most about 2·f(a)·|φ(ω)|/ω to the answer, where f
//! is the density of X and φ its characteristic function under the tilt. Peaks that this does not
//! rule out are integrated one by one.

use std::f64::consts::PI;

use super::exponent::{Exponent, Leaf, Term};
use super::line::{Filter, Line};
use super::query::{Approx, Effort};
use super::saddle::GOLDEN_SECTION;
use super::scratch::Scratch;
use crate::weight::special::complex::{self, C};

/// Peaks closer than this share of a filter's range cannot slip between its flanks.
const CROWDED: f64 = 0.25;
/// Peaks this many times a filter's range apart can be integrated one by one.
pub const APART: f64 = 2.5;

#[derive(Clone, Copy)]
struct Period<'a> {
    length: f64,
    /// Whether it comes from an atom or a break, whose ripple `edges` includes when it applies.
    sharp: bool,
    is_atom: bool,
    /// An argument of a composition that holds the jumps. The outer function may be singular where
    /// this returns to its value at frequency 0, which makes a peak of any sharpness.
    within: Option<&'a Exponent>,
}

/// The expected number of an atom's jumps under the tilt of a line.
fn jumps(atom: &Term, line: &Line) -> f64 {
    line.integrand.t * atom.rate * libm::exp(-line.z(0.0).re * atom.scale)
}

/// Lists the periods of an exponent. Its own atoms give one between them: a peak needs every atom
/// that occurs at all often to be in phase, so it is near a multiple of the longest such atom's.
fn collect<'a>(
    exponent: &'a Exponent,
    line: &Line,
    periods: &mut Vec<Period<'a>>,
    atoms: &mut usize,
) {
    let c = line.z(0.0).re;
    let mut add = |length: f64, sharp: bool, is_atom: bool| {
        periods.push(Period {
            length,
            sharp,
            is_atom,
            within: None,
        });
    };
    let weight = |term: &Term| term.scale * jumps(term, line).min(3.0);
    let own = exponent.terms.iter().filter(|term| term.is_atom());
    *atoms += own.clone().count();
    if let Some(term) = own.max_by(|p, q| weight(p).total_cmp(&weight(q))) {
        add(term.scale, true, true);
    }
    let others = || {
        exponent
            .terms
            .iter()
            .filter(|term| !term.is_atom() && !term.is_complete())
    };
    for term in others() {
        let stretch = term
            .inner
            .as_ref()
            .map_or(1.0, |inner| inner.slope(c, 1e-6 / line.a));
        match &term.leaf {
            Leaf::Atom => add(term.scale * stretch, false, false),
            Leaf::Density(measure, _) => {
                for &peak in measure.peaks.iter().rev().take(4) {
                    add(peak * term.scale * stretch, false, false);
                }
                let near = |at: &&f64| **at * term.scale * stretch < line.a;
                if let Some(at) = measure.breaks.iter().rfind(near) {
                    add(at * term.scale * stretch, term.inner.is_none(), false);
                }
            }
            _ => {}
        }
    }
    for inner in others().filter_map(|term| term.inner.as_ref()) {
        let mut found = Vec::new();
        collect(inner, line, &mut found, atoms);
        for period in found {
            // On a lattice the peaks of all the enclosing functions coincide.
            if period.within.is_some() && inner.span.is_none() {
                periods.push(period);
            }
            periods.push(Period {
                within: Some(inner),
                ..period
            });
        }
    }
}

/// The periods under a that are longer than a lattice's own and than the rounding of a, and whether
/// there are several atoms.
fn periods<'a>(line: &Line<'a>) -> (Vec<Period<'a>>, bool) {
    let (mut periods, mut atoms) = (Vec::new(), 0);
    for exponent in line.integrand.exponents() {
        collect(exponent, line, &mut periods, &mut atoms);
    }
    periods.retain(|period| (line.span.max(1e-17) * 1.5..1.0).contains(&(period.length / line.a)));
    periods.sort_by(|p, q| q.length.total_cmp(&p.length));
    let key = |p: &Period| (p.length, p.sharp, p.within.map(|inner| inner.id));
    periods.dedup_by(|p, q| key(p) == key(q));
    (periods, atoms > 1)
}

/// The frequency of the first peak.
pub fn frequency(line: &Line) -> f64 {
    periods(line)
        .0
        .first()
        .map_or(f64::INFINITY, |period| 2.0 * PI * line.a / period.length)
}

/// A bound on the ripple beyond a filter that costs no integration. `slope` is a·f(a).
pub fn bound(line: &Line, filter: Filter, slope: f64) -> f64 {
    let (frequency, (periods, several_atoms)) = (frequency(line), periods(line));
    // Crowded peaks show in the comparison of two filters, unless higher ones follow.
    let is_crowded = |period: &Period| 2.0 * PI * line.a / period.length < CROWDED * filter.end();
    if !several_atoms && periods.iter().all(is_crowded) {
        0.0
    } else {
        slope.abs() * 10.0 / frequency.max(CROWDED * filter.end())
    }
}

/// The sum of the peaks beyond a filter, to within `goal` if the effort allows. `sharp` says
/// whether to include the ripple of atoms and breaks.
pub fn correction(
    line: &Line,
    filter: Filter,
    slope: f64,
    goal: f64,
    effort: Effort,
    sharp: bool,
    scratch: &mut Scratch,
) -> Approx {
    let (mut periods, several_atoms) = periods(line);
    periods.retain(|period| sharp || !period.sharp);
    let terms = line
        .integrand
        .exponents()
        .flat_map(|exponent| &exponent.terms);
    let atoms = terms.filter(|term| term.is_atom());
    let mut search = Search {
        atoms: atoms
            .map(|atom| (2.0 * PI * line.a / atom.scale, jumps(atom, line)))
            .collect(),
        line,
        filter,
        strength: 4.0 * slope.abs(),
        goal: goal / periods.len() as f64,
        effort,
        scratch,
    };
    let mut total = Approx::new(0.0, 0.0);
    for period in &periods {
        // With two periods a peak could be counted twice, and with `edges` too, so then peaks are
        // only measured.
        let add = sharp && periods.len() == 1;
        total = total.plus(search.harmonics(period, several_atoms && period.is_atom, add));
    }
    total
}

struct Search<'a> {
    line: &'a Line<'a>,
    filter: Filter,
    /// An undamped peak at frequency ω adds at most this over ω.
    strength: f64,
    /// For each atom of the whole process, the spacing of its peaks and its number of jumps.
    atoms: Vec<(f64, f64)>,
    goal: f64,
    effort: Effort,
    scratch: &'a mut Scratch,
}

impl Search<'_> {
    /// t·Re G at a frequency, over the terms that pass a test.
    fn damping(&self, frequency: f64, include: impl Fn(&Term) -> bool) -> f64 {
        let terms = self
            .line
            .integrand
            .exponents()
            .flat_map(|exponent| &exponent.terms);
        let values = terms
            .filter(|term| include(term))
            .map(|term| term.value(self.line.z(frequency)));
        self.line.integrand.t * values.sum::<C>().re
    }

    /// Skips from a frequency over those at which some single atom is so far out of phase that it
    /// alone gives `damping`. It stops where all are in phase, or after a fixed number of steps.
    fn in_phase(&mut self, mut frequency: f64, damping: f64) -> f64 {
        const STEPS: usize = 200;
        let mut steps = 0;
        while steps < STEPS {
            let before = frequency;
            for &(spacing, jumps) in &self.atoms {
                // An atom damps by jumps·(1 − cos 2πx), at least jumps·8x² for |x| ≤ ½.
                let slack = (damping / (8.0 * jumps)).sqrt();
                let cycle = (frequency / spacing - slack).ceil();
                frequency = frequency.max((cycle - slack) * spacing);
            }
            steps += 1;
            if frequency == before {
                break;
            }
        }
        self.scratch.spend((steps * self.atoms.len()) as u64 / 3);
        frequency
    }

    /// The least damping near a frequency, and where it is, by fitting parabolas.
    fn peak(&mut self, mut frequency: f64, spacing: f64, base: f64) -> (f64, f64) {
        let step = 0.04 * spacing;
        let mut least = 0.0;
        for _ in 0..3 {
            self.scratch.spend(3 * self.line.integrand.cost());
            let [left, middle, right] =
                [-step, 0.0, step].map(|offset| self.damping(frequency + offset, |_| true) - base);
            let (fall, curvature) = (0.5 * (left - right), left - 2.0 * middle + right);
            let steps = if curvature > 0.0 {
                (fall / curvature).clamp(-4.0, 4.0)
            } else {
                0.0
            };
            frequency += steps * step;
            least = middle - (fall - 0.5 * curvature * steps) * steps;
            if steps.abs() < 0.01 || least > 0.6 * middle + 30.0 {
                break;
            }
        }
        (frequency, least.max(0.0))
    }

    /// Where near a frequency `inner` comes closest to its value at 0, and the damping there. Golden
    /// sections find it to a small part of a band, however sharp the peak.
    fn singular_peak(
        &mut self,
        inner: &Exponent,
        nominal: f64,
        spacing: f64,
        base: f64,
    ) -> (f64, f64) {
        let line = self.line;
        let origin = inner.value(line.z(0.0));
        let distance = |frequency: f64| complex::abs(inner.value(line.z(frequency)) - origin);
        let (mut near, mut far) = (nominal - 0.3 * spacing, nominal + 0.3 * spacing);
        let (mut best, mut least) = (nominal, distance(nominal));
        for _ in 0..90 {
            if (far - near).abs() < 0.002 * self.filter.end() {
                break;
            }
            self.scratch.spend(inner.cost);
            if (far - best).abs() < (near - best).abs() {
                (near, far) = (far, near);
            }
            let probe = best + GOLDEN_SECTION * (far - best);
            match distance(probe) {
                value if value < least => (near, best, least) = (best, probe, value),
                _ => far = probe,
            }
        }
        (best, (self.damping(best, |_| true) - base).max(0.0))
    }

    /// Goes through the multiples of one period's frequency. Unless there are `several_atoms`,
    /// each peak is lower than the last.
    fn harmonics(&mut self, period: &Period, several_atoms: bool, add: bool) -> Approx {
        let patience = self.scratch.patience as u32;
        // The most peaks to look at, and the most to integrate if each takes 200 nodes or fewer.
        let (max_harmonics, max_bands) = match self.effort {
            Effort::Brief => (60, 0),
            Effort::Quick => (60, 3),
            Effort::Thorough if !period.is_atom => (30_000, 800 * patience),
            Effort::Thorough => (30_000, 120 * patience),
        };
        let max_bands = (f64::from(max_bands) * 200.0 * self.line.step / self.filter.end())
            .max(3.0)
            .min(f64::from(max_bands)) as u32;
        let spacing = 2.0 * PI * self.line.a / period.length;
        let reach = self.filter.end();
        let add = add && spacing > APART * reach;
        let continuous =
            |term: &Term| term.is_complete() || term.inner.is_none() && !term.is_atom();
        let base = self.damping(0.0, |_| true);
        // The sum of the squared heights of the peaks so far, which later ones are taken to match.
        let mut power = 1.0_f64;
        let (mut total, mut bands, mut quiet) = (Approx::new(0.0, 0.0), 0, 0);
        // Falling peaks that crowd the flank of the filter show in the comparison of two filters. A
        // lone one shows only where the filter still passes a good part of it.
        let crowded = spacing < CROWDED * reach;
        let mut harmonic = (if crowded {
            self.filter.centre
        } else {
            0.5 * reach
        } / spacing)
            .ceil();
        for scanned in 0.. {
            let nominal = harmonic * spacing;
            if (crowded && !several_atoms) || nominal * self.line.span > 1.001 * PI {
                break;
            }
            let mut rest = self.strength / nominal * power.sqrt();
            if several_atoms && rest > 0.8 * self.goal && scanned % 8 == 0 {
                rest *=
                    libm::exp(self.damping(0.0, continuous) - self.damping(nominal, continuous));
            }
            let spent = scanned == max_harmonics || !self.scratch.spend(0);
            if spent || rest <= 0.8 * self.goal || rest.is_nan() {
                return total.plus(Approx::new(0.0, rest));
            }
            if several_atoms {
                // A peak that is damped by more than this adds a negligible share of the goal.
                let enough = libm::log(2e3 * self.strength / (nominal * self.goal));
                let next = self.in_phase(nominal - 0.5 * spacing, enough.max(1.0)) / spacing;
                if next.round() > harmonic {
                    harmonic = next.round();
                    continue;
                }
            }
            let (frequency, damping) = match period.within {
                Some(inner) => self.singular_peak(inner, nominal, spacing, base),
                None => self.peak(nominal, spacing, base),
            };
            let bound = self.strength / frequency * libm::exp(-damping.min(600.0));
            let later = if several_atoms { 20.0 } else { harmonic };
            if bound * later < 0.1 * self.goal {
                total.error += bound;
                if !several_atoms {
                    break;
                }
            } else if frequency < reach && several_atoms {
                total.error += bound;
            } else if frequency < reach {
                return total.plus(Approx::new(0.0, bound));
            } else if bands == max_bands {
                return total.plus(Approx::new(0.0, rest));
            } else {
                let band = self.line.band(frequency, self.filter, self.scratch);
                let size = complex::abs(band);
                // The peak at a lattice's highest frequency is its own mirror image.
                let mirrored = (frequency + reach) * self.line.span > PI;
                let own_mirror =
                    (frequency * self.line.span - PI).abs() < 0.1 * reach * self.line.span;
                total = total.plus(match (add, mirrored) {
                    (true, false) => Approx::new(band.re, 0.0),
                    (true, true) if own_mirror => Approx::new(0.5 * band.re, 0.0),
                    _ => Approx::new(0.0, 2.0 * size),
                });
                bands += 1;
                power += libm::exp(-2.0 * damping);
                // A peak far under its bound belongs to jumps that do not add up to a, which other
                // terms then reach. The bound is taken afresh, as a fitted peak may be too high.
                let height = libm::exp(base - self.damping(frequency, |_| true));
                let mut terms = self.line.integrand.exponents().flat_map(|part| &part.terms);
                let remote = size < 1e-3 * bound.min(self.strength / frequency * height)
                    && !terms.all(Term::is_atom);
                quiet += i32::from(
                    2.0 * harmonic * size < 0.3 * self.goal && (remote || !several_atoms),
                );
                if quiet == if several_atoms { 3 } else { 1 } {
                    return total.plus(Approx::new(0.0, harmonic * size));
                }
                if total.error > 1e3 * self.goal {
                    return total.plus(Approx::new(0.0, rest));
                }
                harmonic += (0.5 * reach / spacing).floor();
            }
            harmonic += 1.0;
        }
        total
    }
}
