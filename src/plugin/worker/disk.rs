//! Reads and writes the user's folders, on a thread of its own and never under the session's lock.
//! A share can take seconds to answer, and macOS may first ask the user.

use super::report_files;
use crate::delivery::SpecFile;
use crate::delivery::report::Report;
use crate::plugin::link::{Notice, UserFolders, lock};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// How often an open editor looks for new spec files.
const RESCAN_INTERVAL: Duration = Duration::from_secs(2);

/// What the session wants done in the folder of reports.
pub(super) enum ReportRequest {
    WriteBounce(Arc<Report>),
    /// Remove the files of the last bounce.
    WithdrawBounce,
    /// Write a report that the user has asked for, and say where it is.
    Export(Arc<Report>),
}

#[derive(Default)]
pub(super) struct Disk {
    requests: Mutex<VecDeque<ReportRequest>>,
    /// The files of the last bounce's report. This lock is held while requests are carried out, to keep them in order.
    last_bounce_files: Mutex<Vec<PathBuf>>,
    notice: Mutex<Option<Notice>>,
    folders: Mutex<Arc<UserFolders>>,
    last_scan: Mutex<Option<Instant>>,
}

impl Disk {
    pub fn request(&self, requests: impl IntoIterator<Item = ReportRequest>) {
        lock(&self.requests).extend(requests);
    }

    /// The outcome of the latest request that the user should know of.
    pub fn take_notice(&self) -> Option<Notice> {
        lock(&self.notice).take()
    }

    /// The folders as the last scan found them.
    pub fn folders(&self) -> Arc<UserFolders> {
        lock(&self.folders).clone()
    }

    /// Returns once every request so far has been carried out.
    pub fn write_reports(&self) {
        let mut last_bounce_files = lock(&self.last_bounce_files);
        let next_request = || lock(&self.requests).pop_front();
        while let Some(request) = next_request() {
            let notice = match request {
                ReportRequest::WriteBounce(report) => {
                    let written = report_files::write(&report);
                    *last_bounce_files = written.iter().flatten().cloned().collect();
                    written.err().map(Notice::problem)
                }
                ReportRequest::WithdrawBounce => {
                    last_bounce_files.drain(..).for_each(|path| drop(std::fs::remove_file(path)));
                    None
                }
                ReportRequest::Export(report) => {
                    Some(report_files::write(&report).map_or_else(Notice::problem, |[html, _]| Notice {
                        text: format!("Wrote {}, and the JSON beside it.", html.display()),
                        is_problem: false,
                    }))
                }
            };
            if notice.is_some() {
                *lock(&self.notice) = notice;
            }
        }
    }

    pub fn scan_if_due(&self) {
        let is_due = lock(&self.last_scan).is_none_or(|last| last.elapsed() > RESCAN_INTERVAL);
        if is_due {
            self.scan();
        }
    }

    /// Finds the user's folders, and reads the specs.
    pub fn scan(&self) {
        let read = |path: PathBuf| match SpecFile::read(&path) {
            Ok(file) => Ok((file.spec, file.text)),
            Err(error) => Err(format!("{}: {error}", path.display())),
        };
        let specs = SpecFile::paths_of_user().into_iter().map(read).collect();
        let folders = UserFolders { specs, of_specs: SpecFile::folder(), of_reports: report_files::folder() };
        *lock(&self.folders) = Arc::new(folders);
        *lock(&self.last_scan) = Some(Instant::now());
    }
}
