//! Calls to the user's density: a first sweep over all jump sizes, and the checks on every value.

use super::table::{OCTAVES, floor};
use crate::base::error::Error;

/// Enough for the most pieces that a table may have, and a second or so of calls to Python.
const MAX_CALLS: usize = 300_000;

/// Beyond this many octaves from 1, a formula that fails is taken to have overflowed.
const EXTREME: i32 = 64;

/// Why a formula gave no value.
pub enum Failure<E> {
    /// Its arithmetic failed. That is no error where the density no longer matters.
    Arithmetic(E),
    Other(E),
}

pub type Callable<'a, E> = &'a mut dyn FnMut(f64) -> Result<f64, Failure<E>>;

pub struct Survey<'a, E> {
    density: Callable<'a, E>,
    calls: usize,
    /// (r, height) in ascending order, across the range in which the formula can be evaluated.
    pub points: Vec<(f64, f64)>,
}

impl<'a, E: From<Error>> Survey<'a, E> {
    pub fn new(density: Callable<'a, E>) -> Result<Self, E> {
        let mut survey = Self {
            density,
            calls: 0,
            points: Vec::new(),
        };
        let mut points = survey.sweep(-1)?;
        points.reverse();
        points.extend(survey.sweep(1)?);
        survey.points = points;
        Ok(survey)
    }

    /// ln(r·ν(r)).
    pub fn height(&mut self, r: f64) -> Result<f64, E> {
        self.try_height(r)
            .map_err(|(Failure::Arithmetic(error) | Failure::Other(error))| error)
    }

    fn try_height(&mut self, r: f64) -> Result<f64, Failure<E>> {
        self.calls += 1;
        if self.calls > MAX_CALLS {
            return Err(Failure::Other(too_rough(r).into()));
        }
        let value = (self.density)(r)?;
        if !(0.0..f64::INFINITY).contains(&value) {
            let fault = if value < 0.0 {
                format!("the density is negative at r = {r:e}, where it is {value:e}")
            } else {
                format!("the density is {value} at r = {r:e}, and must be a finite number")
            };
            return Err(Failure::Arithmetic(Error::Value(fault).into()));
        }
        Ok(match r * value {
            product if product.is_normal() => libm::log(product),
            _ => libm::log(r) + libm::log(value),
        })
    }

    /// Walks outwards from r = 1. The points avoid round numbers, where a formula may be 0/0.
    fn sweep(&mut self, direction: i32) -> Result<Vec<(f64, f64)>, E> {
        let mut points: Vec<(f64, f64)> = Vec::new();
        for octave in 0..OCTAVES {
            // Steps of 0.3% cover the sizes that people use, and coarser ones the rest.
            let steps = match octave {
                ..24 => 256,
                24..EXTREME => 16,
                _ => 2,
            };
            for step in 0..steps {
                let distance = f64::from(octave) + (f64::from(step) + 0.5) / f64::from(steps);
                let r = libm::exp2(f64::from(direction) * distance);
                let error = match self.try_height(r) {
                    Ok(height) => {
                        points.push((r, height));
                        continue;
                    }
                    Err(Failure::Arithmetic(error)) => error,
                    Err(Failure::Other(error)) => return Err(error),
                };
                // A formula may overflow once it has faded away, as 1/expm1(r) does. A failure
                // right after the end of a support is no such thing.
                let faded = points.iter().rev().find(|p| p.1.is_finite());
                let faded = faded.is_some_and(|&(r, height)| height < floor(r));
                let overflowed = faded || octave >= EXTREME;
                return if overflowed { Ok(points) } else { Err(error) };
            }
        }
        Ok(points)
    }
}

pub fn too_rough(r: f64) -> Error {
    Error::Value(format!(
        "the density cannot be resolved near r = {r:e}: it oscillates, has too many breaks, or is \
         noisy beyond 1e-11 (a formula that cancels, such as 1 - exp(-r), needs expm1 or log1p)"
    ))
}
