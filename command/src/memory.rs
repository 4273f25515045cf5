//! Ends a command that runs out of memory as any other error does: with a message, the exit status
//! 2, and no temporary files. Rust would abort it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};

use copar_formats::output::{abandon_all, is_uninterrupted};

/// Removing directories takes some memory itself, so this much is set aside. It is never touched,
/// and so counts against limits on the address space only.
const RESERVE_BYTES: usize = 2 << 20;

static RESERVE: AtomicPtr<c_void> = AtomicPtr::new(null_mut());

/// Whether this process is a command. A program that only loads the library is left alone.
static IS_COMMAND: AtomicBool = AtomicBool::new(false);

/// Once this is set, each thread stops at its next allocation, and leaves the reserve alone.
static IS_EXHAUSTED: AtomicBool = AtomicBool::new(false);

/// The system's allocator, for a binary to declare as its `#[global_allocator]`.
#[derive(Debug)]
pub struct Allocator;

// SAFETY: every block comes from `System` and goes back to it, with the caller's arguments.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        or_exit(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. A failure leaves the block as it was, so it may be tried again.
        or_exit(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn or_exit(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    if !IS_EXHAUSTED.load(Relaxed) {
        let block = allocate();
        if !block.is_null() || !IS_COMMAND.load(Relaxed) {
            return block;
        }
    }
    begin_to_exit();
    let block = allocate();
    if block.is_null() {
        exit();
    }
    block
}

/// Cleans up and exits. This returns only to a thread that is moving or removing outputs, which
/// gets the reserve to finish that.
#[cold]
fn begin_to_exit() {
    IS_EXHAUSTED.store(true, Relaxed);
    let reserve = RESERVE.swap(null_mut(), Relaxed);
    if !reserve.is_null() {
        // SAFETY: this is the mapping of `handle_exhaustion`, which nothing else knows of.
        unsafe { libc::munmap(reserve, RESERVE_BYTES) };
    }
    if !is_uninterrupted() {
        abandon_all();
        exit();
    }
}

#[cold]
fn exit() -> ! {
    const MESSAGE: &str = "out of memory; unfinished outputs were removed\n";
    // SAFETY: the pointer and the length are those of the message. Rust's own standard error has a
    // lock, which a thread that has stopped may hold.
    unsafe { libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len()) };
    signal_hook::low_level::exit(crate::ERROR.into())
}

/// Makes [`Allocator`] end this process when an allocation fails.
pub(crate) fn handle_exhaustion() {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the system picks addresses that are free.
    match unsafe { libc::mmap(null_mut(), RESERVE_BYTES, access, kind, -1, 0) } {
        libc::MAP_FAILED => exit(),
        reserve => RESERVE.store(reserve, Relaxed),
    }
    IS_COMMAND.store(true, Relaxed);

    // A new thread's signal stack and zstd's contexts do not come from the allocator. Where there
    // is no memory for them, the only sign is a panic with these words.
    let no_memory = std::io::Error::from_raw_os_error(libc::ENOMEM).to_string();
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let text = panic.payload_as_str().unwrap_or_default();
        if text.contains(&no_memory) || text.starts_with("zstd returned null pointer") {
            begin_to_exit();
        }
        usual(panic);
    }));
}
