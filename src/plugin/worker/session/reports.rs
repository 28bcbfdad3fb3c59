//! Reports of bounces, and of the measurement on request.

use super::{Context, Session};
use crate::delivery::report::Report;
use crate::layout::Layout;
use crate::meter::Measurement;
use crate::meter::grid::cell_seconds;
use crate::plugin::link::{Notice, Source};
use crate::plugin::worker::bounce::{self, Bounce};
use crate::units::SampleRate;
use std::path::PathBuf;
use std::sync::Arc;

impl Session {
    pub(super) fn report_bounce(&mut self, context: &Context) {
        let Some(report) = self.bounce.as_mut().and_then(Bounce::report) else { return };
        let outcome = report.verdict.as_ref().map_or("measured", |verdict| verdict.outcome.name());
        self.notice = Some(Notice {
            text: format!("{}: {outcome}. See the Bounce tab.", report.name),
            is_problem: outcome != "pass",
        });
        if context.params.bounce_report.value() {
            // These are this bounce's own files, and describe only its beginning.
            let superseded = self.bounce.as_mut().and_then(|bounce| bounce.superseded.take());
            superseded.into_iter().flatten().for_each(|path| drop(std::fs::remove_file(path)));
            let written = self.write(&report);
            self.bounce.iter_mut().for_each(|bounce| bounce.superseded.clone_from(&written));
        }
        self.last_bounce = Some(Arc::new(report));
    }

    fn write(&mut self, report: &Report) -> Option<[PathBuf; 2]> {
        let folder = bounce::report_folder();
        let written = bounce::write(report, &folder);
        written
            .map_err(|error| self.warn(format!("The report could not be written to {}: {error}", folder.display())))
            .ok()
    }

    pub(super) fn export(&mut self, context: &Context) {
        let (source, side) = (self.source(context.settings), context.settings.side);
        let (first_cell, records) = self.records(source, side);
        let (rate, layout) =
            self.task(context).map_or((SampleRate::nearest(48_000.0), Layout::STEREO), |task| (task.rate, task.layout));

        let name = bounce::stamped(&format!("{source:?} {side:?}"));
        let mut measurement = Measurement::from_records(rate, layout, records);
        measurement.has_pauses = source == Source::Running;
        let report =
            Report::new(name, &measurement, context.settings.presentation(context.params, cell_seconds(first_cell)));
        if let Some([html, _]) = self.write(&report) {
            self.notice =
                Some(Notice { text: format!("Wrote {}, and the JSON beside it.", html.display()), is_problem: false });
        }
    }
}
