//! What every decoder takes and gives.

use crate::files::error::Result;
use crate::files::formats::pcm::{Audio, Encoding};

pub struct Packet {
    pub data: Vec<u8>,
    /// How many frames the packet holds, or zero. Only ADPCM has to be told.
    pub frames: u64,
    /// When the packet is due, in seconds, in a container that can leave gaps.
    pub time: Option<f64>,
    /// The frames at the packet's end that are padding.
    pub padding: u64,
    /// How many frames are left in the stream from the packet's start, where the container tells that.
    pub remaining: Option<u64>,
}

impl From<Vec<u8>> for Packet {
    fn from(data: Vec<u8>) -> Packet {
        Packet { data, frames: 0, time: None, padding: 0, remaining: None }
    }
}

pub trait Codec {
    /// Fails as unsupported if the first packet shows that the stream is not for this decoder.
    fn accept(&mut self, _: &Packet) -> Result<()> {
        Ok(())
    }

    /// Replaces `audio` by a packet's samples.
    fn decode(&mut self, packet: &Packet, audio: &mut Audio) -> Result<()>;

    /// At the end: false if the stream has a checksum of all its audio, and that differs.
    fn matches_checksum(&mut self) -> bool {
        true
    }
}

/// A decoder that is ready for packets, and what its headers say.
pub struct OpenedCodec {
    pub codec: Box<dyn Codec>,
    pub hz: u32,
    pub channels: usize,
    /// The speakers, where the codec implies them.
    pub mask: u32,
    pub encoding: Option<Encoding>,
    /// Frames at the start that only prime the decoder.
    pub priming: u64,
    /// Whether this is AAC at a rate at which it may be only the core of HE-AAC.
    pub may_be_core: bool,
}

impl OpenedCodec {
    pub(super) fn new(codec: impl Codec + 'static, hz: u32, channels: usize, mask: u32) -> OpenedCodec {
        OpenedCodec { codec: Box::new(codec), hz, channels, mask, encoding: None, priming: 0, may_be_core: false }
    }
}
