//! Works out how far Ardour renders past the end of an export.
//!
//! Every version renders on to flush the plugins that follow ours. From 8.2 it then adds a post-roll: the session's
//! worst output latency and its worst input latency, in whole blocks. No call tells a plugin either figure,
//! but the way in which the transport starts shows most of both.

use super::ardour_version::ArdourVersion;
use crate::plugin::link::feed::Overrun;

/// An audio interface has a latency of at most this number of blocks. A longer latency is a plugin's.
pub const INTERFACE_BLOCKS: usize = 4;

/// What the start of the transport has shown, in frames.
#[derive(Clone, Copy, Debug)]
pub struct Latencies {
    pub block_len: usize,
    /// This plugin's latency.
    pub own: usize,
    /// The latency of the plugins after ours, and of the audio interface.
    pub later: usize,
    /// The most that `later` can be, where the start has not shown it.
    pub max_later: usize,
    /// The latency of the plugins before ours, as far as it could be seen.
    pub earlier: usize,
    /// How long the transport rolled before the start. No input latency is longer.
    pub rolled: usize,
    /// Whether our bus feeds another, such as the monitor section, whose input latency includes ours.
    pub feeds_a_bus: Option<bool>,
}

impl Latencies {
    /// The latency of the plugins after ours. The interface's share is taken as one block.
    pub fn of_later_plugins(&self) -> usize {
        if self.later > INTERFACE_BLOCKS * self.block_len { self.later - self.block_len } else { 0 }
    }

    /// The bounds and the best estimate of how far Ardour will render past the end of the file.
    pub fn overrun(&self, version: ArdourVersion) -> Overrun {
        let Latencies { block_len, earlier, rolled, feeds_a_bus, .. } = *self;
        let flush = self.of_later_plugins();
        let likely_input = if feeds_a_bus == Some(true) { rolled } else { earlier };
        let most_input =
            if feeds_a_bus == Some(false) { rolled.min(earlier + INTERFACE_BLOCKS * block_len) } else { rolled };
        // The file ends anywhere within a block.
        let most = Latencies { later: self.max_later, ..*self }.with_post_roll(most_input) + block_len;
        match version {
            ArdourVersion::Before8_2 => {
                let most = Latencies { later: self.max_later, ..*self }.of_later_plugins() + block_len;
                Overrun { least: flush, likely: flush, most, block_len }
            }
            ArdourVersion::From8_2 | ArdourVersion::From8_7 => Overrun {
                least: self.with_post_roll(earlier),
                likely: self.with_post_roll(likely_input),
                most,
                block_len,
            },
            ArdourVersion::Unknown => Overrun { least: flush, likely: flush, most, block_len },
        }
    }

    /// The flush, and the post-roll of a session with this worst input latency.
    fn with_post_roll(&self, input_latency: usize) -> usize {
        self.of_later_plugins() + (self.own + self.later + input_latency).max(1).next_multiple_of(self.block_len)
    }
}
