//! Changes a stream as it is read.

use super::bursts::BurstDetector;
use super::stream::{Decoder, Stream, StreamCondition};
use crate::files::error::Result;
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;

pub(crate) trait Effect {
    /// Replaces a block by as much of the output as is ready, in as many channels as that has.
    fn process(&mut self, audio: &mut Audio);

    /// Fills `audio` with a block of what is left after the input's end. False once nothing is.
    fn finish(&mut self, audio: &mut Audio) -> bool;
}

/// A decoder whose output goes through an effect.
pub(super) struct EffectDecoder<E> {
    pub inner: Box<dyn Decoder>,
    pub channels: usize,
    pub effect: E,
}

impl<E: Effect> Decoder for EffectDecoder<E> {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        audio.resize(self.channels, Vec::new());
        if !self.inner.read(audio, condition)? {
            return Ok(self.effect.finish(audio));
        }
        self.effect.process(audio);
        Ok(true)
    }
}

/// The same stream, which fails on data in PCM. Once that has been processed, it can no longer be told from noise.
pub(super) fn screened(stream: Stream) -> Stream {
    let rate = stream.rate;
    stream.through(|inner| Screen { inner, rate, position: 0, bursts: BurstDetector::default() })
}

struct Screen {
    inner: Box<dyn Decoder>,
    rate: SampleRate,
    position: u64,
    bursts: BurstDetector,
}

impl Decoder for Screen {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let has_more = self.inner.read(audio, condition)?;
        if has_more {
            self.bursts.require_sound(audio, self.position, self.rate)?;
            self.position += audio[0].len() as u64;
        }
        Ok(has_more)
    }
}
