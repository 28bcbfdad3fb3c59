//! How a mix is played.

use super::drc::Drc;
use crate::meter::surround::Downmix;
use crate::units::{Db, Lufs};

/// The modes of an AC-3 decoder (Wolters et al., appendix A).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecoderMode {
    /// For a home cinema: dialnorm plays at -31 LUFS.
    Line,
    /// For a television: dialnorm plays at -20 LUFS.
    Rf,
    /// For a phone: dialnorm plays at -11 LUFS.
    Portable,
}

impl DecoderMode {
    /// The loudness at which this mode plays dialnorm.
    pub fn level(self) -> Lufs {
        match self {
            DecoderMode::Line => Lufs(-31.0),
            DecoderMode::Rf => Lufs(-20.0),
            DecoderMode::Portable => Lufs(-11.0),
        }
    }
}

/// The speakers that a mix is folded down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fold {
    /// Lo and Ro.
    Stereo,
    /// Lo plus Ro, at -3 dB.
    Mono,
}

/// How loud the result is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Matching {
    /// The result plays as loud as the listener would have it.
    Off,
    /// The result gets this total gain. If that is less than the playback gain, the limiter still works as at home.
    By(Db),
    /// The result plays as loud as the mix has lately been.
    Following,
}

/// The settings of the monitor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Playback {
    pub gain: Db,
    /// The loudness that range control goes by.
    pub dialnorm: Lufs,
    pub drc: Option<Drc>,
    pub fold: Option<Fold>,
    pub downmix: Downmix,
    pub cinema_trim: bool,
    pub matching: Matching,
}

impl Playback {
    /// The ceiling of the limiter that guards against what playback adds to the peaks. A mix that is only turned down
    /// needs none.
    pub(super) fn ceiling(&self, gain: Db) -> Option<Db> {
        if gain.0 > 0.0 { Some(Db(-1.0)) } else { (self.fold.is_some() || self.drc.is_some()).then_some(Db(0.0)) }
    }
}
