//! `files::render`, as it was released: with `anyhow` errors, and warnings in words.

use super::processor::Processor;
use super::render::{self, Coding, PendingFile, Rendering};
use crate::delivery::save::Existing;
use crate::files::released::untyped;
use crate::files::{Input, ReadOptions};
use crate::meter::{Extras, Measurement};
use crate::units::Db;
use std::path::Path;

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
    file: PendingFile,
}

/// Processes an input into a draft beside `destination`, and measures the draft. The name's ending picks the format.
pub fn render(
    input: &Input,
    options: &ReadOptions,
    processor: Processor,
    destination: &Path,
    extras: Extras,
) -> anyhow::Result<Rendered> {
    let mut rendering =
        render::render(input, options, processor, destination, extras, Coding::default()).map_err(untyped)?;
    rendering.set_dialnorm(input).map_err(untyped)?;
    let Rendering { measurement, processing, warnings, file, .. } = rendering;
    let warnings = warnings.iter().map(ToString::to_string).collect();
    Ok(Rendered { measurement, limiting: processing.limiting, transitions: processing.transitions, warnings, file })
}

impl Rendered {
    /// Gives the file its name. Returns the measurement and the warnings.
    pub fn commit(self, existing: Existing) -> anyhow::Result<(Measurement, Vec<String>)> {
        self.file.commit(existing).map_err(untyped)?;
        Ok((self.measurement, self.warnings))
    }
}
