//! The frame around everything that is stored. All numbers are little-endian.
//!
//! ```text
//! offset  size
//!      0     8   magic: 89 'L' 'E' 'V' 'Y' 'S' 'K' 0a
//!      8     2   format version
//!     10     8   length of the whole, in bytes
//!     18     1   what it holds: 0 a sketch, 1 a recount, 2 a balance plan
//!     19     …   the body
//!     −4     4   CRC-32 of everything before it
//! ```

use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};

pub const MAGIC: [u8; 8] = *b"\x89LEVYSK\n";
pub const VERSION: u16 = 3;
pub const HEADER: usize = 18;
pub const CHECKSUM: usize = 4;

/// A frame of this format `version`, for the content to be appended to.
pub fn start(version: u16) -> Writer {
    let mut out = Writer::default();
    out.raw(&MAGIC);
    out.raw(&version.to_le_bytes());
    out.u64(0);
    out
}

/// Fills in the length and appends the checksum.
pub fn seal(Writer(mut bytes): Writer) -> Vec<u8> {
    let len = (bytes.len() + CHECKSUM) as u64;
    bytes[HEADER - 8..HEADER].copy_from_slice(&len.to_le_bytes());
    // Growing as usual would double the memory of a full vector.
    bytes.reserve_exact(CHECKSUM);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The format version of `bytes`, and what their frame holds.
pub fn open(bytes: &[u8]) -> Result<(u16, &[u8])> {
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
        Ok((version, &content[HEADER..]))
    }
}
