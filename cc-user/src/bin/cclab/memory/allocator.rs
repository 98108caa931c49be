//! The system's allocator, but a failure ends the process with a message and status 2. Stable Rust
//! has no other way to keep it from aborting.
#![expect(
    unsafe_code,
    reason = "an allocator, and the system call that ends the process"
)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicBool, Ordering},
};

const MESSAGE: &str = "error: this needs more memory than the machine or the process's limit \
    allows; use a smaller input, such as fewer flows, repeats or jobs, or raise the limit\n";

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call goes to `System` unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: as in `alloc`, and `block` came from `System`.
        granted(unsafe { System.realloc(block, layout, bytes) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

/// Neither allocates nor locks, since the caller may hold any lock.
#[cold]
fn give_up() -> ! {
    static GIVEN_UP: AtomicBool = AtomicBool::new(false);
    // Threads run out together, and one of them speaks for all.
    while GIVEN_UP.swap(true, Ordering::Relaxed) {
        nix::unistd::pause();
    }
    let _ = nix::unistd::write(std::io::stderr(), MESSAGE.as_bytes());
    // SAFETY: it ends the process without running handlers, which might allocate.
    unsafe { libc::_exit(2) }
}
