//! Opens any input as a stream of audio.

use super::pcm::Encoding;
use super::sniff::{Kind, sniff};
use super::wav::bext::BextLoudness;
use super::{codecs, core_audio, ffmpeg, split, wav};
use crate::layout::{Layout, Speaker};
use crate::meter::{Analyser, Extras, Measurement};
use crate::units::SampleRate;
use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use tempfile::NamedTempFile;

/// The longest programme. Its records then take about 0.4 GB.
pub const MAX_HOURS: u64 = 168;

/// A block of audio, one vector per channel.
pub type Audio = Vec<Vec<f32>>;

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

/// Which part of an input to read, and as what.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The audio track, counted from zero.
    pub track: usize,
    /// A layout to use instead of the file's.
    pub layout: Option<Layout>,
    /// Whether a mono file counts as dual mono.
    pub dual_mono: bool,
    /// Where to start, in seconds from the first sample.
    pub from: f64,
    /// Where to stop.
    pub to: Option<f64>,
}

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
    /// How samples are stored, for formats that store them.
    pub encoding: Option<Encoding>,
    /// The length that the file announces.
    pub frames: Option<u64>,
    /// The time of day of the first sample, in frames, from BWF.
    pub time_reference: u64,
    /// The loudness values of a BWF file that has any.
    pub bext_loudness: Option<BextLoudness>,
    /// Whether the file has a picture.
    pub has_video: bool,
}

impl StreamInfo {
    pub(super) fn new(hz: u32, mask: u32, channels: usize) -> Result<StreamInfo> {
        let (layout, layout_origin) = super::speakers::layout_of(mask, channels)?;
        let rate = SampleRate::new(hz)?;
        Ok(StreamInfo {
            rate,
            layout,
            layout_origin,
            encoding: None,
            frames: None,
            time_reference: 0,
            bext_loudness: None,
            has_video: false,
        })
    }
}

/// What was noticed while decoding.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Condition {
    /// Why audio is missing.
    pub damage: Option<String>,
    /// What is odd, but may be harmless.
    pub warnings: Vec<String>,
}

pub(super) trait Decoder {
    /// Replaces `audio` by the next block, which may be empty. False at the end, and ever after.
    fn read(&mut self, audio: &mut Audio) -> Result<bool>;

    /// What has been noticed so far.
    fn condition(&mut self) -> Condition;
}

pub(super) fn open_file(path: &Path, options: &ReadOptions, piped: bool) -> Result<(StreamInfo, Box<dyn Decoder>)> {
    ensure!(path.metadata()?.len() > 0, "the file is empty");
    let kind = sniff(path)?;
    let built_in = match kind {
        Kind::Wav => wav::open(path, options.track, piped)?,
        Kind::Foreign(name) => Err(name.into()),
        kind => codecs::open(path, kind, options.track)?,
    };
    let (mut info, decoder) = built_in.or_else(|format| ffmpeg::open(path, options.track, &format))?;
    let channels = info.layout.channels();
    let may_state_speakers = channels > 2 && matches!(kind, Kind::Mp4 | Kind::OtherBuiltIn);
    if may_state_speakers && let Some(layout) = core_audio::layout(&mut File::open(path)?, options.track, channels) {
        (info.layout, info.layout_origin) = (layout, "from the file");
    }
    Ok((info, decoder))
}

/// Cuts a block that starts at frame `start` down to the `wanted` frames, and returns where it ended.
pub(super) fn trim(audio: &mut Audio, start: u64, wanted: &std::ops::Range<u64>) -> u64 {
    let frames = audio[0].len() as u64;
    let [skip, keep] = [wanted.start, wanted.end].map(|edge| edge.saturating_sub(start).min(frames) as usize);
    for channel in audio {
        channel.truncate(keep);
        channel.drain(..skip.min(keep));
    }
    start + frames
}

