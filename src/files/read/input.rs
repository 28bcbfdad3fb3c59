//! One programme to be read.

use super::options::ReadOptions;
use super::selection;
use super::source::Source;
use super::wildcards;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::layout::Speaker;
use anyhow::{Context, Result, bail};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use tempfile::NamedTempFile;

/// One programme: a file, standard input, or a set of mono files.
#[derive(Debug)]
pub struct Input {
    /// Its path. `-` is standard input; a set has the name of its files without the speaker.
    pub path: PathBuf,
    /// Its path below the folder that it was found in.
    pub relative: PathBuf,
    pub(super) stems: Vec<(Speaker, PathBuf)>,
    /// A pipe can be read only once, so it is kept in a temporary file.
    spooled: OnceLock<NamedTempFile>,
    progress: Arc<AtomicU64>,
}

impl Input {
    /// One file, or `-` for standard input.
    pub fn new(path: impl Into<PathBuf>) -> Input {
        let path: PathBuf = path.into();
        let relative = path.file_name().unwrap_or_default().into();
        Input { path, relative, stems: Vec::new(), spooled: OnceLock::new(), progress: Arc::default() }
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
        let stem = self.stems.first().map(|stem| stem.1.as_path());
        self.spooled.get().map(NamedTempFile::path).or(stem).unwrap_or(&self.path)
    }

    /// The files that it is read from.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.stems.iter().map(|stem| stem.1.as_path()).chain(self.is_file().then_some(self.path.as_path()))
    }

    /// Whether `path` is one of those, by whatever name.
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
        let mut pipe: Box<dyn io::Read> = match &self.path {
            path if path == Path::new("-") => Box::new(io::stdin()),
            path if path.is_dir() => bail!(
                path.read_dir().map_or_else(|error| error.to_string(), |_| "the folder holds no audio files".into())
            ),
            path if wildcards::has_wildcard(path) && !path.exists() => bail!("no file matches"),
            path => Box::new(File::open(path)?),
        };
        let mut copy = NamedTempFile::new().context("no temporary file for the piped input")?;
        io::copy(&mut pipe, &mut copy).context("the piped input could not be stored")?;
        self.spooled.get_or_init(|| copy);
        Ok(())
    }

    /// Starts a pass over the audio.
    pub fn open(&self, options: &ReadOptions) -> Result<Source> {
        self.spool_if_piped()?;
        let selected = match &self.stems[..] {
            [] => selection::from_file(self.file(), options, self.spooled.get().is_some())?,
            stems => selection::from_stems(stems, options)?,
        };
        Source::new(selected, options, self.progress.clone())
    }

    /// How many audio tracks it has. Those of an ADM file are its programmes.
    pub fn track_count(&self, options: &ReadOptions) -> Result<usize> {
        self.spool_if_piped()?;
        Ok(selection::open_reader(self.file(), options, self.spooled.get().is_some())?.tracks().len())
    }

    /// How many programmes it has: one, unless it is an ADM file.
    pub fn programme_count(&self, options: &ReadOptions) -> Result<usize> {
        self.spool_if_piped()?;
        if self.stems.is_empty() && Sniffed::open(self.file())?.kind == Kind::Wav {
            self.track_count(options)
        } else {
            Ok(1)
        }
    }
}
