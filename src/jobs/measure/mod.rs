//! Measures files.

mod codecs;
mod span;

use super::batch::{Batch, Control, Failed};
use super::dialogue::DialogueGuide;
use super::reporting::OtherTracks;
use crate::delivery::Spec;
use crate::delivery::report::{Presentation, Report};
use crate::delivery::running_order::Ends;
use crate::delivery::timecode::{FrameRate, Timebase};
use crate::delivery::warnings::MeasurementWarning;
use crate::files::error::{Error, Result};
use crate::files::{Found, Input, ReadOptions, Selection};
use crate::meter::Extras;
use crate::meter::gating::Gate;
use crate::units::Db;
use span::Span;
use std::path::Path;

/// Which tracks of a file get a report each, unless [`ReadOptions`] picks some.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tracks {
    /// The first track. Its report names the others.
    First,
    /// The first track, or each programme of an ADM file.
    #[default]
    FirstOrAdmProgrammes,
    /// Each track, unless all are mono. Those may be the speakers of one programme, and get no verdict.
    Separate,
    /// Each track, whatever it is.
    All,
}

/// Measures loudness, range and peaks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Measure {
    /// Which tracks, channels and stretch to read, and as which speakers.
    pub read: ReadOptions,
    /// Whether sets such as `mix.L.wav` and `mix.R.wav` are one programme.
    pub split: bool,
    /// Which tracks get a report each.
    pub tracks: Tracks,
    /// Where to start, in place of what `read` says: `90.5` or `1:30.5` after the first sample, or a position as
    /// reports give it, such as `10:01:30:12`. It is text because each file may have its own frame rate and start.
    pub from: Option<String>,
    /// Where to stop, likewise.
    pub to: Option<String>,
    /// The frame rate of positions, in place of each file's own.
    pub frame_rate: Option<FrameRate>,
    /// Whether to leave out a leading 1 kHz line-up tone.
    pub skip_lineup: bool,
    /// What to measure beyond the standard readings.
    pub extras: Extras,
    /// A stem and marks that say where the dialogue is.
    pub dialogue: DialogueGuide,
    /// An older gate to show beside the standard reading.
    pub older_gate: Option<Gate>,
    /// Whether to give PILL from the levels of BS.1770.
    pub pill: bool,
    /// The level in dBFS that reads 0 VU, and that a line-up tone has to have.
    pub alignment: Option<Db>,
    /// Whether to measure the true peak after the streaming services' codecs. That needs ffmpeg.
    pub codecs: bool,
    /// Whether the files are a running order, whose joins are to be measured.
    pub joins: bool,
}

impl Measure {
    /// Gives a report for each programme of these files and folders. A damaged file has one too, which says so.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Report>, Error> {
        self.run_with_specs(control.search(paths, self.split), Vec::new(), control)
    }

    pub(super) fn run_with_specs(
        &self,
        found: Found,
        mut specs: Vec<Spec>,
        control: &Control,
    ) -> Result<Batch<Report>> {
        // The frame rate may be each file's own. At the highest, these fail only on what is wrong at any.
        let any_frame_rate = self.frame_rate.unwrap_or(FrameRate::Fps60);
        self.span().validate(any_frame_rate)?;
        self.dialogue.with_file_read(any_frame_rate)?;

        let extras = specs.iter().fold(self.extras, |extras, spec| spec.limits.require(extras));
        let usual = Presentation::default();
        let presentation = Presentation {
            spec: if specs.len() == 1 { specs.pop() } else { None },
            specs,
            gate: self.older_gate.unwrap_or(usual.gate),
            pill: self.pill,
            alignment: self.alignment.unwrap_or(usual.alignment),
            lineup: self.alignment,
            ..usual
        };
        let meter = FileMeter { job: self, extras, presentation };
        let files = control.each(&found.inputs, |_, input| meter.programmes(input));
        let mut files = Vec::from_iter(files.into_iter().map(|file| file.unwrap_or_else(|failed| vec![Err(failed)])));
        if self.joins {
            measure_joins(&mut files);
        }
        Ok(Batch { results: files.into_iter().flatten().collect(), skipped: found.skipped })
    }

    fn span(&self) -> Span<'_> {
        Span { from: self.from.as_deref(), to: self.to.as_deref() }
    }
}

