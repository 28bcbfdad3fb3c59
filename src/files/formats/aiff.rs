//! The `COMM` chunk of AIFF and AIFC.

use super::bytes::{big, field};
use super::pcm::{Encoding, SampleFormat};

/// The bias of an 80-bit float's exponent, and the bits of its mantissa after the point.
const EXPONENT_BIAS: i32 = 16_383 + 63;

pub struct Common {
    pub channels: usize,
    pub hz: u32,
    pub encoding: Encoding,
    /// How the samples are stored and whether that is big-endian, unless they are compressed.
    pub stored: Option<(SampleFormat, bool)>,
}

impl Common {
    /// The content of the chunk for integers, with no frames yet.
    pub fn chunk_content(channels: usize, bits: u8, hz: u32) -> Vec<u8> {
        let shift = u64::from(hz).leading_zeros();
        let words = [channels as u16, 0, 0, bits.into(), (EXPONENT_BIAS - shift as i32) as u16];
        [words.map(u16::to_be_bytes).as_flattened(), &(u64::from(hz) << shift).to_be_bytes()].concat()
    }

    pub fn parse(bytes: &[u8]) -> Option<Common> {
        let fixed = bytes.get(..18)?;
        let (bits, hz) =
            (big(&fixed[6..8]), big(&fixed[10..]) as f64 * 2f64.powi(big(&fixed[8..10]) as i32 - EXPONENT_BIAS));
        let integer = Encoding::Integer(bits.clamp(8, 32) as u8);
        let signed = SampleFormat::signed(bits.div_ceil(8) as usize);
        let compression = field(bytes, 18, 4).unwrap_or(b"NONE").to_ascii_lowercase();
        let (encoding, stored) = match &compression[..] {
            b"none" | b"twos" | b"in24" | b"in32" | b"sowt" => (integer, signed),
            b"raw " => (integer, Some(SampleFormat::Unsigned8)),
            b"fl32" => (Encoding::Float32, Some(SampleFormat::Float32)),
            b"fl64" => (Encoding::Float64, Some(SampleFormat::Float64)),
            b"alaw" => (Encoding::Integer(16), Some(SampleFormat::ALaw)),
            b"ulaw" => (Encoding::Integer(16), Some(SampleFormat::MuLaw)),
            _ => (Encoding::Integer(16), None),
        };
        let stored = stored.map(|stored| (stored, compression != b"sowt"));
        Some(Common { channels: big(&fixed[..2]) as usize, hz: hz.round() as u32, encoding, stored })
    }
}
