//! Frame headers: ISO 11172-3 and 13818-3 for MPEG audio, and 14496-3 for ADTS.

use crate::files::formats::bytes::big_at;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Layer1,
    Layer2,
    Layer3,
    /// Low complexity, one block to the frame.
    PlainAac,
    OtherAac,
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub coding: Coding,
    pub hz: u32,
    /// The number of channels or, for AAC, the channel configuration.
    pub channels: usize,
    /// The frame's bytes, with this header.
    pub len: usize,
    pub has_crc: bool,
}

const AAC_RATES: [u32; 13] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350];

/// In kbit/s, by an index from 1: the three layers of MPEG-1, and then layer I and the other two at the lower rates.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

/// The bit rates of MP3 at a sample rate, in kbit/s.
pub fn mp3_bit_rates(hz: u32) -> &'static [u16] {
    match hz {
        32_000.. => &BIT_RATES[2],
        16_000.. => &BIT_RATES[4],
        // LAME goes no higher than 64 kbit/s at the lowest rates.
        _ => &BIT_RATES[4][..8],
    }
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Header> {
        let &[0xff, kind @ 0xe0..=0xff, rates, mode, ..] = bytes else { return None };
        let has_crc = kind & 1 == 0;
        let coding = match kind >> 1 & 3 {
            3 => Coding::Layer1,
            2 => Coding::Layer2,
            1 => Coding::Layer3,
            _ => {
                let is_plain = rates >> 6 == 1 && bytes.get(6)? & 3 == 0;
                let header = Header {
                    coding: if is_plain { Coding::PlainAac } else { Coding::OtherAac },
                    hz: *AAC_RATES.get(usize::from(rates >> 2 & 15))?,
                    channels: usize::from((rates & 1) << 2 | mode >> 6),
                    len: (big_at(bytes, 3, 3)? >> 5 & 0x1fff) as usize,
                    has_crc,
                };
                return Some(header).filter(|header| kind >= 0xf0 && header.len > header.adts_len());
            }
        };
        let divisor = [Some(4), None, Some(2), Some(1)][usize::from(kind >> 3 & 3)]?;
        let hz = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / divisor;
        let header = Header { coding, hz, channels: if mode >> 6 == 3 { 1 } else { 2 }, len: 0, has_crc };
        let slot = if coding == Coding::Layer1 { 4 } else { 1 };
        let slots = header.frames() as usize * header.bit_rate(bytes)? * 125 / hz as usize / slot;
        Some(Header { len: (slots + usize::from(rates >> 1 & 1)) * slot, ..header })
    }

    /// The bit rate of a frame of MPEG audio, in kbit/s.
    pub fn bit_rate(&self, frame: &[u8]) -> Option<usize> {
        let table = match (self.coding, self.is_mpeg1()) {
            (coding, true) => coding as usize,
            (Coding::Layer1, false) => 3,
            _ => 4,
        };
        BIT_RATES[table].get(usize::from(frame[2] >> 4).checked_sub(1)?).map(|&rate| rate.into())
    }

    pub(super) fn is_mpeg1(&self) -> bool {
        self.hz >= 32_000
    }

    /// Whether one decoder takes both frames.
    pub fn is_like(&self, other: &Header) -> bool {
        (self.coding, self.hz, self.channels) == (other.coding, other.hz, other.channels)
    }

    /// The samples in each channel.
    pub fn frames(&self) -> u64 {
        match self.coding {
            Coding::Layer1 => 384,
            Coding::Layer3 if !self.is_mpeg1() => 576,
            Coding::Layer2 | Coding::Layer3 => 1152,
            Coding::PlainAac | Coding::OtherAac => 1024,
        }
    }

    pub fn adts_len(&self) -> usize {
        if self.has_crc { 9 } else { 7 }
    }

    /// The bytes of layer III's side information.
    pub(super) fn side_info_len(&self) -> usize {
        match (self.is_mpeg1(), self.channels) {
            (true, 2) => 32,
            (false, 1) => 9,
            _ => 17,
        }
    }
}
