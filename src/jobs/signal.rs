//! Writes a test signal.

use super::batch::Control;
use super::conversion::Conversion;
use super::destination::Output;
use super::processor::Processor;
use super::render::{in_labelled_order, render_source};
use crate::delivery::report::{Presentation, Report};
use crate::delivery::warnings::WriteWarning;
use crate::files::error::{Error, Result, ensure};
use crate::files::read::Effect;
use crate::files::write::empty_wav;
use crate::files::{Audio, Encoding, Input, ReadOptions};
use crate::gain::generator::{Generator, Signal as Waveform, ramp};
use crate::layout::Layout;
use crate::meter::Extras;
use crate::units::{Db, SampleRate};
use std::slice;

const BLOCK_FRAMES: usize = 4096;
const USUAL_SECONDS: f64 = 30.0;
const LONGEST_SECONDS: f64 = 86_400.0;

/// The peaks of pink noise lie up to 12 dB over those of a tone with its RMS.
const LOUDEST_PINK: Db = Db(-12.0);

/// Writes line-up tone, pink noise or a channel ident.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// Which of them.
    pub waveform: Waveform,
    /// The file.
    pub output: Output,
    /// The tone's level in dBFS. -18 is the EBU's alignment, and -20 is SMPTE's.
    pub level: Db,
    /// The length. Without one it is 30 s, or one round of the ident.
    pub seconds: Option<f64>,
    /// The speakers.
    pub layout: Layout,
    /// The sample rate.
    pub rate: SampleRate,
    /// How the samples are stored.
    pub encoding: Encoding,
}

impl Signal {
    /// In stereo at -18 dBFS, with 24 bits.
    pub fn new(waveform: Waveform, rate: SampleRate, output: Output) -> Signal {
        let encoding = Encoding::Integer(24);
        Signal { waveform, output, level: Db(-18.0), seconds: None, layout: Layout::STEREO, rate, encoding }
    }

    /// Writes the file, and reports on it as it reads back.
    pub fn run(&self, control: &Control) -> Result<Report, Error> {
        self.output.require_free(&self.output.path)?;
        ensure!(self.level <= Db(0.0), Mismatch, "a signal above 0 dBFS would clip");
        let is_pink_too_loud = self.waveform == Waveform::Pink && self.level > LOUDEST_PINK;
        ensure!(!is_pink_too_loud, Mismatch, "pink noise above {} dBFS would clip", LOUDEST_PINK.0);
        let has_sane_length = self.seconds.is_none_or(|seconds| seconds > 0.0 && seconds <= LONGEST_SECONDS);
        ensure!(has_sane_length, Mismatch, "a signal lasts more than 0 s, and a day at most");
        // Every writer takes its format from an input, so the signal is added to a WAV file that has no samples.
        let blank = tempfile::NamedTempFile::new()?;
        std::fs::write(&blank, empty_wav(self.rate, self.layout.channels(), self.encoding))?;
        let input = control.input(blank.path());
        control.together(slice::from_ref(&input), || self.write(&input))
    }

    fn write(&self, blank: &Input) -> Result<Report> {
        // The ident counts the channels in the order in which the file has them.
        let layout = in_labelled_order(self.layout).0;
        let generator = Generator::new(self.rate, layout);
        let usual_seconds = if self.waveform == Waveform::Ident { generator.ident_seconds() } else { USUAL_SECONDS };
        let frames = self.rate.frames(self.seconds.unwrap_or(usual_seconds));
        let player =
            SignalPlayer { generator, waveform: self.waveform, level: self.level, rate: self.rate, frames, played: 0 };
        let source =
            blank.source(&ReadOptions { layout: Some(layout), ..ReadOptions::default() })?.through(layout, player);
        let converter = Conversion::default().fit(blank, &source.info, &self.output.path)?;
        let source = converter.apply(source)?;
        let copy = Processor::Gain(Db(0.0)).into();
        let rendering = render_source(blank, source, copy, &self.output.path, Extras::default(), self.output.coding())?;
        let mut report = self.output.commit(blank, rendering, Presentation::default())?;
        // The tone is the programme here, and no line-up ahead of one.
        report.lineup = None;
        report.warn_of(converter.warnings());
        let is_reordered = report.layout.speakers() != self.layout.speakers();
        report.warn_of(is_reordered.then_some(WriteWarning::ChannelsReordered(report.layout)));
        Ok(report)
    }
}

/// Plays the signal once its input has ended, with a short fade at each end.
struct SignalPlayer {
    generator: Generator,
    waveform: Waveform,
    level: Db,
    rate: SampleRate,
    frames: usize,
    played: usize,
}

impl Effect for SignalPlayer {
    fn process(&mut self, _: &mut Audio) {}

    fn finish(&mut self, audio: &mut Audio) -> bool {
        let len = BLOCK_FRAMES.min(self.frames - self.played);
        audio.fill(vec![0.0; len]);
        self.generator.fill(audio, 0..len, self.waveform, self.level);
        for (at, frame) in (self.played..self.played + len).enumerate() {
            let frames_from_edge = frame.min(self.frames - 1 - frame);
            let gain = ramp(self.rate.seconds(frames_from_edge as u64)) as f32;
            audio.iter_mut().for_each(|channel| channel[at] *= gain);
        }
        self.played += len;
        len > 0
    }
}
