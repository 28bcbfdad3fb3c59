//! Writes a report of the measurement on request.

use super::{Context, Session};
use crate::delivery::report::Report;
use crate::delivery::warnings::BounceWarning;
use crate::layout::Layout;
use crate::meter::Measurement;
use crate::meter::grid::cell_seconds;
use crate::plugin::link::Source;
use crate::plugin::worker::disk::ReportOrder;
use crate::plugin::worker::report_files;
use crate::units::SampleRate;
use std::sync::Arc;

impl Session {
    pub(super) fn export(&mut self, context: &Context) {
        let (source, side) = (self.source(context.settings), context.settings.side);
        let (first_cell, records) = self.records(source, side, context.settings);
        let (rate, layout) =
            self.task(context).map_or((SampleRate::nearest(48_000.0), Layout::STEREO), |task| (task.rate, task.layout));

        let name = report_files::report_name(&format!("{source:?} {side:?}"), context.instance_name);
        let mut measurement = Measurement::from_records(rate, layout, records);
        measurement.has_pauses = source == Source::Running;
        let mut report =
            Report::new(name, &measurement, context.settings.presentation(context.params, cell_seconds(first_cell)));
        if self.is_outdated(source, side, context) {
            report.mark_uncertain(BounceWarning::Outdated, false);
        }
        context.disk.order([ReportOrder::Export(Arc::new(report))]);
    }
}
