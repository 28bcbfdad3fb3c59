//! The silent frame in which an encoder describes the frames after it: Xing, Info or VBRI, with LAME's additions.

use super::header::{Coding, Header};
use crate::files::formats::bytes::{big_at, field};

/// The delay of a layer III decoder, which LAME's figures leave out.
pub const DECODER_DELAY: u64 = 529;

#[derive(Clone, Copy, Debug, Default)]
pub struct Xing {
    /// How many frames follow.
    pub count: Option<u64>,
    /// Decoded samples at the start that are not the programme's.
    pub priming: u64,
    /// Decoded samples at the end that are not the programme's.
    pub padding: u64,
    /// The CRC-16 of the frames that follow.
    pub music_crc: Option<u16>,
}

impl Xing {
    pub fn parse(header: &Header, frame: &[u8]) -> Option<Xing> {
        if header.coding != Coding::Layer3 {
            return None;
        }
        if field(frame, 36, 4) == Some(b"VBRI") {
            return Some(Xing { count: big_at(frame, 50, 4), ..Xing::default() });
        }
        // Encoders differ on whether the frame's CRC moves the Xing header by two bytes.
        let is_here = |at: &usize| matches!(field(frame, *at, 4), Some(b"Xing" | b"Info"));
        let start = [4, 6].map(|at| at + header.side_info_len()).into_iter().find(is_here)?;
        let flags = big_at(frame, start + 4, 4)?;
        let count = big_at(frame, start + 8, 4).filter(|&count| flags & 1 == 1 && count > 0);
        // The flags tell which of these follow: the frame count, the byte count, a seek table, and the quality.
        let optional: usize =
            [4, 4, 100, 4].iter().enumerate().map(|(bit, len)| (flags as usize >> bit & 1) * len).sum();
        let lame = field(frame, start + 8 + optional, 36);
        let Some(lame) = lame.filter(|lame| matches!(&lame[..4], b"LAME" | b"Lavf" | b"Lavc")) else {
            return Some(Xing { count, ..Xing::default() });
        };
        let delays = big_at(lame, 21, 3)?;
        Some(Xing {
            count,
            priming: (delays >> 12) + DECODER_DELAY,
            padding: (delays & 0xfff).saturating_sub(DECODER_DELAY),
            music_crc: Some(big_at(lame, 32, 2)? as u16).filter(|&crc| crc != 0),
        })
    }
}
