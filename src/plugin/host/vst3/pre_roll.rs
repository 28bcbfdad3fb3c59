//! Finds where Ardour's transport really starts, and reads the session's latencies from the way it gets there.
//!
//! To fill every delay, Ardour rolls from up to a block and all its plugins' latency ahead of the start, with silence.
//! That is in no export, and must not replace what the timeline has there. While it does so, it cuts a block short
//! wherever a track or a bus has to begin.

use super::post_roll::{INTERFACE_BLOCKS, Latencies, PostRoll};
use crate::plugin::audio::{Cycle, Transport};
use crate::plugin::link::feed::{Overrun, Prelude};

/// No chain of plugins has more latency than this. A stopped position that is further ahead is from before a locate.
const MAX_LATENCY_BLOCKS: i64 = 4096;

struct StoppedBlock {
    position: i64,
    frames: usize,
    offline: bool,
}

/// The search for the start. Positions here are those of the input.
struct StartSearch {
    /// Where Ardour stood before it rolled. That is after the start, by the latency that follows the plugin.
    latest_start: i64,
    /// Whether Ardour stood there within the render, and so certainly after the locate.
    stood_offline: bool,
    /// Where the transport began to roll.
    origin: i64,
    /// Where the first block ended that Ardour cut short.
    first_cut: Option<i64>,
    /// Where the latest block ended that Ardour cut short, or else `origin`.
    last_cut: i64,
}

/// Watches the rest of the pre-roll, while the start is on its way to the outputs, for a bus that ours feeds.
struct BusWatch {
    latencies: Latencies,
    start: i64,
    origin: i64,
}

/// What one block has shown of the start.
#[derive(Default)]
pub struct Observation {
    /// How many of the block's frames come before the start.
    pub early_frames: usize,
    /// What belongs just before the rest of the block.
    pub prelude: Prelude,
    /// A closer estimate of the overrun than the one that the prelude gave.
    pub overrun: Option<Overrun>,
}

pub struct PreRoll {
    post_roll: PostRoll,
    /// The last block, if the transport stood still in it.
    stopped: Option<StoppedBlock>,
    block_len: usize,
    search: Option<StartSearch>,
    watch: Option<BusWatch>,
}

impl PreRoll {
    pub fn new(post_roll: PostRoll) -> PreRoll {
        PreRoll { post_roll, stopped: None, block_len: 1, search: None, watch: None }
    }

    /// Looks at the next block. `first_sound` finds the first frame of the block's input that is not silent.
    pub fn observe(
        &mut self,
        cycle: &Cycle,
        frames: usize,
        latency: usize,
        first_sound: impl FnOnce() -> Option<usize>,
    ) -> Observation {
        let Transport::Playing(given) = cycle.transport else {
            if let Transport::Stopped(Some(position)) = cycle.transport {
                self.stopped = Some(StoppedBlock { position, frames, offline: cycle.offline });
                (self.search, self.watch) = (None, None);
            }
            return Observation::default();
        };
        let position = given + latency as i64;
        if let Some(stood) = self.stopped.take() {
            let is_ahead = (position..position + MAX_LATENCY_BLOCKS * stood.frames as i64).contains(&stood.position);
            let (latest_start, stood_offline) = (if is_ahead { stood.position } else { position }, stood.offline);
            self.block_len = stood.frames.max(1);
            self.search = Some(StartSearch {
                latest_start,
                stood_offline,
                origin: position,
                first_cut: None,
                last_cut: position,
            });
        }
        if self.search.is_some() {
            self.search_block(position, frames, latency, first_sound())
        } else {
            Observation { overrun: self.watch_block(position), ..Observation::default() }
        }
    }

    fn search_block(&mut self, position: i64, frames: usize, latency: usize, sound: Option<usize>) -> Observation {
        let (Some(search), block_len) = (&mut self.search, self.block_len as i64) else {
            return Observation::default();
        };
        // A short first block only rounds the pre-roll up to whole blocks. And nothing comes before zero.
        let is_rounding = position == search.origin && frames < self.block_len;
        let earliest = if is_rounding { frames as i64 } else { (-position).max(0) };
        let sound = sound.map_or(i64::MAX, |frame| frame as i64);
        let early_frames = sound.min(search.latest_start - position).max(earliest);
        if early_frames >= frames as i64 {
            let end = position + frames as i64;
            if (end - search.origin) % block_len != 0 {
                (search.first_cut, search.last_cut) = (search.first_cut.or(Some(end)), end);
            }
            return Observation { early_frames: frames, ..Observation::default() };
        }
        // A programme that opens in silence starts at the last cut, unless that is too far back to be this bus's.
        let since_cut = (position + early_frames - search.last_cut.max(0)).max(0);
        let is_near_cut = search.last_cut <= 0 || since_cut <= INTERFACE_BLOCKS as i64 * block_len;
        let opens_in_silence = sound > early_frames;
        let silence = if opens_in_silence && is_near_cut { since_cut } else { 0 };
        let (start, is_certain) = (position + early_frames - silence, !opens_in_silence || is_near_cut);

        let frames_between = |from: i64, to: i64| (to - from).max(0) as usize;
        let latencies = Latencies {
            block_len: self.block_len,
            own: latency,
            later: frames_between(start, search.latest_start),
            earlier: frames_between(search.first_cut.unwrap_or(search.origin), start),
            rolled: frames_between(search.origin, start),
            feeds_a_bus: None,
        };
        let (is_render, origin) = (search.stood_offline, search.origin);
        let overrun = if !is_render {
            // This may be an export in real time, or only playback.
            Overrun { least: 0, likely: 0, ..latencies.overrun(self.post_roll) }
        } else if is_certain {
            self.watch = Some(BusWatch { latencies, start, origin });
            latencies.overrun(self.post_roll)
        } else {
            let most = Latencies { later: since_cut as usize, ..latencies }.overrun(self.post_roll).most;
            Overrun { most, ..latencies.overrun(self.post_roll) }
        };
        self.search = None;
        let has_later_plugin = is_render && latencies.of_later_plugins() > 0;
        let prelude = Prelude::Start { silence: silence as usize, is_certain, has_later_plugin, overrun };
        Observation { early_frames: early_frames as usize, prelude, overrun: None }
    }

    /// Refines the overrun once it is known whether our bus feeds another. Such a bus begins when the start has passed
    /// through the plugin, which shows as a block cut short.
    fn watch_block(&mut self, position: i64) -> Option<Overrun> {
        let BusWatch { latencies, start, origin } = *self.watch.as_ref()?;
        let block_len = self.block_len as i64;
        let is_on_grid = |position: i64| (position - origin) % block_len == 0;
        let has_passed = start + latencies.own as i64;
        let feeds_a_bus = if position > start && position >= has_passed && !is_on_grid(position) {
            Some(true)
        } else if position >= has_passed + latencies.later as i64 {
            // A cut that falls between two whole blocks cannot be seen.
            (!is_on_grid(has_passed) && !is_on_grid(start)).then_some(false)
        } else {
            return None;
        };
        self.watch = None;
        Some(Latencies { feeds_a_bus, ..latencies }.overrun(self.post_roll))
    }
}
