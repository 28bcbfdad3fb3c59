//! The editor's window, as the host's main thread handles it.
//!
//! The window draws on a thread of its own on X11, and on the host's main thread elsewhere. Either way it never calls
//! the host. It leaves its requests in a [`Mailbox`], and the main thread passes them on in [`Window::serve`].

mod canvas;
mod handler;
mod input;
mod mailbox;
mod screen;

#[cfg(target_os = "macos")]
mod display_link;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(windows)]
mod windows;
#[cfg(all(unix, not(target_os = "macos")))]
mod x11;

#[cfg(target_os = "macos")]
use macos as desktop;
#[cfg(windows)]
use windows as desktop;
#[cfg(all(unix, not(target_os = "macos")))]
use x11 as desktop;

use super::sizes::{self, LARGEST, SMALLEST_COMPACT};
use crate::plugin::link::{Link, lock};
use baseview::WindowSettings;
use baseview::dpi::{LogicalSize, NativeSize};
use baseview::gl::GlConfig;
use egui::{Key, Modifiers, Vec2, vec2};
use handler::{Handler, contain_panic};
use mailbox::Mailbox;
pub use mailbox::Wake;
use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

/// A scale outside this range is taken as a host's mistake, and refused.
const USABLE_SCALES: RangeInclusive<f64> = 0.25..=8.0;

/// A size as hosts count it: in points on macOS, and in pixels elsewhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    fn of(window: &baseview::Window) -> Size {
        let NativeSize { width, height } = window.size().to_native_size();
        Size { width, height }
    }
}

/// A key that the host offers, in place of letting it reach the window.
#[derive(Clone, Copy, Debug)]
pub struct HostKey {
    pub key: Option<Key>,
    pub character: Option<char>,
    pub modifiers: Modifiers,
    pub is_down: bool,
}

pub struct Window {
    link: Arc<Link>,
    mailbox: Arc<Mailbox>,
    /// The system's scale. `None` where there is no display.
    system_scale: Cell<Option<f32>>,
    open: RefCell<Option<Rc<baseview::Window>>>,
    /// While the window is open, the size that the host knows.
    agreed_size: Cell<Size>,
    /// Guards [`serve`](Self::serve) against a host that calls back from within it.
    is_serving: Cell<bool>,
    /// Whether the request for the remembered size, which is made on opening, has yet to be passed on.
    is_opening: Cell<bool>,
}

impl Window {
    /// A window that is not open yet.
    pub fn new(link: Arc<Link>, wake: Wake) -> Window {
        Window {
            link,
            mailbox: Arc::new(Mailbox::new(wake)),
            system_scale: Cell::new(desktop::scale()),
            open: RefCell::default(),
            agreed_size: Cell::default(),
            is_serving: Cell::new(false),
            is_opening: Cell::new(false),
        }
    }

    pub fn has_display(&self) -> bool {
        self.system_scale.get().is_some()
    }

    fn native(&self) -> Option<Rc<baseview::Window>> {
        self.open.borrow().clone()
    }

    pub fn is_open(&self) -> bool {
        self.native().is_some()
    }

    /// Whether the window has drawn a frame, and so can be seen. Bitwig refuses a new size until then.
    pub fn has_drawn(&self) -> bool {
        self.is_open() && self.mailbox.has_drawn.load(SeqCst)
    }

    /// How many of the host's units make a point.
    fn scale(&self) -> f32 {
        self.mailbox.host_scale().or(self.system_scale.get()).unwrap_or(1.0)
    }

    fn scaled(&self, points: Vec2) -> Size {
        let size = (points * self.scale()).round();
        Size { width: size.x as u32, height: size.y as u32 }
    }

    /// Takes the host's scale over the system's. An open window then asks for its new size.
    pub fn set_scale(&self, scale: f64) -> bool {
        let is_usable = USABLE_SCALES.contains(&scale) && !cfg!(target_os = "macos");
        if is_usable {
            let has_changed = self.scale() != scale as f32;
            self.mailbox.set_host_scale(scale as f32);
            if has_changed && self.is_open() {
                self.mailbox.ask_for_size(sizes::remembered(&self.link.settings()));
            }
        }
        is_usable
    }

    pub fn size(&self) -> Size {
        if self.is_open() { self.agreed_size.get() } else { self.scaled(sizes::remembered(&self.link.settings())) }
    }

