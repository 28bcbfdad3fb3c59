//! Answers the window system: its events, its timer and its calls to draw.
//!
//! On Windows and macOS these calls come on the host's own thread, where a panic would end the host.

use super::canvas::Canvas;
use super::desktop::Desktop;
use super::input::{self, Pointer};
use super::mailbox::Mailbox;
use super::screen::{Area, Screen};
use crate::plugin::editor::panels::Editor;
use crate::plugin::editor::sizes;
use crate::plugin::link::{Link, lock};
use baseview::{Event, EventStatus, HandlerError, MouseEvent, TimerHandle, WindowContext, WindowSize};
use copypasta::{ClipboardContext, ClipboardProvider};
use egui::{CursorIcon, Key};
use keyboard_types::KeyboardEvent;
use std::cell::RefCell;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

/// The timer's period is just under the 15.6 ms step of Windows' timers, which round up.
const TICK_INTERVAL: Duration = Duration::from_millis(15);

/// With no input, every second tick draws a frame.
const MIN_FRAME_INTERVAL: Duration = Duration::from_millis(25);

/// A list with a search field takes three updates from the click until the field has the keyboard.
const UPDATES_AFTER_CLICK: usize = 3;

/// Runs `work`, and returns `None` if it panics.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

pub struct Handler {
    window: WindowContext,
    link: Arc<Link>,
    mailbox: Arc<Mailbox>,
    /// `None` after a panic. The window then stays as it was last drawn.
    state: RefCell<Option<EditorState>>,
}

struct EditorState {
    screen: Screen,
    canvas: Canvas,
    desktop: Desktop,
    pointer: Pointer,
    cursor: CursorIcon,
    /// The clipboard is opened when it is first needed, because on X11 it takes a thread.
    clipboard: Option<ClipboardContext>,
    last_frame: Instant,
    /// Whether a value has been typed at any moment since the last tick.
    has_typed: bool,
    /// On X11, baseview 0.4.2 stops calling once the handle is dropped, whatever its documentation says.
    _timer: TimerHandle,
}

impl Handler {
    pub fn build(
        window: WindowContext,
        parent: usize,
        link: Arc<Link>,
        mailbox: Arc<Mailbox>,
    ) -> Result<Handler, HandlerError> {
        let start = || -> Result<EditorState, HandlerError> {
            let desktop = Desktop::new(&window, parent).ok_or_else(|| io::Error::other("the system is too old"))?;
            let canvas = Canvas::new(window.gl_context().ok_or_else(|| io::Error::other("there is no OpenGL"))?)?;
            let timer = window.create_timer(TICK_INTERVAL)?;
            let mut editor = Editor::new(link.clone());
            Ok(EditorState {
                screen: Screen::new(link.clone(), Box::new(move |ui| editor.show(ui))),
                canvas,
                desktop,
                pointer: Pointer::default(),
                cursor: CursorIcon::Default,
                clipboard: None,
                last_frame: Instant::now(),
                has_typed: false,
                _timer: timer,
            })
        };
        let state = contain_panic(start).unwrap_or_else(|| Err(io::Error::other("the editor has failed").into()))?;
        Ok(Handler { window, link, mailbox, state: RefCell::new(Some(state)) })
    }

    /// Runs `work` on the editor. `None` if the editor has failed, or if the system has called back from within one of
    /// our own calls to it.
    fn with_state<T>(&self, work: impl FnOnce(&mut EditorState) -> T) -> Option<T> {
        let mut slot = self.state.try_borrow_mut().ok()?;
        let state = slot.as_mut()?;
        let result = contain_panic(|| work(state));
        if result.is_none() {
            contain_panic(|| drop(slot.take()));
            self.mailbox.is_typing.store(false, SeqCst);
            self.link.edits.let_go();
            self.link.monitoring.set_signal(None);
        }
        result
    }

    fn area(&self, state: &EditorState, size: WindowSize) -> Area {
        Area {
            pixels: [size.physical.width, size.physical.height],
            pixels_per_point: self.mailbox.host_scale().unwrap_or(size.scale_factor as f32),
            max_texture_side: state.canvas.max_texture_side(),
        }
    }

