//! Regions that the user has called dialogue, or not dialogue.

use crate::meter::signal::grid::nearest_cell;
use crate::meter::signal::record::{Evidence, Record};

/// A region that counts as dialogue, or does not, whatever the detector or a stem says.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct DialogueMark {
    /// The second at which the region starts. Both ends are rounded to 100 ms.
    pub start: f64,
    /// The second at which the region ends.
    pub end: f64,
    /// Whether the region is dialogue. All of a region of dialogue counts, its pauses too.
    pub is_dialogue: bool,
}

impl DialogueMark {
    /// Overrules the records, of which the first starts at `origin` seconds.
    pub fn apply(&self, records: &mut [Record], origin: f64) {
        let [start, end] = [self.start, self.end].map(|seconds| nearest_cell(seconds - origin).max(0) as usize);
        for record in records.iter_mut().take(end).skip(start) {
            (record.notes.speech, record.notes.evidence) = (Some(self.is_dialogue), Evidence::Marked);
        }
    }

    /// The kind of the mark and its place, in words. `label` names a position in seconds.
    pub fn describe(&self, label: impl Fn(f64) -> String) -> String {
        format!(
            "{} from {} to {}",
            if self.is_dialogue { "Dialogue" } else { "Not dialogue" },
            label(self.start),
            label(self.end)
        )
    }

    /// The parts of the mark that lie outside `start..end`.
    #[cfg(feature = "plugin")]
    pub(crate) fn outside(self, start: f64, end: f64) -> impl Iterator<Item = DialogueMark> {
        let parts =
            [DialogueMark { end: self.end.min(start), ..self }, DialogueMark { start: self.start.max(end), ..self }];
        parts.into_iter().filter(|part| part.start < part.end)
    }
}
