//! One programme to be read.

use super::options::ReadOptions;
use super::reader::Reader;
use super::selection;
use super::source::Source;
use super::wildcards;
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result, Within};
use crate::files::formats::labels::Label;
use crate::files::formats::sniff::{Kind, Sniffed};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use tempfile::NamedTempFile;

/// One programme: a file, standard input, or a set of mono files.
#[derive(Debug)]
pub struct Input {
    /// The input's path. `-` is standard input; a set has the name of its files without the speaker.
    pub path: PathBuf,
    /// The path below the folder that the input was found in.
    pub relative: PathBuf,
    pub(super) stems: Vec<(Label, PathBuf)>,
    /// Files that are named as those of the set, but for no speaker.
    pub(super) namesakes: Vec<PathBuf>,
    /// A pipe can be read only once, so it is kept in a temporary file.
    spooled: OnceLock<NamedTempFile>,
    /// The bits of [`Input::progress`].
    pub(crate) progress: Arc<AtomicU64>,
    pub(crate) cancel: Cancel,
}

impl Input {
    /// One file, or `-` for standard input.
    pub fn new(path: impl Into<PathBuf>) -> Input {
        let path: PathBuf = path.into();
        let relative = path.file_name().unwrap_or_default().into();
        Input {
            path,
            relative,
            stems: Vec::new(),
            namesakes: Vec::new(),
            spooled: OnceLock::new(),
            progress: Arc::default(),
            cancel: Cancel::default(),
        }
    }

    /// Another file that the same job reads, such as a stem or a draft. It is cancelled with this one.
    pub(crate) fn companion(&self, path: impl Into<PathBuf>) -> Input {
        Input { cancel: self.cancel.clone(), ..Input::new(path) }
    }

    /// The path as text.
    pub fn name(&self) -> String {
        self.path.to_string_lossy().into()
    }

    /// How much of the latest pass has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress.load(Ordering::Relaxed))
    }

    /// The file that holds the input's metadata.
    pub(crate) fn file(&self) -> &Path {
        let stem = self.stems.first().map(|(_, path)| path.as_path());
        self.spooled.get().map(NamedTempFile::path).or(stem).unwrap_or(&self.path)
    }

    /// The files that the input is read from.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.stems.iter().map(|(_, path)| path.as_path()).chain(self.is_file().then_some(self.path.as_path()))
    }

    /// The files of a set, in the order in which they are read. Any other input has none.
    pub(crate) fn files_of_set(&self) -> Vec<&Path> {
        selection::in_wav_order(&self.stems).into_iter().flatten().map(|(_, path)| path).collect()
    }

    /// Whether `path` is one of the input's files, by whatever name.
    pub(crate) fn is_read_from(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.files().any(|file| file.canonicalize().is_ok_and(|own| own == path)))
    }

    /// Whether this is one ordinary file.
    pub fn is_file(&self) -> bool {
        self.stems.is_empty() && self.path != Path::new("-") && self.path.is_file()
    }

    fn spool_if_piped(&self) -> Result<()> {
        if self.is_file() || !self.stems.is_empty() || self.spooled.get().is_some() {
            return Ok(());
        }
        let pipe: Box<dyn io::Read + Send> = match &self.path {
            path if path == Path::new("-") => Box::new(io::stdin()),
            path if path.is_dir() => {
                path.read_dir()?;
                return Err(Error::Mismatch("the folder holds no audio files".into()));
            }
            path if wildcards::has_wildcard(path) && !path.exists() => {
                return Err(io::Error::new(io::ErrorKind::NotFound, "no file matches").into());
            }
            path => Box::new(File::open(path)?),
        };
        let copy = NamedTempFile::new().within("no temporary file for the piped input")?;
        copy_until_cancelled(pipe, copy.reopen()?, &self.cancel).within("the piped input could not be stored")?;
        self.spooled.get_or_init(|| copy);
        Ok(())
    }

    /// Starts a pass over the audio.
    pub(crate) fn source(&self, options: &ReadOptions) -> Result<Source> {
        self.spool_if_piped()?;
        let selected = match &self.stems[..] {
            [] => selection::from_file(self.file(), options, self.spooled.get().is_some(), &self.cancel)?,
            stems => selection::from_stems(stems, &self.namesakes, options, &self.cancel)?,
        };
        Source::new(selected, options, self.progress.clone(), self.cancel.clone())
    }

    pub(super) fn reader(&self, options: &ReadOptions) -> Result<Box<dyn Reader>> {
        self.spool_if_piped()?;
        selection::open_reader(self.file(), options, self.spooled.get().is_some(), &self.cancel)
    }

    /// The container, unless this is a set of files.
    fn kind(&self) -> Result<Option<Kind>> {
        self.spool_if_piped()?;
        Ok(if self.stems.is_empty() { Some(Sniffed::open(self.file())?.kind) } else { None })
    }

    /// How many audio tracks the input has. Those of an ADM file are its programmes.
    pub(crate) fn count_tracks(&self, options: &ReadOptions) -> Result<usize> {
        Ok(self.reader(options)?.tracks().len())
    }

    /// How many programmes an ADM file has. Any other input has one.
    pub(crate) fn count_adm_programmes(&self, options: &ReadOptions) -> Result<usize> {
        if self.kind()? == Some(Kind::Wav) { self.count_tracks(options) } else { Ok(1) }
    }

    /// How many tracks can be judged on their own. Mono tracks alone may be the speakers of one programme.
    pub(crate) fn count_separate_tracks(&self, options: &ReadOptions) -> Result<usize> {
        // These hold one track, and to open some of them takes a pass over the file.
        if matches!(self.kind()?, None | Some(Kind::Frames | Kind::Flac | Kind::Aiff | Kind::Caf)) {
            return Ok(1);
        }
        let reader = self.reader(options)?;
        Ok(if selection::has_only_mono_tracks(&*reader) { 1 } else { reader.tracks().len() })
    }
}

/// A read from a pipe can wait for ever, so it runs on a thread that a cancelled job leaves behind.
fn copy_until_cancelled(mut pipe: Box<dyn io::Read + Send>, mut copy: File, cancel: &Cancel) -> Result<()> {
    const POLL_INTERVAL: Duration = Duration::from_millis(50);
    let (sender, copied) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(io::copy(&mut pipe, &mut copy)))?;
    loop {
        match copied.recv_timeout(POLL_INTERVAL) {
            Err(RecvTimeoutError::Timeout) => cancel.check()?,
            result => return Ok(result.map_err(io::Error::other)?.map(drop)?),
        }
    }
}
