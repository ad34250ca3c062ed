//! The stored form of a weight function: its canonical expression, each tag before its operands.
//!
//! ```text
//! tag  function   what follows (f64: 8 bytes, little-endian; count: LEB128; G: a weight function)
//!  0   Distinct
//!  1   Linear
//!  2   Power      p: f64
//!  3   Log        scale: f64
//!  4   SoftCap    tau: f64
//!  5   multiple   c: f64 | G
//!  6   sum        n: count | n × G
//!  7   composed   outer: G | inner: G
//!  8   Levy       kill: f64 | drift: f64 | n: count | n × (size: f64 | rate: f64)
//!                 | has density: u8 | the tabulated density, if it has one
//! ```
//!
//! Other tags are free for later versions. Only the canonical spelling loads, so equal functions
//! have equal bytes.

use std::sync::Arc;

use super::density::Density;
use super::spec::{MAX_DEPTH, MAX_JUMPS, MAX_PARTS, Spec};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};

const DISTINCT: u8 = 0;
const LINEAR: u8 = 1;
const POWER: u8 = 2;
const LOG: u8 = 3;
const SOFT_CAP: u8 = 4;
const SCALED: u8 = 5;
const SUM: u8 = 6;
const COMPOSED: u8 = 7;
const LEVY: u8 = 8;

/// The stored form of `spec`.
pub fn to_bytes(spec: &Spec) -> Vec<u8> {
    let mut writer = Writer(Vec::with_capacity(24));
    write(spec, &mut writer);
    writer.0
}

fn write(spec: &Spec, writer: &mut Writer) {
    let mut tagged = |tag, parameter| {
        writer.u8(tag);
        writer.f64(parameter);
    };
    match spec {
        Spec::Distinct => writer.u8(DISTINCT),
        Spec::Linear => writer.u8(LINEAR),
        Spec::Power(p) => tagged(POWER, *p),
        Spec::Log { scale } => tagged(LOG, *scale),
        Spec::SoftCap { tau } => tagged(SOFT_CAP, *tau),
        Spec::Scaled(c, function) => {
            tagged(SCALED, *c);
            write(function, writer);
        }
        Spec::Sum(terms) => {
            writer.u8(SUM);
            writer.varint(terms.len() as u64);
            terms.iter().for_each(|term| write(term, writer));
        }
        Spec::Composed { outer, inner } => {
            writer.u8(COMPOSED);
            write(outer, writer);
            write(inner, writer);
        }
        Spec::Levy {
            kill,
            drift,
            jumps,
            density,
        } => {
            tagged(LEVY, *kill);
            writer.f64(*drift);
            writer.varint(jumps.len() as u64);
            for &(size, rate) in jumps {
                writer.f64(size);
                writer.f64(rate);
            }
            writer.u8(density.is_some().into());
            if let Some(density) = density {
                density.encode(writer);
            }
        }
    }
}

/// Reads an expression of a permitted size, without checking its numbers.
pub fn from_bytes(reader: &mut Reader) -> Result<Spec> {
    read(reader, MAX_DEPTH, &mut { MAX_PARTS })
}

/// Reads an expression at most `depth` deep, taking each of its parts out of the allowance `parts`.
fn read(reader: &mut Reader, depth: usize, parts: &mut usize) -> Result<Spec> {
    if depth == 0 || *parts == 0 {
        return Err(damaged("a weight function is too large or nested too deep"));
    }
    *parts -= 1;
    let mut operand = |reader: &mut Reader| read(reader, depth - 1, parts);
    Ok(match reader.u8()? {
        DISTINCT => Spec::Distinct,
        LINEAR => Spec::Linear,
        POWER => Spec::Power(reader.f64()?),
        LOG => Spec::Log {
            scale: reader.f64()?,
        },
        SOFT_CAP => Spec::SoftCap { tau: reader.f64()? },
        SCALED => Spec::Scaled(reader.f64()?, Box::new(operand(reader)?)),
        SUM => Spec::Sum(
            (0..reader.count(1)?)
                .map(|_| operand(reader))
                .collect::<Result<_>>()?,
        ),
        COMPOSED => Spec::Composed {
            outer: Box::new(operand(reader)?),
            inner: Box::new(operand(reader)?),
        },
        LEVY => {
            let (kill, drift, count) = (reader.f64()?, reader.f64()?, reader.count(16)?);
            if count > MAX_JUMPS {
                return Err(damaged("a Levy triple has too many jump sizes"));
            }
            let jumps = (0..count).map(|_| Ok((reader.f64()?, reader.f64()?)));
            let jumps = jumps.collect::<Result<_>>()?;
            let density = reader
                .flag()?
                .then(|| Density::decode(reader))
                .transpose()?;
            Spec::Levy {
                kill,
                drift,
                jumps,
                density: density.map(Arc::new),
            }
        }
        tag => {
            return Err(Error::Stored(format!(
                "the weight function is of an unknown kind ({tag}); a newer levysketch may know it"
            )));
        }
    })
}
