//! Numbers of any width, byte order, stride and alignment, as keys or as weights.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Range;

use super::{BAD, BLOCK, Keys, MISSING, Weights, prefetch};
use crate::error::Error;
use crate::hash::Hasher;
use crate::key::{Key, Part, float_fault};
use crate::tuning::Backend;

/// Items of equal size at equal distances in memory that something else owns.
pub struct Strided {
    first: *const u8,
    stride: isize,
    size: usize,
    len: usize,
    _owner: Box<dyn Any + Send + Sync>,
}

// SAFETY: the memory is only read, and its owner may be shared between threads.
unsafe impl Send for Strided {}
// SAFETY: as above.
unsafe impl Sync for Strided {}

impl Strided {
    /// # Safety
    /// While `owner` lives, `size` bytes at `first + row * stride` must be readable for every
    /// `row < len`.
    pub unsafe fn new(
        first: *const u8,
        stride: isize,
        size: usize,
        len: usize,
        owner: impl Any + Send + Sync,
    ) -> Self {
        Self {
            first,
            stride,
            size,
            len,
            _owner: Box::new(owner),
        }
    }

    #[inline(always)]
    pub fn item(&self, row: usize) -> &[u8] {
        assert!(row < self.len);
        // SAFETY: the row exists, so `new`'s contract covers its bytes.
        unsafe {
            std::slice::from_raw_parts(self.first.offset(row as isize * self.stride), self.size)
        }
    }

    /// The rows as a slice, if they are adjacent and aligned.
    #[inline(always)]
    fn slice<T: Number>(&self, rows: Range<usize>) -> Option<&[T]> {
        assert!(rows.start <= rows.end && rows.end <= self.len);
        let first = self.first.cast::<T>();
        let plain = self.size == size_of::<T>() && self.stride == self.size as isize;
        // SAFETY: the rows exist, are adjacent and aligned, and any bits are a valid `Number`.
        (plain && first.is_aligned() && !rows.is_empty())
            .then(|| unsafe { std::slice::from_raw_parts(first.add(rows.start), rows.len()) })
    }
}

/// A primitive number, for which every bit pattern is valid.
pub trait Number: Copy + Send + Sync + 'static {
    const FLOAT: bool;
    fn from_bytes(bytes: &[u8], swapped: bool) -> Self;
    fn weight(self) -> f64;
    /// The key, unless it is a float that is none.
    fn key(self) -> Part<'static>;
    fn hash(self, hasher: &Hasher) -> u64;
}

macro_rules! numbers {
    ($($type:ty),*; $float:literal, $key:expr, $hash:expr) => {$(
        impl Number for $type {
            const FLOAT: bool = $float;

            #[inline(always)]
            fn from_bytes(bytes: &[u8], swapped: bool) -> Self {
                let mut bytes: [u8; size_of::<Self>()] = bytes.try_into().unwrap_or_default();
                if swapped {
                    bytes.reverse();
                }
                Self::from_ne_bytes(bytes)
            }

            #[inline(always)]
            fn weight(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn key(self) -> Part<'static> {
                $key(self as _)
            }

            #[inline(always)]
            fn hash(self, hasher: &Hasher) -> u64 {
                $hash(hasher, self as _)
            }
        }
    )*};
}

#[inline(always)]
fn hash_signed(hasher: &Hasher, value: i64) -> u64 {
    hasher.signed.mix(value as u64)
}

numbers!(i8, i16, i32, i64, u8, u16, u32; false, Part::integer, hash_signed);
numbers!(u64; false, Part::Natural, Hasher::unsigned);
numbers!(f32, f64; true, Part::integer, hash_signed);

/// A column of `T`, in the machine's byte order or `swapped`.
pub struct Numbers<T> {
    items: Strided,
    swapped: bool,
    of: PhantomData<T>,
}

impl<T: Number> Numbers<T> {
    pub fn new(items: Strided, swapped: bool) -> Self {
        Self {
            items,
            swapped,
            of: PhantomData,
        }
    }

    #[inline(always)]
    fn get(&self, row: usize) -> T {
        T::from_bytes(self.items.item(row), self.swapped)
    }

    /// Calls `step` on each output with the number of its row.
    #[inline(always)]
    fn zip<O>(&self, start: usize, outputs: &mut [O], step: impl Fn(&mut O, T)) {
        let rows = start..start + outputs.len();
        match self.items.slice::<T>(rows.clone()) {
            Some(values) if !self.swapped => Backend::current().vectorise(
                #[inline(always)]
                || {
                    // Fetching a later block now hides its latency behind the work on this one.
                    for (outputs, values) in outputs.chunks_mut(64).zip(values.chunks(64)) {
                        let later = values.as_ptr().wrapping_add(BLOCK).cast::<[u8; 64]>();
                        (0..size_of::<T>()).for_each(|line| prefetch(later.wrapping_add(line)));
                        for (output, &value) in outputs.iter_mut().zip(values) {
                            step(output, value);
                        }
                    }
                },
            ),
            _ => {
                for (output, row) in outputs.iter_mut().zip(rows) {
                    step(output, self.get(row));
                }
            }
        }
    }
}

impl<T: Number> From<Vec<T>> for Numbers<T> {
    fn from(values: Vec<T>) -> Self {
        let (first, size, len) = (values.as_ptr().cast(), size_of::<T>(), values.len());
        // SAFETY: the vector owns these items, and moving it does not move them.
        let items = unsafe { Strided::new(first, size as isize, size, len, values) };
        Self::new(items, false)
    }
}

impl<T: Number> Keys for Numbers<T> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        // A copy, which the compiler knows that no store in the loop can change.
        let hasher = hasher.clone();
        self.zip(start, hashes, move |hash, value| {
            *hash = value.hash(&hasher)
        });
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        if T::FLOAT {
            self.zip(start, marks, |mark, value| {
                let value = value.weight();
                *mark |= u8::from(value.is_nan()) * MISSING;
                *mark |= u8::from(Part::whole(value).is_none()) * BAD;
            });
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let value = self.get(row).weight();
        (T::FLOAT && Part::whole(value).is_none()).then(|| float_fault(value))
    }

    fn write(&self, row: usize, key: &mut Key) {
        key.push(self.get(row).key());
    }
}

impl<T: Number> Weights for Numbers<T> {
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        if T::FLOAT
            && !self.swapped
            && let Some(doubles) = self.items.slice::<f64>(start..start + buffer.len())
        {
            return doubles;
        }
        self.zip(start, buffer, |weight, value| *weight = value.weight());
        buffer
    }
}
