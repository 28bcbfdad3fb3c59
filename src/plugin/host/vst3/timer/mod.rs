//! A timer on the host's UI thread. Whatever the plugin has to tell the host, it tells from here.
//!
//! On Linux the only way onto that thread is a run loop that the host offers. Elsewhere the system has timers.

#[cfg(target_os = "macos")]
mod macos;
#[cfg(all(unix, not(target_os = "macos")))]
mod run_loop;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "macos")]
use macos::Registration;
#[cfg(all(unix, not(target_os = "macos")))]
use run_loop::Registration;
#[cfg(windows)]
use windows::Registration;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::time::Duration;
use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;

/// Calls its job until it is dropped.
pub struct Timer {
    _registration: Registration,
}

impl Timer {
    /// Call this on the UI thread. The job may drop its own timer.
    pub fn start(run_loop: Option<ComPtr<IRunLoop>>, job: impl Fn() + 'static) -> Option<Timer> {
        /// The host hears of an edit within about one frame of the screen.
        const PERIOD: Duration = Duration::from_millis(16);
        // A panic that reached the host would abort it.
        let job = Rc::new(move || drop(catch_unwind(AssertUnwindSafe(&job))));
        Some(Timer { _registration: Registration::new(run_loop, PERIOD, job)? })
    }
}
