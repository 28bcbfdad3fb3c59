//! Judges files by delivery specs.

use super::batch::{Batch, Control};
use super::measure::{Measure, Tracks};
use super::specs::BrokenSpec;
use crate::delivery::Spec;
use crate::delivery::report::Report;
use crate::delivery::warnings::MeasurementWarning;
use crate::files::error::{Error, OptionsError};
use std::path::Path;

/// Measures files and judges them. To fail a spec is no error: see [`Report::passes`] and [`Report::reasons`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The specs. With one, each report has a [`verdict`](Report::verdict), and with more it has `verdicts`.
    pub specs: Vec<Spec>,
    /// Specs that were asked for too, and cannot be read. Each report names them in a warning.
    pub broken_specs: Vec<BrokenSpec>,
    /// Whether to judge the readings unrounded, and not to the one decimal that is shown.
    pub strict: bool,
    /// What to read, and what to measure beyond what the specs need.
    pub measure: Measure,
}

impl Check {
    /// Judges every track of each file by these specs.
    pub fn new(specs: Vec<Spec>) -> Check {
        Check {
            specs,
            broken_specs: Vec::new(),
            strict: false,
            measure: Measure { tracks: Tracks::Separate, ..Measure::default() },
        }
    }

    /// Gives a report for each programme of these files and folders.
    /// They count as one delivery, for a spec that wants all its files to have one layout.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Report>, Error> {
        if self.specs.is_empty() {
            return Err(OptionsError::NoSpec.into());
        }
        let mut specs = self.specs.clone();
        specs.iter_mut().for_each(|spec| spec.limits.strict |= self.strict);
        let mut batch = self.measure.run_with_specs(control.search(paths, self.measure.split), specs, control)?;
        for report in batch.results.iter_mut().flatten() {
            report.warn_of(self.broken_specs.iter().map(|spec| MeasurementWarning::SpecNotJudged(spec.path.clone())));
        }
        Report::judge_together(batch.results.iter_mut().flatten());
        Ok(batch)
    }
}
