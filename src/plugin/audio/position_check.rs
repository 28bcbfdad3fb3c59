//! Believes a host's position only while it moves. Audacity says that it plays, and gives zero with every block.

use super::cycle::Transport;
use crate::units::SampleRate;

/// A host that splits its buffer may repeat one position for all the parts, but no host's buffer is longer than this.
const MAX_REPEAT_SECONDS: f64 = 0.25;

pub(super) struct PositionCheck {
    max_repeat_frames: usize,
    /// The position of the last block that was played.
    last_given: Option<i64>,
    /// How many frames have come with `last_given` as their position since the transport started.
    frames_at_position: usize,
    is_frozen: bool,
}

impl PositionCheck {
    pub fn new(rate: SampleRate) -> PositionCheck {
        let max_repeat_frames = rate.frames(MAX_REPEAT_SECONDS);
        PositionCheck { max_repeat_frames, last_given: None, frames_at_position: 0, is_frozen: false }
    }

    /// Whether the position has stood still for so long that it says nothing of where the audio belongs.
    pub fn is_frozen(&self) -> bool {
        self.is_frozen
    }

    /// The next block starts a new run of the transport.
    pub fn restart(&mut self) {
        self.frames_at_position = 0;
    }

    /// The transport to use for a block of `frames`. A bounce is one unbroken run, so its position is found by counting
    /// frames. Playback may have started anywhere, so with a frozen position its transport is unknown.
    pub fn check(&mut self, transport: Transport, frames: usize, is_bounce: bool) -> Transport {
        let Transport::Playing(given) = transport else {
            self.restart();
            return transport;
        };
        if self.last_given.replace(given) != Some(given) {
            (self.frames_at_position, self.is_frozen) = (0, false);
        }
        let counted = given + self.frames_at_position as i64;
        self.is_frozen |= self.frames_at_position > self.max_repeat_frames;
        self.frames_at_position += frames;
        if self.is_frozen && !is_bounce { Transport::Unknown } else { Transport::Playing(counted) }
    }
}
