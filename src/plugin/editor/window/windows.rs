//! Windows: the host's window, and how it keeps its keys.
//!
//! baseview hooks the thread's messages, and swallows every key that is addressed to the editor. So the editor takes
//! the focus only while a value is typed. If the host gives it the focus all the same, a hook of ours, which runs
//! before baseview's, addresses each key to the host's window.

use baseview::WindowContext;
use nice_plug::prelude::ParentWindowHandle;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use std::ffi::{c_int, c_void};
use std::num::NonZeroIsize;
use std::ptr::null_mut;
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::System::Threading::GetCurrentThreadId;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetFocus, SetFocus};
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::core::PCWSTR;

/// A property of the editor's window, which names the host's window while the keys belong to that.
const KEYS_GO_TO: PCWSTR = windows_sys::w!("Evenkeel: keys go to");

/// The scale to assume. Windows tells the scale of a screen only once a window is on it.
pub fn scale() -> Option<f32> {
    Some(1.0)
}

pub fn parent_handle(parent: *mut c_void) -> Option<ParentWindowHandle> {
    NonZeroIsize::new(parent as isize).map(ParentWindowHandle::Win32Hwnd)
}

unsafe extern "system" fn readdress_key(code: c_int, removal: WPARAM, message: LPARAM) -> LRESULT {
    // SAFETY: with this code, a `WH_GETMESSAGE` hook is given a message that it may change.
    unsafe {
        if code == HC_ACTION as c_int
            && let Some(message) = (message as *mut MSG).as_mut()
            && (WM_KEYFIRST..=WM_KEYLAST).contains(&message.message)
            && let host = GetPropW(message.hwnd, KEYS_GO_TO)
            && !host.is_null()
        {
            message.hwnd = host;
        }
        CallNextHookEx(null_mut(), code, removal, message)
    }
}

/// Each call here takes handles that Windows checks, so one whose window has gone does no harm.
pub struct Desktop {
    editor: HWND,
    parent: HWND,
    hook: HHOOK,
    /// The window that had the focus before the typing began.
    earlier_focus: HWND,
}

impl Desktop {
    pub fn new(window: &WindowContext, parent: usize) -> Option<Desktop> {
        let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else { return None };
        let (editor, parent) = (handle.hwnd.get() as HWND, parent as HWND);
        // SAFETY: `drop` takes the hook away again, before the library can be unloaded.
        let hook = unsafe {
            SetPropW(editor, KEYS_GO_TO, parent);
            SetWindowsHookExW(WH_GETMESSAGE, Some(readdress_key), null_mut(), GetCurrentThreadId())
        };
        Some(Desktop { editor, parent, hook, earlier_focus: null_mut() })
    }

    pub fn draws_on_request(&self) -> bool {
        true
    }

    /// Whether the host has hidden or minimised its window.
    pub fn is_hidden(&self) -> bool {
        // SAFETY: see the type.
        unsafe { IsWindowVisible(self.editor) == 0 || IsIconic(GetAncestor(self.editor, GA_ROOT)) != 0 }
    }

    pub fn take_click(&self, _: &WindowContext) {}

    pub fn set_typing(&mut self, is_typing: bool) {
        // SAFETY: see the type.
        unsafe {
            if is_typing {
                RemovePropW(self.editor, KEYS_GO_TO);
                self.earlier_focus = SetFocus(self.editor);
            } else {
                SetPropW(self.editor, KEYS_GO_TO, self.parent);
                if GetFocus() == self.editor {
                    SetFocus(if IsWindow(self.earlier_focus) != 0 { self.earlier_focus } else { self.parent });
                }
            }
        }
    }

    pub fn tick(&mut self, _: bool) {}
}

impl Drop for Desktop {
    fn drop(&mut self) {
        // SAFETY: see the type.
        unsafe {
            RemovePropW(self.editor, KEYS_GO_TO);
            UnhookWindowsHookEx(self.hook);
        }
    }
}
