//! The `fmt` chunk.

use super::chunks::Framing;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::pcm::{Encoding, SampleFormat};
use crate::files::formats::speakers::USUAL_MASKS;

// The format tags.
const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const MPEG: [u16; 2] = [0x50, 0x55];
const EXTENSIBLE: u16 = 0xfffe;

/// What follows the format tag in the GUID of an extensible format.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

#[derive(Clone, Copy, Debug)]
pub struct Format {
    tag: u16,
    pub channels: usize,
    pub hz: u32,
    pub frame_bytes: usize,
    pub valid_bits: usize,
    pub mask: u32,
}

impl Format {
    pub fn parse(bytes: &[u8], framing: Framing) -> Result<Format> {
        ensure!(bytes.len() >= 16, Malformed, "the fmt chunk is cut short");
        let field = |at: usize, len: usize| bytes.get(at..at + len).map_or(0, |bytes| framing.number(bytes));
        let mut format = Format {
            tag: field(0, 2) as u16,
            channels: field(2, 2) as usize,
            hz: field(4, 4) as u32,
            frame_bytes: field(12, 2) as usize,
            valid_bits: field(14, 2) as usize,
            mask: 0,
        };
        if format.tag == EXTENSIBLE {
            ensure!(bytes.len() >= 28, Malformed, "the fmt chunk is cut short");
            // In RIFX, writers differ on whether the tag has two bytes or four.
            (format.tag, format.mask) = ((field(24, 4) | field(24, 2)) as u16, field(20, 4) as u32);
            format.valid_bits = Some(field(18, 2) as usize).filter(|&bits| bits > 0).unwrap_or(format.valid_bits);
        }
        Ok(format)
    }

    pub fn is_mpeg(&self) -> bool {
        MPEG.contains(&self.tag)
    }

    /// How samples are stored. `Err` with the codec's name if they are compressed.
    pub fn stored(&self) -> Result<Result<SampleFormat, String>> {
        let width = self.frame_bytes.checked_div(self.channels).unwrap_or(0);
        let fits = width * self.channels == self.frame_bytes && (1..=8 * width).contains(&self.valid_bits);
        Ok(Ok(match (self.tag, if fits { width } else { 0 }) {
            (INTEGER, 1) => SampleFormat::Unsigned8,
            (INTEGER, 2) => SampleFormat::Signed16,
            (INTEGER, 3) => SampleFormat::Signed24,
            (INTEGER, 4) => SampleFormat::Signed32,
            (FLOAT, 4) => SampleFormat::Float32,
            (FLOAT, 8) => SampleFormat::Float64,
            (A_LAW, 1) => SampleFormat::ALaw,
            (MU_LAW, 1) => SampleFormat::MuLaw,
            (INTEGER | FLOAT | A_LAW | MU_LAW, _) => {
                return Err(Error::Malformed(format!(
                    "the fmt chunk is unusable: {} channels of {} bits in frames of {} bytes",
                    self.channels, self.valid_bits, self.frame_bytes
                )));
            }
            (0x2000, _) => return Ok(Err("AC-3 in WAV".into())),
            (tag, _) => return Ok(Err(format!("WAV codec {tag:#06x}"))),
        }))
    }

    pub fn encoding(&self) -> Encoding {
        match self.tag {
            INTEGER => Encoding::Integer(self.valid_bits.clamp(8, 32) as u8),
            FLOAT if self.valid_bits > 32 => Encoding::Float64,
            FLOAT => Encoding::Float32,
            _ => Encoding::Integer(16),
        }
    }

    /// The content of the chunk for a stream. It is extensible only where it has to be.
    pub fn chunk_content(hz: u32, channels: usize, mask: u32, encoding: Encoding) -> Vec<u8> {
        let (channels, width) = (channels as u16, encoding.bytes() as u16);
        let (tag, bits) =
            if let Encoding::Integer(bits) = encoding { (INTEGER, bits.into()) } else { (FLOAT, 8 * width) };
        let extensible = channels > 2 || !USUAL_MASKS.contains(&mask) || bits != 8 * width;
        let mut bytes = Vec::new();
        bytes.extend([if extensible { EXTENSIBLE } else { tag }, channels].into_iter().flat_map(u16::to_le_bytes));
        bytes.extend([hz, hz * u32::from(channels * width)].into_iter().flat_map(u32::to_le_bytes));
        bytes.extend([channels * width, 8 * width].into_iter().flat_map(u16::to_le_bytes));
        if extensible {
            bytes.extend([22, bits].into_iter().flat_map(u16::to_le_bytes));
            bytes.extend(mask.to_le_bytes().into_iter().chain(tag.to_le_bytes()).chain(GUID_TAIL));
        } else if tag == FLOAT {
            bytes.extend([0, 0]);
        }
        bytes
    }
}
