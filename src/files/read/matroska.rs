//! Reads Matroska and WebM.

use super::chain::chain;
use super::clock::Timing;
use super::codecs::{self, OpenedCodec, Packet};
use super::ffmpeg::{self, CodecDelay, Ffmpeg, Hints};
use super::packets::{self, Extent, Packets};
use super::reader::{Reader, Track, or_else};
use super::stream::{Stream, StreamCondition};
use crate::delivery::warnings::ReadWarning;
use crate::files::cancel::Cancel;
use crate::files::error::{Error, Result, Undecodable, ensure};
use crate::files::formats::bytes::{field, little_at};
use crate::files::formats::flac::stated_mask;
use crate::files::formats::labels::{self, Label};
use crate::files::formats::matroska::{self, Blocks, Item, Segment, unlace_xiph};
use crate::files::formats::part::Part;
use crate::files::formats::pcm::SampleFormat;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use symphonia::core::codecs::audio::well_known::*;

/// The most that a packet of Vorbis lasts at the block sizes that encoders use.
const LONGEST_VORBIS_PACKET_FRAMES: f64 = 1024.0;

pub(super) struct Matroska {
    segments: Vec<Segment>,
    /// The bytes after the last segment.
    trailing: u64,
    path: PathBuf,
    cancel: Cancel,
}

fn audio(segment: &Segment) -> impl Iterator<Item = &matroska::Track> {
    segment.tracks.iter().filter(|track| track.is_audio)
}

impl Matroska {
    pub fn new(file: &Part, path: &Path, cancel: &Cancel) -> Result<Matroska> {
        let (segments, trailing) = matroska::segments(file).map_err(Undecodable::unusual)?;
        Ok(Matroska { segments, trailing, path: path.into(), cancel: cancel.clone() })
    }

    fn open_built_in(&self, index: usize) -> Result<Stream> {
        /// Fewer bytes than this after the end are a writer's slip.
        const SLIP_BYTES: u64 = 1024;
        let mut condition = StreamCondition::default();
        if let Some(first) = audio(&self.segments[0]).nth(index) {
            ffmpeg::rule_out_he_aac(&open_codec(first)?, &self.path, index, &mut condition)?;
        }
        if self.trailing > SLIP_BYTES {
            condition.note_damage(format!(
                "{} bytes follow the end that it announces, and were not measured",
                self.trailing
            ));
        }
        Ok(chain(self.segments.clone(), move |segment| open_segment(segment, index))?.noting(condition))
    }
}

/// When each of a track's blocks is due. Damage ends the list, and is named when the track is decoded.
fn block_times(segment: &Segment, track: &matroska::Track) -> impl Iterator<Item = f64> {
    let mut blocks = Blocks::new(segment, track.number);
    std::iter::from_fn(move || blocks.next().ok()?).filter_map(|item| match item {
        Item::Block { time, .. } => Some(time),
        Item::BadCluster => None,
    })
}

impl Reader for Matroska {
    fn tracks(&self) -> Vec<Track> {
        let named = |track: &matroska::Track| Track::named(&[&track.language, &track.title], Some(track.channels));
        self.segments.iter().take(1).flat_map(audio).map(named).collect()
    }

    /// Matroska has no labels of its own, but FLAC's header can give a mono track one.
    fn labels(&self, index: usize, channels: usize) -> Option<Vec<Label>> {
        let track =
            audio(self.segments.first()?).nth(index).filter(|track| track.codec == "A_FLAC" && channels == 1)?;
        labels::of_mask(stated_mask(&track.private)?, channels)
    }

    /// A block's time is that of its first sample plus the codec delay (RFC 9559, section 11.1.3).
    fn start(&self, index: usize) -> Result<f64> {
        const OPUS_HZ: f64 = 48_000.0;
        let Some((segment, track)) = self.segments.first().and_then(|first| Some((first, audio(first).nth(index)?)))
        else {
            return Ok(0.0);
        };
        let mut times = block_times(segment, track);
        let first = times.next().unwrap_or(0.0);
        let pre_skip = little_at(&track.private, 10, 2).filter(|&frames| track.codec == "A_OPUS" && frames > 0);
        Ok(match pre_skip {
            Some(frames) => first + frames as f64 / OPUS_HZ - track.delay as f64 * 1e-9,
            // The first packet of Vorbis gives no samples. If it has a block to itself, the next block tells when they start.
            None if track.codec == "A_VORBIS" && track.delay == 0 => times
                .next()
                .filter(|next| next - first <= LONGEST_VORBIS_PACKET_FRAMES / track.hz + segment.tick)
                .unwrap_or(first),
            None => first,
        })
    }

    fn open(&self, index: usize) -> Result<Stream> {
        or_else(self.open_built_in(index), |why| {
            let ffmpeg = Ffmpeg::standing_in(&self.path, &why, &self.cancel)?;
            let segment = &self.segments[0];
            let delayed = audio(segment).nth(index).filter(|track| track.delay > 0);
            let codec_delay = delayed.and_then(|track| {
                Some(CodecDelay { seconds: track.delay as f64 * 1e-9, end: block_times(segment, track).next()? })
            });
            ffmpeg.open_with(index, Hints { tick: segment.tick, codec_delay, ..Hints::default() })
        })
    }
}

