//! Hands what the built-in decoders cannot read to `ffmpeg`.

mod agreement;
mod locate;
pub mod process;
mod shifts;
mod start;
mod survey;

use super::chain::note_changes;
use super::clock::{Shift, Timing};
use super::codecs::OpenedCodec;
use super::dialnorm::Dialnorms;
use super::pcm::PcmDecoder;
use super::reader::{Reader, Track};
use super::stream::{Decoder, Stream, StreamCondition};
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::ReadWarning;
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result, Undecodable};
use crate::files::formats::bytes::little;
use crate::files::formats::ffmpeg_log::{self, ListedStream, Listing, tag};
use crate::files::formats::labels::Label;
use crate::files::formats::part::Part;
use crate::files::formats::pcm::{Audio, Encoding, SampleFormat};
use crate::files::formats::sniff::Sniffed;
use crate::files::formats::speakers::with_side_pair;
use crate::files::formats::wav::chunks::Framing;
use crate::files::formats::wav::format::Format;
use crate::files::formats::{avi, mxf};
use crate::units::SampleRate;
pub use agreement::require_same_format;
pub use locate::Missing;
use process::Process;
use shifts::{PlacedShift, Shifted};
pub use start::count_picture_frames;
use start::start_of;
pub(super) use start::{picture_start, stored_picture_start};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Command, Stdio};
use survey::{CHANGEABLE, Survey};

/// The formats whose header gives the length of the audio itself.
const STATE_THEIR_LENGTH: [&str; 9] = ["mxf", "wv", "tta", "ape", "tak", "dsf", "iff", "au", "caf"];

/// A track may be this much shorter than its header says: decoders keep some frames back, and lengths are rounded.
const LENGTH_SLACK_SECONDS: f64 = 0.1;

/// DSD is filtered down to this rate, or its ultrasonic noise would count as loudness.
const DSD_HZ: u32 = 88_200;

/// The formats that give each packet a time of its own, and so can leave gaps.
const HAVE_TIMESTAMPS: [&str; 10] = ["asf", "avi", "flv", "matroska", "mov", "mpeg", "mpegts", "nut", "ogg", "wtv"];

/// What our own reader of a container knows of a track that ffmpeg is to decode.
#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    /// To decode all the media of a track in MP4, ignoring its edit list: its length, or zero if that is unknown.
    pub unedited_seconds: Option<f64>,
    /// The unit of the timestamps in seconds, or zero.
    pub tick: f64,
    pub codec_delay: Option<CodecDelay>,
}

/// Matroska's codec delay, which only some versions of ffmpeg leave out, and those only for some codecs.
#[derive(Clone, Copy)]
pub(super) struct CodecDelay {
    pub seconds: f64,
    /// The time of the first sample after it.
    pub end: f64,
}

pub(super) struct Ffmpeg {
    path: PathBuf,
    listing: Listing,
    cancel: Cancel,
}

impl Ffmpeg {
    /// Opens a file in place of the built-in decoders. `why` names what they could not read.
    pub fn standing_in(path: &Path, why: &Undecodable, cancel: &Cancel) -> Result<Ffmpeg> {
        match (process::list(path), why) {
            (Ok(Ok(listing)), _) => Ok(Ffmpeg { path: path.into(), listing, cancel: cancel.clone() }),
            (Ok(Err(_)), Undecodable::UnknownFormat) => {
                Err(Error::malformed("not an audio format that Evenkeel or ffmpeg reads"))
            }
            (Ok(Err(complaint)), _) => Err(Error::Ffmpeg(format!("{why}, and ffmpeg says: {complaint}"))),
            (Err(error), Undecodable::UnknownFormat) => {
                Err(Missing::or_crash(error, "not an audio format that Evenkeel reads"))
            }
            (Err(error), _) => Err(Missing::or_crash(error, why)),
        }
    }

    /// The first of the demuxer's names.
    fn format(&self) -> &str {
        self.listing.format.split(',').next().unwrap_or_default()
    }

