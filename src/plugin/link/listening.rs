//! What the speakers get in place of the output: the monitor's choices, and the generator.

use super::choices::{DrcParam, FoldParam, ListenerParam};
use super::params::Parameters;
use crate::gain::generator::Signal;
use crate::gain::monitor::{DecoderMode, Drc, Fold, Matching, Playback};
use crate::meter::surround::Downmix;
use crate::units::{Db, Lufs};
use atomic_float::AtomicF32;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

const SIGNALS: [Option<Signal>; 4] = [None, Some(Signal::Tone), Some(Signal::Pink), Some(Signal::Ident)];

/// What the worker has found for the monitor to go by.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bearings {
    /// The output's loudness, once enough of it has been measured.
    pub loudness: Option<Lufs>,
    pub service_gain: Db,
    pub downmix: Downmix,
    pub alignment: Db,
}

/// Where those and the generator's signal are posted, and read without a lock.
///
/// The generator is no parameter, since a host would save that and set it again.
pub(crate) struct ListeningBoard {
    bearings: [AtomicF32; 5],
    signal: AtomicU8,
}

impl Default for ListeningBoard {
    fn default() -> ListeningBoard {
        let board = ListeningBoard { bearings: Default::default(), signal: AtomicU8::new(0) };
        board.post(Bearings { alignment: Db(-18.0), ..Bearings::default() });
        board
    }
}

impl ListeningBoard {
    pub fn post(&self, Bearings { loudness, service_gain, downmix, alignment }: Bearings) {
        let values =
            [loudness.map_or(f64::NAN, |it| it.0), service_gain.0, downmix.centre.0, downmix.surround.0, alignment.0];
        self.bearings.iter().zip(values).for_each(|(slot, value)| slot.store(value as f32, SeqCst));
    }

    pub fn bearings(&self) -> Bearings {
        let [loudness, service_gain, centre, surround, alignment] =
            self.bearings.each_ref().map(|it| Db(it.load(SeqCst).into()));
        let loudness = loudness.0.is_finite().then_some(Lufs(loudness.0));
        Bearings { loudness, service_gain, downmix: Downmix { centre, surround }, alignment }
    }

    pub fn signal(&self) -> Option<Signal> {
        SIGNALS[usize::from(self.signal.load(SeqCst))]
    }

    pub fn set_signal(&self, signal: Option<Signal>) {
        self.signal.store(SIGNALS.iter().position(|&known| known == signal).unwrap_or(0) as u8, SeqCst);
    }

    /// How the monitor plays, if it is on.
    pub fn playback(&self, params: &Parameters) -> Playback {
        let Bearings { loudness, service_gain, downmix, .. } = self.bearings();
        let dialnorm = Lufs(loudness.unwrap_or(params.target()).0.clamp(-31.0, -1.0));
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
