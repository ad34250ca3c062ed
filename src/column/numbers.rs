//! Numbers of any width, byte order, stride and alignment, as keys, weights or times.

use std::convert::identity;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use arrow_buffer::{ArrowNativeType, ScalarBuffer};

use super::{BAD, BLOCK, Column, MISSING, Role, Rounded, Strided, Time, TimeKind};
use crate::base::error::{Error, Result};
use crate::base::simd::{LINE, prefetch_items};
use crate::base::tuning::Backend;
use crate::key::hash::Hasher;
use crate::key::{Key, KeyBuffer, Part, float_fault};

/// A float of 16 bits.
pub type Half = half::f16;

/// A primitive number.
///
/// # Safety
/// Every bit pattern must be a valid value.
pub unsafe trait Number: Copy + Send + Sync + 'static {
    /// The binary digits of a float, or `None` for an integer.
    const DIGITS: Option<u32>;
    /// Whether all its keys fit an `i64`, and so are hashed by one permutation.
    const FITS_I64: bool;
    fn from_bytes(bytes: &[u8], swapped: bool) -> Self;
    fn float(self) -> f64;
    /// The number, which for a float must be whole.
    fn integer(self) -> i128;
}

/// `$widen` gives a primitive that `as` can convert, and `$wide` holds the type's keys.
macro_rules! numbers {
    ($($type:ty),*; $digits:expr, $widen:expr => $wide:ty) => {$(
        // SAFETY: these are integers and floats.
        unsafe impl Number for $type {
            const DIGITS: Option<u32> = $digits;
            const FITS_I64: bool = <$wide>::MIN != 0;

            #[inline(always)]
            fn from_bytes(bytes: &[u8], swapped: bool) -> Self {
                let mut bytes: [u8; size_of::<Self>()] = bytes.try_into().unwrap_or_default();
                if swapped {
                    bytes.reverse();
                }
                Self::from_ne_bytes(bytes)
            }

            #[inline(always)]
            fn float(self) -> f64 {
                $widen(self) as f64
            }

            #[inline(always)]
            fn integer(self) -> i128 {
                ($widen(self) as $wide).into()
            }
        }
    )*};
}

numbers!(i8, i16, i32, i64, u8, u16, u32; None, identity => i64);
numbers!(u64; None, identity => u64);
numbers!(f32, f64; Some(Self::MANTISSA_DIGITS), identity => i64);
numbers!(Half; Some(Self::MANTISSA_DIGITS), Half::to_f32 => i64);

/// A column of `T`, in the machine's byte order or `swapped`.
pub struct Numbers<T> {
    items: Strided,
    swapped: bool,
    role: Role,
    of: PhantomData<T>,
}

impl<T: Number> Numbers<T> {
    pub fn new(items: Strided, swapped: bool) -> Self {
        Self {
            items,
            swapped,
            role: Role::Keys,
            of: PhantomData,
        }
    }

    pub fn column(self, role: Role) -> Arc<dyn Column> {
        Arc::new(Self { role, ..self })
    }

    /// Whether these are floats that need not be whole.
    #[inline(always)]
    fn takes_fractions(&self) -> bool {
        T::DIGITS.is_some() && self.role.takes_any_value()
    }