    pub fn open_with(&self, track: usize, hints: Hints) -> Result<Stream> {
        let mut stream = self.decode(track, hints)?;
        if self.listing.format == "mxf" {
            let labels = self.labels(track, stream.channels);
            stream = stream.labelled(labels);
        }
        if let Some(timecode) = self.listing.any_tag("timecode") {
            let picture = self.listing.streams.iter().find(|stream| stream.is_picture());
            let fps = picture.and_then(|picture| picture.figure("fps").or(picture.figure("tbr")));
            stream.frame_rate = fps.map_or(FrameRate::Clock, |fps| FrameRate::of(fps, timecode.contains(';')));
            // With no frame rate, the whole seconds still hold.
            let whole_seconds = |_| FrameRate::Clock.parse(timecode.get(..8).unwrap_or_default());
            stream.start_at(stream.frame_rate.parse(timecode).or_else(whole_seconds).unwrap_or(0.0));
        }
        Ok(stream)
    }

    fn decode(&self, track: usize, hints: Hints) -> Result<Stream> {
        let listed =
            self.listing.audio().nth(track).ok_or_else(|| Error::ffmpeg("ffmpeg finds no such audio track in it"))?;
        require_same_format(&self.path, &self.listing, track)?;
        let (file, has_picture) =
            (Sniffed::open(&self.path)?, self.listing.streams.iter().any(ListedStream::is_picture));
        // ffmpeg would take a tag after the last frame for a part of that frame.
        let end = (!file.envelope.back.is_empty()).then_some(file.envelope.body.end);
        let command = |level| {
            let mut command = process::command(level);
            // Loudness is measured without the dynamic range control of AC-3.
            command.args(["-drc_scale", "0", "-err_detect", "crccheck"]);
            if hints.unedited_seconds.is_some() {
                // Otherwise the decoder would leave out priming that the edit list leaves out again.
                command.args(["-ignore_editlist", "1", "-flags2", "+skip_manual"]);
            }
            command.args(hints.codec_delay.map(|_| "-copyts"));
            if hints.codec_delay.is_some() && listed.is_ac3() {
                // The parser of version 5 moves the discard padding to the frame before. Matroska's frames need none.
                command.args(["-fflags", "+noparse"]);
            }
            process::add_input_until(&mut command, &self.path, end).args(["-map", &format!("0:{}", listed.index)]);
            command
        };
        let has_timestamps = HAVE_TIMESTAMPS.contains(&self.format());
        // Windows Media without a picture has no gaps that are worth a second pass.
        let may_have_gaps = has_timestamps && (has_picture || self.format() != "asf");
        let survey = if CHANGEABLE.contains(&listed.codec()) || may_have_gaps {
            Survey::run(&mut command("info"), listed.index, Timing { tick: hints.tick, has_picture }, &self.cancel)?
        } else {
            Survey::default()
        };
        let (mut decoding, mut condition) = (command("error"), StreamCondition::default());
        let dialnorms = listed.is_ac3().then(|| read_dialnorms(&mut command("error"))).transpose()?;
        if dialnorms.as_ref().is_some_and(Dialnorms::is_empty) {
            condition.warn(ReadWarning::DialnormUnreadable);
        }
        if survey.has_cut_packet || self.listing.format == "avi" && avi::is_cut(&file.body())? {
            condition.note_damage("truncated or damaged: it is shorter than it says");
        }
        add_filters(&mut decoding, listed, &survey, &mut condition);
        decoding.args(["-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "-"]).stdout(Stdio::piped());
        let mut process = Process::start(&mut decoding)?;
        let mut pipe = process.child.stdout.take().ok_or_else(|| Error::ffmpeg("ffmpeg gave no output"))?;
        let Ok(format) = read_header(&mut pipe) else {
            drop(pipe);
            process.rule_out_crash()?;
            return Err(Error::Ffmpeg(format!(
                "ffmpeg cannot decode its {}: {}",
                listed.codec(),
                process.complaint(|_| true).unwrap_or_default()
            )));
        };
        let rate = SampleRate::new(format.hz)?;
        let decoder = FfmpegDecoder {
            samples: PcmDecoder::new(pipe, SampleFormat::Float32, false),
            process: Some(process),
            // DTS's decoder has another name, and from version 6 the input and its streams have theirs.
            sources: [listed.codec(), &self.listing.format, "dca", "in#", "aist#"]
                .map(|name| name.split(',').next().unwrap_or(name).into()),
        };
        let mut shifts = if has_timestamps { survey.shifts } else { Vec::new() };
        shifts.iter().filter_map(|placed| placed.shift.warning()).for_each(|warning| condition.warn(warning));
        let is_left_in = |delay: &CodecDelay| survey.start.is_some_and(|start| start < delay.end - delay.seconds / 2.0);
        if let Some(delay) = hints.codec_delay.filter(is_left_in) {
            shifts.insert(0, PlacedShift { at: 0.0, shift: Shift::Overlap(delay.seconds) });
        }
        let stated = self.listing.seconds.filter(|_| STATE_THEIR_LENGTH.contains(&self.format()));
        let announced =
            hints.unedited_seconds.or(stated).map(|seconds| rate.frames(seconds - LENGTH_SLACK_SECONDS) as u64);
        let decoder = Shifted::new(decoder, rate, shifts, announced);
        let layout = survey.formats.first().map_or(listed.layout(), |(_, layout)| layout);
        let is_stated = !layout.ends_with(" channels");
        // The mask that ffmpeg sends holds neither an order of the file's own, nor more than 18 speakers.
        let labels = ffmpeg_log::labels(layout).filter(|_| survey.formats.len() <= 1);
        let stream = Stream::new(format.hz, format.channels, if is_stated { format.mask } else { 0 }, decoder)?;
        Ok(Stream {
            condition,
            dialnorms: dialnorms.unwrap_or_default(),
            encoding: encoding(listed),
            frames: self.listing.seconds.map(|seconds| rate.frames(seconds) as u64),
            has_video: has_picture,
            ..stream.labelled(labels)
        })
    }
}

/// Has ffmpeg copy a track's frames out, and reads their dialnorm. `command` has its input and its track.
fn read_dialnorms(command: &mut Command) -> Result<Dialnorms> {
    let mut process = Process::start(command.args(["-c", "copy", "-f", "data", "-"]).stdout(Stdio::piped()))?;
    let dialnorms =
        Dialnorms::read(process.child.stdout.take().ok_or_else(|| Error::ffmpeg("ffmpeg gave no output"))?)?;
    process.rule_out_crash().map(|()| dialnorms)
}

/// Has the output leave out DSD's noise, and hold every speaker and the highest rate that occur.
fn add_filters(decoding: &mut Command, listed: &ListedStream, survey: &Survey, condition: &mut StreamCondition) {
    if listed.codec().starts_with("dsd") || listed.codec() == "dst" {
        decoding.args(["-ar", &DSD_HZ.to_string()]);
    }
    if survey.formats.len() > 1 {
        let masks = survey.formats.iter().map(|(_, layout)| ffmpeg_log::mask(layout).map(with_side_pair));
        let hz = survey.formats.iter().map(|&(hz, _)| hz).max().unwrap_or_default();
        match masks.reduce(|a, b| Some(a? | b?)).flatten() {
            Some(mask) => {
                decoding.args(["-af", &format!("aformat=sample_rates={hz}:channel_layouts={mask:#x}")]);
                note_changes(&survey.formats, condition);
            }
            None => {
                condition.note_damage("the layout changes to or from one that has no name, and was mixed to the first")
            }
        }
    }
}

/// The depth of a codec that has one.
fn encoding(listed: &ListedStream) -> Option<Encoding> {
    let is_lossless = listed.codec().starts_with("pcm_")
        || ["alac", "ape", "flac", "tak", "tta", "wavpack"].contains(&listed.codec());
    match listed.codec() {
        _ if !is_lossless => None,
        "pcm_f32le" | "pcm_f32be" => Some(Encoding::Float32),
        _ => Some(Encoding::Integer(if listed.description.contains(", s16") { 16 } else { 24 })),
    }
}

impl Reader for Ffmpeg {
    fn tracks(&self) -> Vec<Track> {
        let track = |stream: &ListedStream| {
            Track::named(&[&stream.language, tag(&stream.tags, "title").unwrap_or_default()], stream.channels())
        };
        self.listing.audio().map(track).collect()
    }

    /// Where ffmpeg names the speakers, that holds for the order in which it hands them out.
    /// It names those of MXF only in some orders before version 7, and leaves the channels as they are stored.
    fn labels(&self, track: usize, channels: usize) -> Option<Vec<Label>> {
        let in_mxf = || {
            let file = (self.listing.format == "mxf").then(|| Part::open(&self.path))?.ok()?;
            let all = mxf::track_labels(&file).ok().filter(|all| all.len() == self.listing.audio().count())?;
            all.into_iter().nth(track)?
        };
        let listed = ffmpeg_log::labels(self.listing.audio().nth(track)?.layout());
        listed.or_else(in_mxf).filter(|labels| labels.len() == channels)
    }

    fn start(&self, track: usize) -> Result<f64> {
        match self.listing.audio().nth(track) {
            // ffmpeg counts the samples of MXF from zero, and such a file has many tracks to ask about.
            Some(listed) if self.format() != "mxf" => start_of(&self.path, listed.index),
            _ => Ok(0.0),
        }
    }

    fn open(&self, track: usize) -> Result<Stream> {
        self.open_with(track, Hints::default())
    }
}

/// Fails as unsupported if AAC that the built-in decoder takes is only the core of HE-AAC.
pub(super) fn rule_out_he_aac(
    opened: &OpenedCodec,
    path: &Path,
    track: usize,
    condition: &mut StreamCondition,
) -> Result<()> {
    match opened.may_be_core.then(|| process::list(path)) {
        Some(Ok(Ok(listing)))
            if listing.audio().nth(track).is_some_and(|stream| stream.description.contains("HE-AAC")) =>
        {
            return Err(Undecodable::named("HE-AAC"));
        }
        Some(Err(crash @ Error::Ffmpeg(_))) => return Err(crash),
        Some(Err(_)) => condition.warn(ReadWarning::MaybeHeAac(Missing.to_string())),
        _ => {}
    }
    Ok(())
}

/// Reads up to the samples of a piped WAV.
fn read_header(pipe: &mut impl Read) -> Result<Format> {
    pipe.read_exact(&mut [0; 12])?;
    let mut format = Err(Error::Ffmpeg("ffmpeg sent no format".into()));
    loop {
        let (mut header, mut content) = ([0; 8], Vec::new());
        pipe.read_exact(&mut header)?;
        if header.starts_with(b"data") {
            return format;
        }
        pipe.take(little(&header[4..]).next_multiple_of(2)).read_to_end(&mut content)?;
        if header.starts_with(b"fmt ") {
            format = Format::parse(&content, Framing::Riff);
        }
    }
}

struct FfmpegDecoder {
    samples: PcmDecoder<ChildStdout>,
    process: Option<Process>,
    /// The parts of ffmpeg whose complaints are about this track. It decodes some of the picture too, to describe it.
    sources: [String; 5],
}

impl Decoder for FfmpegDecoder {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let more = self.samples.read(audio, condition)?;
        if let Some(mut process) = self.process.take_if(|_| !more) {
            process.rule_out_crash()?;
            let is_source = |part: &str, name: &String| {
                let rest = part.strip_prefix(name.as_str());
                rest.is_some_and(|rest| {
                    name.ends_with('#') || rest.starts_with([' ', ',', '_']) || rest.starts_with("float")
                })
            };
            if let Some(complaint) = process.complaint(|part| self.sources.iter().any(|name| is_source(part, name))) {
                condition.note_damage(format!("truncated or damaged; ffmpeg says: {complaint}"));
            }
        }
        Ok(more)
    }
}
