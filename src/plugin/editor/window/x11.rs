//! X11: the scale, the host's window, and how keys get back to it.

use baseview::WindowContext;
use nice_plug::prelude::ParentWindowHandle;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use std::ffi::c_void;
use std::num::NonZeroU32;
use std::time::{Duration, Instant};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt, EventMask, InputFocus, KeyPressEvent, MapState,
};
use x11rb::rust_connection::RustConnection;

/// Keys count as the editor's for this long after typing, because the key that ends the typing may reach the relay a
/// tick after it has reached the editor.
const TYPING_GRACE_PERIOD: Duration = Duration::from_millis(100);

/// The relay holds each key for this number of ticks, because a key may reach it before the editor has handled the
/// click that opens a field.
const KEY_HOLD_TICKS: u8 = 2;

/// For this long after a field has opened, the editor takes the keyboard back from the host. A host's toolkit answers the
/// same click by taking it too, and under load that can come after our own request.
const FOCUS_CLAIM_PERIOD: Duration = Duration::from_secs(1);

/// The bit of an event's type which says that a program has sent it.
const SENT_EVENT_BIT: u8 = 0x80;

/// `Xft.dpi` has this value at a scale of 1.
const UNSCALED_DPI: f32 = 96.0;

/// The scale that a new window will take. `None` without a display.
pub fn scale() -> Option<f32> {
    let resources = x11rb::resource_manager::new_from_default(&x11rb::connect(None).ok()?.0).ok();
    let dpi = resources.and_then(|resources| resources.get_value::<u32>("Xft.dpi", "").ok().flatten());
    Some(dpi.filter(|&dpi| dpi > 0).map_or(1.0, |dpi| dpi as f32 / UNSCALED_DPI))
}

pub fn parent_handle(parent: *mut c_void) -> Option<ParentWindowHandle> {
    NonZeroU32::new(parent as u32).map(ParentWindowHandle::XcbWindow)
}

struct HeldKey {
    event: KeyPressEvent,
    mask: EventMask,
    ticks: u8,
}

/// Relays keys to the host. The editor's window keeps every key, so the relay listens to the same keys on a connection
/// of its own, and sends them on to the host's window.
pub struct Desktop {
    connection: Option<RustConnection>,
    parent: u32,
    editor: u32,
    typing_since: Option<Instant>,
    last_typed: Option<Instant>,
    held: Vec<HeldKey>,
}

fn window_id(window: &WindowContext) -> Option<u32> {
    let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else { return None };
    Some(handle.window as u32)
}

fn listen_to_keys(editor: u32) -> Option<RustConnection> {
    let keys = ChangeWindowAttributesAux::new().event_mask(EventMask::KEY_PRESS | EventMask::KEY_RELEASE);
    let (connection, _) = x11rb::connect(None).ok()?;
    connection.change_window_attributes(editor, &keys).ok()?.check().ok()?;
    Some(connection)
}

impl Desktop {
    pub fn new(window: &WindowContext, parent: usize) -> Option<Desktop> {
        let editor = window_id(window);
        Some(Desktop {
            connection: editor.and_then(listen_to_keys),
            parent: parent as u32,
            editor: editor.unwrap_or_default(),
            typing_since: None,
            last_typed: None,
            held: Vec::new(),
        })
    }

    pub fn draws_on_request(&self) -> bool {
        true
    }

    /// Whether the host has hidden its window, as Ardour does in place of closing it.
    pub fn is_hidden(&self) -> bool {
        let state = |x: &RustConnection| Some(x.get_window_attributes(self.parent).ok()?.reply().ok()?.map_state);
        self.connection.as_ref().and_then(state).is_some_and(|state| state != MapState::VIEWABLE)
    }

    pub fn take_click(&self, window: &WindowContext) {
        // Without the focus, keys still come while the pointer is over the window.
        let _ = window.has_focus() || window.focus().is_ok();
    }

    pub fn set_typing(&mut self, is_typing: bool) {
        self.typing_since = is_typing.then(Instant::now);
    }

    /// Sends the host the keys that were not typed into a field.
    pub fn tick(&mut self, has_typed: bool) {
        let Some(connection) = &self.connection else { return };
        self.held.iter_mut().for_each(|key| key.ticks += 1);
        while let Ok(Some(event)) = connection.poll_for_event() {
            match event {
                Event::KeyPress(event) => self.held.push(HeldKey { event, mask: EventMask::KEY_PRESS, ticks: 0 }),
                Event::KeyRelease(event) => self.held.push(HeldKey { event, mask: EventMask::KEY_RELEASE, ticks: 0 }),
                _ => {}
            }
        }
        // A key that the host has sent on shows that the host has the keyboard, and keeps its shortcuts from the field.
        let host_has_keyboard = self.held.iter().any(|key| key.event.response_type & SENT_EVENT_BIT != 0);
        if self.typing_since.is_some_and(|since| host_has_keyboard || since.elapsed() < FOCUS_CLAIM_PERIOD) {
            // This fails only for a window that is no longer shown.
            let _ = connection.set_input_focus(InputFocus::PARENT, self.editor, x11rb::CURRENT_TIME);
        }
        self.last_typed = has_typed.then(Instant::now).or(self.last_typed);
        let are_ours = self.last_typed.is_some_and(|typed| typed.elapsed() < TYPING_GRACE_PERIOD);
        // A key that the host has sent us would go round for ever.
        self.held.retain(|key| !are_ours && key.event.response_type & SENT_EVENT_BIT == 0);
        for HeldKey { event, mask, .. } in self.held.extract_if(.., |key| key.ticks >= KEY_HOLD_TICKS) {
            // If the parent has gone, nobody is left to want the key.
            let _ =
                connection.send_event(true, self.parent, mask, KeyPressEvent { event: self.parent, child: 0, ..event });
        }
        let _ = connection.flush();
    }
}
