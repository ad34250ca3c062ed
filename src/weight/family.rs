//! The choice of method for the levels of a weight function.

use std::ops::RangeInclusive;

use super::power::{self, Power};
use super::process::{self, Process};
use super::spec::Spec;
use super::special::hazard;
use super::value::value;
use super::{log, softcap};
use crate::base::error::Result;

/// The relative error of a level of a basic family is less than this.
const ACCURACY: f64 = 1e-10;

/// The relative error of a tabulated level of a combined function. It is small beside a cell of the
/// table, and coarse enough to ignore the fine steps of a law, which are what makes a level slow.
const COMBINED_NODE_ACCURACY: f64 = 3e-2;

/// A level function.
pub enum Family {
    Distinct,
    Linear,
    Sqrt,
    Power(Box<Power>),
    Log {
        scale: f64,
    },
    SoftCap {
        tau: f64,
    },
    /// `bounded` says that G has a ceiling, so that the process waits for its first jump.
    Combined {
        process: Box<Process>,
        bounded: bool,
    },
}

impl Family {
    /// The level function of a canonical `spec`.
    pub fn new(spec: &Spec) -> Result<Self> {
        Ok(match *spec {
            Spec::Distinct => Self::Distinct,
            Spec::Linear => Self::Linear,
            Spec::Power(0.5) => Self::Sqrt,
            Spec::Power(p) => Self::Power(Box::new(Power::new(p))),
            Spec::Log { scale } => Self::Log { scale },
            Spec::SoftCap { tau } => Self::SoftCap { tau },
            _ => Self::Combined {
                process: Box::new(Process::new(spec)?),
                bounded: value(spec, 1.0, f64::INFINITY).is_finite(),
            },
        })
    }

    /// Refuses the level function of `spec` if it cannot be computed accurately.
    pub fn check(&self, spec: &Spec) -> Result<()> {
        match self {
            Self::Combined { process, .. } if !is_ordinary_sum(spec) => process.check(),
            _ => Ok(()),
        }
    }

    /// A bound on the relative difference between [`Self::node_level`] and [`Self::level`]: the
    /// errors of both, with room to spare.
    pub fn node_margin(&self) -> f64 {
        match self {
            Self::Combined { .. } => 1.25 * COMBINED_NODE_ACCURACY,
            _ => 4.0 * ACCURACY,
        }
    }

    /// The level of factor·G as accurately as a table needs it.
    pub fn node_level(&self, factor: f64, a: f64, b: f64) -> Result<f64> {
        self.level_within(factor, a, b, COMBINED_NODE_ACCURACY)
    }

    /// The level of factor·G, for a ≥ 0 and 0 < b < 1.
    #[inline]
    pub fn level(&self, factor: f64, a: f64, b: f64) -> Result<f64> {
        self.level_within(factor, a, b, process::ACCURACY)
    }

    /// `accuracy` is for a combined function. The others are always computed to full precision.
    #[inline]
    fn level_within(&self, factor: f64, a: f64, b: f64, accuracy: f64) -> Result<f64> {
        Ok(match self {
            Self::Distinct => hazard(b) / factor,
            Self::Linear => a / factor,
            Self::Sqrt => power::sqrt_level(factor, a, b),
            Self::Power(power) => power.level(factor, a, b),
            Self::Log { scale } => log::level(*scale, factor, a, b),
            Self::SoftCap { tau } => softcap::level(*tau, factor, a, b),
            Self::Combined { process, bounded } => {
                // The limit at a = 0 is that wait.
                let a = if *bounded {
                    a.max(f64::from_bits(1))
                } else {
                    a
                };
                process.level_within(a, b, accuracy)? / factor
            }
        })
    }
}

/// Whether `spec`, whose greatest multiple is 1, is a sum of up to three basic functions with ordinary
/// parameters. The methods are known to cover these, so they need no check.
fn is_ordinary_sum(spec: &Spec) -> bool {
    const SCALES: RangeInclusive<f64> = 0.1..=1e7;
    const POWERS: RangeInclusive<f64> = 0.001..=0.999;
    /// The multiple of a soft cap includes its cap.
    const LEAST_MULTIPLE: f64 = 1e-15;
    fn is_ordinary(term: &Spec) -> bool {
        match *term {
            Spec::Distinct | Spec::Linear => true,
            Spec::Power(p) => POWERS.contains(&p),
            Spec::Log { scale } => SCALES.contains(&scale),
            Spec::SoftCap { tau } => SCALES.contains(&(1.0 / tau)),
            Spec::Scaled(c, ref function) => c >= LEAST_MULTIPLE && is_ordinary(function),
            _ => false,
        }
    }
    matches!(spec, Spec::Sum(terms) if terms.len() <= 3 && terms.iter().all(is_ordinary))
}
