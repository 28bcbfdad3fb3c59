//! Plays a file through the monitor, as a decoder or a service would.

use crate::files::error::Result;
use crate::files::read::Effect;
use crate::files::{Audio, Input, ReadOptions, Source};
use crate::gain::monitor::{Fold, Matching, Monitor, Playback};
use crate::jobs::conversion::Converter;
use crate::layout::Layout;
use crate::meter::Extras;
use crate::units::{Db, Lu, Lufs};

/// How near the wanted loudness matching has to come.
const MATCH_TOLERANCE: Lu = Lu(0.02);

/// Matching needs more than one try only where its gain moves the limiter.
const MOST_MATCH_TRIES: usize = 4;

/// An input, and how to play it.
pub(super) struct Player<'a> {
    pub input: &'a Input,
    pub read: ReadOptions,
    /// The change to a rate that the output can have, which has to come before the limiter.
    pub converter: Converter,
    pub playback: Playback,
    /// Whether the dialnorm is the stream's own, which may change on the way.
    pub follows_dialnorm: bool,
    /// Whether the gain changes with the dialnorm, as a decoder's does.
    pub is_decoder: bool,
}

impl Player<'_> {
    /// Starts a pass over what the listener hears.
    pub fn source(&self) -> Result<Source> {
        let source = self.converter.apply(self.input.source(&self.read)?)?;
        let (rate, mix_layout) = (source.info.rate, source.info.layout);
        let layout = match self.playback.fold.filter(|_| mix_layout.channels() > 1) {
            Some(Fold::Stereo) => Layout::STEREO,
            Some(Fold::Mono) => Layout::MONO,
            None => mix_layout,
        };
        let monitor = Monitor::new(rate, mix_layout, layout);
        let change =
            |(seconds, dialnorm)| PlaybackChange { frame: rate.frames(seconds), playback: self.playback_at(dialnorm) };
        let changes = source.dialnorm_changes().into_iter().rev().filter(|_| self.follows_dialnorm).map(change);
        let effect = AlignedMonitor {
            playback: self.playback,
            changes: changes.collect(),
            frames_in: 0,
            channels: layout.channels(),
            latency_left: monitor.latency(),
            is_flushed: false,
            monitor,
        };
        Ok(source.through(layout, effect))
    }

    fn playback_at(&self, dialnorm: Lufs) -> Playback {
        let step = if self.is_decoder { dialnorm.gain_to(self.playback.dialnorm) } else { Db(0.0) };
        let matching =
            if let Matching::By(gain) = self.playback.matching { Matching::By(gain + step) } else { Matching::Off };
        Playback { dialnorm, gain: self.playback.gain + step, matching, ..self.playback }
    }

    /// Sets, and gives, the total gain at which the result has this integrated loudness.
    pub fn match_to(&mut self, wanted: Lufs) -> Result<Db> {
        let mut gain = self.playback.gain;
        for _ in 0..MOST_MATCH_TRIES {
            self.playback.matching = Matching::By(gain);
            let loudness = self.source()?.analyse(Extras::default())?.0.readings().loudness();
            let change = loudness.map_or(Db(0.0), |loudness| loudness.gain_to(wanted));
            gain = gain + change;
            if change.0.abs() < MATCH_TOLERANCE.0 {
                break;
            }
        }
        self.playback.matching = Matching::By(gain);
        Ok(gain)
    }
}

/// Settings that take over at a frame of the input.
struct PlaybackChange {
    frame: usize,
    playback: Playback,
}

/// The monitor, with its latency removed and the length kept.
struct AlignedMonitor {
    monitor: Monitor,
    playback: Playback,
    /// The changes to come, the last one first.
    changes: Vec<PlaybackChange>,
    frames_in: usize,
    /// The channels of the output, which a fold has fewer of than the input.
    channels: usize,
    /// How many more frames to drop from the start of the output.
    latency_left: usize,
    is_flushed: bool,
}

impl Effect for AlignedMonitor {
    fn process(&mut self, audio: &mut Audio) {
        let (frames, mut done) = (audio[0].len(), 0);
        while let Some(change) = self.changes.pop_if(|change| change.frame < self.frames_in + frames) {
            let end = change.frame.saturating_sub(self.frames_in).max(done);
            self.monitor.process(audio, done..end, &self.playback);
            (done, self.playback) = (end, change.playback);
        }
        self.monitor.process(audio, done..frames, &self.playback);
        self.frames_in += frames;
        audio.truncate(self.channels);
        let dropped = self.latency_left.min(frames);
        audio.iter_mut().for_each(|channel| drop(channel.drain(..dropped)));
        self.latency_left -= dropped;
    }

    fn finish(&mut self, audio: &mut Audio) -> bool {
        let is_due = !std::mem::replace(&mut self.is_flushed, true);
        audio.fill(vec![0.0; if is_due { self.monitor.latency() } else { 0 }]);
        self.process(audio);
        is_due
    }
}
