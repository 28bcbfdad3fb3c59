//! Decodes the packets of one track, and keeps account of what is missing.

use super::clock::{Clock, Shift, Timing};
use super::codecs::{Codec, OpenedCodec, Packet};
use super::stream::{Decoder, SILENT_BLOCK_FRAMES, Stream, StreamCondition, fill_with_silence, trim};
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;
use std::collections::VecDeque;
use std::ops::Range;

pub(super) trait Packets {
    /// An error ends the track.
    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>>;

    /// How the packets are timed, if they are.
    fn timing(&self) -> Timing {
        Timing::default()
    }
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
    clock: Clock,
    /// Decoded blocks that wait for the clock.
    held: VecDeque<Audio>,
    /// Whether the clock has let the first of them through.
    is_placed: bool,
    /// The frames of silence that fill the gap before that block.
    silence: u64,
    /// The frames that are still to be left out.
    overlap: u64,
    /// What ended the packets early.
    failure: Option<Error>,
    has_ended: bool,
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
        clock: Clock::new(packets.timing()),
        packets: Some(packets),
        codec,
        rate: SampleRate::new(hz)?,
        extent,
        decoded: 0,
        waiting: Some(first),
        silence: 0,
        overlap: 0,
        held: VecDeque::new(),
        is_placed: false,
        has_ended: false,
        failure: None,
    };
    Ok(Stream { encoding, frames, condition, ..Stream::new(hz, channels, mask, decoder)? })
}

impl<P: Packets> PacketDecoder<P> {
    /// Decodes the next packet into the buffers of `audio`, and holds the block for the clock.
    fn decode_next(&mut self, audio: &mut Audio, condition: &mut StreamCondition) {
        let Some(packets) = &mut self.packets else { return };
        let packet = match self.waiting.take().unwrap_or_else(|| packets.next(condition)) {
            Ok(Some(packet)) => packet,
            end => return (self.packets, self.failure) = (None, end.err()),
        };
        if let Err(error) = self.codec.decode(&packet, audio) {
            let seconds = self.rate.seconds(self.decoded);
            return condition.note_damage(format!("partly undecodable: {error}, at {seconds:.3} s"));
        }
        let kept = &mut self.extent.kept;
        kept.end = kept.end.min(self.decoded.saturating_add(packet.remaining.unwrap_or(u64::MAX)));
        let len = (audio[0].len() as u64).saturating_sub(packet.padding);
        audio.iter_mut().for_each(|channel| channel.truncate(len as usize));
        self.clock.push(packet.time, self.rate.seconds(len));
        self.held.push_back(audio.iter_mut().map(std::mem::take).collect());
    }

    fn finish(&mut self, condition: &mut StreamCondition) {
        // Once this track is whole, an error concerns another track.
        let is_whole = self.extent.announced.is_some_and(|announced| self.decoded >= announced);
        if let Some(error) = self.failure.take().filter(|_| !is_whole) {
            condition.note_damage(format!("{error}, at {:.3} s", self.rate.seconds(self.decoded)));
        }
        condition.note_missing(self.extent.announced, self.decoded, self.rate);
        if !self.codec.matches_checksum() {
            condition.note_damage("the audio does not match its checksum");
        }
        self.has_ended = true;
    }
}

impl<P: Packets> Decoder for PacketDecoder<P> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        while !self.is_placed {
            match self.clock.pop(self.packets.is_none()) {
                Some(shift) => {
                    shift.warning().into_iter().for_each(|warning| condition.warn(warning));
                    match shift {
                        Shift::None => {}
                        Shift::Gap(seconds) => self.silence = self.rate.frames(seconds) as u64,
                        Shift::Overlap(seconds) => self.overlap += self.rate.frames(seconds) as u64,
                    }
                    self.is_placed = true;
                }
                None if self.packets.is_some() => self.decode_next(audio, condition),
                None if self.has_ended => return Ok(false),
                None => self.finish(condition),
            }
        }
        if self.silence > 0 {
            fill_with_silence(audio, self.silence.min(SILENT_BLOCK_FRAMES) as usize);
            self.silence -= audio[0].len() as u64;
        } else if let Some(block) = self.held.pop_front() {
            (*audio, self.is_placed) = (block, false);
            self.overlap = self.overlap.saturating_sub(trim(audio, 0, &(self.overlap..u64::MAX)));
        }
        self.decoded = trim(audio, self.decoded, &self.extent.kept);
        Ok(true)
    }
}
