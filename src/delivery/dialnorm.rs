//! The loudness that AC-3 and E-AC-3 state in every frame, and that a decoder sets its gain by.

use super::criterion::Criterion;
use super::specs::Bounds;
use crate::units::{Lufs, as_shown};

/// How far the dialnorm may be from the measured loudness.
const TOLERANCE_LU: f64 = 1.0;

/// What encoders write unless they are told otherwise (Tech 3343 section 7).
const DEFAULTS: [Lufs; 2] = [Lufs(-27.0), Lufs(-31.0)];

/// The dialnorm of a programme, in whole steps from -31 to -1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dialnorm {
    /// The value that most frames have.
    pub usual: Lufs,
    /// The lowest of any frame.
    pub lowest: Lufs,
    /// The highest of any frame.
    pub highest: Lufs,
}

impl Dialnorm {
    pub(super) const KEY: &str = "dialnorm_lufs";

    /// The value that is nearest to a loudness.
    pub fn nearest(loudness: Lufs) -> Lufs {
        Lufs(loudness.0.round().clamp(-31.0, -1.0))
    }

    /// The loudness of the dialogue, which dialnorm stands for if that was measured and there is enough of it.
    #[cfg(feature = "files")]
    pub(crate) fn spoken_loudness(programme: &crate::meter::Measurement) -> Option<Lufs> {
        let dialogue = crate::meter::speech::DialogueReadings::of(programme.programme())?;
        dialogue.loudness.filter(|_| dialogue.percent >= super::MIN_DIALOGUE_PERCENT)
    }

    /// Whether the usual value is an encoder's default.
    pub fn is_default(&self) -> bool {
        DEFAULTS.contains(&self.usual)
    }

    /// The criterion that compares `loudness` with the value that is furthest from it.
    pub(super) fn criterion(&self, loudness: Lufs, is_strict: bool) -> Criterion {
        let middle = if is_strict { loudness.0 } else { as_shown(loudness.0) };
        let furthest = if middle - self.lowest.0 > self.highest.0 - middle { self.lowest } else { self.highest };
        let bounds = Bounds { min: Some(middle - TOLERANCE_LU), max: Some(middle + TOLERANCE_LU) };
        let criterion = Criterion::new([Dialnorm::KEY, "Dialnorm", "LUFS"], Some(furthest.0), bounds, is_strict);
        let distance = (furthest.0 - middle).abs();
        let decimals = if distance < TOLERANCE_LU + 0.05 { 3 } else { 1 };
        let suspicion = if DEFAULTS.contains(&furthest) { ", an encoder's default," } else { "" };
        let fault = format!("dialnorm {}{suspicion} is {distance:.decimals$} LU from the loudness", furthest.0);
        Criterion { own_fault: Some(fault), ..criterion }
    }

    pub(super) fn remark(&self) -> String {
        match (self.lowest == self.highest, self.is_default()) {
            (false, _) => format!("mostly; it changes between {} and {}", self.lowest.0, self.highest.0),
            (_, true) => "an encoder's default".into(),
            _ => String::new(),
        }
    }
}
