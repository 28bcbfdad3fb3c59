//! Changes a stream as it is read.

use super::stream::{Decoder, StreamCondition};
use crate::files::error::Result;
use crate::files::formats::pcm::Audio;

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
