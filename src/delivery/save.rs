//! Writes a file beside its destination and renames it into place, so a failure loses nothing.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Whether a file that is already there may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Fail instead.
    Keep,
    /// Replace it, and keep its permissions.
    Replace,
}

/// A file in the making. Dropping it removes it.
pub struct Draft {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Draft {
    /// Starts an empty draft. A symbolic link at `destination` is followed.
    pub fn beside(destination: &Path) -> io::Result<Draft> {
        let destination = fs::canonicalize(destination).unwrap_or_else(|_| destination.into());
        if destination.exists() && !destination.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opened here to get the user's usual permissions, where a temporary file would be private.
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(".evenkeel-").suffix(".tmp").make_in(folder, create)?;
        Ok(Draft { file, destination })
    }

    /// The open draft.
    pub fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    /// Where the draft is until it is committed.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Flushes the draft to disk and gives it its name.
    pub fn commit(self, existing: Existing) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        if existing == Existing::Keep {
            return Ok(self.file.persist_noclobber(&self.destination).map(drop)?);
        }
        if let Ok(replaced) = fs::metadata(&self.destination) {
            self.file.as_file().set_permissions(replaced.permissions())?;
        }
        Ok(self.file.persist(&self.destination).map(drop)?)
    }
}

/// Writes `text` by way of a [`Draft`].
pub fn write(path: &Path, text: &str, existing: Existing) -> io::Result<()> {
    let mut draft = Draft::beside(path)?;
    draft.file().write_all(text.as_bytes())?;
    draft.commit(existing)
}
