//! Writes a file beside its destination and renames it into place, so a failure loses nothing.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Whether a file that is already there may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Leave the file as it is, and fail.
    Keep,
    /// Replace the file, and keep its permissions, its attributes and, where that is allowed, its owner.
    Replace,
}

/// A file in the making. Dropping it removes it.
pub struct Draft {
    file: File,
    name: TemporaryName,
    destination: PathBuf,
}

/// The name of a temporary file. Dropping the name removes the file, unless it is kept.
struct TemporaryName {
    path: PathBuf,
    is_kept: bool,
}

impl TemporaryName {
    fn create_in(folder: &Path) -> io::Result<(File, TemporaryName)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let number = COUNT.fetch_add(1, Ordering::Relaxed);
            let path = std::path::absolute(folder)?.join(format!(".evenkeel-{}-{number}.tmp", std::process::id()));
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return Ok((created?, TemporaryName { path, is_kept: false })),
            }
        }
    }

    fn rename(mut self, to: &Path) -> io::Result<()> {
        fs::rename(&self.path, to).map(|()| self.is_kept = true)
    }

    #[cfg(not(windows))]
    fn replace(self, to: &Path) -> io::Result<()> {
        self.rename(to)
    }

    /// Unlike a rename, `ReplaceFileW` keeps the old file's access rights, attributes and streams.
    #[cfg(windows)]
    fn replace(mut self, to: &Path) -> io::Result<()> {
        use std::os::windows::ffi::OsStrExt;
        use std::ptr::null;
        use windows_sys::Win32::Storage::FileSystem::{REPLACEFILE_IGNORE_MERGE_ERRORS, ReplaceFileW};
        if !to.exists() {
            return self.rename(to);
        }
        let [old, new] = [to, &self.path].map(|path| Vec::from_iter(path.as_os_str().encode_wide().chain([0])));
        let flags = REPLACEFILE_IGNORE_MERGE_ERRORS;
        // SAFETY: both names end with a zero, and the other pointers may be null.
        if unsafe { ReplaceFileW(old.as_ptr(), new.as_ptr(), null(), flags, null(), null()) } != 0 {
            return Ok(());
        }
        if to.exists() {
            // Some file systems can only rename.
            return self.rename(to);
        }
        // The call has got as far as removing the old file, so the draft is the only copy.
        self.is_kept = true;
        let kept_as = self.path.display().to_string();
        self.rename(to).map_err(|error| io::Error::other(format!("{error}; the whole file is kept as {kept_as}")))
    }

    fn rename_unless_taken(self, to: &Path) -> io::Result<()> {
        match fs::hard_link(&self.path, to) {
            // A file system without links, such as exFAT: an empty file claims the name first.
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                drop(File::create_new(to)?);
                self.rename(to).inspect_err(|_| drop(fs::remove_file(to)))
            }
            linked => linked,
        }
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if !self.is_kept {
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Draft {
    /// Starts an empty draft. A symbolic link at `destination` is followed.
    pub fn beside(destination: &Path) -> io::Result<Draft> {
        let destination = fs::canonicalize(destination).unwrap_or_else(|_| destination.into());
        if destination.exists() && !destination.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (file, name) = TemporaryName::create_in(folder)?;
        Ok(Draft { file, name, destination })
    }

    /// The open draft.
    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Where the draft is until it is committed.
    pub fn path(&self) -> &Path {
        &self.name.path
    }

    /// Flushes the draft to disk and gives it its name.
    pub fn commit(self, existing: Existing) -> io::Result<()> {
        self.file.sync_all()?;
        if let Some(replaced) = fs::metadata(&self.destination).ok().filter(|_| existing == Existing::Replace) {
            self.take_owner_and_attributes(&replaced);
            if cfg!(unix) {
                self.file.set_permissions(replaced.permissions())?;
            }
        }
        // exFAT and network shares do not rename a file that is open.
        let Draft { file, name, destination } = self;
        drop(file);
        match existing {
            Existing::Keep => name.rename_unless_taken(&destination),
            Existing::Replace => name.replace(&destination),
        }
    }

    /// Replaces a file under every name that it has. A rename would part it from its hard links, or from an owner
    /// whom we cannot set, so such a file is overwritten instead. If that fails, the draft is kept.
    pub fn commit_to_all_links(mut self) -> io::Result<()> {
        let replaced = fs::metadata(&self.destination)?;
        if self.take_owner_and_attributes(&replaced) && !has_other_links(&self.destination) {
            return self.commit(Existing::Replace);
        }
        self.file.sync_all()?;
        let (mut original, draft) = (File::options().write(true).open(&self.destination)?, &mut self.file);
        let mut copy_from = |at: u64| {
            draft.seek(SeekFrom::Start(at)).and(original.seek(SeekFrom::Start(at)))?;
            let end = at + io::copy(draft, &mut original)?;
            if at == 0 { original.set_len(end).and_then(|()| original.sync_all()) } else { original.sync_all() }
        };
        // The file grows first, so that a full disk stops this before anything is overwritten.
        if let Err(error) = copy_from(replaced.len().max(1)) {
            return original.set_len(replaced.len()).and(Err(error));
        }
        copy_from(0).map_err(|error| {
            self.name.is_kept = true;
            io::Error::other(format!("{error}; the whole file is kept as {}", self.name.path.display()))
        })
    }

    /// Gives the draft the owner and the extended attributes of the file that it replaces, and returns whether the
    /// owner could be set. Attributes that only the system may set are passed over.
    #[cfg(unix)]
    fn take_owner_and_attributes(&self, replaced: &fs::Metadata) -> bool {
        use std::os::unix::fs::{MetadataExt, fchown};
        #[cfg(feature = "files")]
        for name in xattr::list(&self.destination).into_iter().flatten() {
            let value = xattr::get(&self.destination, &name).ok().flatten();
            value.into_iter().for_each(|value| drop(xattr::set(self.path(), &name, &value)));
        }
        let set = |owner| fchown(&self.file, owner, Some(replaced.gid()));
        set(Some(replaced.uid())).inspect_err(|_| drop(set(None))).is_ok()
    }

    #[cfg(not(unix))]
    fn take_owner_and_attributes(&self, _: &fs::Metadata) -> bool {
        true
    }
}

/// Whether a file has more names than one.
#[cfg(not(windows))]
pub(crate) fn has_other_links(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 1)
}

/// Whether a file has more names than one.
#[cfg(windows)]
pub(crate) fn has_other_links(path: &Path) -> bool {
    use std::os::windows::io::AsRawHandle;
    use windows_sys::Win32::Storage::FileSystem::{BY_HANDLE_FILE_INFORMATION, GetFileInformationByHandle};
    let (Ok(file), mut facts) = (File::open(path), BY_HANDLE_FILE_INFORMATION::default()) else { return false };
    // SAFETY: the handle is open, and the structure is the one that the call fills.
    unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut facts) != 0 && facts.nNumberOfLinks > 1 }
}

/// Writes `text` by way of a [`Draft`].
pub fn write(path: &Path, text: &str, existing: Existing) -> io::Result<()> {
    let mut draft = Draft::beside(path)?;
    draft.file().write_all(text.as_bytes())?;
    draft.commit(existing)
}
