//! Tells which readings the present settings would no longer give.

use super::{Context, Session};
use crate::meter::Coverage;
use crate::meter::timeline::Side;
use crate::plugin::link::{SoundSettings, Source};
use crate::plugin::worker::provenance::{Present, Provenance, Stamp};
use std::ops::Range;
use std::sync::Arc;

impl Session {
    fn stamp_with(&self, settings: SoundSettings, context: &Context) -> Stamp {
        let correction = self.conforming.stored.as_ref().filter(|_| context.params.conform.value());
        Stamp { settings, curve: correction.map(|correction| correction.curve.clone()) }
    }

    /// Takes the settings that the audio thread measures with from now on.
    pub(super) fn follow_settings(&mut self, settings: SoundSettings, context: &Context) {
        let stamp = self.stamp_with(settings, context);
        if self.stamp.as_deref() != Some(&stamp) {
            self.stamp = Some(Arc::new(stamp));
        }
    }

    pub(super) fn present(&self, side: Side, context: &Context) -> Present {
        let channels = self.task(context).map_or(2, |task| task.layout.channels());
        Present { stamp: self.stamp_with(context.link.sound_settings(), context), side, channels }
    }

    pub fn outdated_cells(&self, side: Side, context: &Context) -> Vec<Range<i64>> {
        self.provenance.outdated_cells(self.timeline.span(), &self.present(side, context))
    }

    pub(super) fn is_outdated(&self, source: Source, side: Side, context: &Context) -> bool {
        match source {
            Source::Timeline => !self.outdated_cells(side, context).is_empty(),
            Source::Running => {
                let present = self.present(side, context);
                self.running.stamps.iter().any(|stamp| present.outdates(stamp))
            }
        }
    }

    /// Takes a timeline that has just been loaded as measured with the present settings, but for the `outdated` cells.
    pub fn stamp_loaded_timeline(&mut self, outdated: &[Range<i64>], context: &Context) {
        let records = self.timeline.span().zip(self.timeline.records(Side::Input));
        let cells = records.filter(|(_, record)| record.coverage != Coverage::Gap).map(|(cell, _)| cell);
        self.provenance = Provenance::of_saved(cells, self.present(Side::Output, context).stamp, outdated);
    }
}
