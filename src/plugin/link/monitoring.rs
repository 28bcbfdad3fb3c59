//! What the speakers get in place of the output: the monitor's choices, and the generator.

use super::choices::{DrcParam, FoldParam, ListenerParam};
use super::params::Parameters;
use crate::gain::generator::Signal;
use crate::gain::monitor::{DecoderMode, Drc, Fold, Matching, Playback};
use crate::meter::surround::Downmix;
use crate::units::{Db, Lufs};
use atomic_float::AtomicF32;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

/// The generator's states. An index into this list fits in an atomic.
const SIGNALS: [Option<Signal>; 4] = [None, Some(Signal::Tone), Some(Signal::Pink), Some(Signal::Ident)];

/// The generator's level until the worker posts the user's own. It is the alignment level of EBU R 68.
const DEFAULT_ALIGNMENT: Db = Db(-18.0);

/// The quietest dialnorm that a Dolby bitstream can carry.
const MIN_DIALNORM_LUFS: f64 = -31.0;

/// The loudest dialnorm that a Dolby bitstream can carry.
const MAX_DIALNORM_LUFS: f64 = -1.0;

/// The levels that the monitor and the generator need, which the worker takes from the readings and the settings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct MonitorLevels {
    /// The output's loudness, once enough of it has been measured.
    pub loudness: Option<Lufs>,
    /// The gain that the chosen streaming service would apply to the output.
    pub service_gain: Db,
    pub downmix: Downmix,
    /// The level of the generator's signals.
    pub alignment: Db,
}

/// The [`MonitorLevels`] and the generator's signal, in atomics that the audio thread reads without a lock.
///
/// The generator is not a parameter, because a host would save it and switch it on again with the project.
#[derive(Default)]
pub(crate) struct SharedMonitoring {
    levels: AtomicLevels,
    /// An index into [`SIGNALS`].
    signal: AtomicU8,
}

struct AtomicLevels {
    /// NaN stands for no loudness.
    loudness_lufs: AtomicF32,
    service_gain_db: AtomicF32,
    downmix_centre_db: AtomicF32,
    downmix_surround_db: AtomicF32,
    alignment_db: AtomicF32,
}

impl Default for AtomicLevels {
    fn default() -> AtomicLevels {
        let atomic = |level: Db| AtomicF32::new(level.0 as f32);
        AtomicLevels {
            loudness_lufs: AtomicF32::new(f32::NAN),
            service_gain_db: atomic(Db::default()),
            downmix_centre_db: atomic(Downmix::default().centre),
            downmix_surround_db: atomic(Downmix::default().surround),
            alignment_db: atomic(DEFAULT_ALIGNMENT),
        }
    }
}

impl SharedMonitoring {
    pub fn post(&self, MonitorLevels { loudness, service_gain, downmix, alignment }: MonitorLevels) {
        let store = |slot: &AtomicF32, value: f64| slot.store(value as f32, SeqCst);
        store(&self.levels.loudness_lufs, loudness.map_or(f64::NAN, |loudness| loudness.0));
        store(&self.levels.service_gain_db, service_gain.0);
        store(&self.levels.downmix_centre_db, downmix.centre.0);
        store(&self.levels.downmix_surround_db, downmix.surround.0);
        store(&self.levels.alignment_db, alignment.0);
    }

    pub fn levels(&self) -> MonitorLevels {
        let load = |slot: &AtomicF32| f64::from(slot.load(SeqCst));
        let loudness = load(&self.levels.loudness_lufs);
        MonitorLevels {
            loudness: loudness.is_finite().then_some(Lufs(loudness)),
            service_gain: Db(load(&self.levels.service_gain_db)),
            downmix: Downmix {
                centre: Db(load(&self.levels.downmix_centre_db)),
                surround: Db(load(&self.levels.downmix_surround_db)),
            },
            alignment: Db(load(&self.levels.alignment_db)),
        }
    }

    pub fn signal(&self) -> Option<Signal> {
        SIGNALS[usize::from(self.signal.load(SeqCst))]
    }

    pub fn set_signal(&self, signal: Option<Signal>) {
        self.signal.store(SIGNALS.iter().position(|&known| known == signal).unwrap_or(0) as u8, SeqCst);
    }

    /// How the monitor plays, if it is on.
    pub fn playback(&self, params: &Parameters) -> Playback {
        let MonitorLevels { loudness, service_gain, downmix, .. } = self.levels();
        let dialnorm = Lufs(loudness.unwrap_or(params.target()).0.clamp(MIN_DIALNORM_LUFS, MAX_DIALNORM_LUFS));
        Playback {
            gain: match params.monitor_as.value() {
                ListenerParam::Mix => Db(0.0),
                ListenerParam::Line => dialnorm.gain_to(DecoderMode::Line.level()),
                ListenerParam::Rf => dialnorm.gain_to(DecoderMode::Rf.level()),
                ListenerParam::Portable => dialnorm.gain_to(DecoderMode::Portable.level()),
                ListenerParam::Service => service_gain,
            },
            dialnorm,
            drc: match params.monitor_drc.value() {
                DrcParam::None => None,
                DrcParam::FilmStandard => Some(Drc::FilmStandard),
                DrcParam::FilmLight => Some(Drc::FilmLight),
                DrcParam::MusicStandard => Some(Drc::MusicStandard),
                DrcParam::MusicLight => Some(Drc::MusicLight),
                DrcParam::Speech => Some(Drc::Speech),
            },
            fold: match params.monitor_fold.value() {
                FoldParam::None => None,
                FoldParam::Stereo => Some(Fold::Stereo),
                FoldParam::Mono => Some(Fold::Mono),
            },
            downmix,
            cinema_trim: params.monitor_trim.value(),
            matching: if params.monitor_match.value() { Matching::Following } else { Matching::Off },
        }
    }
}
