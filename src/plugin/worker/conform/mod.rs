//! Conform in the plugin: keeps a preview up to date, and stores it on request.

mod proposal;

pub(super) use proposal::{ConformRequest, changes_since};

use super::background::BackgroundTask;
use crate::delivery::conform::Mix;
use crate::plugin::link::{ConformView, Correction};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The pause after a preview is this multiple of the time that it took, so that previews use little of a core.
const PREVIEW_PAUSE_FACTOR: u32 = 10;

/// The mix changes every 100 ms during playback, so even a quick preview is followed by this pause.
const MIN_PREVIEW_PAUSE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct ConformState {
    /// The correction that the Conform parameter applies.
    pub stored: Option<Arc<Correction>>,
    preview: Option<Arc<Correction>>,
    /// The request that the preview, or the running task, answers. `None` once the mix has changed.
    request: Option<ConformRequest>,
    task: Option<BackgroundTask<Option<Correction>>>,
    next_preview_at: Option<Instant>,
    /// A press of the Conform button whose correction has not been stored yet.
    press: Option<Press>,
    /// The Conform parameter as it was last seen.
    is_on: bool,
    undo: Option<UndoPoint>,
}

/// The state before the last press of the button, or before a loaded state replaced the correction.
struct UndoPoint {
    stored: Option<Arc<Correction>>,
    /// Whether the Conform parameter was on.
    was_on: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Press {
    /// No task has started for the current mix and request.
    Queued,
    /// A task has started or finished, and its result will be stored.
    Running,
}

impl ConformState {
    pub fn mix_has_changed(&mut self) {
        self.request = None;
    }

    /// Takes the correction of a loaded state.
    pub fn load(&mut self, stored: Option<Correction>) {
        let earlier = std::mem::replace(&mut self.stored, stored.map(Arc::new));
        let replaced = earlier.filter(|earlier| Some(earlier) != self.stored.as_ref());
        // The state may have been a preset, so Undo can bring the earlier correction back.
        self.undo = replaced.map(|earlier| UndoPoint { stored: Some(earlier), was_on: self.is_on });
        self.press = None;
    }

    /// Whether a press is pending. Switching the parameter on with nothing stored counts as a press, so that Conform
    /// works from a host's generic controls.
    pub fn is_pressed(&self, is_on: bool) -> bool {
        self.press.is_some() || is_on && !self.is_on && self.stored.is_none()
    }

    /// Notes the value of the Conform parameter. A value that `was_loaded` from a state is never a press.
    pub fn follow(&mut self, is_on: bool, was_loaded: bool) {
        if self.press.is_none() && self.is_pressed(is_on) && !was_loaded {
            self.press(false);
        }
        self.is_on = is_on;
    }

    pub fn press(&mut self, was_on: bool) {
        if self.press.replace(Press::Queued).is_none() {
            self.undo = Some(UndoPoint { stored: self.stored.clone(), was_on });
        }
    }

    pub fn undo(&mut self) {
        if let Some(UndoPoint { stored: earlier, .. }) = self.undo.take() {
            (self.stored, self.press) = (earlier, None);
        }
    }

    /// Whether the parameter is on, and its curve is the one that it will keep.
    pub fn is_settled(&self) -> bool {
        self.is_on && self.press.is_none()
    }

    /// Whether a task should start, for a press or for a preview that `is_shown`. With `wait`, the pause is skipped.
    pub fn needs_mix(&self, request: &ConformRequest, is_shown: bool, wait: bool) -> bool {
        let is_due = is_shown && (wait || self.next_preview_at.is_none_or(|due| Instant::now() >= due));
        self.task.is_none() && self.request.as_ref() != Some(request) && (is_due || self.press == Some(Press::Queued))
    }

    pub fn start(&mut self, request: ConformRequest, mix: Mix) -> std::io::Result<()> {
        self.request = Some(request.clone());
        self.task = Some(
            BackgroundTask::start("evenkeel conform", move || request.work_out(&mix))
                .inspect_err(|_| self.press = None)?,
        );
        Ok(())
    }

    /// Takes the result of a finished task, or with `wait` waits for it. Returns true if a press has given no
    /// correction.
    pub fn collect(&mut self, request: &ConformRequest, wait: bool) -> bool {
        if self.press.is_some() && self.request.as_ref() == Some(request) {
            self.press = Some(Press::Running);
        }
        if let Some(task) = self.task.take_if(|task| wait || task.is_finished()) {
            let start = task.start;
            self.preview = task.finish().flatten().map(Arc::new);
            self.next_preview_at = Some(Instant::now() + MIN_PREVIEW_PAUSE.max(start.elapsed() * PREVIEW_PAUSE_FACTOR));
        }
        let is_press_done = self.task.is_none() && self.press.take_if(|press| *press == Press::Running).is_some();
        if !is_press_done {
            return false;
        }
        self.stored = self.preview.clone().or(self.stored.take());
        self.preview.is_none()
    }

    pub fn view(&self, request: &ConformRequest) -> ConformView {
        ConformView {
            is_for_other_goal: self.stored.as_ref().is_some_and(|stored| stored.goal != request.describe()),
            stored: self.stored.clone(),
            preview: self.preview.clone(),
            refusal: request.refusal(),
            is_working: self.press.is_some(),
            undo: self.undo.as_ref().map(|undo| undo.was_on),
        }
    }
}
