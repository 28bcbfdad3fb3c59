//! The names of a job's outputs, and when one may replace a file.

use super::pipe;
use super::render::{Coding, Rendering};
use crate::delivery::report::{Presentation, Report};
use crate::delivery::save::{self, Draft, Existing};
use crate::files::error::{Error, OptionsError, Result, Within, ensure};
use crate::files::write::Target;
use crate::files::{Found, Input};
use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::ops::Index;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// Where a job writes, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// A file, whose ending picks the format, or a folder. A folder that is not there yet ends with a separator.
    /// `-` is standard output, which gets a WAV file once that has been verified.
    pub path: PathBuf,
    /// For a folder: an ending such as `flac` or `mp3`, or `same`. Without one FLAC stays, and the rest becomes WAV.
    pub format: Option<String>,
    /// The bit rate of a lossy codec for each track, in kbit/s.
    pub bit_rate: Option<u32>,
    /// Whether a file that is there already may be replaced, an input included.
    pub replace: bool,
    /// Whether each output gets the modification time of its input.
    pub keep_mtime: bool,
}

/// The name that an input's output is to get.
#[derive(Clone)]
pub(super) enum Destination {
    Own(PathBuf),
    /// The file of this name is also the output of another input.
    LinkToAnother(PathBuf),
}

/// The output of each input. Dropping it removes the folders that were made for them, if they are still empty.
#[derive(Default)]
pub(super) struct Destinations {
    all: Vec<Destination>,
    /// Each folder comes after its parent.
    made_folders: Vec<PathBuf>,
    _staging_folder: Option<TempDir>,
}

impl Destinations {
    fn only(path: PathBuf, _staging_folder: Option<TempDir>) -> Destinations {
        Destinations { all: vec![Destination::Own(path)], made_folders: Vec::new(), _staging_folder }
    }

    fn make_folder(&mut self, folder: &Path) -> Result<()> {
        let is_missing = |path: &&Path| !path.as_os_str().is_empty() && path.symlink_metadata().is_err();
        let missing = Vec::from_iter(folder.ancestors().take_while(is_missing));
        for path in missing.into_iter().rev() {
            // What cannot be made fails again below, with its cause.
            self.made_folders.extend(fs::create_dir(path).ok().map(|()| path.into()));
        }
        fs::create_dir_all(folder).within(format_args!("cannot create {}", folder.display()))
    }
}

impl Index<usize> for Destinations {
    type Output = Destination;

    fn index(&self, index: usize) -> &Destination {
        &self.all[index]
    }
}

impl Drop for Destinations {
    fn drop(&mut self) {
        // A folder that holds anything is not removed.
        self.made_folders.iter().rev().for_each(|folder| drop(fs::remove_dir(folder)));
    }
}

/// A byte-for-byte copy of an input, which does not have its name yet.
pub(super) enum PendingCopy {
    /// The input is its own output.
    InPlace,
    ToPipe,
    Draft(Draft),
}

/// What tells one file from another, under whichever name.
fn identity(path: &Path) -> Option<String> {
    cfg_select! {
        unix => {
            use std::os::unix::fs::MetadataExt;
            path.metadata().ok().map(|file| format!("{}:{}", file.dev(), file.ino()))
        }
        _ => path.canonicalize().ok().map(|path| path.display().to_string()),
    }
}

/// Does `work`, and then gives `to` the modification time that `from` had before.
pub(super) fn keeping_mtime(from: Option<&Path>, to: &Path, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let time = from.map(|path| path.metadata()?.modified()).transpose()?;
    work()?;
    let set = |time| File::options().write(true).open(to).or_else(|_| File::open(to))?.set_modified(time);
    time.map_or(Ok(()), set).within("it was written, but its modification time could not be set")
}

impl Output {
    /// Writes to this file or folder, and replaces nothing.
    pub fn new(path: impl Into<PathBuf>) -> Output {
        Output { path: path.into(), format: None, bit_rate: None, replace: false, keep_mtime: false }
    }

    pub(super) fn coding(&self) -> Coding {
        Coding { bit_rate: self.bit_rate, ..Coding::default() }
    }

