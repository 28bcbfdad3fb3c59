//! Remembers the settings that each part of a measurement was made with, to tell when a verdict is outdated.

use crate::gain::GainCurve;
use crate::meter::timeline::Side;
use crate::plugin::link::{Parameters, SoundSettings};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Everything that decides which output and which readings a given input leads to.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct SettingsSnapshot {
    pub settings: SoundSettings,
    /// Conform's curve, while Conform is on.
    pub curve: Option<Arc<GainCurve>>,
}

/// The current settings, with the side and the channel count that decide which of them matter.
#[derive(Clone, PartialEq)]
pub(super) struct CurrentSettings {
    pub snapshot: SettingsSnapshot,
    pub side: Side,
    pub channels: usize,
}

impl CurrentSettings {
    /// Whether audio that was measured with the `earlier` settings would now read differently.
    pub fn outdates(&self, earlier: &SettingsSnapshot) -> bool {
        let matters = |id: &str| match id {
            "channel_order" | "force_order" => self.channels > 2,
            "dual_mono" => self.channels == 1,
            _ => self.side == Side::Output,
        };
        let mut settings = Parameters::IDS.into_iter().zip(earlier.settings).zip(self.snapshot.settings);
        settings.any(|((id, then), now)| matters(id) && then.is_outdated_by(now))
            || self.side == Side::Output && earlier.curve != self.snapshot.curve
    }
}

/// How a cell of the timeline came about.
#[derive(Clone)]
enum Origin {
    Measured(Arc<SettingsSnapshot>),
    /// The cell's output was already outdated when the project was saved.
    SavedOutdated,
}

/// The origin of each cell of a timeline.
#[derive(Clone, Default)]
pub(super) struct Provenance(BTreeMap<i64, Origin>);

impl Provenance {
    /// The origins of a loaded timeline: every cell was measured with `snapshot`, except the `outdated` ones.
    pub fn of_saved(
        cells: impl Iterator<Item = i64>,
        snapshot: SettingsSnapshot,
        outdated: &[Range<i64>],
    ) -> Provenance {
        let snapshot = Arc::new(snapshot);
        let origin = |cell| match outdated.iter().any(|cells| cells.contains(&cell)) {
            true => (cell, Origin::SavedOutdated),
            false => (cell, Origin::Measured(snapshot.clone())),
        };
        Provenance(cells.map(origin).collect())
    }

    pub fn note(&mut self, cell: i64, snapshot: &Arc<SettingsSnapshot>) {
        self.0.insert(cell, Origin::Measured(snapshot.clone()));
    }

    pub fn erase(&mut self, cells: Range<i64>) {
        self.0.retain(|cell, _| !cells.contains(cell));
    }

    /// The passages within `span` that have to be played again.
    pub fn outdated_cells(&self, span: Range<i64>, current: &CurrentSettings) -> Vec<Range<i64>> {
        let mut passages: Vec<Range<i64>> = Vec::new();
        // Neighbouring cells share a snapshot, so the last comparison is kept and used again.
        let mut judged: Option<(&Arc<SettingsSnapshot>, bool)> = None;
        for (&cell, origin) in self.0.range(span) {
            let is_outdated = match (origin, judged) {
                (Origin::SavedOutdated, _) => current.side == Side::Output,
                (Origin::Measured(snapshot), Some((last, is_outdated))) if Arc::ptr_eq(snapshot, last) => is_outdated,
                (Origin::Measured(snapshot), _) => judged.insert((snapshot, current.outdates(snapshot))).1,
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
