//! All that crosses threads: parameters, queues, commands and the view.
//!
//! While it processes, the audio thread touches only the atomics here, and its ends of the queues.

mod curves;
pub(super) mod feed;
mod params;
mod requests;
mod settings;
mod view;

pub use curves::{Column, Curves};
pub use feed::Setup;
pub use params::{ModeParam, OrderParam, Parameters, ProfileParam, RangeParam};
pub use requests::Command;
pub(super) use requests::{RequestBoard, Requests};
pub use settings::{Settings, Source, Tab};
pub use view::{Analysis, HISTOGRAM_BINS_PER_LU, Live, Match, Notice, View};

use feed::Receiver;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What the audio thread, the worker, the editor and the host have in common.
#[derive(Default)]
pub struct Link {
    pub params: Parameters,
    pub(super) requests: RequestBoard,
    editor_is_open: AtomicBool,
    settings: Mutex<Settings>,
    commands: Mutex<Vec<Command>>,
    /// The queues of new engines, which the worker has yet to take up.
    feeds: Mutex<Vec<Receiver>>,
    view: Mutex<Arc<View>>,
}

/// A panic on one thread must not take the host's threads with it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Link {
    pub fn settings(&self) -> Settings {
        lock(&self.settings).clone()
    }

    pub fn set_settings(&self, settings: Settings) {
        *lock(&self.settings) = settings;
    }

    pub fn command(&self, command: Command) {
        lock(&self.commands).push(command);
    }

    pub(super) fn take_commands(&self) -> Vec<Command> {
        std::mem::take(&mut *lock(&self.commands))
    }

    pub(super) fn connect(&self, feed: Receiver) {
        lock(&self.feeds).push(feed);
    }

    pub(super) fn take_feeds(&self) -> Vec<Receiver> {
        std::mem::take(&mut *lock(&self.feeds))
    }

    /// A view is worked out only while somebody looks at it.
    pub fn set_editor_open(&self, open: bool) {
        self.editor_is_open.store(open, SeqCst);
    }

    pub(super) fn editor_is_open(&self) -> bool {
        self.editor_is_open.load(SeqCst)
    }

    pub fn view(&self) -> Arc<View> {
        lock(&self.view).clone()
    }

    pub(super) fn publish(&self, view: View) {
        *lock(&self.view) = Arc::new(view);
    }
}
