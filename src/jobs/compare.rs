//! Tells whether a delivered file is the approved mix.

use super::batch::Control;
use super::reporting::{OtherTracks, describe};
use crate::delivery::compare::{Alignment, ComparisonWarning, Envelope, Sampler};
use crate::delivery::report::{ComparisonReport, Presentation, Report};
use crate::delivery::timecode::{FrameRate, Timebase};
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::{Input, ReadOptions, StreamInfo};
use crate::meter::{Analyser, Measurement};
use std::path::Path;

const NOT_COMPARED: &str = "it was not compared";

/// Tells whether a delivered file is the approved mix, and where it is not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Compare {
    /// Which tracks and channels of the approved file to read.
    pub approved: ReadOptions,
    /// The same for the delivered file.
    pub delivered: ReadOptions,
    /// The frame rate of positions, in place of each file's own.
    pub frame_rate: Option<FrameRate>,
}

/// What the first pass over a file gives.
struct FirstPass {
    info: StreamInfo,
    report: Report,
    measurement: Measurement,
    envelope: Envelope,
    /// Excerpts of the waveform. Only the approved file gives any.
    sampler: Sampler,
}

impl Compare {
    /// Compares two files. An error names the file that it is about.
    pub fn run(
        &self,
        approved: impl AsRef<Path>,
        delivered: impl AsRef<Path>,
        control: &Control,
    ) -> Result<ComparisonReport, Error> {
        let inputs = [approved.as_ref(), delivered.as_ref()].map(|path| control.input(path));
        for input in &inputs {
            ensure!(!input.path.is_dir(), Mismatch, "{}: it is a folder, and two files are needed", input.name());
        }
        control.together(&inputs, || self.compare(&inputs[0], &inputs[1]))
    }

    fn compare(&self, approved_input: &Input, delivered_input: &Input) -> Result<ComparisonReport> {
        let (approved, delivered) = rayon::join(
            || self.first_pass(approved_input, &self.approved, true).within(approved_input.name()),
            || self.first_pass(delivered_input, &self.delivered, false).within(delivered_input.name()),
        );
        let (approved, delivered) = (approved?, delivered?);
        let mut alignment =
            Alignment::new([approved.envelope, delivered.envelope], approved.sampler, &delivered.measurement);
        let second_pass = delivered_input.source(&self.delivered).and_then(|source| {
            source.read_blocks(|audio| {
                alignment.collector.push(audio);
                Ok(())
            })
        });
        second_pass.within(delivered_input.name())?;
        let mut comparison = alignment.finish([&approved.measurement, &delivered.measurement]);
        if delivered.info.has_video {
            comparison.after_picture =
                delivered_input.start_after_picture(&ReadOptions { from: 0.0, ..self.delivered }).ok().flatten();
            comparison
                .warnings
                .extend(comparison.after_picture.is_none().then_some(ComparisonWarning::PictureStartUnknown));
        }
        Ok(ComparisonReport { files: [approved.report, delivered.report], comparison })
    }

    fn first_pass(&self, input: &Input, read: &ReadOptions, is_approved: bool) -> Result<FirstPass> {
        let source = input.source(read)?;
        let (info, StreamInfo { rate, layout, frames, .. }) = (source.info.clone(), source.info.clone());
        let (mut analyser, mut envelope) = (Analyser::new(rate, layout), Envelope::new(rate, layout.channels()));
        let mut sampler = Sampler::new(rate, layout.channels(), rate.seconds(frames.unwrap_or(0)));
        let condition = source.read_blocks(|audio| {
            analyser.push(audio);
            envelope.push(audio);
            is_approved.then(|| sampler.push(audio));
            Ok(())
        })?;
        let warnings = condition.require_whole().so(NOT_COMPARED)?;
        info.require_programme().so(NOT_COMPARED)?;
        let measurement = analyser.finish();
        let timebase = Timebase { frame_rate: self.frame_rate.unwrap_or(info.frame_rate), ..info.timebase(0.0) };
        let mut report = Report::new(input.name(), &measurement, Presentation { timebase, ..Presentation::default() });
        describe(&mut report, info.clone(), OtherTracks::Named);
        report.warn_of(warnings);
        Ok(FirstPass { info, report, measurement, envelope, sampler })
    }
}
