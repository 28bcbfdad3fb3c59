//! The codecs that ffmpeg encodes for us: what each holds, and its options.

use crate::files::formats::ac3;
use crate::files::formats::frames::mp3_bit_rates;
use crate::files::formats::pcm::Encoding;
use crate::files::formats::speakers::mask_of;
use crate::files::write::writer::WriteOrder;
use crate::layout::{ChannelOrder, Layout};
use crate::units::SampleRate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Mp3,
    Aac,
    Opus,
    Vorbis,
    Pcm,
    Flac,
    Alac,
    Ac3,
    Eac3,
}

use Codec::*;

/// The masks of more than two channels that ffmpeg encodes as AC-3 or E-AC-3.
const AC3_MASKS: [u32; 10] = [0x7, 0xb, 0xf, 0x33, 0x37, 0x3f, 0x103, 0x107, 0x10b, 0x10f];

/// The highest bit rate that a DVD or a broadcast gives AC-3, in kbit/s.
const AC3_USUAL_MOST_KBIT: u32 = 448;

/// The delay of ffmpeg's AC-3 encoder.
const AC3_DELAY_FRAMES: u64 = 256;

/// A frame of AAC has at most 6144 bits for a channel's 1024 samples.
const AAC_MOST_BITS_PER_SAMPLE: u32 = 6;

/// The most that ffmpeg gives a channel of Opus, in kbit/s.
const OPUS_MOST_KBIT_PER_CHANNEL: u32 = 256;

/// The samples as they go down the pipe to ffmpeg.
pub(super) struct RawFormat {
    pub encoding: Encoding,
    /// ffmpeg's name for the format.
    pub name: &'static str,
}

impl Codec {
    /// The codec's name as ffmpeg lists it.
    pub fn name(self) -> &'static str {
        ["mp3", "aac", "opus", "vorbis", "pcm", "flac", "alac", "ac3", "eac3"][self as usize]
    }

    pub fn is_lossy(self) -> bool {
        !matches!(self, Pcm | Flac | Alac)
    }

    pub fn is_ac3(self) -> bool {
        matches!(self, Ac3 | Eac3)
    }

    /// Whether it holds tracks of at most this many `channels`. ffmpeg would mix other speakers into those that it has.
    pub(super) fn holds(self, programme: Layout, channels: usize) -> bool {
        // Tracks that are cut from a wider programme get the usual speakers of their width.
        let usual = Layout::assumed(channels, ChannelOrder::Wav).unwrap_or(programme);
        let layout = if channels == programme.channels() { programme } else { usual };
        match self {
            _ if channels <= 2 => true,
            Mp3 => false,
            Opus | Vorbis => channels <= 8 && layout.speakers() == usual.speakers(),
            Ac3 | Eac3 => AC3_MASKS.contains(&mask_of(&layout)),
            // AAC gives channels without a mask the usual speakers, one of which is an LFE that loses all but its bass.
            Aac => channels <= 8 && mask_of(&layout) != 0,
            Flac | Alac => channels <= 8,
            Pcm => true,
        }
    }

    pub(super) fn raw_format(self, encoding: Encoding) -> RawFormat {
        let (encoding, name) = match encoding {
            _ if self.is_lossy() => (Encoding::Float32, "f32le"),
            Encoding::Integer(..=16) => (Encoding::Integer(16), "s16le"),
            Encoding::Integer(25..) if self == Pcm => (Encoding::Integer(32), "s32le"),
            Encoding::Float32 | Encoding::Float64 if self == Pcm => (Encoding::Float32, "f32le"),
            _ => (Encoding::Integer(24), "s24le"),
        };
        RawFormat { encoding, name }
    }

    /// How much silence has to follow the sound. With AC-3, ffmpeg 5 and 7 can end the track early by the encoder's delay.
    pub(super) fn flush_frames(self) -> u64 {
        if self.is_ac3() { AC3_DELAY_FRAMES } else { 0 }
    }

    /// The bit rate nearest to `wanted` that it can have, in kbit/s. ffmpeg would choose another in silence.
    pub(super) fn nearest_bit_rate(self, wanted: u32, rate: SampleRate, channels: usize) -> u32 {
        let nearest = |all: Vec<u32>| all.into_iter().min_by_key(|kbit| kbit.abs_diff(wanted)).unwrap_or(wanted);
        match self {
            Mp3 => nearest(mp3_bit_rates(rate.hz()).iter().map(|&kbit| kbit.into()).collect()),
            Ac3 => nearest(ac3::BIT_RATES.map(|kbit| kbit as u32).into()),
            Aac => wanted.min(AAC_MOST_BITS_PER_SAMPLE * rate.hz() * channels as u32 / 1000),
            Opus => wanted.min(OPUS_MOST_KBIT_PER_CHANNEL * channels as u32),
            _ => wanted,
        }
    }

    /// The options for a track of this many channels, each without its dash and its stream.
    /// `old_bit_rate` is that of the track that it replaces, if that has the same codec and as many channels.
    pub(super) fn options(
        self,
        order: &WriteOrder,
        channels: usize,
        old_bit_rate: Option<u32>,
    ) -> Vec<(&'static str, String)> {
        let encoder = match self {
            Mp3 => "libmp3lame".into(),
            Opus => "libopus".into(),
            Vorbis => "libvorbis".into(),
            Pcm => format!("pcm_{}", self.raw_format(order.encoding).name),
            _ => self.name().into(),
        };
        let usual_bit_rate = match self {
            Mp3 => Some(160 * channels as u32),
            Aac => Some(128 * channels as u32),
            Opus => Some(96 * channels as u32),
            Ac3 | Eac3 => old_bit_rate.or(Some(AC3_USUAL_MOST_KBIT.min(128 * channels as u32))),
            _ => None,
        };
        let mut options = vec![("c", encoder)];
        match order.bit_rate.or(usual_bit_rate).filter(|_| self.is_lossy()) {
            Some(wanted) => {
                options.push(("b", format!("{}k", self.nearest_bit_rate(wanted, order.info.rate, channels))))
            }
            None if self == Vorbis => options.push(("q", "7".into())),
            None => {}
        }
        // Noise substitution makes peaks that differ from one decoder to the next.
        options.extend((self == Aac).then(|| ("aac_pns", "0".into())));
        // Left to choose, ffmpeg gives Opus the channels of 5.0 and 6.1 in a wrong order.
        options.extend((self == Opus && matches!(channels, 5 | 7)).then(|| ("mapping_family", "1".into())));
        options
    }
}