/// A stream that the built-in decoders can read, or else the name of what they cannot.
pub(super) type BuiltIn = Result<(StreamInfo, Box<dyn Decoder>), String>;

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
    pub(super) fn file(&self) -> &Path {
        let stem = self.stems.first().map(|stem| stem.1.as_path());
        self.spooled.get().map(NamedTempFile::path).or(stem).unwrap_or(&self.path)
    }

    /// Whether this is one ordinary file.
    pub fn is_file(&self) -> bool {
        self.stems.is_empty() && self.path != Path::new("-") && self.path.is_file()
    }

    fn spool_if_piped(&self) -> Result<()> {
        if self.is_file() || self.spooled.get().is_some() {
            return Ok(());
        }
        let mut pipe: Box<dyn io::Read> = match &self.path {
            path if path == Path::new("-") => Box::new(io::stdin()),
            path if path.is_dir() => bail!(
                path.read_dir().map_or_else(|error| error.to_string(), |_| "the folder holds no audio files".into())
            ),
            path => Box::new(File::open(path)?),
        };
        let mut copy = NamedTempFile::new().context("no temporary file for the piped input")?;
        io::copy(&mut pipe, &mut copy).context("the piped input could not be stored")?;
        self.spooled.get_or_init(|| copy);
        Ok(())
    }

    /// Starts a pass over the audio.
    pub fn open(&self, options: &ReadOptions) -> Result<Source> {
        let (mut info, decoder) = if self.stems.is_empty() {
            self.spool_if_piped()?;
            open_file(self.file(), options, self.spooled.get().is_some())?
        } else {
            split::open(&self.stems, options)?
        };
        if let Some(layout) = options.layout {
            let (given, found) = (layout.channels(), info.layout.channels());
            ensure!(given == found, "the layout {} has {given} channels, but the file has {found}", layout.name());
            (info.layout, info.layout_origin) = (layout, "as given");
        }
        if options.dual_mono && info.layout.channels() == 1 {
            (info.layout, info.layout_origin) = (info.layout.with_dual_mono(true), "as given");
        }
        let wanted =
            info.rate.frames(options.from) as u64..options.to.map_or(u64::MAX, |to| info.rate.frames(to) as u64);
        let source = Source { info, decoder, wanted, position: 0, progress: self.progress.clone() };
        source.check_length(source.info.frames.unwrap_or(0).min(source.wanted.end))?;
        Ok(source)
    }
}

/// One pass over an input.
pub struct Source {
    /// What is known of the stream.
    pub info: StreamInfo,
    decoder: Box<dyn Decoder>,
    wanted: std::ops::Range<u64>,
    position: u64,
    progress: Arc<AtomicU64>,
}

impl Source {
    fn check_length(&self, end: u64) -> Result<()> {
        let seconds = self.info.rate.seconds(end.saturating_sub(self.wanted.start));
        ensure!(seconds <= (MAX_HOURS * 3600) as f64, "it is longer than the limit of {MAX_HOURS} hours");
        Ok(())
    }

    /// Hands each block to `sink`, and tells what was noticed on the way.
    pub fn for_each(mut self, mut sink: impl FnMut(&mut Audio) -> Result<()>) -> Result<Condition> {
        let mut audio = vec![Vec::new(); self.info.layout.channels()];
        while self.position < self.wanted.end && self.decoder.read(&mut audio)? {
            self.position = trim(&mut audio, self.position, &self.wanted);
            self.check_length(self.position)?;
            sink(&mut audio)?;
            let share = self.info.frames.map_or(0.0, |all| (self.position as f64 / all.max(1) as f64).min(1.0));
            self.progress.store(share.to_bits(), Ordering::Relaxed);
        }
        let seconds = self.info.rate.seconds(self.position);
        ensure!(
            self.wanted.start == 0 || self.position > self.wanted.start,
            "it ends at {seconds:.3} s, before the part asked for"
        );
        Ok(self.decoder.condition())
    }

    /// Measures the stream.
    pub fn measure(self, extras: Extras) -> Result<(Measurement, Condition)> {
        let mut analyser = Analyser::with_extras(self.info.rate, self.info.layout, extras);
        let condition = self.for_each(|audio| {
            analyser.push(audio);
            Ok(())
        })?;
        Ok((analyser.finish(), condition))
    }

    /// Decodes the whole stream into memory.
    pub fn read_all(self) -> Result<(StreamInfo, Audio)> {
        let (info, mut all) = (self.info.clone(), vec![Vec::new(); self.info.layout.channels()]);
        let condition = self.for_each(|audio| {
            all.iter_mut().zip(audio).for_each(|(all, block)| all.append(block));
            Ok(())
        })?;
        condition.damage.map_or(Ok((info, all)), |damage| bail!(damage))
    }
}