    pub fn nearest_size(&self, size: Size) -> Size {
        let [least, most] = [SMALLEST_COMPACT, LARGEST].map(|points| self.scaled(points));
        Size { width: size.width.clamp(least.width, most.width), height: size.height.clamp(least.height, most.height) }
    }

    /// Follows the host's window.
    pub fn set_size(&self, size: Size) -> bool {
        let size @ Size { width, height } = self.nearest_size(size);
        let has_changed = self.agreed_size.replace(size) != size;
        // A new size for a window that can be seen is the user's choice, which the remembered size must not undo.
        if has_changed && self.has_drawn() && self.is_opening.take() {
            self.mailbox.take_wanted_size();
        }
        let Some(native) = self.native() else {
            sizes::remember(&self.link, vec2(width as f32, height as f32) / self.scale());
            return true;
        };
        Size::of(&native) == size || native.resize(NativeSize { width, height }).is_ok()
    }

    /// Opens inside `parent`: an X11 window's ID, an `HWND` or an `NSView`.
    pub fn open(&self, parent: *mut c_void) -> bool {
        let is_possible = self.has_display() && !self.is_open();
        let Some(parent_handle) = desktop::parent_handle(parent).filter(|_| is_possible) else { return false };
        let points = sizes::remembered(&self.link.settings());
        let size @ Size { width, height } = self.scaled(points);
        let settings = WindowSettings::new().with_title("Evenkeel").with_parent(&parent_handle).with_resizable(true);
        let settings = match self.mailbox.host_scale() {
            Some(_) => settings.with_size(NativeSize { width, height }),
            None => settings.with_size(LogicalSize::new(points.x, points.y)),
        };
        self.agreed_size.set(size);
        self.mailbox.has_drawn.store(false, SeqCst);
        let (link, mailbox, parent) = (self.link.clone(), self.mailbox.clone(), parent as usize);
        let build = move |window| Handler::build(window, parent, link, mailbox);
        let settings = settings.with_gl_config(GlConfig::default());
        let Some(Ok(native)) = contain_panic(|| baseview::Window::create(settings, build)) else { return false };
        if !cfg!(target_os = "macos") {
            // Windows tells the scale of a screen only once a window is on it.
            self.system_scale.set(Some(native.size().scale_factor as f32));
        }
        self.mailbox.ask_for_size(points);
        self.is_opening.set(true);
        self.open.replace(Some(Rc::new(native)));
        self.link.set_editor_open(true);
        true
    }

    pub fn set_visible(&self, visible: bool) -> bool {
        if !visible {
            self.link.monitoring.set_signal(None);
        }
        self.native().is_some_and(|native| if visible { native.show() } else { native.hide() }.is_ok())
    }

    /// Tells whether the editor has taken the key, which it does only while a value is being typed.
    pub fn offer_key(&self, key: HostKey) -> bool {
        let is_taken = self.is_open() && self.mailbox.is_typing.load(SeqCst);
        if is_taken {
            lock(&self.mailbox.host_keys).extend(input::key_events(key.key, key.character, key.modifiers, key.is_down));
        }
        is_taken
    }

    /// Passes on the size that the editor wants. `ask` asks the host for it, and tells whether the host has agreed.
    pub fn serve(&self, ask: impl FnOnce(Size) -> bool) {
        if !self.has_drawn() || self.is_serving.replace(true) {
            return;
        }
        self.is_opening.set(false);
        let before = self.agreed_size.get();
        let wanted = self.mailbox.take_wanted_size().map(|points| self.nearest_size(self.scaled(points)));
        if let Some(size) = wanted.filter(|&size| size != before) {
            // A host that agrees need not confirm the size, and one that refuses may have changed it all the same.
            let has_agreed = ask(size);
            let confirmed = Some(self.agreed_size.get()).filter(|&now| now != before);
            self.set_size(confirmed.unwrap_or(if has_agreed { size } else { before }));
        }
        self.is_serving.set(false);
    }

    pub fn close(&self) {
        let Some(native) = self.open.take() else { return };
        // If the window's thread has panicked, dropping the window passes that on.
        contain_panic(|| drop(native));
        self.mailbox.is_typing.store(false, SeqCst);
        self.link.set_editor_open(false);
        self.link.edits.let_go();
        self.mailbox.wake();
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.close();
    }
}
