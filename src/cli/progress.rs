//! Shows a job's progress on a terminal.

use crate::jobs::Control;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

const STEPS: u64 = 1000;
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// Runs a job that `control` follows, under a progress bar.
pub(super) fn with_bar<T>(control: &Control, job: impl FnOnce() -> T) -> T {
    let ((running, finished), bar) = (mpsc::channel::<()>(), ProgressBar::new(STEPS));
    std::thread::scope(|scope| {
        if !bar.is_hidden() {
            scope.spawn(|| redraw(&bar, control, finished));
        }
        let _running = running;
        job()
    })
}

/// Goes on until the sender of `finished` is dropped.
fn redraw(bar: &ProgressBar, control: &Control, finished: Receiver<()>) {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    while finished.recv_timeout(REDRAW_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        let progress = control.progress();
        bar.set_position((progress.share * STEPS as f64) as u64);
        bar.set_message(format!("{} of {} files", progress.done, progress.inputs));
    }
    bar.finish_and_clear();
}
