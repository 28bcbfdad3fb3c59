//! Measures an offline render on its own, and writes reports.

use super::listener::Task;
use crate::delivery::report::{self, Presentation, Report};
use crate::delivery::save::{self, Existing};
use crate::meter::Analyser;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, io};

/// Some hosts do not say when a render is over. After this long without audio it is reported as it stands.
const IDLE: Duration = Duration::from_secs(1);

/// A render in progress.
pub(super) struct Bounce {
    analyser: Analyser,
    presentation: Presentation,
    name: String,
    /// When the last audio came, if some is not in a report yet.
    unreported_since: Option<Instant>,
    /// The files of a report that was written while the render only paused.
    pub superseded: Option<[PathBuf; 2]>,
    pub lost_audio: bool,
}

impl Bounce {
    pub fn new(task: Task, presentation: Presentation) -> Bounce {
        let analyser = Analyser::with_extras(task.rate, task.layout, task.extras);
        Bounce {
            analyser,
            presentation,
            name: stamped("Bounce"),
            unreported_since: None,
            superseded: None,
            lost_audio: false,
        }
    }

    pub fn hear(&mut self, output: &[Vec<f32>]) {
        self.analyser.push(output);
        self.unreported_since = Some(Instant::now());
    }

    pub fn is_idle(&self) -> bool {
        self.unreported_since.is_some_and(|since| since.elapsed() > IDLE)
    }

    /// The report of all the audio so far, if there is any new. A host's probe has no loudness, and gets none.
    pub fn report(&mut self) -> Option<Report> {
        self.unreported_since.take()?;
        let mut report = Report::new(self.name.clone(), &self.analyser.clone().finish(), self.presentation.clone());
        if self.lost_audio {
            report.mark_damaged("part of the render could not be measured in time".into());
        }
        report.readings.integrated.is_some().then_some(report)
    }
}

/// A name with the date and the time.
pub(super) fn stamped(what: &str) -> String {
    format!("{what} {}", chrono::Local::now().format("%Y-%m-%d %H.%M.%S"))
}

/// Where reports go.
pub(super) fn report_folder() -> PathBuf {
    env::var_os("EVENKEEL_REPORT_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from).unwrap_or_else(|| {
        let home = env::home_dir().unwrap_or_else(env::temp_dir);
        Some(home.join("Documents")).filter(|folder| folder.is_dir()).unwrap_or(home).join("Evenkeel Reports")
    })
}

/// Writes the HTML and the JSON under a name that neither has yet.
pub(super) fn write(report: &Report, folder: &Path) -> io::Result<[PathBuf; 2]> {
    fs::create_dir_all(folder)?;
    let (html, json) = (report::to_html(&[Ok(report.clone())]), report::document([report.to_json()]));
    for copy in 1..1000 {
        let suffix = if copy == 1 { String::new() } else { format!(" ({copy})") };
        let paths = ["html", "json"].map(|ending| folder.join(format!("{}{suffix}.{ending}", report.name)));
        if paths.iter().any(|path| path.exists()) {
            continue;
        }
        match save::write(&paths[0], &html, Existing::Keep) {
            // Another instance took the name meanwhile.
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            result => return result.and_then(|()| save::write(&paths[1], &json, Existing::Keep)).map(|()| paths),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}
