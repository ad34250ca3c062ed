//! The system's allocator, with advice to Linux on large blocks.
//!
//! They get huge pages, as NumPy's do. With a large k or many groups, a sixth of the time otherwise
//! goes to faulting in 4 kB pages. And their pages go back when they are freed, as glibc would
//! otherwise hold on to blocks of up to 32 MB. Serves the benchmark rows `k-1e5` and `k-1e6`.

use std::alloc::{GlobalAlloc, Layout, System};

/// A block this large is sure to hold a whole huge page of 2 MB.
const LARGE: usize = 4 << 20;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

struct HugePages;

fn page_size() -> usize {
    // SAFETY: this only reads a setting of the system.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

#[inline]
fn advise(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        // SAFETY: these are the pages that hold the block, and the advice changes no contents.
        unsafe {
            // Advice on only part of a mapping would split it, and make `realloc` copy the block.
            let before = block.addr() % page_size();
            libc::madvise(
                block.wrapping_sub(before).cast(),
                before + size,
                libc::MADV_HUGEPAGE,
            );
        }
    }
    block
}

/// # Safety
/// Nothing may read the block afterwards.
#[inline]
unsafe fn give_back(block: *mut u8, size: usize) {
    if size >= LARGE {
        // SAFETY: these pages lie wholly within the block.
        unsafe {
            let page = page_size();
            let before = block.addr().wrapping_neg() % page;
            libc::madvise(
                block.add(before).cast(),
                (size - before) / page * page,
                libc::MADV_DONTNEED,
            );
        }
    }
}

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe {
            give_back(block, layout.size());
            System.dealloc(block, layout)
        }
    }
}
