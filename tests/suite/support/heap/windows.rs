//! Rust's allocator on Windows is `HeapAlloc`. Each module calls that through its own table of imports,
//! and the tables of the tests and of the plugin are changed to call here first.

use std::ffi::{CStr, c_void};
use std::os::windows::ffi::OsStrExt;
use std::sync::Once;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::SeqCst};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress, LoadLibraryW};
use windows_sys::Win32::System::Memory::{PAGE_READWRITE, VirtualProtect};
use windows_sys::Win32::System::Threading::GetCurrentThreadId;

/// Offsets in a 64-bit module: of the pointer to its PE header, and from there of the import table's place and size.
const PE_HEADER_POINTER: usize = 0x3c;
const IMPORT_ADDRESS_TABLE: usize = 24 + 112 + 12 * 8;

/// A thread-local would itself use the heap, so each counting thread takes one of these.
struct Counter {
    thread: AtomicU32,
    calls: AtomicUsize,
}

static COUNTERS: [Counter; 256] = [const { Counter { thread: AtomicU32::new(0), calls: AtomicUsize::new(0) } }; _];
static ORIGINALS: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; _];
const NAMES: [&CStr; 3] = [c"HeapAlloc", c"HeapReAlloc", c"HeapFree"];

/// Each of the three takes at most four arguments, which all travel in registers.
type HeapFunction = unsafe extern "system" fn(usize, usize, usize, usize) -> usize;

fn this_thread() -> u32 {
    // SAFETY: the call has no conditions.
    unsafe { GetCurrentThreadId() }
}

unsafe extern "system" fn counted<const INDEX: usize>(heap: usize, flags: usize, third: usize, fourth: usize) -> usize {
    let thread = this_thread();
    if let Some(counter) = COUNTERS.iter().find(|counter| counter.thread.load(SeqCst) == thread) {
        counter.calls.fetch_add(1, SeqCst);
    }
    // SAFETY: the caller's arguments go to the function that it meant.
    unsafe { std::mem::transmute::<usize, HeapFunction>(ORIGINALS[INDEX].load(SeqCst))(heap, flags, third, fourth) }
}

/// # Safety
/// `module` is loaded, and stays so.
unsafe fn divert_imports(module: *mut u8) {
    let replacements: [HeapFunction; 3] = [counted::<0>, counted::<1>, counted::<2>];
    // SAFETY: a module's handle is the address of its headers, and a slot is written in one step.
    unsafe {
        let header = module.add(module.add(PE_HEADER_POINTER).cast::<u32>().read() as usize);
        let [place, size] = header.add(IMPORT_ADDRESS_TABLE).cast::<[u32; 2]>().read().map(|it| it as usize);
        let table = std::slice::from_raw_parts(module.add(place).cast::<AtomicUsize>(), size / size_of::<usize>());
        assert_ne!(VirtualProtect(table.as_ptr().cast::<c_void>(), size, PAGE_READWRITE, &mut 0), 0);
        for (original, replacement) in ORIGINALS.iter().zip(replacements) {
            let slots = table.iter().filter(|slot| slot.load(SeqCst) == original.load(SeqCst));
            assert_ne!(slots.map(|slot| slot.store(replacement as usize, SeqCst)).count(), 0);
        }
    }
}

fn start_counting() {
    let plugin = Vec::from_iter(crate::plugin::library().as_os_str().encode_wide().chain([0]));
    // SAFETY: each name ends with a zero, and the plugin is never unloaded.
    unsafe {
        let kernel = GetModuleHandleW(windows_sys::w!("kernel32.dll"));
        for (original, name) in ORIGINALS.iter().zip(NAMES) {
            original.store(GetProcAddress(kernel, name.as_ptr().cast()).unwrap() as usize, SeqCst);
        }
        for module in [GetModuleHandleW(std::ptr::null()), LoadLibraryW(plugin.as_ptr())] {
            assert!(!module.is_null());
            divert_imports(module.cast());
        }
    }
}

/// How often this thread allocates or frees during `work`.
pub fn calls_during(work: impl FnOnce()) -> usize {
    static START: Once = Once::new();
    START.call_once(start_counting);
    let take = |counter: &&Counter| counter.thread.compare_exchange(0, this_thread(), SeqCst, SeqCst).is_ok();
    let counter = COUNTERS.iter().find(take).unwrap();
    work();
    let calls = counter.calls.swap(0, SeqCst);
    counter.thread.store(0, SeqCst);
    calls
}