/// Each programme follows the one that has its place in the file before.
fn measure_joins(files: &mut [Vec<Result<Report, Failed>>]) {
    let mut earlier_ends: Vec<Option<Ends>> = Vec::new();
    for programmes in files {
        for (programme, earlier) in programmes.iter_mut().zip(earlier_ends) {
            if let (Ok(report), Some(earlier)) = (programme, earlier) {
                report.follow(earlier);
            }
        }
        earlier_ends = programmes.iter().map(|programme| programme.as_ref().ok().map(|report| report.ends)).collect();
    }
}

/// A job's options, with what follows from its specs.
struct FileMeter<'a> {
    job: &'a Measure,
    extras: Extras,
    presentation: Presentation,
}

impl FileMeter<'_> {
    fn programmes(&self, input: &Input) -> Result<Vec<Result<Report, Failed>>> {
        let read = self.job.read;
        let count = match self.job.tracks {
            _ if read.chosen_tracks().is_some() => 1,
            Tracks::First => 1,
            Tracks::FirstOrAdmProgrammes => input.count_adm_programmes(&read)?,
            Tracks::Separate => input.count_separate_tracks(&read)?,
            Tracks::All => input.count_tracks(&read)?,
        };
        if count <= 1 {
            return Ok(vec![Ok(self.programme(input, read, OtherTracks::Named)?)]);
        }
        let track = |index: u16, read: ReadOptions| {
            let tracks = Selection::new(&[index]).unwrap_or_default();
            self.programme(input, ReadOptions { tracks, ..read }, OtherTracks::ReportedApart)
        };
        let mut reports = Vec::from_iter((0..=u16::MAX).take(count).map(|index| track(index, read)));
        input.cancel.check()?;
        // A layout or a choice of channels is meant for the tracks that it fits. The others are read as they are.
        let does_not_fit = |report: &Result<Report>| matches!(report, Err(Error::ChannelsDoNotFit(_)));
        if !reports.iter().all(does_not_fit) {
            let as_stored = ReadOptions { channels: Selection::default(), layout: None, cinema_trim: false, ..read };
            for (index, report) in (0..).zip(&mut reports).filter(|(_, report)| does_not_fit(report)) {
                *report = track(index, as_stored);
            }
            input.cancel.check()?;
        }
        let named = |(number, report): (usize, Result<Report>)| {
            let error = |cause: Error| Error::Within { subject: format!("track {number}"), cause: cause.into() };
            report.map_err(|cause| Failed { name: input.name(), error: error(cause) })
        };
        Ok((1..).zip(reports).map(named).collect())
    }

    fn programme(&self, input: &Input, read: ReadOptions, others: OtherTracks) -> Result<Report> {
        let mut whole = self.pass(input, read, 0.0, others)?;
        match whole.lineup {
            _ if !self.job.skip_lineup => Ok(whole),
            None => {
                whole.warn_of([MeasurementWarning::NoLineup]);
                Ok(whole)
            }
            Some(tone) => {
                let mut after_tone = self.pass(input, read, tone.end, others)?;
                after_tone.follow_lineup(tone, &whole.lineup_channels);
                Ok(after_tone)
            }
        }
    }

    /// Reads the stretch that was asked for, less its first `skipped_seconds`.
    fn pass(&self, input: &Input, read: ReadOptions, skipped_seconds: f64, others: OtherTracks) -> Result<Report> {
        let mut source = input.source(&read)?;
        let frame_rate = self.job.frame_rate.unwrap_or(source.info.frame_rate);
        let mut read = self.job.span().apply(read, &source.info, frame_rate)?;
        read.from += skipped_seconds;
        source.cut(read.from, read.to);
        let timebase = Timebase { frame_rate, ..source.info.timebase(read.from) };
        let presentation = Presentation { timebase, ..self.presentation.clone() };
        let guide = self.job.dialogue.with_file_read(frame_rate)?;
        let mut report = super::reporting::report(input, source, self.extras, &guide, presentation, others)?;
        if self.job.codecs {
            codecs::try_codecs(&mut report, input, &read)?;
        }
        Ok(report)
    }
}