    /// Corrects the hashes of the floats that [`Part::whole`] turns down. Most float columns hold
    /// integers with gaps, and so keep the hashes of the vector loop.
    fn rehash_fractions(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        let flags = &mut [false; BLOCK][..hashes.len()];
        self.zip(start, flags, |flag, value| {
            *flag = Part::whole(value.float()).is_none() & !value.float().is_nan();
        });
        if flags.iter().fold(false, |any, flag| any | flag) {
            for (row, hash) in (start..).zip(hashes) {
                *hash = self.part(row).hash(hasher);
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> T {
        T::from_bytes(self.items.item(row), self.swapped)
    }

    #[inline(always)]
    fn part(&self, row: usize) -> Part<'static> {
        if self.takes_fractions() {
            return Part::float(self.get(row).float()).unwrap_or(Part::Null);
        }
        let value = self.get(row).integer();
        u64::try_from(value).map_or(Part::Negative(value as i64), Part::Natural)
    }

    /// The rows as a slice, if they need no conversion.
    #[inline(always)]
    fn slice<U: Number>(&self, rows: Range<usize>) -> Option<&[U]> {
        // SAFETY: any bits are a valid `Number`.
        unsafe { self.items.slice(rows) }.filter(|_| !self.swapped)
    }

    /// Calls `step` on each output with the number of its row.
    #[inline(always)]
    pub(super) fn zip<O>(&self, start: usize, outputs: &mut [O], step: impl Fn(&mut O, T)) {
        let rows = start..start + outputs.len();
        match self.slice::<T>(rows.clone()) {
            Some(values) => Backend::current().vectorise(
                #[inline(always)]
                || {
                    // Fetching a later block now hides its latency behind the work on this one.
                    let (outputs, values) =
                        (outputs.as_chunks_mut::<LINE>(), values.as_chunks::<LINE>());
                    for (outputs, values) in outputs.0.iter_mut().zip(values.0) {
                        prefetch_items(values.as_ptr().wrapping_add(BLOCK), LINE);
                        for (output, value) in outputs.iter_mut().zip(*values) {
                            step(output, value);
                        }
                    }
                    for (output, &value) in outputs.1.iter_mut().zip(values.1) {
                        step(output, value);
                    }
                },
            ),
            None => {
                for (output, row) in outputs.iter_mut().zip(rows) {
                    step(output, self.get(row));
                }
            }
        }
    }
}

impl<T: Number + ArrowNativeType> From<Vec<T>> for Numbers<T> {
    fn from(values: Vec<T>) -> Self {
        ScalarBuffer::from(values).into()
    }
}

impl<T: Number + ArrowNativeType> From<ScalarBuffer<T>> for Numbers<T> {
    fn from(values: ScalarBuffer<T>) -> Self {
        let (first, size, len) = (values.as_ptr().cast(), size_of::<T>(), values.len());
        // SAFETY: the buffer owns these items, and moving it does not move them.
        let items = unsafe { Strided::new(first, size as isize, size, len, values) };
        Self::new(items, false)
    }
}

impl<T: Number> Column for Numbers<T> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        let words = self.slice::<u64>(start..start + hashes.len());
        let words = words.filter(|_| T::DIGITS.is_none());
        let are_signed = |words: &[u64]| words.iter().fold(0, |all, word| all | word) >> 63 == 0;
        if !T::FITS_I64 && !words.is_some_and(are_signed) {
            // The compiler knows that no store in the loop changes a copy, and keeps it in registers.
            let hasher = hasher.clone();
            return self.zip(start, hashes, move |hash, value| {
                *hash = hasher.unsigned(value.integer() as u64)
            });
        }
        if words.is_none() {
            self.zip(start, hashes, |word, value| *word = value.integer() as u64);
        }
        hasher.signed.mix_all(words, hashes);
        if self.takes_fractions() {
            self.rehash_fractions(hasher, start, hashes);
        }
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        if self.takes_fractions() {
            self.zip(start, marks, |mark, value| {
                *mark |= u8::from(value.float().is_nan()) * MISSING
            });
        } else if T::DIGITS.is_some() {
            self.zip(start, marks, |mark, value| {
                let value = value.float();
                *mark |= u8::from(value.is_nan()) * MISSING;
                *mark |= u8::from(Part::whole(value).is_none()) * BAD;
            });
        }
    }

    fn may_mark(&self) -> bool {
        T::DIGITS.is_some()
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let value = self.get(row).float();
        let must_be_whole = T::DIGITS.is_some() && !self.takes_fractions();
        (must_be_whole && Part::whole(value).is_none()).then(|| float_fault(value))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        key.push(self.part(row));
    }

    fn key(&self, row: usize) -> Result<Key> {
        Ok(self.part(row).into())
    }

    fn unhash(&self, hasher: &Hasher, hash: u64) -> Option<Key> {
        (T::FITS_I64 && !self.takes_fractions())
            .then(|| Part::integer(hasher.signed.unmix(hash) as i64).into())
    }

    fn first_rounded(&self, rows: Range<usize>) -> Option<(usize, Rounded)> {
        let (digits, role) = (T::DIGITS?, self.role);
        let mut flags = [false; BLOCK];
        rows.clone().step_by(BLOCK).find_map(|start| {
            let flags = &mut flags[..BLOCK.min(rows.end - start)];
            self.zip(start, flags, move |flag, value| {
                *flag = Rounded::check(value.float(), digits, role).is_some();
            });
            // A fold is vectorised, and a search is not.
            flags
                .iter()
                .fold(false, |any, flag| any | flag)
                .then_some(())?;
            let row = start + flags.iter().position(|&flag| flag)?;
            Some((row, Rounded::check(self.get(row).float(), digits, role)?))
        })
    }

    fn weights<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        if T::DIGITS == Some(f64::MANTISSA_DIGITS)
            && let Some(doubles) = self.slice(start..start + buffer.len())
        {
            return doubles;
        }
        self.zip(start, buffer, |weight, value| *weight = value.float());
        buffer
    }

    fn time_kind(&self) -> Option<TimeKind> {
        Some(TimeKind::Number)
    }

    fn times(&self, start: usize, times: &mut [Time]) {
        self.zip(start, times, |time, value| {
            *time = match T::DIGITS {
                Some(_) => Time::from_float(value.float()),
                None => Time::from_integer(value.integer()),
            }
        });
    }
}
