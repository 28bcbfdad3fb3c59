//! Between stored samples and `f32`.

use fearless_simd::{Level, dispatch};

/// A block of audio, one vector per channel.
pub type Audio = Vec<Vec<f32>>;

/// How one sample is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// An integer of this many bits, from 8 to 32.
    Integer(u8),
    /// A 32-bit float.
    Float32,
    /// A 64-bit float.
    Float64,
}

impl Encoding {
    /// The bytes that a sample takes.
    pub fn bytes(self) -> usize {
        match self {
            Encoding::Integer(bits) => usize::from(bits).div_ceil(8),
            Encoding::Float32 => 4,
            Encoding::Float64 => 8,
        }
    }

    /// The most that dither and rounding add to a true peak, as an amplitude: 1.5 steps on each
    /// sample, and the interpolator's gain of under 3.
    pub fn dither_peak(self) -> f64 {
        match self {
            Encoding::Integer(bits) => 4.5 / 2f64.powi(i32::from(bits) - 1),
            _ => 0.0,
        }
    }
}

/// A sample format, little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleFormat {
    Unsigned8,
    Signed8,
    Signed16,
    Signed24,
    Signed32,
    /// 24 bits at the low end of 32, against the format's rule.
    Signed24Low,
    Float32,
    Float64,
    ALaw,
    MuLaw,
}

impl SampleFormat {
    /// Signed integers of this many bytes.
    pub fn signed(width: usize) -> Option<SampleFormat> {
        [SampleFormat::Signed8, SampleFormat::Signed16, SampleFormat::Signed24, SampleFormat::Signed32]
            .get(width.checked_sub(1)?)
            .copied()
    }

    /// The bytes that a sample takes.
    pub fn width(self) -> usize {
        match self {
            SampleFormat::Unsigned8 | SampleFormat::Signed8 | SampleFormat::ALaw | SampleFormat::MuLaw => 1,
            SampleFormat::Signed16 => 2,
            SampleFormat::Signed24 => 3,
            SampleFormat::Signed32 | SampleFormat::Signed24Low | SampleFormat::Float32 => 4,
            SampleFormat::Float64 => 8,
        }
    }

    /// Turns big-endian samples into little-endian ones, or back.
    pub fn swap(self, bytes: &mut [u8]) {
        bytes.chunks_exact_mut(self.width()).for_each(<[u8]>::reverse);
    }

    /// Splits interleaved frames into channels.
    pub fn decode(self, bytes: &[u8], audio: &mut Audio) {
        const SCALE: f32 = 1.0 / 2_147_483_648.0;
        match self {
            SampleFormat::Unsigned8 => split(bytes, audio, |[byte]| (f32::from(byte) - 128.0) / 128.0),
            SampleFormat::Signed8 => split(bytes, audio, |[byte]| f32::from(byte as i8) / 128.0),
            SampleFormat::Signed16 => split(bytes, audio, |bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0),
            SampleFormat::Signed24 => split(bytes, audio, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 * SCALE),
            SampleFormat::Signed32 => split(bytes, audio, |bytes| i32::from_le_bytes(bytes) as f32 * SCALE),
            SampleFormat::Signed24Low => split(bytes, audio, |bytes| (i32::from_le_bytes(bytes) << 8) as f32 * SCALE),
            SampleFormat::Float32 => split(bytes, audio, f32::from_le_bytes),
            SampleFormat::Float64 => split(bytes, audio, |bytes| f64::from_le_bytes(bytes) as f32),
            SampleFormat::ALaw => split(bytes, audio, |[byte]| a_law(byte)),
            SampleFormat::MuLaw => split(bytes, audio, |[byte]| mu_law(byte)),
        }
    }
}

fn split<const N: usize>(bytes: &[u8], audio: &mut Audio, convert: impl Fn([u8; N]) -> f32) {
    let samples = bytes.as_chunks::<N>().0;
    let channels = audio.len();
    audio.iter_mut().for_each(|channel| channel.resize(samples.len() / channels, 0.0));
    if let [left, right] = &mut audio[..] {
        for ((left, right), &[a, b]) in left.iter_mut().zip(right).zip(samples.as_chunks().0) {
            (*left, *right) = (convert(a), convert(b));
        }
        return;
    }
    for (index, channel) in audio.iter_mut().enumerate() {
        channel
            .iter_mut()
            .zip(samples.chunks_exact(channels))
            .for_each(|(sample, frame)| *sample = convert(frame[index]));
    }
}

/// Expands an A-law sample (ITU-T G.711 table 1).
fn a_law(byte: u8) -> f32 {
    let code = i32::from(byte ^ 0x55);
    let (segment, step) = (code >> 4 & 7, (code & 15) * 16 + 8);
    let magnitude = if segment == 0 { step } else { (step + 256) << (segment - 1) };
    (if code & 0x80 == 0 { -magnitude } else { magnitude }) as f32 / 32_768.0
}

/// Expands a µ-law sample (ITU-T G.711 table 2).
fn mu_law(byte: u8) -> f32 {
    let code = i32::from(!byte);
    let magnitude = (((code & 15) * 8 + 132) << (code >> 4 & 7)) - 132;
    (if code & 0x80 == 0 { magnitude } else { -magnitude }) as f32 / 32_768.0
}

/// Rounds to integers, with triangular dither.
pub struct Quantiser {
    full_scale: f64,
    random: fastrand::Rng,
    /// One channel at a time: random bits, and then its integers.
    scratch: Vec<i32>,
    pub samples: Vec<i32>,
}

impl Quantiser {
    pub fn new(bits: u8) -> Quantiser {
        Quantiser {
            full_scale: 2f64.powi(i32::from(bits) - 1),
            random: fastrand::Rng::with_seed(0),
            scratch: Vec::new(),
            samples: Vec::new(),
        }
    }

    /// Fills `samples`, interleaved. Digital silence stays silent.
    pub fn quantise(&mut self, audio: &Audio, dither: bool) {
        self.samples.resize(audio.len() * audio[0].len(), 0);
        self.scratch.resize(audio[0].len().next_multiple_of(2), 0);
        for (index, channel) in audio.iter().enumerate() {
            for pair in self.scratch.as_chunks_mut().0 {
                let bits = self.random.u64(..);
                *pair = [bits as i32, (bits >> 32) as i32];
            }
            dispatch!(Level::new(), _ => round(channel, self.full_scale, dither, &mut self.scratch));
            for (frame, &integer) in self.samples.chunks_exact_mut(audio.len()).zip(&self.scratch) {
                frame[index] = integer;
            }
        }
    }
}

/// Replaces each word of random bits by a rounded sample. The word's halves are the dither's two uniform draws.
#[inline(always)]
fn round(samples: &[f32], full_scale: f64, dither: bool, words: &mut [i32]) {
    // Adding this moves the rounding of a sum onto whole numbers, without a library call.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let width = if dither { 1.0 / 65_536.0 } else { 0.0 };
    for (word, &sample) in words.iter_mut().zip(samples) {
        let noise = f64::from((*word >> 16) + i32::from(*word as i16) + 1) * width;
        let scaled = (f64::from(sample) * full_scale + noise).clamp(-full_scale, full_scale - 1.0);
        *word = if sample != 0.0 && sample.is_finite() { (scaled + ROUNDER).to_bits() as i32 } else { 0 };
    }
}
