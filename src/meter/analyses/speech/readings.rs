//! What a programme's dialogue measures, and where it is.

use super::detector::{CONTEXT_ROWS, DETECTOR_NOTE};
use super::marks::DialogueMark;
use super::rows::ROWS_PER_CELL;
use super::stem::{self, StemWarning};
use crate::meter::readings::gating::{ABSOLUTE_GATE, Gate, loudness_range};
use crate::meter::readings::programme::Programme;
use crate::meter::signal::grid::{CELLS_PER_SECOND, SHORT_TERM_CELLS, cell_seconds};
use crate::meter::signal::record::{Evidence, Record};
use crate::units::{Lu, Lufs, Power};
use std::ops::Range;

/// What a programme's speech measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DialogueReadings {
    /// The K-weighted loudness of the cells that hold speech, with no relative gate.
    pub loudness: Option<Lufs>,
    /// The share of the analysed time that holds speech.
    pub percent: f64,
    /// The loudness range of those cells, joined end to end.
    pub range: Option<Lu>,
    /// Whether the detector heard every measured cell.
    pub is_complete: bool,
}

impl DialogueReadings {
    /// Reads the records that the detector has judged, if there are any.
    pub fn of(programme: Programme) -> Option<DialogueReadings> {
        let whole = || programme.records.iter().filter(|record| record.is_whole());
        let analysed = whole().filter(|record| record.notes.speech.is_some()).count();
        let spoken: Vec<Record> = whole().filter(|record| record.notes.speech == Some(true)).copied().collect();
        let audible = ABSOLUTE_GATE.power();
        // Decisions trail the audio while it plays. A pass also starts and ends within a cell.
        let trailing =
            whole().rev().take(CONTEXT_ROWS / ROWS_PER_CELL).take_while(|record| record.notes.speech.is_none()).count();
        let pending = trailing + CELLS_PER_SECOND;
        (analysed > 0).then(|| DialogueReadings {
            loudness: Power::mean(spoken.iter().map(|r| r.power).filter(|&power| power > audible))
                .and_then(Power::loudness),
            percent: 100.0 * spoken.len() as f64 / analysed as f64,
            range: loudness_range(Programme::new(&spoken).windows(SHORT_TERM_CELLS).flatten().collect())
                .map(|range| range.width()),
            is_complete: whole().count() <= analysed + pending,
        })
    }
}

/// Where dialogue was counted, and on what grounds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DialogueMap {
    /// The cells of each passage of dialogue. A pause of under a second does not end one.
    pub passages: Vec<Range<i64>>,
    /// LDR: programme loudness less dialogue loudness.
    pub ratio: Option<Lu>,
    /// Whether the detector has decided any cell.
    pub uses_detector: bool,
    /// Whether a stem has decided any cell.
    pub uses_stem: bool,
    /// What the user's marks have decided, in order, in seconds.
    pub marks: Vec<DialogueMark>,
    /// What suggests that the stem is not what it should be.
    pub stem_warning: Option<String>,
    pub(crate) typed_stem_warning: Option<StemWarning>,
}

impl DialogueMap {
    /// Reads the records, whose dialogue measures `readings`.
    pub fn of(programme: Programme, readings: &DialogueReadings) -> DialogueMap {
        let uses = |kinds: &[Evidence]| {
            programme
                .records
                .iter()
                .any(|record| record.notes.speech.is_some() && kinds.contains(&record.notes.evidence))
        };
        let marked = |is_dialogue: bool| {
            let runs = programme
                .runs(|record| record.notes.evidence == Evidence::Marked && record.notes.speech == Some(is_dialogue));
            runs.into_iter().map(move |run| DialogueMark {
                start: cell_seconds(run.start),
                end: cell_seconds(run.end),
                is_dialogue,
            })
        };
        let mut marks = Vec::from_iter(marked(true).chain(marked(false)));
        marks.sort_by(|a, b| a.start.total_cmp(&b.start));
        let typed_stem_warning = stem::warning(programme.records);
        DialogueMap {
            passages: programme
                .bridged_runs(CELLS_PER_SECOND, |record| record.is_whole() && record.notes.speech == Some(true)),
            ratio: programme.integrated(Gate::Current).zip(readings.loudness).map(|(whole, dialogue)| whole - dialogue),
            uses_detector: uses(&[Evidence::Detected, Evidence::Doubtful]),
            uses_stem: uses(&[Evidence::Stem]),
            stem_warning: typed_stem_warning.map(|warning| warning.to_string()),
            typed_stem_warning,
            marks,
        }
    }

    /// The grounds, in sentences.
    pub fn note(&self) -> String {
        let sentences = [
            (self.uses_stem, "Dialogue is counted where the dialogue stem sounds, at the loudness of the mix."),
            (self.uses_detector || !self.uses_stem && self.marks.is_empty(), DETECTOR_NOTE),
            (!self.marks.is_empty(), "Where the user has marked it, the marks decide."),
        ];
        Vec::from_iter(sentences.into_iter().filter_map(|(applies, sentence)| applies.then_some(sentence))).join(" ")
    }
}
