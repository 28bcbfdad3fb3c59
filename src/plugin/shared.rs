//! What the audio thread, the worker, the host and the editor have in common.
//!
//! The audio thread touches only `params` and [`Shared::requests`], which are atomics.

use super::engine::Setup;
use super::feed::Receiver;
use super::params::Parameters;
use super::session::{Context, Session};
use super::settings::{Settings, Tab};
use super::view::View;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// How often the worker looks at the queues.
const ROUND: Duration = Duration::from_millis(10);

/// What the editor asks of the session.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Reset,
    Undo,
    Erase(Range<i64>),
    Select(Option<Range<i64>>),
    ClearOver,
    DismissNotice,
    Export,
}

/// What the audio thread is asked to do. A counter asks by changing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Requests {
    pub resets: u32,
    pub new_programmes: u32,
    pub loads: u32,
    /// Whether to send the audio itself, and which annotations will come of it.
    pub audio: bool,
    pub speech: bool,
    pub helm: bool,
}

#[derive(Default)]
pub struct Shared {
    pub params: Parameters,
    resets: AtomicU32,
    new_programmes: AtomicU32,
    pub(super) loads: AtomicU32,
    wants_audio: AtomicBool,
    wants_speech: AtomicBool,
    wants_helm: AtomicBool,
    editor_is_open: AtomicBool,
    settings: Mutex<Settings>,
    commands: Mutex<Vec<Command>>,
    session: Mutex<Session>,
    view: Mutex<Arc<View>>,
}

/// A panic on one thread must not take the host's threads with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    pub(super) fn requests(&self) -> Requests {
        Requests {
            resets: self.resets.load(SeqCst),
            new_programmes: self.new_programmes.load(SeqCst),
            loads: self.loads.load(SeqCst),
            audio: self.wants_audio.load(SeqCst),
            speech: self.wants_speech.load(SeqCst),
            helm: self.wants_helm.load(SeqCst),
        }
    }

    pub fn settings(&self) -> Settings {
        lock(&self.settings).clone()
    }

    pub fn set_settings(&self, settings: Settings) {
        *lock(&self.settings) = settings;
    }

    pub fn command(&self, command: Command) {
        lock(&self.commands).push(command);
    }

    pub fn new_programme(&self) {
        self.new_programmes.fetch_add(1, SeqCst);
    }

    /// A view is worked out only while somebody looks at it.
    pub fn set_editor_open(&self, open: bool) {
        self.editor_is_open.store(open, SeqCst);
    }

    pub fn view(&self) -> Arc<View> {
        lock(&self.view).clone()
    }

    /// Brings the session up to date, and lends it out.
    pub(super) fn with_session<T>(&self, work: impl FnOnce(&mut Session, &Context) -> T) -> T {
        let mut session = lock(&self.session);
        let (settings, editor_is_open) = (self.settings(), self.editor_is_open.load(SeqCst));
        let extras = settings.extras(&self.params);
        let shows_spectrum = editor_is_open && settings.tab == Tab::Spectrum;
        self.wants_speech.store(extras.dialogue, SeqCst);
        self.wants_helm.store(extras.helm, SeqCst);
        self.wants_audio.store(
            extras.dialogue || extras.helm || extras.classic || extras.surround.is_some() || shows_spectrum,
            SeqCst,
        );
        let context = Context { params: &self.params, settings: &settings, requests: self.requests(), editor_is_open };
        session.receive(&context);
        let commands = std::mem::take(&mut *lock(&self.commands));
        for command in commands {
            if command == Command::Reset {
                self.resets.fetch_add(1, SeqCst);
            }
            session.obey(command, &context);
        }
        work(&mut session, &context)
    }

    pub(super) fn connect(&self, receiver: Receiver, setup: Setup) {
        self.with_session(|session, _| session.connect(receiver, setup));
    }

    fn round(&self, fresh: bool) {
        self.with_session(|session, context| {
            if context.editor_is_open {
                let view = Arc::new(session.view(context, fresh));
                *lock(&self.view) = view;
            }
        });
    }

    /// Does the worker's job at once, on this thread.
    pub fn catch_up(&self) {
        self.round(true);
    }
}

/// The worker thread, which makes a last round when this is dropped.
pub(super) struct Worker {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(shared: Arc<Shared>) -> Worker {
        let stop = Arc::new(AtomicBool::new(false));
        let (stopped, own) = (stop.clone(), shared.clone());
        let work = move || {
            while !stopped.load(SeqCst) {
                thread::park_timeout(ROUND);
                own.round(false);
            }
            own.round(false);
        };
        let thread = thread::Builder::new().name("evenkeel".into()).spawn(work);
        let failed = |error| {
            shared.with_session(|session, _| session.warn(format!("The meter could not start its thread: {error}")))
        };
        Worker { stop, thread: thread.map_err(failed).ok() }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A worker that panicked has nothing left to finish.
            let _ = thread.join();
        }
    }
}
