//! Fetching memory before a loop needs it.

/// Asks the processor to fetch the memory at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch cannot fault, and SSE is part of x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The bytes in a cache line.
pub const LINE: usize = 64;

/// [`prefetch`] for each whole cache line's worth of the `count` items from `first` on.
#[inline(always)]
pub fn prefetch_items<T>(first: *const T, count: usize) {
    for line in 0..count * size_of::<T>() / LINE {
        prefetch(first.wrapping_byte_add(line * LINE));
    }
}
