//! Tells the host of edits, of other changes and of a new latency, which the SDK allows only on the UI thread.

use crate::gain::Mode;
use crate::plugin::host::daw::Daw;
use crate::plugin::host::instance::PARAMETER_NUMBERS;
use crate::plugin::link::{Edit, Link, lock};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use vst3::ComPtr;
use vst3::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait, RestartFlags_,
};

/// A timer that has been silent for this long is not running just now.
const TIMER_TIMEOUT: Duration = Duration::from_millis(100);

/// How long a new latency waits for the UI thread of a host that has never run one of our timers.
const MAX_WAIT_WITHOUT_TIMER: Duration = Duration::from_millis(500);

/// How long a new latency waits in a host that has run a timer before, and whose UI thread is probably only busy.
const MAX_WAIT_WITH_TIMER: Duration = Duration::from_secs(10);

pub struct Notifier {
    link: Arc<Link>,
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    ui_thread: Mutex<Option<ThreadId>>,
    /// While the plugin is active, the mode whose latency the host knows.
    known_mode: Mutex<Option<Mode>>,
    /// Since when the host has not known the latency.
    unannounced_since: Mutex<Option<Instant>>,
    /// When a timer last ran. A host may accept one, and never run it.
    last_timer: Mutex<Option<Instant>>,
    /// Whether the last block was part of an offline render.
    pub is_rendering: AtomicBool,
}

impl Notifier {
    pub fn new(link: Arc<Link>) -> Notifier {
        Notifier {
            link,
            handler: Mutex::default(),
            ui_thread: Mutex::default(),
            known_mode: Mutex::default(),
            unannounced_since: Mutex::default(),
            last_timer: Mutex::default(),
            is_rendering: false.into(),
        }
    }

    /// Takes the host's handler. Call this on the UI thread, which is how that thread becomes known.
    pub fn set_handler(&self, handler: Option<ComPtr<IComponentHandler>>) {
        *lock(&self.ui_thread) = Some(thread::current().id());
        *lock(&self.handler) = handler;
    }

    /// Notes the mode of a new activation, or `None` on deactivation. A host reads the latency after each activation,
    /// so that latency needs no announcement.
    pub fn set_active(&self, mode: Option<Mode>) {
        *lock(&self.known_mode) = mode;
    }

    pub fn serve_from_timer(&self) {
        *lock(&self.last_timer) = Some(Instant::now());
        self.serve();
    }

    /// Tells the host all that it has not heard yet. Call this on the UI thread.
    pub fn serve(&self) {
        // The host may call back from any of these, so no lock is held meanwhile.
        let Some(handler) = lock(&self.handler).clone() else { return };
        self.link.edits.deliver(|index, edit| {
            let id = PARAMETER_NUMBERS[index];
            // SAFETY: the handler is the host's, and we hold a reference to it.
            unsafe {
                match edit {
                    Edit::Begin => handler.beginEdit(id),
                    Edit::Set(value) => handler.performEdit(id, value),
                    Edit::End => handler.endEdit(id),
                }
            };
        });
        if let Some(handler) = self.link.take_dirty().then(|| handler.cast::<IComponentHandler2>()).flatten() {
            // SAFETY: as above.
            unsafe { handler.setDirty(1) };
        }
        self.announce_latency();
    }

    pub fn is_ui_thread(&self) -> bool {
        *lock(&self.ui_thread) == Some(thread::current().id())
    }

    /// Announces, on the calling thread, a latency that the UI thread has left waiting. The SDK does not foresee that,
    /// but the alternative is an export that is late by seconds. Ardour takes this one call from any thread.
    pub fn announce_overdue_latency(&self, daw: Daw) {
        let is_unannounced =
            lock(&self.known_mode).zip(self.link.settled_mode()).is_some_and(|(known, wanted)| known != wanted);
        let waited = {
            let mut since = lock(&self.unannounced_since);
            *since = is_unannounced.then(|| since.unwrap_or_else(Instant::now));
            let Some(since) = *since else { return };
            since.elapsed()
        };
        let last_timer = *lock(&self.last_timer);
        let is_overdue = match (daw, last_timer) {
            (Daw::Ardour, _) => last_timer.is_none_or(|last| last.elapsed() > TIMER_TIMEOUT),
            (Daw::Other, None) => waited > MAX_WAIT_WITHOUT_TIMER,
            // A host that renders on its UI thread comes back to the timer afterwards.
            (Daw::Other, Some(_)) => waited > MAX_WAIT_WITH_TIMER && !self.is_rendering.load(SeqCst),
        };
        if is_overdue {
            self.announce_latency();
        }
    }

    /// Tells the host if the latency has changed. This belongs on the UI thread, unless it is overdue.
    pub fn announce_latency(&self) {
        let Some((handler, wanted)) = lock(&self.handler).clone().zip(self.link.settled_mode()) else { return };
        let has_changed =
            lock(&self.known_mode).as_mut().is_some_and(|known| std::mem::replace(known, wanted) != wanted);
        if has_changed {
            *lock(&self.unannounced_since) = None;
            // SAFETY: as in `serve`.
            unsafe { handler.restartComponent(RestartFlags_::kLatencyChanged as _) };
        }
    }
}
