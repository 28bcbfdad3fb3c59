//! What a CLAP instance keeps for every thread, and for the main thread alone.

use crate::gain::Mode;
use crate::plugin::audio::Engine;
use crate::plugin::editor::Window;
use crate::plugin::host::daw::Daw;
use crate::plugin::host::instance::Instance;
use clack_extensions::gui::HostGui;
use clack_extensions::latency::PluginLatencyImpl;
use clack_extensions::render::{PluginRenderImpl, RenderMode};
use clack_extensions::state::HostState;
use clack_extensions::track_info::{HostTrackInfo, PluginTrackInfoImpl, TrackInfoBuffer};
use clack_plugin::prelude::*;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

/// Front left and right, in CLAP's numbers.
pub const STEREO: &[u8] = &[0, 1];

pub struct Shared<'a> {
    pub host: HostSharedHandle<'a>,
    pub instance: Instance,
    /// How often the render mode has changed. The count is odd while the host renders offline. Unlike a flag, it also
    /// shows a change there and back between two blocks.
    pub render_changes: AtomicU32,
    pub restart_was_requested: AtomicBool,
}

impl<'a> Shared<'a> {
    pub fn new(host: HostSharedHandle<'a>) -> Shared<'a> {
        let instance = Instance::new();
        if host.name().is_some_and(|name| Daw::named(&name.to_string_lossy()) == Daw::Ardour) {
            instance.link.expect_output_position();
        }
        Shared { host, instance, render_changes: 0.into(), restart_was_requested: false.into() }
    }

    /// Asks once for a restart if the parameters call for another mode than the `active` one, because CLAP lets latency
    /// change only in `activate`.
    pub fn follow_mode(&self, active: Mode) {
        if self.instance.link.settled_mode().is_some_and(|wanted| wanted != active)
            && !self.restart_was_requested.swap(true, SeqCst)
        {
            self.host.request_restart();
        }
    }
}

impl<'a> PluginShared<'a> for Shared<'a> {}

pub struct MainThread<'a> {
    pub host: HostMainThreadHandle<'a>,
    pub shared: &'a Shared<'a>,
    /// The position of each channel, on both ports.
    pub channel_map: RefCell<Vec<u8>>,
    pub active_mode: Cell<Option<Mode>>,
    /// The latency at the last activation, in frames.
    pub latency: Cell<u32>,
    /// The engine of the last activation, kept for the next one.
    pub idle_engine: Cell<Option<Engine>>,
    pub window: RefCell<Option<Rc<Window>>>,
}

impl<'a> MainThread<'a> {
    pub fn new(host: HostMainThreadHandle<'a>, shared: &'a Shared<'a>) -> MainThread<'a> {
        MainThread {
            host,
            shared,
            channel_map: RefCell::new(STEREO.into()),
            active_mode: Cell::new(None),
            latency: Cell::new(0),
            idle_engine: Cell::new(None),
            window: RefCell::new(None),
        }
    }

    pub fn follow_mode(&self) {
        self.active_mode.get().into_iter().for_each(|active| self.shared.follow_mode(active));
    }

    pub fn read_track_name(&self) {
        let Some(tracks) = self.host.get_extension::<HostTrackInfo>() else { return };
        // SAFETY: this is the main thread. The bindings want a handle of their own to borrow.
        let (mut host, mut buffer) = (unsafe { self.shared.host.as_main_thread_unchecked() }, TrackInfoBuffer::new());
        if let Some(name) = tracks.get(&mut host, &mut buffer).and_then(|track| track.name()) {
            self.shared.instance.link.set_track_name(String::from_utf8_lossy(name).into());
        }
    }

    /// The window, as a handle of its own. No borrow may be held while it is in use, because the host may call back.
    pub fn window(&self) -> Option<Rc<Window>> {
        self.window.borrow().clone()
    }
}

impl<'a> PluginMainThread<'a, Shared<'a>> for MainThread<'a> {
    fn on_main_thread(&self) {
        self.follow_mode();
        if let Some(state) = self.host.get_extension::<HostState>().filter(|_| self.shared.instance.link.take_dirty()) {
            state.mark_dirty(&self.host);
        }
        if let Some((window, gui)) = self.window().zip(self.host.get_extension::<HostGui>()) {
            window.serve(|size| gui.request_resize(&self.host, size.width, size.height).is_ok());
        }
    }
}

impl PluginTrackInfoImpl for MainThread<'_> {
    fn changed(&self) {
        self.read_track_name();
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency.get()
    }
}

impl PluginRenderImpl for MainThread<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        let changes = &self.shared.render_changes;
        if (changes.load(SeqCst) % 2 == 1) != (mode == RenderMode::Offline) {
            changes.fetch_add(1, SeqCst);
        }
        Ok(())
    }
}
