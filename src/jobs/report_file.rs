//! The file of an HTML report.

use crate::delivery::save::{self, Existing};
use crate::files::error::{Error, OptionsError, Within};
use std::path::PathBuf;

/// A name for an HTML report. Make it before the job runs, so that a bad name costs no work.
#[derive(Clone, Debug)]
pub struct ReportFile(PathBuf);

impl ReportFile {
    /// A report replaces an earlier one without asking, but no other kind of file.
    pub fn new(path: impl Into<PathBuf>) -> Result<ReportFile, Error> {
        let path: PathBuf = path.into();
        let is_html =
            path.extension().is_some_and(|ending| ["html", "htm"].iter().any(|it| ending.eq_ignore_ascii_case(it)));
        if is_html || !path.exists() { Ok(ReportFile(path)) } else { Err(OptionsError::ReportName(path).into()) }
    }

    /// Writes a page, such as one from [`to_html`](crate::delivery::report::to_html).
    pub fn write(&self, html: &str) -> Result<(), Error> {
        save::write(&self.0, html, Existing::Replace).writing(&self.0)
    }
}
