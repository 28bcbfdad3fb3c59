//! Remembers the settings that each part of a measurement was made with, to tell when a verdict is outdated.

use crate::gain::GainCurve;
use crate::meter::timeline::Side;
use crate::plugin::link::{Parameters, SoundSettings};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// All that decides what comes of a given input.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stamp {
    pub settings: SoundSettings,
    /// Conform's curve, while that is on.
    pub curve: Option<Arc<GainCurve>>,
}

/// The present settings, and the reading that they are to be held against.
#[derive(Clone, PartialEq)]
pub(super) struct Present {
    pub stamp: Stamp,
    pub side: Side,
    pub channels: usize,
}

impl Present {
    pub fn outdates(&self, earlier: &Stamp) -> bool {
        let matters = |id: &str| match id {
            "channel_order" | "force_order" => self.channels > 2,
            "dual_mono" => self.channels == 1,
            _ => self.side == Side::Output,
        };
        let mut settings = Parameters::IDS.into_iter().zip(earlier.settings).zip(self.stamp.settings);
        settings.any(|((id, then), now)| matters(id) && then.is_outdated_by(now))
            || self.side == Side::Output && earlier.curve != self.stamp.curve
    }
}

/// How a cell of the timeline came about.
#[derive(Clone)]
enum Origin {
    Measured(Arc<Stamp>),
    /// Its output was outdated when the project was saved.
    SavedOutdated,
}

/// The origin of each cell of a timeline.
#[derive(Clone, Default)]
pub(super) struct Provenance(BTreeMap<i64, Origin>);

impl Provenance {
    /// For a timeline that was saved with the settings of `stamp`.
    pub fn of_saved(cells: impl Iterator<Item = i64>, stamp: Stamp, outdated: &[Range<i64>]) -> Provenance {
        let stamp = Arc::new(stamp);
        let origin = |cell| match outdated.iter().any(|cells| cells.contains(&cell)) {
            true => (cell, Origin::SavedOutdated),
            false => (cell, Origin::Measured(stamp.clone())),
        };
        Provenance(cells.map(origin).collect())
    }

    pub fn note(&mut self, cell: i64, stamp: &Arc<Stamp>) {
        self.0.insert(cell, Origin::Measured(stamp.clone()));
    }

    pub fn erase(&mut self, cells: Range<i64>) {
        self.0.retain(|cell, _| !cells.contains(cell));
    }

    /// The passages within `span` that have to be played again.
    pub fn outdated_cells(&self, span: Range<i64>, present: &Present) -> Vec<Range<i64>> {
        let mut passages: Vec<Range<i64>> = Vec::new();
        // Neighbours share their stamp, so each is judged once.
        let mut judged: Option<(&Arc<Stamp>, bool)> = None;
        for (&cell, origin) in self.0.range(span) {
            let is_outdated = match (origin, judged) {
                (Origin::SavedOutdated, _) => present.side == Side::Output,
                (Origin::Measured(stamp), Some((last, is_outdated))) if Arc::ptr_eq(stamp, last) => is_outdated,
                (Origin::Measured(stamp), _) => judged.insert((stamp, present.outdates(stamp))).1,
            };
            match passages.last_mut() {
                _ if !is_outdated => {}
                Some(last) if last.end == cell => last.end += 1,
                _ => passages.push(cell..cell + 1),
            }
        }
        passages
    }
}
