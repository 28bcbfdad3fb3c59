//! Counts calls to the C allocator, which a loaded plugin's allocations go to as well.
//!
//! An executable's own `malloc` takes precedence over glibc's for the whole process.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

unsafe extern "C" {
    fn __libc_malloc(size: usize) -> *mut c_void;
    fn __libc_calloc(count: usize, size: usize) -> *mut c_void;
    fn __libc_realloc(block: *mut c_void, size: usize) -> *mut c_void;
    fn __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
    fn __libc_free(block: *mut c_void);
    safe fn mallinfo2() -> Usage;
}

/// glibc's `struct mallinfo2`.
#[repr(C)]
struct Usage([usize; 10]);

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

macro_rules! counted {
    ($name:ident($($argument:ident: $kind:ty),*) -> $result:ty = $call:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $kind),*) -> $result {
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the caller's arguments go to the glibc function of the same contract.
            unsafe { $call }
        }
    };
}

counted!(malloc(size: usize) -> *mut c_void = __libc_malloc(size));
counted!(calloc(count: usize, size: usize) -> *mut c_void = __libc_calloc(count, size));
counted!(realloc(block: *mut c_void, size: usize) -> *mut c_void = __libc_realloc(block, size));
counted!(free(block: *mut c_void) -> () = __libc_free(block));
counted!(posix_memalign(block: *mut *mut c_void, alignment: usize, size: usize) -> c_int = {
    *block = __libc_memalign(alignment, size);
    if (*block).is_null() { 12 } else { 0 }
});

/// How often this thread allocates or frees during `work`.
pub fn calls_during(work: impl FnOnce()) -> usize {
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

/// The bytes in use in the whole process: on the heaps, and in mappings of their own.
pub fn bytes_in_use() -> usize {
    let Usage(fields) = mallinfo2();
    fields[7] + fields[4]
}

pub fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").unwrap().count()
}
