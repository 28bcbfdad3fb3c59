//! Conform: the least change that brings a mix within every limit of a spec (Tech 3343 section 6.2).
//!
//! A correction is one gain, a curve where the range or a loud passage calls for one, and the limiter where the peaks
//! do. All of it is worked out from the measurement, for a file and for the plugin's timeline alike.
//!
//! A curve is a gain in dB at each knot: the start of each cell, and the end of the last. To ride a passage is to turn
//! it down as on a fader. The squeeze is the share of the range that compression takes: 1 - 1 / ratio.

pub(super) mod first_solver;
mod gain;
mod goal;
mod maximum;
mod mix;
mod passages;
mod range;
mod ride;
mod search;

pub use gain::{gain_to_target, safe_ceiling};
pub(crate) use goal::Goal;
pub(crate) use mix::Mix;
pub use passages::{Passage, Reason};
pub(crate) use search::Conformer;
#[cfg(feature = "files")]
pub(crate) use {
    maximum::Maximum,
    search::{PREDICTION_TOLERANCE, RESULT_TOLERANCE},
};

use super::warnings::CorrectionWarning;
use crate::gain::GainCurve;
use crate::meter::Readings;
use crate::units::{Db, Lu, Lufs};

/// How near the target a corrected programme has to be.
pub const TOLERANCE: Lu = Lu(0.1);

/// A correction that takes more than this share of the loudness range draws a warning.
const COSTLY_SHARE_OF_RANGE: f64 = 1.0 / 3.0;

/// A smaller loss of range is not heard, whatever its share.
const NEGLIGIBLE_RANGE_LOSS: Lu = Lu(0.1);

/// A correction that drives the limiter harder than this draws a warning.
const COSTLY_DRIVE: Db = Db(3.0);

/// What to do to a mix.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The gain of all that is not in one of the passages.
    pub gain: Db,
    /// The whole gain ahead of the limiter, [`gain`](Self::gain) included.
    pub curve: GainCurve,
    /// The ratio by which the curve compresses the range, if it does.
    pub ratio: Option<f64>,
    /// The ceiling of the limiter, if that is needed.
    pub limit: Option<Db>,
    /// How much of the gain only makes up for what the limiter takes.
    pub drive: Db,
    /// Where more than the gain changes, in order of time.
    pub passages: Vec<Passage>,
    /// What the result should measure.
    pub predicted: Readings,
    /// The predicted loudness on the goal's basis, such as the dialogue's.
    pub(crate) loudness: Option<Lufs>,
}

impl Plan {
    /// One gain, and perhaps the limiter.
    pub(crate) fn plain(gain: Db, limit: Option<Db>) -> Plan {
        Plan { gain, curve: GainCurve::constant(gain), limit, ..Plan::default() }
    }

    /// Warns of a plan that takes much of the range, or drives the limiter hard.
    pub(crate) fn warnings(&self, before: &Readings, after: &Readings) -> Vec<CorrectionWarning> {
        let is_plain = self.limit.is_none() && self.curve.as_constant().is_some();
        let costly_range = before.range_width().zip(after.range_width()).filter(|(before, after)| {
            !is_plain && before.0 - after.0 > NEGLIGIBLE_RANGE_LOSS.0.max(COSTLY_SHARE_OF_RANGE * before.0)
        });
        let range = costly_range.map(|(before, after)| CorrectionWarning::CostsRange { before, after });
        let drive = (self.drive > COSTLY_DRIVE).then_some(CorrectionWarning::HeavyDrive(self.drive));
        range.into_iter().chain(drive).collect()
    }
}
