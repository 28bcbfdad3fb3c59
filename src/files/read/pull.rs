//! Reads a source in blocks of the caller's length, so that several can be read in step.

use super::source::Source;
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;

pub(crate) struct Pull {
    source: Source,
    block: Audio,
    waiting: Audio,
}

impl Pull {
    pub fn new(source: Source) -> Pull {
        let empty = vec![Vec::new(); source.info.layout.channels()];
        Pull { source, block: empty.clone(), waiting: empty }
    }

    /// The next `frames` frames, or fewer at the end. Damage is an error.
    pub fn take(&mut self, frames: usize) -> Result<Audio> {
        while self.waiting[0].len() < frames && self.source.read(&mut self.block)? {
            self.waiting.iter_mut().zip(&self.block).for_each(|(waiting, block)| waiting.extend(block));
        }
        if let Some(damage) = self.source.damage() {
            return Err(Error::Damaged(damage.into()));
        }
        let frames = frames.min(self.waiting[0].len());
        Ok(self.waiting.iter_mut().map(|waiting| waiting.drain(..frames).collect()).collect())
    }
}
