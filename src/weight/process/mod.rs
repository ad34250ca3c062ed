//! The level function of a combined subordinator.

use super::spec::Spec;
use crate::error::Result;
use crate::format::bytes::{Reader, Writer};
use crate::refuse;

/// The relative accuracy of every level that [`Process::level`] returns.
pub const ACCURACY: f64 = 1e-7;

/// The subordinator of a sum, composition or Lévy-Khintchine triple.
#[derive(Debug)]
pub struct Process {}

impl Process {
    pub fn new(_spec: &Spec) -> Result<Self> {
        Ok(Self {})
    }

    pub fn check(&self) -> Result<()> {
        self.level(1.0, 0.5).map(drop)
    }

    pub fn level(&self, _a: f64, _b: f64) -> Result<f64> {
        refuse!("levels of combined weight functions are not implemented")
    }
}

/// A tabulated Lévy density.
#[derive(Debug, PartialEq)]
pub struct Density {}

impl Density {
    pub fn tabulate(_f: &mut dyn FnMut(f64) -> Result<f64>) -> Result<Self> {
        refuse!("densities are not implemented")
    }

    pub fn value(&self, _z: f64) -> f64 {
        0.0
    }

    pub fn encode(&self, _out: &mut Writer) {}

    pub fn decode(_input: &mut Reader) -> Result<Self> {
        refuse!("densities are not implemented")
    }
}
