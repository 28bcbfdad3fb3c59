//! One pass over an input.

use super::bursts::BurstDetector;
use super::effect::{Effect, EffectDecoder};
use super::options::ReadOptions;
use super::selection::Selected;
use super::stream::{Stream, StreamCondition, trim};
use crate::delivery::Dialnorm;
use crate::delivery::timecode::{FrameRate, Timebase};
use crate::delivery::warnings::{LeftOut, Omission, ReadWarning};
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::labels::Label;
use crate::files::formats::pcm::{Audio, Encoding};
use crate::files::formats::speakers::Route;
use crate::files::formats::wav::bext::BextLoudness;
use crate::layout::Layout;
use crate::meter::surround::cinema_trim;
use crate::meter::{Analyser, Edge, Extras, Measurement};
use crate::units::{Lufs, SampleRate};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The longest programme. Its records then take about 0.4 GB.
pub const MAX_HOURS: u64 = 168;

/// What is known of a stream before it is decoded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StreamInfo {
    /// The sample rate.
    pub rate: SampleRate,
    /// The speakers.
    pub layout: Layout,
    /// Where the layout came from.
    pub layout_origin: &'static str,
    /// Whether the layout was guessed from the channel count alone.
    pub layout_is_guess: bool,
    /// How samples are stored, for formats that store them.
    pub encoding: Option<Encoding>,
    /// The length that the file announces.
    pub frames: Option<u64>,
    /// The time of day of the first sample, in frames, from BWF or a timecode track.
    pub time_reference: u64,
    /// The rate of that timecode.
    pub frame_rate: FrameRate,
    /// The loudness values of a BWF file that has any.
    pub bext_loudness: Option<BextLoudness>,
    /// The dialnorm of the part that is read, for AC-3 and E-AC-3.
    pub dialnorm: Option<Dialnorm>,
    /// Whether the file has a picture.
    pub has_video: bool,
    /// The tracks that are read, counted from zero.
    pub tracks: Vec<usize>,
    /// What to call those tracks, such as `track 2 (fra)`, in a file that holds more.
    pub part: Option<String>,
    /// What to call each track, and the channels, that are not read.
    pub left_out: Vec<String>,
    /// Why this is less than a whole programme, so that there can be no verdict.
    pub omission: Option<String>,
    /// What the file calls the channels of each track that is read. `None` for a track that it gives no labels.
    #[allow(dead_code)]
    pub(crate) track_labels: Vec<Option<Vec<Label>>>,
    pub(crate) typed_left_out: Vec<LeftOut>,
    pub(crate) typed_omission: Option<Omission>,
    /// Whether channels have been left out, moved or mixed.
    pub(crate) is_rerouted: bool,
    /// Whether the samples are no longer those that were stored.
    pub(crate) is_processed: bool,
    /// Whether the processing has mixed the channels down, as the user asked.
    pub(crate) is_folded: bool,
}

impl StreamInfo {
    /// Fails if this is less than a programme.
    pub(crate) fn require_programme(&self) -> Result<()> {
        self.typed_omission.map_or(Ok(()), |omission| Err(Error::Partial(omission)))
    }

    /// Labels the times of a part that starts `from` seconds after the first sample.
    pub(crate) fn timebase(&self, from: f64) -> Timebase {
        Timebase { start: self.rate.seconds(self.time_reference) + from, frame_rate: self.frame_rate }
    }
}

/// One pass over an input.
pub struct Source {
    /// What is known of the stream.
    pub info: StreamInfo,
    stream: Stream,
    /// The frames to read.
    pub(crate) wanted: Range<u64>,
    position: u64,
    bursts: BurstDetector,
    progress: Arc<AtomicU64>,
    cancel: Cancel,
}

