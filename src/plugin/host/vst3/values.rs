//! Values and text on their way across the interface.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use vst3::Steinberg::{kInternalError, kInvalidArgument, kResultFalse, kResultOk, tresult};

/// A zero-terminated field, cut to fit.
fn field<T: Copy + Default, const N: usize>(units: impl Iterator<Item = T>) -> [T; N] {
    let mut units = units.take(N - 1);
    std::array::from_fn(|_| units.next().unwrap_or_default())
}

pub fn narrow<const N: usize>(text: &str) -> [c_char; N] {
    field(text.bytes().map(|byte| byte as c_char))
}

pub fn wide<const N: usize>(text: &str) -> [u16; N] {
    field(text.encode_utf16())
}

pub fn from_wide(units: impl IntoIterator<Item = u16>) -> String {
    String::from_utf16_lossy(&Vec::from_iter(units.into_iter().take_while(|&unit| unit != 0)))
}

/// Whether a string from the host is the expected one.
///
/// # Safety
/// `text` is null or zero-terminated.
pub unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: by this function's contract.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

/// Writes `value` through an out-pointer of the host. If either is missing, the result is `kInvalidArgument`.
pub fn write_answer<T>(place: Option<&mut T>, value: Option<T>) -> tresult {
    place.zip(value).map_or(kInvalidArgument, |(place, value)| {
        *place = value;
        kResultOk
    })
}

pub fn to_result(yes: bool) -> tresult {
    if yes { kResultOk } else { kResultFalse }
}

/// Turns a panic into an error, because a panic that reached the host would abort it.
pub fn catch_panic(work: impl FnOnce() -> tresult) -> tresult {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(kInternalError)
}
