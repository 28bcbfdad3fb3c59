//! What the host says about a block of audio.

use crate::plugin::link::feed::Prelude;

/// Positions that come as seconds or beats may be rounded this many frames off.
pub(super) const JITTER: i64 = 2;

/// A host that leaves out more frames than this, which is hours, has jumped.
const LONGEST_SLEEP: i64 = 1 << 30;

/// Positions beyond this many frames, which is decades, are a host's mistake.
const FARTHEST: u64 = 1 << 46;

/// What the host's transport is doing, and where, in frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transport {
    /// The host has none, or gives no position.
    #[default]
    Unknown,
    Stopped(Option<i64>),
    Playing(i64),
}

impl Transport {
    pub fn new(is_playing: bool, position: Option<i64>) -> Transport {
        let position = position.filter(|position| position.unsigned_abs() < FARTHEST);
        if is_playing { position.map_or(Transport::Unknown, Transport::Playing) } else { Transport::Stopped(position) }
    }
}

/// The circumstances of a block's first frame.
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
    pub fn after(self, frames: usize) -> Cycle {
        let transport = match self.transport {
            Transport::Playing(position) => Transport::Playing(position + frames as i64),
            still => still,
        };
        let prelude = if frames == 0 { self.prelude } else { Prelude::None };
        Cycle { transport, prelude, clock: self.clock.map(|clock| clock.wrapping_add(frames as i64)), ..self }
    }
}

/// Tells how a block stands to the one before.
#[derive(Default)]
pub(super) struct Continuity {
    expected: Option<Cycle>,
    was_silent: bool,
}

impl Continuity {
    pub fn note(&mut self, expected: Cycle, was_silent: bool) {
        *self = Continuity { expected: Some(expected), was_silent };
    }

    /// Whether a listener, or a file, gets this block straight after the last.
    pub fn runs_on(&self, cycle: &Cycle, was_interrupted: bool) -> bool {
        let Some(expected) = self.expected.filter(|expected| expected.offline == cycle.offline) else { return false };
        match (expected.transport, cycle.transport) {
            (Transport::Playing(expected), Transport::Playing(given)) => {
                !cycle.offline || (expected - given).abs() <= JITTER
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
        (JITTER + 1..LONGEST_SLEEP).contains(&(to - from))
            && elapsed.is_some_and(|elapsed| elapsed.abs_diff(to - from) <= JITTER as u64)
    }
}
