//! The worker thread, which owns all that grows: the timeline, the analyses and the reports.

mod analysers;
mod analysis;
mod background;
mod bounce;
mod bounces;
mod conform;
mod disk;
mod instance_name;
mod output_readings;
mod provenance;
mod reference;
mod report_files;
mod running;
mod session;
pub mod state;
mod tail;
mod undo;

use super::link::{Command, Link, lock};
use disk::Disk;
use instance_name::InstanceName;
use session::{Context, Session};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// How often the worker looks at the queues.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Keeps the session up to date. Any thread but the audio thread may borrow the session.
pub struct Worker {
    link: Arc<Link>,
    session: Mutex<Session>,
    disk: Disk,
    name: InstanceName,
}

/// The worker's threads. Fields drop in order, so the disk thread is still there to write the session's last report.
pub(super) struct Threads {
    _session: Option<PollingThread>,
    _disk: Option<PollingThread>,
}

impl Worker {
    pub fn new(link: Arc<Link>) -> Worker {
        Worker { link, session: Mutex::default(), disk: Disk::default(), name: InstanceName::new() }
    }

    /// Brings the session up to date, and lends it out.
    fn with_session<T>(&self, work: impl FnOnce(&mut Session, &Context) -> T) -> T {
        let (mut session, link) = (lock(&self.session), &*self.link);
        let (settings, editor_is_open) = (link.settings(), link.editor_is_open());
        link.post_requests();
        let instance_name = self.name.claim(&settings.name, &settings.host.track_name);
        let context = Context {
            link,
            disk: &self.disk,
            instance_name: &instance_name,
            params: &link.params,
            settings: &settings,
            requests: link.requests.read(),
            editor_is_open,
        };
        // New queues are taken first, so that an old engine has sent everything before its queues are read and dropped.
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
            session.run_command(command, &context);
        }
        work(&mut session, &context)
    }

    /// Does one round of the session's work. With `wait`, it skips every pause and waits for background tasks.
    fn update(&self, wait: bool) {
        self.with_session(|session, context| {
            session.conform(context, wait);
            session.update_monitor(context, wait);
            session.collect_from_disk(context, wait);
            if context.editor_is_open {
                self.link.publish(session.view(context, wait));
            }
        });
    }

    /// Returns once all that the audio thread has sent is measured, and its reports are written.
    pub(super) fn finish_reports(&self) {
        self.with_session(|_, _| {});
        self.disk.write_reports();
    }

    /// Does the work of both threads at once, on this thread.
    pub fn catch_up(&self) {
        self.finish_reports();
        if self.link.editor_is_open() {
            self.disk.scan();
        }
        self.update(true);
    }

    fn serve_disk(&self) {
        self.disk.write_reports();
        if self.link.editor_is_open() {
            self.disk.scan_if_due();
        }
    }

    pub(super) fn start(self: &Arc<Worker>) -> Threads {
        let start = |name, job: fn(&Worker)| {
            let worker = self.clone();
            let warn = |error| {
                self.with_session(|session, _| session.warn(format!("The meter could not start its thread: {error}")))
            };
            PollingThread::start(name, move || job(&worker)).map_err(warn).ok()
        };
        Threads {
            _session: start("evenkeel", |worker| worker.update(false)),
            _disk: start("evenkeel disk", Worker::serve_disk),
        }
    }
}

/// A thread that does a job every [`POLL_INTERVAL`], and a last time when this is dropped.
pub(super) struct PollingThread {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl PollingThread {
    pub fn start(name: &str, job: impl Fn() + Send + 'static) -> std::io::Result<PollingThread> {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            while !stopped.load(SeqCst) {
                thread::park_timeout(POLL_INTERVAL);
                job();
            }
            job();
        })?;
        Ok(PollingThread { stop, thread: Some(thread) })
    }
}

impl Drop for PollingThread {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A thread that panicked has nothing left to finish.
            let _ = thread.join();
        }
    }
}