/// The layout to weight by, and where it came from.
fn layout(selected: &Selected, options: &ReadOptions) -> Result<(Layout, &'static str)> {
    let (stream, found) = (&selected.stream, selected.stream.channels);
    Ok(match options.layout {
        Some(layout) => {
            let given = layout.channels();
            // The layout is then meant for several of the tracks, which have not been chosen.
            if let Some(omission @ (Omission::FirstOfMonoTracks(_) | Omission::FirstOfLabelledTracks { .. })) =
                stream.omission.filter(|_| given != found)
            {
                return Err(Error::Partial(omission));
            }
            let owner = if selected.part.is_some() { "what is read" } else { "the file" };
            ensure!(
                given == found,
                ChannelsDoNotFit,
                "the layout {} has {given} channels, but {owner} has {found}",
                layout.name()
            );
            (layout.with_dual_mono(layout.is_dual_mono() || options.dual_mono), "as given")
        }
        None if options.dual_mono && found == 1 => (Layout::MONO.with_dual_mono(true), "as given"),
        None if stream.speakers.is_some() => (stream.layout()?, selected.layout_origin),
        None if found <= 2 => (stream.layout()?, "assumed from the channel count"),
        None => (stream.layout()?, "assumed from the channel count, which is a guess"),
    })
}

/// The stream with its surrounds 3 dB down. No channel moves.
fn trimmed(mut stream: Stream, layout: &Layout) -> Result<Stream> {
    let route = |(at, &speaker)| Route { from: at, to: at, gain: cinema_trim(speaker) };
    let routes = Vec::from_iter(layout.speakers().iter().enumerate().map(route));
    ensure!(
        routes.iter().any(|route| route.gain < 1.0),
        ChannelsDoNotFit,
        "it is {}, and has no surrounds to trim",
        layout.name()
    );
    stream.condition.warn(ReadWarning::SurroundsTrimmed);
    let (is_rerouted, speakers) = (stream.is_rerouted, stream.speakers.clone());
    Ok(Stream { is_rerouted, speakers, ..stream.routed(routes, layout.channels()) })
}

impl Source {
    pub(super) fn new(
        selected: Selected,
        options: &ReadOptions,
        progress: Arc<AtomicU64>,
        cancel: Cancel,
    ) -> Result<Source> {
        let (layout, layout_origin) = layout(&selected, options)?;
        let Selected { mut stream, tracks, track_labels, part, left_out, .. } = selected;
        let layout_is_guess = options.layout.is_none() && stream.speakers.is_none() && stream.channels > 2;
        if layout_is_guess {
            stream.condition.warn(ReadWarning::SpeakersGuessed);
        }
        if options.cinema_trim {
            stream = trimmed(stream, &layout)?;
        }
        let info = StreamInfo {
            rate: stream.rate,
            layout,
            layout_origin,
            layout_is_guess,
            encoding: stream.encoding,
            frames: stream.frames,
            time_reference: stream.time_reference,
            frame_rate: stream.frame_rate,
            bext_loudness: stream.bext_loudness,
            dialnorm: None,
            has_video: stream.has_video,
            tracks,
            track_labels,
            part,
            left_out: left_out.iter().map(ToString::to_string).collect(),
            omission: stream.omission.map(|omission| omission.to_string()),
            typed_left_out: left_out,
            typed_omission: stream.omission,
            is_rerouted: stream.is_rerouted,
            is_processed: options.cinema_trim,
            is_folded: false,
        };
        let mut source =
            Source { info, stream, wanted: 0..0, position: 0, bursts: BurstDetector::default(), progress, cancel };
        source.cut(options.from, options.to);
        Ok(source)
    }

    /// Reads only from and to these seconds after the first sample, whatever the options said.
    pub(crate) fn cut(&mut self, from: f64, to: Option<f64>) {
        self.wanted = self.info.rate.frames(from) as u64..to.map_or(u64::MAX, |to| self.info.rate.frames(to) as u64);
        self.info.dialnorm = self.stream.dialnorms.within(from..to.unwrap_or(f64::INFINITY));
    }

