//! The options that several commands share.

use crate::delivery::save::Existing;
use crate::delivery::{BUILT_IN, Spec};
use crate::files::{self, Container, Input, ReadOptions};
use crate::layout::Layout;
use crate::units::{Db, Lufs};
use anyhow::{Context, Result, bail, ensure};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// How to read the inputs.
#[derive(clap::Args)]
pub(super) struct Reading {
    /// Audio files or folders; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// The audio track of a file that has several, counted from 1
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    track: u16,
    /// The speakers, instead of the file's: 5.1, 5.1-film, 7.1-wav, dual-mono, L,R,C,LFE and so on
    #[arg(long)]
    layout: Option<Layout>,
    /// Count mono files as played by two speakers, which reads 3 LU higher
    #[arg(long)]
    dual_mono: bool,
    /// Take sets such as mix.L.wav and mix.R.wav as one programme
    #[arg(long)]
    split: bool,
}

impl Reading {
    pub fn inputs(&self) -> Vec<Input> {
        files::find_inputs(&self.paths, self.split)
    }

    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            track: usize::from(self.track) - 1,
            layout: self.layout,
            dual_mono: self.dual_mono,
            ..ReadOptions::default()
        }
    }
}

/// Where to write new audio.
#[derive(clap::Args)]
pub(super) struct Writing {
    /// A .wav or .flac file; for several inputs, a folder
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Replace files that already exist
    #[arg(long)]
    force: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl Writing {
    pub fn existing(&self) -> Existing {
        if self.force { Existing::Replace } else { Existing::Keep }
    }

    /// The output of each input.
    pub fn destinations(&self, reading: &Reading, inputs: &[Input]) -> Result<Vec<PathBuf>> {
        let several = inputs.len() > 1 || reading.paths.iter().any(|path| path.is_dir());
        if !several && !self.output.is_dir() {
            return Container::for_path(&self.output).map(|_| vec![self.output.clone()]);
        }
        ensure!(
            self.output.is_dir() || Container::for_path(&self.output).is_err(),
            "{}: several inputs need a folder as output",
            self.output.display()
        );
        let mut destinations: Vec<PathBuf> = Vec::new();
        for input in inputs {
            let mut path = self.output.join(&input.relative);
            if Container::for_path(&path).is_err() {
                path.set_extension("wav");
            }
            ensure!(!destinations.contains(&path), "two inputs would both be written to {}", path.display());
            let folder = path.parent().unwrap_or(&self.output);
            std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
            destinations.push(path);
        }
        Ok(destinations)
    }

    /// Refuses before the work is done. The rename at the end refuses again.
    pub fn check_free(&self, destination: &Path) -> Result<()> {
        ensure!(
            self.force || destination.symlink_metadata().is_err(),
            "{} already exists; --force replaces it",
            destination.display()
        );
        Ok(())
    }
}

/// A built-in spec by name, or else a spec file.
pub(super) fn load_spec(name: &Path) -> Result<Spec> {
    if let Some(spec) = name.to_str().and_then(Spec::named) {
        return Ok(spec.clone());
    }
    if !name.exists() {
        let names: Vec<_> = BUILT_IN.iter().map(|spec| &*spec.name).collect();
        bail!("{}: no such spec or file; the built-in specs are {}", name.display(), names.join(", "));
    }
    let read = || -> Result<Spec> {
        Ok(Spec::from_toml(&files::read_small(name)?, &name.file_stem().unwrap_or_default().to_string_lossy())?)
    };
    read().with_context(|| name.display().to_string())
}

pub(super) fn number_in(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.replace('\u{2212}', "-").parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
}

pub(super) fn target(text: &str) -> Result<Lufs, String> {
    number_in(text, -69.0..=0.0).map(Lufs)
}

pub(super) fn ceiling(text: &str) -> Result<Db, String> {
    number_in(text, -40.0..=0.0).map(Db)
}
