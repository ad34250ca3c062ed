//! The value G(z) of a weight function.

use super::spec::Spec;
use super::{log, power, softcap};

/// factor·G(z), for z ≥ 0. The factor goes inside, where it can undo an underflow.
pub fn value(spec: &Spec, factor: f64, z: f64) -> f64 {
    if z == 0.0 {
        return 0.0;
    }
    match spec {
        Spec::Distinct => factor,
        Spec::Linear => factor * z,
        Spec::Power(p) => power::value(*p, factor, z),
        Spec::Log { scale } => log::value(*scale, factor, z),
        Spec::SoftCap { tau } => softcap::value(*tau, factor, z),
        Spec::Scaled(c, term) => value(term, factor * c, z),
        Spec::Sum(terms) => terms.iter().map(|term| value(term, factor, z)).sum(),
        Spec::Composed { outer, inner } => {
            // The inner value is positive even if it underflows, which matters to killing.
            value(outer, factor, value(inner, 1.0, z).max(f64::from_bits(1)))
        }
        Spec::Levy {
            kill,
            drift,
            jumps,
            density,
        } => {
            let line = if *drift > 0.0 { drift * z } else { 0.0 };
            let atoms: f64 = jumps
                .iter()
                .map(|&(size, rate)| softcap::value(size, rate, z))
                .sum();
            let smooth = density.as_ref().map_or(0.0, |density| density.value(z));
            factor * (kill + line + atoms + smooth)
        }
    }
}