fn open_codec(track: &matroska::Track) -> Result<OpenedCodec> {
    let (hz, channels, header) = (track.hz.round() as u32, track.channels, &track.private[..]);
    let pcm = |stored: Option<SampleFormat>, is_big_endian| {
        stored.map(|stored| Ok(codecs::pcm(stored, is_big_endian, hz, channels)))
    };
    let integers =
        if track.bits == 8 { Some(SampleFormat::Unsigned8) } else { SampleFormat::signed((track.bits / 8) as usize) };
    let opened = match track.codec.as_str() {
        _ if track.is_wrapped => None,
        "A_PCM/INT/LIT" => pcm(integers, false),
        "A_PCM/INT/BIG" => pcm(integers, true),
        "A_PCM/FLOAT/IEEE" => {
            pcm(Some(if track.bits == 64 { SampleFormat::Float64 } else { SampleFormat::Float32 }), false)
        }
        "A_MPEG/L1" => Some(codecs::with_format(CODEC_ID_MP1, hz, channels)),
        "A_MPEG/L2" => Some(codecs::with_format(CODEC_ID_MP2, hz, channels)),
        "A_MPEG/L3" => Some(codecs::with_format(CODEC_ID_MP3, hz, channels)),
        "A_AAC" => Some(codecs::with_header(CODEC_ID_AAC, header)),
        "A_AAC/MPEG2/LC" | "A_AAC/MPEG4/LC" => Some(codecs::with_format(CODEC_ID_AAC, hz, channels)),
        "A_ALAC" => Some(codecs::with_header(CODEC_ID_ALAC, header)),
        "A_OPUS" => Some(codecs::with_header(CODEC_ID_OPUS, header)),
        "A_FLAC" => field(header, 8, 34).map(|info| {
            codecs::with_header(CODEC_ID_FLAC, info)
                .map(|flac| OpenedCodec { mask: stated_mask(header).unwrap_or(flac.mask), ..flac })
        }),
        "A_VORBIS" => match unlace_xiph(header).as_deref() {
            Some([first, _, setup]) => Some(codecs::with_header(CODEC_ID_VORBIS, &[&first[..], setup].concat())),
            _ => None,
        },
        _ => None,
    };
    let name = track.codec.trim_start_matches("A_").replace("EAC3", "E-AC-3").replace("AC3", "AC-3");
    opened.unwrap_or_else(|| Err(Undecodable::named(format!("{name} in Matroska"))))
}

fn open_segment(segment: &Segment, index: usize) -> Result<Stream> {
    let track =
        audio(segment).nth(index).ok_or_else(|| Error::malformed("a file that is joined on lacks this track"))?;
    let opened = open_codec(track)?;
    let frames = TrackFrames {
        blocks: Blocks::new(segment, track.number),
        hz: opened.hz,
        timing: Timing { tick: segment.tick, has_picture: segment.tracks.iter().any(|track| track.is_video) },
        is_alone: segment.tracks.len() == 1,
        is_cut: segment.is_cut,
        waiting: VecDeque::new(),
    };
    // Vorbis's decoder leaves its own delay out.
    let delay = if track.codec == "A_VORBIS" { 0 } else { frames.frames_in(track.delay) };
    let extent = Extent::after(if opened.priming > 0 { opened.priming } else { delay });
    Ok(Stream { has_video: frames.timing.has_picture, ..packets::stream(frames, opened, extent)? })
}

struct TrackFrames {
    blocks: Blocks,
    hz: u32,
    timing: Timing,
    /// Whether the clusters hold nothing else.
    is_alone: bool,
    is_cut: bool,
    waiting: VecDeque<Packet>,
}

impl TrackFrames {
    fn frames_in(&self, nanoseconds: u64) -> u64 {
        (nanoseconds as f64 * 1e-9 * f64::from(self.hz)).round() as u64
    }
}

impl Packets for TrackFrames {
    fn timing(&self) -> Timing {
        self.timing
    }

    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>> {
        while self.waiting.is_empty() {
            match self.blocks.next()? {
                Some(Item::Block { frames, time, discard }) => {
                    let padding = self.frames_in(discard);
                    self.waiting.extend(frames.into_iter().filter(|frame| !frame.is_empty()).map(Packet::from));
                    self.waiting.front_mut().into_iter().for_each(|first| first.time = Some(time));
                    self.waiting.back_mut().into_iter().for_each(|last| last.padding = padding);
                }
                Some(Item::BadCluster) if self.is_alone => {
                    condition.note_damage("damaged: a cluster does not match its CRC")
                }
                Some(Item::BadCluster) => condition.warn(ReadWarning::ClusterChecksum),
                None => {
                    ensure!(!self.is_cut, Malformed, "truncated");
                    break;
                }
            }
        }
        Ok(self.waiting.pop_front())
    }
}
