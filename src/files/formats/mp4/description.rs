//! The description of a sound track's samples: QuickTime's three versions, and ISO's with ISO 23003-5 for PCM.

use super::boxes::{Name, find, places};
use super::channels;
use crate::files::formats::bytes::{big_at, field};
use crate::files::formats::core_audio;
use crate::files::formats::labels::Label;
use crate::files::formats::pcm::SampleFormat;

/// The first entry of a track's `stsd`.
pub struct Description {
    pub codec: Name,
    /// The entry's fields.
    fixed: Vec<u8>,
    /// The boxes after them.
    boxes: Vec<u8>,
}

/// How uncompressed samples are stored.
#[derive(Clone, Copy, Debug)]
pub struct Pcm {
    pub stored: SampleFormat,
    pub is_big_endian: bool,
    pub channels: usize,
}

impl Pcm {
    pub fn frame_bytes(&self) -> u64 {
        (self.stored.width() * self.channels) as u64
    }
}

/// The length of an entry's fields in each of QuickTime's versions.
const FIXED_LENS: [usize; 3] = [28, 44, 64];

impl Description {
    pub fn parse(stsd: &[u8]) -> Option<Description> {
        let entries = stsd.get(8..)?;
        let entry = places(entries).next()?;
        let content = &entries[entry.content];
        // ISO's version 1 adds no fields, and comes in a table of version 1.
        let version = big_at(content, 8, 2).filter(|&version| version != 1 || stsd[0] == 0).unwrap_or(0);
        let (fixed, boxes) = content.split_at(FIXED_LENS[version.min(2) as usize].min(content.len()));
        Some(Description { codec: entry.name, fixed: fixed.into(), boxes: boxes.into() })
    }

    fn is_version_2(&self) -> bool {
        self.fixed.len() == FIXED_LENS[2]
    }

    fn child(&self, name: &Name) -> Option<&[u8]> {
        find(&self.boxes, &[name]).or_else(|| find(&self.boxes, &[b"wave", name]))
    }

    /// Whether each channel is coded on its own, in the order of the labels. Other codecs have orders of their own.
    fn keeps_order(&self) -> bool {
        self.pcm().is_some() || &self.codec == b"ima4"
    }

    /// The labels of the decoded channels. `credits` names the program that wrote the file.
    pub fn labels(&self, credits: &[u8], channels: usize) -> Option<Vec<Label>> {
        if channels > 2 && !self.keeps_order() {
            return None;
        }
        let by_core_audio = || core_audio::labels(self.child(b"chan")?.get(4..)?, credits, channels);
        self.child(b"chnl").and_then(|content| channels::labels(content, channels)).or_else(by_core_audio)
    }

    /// The sample rate. The oldest field for it ends at 65,535 Hz, so a finer `media_scale` tells it then.
    pub fn hz(&self, media_scale: u64) -> u32 {
        let exact = match self.is_version_2() {
            true => big_at(&self.fixed, 32, 8).map(|bits| f64::from_bits(bits).round() as u64),
            false => self.child(b"srat").and_then(|content| big_at(content, 4, 4)),
        };
        let short = big_at(&self.fixed, 24, 2).filter(|&hz| hz > 0);
        let is_high_rate = [88_200, 96_000, 176_400, 192_000, 352_800, 384_000].contains(&media_scale);
        exact.or(short.filter(|_| !is_high_rate)).unwrap_or(media_scale) as u32
    }

    /// The seconds at the start of Opus that only prime its decoder.
    pub fn pre_skip(&self) -> Option<f64> {
        const OPUS_HZ: f64 = 48_000.0;
        Some(big_at(self.child(b"dOps")?, 2, 2)? as f64 / OPUS_HZ)
    }

    /// Whether this is ISO's PCM, whose depth and byte order only a `pcmC` box tells.
    pub fn is_iso_pcm(&self) -> bool {
        matches!(&self.codec, b"ipcm" | b"fpcm")
    }

    /// How the samples are stored, if they are PCM of a kind that we know.
    pub fn pcm(&self) -> Option<Pcm> {
        // The format flags of `lpcm`.
        const IS_FLOAT: u64 = 1;
        const IS_BIG_ENDIAN: u64 = 2;
        const IS_SIGNED: u64 = 4;
        const IS_ALIGNED_HIGH: u64 = 0x10;
        const IS_NOT_INTERLEAVED: u64 = 0x20;

        let number = |at, len| big_at(&self.fixed, at, len);
        let (channels, bits) =
            if self.is_version_2() { (number(40, 4)?, number(48, 4)?) } else { (number(16, 2)?, number(18, 2)?) };
        let signed = |bits: u64| SampleFormat::signed(bits.div_ceil(8) as usize);
        let float = |bits| match bits {
            32 => Some(SampleFormat::Float32),
            64 => Some(SampleFormat::Float64),
            _ => None,
        };
        let is_wide_big_endian = self.child(b"enda").and_then(|content| big_at(content, 0, 2)).unwrap_or(0) == 0;
        let (stored, is_big_endian) = match &self.codec {
            b"raw " if bits == 8 => (SampleFormat::Unsigned8, false),
            b"twos" => (signed(bits)?, true),
            b"sowt" => (signed(bits)?, false),
            b"alaw" => (SampleFormat::ALaw, false),
            b"ulaw" => (SampleFormat::MuLaw, false),
            b"in24" => (SampleFormat::Signed24, is_wide_big_endian),
            b"in32" => (SampleFormat::Signed32, is_wide_big_endian),
            b"fl32" => (SampleFormat::Float32, is_wide_big_endian),
            b"fl64" => (SampleFormat::Float64, is_wide_big_endian),
            b"ipcm" | b"fpcm" => {
                let &[flags, bits] = field(self.child(b"pcmC")?, 4, 2)? else { return None };
                (if &self.codec == b"fpcm" { float(bits.into()) } else { signed(bits.into()) }?, flags & 1 == 0)
            }
            b"lpcm" => {
                let flags = number(52, 4).filter(|flags| flags & IS_NOT_INTERLEAVED == 0)?;
                let room = 8 * number(56, 4)?.checked_div(channels * number(60, 4)?)?;
                let stored = match (flags & IS_FLOAT != 0, flags & IS_SIGNED != 0) {
                    (true, _) => float(room)?,
                    (_, false) if room == 8 => SampleFormat::Unsigned8,
                    (_, true) if bits == room || flags & IS_ALIGNED_HIGH != 0 => signed(room)?,
                    (_, true) if (bits, room) == (24, 32) => SampleFormat::Signed24Low,
                    _ => return None,
                };
                (stored, flags & IS_BIG_ENDIAN != 0)
            }
            _ => return None,
        };
        (channels > 0).then_some(Pcm { stored, is_big_endian, channels: channels as usize })
    }
}
