//! Runs work that takes seconds on its own thread, so that the worker can go on emptying the queues.

use std::thread::{self, JoinHandle};
use std::time::Instant;

pub(super) struct BackgroundTask<T> {
    thread: Option<JoinHandle<T>>,
    pub start: Instant,
}

impl<T: Send + 'static> BackgroundTask<T> {
    pub fn start(name: &str, work: impl FnOnce() -> T + Send + 'static) -> std::io::Result<BackgroundTask<T>> {
        Ok(BackgroundTask {
            start: Instant::now(),
            thread: Some(thread::Builder::new().name(name.into()).spawn(work)?),
        })
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits for the result. `None` if the work has panicked.
    pub fn finish(mut self) -> Option<T> {
        self.thread.take()?.join().ok()
    }
}

impl<T> Drop for BackgroundTask<T> {
    /// Waits for the thread, because the host may unload the library next.
    fn drop(&mut self) {
        drop(self.thread.take().map(JoinHandle::join));
    }
}
