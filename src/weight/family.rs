//! The choice of method for the levels of a weight function.

use super::power::{self, Power};
use super::process::{self, Process};
use super::spec::Spec;
use super::special::hazard;
use super::value::value;
use super::{log, softcap};
use crate::error::Result;

/// The relative error of a level of a basic family is less than this.
const ACCURACY: f64 = 1e-10;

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
    /// The level function of a canonical `spec`, unless it cannot be computed accurately.
    pub fn new(spec: &Spec) -> Result<Self> {
        Ok(match *spec {
            Spec::Distinct => Self::Distinct,
            Spec::Linear => Self::Linear,
            Spec::Power(0.5) => Self::Sqrt,
            Spec::Power(p) => Self::Power(Box::new(Power::new(p))),
            Spec::Log { scale } => Self::Log { scale },
            Spec::SoftCap { tau } => Self::SoftCap { tau },
            _ => {
                let process = Process::new(spec)?;
                process.check()?;
                Self::Combined {
                    process: Box::new(process),
                    bounded: value(spec, 1.0, f64::INFINITY).is_finite(),
                }
            }
        })
    }

    /// A bound on the relative error of a level.
    pub fn accuracy(&self) -> f64 {
        match self {
            Self::Combined { .. } => process::ACCURACY,
            _ => ACCURACY,
        }
    }

    /// The level of factor·G, for a ≥ 0 and 0 < b < 1.
    #[inline]
    pub fn level(&self, factor: f64, a: f64, b: f64) -> Result<f64> {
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
                process.level(a, b)? / factor
            }
        })
    }
}
