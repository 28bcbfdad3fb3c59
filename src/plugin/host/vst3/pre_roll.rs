//! Finds where Ardour's transport really starts, and reads the session's latencies from the way it gets there.
//!
//! To fill every delay, Ardour rolls from up to a block and all its plugins' latency ahead of the start, with silence.
//! That is in no export, and must not replace what the timeline has there. While it does so, it cuts a block short
//! wherever a track or a bus has to begin.

use super::ardour_version::ArdourVersion;
use super::post_roll::{INTERFACE_BLOCKS, Latencies};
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
#[derive(Clone, Copy)]
struct StartSearch {
    /// The start is here at the latest. Before 8.7, this is where Ardour stood before it rolled, which is after the
    /// start by the latency that follows the plugin.
    latest_start: i64,
    /// From 8.7: where the plugin's bus begins. The start follows by the latency of the bus's earlier plugins.
    bus_start: Option<i64>,
    /// Whether Ardour stood there within the render, and so certainly after the locate.
    stood_offline: bool,
    /// Where the transport began to roll.
    origin: i64,
    /// Where the first block ended that Ardour cut short.
    first_cut: Option<i64>,
    /// Where the latest block ended that Ardour cut short, or else `origin`.
    last_cut: i64,
}

/// Where the search has ended.
struct Start {
    position: i64,
    /// False if the programme opens in silence, and another plugin's latency may hide the true start.
    is_certain: bool,
    latencies: Latencies,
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
    version: ArdourVersion,
    /// The last block, if the transport stood still in it.
    stopped: Option<StoppedBlock>,
    block_len: usize,
    search: Option<StartSearch>,
    watch: Option<BusWatch>,
}

impl PreRoll {
    pub fn new(version: ArdourVersion) -> PreRoll {
        PreRoll { version, stopped: None, block_len: 1, search: None, watch: None }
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
            self.block_len = stood.frames.max(1);
            self.search = Some(StartSearch::new(self.version, &stood, position, latency));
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
        let (search, end_of_search, opens_in_silence) = (*search, position + early_frames, sound > early_frames);
        self.search = None;
        let Start { position: start, is_certain, mut latencies } = match search.bus_start {
            Some(bus_start) => {
                search.start_from_8_7(bus_start, end_of_search, opens_in_silence, latency, self.block_len)
            }
            None => search.start_before_8_7(end_of_search, opens_in_silence, latency, self.block_len),
        };
        if self.version == ArdourVersion::Unknown {
            // It may roll as 8.7 does, for as long as the later plugins need.
            latencies.max_later = latencies.max_later.max(latencies.rolled.saturating_sub(latency));
        }
        let is_render = search.stood_offline;
        let overrun = latencies.overrun(self.version);
        // What is no render may be an export in real time, or only playback.
        let overrun = if is_render { overrun } else { Overrun { least: 0, likely: 0, ..overrun } };
        self.watch = (is_render && is_certain).then_some(BusWatch { latencies, start, origin: search.origin });
        let has_later_plugin = is_render && latencies.of_later_plugins() > 0;
        let prelude =
            Prelude::Start { silence: frames_between(start, end_of_search), is_certain, has_later_plugin, overrun };
        Observation { early_frames: early_frames as usize, prelude, overrun: None }
    }

    /// Refines the overrun once it is known whether our bus feeds another. Such a bus begins when the start has passed
    /// through the plugin, which shows as a block cut short.
    fn watch_block(&mut self, position: i64) -> Option<Overrun> {
        let BusWatch { mut latencies, start, origin } = *self.watch.as_ref()?;
        let block_len = self.block_len as i64;
        let is_on_grid = |position: i64| (position - origin) % block_len == 0;
        let has_passed = start + latencies.own as i64;
        let feeds_a_bus = if position > start && position >= has_passed && !is_on_grid(position) {
            // The cut also shows how long the start has taken through the later plugins.
            if latencies.max_later > latencies.later && position - has_passed < (INTERFACE_BLOCKS as i64) * block_len {
                latencies.max_later = latencies.later;
            }
            Some(true)
        } else if position >= has_passed + latencies.max_later as i64 {
            // A cut that falls between two whole blocks cannot be seen.
            (!is_on_grid(has_passed) && !is_on_grid(start)).then_some(false)
        } else {
            return None;
        };
        self.watch = None;
        Some(Latencies { feeds_a_bus, ..latencies }.overrun(self.version))
    }
}

