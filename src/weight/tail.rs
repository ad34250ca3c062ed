//! The tail of a weight function's Lévy measure ν, from which one-pass estimates are made.
//!
//! Write G(z) = kill + drift·z + J(z), where J(z) = ∫ (1 − e^(−zr)) ν(dr) comes from the jumps. The
//! tail φ(a) = ν((a, ∞)) is the inverse Laplace transform of J(z)/z, so E φ(a) = J(x) for a ~ Exp(x).
//!
//! The atoms of ν give exact steps. The rest is inverted by Abate and Whitt's Euler algorithm, which
//! needs J only in the right half plane, where every G of the class is defined. Near a step of φ
//! inside a composition the result ripples, but the ripples cancel in the mean, and only the mean
//! matters. One inversion takes microseconds, so each octave of a is tabulated on first use.

use std::f64::consts::{LN_10, PI};

use once_cell::race::OnceBox;

use super::process::exponent::{Exponent, Term};
use super::process::normal::normalise;
use super::spec::Spec;
use super::special::complex::C;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::refuse;

/// The order M of the Euler algorithm. It gives about 0.6·M digits, and loses M/3 to rounding.
const ORDER: usize = 15;
/// The error of an inversion is less than this share of the values that went into it.
const INVERSION_ERROR: f64 = 1e-8;

/// Intervals of the table in an octave. Cubic interpolation then moves the mean by under 10⁻⁶.
const STEPS: usize = 24;
/// The binary exponents of positive floats.
const OCTAVES: std::ops::RangeInclusive<i32> = -1074..=1023;

/// Below this octave the points of an inversion, some hundreds over a, come near to overflowing, so
/// J is evaluated with its argument rescaled by 2^[`ZOOM_OCTAVES`].
const LEAST_PLAIN_OCTAVE: i32 = -900;
const ZOOM_OCTAVES: i32 = 200;

/// What the jumps of G give at one a.
#[derive(Debug, Clone, Copy, Default)]
pub struct TailPoint {
    /// φ(a).
    pub mass: f64,
    /// −a·φ′(a), without the atoms.
    pub slope: f64,
    /// The root of φ(a)² less the inverse transform of J(z)²/z. For a ~ Exp(x), the mean of its
    /// square is the variance of φ(a).
    pub deviation: f64,
}

/// The nodes of an octave, with one before it and two after it for the interpolation.
type Octave = [TailPoint; STEPS + 3];

/// A weight function taken apart into its killing, its drift and the tail of its jumps.
pub struct Tail {
    pub kill: f64,
    pub drift: f64,
    /// J, as the sum of its atoms and of its other terms.
    atoms: Exponent,
    others: Exponent,
    /// For each atom by ascending size: its size, and the mass of the atoms from it on.
    steps: Vec<(f64, f64)>,
    table: Vec<OnceBox<Octave>>,
}

impl Tail {
    pub(super) fn new(spec: &Spec) -> Result<Self> {
        let (kill, exponent) = normalise(spec)?;
        let (mut atoms, others): (Vec<_>, _) = exponent.terms.into_iter().partition(Term::is_atom);
        atoms.sort_by(|x, y| x.scale.total_cmp(&y.scale));
        let mut steps = vec![(0.0, 0.0); atoms.len()];
        let mut mass = 0.0;
        for (step, atom) in steps.iter_mut().zip(&atoms).rev() {
            mass += atom.rate;
            *step = (atom.scale, mass);
        }
        Ok(Self {
            kill,
            drift: exponent.drift,
            atoms: Exponent::new(0.0, atoms),
            others: Exponent::new(0.0, others),
            steps,
            table: OCTAVES.map(|_| OnceBox::new()).collect(),
        })
    }

    pub fn has_jumps(&self) -> bool {
        self.cost() > 0
    }

    /// The work of one value of J, in elementary functions.
    pub fn cost(&self) -> usize {
        (self.atoms.cost + self.others.cost) as usize
    }

    /// J(z), for z ≥ 0.
    pub fn jumps(&self, z: f64) -> f64 {
        if z == 0.0 {
            return 0.0;
        }
        let z = z.min(f64::MAX);
        self.atoms.real(z) + self.others.real(z)
    }

