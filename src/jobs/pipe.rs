//! Sends a finished WAV file to standard output.

use crate::files::Input;
use crate::files::error::{Error, OptionsError, Result, Within};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use tempfile::TempDir;

/// A copy can be cancelled after each piece of this size.
const PIECE_BYTES: u64 = 1 << 20;

/// A folder in which the file is made and checked, before any of it is sent.
pub(super) fn staging_folder() -> Result<TempDir> {
    if io::stdout().is_terminal() {
        return Err(OptionsError::AudioToTerminal.into());
    }
    tempfile::tempdir().within("no temporary folder for the piped output")
}

/// Sends a file that was made of `input`.
pub(super) fn send(file: &Path, input: &Input) -> Result<()> {
    copy(file, &mut io::stdout().lock(), input).map_err(|error| match error {
        Error::Io(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
            io::Error::new(cause.kind(), "the pipe was closed before all of the audio had been sent").into()
        }
        other => Error::Within { subject: "cannot write to standard output".into(), cause: other.into() },
    })
}

/// Copies a file, until the job that reads `input` is cancelled.
pub(super) fn copy(file: &Path, out: &mut impl Write, input: &Input) -> Result<()> {
    let file = File::open(file)?;
    while io::copy(&mut (&file).take(PIECE_BYTES), out)? > 0 {
        input.cancel.check()?;
    }
    Ok(out.flush()?)
}
