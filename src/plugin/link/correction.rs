//! What Conform has worked out, as the editor shows it and a project keeps it.

use crate::delivery::conform::Passage;
use crate::gain::GainCurve;
use crate::meter::Readings;
use crate::units::{Db, Lu, Lufs};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// The readings that a spec can limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    /// The loudness that is compared with the target: of the programme, or by another [`Basis`](crate::meter::Basis).
    pub loudness: Option<Lufs>,
    pub range: Option<Lu>,
    pub max_momentary: Option<Lufs>,
    pub max_short_term: Option<Lufs>,
    pub true_peak: Option<Db>,
}

impl Figures {
    /// The readings as plain numbers, in the order of the fields.
    pub fn values(self) -> [Option<f64>; 5] {
        let level = |loudness: Option<Lufs>| loudness.map(|it| it.0);
        [
            level(self.loudness),
            self.range.map(|it| it.0),
            level(self.max_momentary),
            level(self.max_short_term),
            self.true_peak.map(|it| it.0),
        ]
    }

    pub fn new(loudness: Option<Lufs>, readings: &Readings) -> Figures {
        Figures {
            loudness,
            range: readings.range_width(),
            max_momentary: readings.max_momentary.map(|max| max.value),
            max_short_term: readings.max_short_term.map(|max| max.value),
            true_peak: readings.true_peak_level(),
        }
    }
}

/// A gain curve that brings the mix within a spec, with the readings before it and those predicted after it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correction {
    /// The gain outside the passages.
    pub gain: Db,
    pub curve: Arc<GainCurve>,
    pub passages: Vec<Passage>,
    pub basis: crate::meter::Basis,
    pub before: Figures,
    pub predicted: Figures,
    /// Sentences for the user: side effects of the correction, limits that it misses, and data that it lacked.
    pub warnings: Vec<String>,
    /// The spec and the options that the correction was made for, in words.
    pub goal: String,
    /// The cell of the timeline that `levels` starts at.
    pub first_cell: i64,
    /// The input's loudness in each cell when the correction was made, in hundredths of an LU, so that later changes to
    /// the mix can be found. `None` marks a cell that was not measured in full.
    pub levels: Vec<Option<i16>>,
}

impl Correction {
    pub fn cells(&self) -> Range<i64> {
        self.first_cell..self.first_cell.saturating_add(self.levels.len() as i64)
    }
}

#[derive(Clone, Debug, Default)]
pub struct ConformView {
    /// The correction that the Conform parameter applies.
    pub stored: Option<Arc<Correction>>,
    /// The correction that a press of the button would store.
    pub preview: Option<Arc<Correction>>,
    /// Why the spec allows no preview.
    pub refusal: Option<String>,
    /// Whether the stored correction was made for another spec, or other options, than the current ones.
    pub is_for_other_goal: bool,
    /// Whether a press of the button is still waiting for its correction.
    pub is_working: bool,
    /// `Some` if the last press can be undone. The value says whether the parameter was on before that press.
    pub undo: Option<bool>,
}
