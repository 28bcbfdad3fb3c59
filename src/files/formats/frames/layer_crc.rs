//! The CRC of an MPEG audio frame (ISO 11172-3, section 2.4.3.1).

use super::header::{Coding, Header};
use crate::files::formats::bytes::big_at;

/// Layer II's tables B.2a to B.2d, and that for the lower rates: how many subbands have allocations of 4, 3 and 2 bits.
const ALLOCATIONS: [[usize; 3]; 5] = [[11, 12, 4], [11, 12, 7], [2, 6, 0], [2, 10, 0], [4, 7, 19]];

/// Whether a frame matches its CRC. This is true also for a frame that has none, and for AAC, whose CRC covers parts
/// that only a decoder can find.
pub fn crc_holds(header: &Header, frame: &[u8]) -> bool {
    if !header.has_crc {
        return true;
    }
    let bit = |at: usize| frame.get(at / 8).is_some_and(|byte| byte >> (7 - at % 8) & 1 == 1);
    // From this subband on, joint stereo has one allocation for both channels.
    let bound = if frame[3] >> 6 == 1 { 4 * (usize::from(frame[3] >> 4 & 3) + 1) } else { 32 };
    let allocations = |subband: usize| if subband < bound { header.channels } else { 1 };
    let end = match header.coding {
        Coding::Layer1 => 48 + 4 * (0..32).map(allocations).sum::<usize>(),
        Coding::Layer2 => {
            let counts = ALLOCATIONS[layer2_table(header, frame)];
            let widths = counts.into_iter().zip([4, 3, 2]).flat_map(|(count, width)| std::iter::repeat_n(width, count));
            let (mut at, mut selectors) = (48, 0);
            for (subband, width) in widths.enumerate() {
                for _ in 0..allocations(subband) {
                    selectors += usize::from((at..at + width).any(bit)) * header.channels / allocations(subband);
                    at += width;
                }
            }
            at + 2 * selectors
        }
        Coding::Layer3 => 48 + 8 * header.side_info_len(),
        Coding::PlainAac | Coding::OtherAac => return true,
    };
    let step = |crc: u16, at: usize| crc << 1 ^ if (crc >> 15 == 1) != bit(at) { 0x8005 } else { 0 };
    big_at(frame, 4, 2) == Some((16..32).chain(48..end).fold(0xffff, step).into())
}

fn layer2_table(header: &Header, frame: &[u8]) -> usize {
    match (header.hz, header.bit_rate(frame).unwrap_or(0) / header.channels) {
        (..32_000, _) => 4,
        (48_000, 56..) | (_, 56..=80) => 0,
        (_, 96..) => 1,
        (32_000, _) => 3,
        _ => 2,
    }
}