    /// Each dialnorm of AC-3, with the second from which it holds.
    pub(crate) fn dialnorm_changes(&self) -> Vec<(f64, Lufs)> {
        self.stream.dialnorms.changes()
    }

    /// The stream behind an effect, whose output has these speakers.
    pub(crate) fn through(self, layout: Layout, effect: impl Effect + 'static) -> Source {
        let (channels, is_kept) = (self.stream.channels, layout == self.info.layout);
        let info = StreamInfo {
            layout,
            layout_is_guess: self.info.layout_is_guess && is_kept,
            is_rerouted: self.info.is_rerouted || !is_kept,
            is_processed: true,
            is_folded: !is_kept,
            ..self.info
        };
        let stream = self.stream.through(|inner| EffectDecoder { inner, channels, effect });
        Source { info, stream: Stream { channels: layout.channels(), ..stream }, ..self }
    }

    fn check_length(&self, end: u64) -> Result<()> {
        let seconds = self.info.rate.seconds(end.min(self.wanted.end).saturating_sub(self.wanted.start));
        ensure!(seconds <= (MAX_HOURS * 3600) as f64, Unsupported, "it is longer than the limit of {MAX_HOURS} hours");
        Ok(())
    }

    /// Hands each block to `sink`, and tells what was noticed on the way.
    pub(crate) fn read_blocks(mut self, sink: impl FnMut(&mut Audio) -> Result<()>) -> Result<StreamCondition> {
        self.run(sink)?;
        Ok(self.stream.condition)
    }

    /// Fills `audio` with the next block. It reads just past the part that is wanted, to learn whether the audio goes on.
    pub(super) fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        let has_more = if self.position <= self.wanted.end { self.stream.read(audio) } else { Ok(false) };
        // Ctrl-C ends ffmpeg too, and the end of its output must not pass for the end of the file.
        self.cancel.check()?;
        if !has_more? {
            return Ok(false);
        }
        ensure!(
            !self.bursts.detects(audio, self.position, self.info.rate),
            Unsupported,
            "it holds AC-3, Dolby E or the like as data in PCM (SMPTE 337), which is no sound; decode or unpack it first"
        );
        self.position = trim(audio, self.position, &self.wanted);
        self.check_length(self.position)?;
        let share = self.info.frames.map_or(0.0, |all| (self.position as f64 / all.max(1) as f64).min(1.0));
        self.progress.store(share.to_bits(), Ordering::Relaxed);
        Ok(true)
    }

    pub(super) fn damage(&self) -> Option<&str> {
        self.stream.condition.damage.as_deref()
    }

    fn run(&mut self, mut sink: impl FnMut(&mut Audio) -> Result<()>) -> Result<()> {
        self.check_length(self.info.frames.unwrap_or(0))?;
        let mut audio = self.stream.empty_block();
        while self.read(&mut audio)? {
            sink(&mut audio)?;
        }
        let seconds = self.info.rate.seconds(self.position);
        ensure!(
            self.wanted.start == 0 || self.position > self.wanted.start,
            Mismatch,
            "it ends at {seconds:.3} s, before the part asked for"
        );
        Ok(())
    }

    /// Measures the stream. Where it is cut, the cut itself adds no peak.
    pub(crate) fn analyse(mut self, extras: Extras) -> Result<(Measurement, StreamCondition)> {
        let edge = |is_cut| if is_cut { Edge::Cut } else { Edge::Silent };
        let mut analyser = Analyser::with_extras(self.info.rate, self.info.layout, extras);
        analyser.start_after(edge(self.wanted.start > 0));
        self.run(|audio| {
            analyser.push(audio);
            Ok(())
        })?;
        let bits =
            |encoding| if let Encoding::Integer(bits) = encoding { bits.into() } else { 8 * encoding.bytes() as u32 };
        let measurement = analyser.finish_before(edge(self.position > self.wanted.end));
        Ok((Measurement { bits: Some(self.info.encoding.map(bits)), ..measurement }, self.stream.condition))
    }
}
