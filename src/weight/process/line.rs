//! An integrand on a vertical line: its nodes, and their sums under a low-pass filter.

use std::f64::consts::PI;

use super::integrand::{Integrand, kernel};
use super::scratch::Scratch;
use crate::weight::special::complex::{self, C, ZERO};

/// A filter falls from 1 to 0, to within 1e-13, over this many widths either side of its centre.
pub const FLANK: f64 = 7.3;

/// The error of a filtered sum shows in its change from a filter at this share of the frequency.
pub const COARSE: f64 = 0.75;

/// A smooth low-pass filter. In space it reaches [`FLANK`]/`width` from a.
#[derive(Clone, Copy)]
pub struct Filter {
    pub centre: f64,
    pub width: f64,
}

impl Filter {
    pub fn at(self, frequency: f64) -> f64 {
        match (frequency - self.centre) / self.width {
            // This far from its centre, the filter is 1 or 0 to the last digit.
            ..-8.3 => 1.0,
            8.3.. => 0.0,
            x => 0.5 * libm::erfc(x * std::f64::consts::FRAC_1_SQRT_2),
        }
    }

    /// At the frequencies 0, 1, 2 and so on, this filter and the one at [`COARSE`] times its frequency.
    pub fn weights(self, count: usize) -> Vec<[f64; 2]> {
        let at = |k: usize| [self, self.scaled(COARSE)].map(|filter| filter.at(k as f64));
        (0..count).map(at).collect()
    }

    pub fn start(self) -> f64 {
        self.centre - FLANK * self.width
    }

    pub fn end(self) -> f64 {
        self.centre + FLANK * self.width
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            centre: self.centre * factor,
            width: self.width * factor,
        }
    }
}

/// An integrand on its line, in the variable ζ = a·z, and divided by e^`height`.
pub struct Line<'a> {
    pub integrand: &'a Integrand<'a>,
    pub a: f64,
    /// The span of the lattice in units of a, or 0. On a lattice, a lies midway between two points.
    pub span: f64,
    pub tilt: f64,
    pub height: f64,
    pub step: f64,
}

pub struct FilteredSum {
    pub value: f64,
    /// The derivative of the value in ln a.
    pub slope: f64,
    /// What a filter at three quarters of the frequency leaves out, with its phase.
    pub change: C,
    pub rounding: f64,
}

impl Line<'_> {
    pub fn z(&self, frequency: f64) -> C {
        C::new(self.tilt, frequency) / self.a
    }

    /// The integrand at the frequency `centre` + `offset`, less the phase e^(i·centre).
    fn node(&self, centre: f64, offset: f64, main: C, factor: C) -> C {
        let ln_weight = C::new(self.tilt - self.height, offset);
        let kernel = kernel(C::new(self.tilt, centre + offset), self.span);
        self.integrand.weighted(ln_weight, main, factor) * kernel
    }

    /// The contribution, up to its real part, of the frequencies that a filter passes around
    /// `centre`.
    pub fn band(&self, centre: f64, filter: Filter, scratch: &mut Scratch) -> C {
        let count = (filter.end() / self.step) as i32;
        scratch.spend(2 * count as u64 * (self.integrand.cost() + 2));
        let nodes = (-count..=count).map(|k| {
            let offset = f64::from(k) * self.step;
            let z = self.z(centre + offset);
            let factor = self.integrand.factor.map_or(ZERO, |factor| factor.value(z));
            self.node(centre, offset, self.integrand.main.value(z), factor)
                * filter.at(offset.abs())
        });
        nodes.sum::<C>() * complex::exp(C::new(0.0, centre)) * (self.step / PI)
    }

    /// The first `count` nodes, each with its rounding error.
    pub fn nodes(&self, count: usize, scratch: &mut Scratch) -> Vec<(C, f64)> {
        scratch.spend(3 * count as u64);
        let contour = [self.z(0.0).re, self.z(self.step).im];
        let z = |k: usize| C::new(contour[0], k as f64 * contour[1]);
        let factors = self
            .integrand
            .factor
            .map(|f| scratch.values(f, contour, count, z).to_vec());
        let values = scratch
            .values(self.integrand.main, contour, count, z)
            .iter()
            .enumerate();
        let nodes = values.map(|(k, &main)| {
            let frequency = k as f64 * self.step;
            let factor = factors.as_ref().map_or(ZERO, |factors| factors[k]);
            let weight = if k == 0 { 0.5 } else { 1.0 } * self.step / PI;
            let node = self.node(0.0, frequency, main, factor) * weight;
            let digits = 8.0 + 2.0 * (self.tilt.abs() + frequency) + self.height.abs();
            (node, complex::size(node) * digits * f64::EPSILON)
        });
        nodes.collect()
    }

    /// The sum of `nodes` under the `weights` of a filter. With no weights, all count in full.
    pub fn sum(&self, nodes: &[(C, f64)], weights: &[[f64; 2]]) -> FilteredSum {
        let (mut value, mut slope, mut change, mut variance) = (0.0, 0.0, ZERO, 0.0);
        for (k, &(node, rounding)) in nodes.iter().enumerate() {
            let frequency = k as f64 * self.step;
            let [weight, coarse] = weights.get(k).copied().unwrap_or([1.0; 2]);
            value += weight * node.re;
            slope += weight * (node * C::new(self.tilt, frequency)).re;
            change += node * (weight - coarse);
            variance += (weight * rounding) * (weight * rounding);
        }
        FilteredSum {
            value,
            slope,
            change,
            // The second part is for the copies from a period away.
            rounding: 2.0 * variance.sqrt() + 3e-14 * complex::size(nodes[0].0),
        }
    }
}