    /// The tail at a ≥ 0.
    pub fn at(&self, a: f64, interrupt: &mut InterruptCheck) -> Result<TailPoint> {
        if !self.has_jumps() || a == f64::INFINITY {
            return Ok(TailPoint::default());
        }
        let position = libm::log2(a).max(f64::from(*OCTAVES.start()));
        let octave = (position.floor() as i32).min(*OCTAVES.end());
        let nodes = self.table[(octave - OCTAVES.start()) as usize]
            .get_or_try_init(|| self.tabulate(octave, interrupt).map(Box::new))?;
        let offset = (position - f64::from(octave)) * STEPS as f64;
        let index = (offset as usize).min(STEPS - 1);
        let column = |read: fn(&TailPoint) -> f64| {
            let values = std::array::from_fn(|i| read(&nodes[index + i]));
            cubic(values, offset - index as f64)
        };
        let step = self.steps.get(self.steps.partition_point(|s| s.0 < a));
        Ok(TailPoint {
            mass: column(|node| node.mass) + step.map_or(0.0, |step| step.1),
            slope: column(|node| node.slope),
            deviation: column(|node| node.deviation),
        })
    }

    fn tabulate(&self, octave: i32, interrupt: &mut InterruptCheck) -> Result<Octave> {
        let zoomed;
        let (parts, shift) = if octave < LEAST_PLAIN_OCTAVE {
            let zoom = libm::scalbn(1.0, ZOOM_OCTAVES);
            zoomed = [self.atoms.zoomed(zoom), self.others.zoomed(zoom)];
            (zoomed.each_ref(), ZOOM_OCTAVES)
        } else {
            ([&self.atoms, &self.others], 0)
        };
        let mut nodes = [TailPoint::default(); STEPS + 3];
        for (index, node) in nodes.iter_mut().enumerate() {
            interrupt.tick(self.cost() * euler_rule().len())?;
            let log2_a = f64::from(octave + shift) + (index as f64 - 1.0) / STEPS as f64;
            *node = invert(parts, libm::exp2(-log2_a), libm::scalbn(1.0, shift));
            if !(node.mass + node.slope + node.deviation).is_finite() {
                refuse!(
                    "this weight function overflows at totals near 2^{}: scale the weights or the \
                     function down",
                    -octave
                );
            }
        }
        Ok(nodes)
    }
}

/// The points β and weights w for which f(a) ≈ Σ Re(w·F(β/a)), where F(z)/z is the transform of f.
fn euler_rule() -> &'static [(C, C)] {
    static RULE: OnceBox<Vec<(C, C)>> = OnceBox::new();
    RULE.get_or_init(|| {
        // The Bromwich integral becomes an alternating series. Its last ORDER terms fade out as a
        // binomial tail does, which averages the partial sums.
        let mut fade = [1.0; 2 * ORDER + 1];
        fade[0] = 0.5;
        let (mut binomial, mut tail) = (libm::scalbn(1.0, -(ORDER as i32)), 0.0);
        for j in 0..ORDER {
            tail += binomial;
            fade[2 * ORDER - j] = tail;
            binomial *= (ORDER - j) as f64 / (j + 1) as f64;
        }
        let abscissa = ORDER as f64 * LN_10 / 3.0;
        let node = |(j, fade): (usize, f64)| {
            let point = C::new(abscissa, PI * j as f64);
            let sign = if j % 2 == 0 { 1.0 } else { -1.0 };
            (point, sign * fade * libm::exp(abscissa) / point)
        };
        Box::new(fade.into_iter().enumerate().map(node).collect())
    })
}

/// `factor` times the tail at a = 1/`rate`, with no atoms in its mass.
fn invert([atoms, others]: [&Exponent; 2], rate: f64, factor: f64) -> TailPoint {
    let rule = euler_rule();
    // Values are counted in this unit, so that their squares stay in range.
    let unit = atoms.real(rule[0].0.re * rate) + others.real(rule[0].0.re * rate);
    if unit < f64::MIN_POSITIVE {
        return TailPoint::default();
    }
    let (mut mass, mut slope, mut with_atoms, mut square) = (0.0, 0.0, 0.0, 0.0);
    for &(point, weight) in rule {
        let part = others.value(point * rate) / unit;
        let whole = part + atoms.value(point * rate) / unit;
        mass += (weight * part).re;
        slope -= (weight * part * point).re;
        with_atoms += (weight * whole).re;
        square += (weight * whole * whole).re;
    }
    // A tail that has faded to nothing must not come out negative by rounding.
    if (-INVERSION_ERROR..0.0).contains(&mass) {
        mass = 0.0;
    }
    let deviation = (with_atoms * with_atoms - square).max(0.0).sqrt();
    TailPoint {
        mass: mass * unit * factor,
        slope: slope * unit * factor,
        deviation: deviation * unit * factor,
    }
}

