//! Tells which readings the present settings would no longer give.

use super::{Context, Session};
use crate::meter::Coverage;
use crate::meter::timeline::Side;
use crate::plugin::link::{SoundSettings, Source};
use crate::plugin::worker::provenance::{CurrentSettings, Provenance, SettingsSnapshot};
use std::ops::Range;
use std::sync::Arc;

/// A sample at -140 dBFS. The highest gain leaves it under the absolute gate.
const SILENCE: f32 = 1e-7;

impl Session {
    fn snapshot_with(&self, settings: SoundSettings, context: &Context) -> SettingsSnapshot {
        let correction = self.conforming.stored.as_ref().filter(|_| context.params.conform.value());
        SettingsSnapshot { settings, curve: correction.map(|correction| correction.curve.clone()) }
    }

    /// Takes the settings that the audio thread measures with from now on.
    pub(super) fn follow_settings(&mut self, settings: SoundSettings, context: &Context) {
        let snapshot = self.snapshot_with(settings, context);
        if self.snapshot.as_deref() != Some(&snapshot) {
            self.snapshot = Some(Arc::new(snapshot));
        }
    }

    pub(super) fn current_settings(&self, side: Side, context: &Context) -> CurrentSettings {
        let channels = self.audio_setup(context).map_or(2, |setup| setup.layout.channels());
        CurrentSettings { snapshot: self.snapshot_with(context.link.sound_settings(), context), side, channels }
    }

    /// The passages that have to be played again. Silence stays silence with any settings, so a host's post-roll past
    /// the end of the programme is none.
    pub fn outdated_cells(&self, side: Side, context: &Context) -> Vec<Range<i64>> {
        let span = self.timeline.span();
        let mut passages = self.provenance.outdated_cells(span.clone(), &self.current_settings(side, context));
        if !passages.is_empty() {
            let input = self.timeline.records(Side::Input);
            let has_sound =
                |cell: i64| input.get((cell - span.start) as usize).is_some_and(|it| it.sample_peak.0 > SILENCE);
            passages.retain(|cells| cells.clone().any(has_sound));
        }
        passages
    }

    pub(super) fn is_outdated(&self, source: Source, side: Side, context: &Context) -> bool {
        match source {
            Source::Timeline => !self.outdated_cells(side, context).is_empty(),
            Source::Running => {
                let current = self.current_settings(side, context);
                self.running.snapshots.iter().any(|snapshot| current.outdates(snapshot))
            }
        }
    }

    /// Takes a timeline that has just been loaded as measured with the current settings, except for the `outdated`
    /// cells.
    pub fn set_loaded_provenance(&mut self, outdated: &[Range<i64>], context: &Context) {
        let records = self.timeline.span().zip(self.timeline.records(Side::Input));
        let cells = records.filter(|(_, record)| record.coverage != Coverage::Gap).map(|(cell, _)| cell);
        self.provenance = Provenance::of_saved(cells, self.current_settings(Side::Output, context).snapshot, outdated);
    }
}
