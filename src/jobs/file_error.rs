//! Why a file could not be measured, checked or normalised, for the functions that take one file.

use crate::delivery::report::Report;
use crate::files::Error;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// Why a file could not be measured, checked or normalised. Its text names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The system would not open the input.
    #[error("{path}: {cause}")]
    Open {
        /// The input.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The input is not audio, needs an ffmpeg that is not there, or lacks what the options ask for.
    #[error("{path}: {cause}")]
    Unreadable {
        /// The input.
        path: PathBuf,
        /// Which of these.
        cause: String,
    },
    /// Part of the programme is damaged or missing.
    #[error("{path}: {cause}")]
    Incomplete {
        /// The input.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
        /// What the rest measures. `normalize` does not say.
        rest: Option<Box<Report>>,
    },
    /// The output is there already, and may not be replaced.
    #[error("{path} already exists")]
    Exists {
        /// The output.
        path: PathBuf,
    },
    /// The output could not be written, or did not read back. Nothing has changed.
    #[error("cannot write {path}: {cause}")]
    Write {
        /// The output.
        path: PathBuf,
        /// What went wrong.
        cause: String,
    },
    /// No correction meets the spec. Nothing was written.
    #[error("{path}: {}", reasons.join("; "))]
    OutOfReach {
        /// The input.
        path: PathBuf,
        /// Each limit that the best attempt missed.
        reasons: Vec<String>,
    },
    /// Evenkeel's own code has failed, which is no fault of the file.
    #[error("{path}: {cause}")]
    Defect {
        /// The input.
        path: PathBuf,
        /// What went wrong.
        cause: String,
    },
}

impl FileError {
    /// What a job's error on the file at `input` is to the caller.
    pub(super) fn of(input: &Path, error: Error) -> FileError {
        let path = input.to_path_buf();
        let opened = path.metadata().and_then(|file| file.is_file().then(|| File::open(&path)).transpose());
        match (error, opened) {
            (Error::Exists(output), _) => FileError::Exists { path: output },
            (Error::Write { path: output, cause }, _) => FileError::Write { path: output, cause: cause.to_string() },
            (error @ Error::WouldLose(_), _) => FileError::Write { path, cause: error.to_string() },
            (Error::OutOfReach(shortfalls), _) => {
                FileError::OutOfReach { path, reasons: shortfalls.iter().map(ToString::to_string).collect() }
            }
            (error @ Error::Defect(_), _) => FileError::Defect { path, cause: error.to_string() },
            (_, Err(cause)) => FileError::Open { path, cause },
            _ if path.is_dir() => FileError::Open { path, cause: io::ErrorKind::IsADirectory.into() },
            (Error::Stopped { cause, .. }, _) if matches!(*cause, Error::Damaged(_) | Error::Partial(_)) => {
                FileError::Incomplete { path, cause: cause.to_string(), rest: None }
            }
            (error, _) => FileError::Unreadable { path, cause: error.to_string() },
        }
    }
}