fn frames_between(from: i64, to: i64) -> usize {
    (to - from).max(0) as usize
}

impl StartSearch {
    /// `origin` is the position of the first block that rolls, and `own` the plugin's latency.
    fn new(version: ArdourVersion, stood: &StoppedBlock, origin: i64, own: usize) -> StartSearch {
        let unless_stale = |position: i64| {
            if (origin..origin + MAX_LATENCY_BLOCKS * stood.frames as i64).contains(&position) {
                position
            } else {
                origin
            }
        };
        let bus_start = (version == ArdourVersion::From8_7).then(|| unless_stale(stood.position + own as i64));
        let latest_start = match bus_start {
            None => unless_stale(stood.position),
            // A bus begins before zero only for a start at zero.
            Some(..=0) => 0,
            // Ardour rolls for at least the latency of the whole bus.
            Some(bus_start) => bus_start + (bus_start - origin - own as i64).max(0),
        };
        StartSearch { latest_start, bus_start, stood_offline: stood.offline, origin, first_cut: None, last_cut: origin }
    }

    /// The search has ended at the position `end`, with the first sound or else at the latest start.
    fn start_before_8_7(&self, end: i64, opens_in_silence: bool, own: usize, block_len: usize) -> Start {
        // A programme that opens in silence starts at the last cut, unless that is too far back to be this bus's.
        let since_cut = frames_between(self.last_cut.max(0), end);
        let is_near_cut = self.last_cut <= 0 || since_cut <= INTERFACE_BLOCKS * block_len;
        let position = if opens_in_silence && is_near_cut { end - since_cut as i64 } else { end };
        let (is_certain, later) = (!opens_in_silence || is_near_cut, frames_between(position, self.latest_start));
        let latencies = Latencies {
            block_len,
            own,
            later,
            max_later: if is_certain { later } else { since_cut },
            earlier: frames_between(self.first_cut.unwrap_or(self.origin), position),
            rolled: frames_between(self.origin, position),
            feeds_a_bus: None,
        };
        Start { position, is_certain, latencies }
    }

    /// The same where the stopped position does not show the later latency. The time that Ardour rolls before our bus
    /// begins does: it is the bus's whole latency or the tracks', whichever is more, or both if the bus feeds another.
    fn start_from_8_7(&self, bus_start: i64, end: i64, opens_in_silence: bool, own: usize, block_len: usize) -> Start {
        let (bus_start, interface) = (bus_start.min(end), INTERFACE_BLOCKS * block_len);
        // What our own latency leaves of that time to other plugins.
        let others = frames_between(self.origin + own as i64, bus_start);
        // Where every cut falls between two whole blocks, all of it is taken for the tracks'.
        let of_tracks = self.first_cut.map_or(others, |cut| frames_between(cut, bus_start));
        let is_of_our_bus = others > of_tracks + interface;
        // Silence hides which plugins come before ours. A meter usually comes last.
        let position = if opens_in_silence && !is_of_our_bus { bus_start.max(0).min(end) } else { end };
        let before_ours = frames_between(bus_start, position);
        let after_ours = others.saturating_sub(before_ours);

        // Ardour rolls in whole blocks until the start leaves the interface, which gives the remainder of `later`.
        let remainder = (self.origin - position - own as i64).rem_euclid(block_len as i64) as usize;
        let with_interface = |plugins: usize| match plugins > interface {
            true => remainder + (plugins + block_len / 2 - remainder) / block_len * block_len,
            false => remainder,
        };
        // Sound that comes just where all of the other latency ends has come through it, and no silence went before.
        let sound_shows_start = !opens_in_silence && (before_ours == 0 || after_ours <= block_len);
        let is_certain = sound_shows_start || bus_start <= 0 || others <= interface;
        let latencies = Latencies {
            block_len,
            own,
            later: with_interface(if is_of_our_bus { after_ours } else { 0 }),
            max_later: with_interface(if is_certain { after_ours } else { others }),
            earlier: of_tracks + before_ours,
            rolled: frames_between(self.origin, position),
            feeds_a_bus: None,
        };
        Start { position, is_certain: is_certain || !opens_in_silence, latencies }
    }
}
