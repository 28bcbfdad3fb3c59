//! What the writers of all containers have in common.

use super::provenance::Provenance;
use crate::delivery::warnings::{LeftOut, WriteWarning};
use crate::files::error::Result;
use crate::files::formats::pcm::{Audio, Encoding, Quantiser};
use crate::files::formats::speakers::mask_of;
use crate::files::read::{Starts, StreamInfo};
use crate::layout::Layout;
use std::path::Path;

/// What is to be written.
pub struct WriteOrder<'a> {
    /// The file that the output is made from, whose metadata it gets.
    pub origin: &'a Path,
    /// Which part of the origin, and which of its channels, is written.
    pub provenance: Provenance,
    pub info: &'a StreamInfo,
    /// The speakers, in the order in which the writer gets them.
    pub layout: Layout,
    pub encoding: Encoding,
    pub dither: bool,
    /// The bit rate of a lossy codec, in kbit/s.
    pub bit_rate: Option<u32>,
    /// Where the sound and the picture start in the origin, for a format that holds both.
    pub starts: Option<Starts>,
}

/// What becomes of the samples in a file.
#[derive(Clone, Copy, Debug)]
pub struct Stored {
    /// How they are stored. `None` for a lossy codec.
    pub encoding: Option<Encoding>,
    /// The silence that comes before them.
    pub lead_frames: u64,
    /// The most silence that may follow them, to the end of a codec's frame or of the picture.
    pub most_padding_frames: u64,
    /// The most that may be cut off their end, because it does not fill another frame of the picture.
    pub most_cut_frames: u64,
    /// Whether the codec states the loudness in every frame.
    pub has_dialnorm: bool,
}

impl WriteOrder<'_> {
    /// The channel mask to label the output with. A guess is not made into a statement.
    pub(super) fn mask(&self) -> u32 {
        if self.info.layout_is_guess { 0 } else { mask_of(&self.layout) }
    }

    /// The places of the new tracks among the output's audio tracks. A downmix takes the first of those that it mixes.
    pub fn new_tracks(&self) -> Vec<usize> {
        let tracks = self.info.tracks.iter().copied();
        if self.info.is_folded { tracks.min().into_iter().collect() } else { tracks.collect() }
    }

    /// Whether each channel is where it was in the origin.
    pub(super) fn keeps_channels(&self) -> bool {
        !self.info.is_rerouted && self.layout == self.info.layout
    }
}

pub trait Writer {
    fn write(&mut self, audio: &Audio) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()>;

    fn stored(&self, order: &WriteOrder) -> Stored {
        Stored {
            encoding: Some(order.encoding),
            lead_frames: 0,
            most_padding_frames: 0,
            most_cut_frames: 0,
            has_dialnorm: false,
        }
    }

    /// What the origin holds and this file does not, apart from tracks and channels that were not read.
    fn left_out(&self) -> &[LeftOut] {
        &[]
    }

    /// What else a user should know.
    fn warnings(&self) -> &[WriteWarning] {
        &[]
    }
}

/// Turns blocks into interleaved, little-endian bytes.
pub(super) struct Packer {
    encoding: Encoding,
    quantiser: Option<Quantiser>,
    dither: bool,
    bytes: Vec<u8>,
}

impl Packer {
    pub fn new(encoding: Encoding, dither: bool) -> Packer {
        let quantiser = if let Encoding::Integer(bits) = encoding { Some(Quantiser::new(bits)) } else { None };
        Packer { encoding, quantiser, dither, bytes: Vec::new() }
    }

    /// Integers are signed, and lie at the high end of their bytes.
    pub fn pack(&mut self, audio: &Audio) -> &mut [u8] {
        let width = self.encoding.bytes();
        let (Some(quantiser), Encoding::Integer(bits)) = (&mut self.quantiser, self.encoding) else {
            self.bytes.clear();
            for sample in (0..audio[0].len()).flat_map(|frame| audio.iter().map(move |channel| channel[frame])) {
                match self.encoding {
                    Encoding::Float64 => self.bytes.extend(f64::from(sample).to_le_bytes()),
                    _ => self.bytes.extend(sample.to_le_bytes()),
                }
            }
            return &mut self.bytes;
        };
        quantiser.quantise(audio, self.dither);
        let (samples, shift) = (&quantiser.samples, 8 * width - usize::from(bits));
        self.bytes.resize(samples.len() * width, 0);
        match width {
            1 => pack::<1>(&mut self.bytes, samples, shift),
            2 => pack::<2>(&mut self.bytes, samples, shift),
            3 => pack_24(&mut self.bytes, samples, shift),
            _ => pack::<4>(&mut self.bytes, samples, shift),
        }
        &mut self.bytes
    }
}

fn pack<const N: usize>(bytes: &mut [u8], samples: &[i32], shift: usize) {
    for (slot, &sample) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(samples) {
        slot.copy_from_slice(&(sample << shift).to_le_bytes()[..N]);
    }
}

/// Four samples fill three words, which is much faster than storing them byte by byte.
fn pack_24(bytes: &mut [u8], samples: &[i32], shift: usize) {
    let ((slots, last_slots), (fours, last)) = (bytes.as_chunks_mut::<12>(), samples.as_chunks::<4>());
    for (slot, four) in slots.iter_mut().zip(fours) {
        let [a, b, c, d] = four.map(|sample| (sample << shift) as u32 & 0xff_ffff);
        let words = [a | b << 24, b >> 8 | c << 16, c >> 16 | d << 8];
        slot.copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
    }
    pack::<3>(last_slots, last, shift);
}
