//! Writes reports to the user's folder.

use crate::delivery::report::{self, Report};
use crate::delivery::save::{self, Existing};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The search for a free name stops at this number, so that it always ends.
const COPY_NUMBER_LIMIT: u32 = 1000;

/// A report's name, which says what was measured, when, and by which instance.
pub(super) fn report_name(what: &str, instance_name: &str) -> String {
    format!("{what} {} {instance_name}", chrono::Local::now().format("%Y-%m-%d %H.%M.%S")).trim().into()
}

/// Replaces the characters that some system forbids in a file name. A track's name may hold any of them.
fn file_name(name: &str) -> String {
    name.replace(|it: char| it.is_control() || r#"/\:*?"<>|"#.contains(it), "_")
}

/// Where reports go.
pub(super) fn folder() -> PathBuf {
    crate::delivery::user_folder::user_folder("EVENKEEL_REPORT_DIR", "Evenkeel Reports")
}

/// Writes the HTML and the JSON under a name that neither has yet. The error is for the user.
pub(super) fn write(report: &Report) -> Result<[PathBuf; 2], String> {
    let folder = folder();
    write_to(report, &folder)
        .map_err(|error| format!("The report could not be written to {}: {error}", folder.display()))
}

fn write_to(report: &Report, folder: &Path) -> io::Result<[PathBuf; 2]> {
    fs::create_dir_all(folder)?;
    let (html, json) = (report::to_html(&[Ok(report.clone())]), report::document([report.to_json()]));
    for copy in 1..COPY_NUMBER_LIMIT {
        let suffix = if copy == 1 { String::new() } else { format!(" ({copy})") };
        let paths = ["html", "json"].map(|ending| folder.join(format!("{}{suffix}.{ending}", file_name(&report.name))));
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