    fn update(&self, state: &mut EditorState) -> Area {
        state.screen.events.append(&mut lock(&self.mailbox.host_keys));
        for event in &mut state.screen.events {
            if let egui::Event::Paste(text) = event {
                *text = clipboard(&mut state.clipboard).and_then(|it| it.get_contents().ok()).unwrap_or_default();
            }
        }
        let area = self.area(state, self.window.size());
        let requests = state.screen.update(area);
        if let Some(points) = requests.size {
            self.mailbox.ask_for_size(points);
        }
        // Neither a clipboard that is busy nor a cursor that the system lacks is a reason to stop.
        if let Some(text) = requests.copied_text {
            let _ = clipboard(&mut state.clipboard).map(|clipboard| clipboard.set_contents(text));
        }
        if std::mem::replace(&mut state.cursor, requests.cursor) != requests.cursor {
            let _ = self.window.set_mouse_cursor(input::cursor(requests.cursor));
        }
        let is_typing = state.screen.is_typing();
        state.has_typed |= is_typing;
        if self.mailbox.is_typing.swap(is_typing, SeqCst) != is_typing {
            state.desktop.set_typing(is_typing);
        }
        area
    }

    fn paint(&self, state: &mut EditorState) {
        let Area { pixels, pixels_per_point, .. } = self.update(state);
        let primitives = state.screen.take_primitives();
        // A frame that the driver refuses is left out, and the next one tries again.
        if state.canvas.paint(pixels, pixels_per_point, &primitives, &mut state.screen.textures).is_ok() {
            self.mailbox.has_drawn.store(true, SeqCst);
        }
        state.last_frame = Instant::now();
    }

    fn take_mouse(&self, state: &mut EditorState, event: &MouseEvent) -> EventStatus {
        let pixels_per_point = self.area(state, self.window.size()).pixels_per_point;
        state.screen.events.extend(state.pointer.events(event, pixels_per_point));
        match event {
            MouseEvent::ButtonPressed { .. } => state.desktop.take_click(&self.window),
            // The very next event may be a key for the field that this click opens.
            MouseEvent::ButtonReleased { .. } => (0..UPDATES_AFTER_CLICK).for_each(|_| _ = self.update(state)),
            MouseEvent::CursorMoved { .. } | MouseEvent::WheelScrolled { .. } | MouseEvent::CursorLeft => {}
            _ => return EventStatus::Ignored,
        }
        self.window.request_redraw();
        EventStatus::Captured
    }

    /// Keys belong to the host, except while a value is being typed. Escape also closes a list.
    fn take_key(&self, state: &mut EditorState, event: &KeyboardEvent) -> EventStatus {
        let (events, is_typing) = (input::keyboard_events(event), state.screen.is_typing());
        let is_escape = events.iter().any(|event| matches!(event, egui::Event::Key { key: Key::Escape, .. }));
        if is_typing || is_escape {
            state.screen.events.extend(events);
            self.update(state);
            self.window.request_redraw();
        }
        if is_typing { EventStatus::Captured } else { EventStatus::Ignored }
    }

    fn tick(&self, state: &mut EditorState) {
        state.desktop.tick(std::mem::replace(&mut state.has_typed, state.screen.is_typing()));
        if self.link.monitoring.signal().is_some() && state.desktop.is_hidden() {
            self.link.monitoring.set_signal(None);
        }
        if state.last_frame.elapsed() >= MIN_FRAME_INTERVAL {
            if state.desktop.draws_on_request() {
                self.window.request_redraw();
            } else if !state.desktop.is_hidden() {
                self.paint(state);
            }
        }
    }
}

fn clipboard(slot: &mut Option<ClipboardContext>) -> Option<&mut ClipboardContext> {
    *slot = slot.take().or_else(|| ClipboardContext::new().ok());
    slot.as_mut()
}

impl baseview::WindowHandler for Handler {
    fn draw(&self) -> Result<(), HandlerError> {
        self.with_state(|state| self.paint(state));
        Ok(())
    }

    fn resized(&self, size: WindowSize) -> Result<(), HandlerError> {
        self.with_state(|state| sizes::remember(&self.link, self.area(state, size).points()));
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        let take = |state: &mut EditorState| match &event {
            Event::Mouse(event) => self.take_mouse(state, event),
            Event::Keyboard(event) => self.take_key(state, event),
            _ => EventStatus::Ignored,
        };
        self.with_state(take).unwrap_or(EventStatus::Ignored)
    }

    fn on_timer(&self, _: &TimerHandle) {
        self.with_state(|state| self.tick(state));
        if self.mailbox.wants_size() || self.link.edits.are_waiting() || self.link.is_dirty() {
            contain_panic(|| self.mailbox.wake());
        }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        contain_panic(|| drop(self.state.take()));
    }
}
