//! The stored form: one frame around a sketch or a recount. All numbers are little-endian.
//!
//! ```text
//! offset  size
//!      0     8   magic: 89 'L' 'E' 'V' 'Y' 'S' 'K' 0a
//!      8     2   format version
//!     10     8   length of the whole, in bytes
//!     18     1   what it holds: 0 a sketch, 1 a recount
//!     19     …   the body
//!     −4     4   CRC-32 of everything before it
//! ```

pub mod circuit;
mod recount;
mod sketch;
#[cfg(test)]
mod tests;

use crate::codec::{Reader, Writer, damaged};

use crate::error::{Error, Result};
use crate::interrupt::InterruptCheck;
use crate::recount::Recount;
use crate::sketch::Sketch;
use crate::tally::{MAX_COUNT, Tally};

pub const MAGIC: [u8; 8] = *b"\x89LEVYSK\n";
pub const VERSION: u16 = 1;
const HEADER: usize = 18;
const CHECKSUM: usize = 4;

#[derive(Debug)]
pub enum Stored {
    Sketch(Box<Sketch>),
    Recount(Recount),
}

fn frame(content: u8, body: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Vec<u8>> {
    let mut out = Writer::default();
    out.raw(&MAGIC);
    out.raw(&VERSION.to_le_bytes());
    out.u64(0);
    out.u8(content);
    body(&mut out)?;
    Ok(seal(out.0))
}

/// Fills in the length and appends the checksum.
fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let len = (bytes.len() + CHECKSUM) as u64;
    bytes[HEADER - 8..HEADER].copy_from_slice(&len.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn store_sketch(sketch: &Sketch, interrupt: &mut InterruptCheck) -> Result<Vec<u8>> {
    frame(0, |out| sketch::write(out, sketch.snapshot(), interrupt))
}

pub fn store_recount(recount: &Recount) -> Result<Vec<u8>> {
    frame(1, |out| {
        recount::write(out, recount);
        Ok(())
    })
}

pub fn load(bytes: &[u8]) -> Result<Stored> {
    let mut body = Reader(unframe(bytes)?);
    let stored = match body.u8()? {
        0 => sketch::read(&mut body).map(|sketch| Stored::Sketch(Box::new(sketch))),
        1 => recount::read(&mut body).map(Stored::Recount),
        other => Err(unknown("kind of content", other)),
    };
    match stored {
        Ok(_) if !body.0.is_empty() => Err(damaged("bytes are left over")),
        Err(Error::Value(reason) | Error::Type(reason)) => Err(damaged(reason)),
        stored => stored,
    }
}

fn unframe(bytes: &[u8]) -> Result<&[u8]> {
    let refuse = |reason: String| Err(Error::Stored(reason));
    let size = bytes.len();
    if !MAGIC.starts_with(&bytes[..size.min(MAGIC.len())]) {
        return refuse("this is not a stored levysketch (the magic number is wrong)".into());
    }
    if size < HEADER + CHECKSUM {
        return refuse(format!("the data is cut short (truncated) at {size} bytes"));
    }
    let version = u16::from_le_bytes([bytes[8], bytes[9]]);
    if version > VERSION {
        return refuse(format!(
            "the format version is {version}, newer than the {VERSION} that this release reads: \
             upgrade levysketch"
        ));
    }
    let len = Reader(&bytes[HEADER - 8..]).u64()?;
    let (content, checksum) = bytes.split_at(size - CHECKSUM);
    if len > size as u64 {
        refuse(format!(
            "the data is cut short (truncated): {size} bytes of {len}"
        ))
    } else if len < size as u64 {
        Err(damaged(format!("its length is {size} bytes, not {len}")))
    } else if crc32fast::hash(content).to_le_bytes() != checksum {
        Err(damaged("the checksum is wrong"))
    } else if version == 0 {
        Err(damaged("there is no format version 0"))
    } else {
        Ok(&content[HEADER..])
    }
}

/// The error for a tag that a later release may have added.
fn unknown(what: &str, tag: u8) -> Error {
    Error::Stored(format!(
        "unknown {what} {tag}: the data is damaged or from a newer version of levysketch"
    ))
}

fn read_total(from: &mut Reader) -> Result<f64> {
    match from.f64()? {
        total if total >= 0.0 && total.is_sign_positive() => Ok(total),
        _ => Err(damaged("a total is negative or not a number")),
    }
}

/// `varint count | f64 total weight`
fn write_tally(out: &mut Writer, tally: Tally) {
    out.varint(tally.count);
    out.f64(tally.weight.value());
}

fn read_tally(from: &mut Reader) -> Result<Tally> {
    let (count, weight) = (from.varint()?, read_total(from)?);
    if count > MAX_COUNT || (count == 0 && weight > 0.0) {
        return Err(damaged("a count of updates is impossible"));
    }
    let weight = weight.into();
    Ok(Tally { count, weight })
}
