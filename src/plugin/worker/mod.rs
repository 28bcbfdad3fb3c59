//! The worker thread, which owns all that grows: the timeline, the analyses and the reports.

mod analysis;
mod bounce;
mod bounces;
mod conform;
mod heard;
mod job;
mod listener;
mod report_files;
mod running;
mod session;
mod shelf;
pub mod state;
mod tail;
mod undo;

use super::link::{Command, Link, lock};
use session::{Context, Session};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// How often the worker looks at the queues.
const ROUND: Duration = Duration::from_millis(10);

/// Keeps the session up to date. Other threads may borrow it, but never the audio thread.
pub struct Worker {
    link: Arc<Link>,
    session: Mutex<Session>,
}

impl Worker {
    pub fn new(link: Arc<Link>) -> Worker {
        Worker { link, session: Mutex::default() }
    }

    /// Brings the session up to date, and lends it out.
    fn with_session<T>(&self, work: impl FnOnce(&mut Session, &Context) -> T) -> T {
        let (mut session, link) = (lock(&self.session), &*self.link);
        let (settings, editor_is_open) = (link.settings(), link.editor_is_open());
        link.post_requests();
        let context =
            Context { link, params: &link.params, settings: &settings, requests: link.requests.read(), editor_is_open };
        // Taken first, so that an old engine has sent its last before its queues are given up.
        let feeds = link.take_feeds();
        session.receive(&context);
        for feed in feeds {
            session.connect(feed);
            session.receive(&context);
        }
        for command in link.take_commands() {
            if command == Command::Reset {
                link.requests.reset();
            }
            session.obey(command, &context);
        }
        work(&mut session, &context)
    }

    fn round(&self, fresh: bool) {
        self.with_session(|session, context| {
            session.conform(context, fresh);
            session.steer_monitor(context, fresh);
            session.read_files(context, fresh);
            if context.editor_is_open {
                self.link.publish(session.view(context, fresh));
            }
        });
    }

    /// Does a round at once, on this thread.
    pub fn catch_up(&self) {
        self.round(true);
    }

    /// Does rounds on a thread of its own.
    pub(super) fn start(self: &Arc<Worker>) -> Option<Ticker> {
        let worker = self.clone();
        let warn = |error| {
            self.with_session(|session, _| session.warn(format!("The meter could not start its thread: {error}")))
        };
        Ticker::start("evenkeel", move || worker.round(false)).map_err(warn).ok()
    }
}

/// A thread that does a job every [`ROUND`], and a last time when this is dropped.
pub(super) struct Ticker {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Ticker {
    pub fn start(name: &str, job: impl Fn() + Send + 'static) -> std::io::Result<Ticker> {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            while !stopped.load(SeqCst) {
                thread::park_timeout(ROUND);
                job();
            }
            job();
        })?;
        Ok(Ticker { stop, thread: Some(thread) })
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A thread that panicked has nothing left to finish.
            let _ = thread.join();
        }
    }
}