/// The cubic through `values` at −1, 0, 1 and 2, at 0 ≤ t ≤ 1. It is not negative unless one of the
/// two middle values is.
fn cubic([before, left, right, after]: [f64; 4], t: f64) -> f64 {
    let bend =
        (before - left + (right - left)) * (2.0 - t) + (left - right + (after - right)) * (1.0 + t);
    let value = left + t * (right - left) - t * (1.0 - t) * bend / 6.0;
    if left >= 0.0 && right >= 0.0 {
        value.max(0.0)
    } else {
        value
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::density::Density;
    use super::super::value::value;
    use super::*;

    fn of(outer: Spec, inner: Spec) -> Spec {
        let (outer, inner) = (Box::new(outer), Box::new(inner));
        Spec::Composed { outer, inner }
    }

    fn triple(drift: f64, mut density: impl FnMut(f64) -> f64) -> Spec {
        let density = Density::tabulate(&mut |r| Ok(density(r))).unwrap();
        Spec::Levy {
            kill: 0.25,
            drift,
            jumps: Vec::new(),
            density: Some(Arc::new(density)),
        }
    }

    /// The mean of `f(tail.at(a))` for a ~ Exp(x), by the midpoint rule in ln a, which is too
    /// coarse for the step of an atom.
    fn mean(tail: &Tail, x: f64, f: impl Fn(TailPoint) -> f64) -> f64 {
        const STEP: f64 = 1.0 / 512.0;
        let term = |i: i32| {
            let y = libm::exp((f64::from(i) + 0.5) * STEP);
            let point = tail.at(y / x, &mut InterruptCheck::never()).unwrap();
            f(point) * y * libm::exp(-y) * STEP
        };
        (-60 * 512..4 * 512).map(term).sum()
    }

    #[test]
    fn the_mean_of_the_tail_is_the_function() {
        let (log, cap) = (Spec::Log { scale: 3.0 }, Spec::SoftCap { tau: 0.2 });
        let killed = Spec::Sum(vec![Spec::Distinct, Spec::Linear]);
        let functions = [
            log.clone(),
            Spec::Power(0.01),
            Spec::Power(0.75),
            of(log.clone(), Spec::Power(0.5)),
            of(Spec::Power(0.5), killed),
            of(Spec::Power(0.9), cap.clone()),
            of(cap.clone(), cap.clone()),
            of(cap.clone(), Spec::Sum(vec![Spec::Linear, log.clone()])),
            triple(0.5, |r| f64::from((0.1..0.3).contains(&r))),
            of(triple(0.0, |r| libm::exp(-r) * r.powf(-1.5)), cap),
        ];
        for spec in functions {
            let tail = Tail::new(&spec).unwrap();
            for x in [1e-3, 0.7, 5.0, 40.0, 1e6] {
                let found = tail.kill + tail.drift * x + mean(&tail, x, |point| point.mass);
                let error = found / value(&spec, 1.0, x) - 1.0;
                assert!(error.abs() < 1e-6, "{spec:?} at {x}: {error}");
            }
        }
    }

    #[test]
    fn the_mean_square_deviation_is_the_variance() {
        for spec in [Spec::Log { scale: 1.0 }, Spec::Power(0.25)] {
            let tail = Tail::new(&spec).unwrap();
            for x in [0.1, 3.0, 1e4] {
                let variance = mean(&tail, x, |p| p.mass.powi(2)) - value(&spec, 1.0, x).powi(2);
                let error = mean(&tail, x, |p| p.deviation.powi(2)) / variance - 1.0;
                assert!(error.abs() < 1e-4, "{spec:?} at {x}: {error}");
            }
        }
    }

    #[test]
    fn a_power_is_right_over_the_whole_range_of_floats() {
        let tail = Tail::new(&Spec::Power(0.5)).unwrap();
        for a in [5e-324, 1e-308, 1e-280, 1e-9, 1.0, 1e200, 1e305] {
            let point = tail.at(a, &mut InterruptCheck::never()).unwrap();
            let exact = 1.0 / (PI.sqrt() * a.sqrt());
            assert!((point.mass / exact - 1.0).abs() < 1e-6, "{a}");
            assert!((point.slope / exact - 0.5).abs() < 1e-6, "{a}");
        }
    }

    #[test]
    fn atoms_are_exact_steps() {
        let spec = Spec::Levy {
            kill: 0.0,
            drift: 0.0,
            jumps: vec![(0.5, 2.0), (3.0, 0.25)],
            density: None,
        };
        let tail = Tail::new(&spec).unwrap();
        let mass = |a| tail.at(a, &mut InterruptCheck::never()).unwrap().mass;
        let sizes = [0.0, 0.5, 0.500_001, 3.0, 3.000_001, f64::MAX, f64::INFINITY];
        assert_eq!(sizes.map(mass), [2.25, 2.25, 0.25, 0.25, 0.0, 0.0, 0.0]);
    }
}
