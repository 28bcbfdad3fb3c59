//! Measures a reference file, on a thread of its own.

use super::background::BackgroundTask;
use crate::plugin::link::Reference;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct ReferenceLoader {
    /// The file that was asked for last, until its measurement starts.
    wanted: Option<PathBuf>,
    loading: Option<Loading>,
}

/// A file that is being measured.
struct Loading {
    path: PathBuf,
    task: BackgroundTask<Result<Reference, String>>,
}

#[cfg(feature = "files")]
fn measure(path: &Path) -> Result<Reference, String> {
    if !path.is_file() {
        return Err(format!("{}: there is no such file", path.display()));
    }
    let report = crate::jobs::measure_file(path).map_err(|error| error.to_string())?;
    let notes =
        [report.summary()].into_iter().chain(report.warnings.iter().map(|warning| format!("Warning: {warning}.")));
    let figures = crate::plugin::link::Figures::new(report.readings.loudness(), &report.readings);
    Ok(Reference { path: path.to_string_lossy().into(), notes: notes.collect(), figures })
}

#[cfg(not(feature = "files"))]
fn measure(path: &Path) -> Result<Reference, String> {
    Err(format!("{}: this build of Evenkeel reads no files", path.display()))
}

impl ReferenceLoader {
    pub fn load(&mut self, path: PathBuf) {
        self.wanted = Some(path);
    }

    pub fn loading(&self) -> Option<PathBuf> {
        self.wanted.clone().or(self.loading.as_ref().map(|loading| loading.path.clone()))
    }

    /// A reference that has been measured, or why it could not be. With `wait`, this waits for the measurement.
    pub fn collect(&mut self, wait: bool) -> Option<Result<Reference, String>> {
        if let Some(path) = self.wanted.take_if(|_| self.loading.is_none()) {
            let own = path.clone();
            match BackgroundTask::start("evenkeel reference", move || measure(&own)) {
                Ok(task) => self.loading = Some(Loading { path, task }),
                Err(error) => return Some(Err(format!("{}: {error}", path.display()))),
            }
        }
        self.loading.take_if(|loading| wait || loading.task.is_finished())?.task.finish()
    }
}
