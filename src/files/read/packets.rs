//! Decodes the packets of one track, and keeps account of what is missing.

use super::codecs::{Codec, OpenedCodec, Packet};
use super::stream::{Decoder, MIN_GAP_SECONDS, SILENT_BLOCK_FRAMES, Stream, StreamCondition, fill_with_silence, trim};
use crate::files::error::Result;
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;
use std::ops::Range;

pub(super) trait Packets {
    /// An error ends the track.
    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>>;
}

/// What is known of a track's length, in decoded frames.
#[derive(Clone)]
pub(super) struct Extent {
    /// The frames that are neither priming nor padding.
    pub kept: Range<u64>,
    /// How many frames there have to be.
    pub announced: Option<u64>,
}

impl Extent {
    pub fn after(priming: u64) -> Extent {
        Extent { kept: priming..u64::MAX, announced: None }
    }
}

struct PacketDecoder<P> {
    packets: Option<P>,
    codec: Box<dyn Codec>,
    rate: SampleRate,
    extent: Extent,
    decoded: u64,
    /// A packet that has been read ahead.
    waiting: Option<Result<Option<Packet>>>,
    /// The frames of silence that fill the gap before that packet.
    silence: u64,
    clock: Option<Timestamp>,
}

/// The last time that a packet had, and the frames decoded before it.
struct Timestamp {
    time: f64,
    decoded: u64,
}

pub(super) fn stream(mut packets: impl Packets + 'static, opened: OpenedCodec, extent: Extent) -> Result<Stream> {
    let OpenedCodec { mut codec, hz, channels, mask, encoding, .. } = opened;
    let mut condition = StreamCondition::default();
    let first = packets.next(&mut condition);
    if let Ok(Some(first)) = &first {
        codec.accept(first)?;
    }
    let frames = extent.announced.map(|frames| frames.min(extent.kept.end).saturating_sub(extent.kept.start));
    let decoder = PacketDecoder {
        packets: Some(packets),
        codec,
        rate: SampleRate::new(hz)?,
        extent,
        decoded: 0,
        waiting: Some(first),
        silence: 0,
        clock: None,
    };
    Ok(Stream { encoding, frames, condition, ..Stream::new(hz, channels, mask, decoder)? })
}

impl<P> PacketDecoder<P> {
    /// By how many seconds a packet comes later than the audio before it ends.
    fn gap_before(&mut self, packet: &Packet) -> Option<f64> {
        let Timestamp { time, decoded } =
            self.clock.replace(Timestamp { time: packet.time?, decoded: self.decoded })?;
        Some(packet.time? - time - self.rate.seconds(self.decoded - decoded)).filter(|&gap| gap > MIN_GAP_SECONDS)
    }
}

impl<P: Packets> Decoder for PacketDecoder<P> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let seconds = self.rate.seconds(self.decoded);
        while let Some(packets) = &mut self.packets {
            if self.silence > 0 {
                fill_with_silence(audio, self.silence.min(SILENT_BLOCK_FRAMES) as usize);
                self.silence -= audio[0].len() as u64;
                self.decoded = trim(audio, self.decoded, &self.extent.kept);
                return Ok(true);
            }
            match self.waiting.take().unwrap_or_else(|| packets.next(condition)) {
                Ok(Some(packet)) => {
                    if let Some(gap) = self.gap_before(&packet) {
                        condition.note_gap();
                        (self.silence, self.waiting) = (self.rate.frames(gap) as u64, Some(Ok(Some(packet))));
                        continue;
                    }
                    if let Err(error) = self.codec.decode(&packet, audio) {
                        condition.note_damage(format!("partly undecodable: {error}, at {seconds:.3} s"));
                        continue;
                    }
                    let kept = &mut self.extent.kept;
                    kept.end = kept.end.min(self.decoded.saturating_add(packet.remaining.unwrap_or(u64::MAX)));
                    let len = (audio[0].len() as u64).saturating_sub(packet.padding);
                    audio.iter_mut().for_each(|channel| channel.truncate(len as usize));
                    self.decoded = trim(audio, self.decoded, kept);
                    return Ok(true);
                }
                // Once this track is whole, an error concerns another track.
                Err(error) if self.extent.announced.is_none_or(|announced| self.decoded < announced) => {
                    condition.note_damage(format!("{error}, at {seconds:.3} s"));
                }
                _ => {}
            }
            self.packets = None;
            condition.note_missing(self.extent.announced, self.decoded, self.rate);
            if !self.codec.matches_checksum() {
                condition.note_damage("the audio does not match its checksum");
            }
        }
        Ok(false)
    }
}
