//! What the host says about a block of audio.

use crate::plugin::link::feed::Prelude;

/// A position that a host converts from seconds or beats may be off by this much, which is not a jump.
pub(super) const JITTER_FRAMES: i64 = 2;

/// A longer gap, which is hours, is a jump of the transport and not silence that the host has left out.
const MAX_SLEEP_FRAMES: i64 = 1 << 30;

/// A position further from zero, which is decades, is a host's mistake and is ignored.
const MAX_POSITION_FRAMES: u64 = 1 << 46;

/// What the host's transport is doing, and where, in frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transport {
    /// The host has no transport, or gives no position.
    #[default]
    Unknown,
    Stopped(Option<i64>),
    Playing(i64),
}

impl Transport {
    pub fn new(is_playing: bool, position: Option<i64>) -> Transport {
        let position = position.filter(|position| position.unsigned_abs() < MAX_POSITION_FRAMES);
        if is_playing { position.map_or(Transport::Unknown, Transport::Playing) } else { Transport::Stopped(position) }
    }
}

/// What the host says of the first frame of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cycle {
    pub transport: Transport,
    pub offline: bool,
    pub is_looping: bool,
    pub prelude: Prelude,
    /// A count of frames that goes on while the plugin is not called, and does not jump with the transport.
    pub clock: Option<i64>,
}

impl Cycle {
    /// The cycle as it will be `frames` later, if nothing changes.
    pub fn after(self, frames: usize) -> Cycle {
        let transport = match self.transport {
            Transport::Playing(position) => Transport::Playing(position + frames as i64),
            still => still,
        };
        let prelude = if frames == 0 { self.prelude } else { Prelude::None };
        Cycle { transport, prelude, clock: self.clock.map(|clock| clock.wrapping_add(frames as i64)), ..self }
    }
}

/// Tells whether a block continues the one before.
#[derive(Default)]
pub(super) struct Continuity {
    /// The cycle that would continue the last block.
    expected: Option<Cycle>,
    was_silent: bool,
}

impl Continuity {
    pub fn note(&mut self, expected: Cycle, was_silent: bool) {
        *self = Continuity { expected: Some(expected), was_silent };
    }

    /// Whether this block follows the last without a break, in the speakers or in a file. In playback, a jump of the
    /// position is not a break.
    pub fn continues(&self, cycle: &Cycle, was_interrupted: bool) -> bool {
        let Some(expected) = self.expected.filter(|expected| expected.offline == cycle.offline) else { return false };
        match (expected.transport, cycle.transport) {
            (Transport::Playing(expected), Transport::Playing(given)) => {
                !cycle.offline || (expected - given).abs() <= JITTER_FRAMES
            }
            (Transport::Playing(_), _) | (_, Transport::Playing(_)) => false,
            _ => !(cycle.offline && was_interrupted),
        }
    }

    /// Whether the host has left out silence: its clock has gone as far ahead as its position.
    pub fn has_slept(&self, cycle: &Cycle) -> bool {
        let Some(expected) = self.expected.filter(|it| self.was_silent && it.offline == cycle.offline) else {
            return false;
        };
        let (Transport::Playing(from), Transport::Playing(to)) = (expected.transport, cycle.transport) else {
            return false;
        };
        let elapsed = cycle.clock.zip(expected.clock).map(|(now, then)| now.wrapping_sub(then));
        (JITTER_FRAMES + 1..MAX_SLEEP_FRAMES).contains(&(to - from))
            && elapsed.is_some_and(|elapsed| elapsed.abs_diff(to - from) <= JITTER_FRAMES as u64)
    }
}
