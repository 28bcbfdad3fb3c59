//! Timelines that Undo can bring back.

use super::provenance::Provenance;
use crate::meter::timeline::Timeline;
use crate::plugin::link::Settings;

/// Undo keeps few steps, because each holds a whole timeline.
const MAX_STEPS: usize = 4;

pub(super) struct Step {
    pub timeline: Timeline,
    pub provenance: Provenance,
    /// The settings that went with the timeline, if a loaded state has replaced those too.
    pub settings: Option<Settings>,
}

#[derive(Default)]
pub(super) struct Undo {
    steps: Vec<Step>,
    /// Whether the current timeline came from a loaded state that displaced the programme's, and has not been played
    /// into since.
    pub is_displaced: bool,
}

impl Undo {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Keeps the timeline from before a reset or an erasure, and nothing older.
    pub fn keep_edited(&mut self, timeline: Timeline, provenance: Provenance) {
        *self = Undo { steps: vec![Step { timeline, provenance, settings: None }], is_displaced: false };
    }

    /// Keeps a timeline that a loaded state displaces. After several presets in a row, one click is still enough.
    pub fn keep_displaced(&mut self, timeline: Timeline, provenance: Provenance, settings: Settings) {
        if !std::mem::replace(&mut self.is_displaced, true) {
            // The oldest steps stay, because they are the likeliest to be the programme's own.
            self.steps.truncate(MAX_STEPS - 1);
            self.steps.push(Step { timeline, provenance, settings: Some(settings) });
        }
    }

    pub fn take(&mut self) -> Option<Step> {
        self.is_displaced = false;
        self.steps.pop()
    }
}
