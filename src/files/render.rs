//! Makes a new file of an input, and measures what was written.

use super::metadata::Metadata;
use super::source::{Input, ReadOptions};
use super::tags;
use super::wav::bext::{self, BextLoudness};
use super::write::{Container, write_file};
use crate::delivery::save::{Draft, Existing};
use crate::gain::Render;
use crate::meter::grid::cell_seconds;
use crate::meter::lanes::cleaned;
use crate::meter::{Extras, Measurement};
use crate::units::Db;
use anyhow::{Context, Result, bail};
use std::path::{Path, PathBuf};

/// What is done to the audio on the way.
pub enum Processor {
    /// One constant gain. At 0 dB the samples are copied as they are.
    Gain(Db),
    /// The whole gain stage.
    Stage(Box<Render>),
}

/// A written file that does not have its name yet. Dropping it removes it.
pub struct Rendered {
    /// What the file measures.
    pub measurement: Measurement,
    /// The limiter's deepest gain reduction.
    pub limiting: Db,
    /// Where the leveller started new programmes, in seconds.
    pub transitions: Vec<f64>,
    /// What a user should know about the input or the output.
    pub warnings: Vec<String>,
    draft: Draft,
    destination: PathBuf,
    origin: PathBuf,
    container: Container,
    had_bext_loudness: bool,
}

/// Processes an input into a draft beside `destination`, and measures the draft.
pub fn render(
    input: &Input,
    options: &ReadOptions,
    mut processor: Processor,
    destination: &Path,
    extras: Extras,
) -> Result<Rendered> {
    let container = Container::for_path(destination)?;
    let source = input.open(options)?;
    let info = source.info.clone();
    let metadata = Metadata::read(input.file()).context("its metadata cannot be read")?;
    let cannot_write = || format!("cannot write {}", destination.display());
    let mut draft = Draft::beside(destination).with_context(cannot_write)?;
    let keeps_encoding = info.encoding == Some(container.encoding_for(&info));
    let dither = !(keeps_encoding && matches!(processor, Processor::Gain(Db(0.0))));

    let condition = write_file(draft.file(), container, &info, &metadata, dither, |writer| {
        let condition = source.for_each(|audio| {
            match &mut processor {
                Processor::Gain(Db(0.0)) => {}
                Processor::Gain(gain) => {
                    let factor = gain.amplitude() as f32;
                    audio
                        .iter_mut()
                        .for_each(|channel| channel.iter_mut().for_each(|sample| *sample = cleaned(*sample) * factor));
                }
                Processor::Stage(stage) => stage.process(audio),
            }

            writer.write(audio)
        })?;
        if let Processor::Stage(stage) = &mut processor {
            let mut tail = vec![Vec::new(); info.layout.channels()];
            stage.finish(&mut tail);
            writer.write(&tail)?;
        }
        Ok(condition)
    })
    .with_context(cannot_write)?;
    if let Some(damage) = condition.damage {
        bail!("{damage}; nothing was written");
    }
    let mut warnings = condition.warnings;
    if info.encoding.is_some() && !keeps_encoding {
        warnings.push("FLAC holds no floats, so the output has 24 bits".into());
    }
    let as_written = ReadOptions { layout: Some(info.layout), ..ReadOptions::default() };
    let (measurement, condition) = Input::new(draft.path()).open(&as_written)?.measure(extras)?;
    if let Some(damage) = condition.damage {
        bail!("{} did not read back: {damage}", destination.display());
    }
    let (limiting, transitions) = match processor {
        Processor::Stage(stage) => {
            (stage.deepest_limiting(), stage.transitions().iter().map(|&cell| cell_seconds(cell)).collect())
        }
        Processor::Gain(_) => (Db(0.0), Vec::new()),
    };
    Ok(Rendered {
        measurement,
        limiting,
        transitions,
        warnings,
        draft,
        destination: destination.into(),
        origin: input.file().into(),
        container,
        had_bext_loudness: info.bext_loudness.is_some(),
    })
}

impl Rendered {
    /// Brings the file's metadata up to date, and gives it its name. Returns the measurement and the warnings.
    pub fn commit(mut self, existing: Existing) -> Result<(Measurement, Vec<String>)> {
        let cannot_write = || format!("cannot write {}", self.destination.display());
        if self.had_bext_loudness && self.container == Container::Wav {
            bext::update_in_place(self.draft.file(), BextLoudness::of(&self.measurement.readings()))
                .with_context(cannot_write)?;
        }
        tags::carry_over(&self.origin, self.draft.file(), self.container).with_context(cannot_write)?;
        self.draft.commit(existing).with_context(cannot_write)?;
        Ok((self.measurement, self.warnings))
    }
}
