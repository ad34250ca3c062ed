//! Little-endian scalars and LEB128 integers, written to and read from a byte string.

use crate::base::error::{Error, Result};

/// The error for stored bytes that break a rule of the format.
#[cold]
pub fn damaged(what: impl std::fmt::Display) -> Error {
    Error::Stored(format!("the data is damaged: {what}"))
}

/// Appends fields to a byte string.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn u8(&mut self, value: u8) {
        self.0.push(value);
    }

    pub fn u64(&mut self, value: u64) {
        self.raw(&value.to_le_bytes());
    }

    pub fn f64(&mut self, value: f64) {
        self.u64(value.to_bits());
    }

    pub fn varint(&mut self, value: u64) {
        write_varint(value, |byte| self.0.push(byte));
    }

    pub fn raw(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }
}

/// Emits the LEB128 bytes of `value`.
#[inline]
pub fn write_varint(mut value: u64, mut emit: impl FnMut(u8)) {
    while value >= 0x80 {
        emit(value as u8 | 0x80);
        value >>= 7;
    }
    emit(value as u8);
}

/// Those bytes for a `value` below 2⁵⁶, as a little-endian word, and how many they are.
#[inline(always)]
pub fn short_varint(value: u64) -> (u64, usize) {
    let spread = |x: u64, low: u64, by: u32| x & low | (x & !low) << by;
    let groups = spread(spread(value, 0xfff_ffff, 4), 0x3fff_0000_3fff, 2);
    let groups = spread(groups, 0x007f_007f_007f_007f, 1);
    let more = (groups | 1).ilog2() / 8;
    let continued = 0x8080_8080_8080_8080 & ((1 << (8 * more)) - 1);
    (groups | continued, more as usize + 1)
}

/// Takes fields off the front of a byte string, never reading past its end.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub fn raw(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0
            .split_off(..len)
            .ok_or_else(|| damaged("a field runs past the end"))
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8> {
        Ok(self.raw(1)?[0])
    }

    pub fn flag(&mut self) -> Result<bool> {
        match self.u8()? {
            byte @ (0 | 1) => Ok(byte == 1),
            byte => Err(damaged(format!("a flag is {byte}"))),
        }
    }

    pub fn u64(&mut self) -> Result<u64> {
        let mut word = [0; 8];
        word.copy_from_slice(self.raw(8)?);
        Ok(u64::from_le_bytes(word))
    }

    pub fn f64(&mut self) -> Result<f64> {
        self.u64().map(f64::from_bits)
    }

    /// Reads a LEB128 integer in its shortest spelling, so that equal values have equal bytes.
    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.u8()?;
            if (shift == 63 && byte > 1) || (shift > 0 && byte == 0) {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(damaged("an integer is misspelt"))
    }

    /// Reads a number of items, each at least `item_bytes` long, that the remaining bytes can hold.
    pub fn count(&mut self, item_bytes: usize) -> Result<usize> {
        let count = self.varint()?;
        if count > (self.0.len() / item_bytes) as u64 {
            return Err(damaged("a length is larger than the data"));
        }
        Ok(count as usize)
    }
}
