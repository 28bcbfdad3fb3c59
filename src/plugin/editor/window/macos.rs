//! macOS: the host's view. The editor's own view passes on the keys that it does not take.

use super::display_link;
use baseview::WindowContext;
use nice_plug::prelude::ParentWindowHandle;
use objc2::msg_send;
use objc2::rc::{Retained, Weak};
use objc2::runtime::AnyObject;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use std::ffi::c_void;
use std::ptr::NonNull;

/// The scale is always 1, because hosts on macOS count in points.
pub fn scale() -> Option<f32> {
    Some(1.0)
}

pub fn parent_handle(parent: *mut c_void) -> Option<ParentWindowHandle> {
    NonNull::new(parent).map(ParentWindowHandle::AppKitNsView)
}

pub struct Desktop {
    view: Weak<AnyObject>,
    has_display_link: bool,
}

impl Desktop {
    /// `None` if baseview would go on to call a method that this system lacks.
    pub fn new(window: &WindowContext, _: usize) -> Option<Desktop> {
        let RawWindowHandle::AppKit(handle) = window.window_handle().ok()?.as_raw() else { return None };
        // SAFETY: the handle is that of baseview's view, which lives while it builds its handler.
        let view = unsafe { Retained::retain(handle.ns_view.as_ptr().cast::<AnyObject>()) }?;
        let has_display_link = display_link::is_in_system();
        (has_display_link || display_link::add_stand_in(view.class()))
            .then(|| Desktop { view: Weak::from_retained(&view), has_display_link })
    }

    /// baseview draws only when its display link fires.
    pub fn draws_on_request(&self) -> bool {
        self.has_display_link
    }

    /// Whether the host has hidden the view, or has ordered its window out or minimised it.
    pub fn is_hidden(&self) -> bool {
        let Some(view) = self.view.load() else { return true };
        // SAFETY: these are methods of `NSView` and `NSWindow`, with their types, on the main thread.
        unsafe {
            let window: Option<Retained<AnyObject>> = msg_send![&view, window];
            let is_view_hidden: bool = msg_send![&view, isHiddenOrHasHiddenAncestor];
            is_view_hidden || !window.is_some_and(|window| msg_send![&window, isVisible])
        }
    }

    pub fn take_click(&self, window: &WindowContext) {
        // A view that cannot have the focus still gets the keys that the host offers.
        let _ = window.has_focus() || window.focus().is_ok();
    }

    pub fn set_typing(&mut self, _: bool) {}

    pub fn tick(&mut self, _: bool) {}
}
