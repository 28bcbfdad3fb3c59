//! Believes a host's position only while it moves. Audacity says that it plays, and gives zero with every block.

use super::cycle::Transport;
use crate::units::SampleRate;

/// A host that splits its buffer may repeat a position for this long. No buffer is longer.
const LONGEST_REPEAT_SECONDS: f64 = 0.25;

pub(super) struct PositionCheck {
    longest_repeat: usize,
    /// The position of the last block that was played.
    last_given: Option<i64>,
    /// How many frames have come with that position since the transport started.
    frames_there: usize,
    is_frozen: bool,
}

impl PositionCheck {
    pub fn new(rate: SampleRate) -> PositionCheck {
        let longest_repeat = rate.frames(LONGEST_REPEAT_SECONDS);
        PositionCheck { longest_repeat, last_given: None, frames_there: 0, is_frozen: false }
    }

    /// Whether the position has stood still for so long that it says nothing of where the audio belongs.
    pub fn is_frozen(&self) -> bool {
        self.is_frozen
    }

    /// The next block starts a new run of the transport.
    pub fn restart(&mut self) {
        self.frames_there = 0;
    }

    /// The transport to go by in a block of `frames`. A bounce is one unbroken run, so it is counted through.
    /// Playback may have started anywhere, so with a frozen position it has no place.
    pub fn check(&mut self, transport: Transport, frames: usize, is_bounce: bool) -> Transport {
        let Transport::Playing(given) = transport else {
            self.restart();
            return transport;
        };
        if self.last_given.replace(given) != Some(given) {
            (self.frames_there, self.is_frozen) = (0, false);
        }
        let counted = given + self.frames_there as i64;
        self.is_frozen |= self.frames_there > self.longest_repeat;
        self.frames_there += frames;
        if self.is_frozen && !is_bounce { Transport::Unknown } else { Transport::Playing(counted) }
    }
}
