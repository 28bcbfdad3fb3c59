//! What the host says about a block of audio.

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
    /// A count of frames that goes on while the plugin is not called, and does not jump with the transport.
    pub clock: Option<i64>,
}

impl Cycle {
    pub fn after(self, frames: usize) -> Cycle {
        let transport = match self.transport {
            Transport::Playing(position) => Transport::Playing(position + frames as i64),
            still => still,
        };
        Cycle { transport, clock: self.clock.map(|clock| clock.wrapping_add(frames as i64)), ..self }
    }
}