    /// Whether this is standard output.
    pub fn is_pipe(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    /// What reports call the output that is made at `destination`.
    pub(super) fn name(&self, destination: &Path) -> String {
        if self.is_pipe() { &self.path } else { destination }.to_string_lossy().into()
    }

    fn existing(&self) -> Existing {
        if self.replace { Existing::Replace } else { Existing::Keep }
    }

    /// The output of each input. It makes the folders that they need.
    pub(super) fn destinations(&self, found: &Found) -> Result<Destinations> {
        let is_batch = found.inputs.len() != 1 || found.has_folder;
        if self.is_pipe() {
            if is_batch || self.format.as_ref().is_some_and(|ending| !ending.eq_ignore_ascii_case("wav")) {
                return Err(OptionsError::SeveralToPipe.into());
            }
            let folder = pipe::staging_folder()?;
            return Ok(Destinations::only(folder.path().join("output.wav"), Some(folder)));
        }
        let is_folder = self.path.is_dir() || self.path.to_string_lossy().ends_with(std::path::is_separator);
        if !is_batch && !is_folder {
            if self.format.is_some() {
                return Err(OptionsError::FormatForFile.into());
            }
            return Target::for_path(&self.path).map(|_| Destinations::only(self.path.clone(), None));
        }
        let is_audio_file = !is_folder && Target::for_path(&self.path).is_ok();
        ensure!(!is_audio_file, Mismatch, "{}: several inputs need a folder as output", self.path.display());
        self.destinations_in_folder(&found.inputs)
    }

    fn destinations_in_folder(&self, inputs: &[Input]) -> Result<Destinations> {
        let wished = inputs.iter().map(|input| self.name_in_folder(input)).collect::<Result<Vec<_>>>()?;
        // An input whose name does not change has the first claim to it.
        let mut by_claim = Vec::from_iter(0..inputs.len());
        by_claim.sort_by_key(|&index| !wished[index].ends_with(&inputs[index].relative));
        let input_files: HashSet<_> = inputs.iter().flat_map(Input::files).filter_map(identity).collect();
        let (mut taken_names, mut taken_files) = (HashSet::new(), HashSet::new());
        let mut destinations = Destinations::default();
        destinations.all.resize(inputs.len(), Destination::Own(PathBuf::new()));
        for index in by_claim {
            let is_own = |file: &String| inputs[index].files().any(|own| identity(own).as_ref() == Some(file));
            let is_another_input =
                |path: &Path| identity(path).is_some_and(|file| input_files.contains(&file) && !is_own(&file));
            // Many file systems take capitals for small letters.
            let is_free =
                |path: &PathBuf| !is_another_input(path) && taken_names.insert(path.to_string_lossy().to_lowercase());
            let path = alternatives(&wished[index], &inputs[index].relative).find(is_free).unwrap_or_default();
            destinations.make_folder(path.parent().unwrap_or(&self.path))?;
            let is_taken = identity(&path).is_some_and(|file| !taken_files.insert(file));
            destinations.all[index] = if is_taken { Destination::LinkToAnother(path) } else { Destination::Own(path) };
        }
        Ok(destinations)
    }

    fn name_in_folder(&self, input: &Input) -> Result<PathBuf> {
        let path = self.path.join(&input.relative);
        match self.format.as_deref() {
            None if matches!(Target::for_path(&path), Ok(Target::Container(_))) => Ok(path),
            Some("same") if Target::for_path(&path).is_ok() => Ok(path),
            None | Some("same") => Ok(path.with_extension("wav")),
            Some(ending) => {
                let ending = ending.trim_start_matches('.');
                if !ending.chars().all(char::is_alphanumeric) {
                    return Err(OptionsError::FormatIsNoEnding.into());
                }
                Target::for_path(&path.with_extension(ending)).map(|_| path.with_extension(ending))
            }
        }
    }

    /// The path of a destination, if a job may write there.
    pub(super) fn claim<'a>(&self, destination: &'a Destination) -> Result<&'a Path> {
        match destination {
            Destination::Own(path) => self.require_free(path).map(|()| path.as_path()),
            Destination::LinkToAnother(path) => Err(Error::Mismatch(format!(
                "{} is a link to another of the outputs, and was left to that",
                path.display()
            ))),
        }
    }

    /// Refuses before the work is done. The rename at the end refuses again.
    pub(super) fn require_free(&self, path: &Path) -> Result<()> {
        if self.replace || path.symlink_metadata().is_err() { Ok(()) } else { Err(Error::Exists(path.into())) }
    }

    /// Refuses, before the work is done, a text file that [`Output::write_text`] could not write.
    pub(super) fn require_writable(&self, path: &Path) -> Result<()> {
        self.require_free(path)?;
        Draft::beside(path).map(drop).writing(path)
    }

    pub(super) fn write_text(&self, path: &Path, text: &str) -> Result<()> {
        save::write(path, text, self.existing()).writing(path)
    }

    /// The output of each stem: under its own name in a folder, and otherwise beside the mix's and named after it.
    pub(super) fn stem_destinations(&self, mix: &Input, mix_output: &Path, stems: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let input_files = Vec::from_iter(stems.iter().map(PathBuf::as_path).chain(mix.files()).map(identity));
        let mut taken_names = HashSet::from([mix_output.to_string_lossy().to_lowercase()]);
        let destination = |(stem, own): (&PathBuf, &Option<String>)| {
            let stem_name = stem.display();
            ensure!(own.is_some(), Mismatch, "the stem {stem_name} is not there");
            let is_single = input_files.iter().filter(|file| *file == own).count() == 1;
            ensure!(is_single && identity(mix_output) != *own, Mismatch, "the stem {stem_name} is named twice");
            let mut name = OsString::new();
            if mix_output == self.path {
                name.extend([mix_output.file_stem().unwrap_or_default(), ".".as_ref()]);
            }
            name.extend([
                stem.file_stem().unwrap_or_default(),
                ".".as_ref(),
                mix_output.extension().unwrap_or_default(),
            ]);
            let path = mix_output.with_file_name(name);
            let file = identity(&path);
            let is_another_input = file.is_some() && file != *own && input_files.contains(&file);
            let is_free = taken_names.insert(path.to_string_lossy().to_lowercase()) && !is_another_input;
            ensure!(
                is_free,
                Mismatch,
                "the stem {stem_name} would become {}, which is taken; rename it",
                path.display()
            );
            self.require_free(&path).map(|()| path)
        };
        stems.iter().zip(&input_files).map(destination).collect()
    }

    /// Gives a rendering of `input` its name, and reports on it.
    pub(super) fn commit(&self, input: &Input, mut rendering: Rendering, presentation: Presentation) -> Result<Report> {
        rendering.set_dialnorm(input)?;
        let (mut report, destination) = (rendering.report(presentation), rendering.file.destination().to_owned());
        report.name = self.name(&destination);
        if self.is_pipe() {
            pipe::send(rendering.file.draft_path(), input)?;
        } else {
            keeping_mtime(self.time_source(input), &destination, || rendering.file.commit(self.existing()))?;
        }
        Ok(report)
    }

    fn time_source<'a>(&self, input: &'a Input) -> Option<&'a Path> {
        input.files().next().filter(|_| self.keep_mtime)
    }

    /// Copies an input that is one file into a draft.
    pub(super) fn copy(&self, input: &Input, destination: &Path) -> Result<PendingCopy> {
        if self.is_pipe() {
            return Ok(PendingCopy::ToPipe);
        }
        if input.is_file() && identity(destination).is_some_and(|file| Some(file) == identity(&input.path)) {
            return Ok(PendingCopy::InPlace);
        }
        let mut draft = Draft::beside(destination).writing(destination)?;
        pipe::copy(input.file(), draft.file(), input).writing(destination)?;
        Ok(PendingCopy::Draft(draft))
    }

    /// Gives a copy of `input` its name.
    pub(super) fn commit_copy(&self, input: &Input, copy: PendingCopy, destination: &Path) -> Result<()> {
        match copy {
            PendingCopy::InPlace => Ok(()),
            PendingCopy::ToPipe => pipe::send(input.file(), input),
            PendingCopy::Draft(draft) => keeping_mtime(self.time_source(input), destination, || {
                draft.commit(self.existing()).writing(destination)
            }),
        }
    }
}

/// `spot.wav`, then `spot.mp3.wav` if it is made from `spot.mp3`, then `spot-2.wav` and on.
fn alternatives(wished: &Path, input: &Path) -> impl Iterator<Item = PathBuf> {
    let with_stem = |mut stem: OsString, suffix: String| {
        stem.extend([suffix.as_ref(), ".".as_ref(), wished.extension().unwrap_or_default()]);
        wished.with_file_name(stem)
    };
    let whole_name = input.file_name().filter(|_| input.extension() != wished.extension());
    let numbered =
        (2..).map(move |number| with_stem(wished.file_stem().unwrap_or_default().into(), format!("-{number}")));
    [wished.into()].into_iter().chain(whole_name.map(|name| with_stem(name.into(), String::new()))).chain(numbered)
}
