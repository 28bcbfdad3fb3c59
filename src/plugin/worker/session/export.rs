//! Writes a report of the measurement on request.

use super::{Context, Records, Session, fallback_rate};
use crate::delivery::report::Report;
use crate::delivery::warnings::BounceWarning;
use crate::layout::Layout;
use crate::meter::Measurement;
use crate::meter::grid::cell_seconds;
use crate::plugin::link::Source;
use crate::plugin::worker::disk::ReportRequest;
use crate::plugin::worker::report_files;
use std::sync::Arc;

impl Session {
    pub(super) fn export(&mut self, context: &Context) {
        let (source, side) = (self.source(context.settings), context.settings.side);
        let Records { first_cell, records } = self.records(source, side, context.settings);
        let (rate, layout) =
            self.audio_setup(context).map_or((fallback_rate(), Layout::STEREO), |setup| (setup.rate, setup.layout));

        let name = report_files::report_name(&format!("{source:?} {side:?}"), context.instance_name);
        let mut measurement = Measurement::from_records(rate, layout, records);
        measurement.has_pauses = source == Source::Running;
        let mut report =
            Report::new(name, &measurement, context.settings.presentation(context.params, cell_seconds(first_cell)));
        if self.is_outdated(source, side, context) {
            report.mark_uncertain(BounceWarning::Outdated, false);
        }
        context.disk.request([ReportRequest::Export(Arc::new(report))]);
    }
}
