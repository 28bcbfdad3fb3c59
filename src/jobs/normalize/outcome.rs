//! A correction between its rendering and its name, and where it falls short.

use crate::delivery::conform::{Goal, Plan, TOLERANCE};
use crate::delivery::report::Report;
use crate::delivery::warnings::{LoudnessLimit, Shortfall};
use crate::delivery::{Facts, Limits, Verdict};
use crate::jobs::conversion::Converter;
use crate::jobs::leader::Leader;
use crate::jobs::render::Rendering;
use crate::meter::{Basis, Measurement};
use crate::units::{Lu, Lufs};

/// How near the target a lossy file has to be. A codec's loudness does not follow the gain exactly.
pub(super) const LOSSY_TOLERANCE: Lu = Lu(0.2);

/// What the gain of a correction was worked out from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LoudnessSource {
    /// This loudness of the file, as it was measured.
    Measured(Basis),
    /// This loudness of the album that the file is part of.
    Album(Basis),
    /// Its ReplayGain or R128 tag.
    GainTag,
    /// Its dialnorm.
    Dialnorm,
    /// The commonest of its dialnorms.
    CommonestDialnorm,
    /// Its `bext` chunk.
    Bext,
    /// What a player assumes of video or multichannel sound that has no tag.
    AssumedForVideo,
    /// What a player assumes of music that has no tag.
    AssumedForMusic,
}

/// What became of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Its audio was processed and written anew.
    Corrected,
    /// It passed already, and was copied byte for byte.
    Copied,
    /// It passed already, and is its own output.
    Untouched,
}

/// A corrected file that does not have its name yet.
pub(super) struct Correction {
    pub rendering: Rendering,
    pub converter: Converter,
    pub plan: Plan,
    /// The input as it was measured, unless its loudness came from a tag.
    pub before: Option<Report>,
    /// The line-up tone ahead of all that the plan and the readings cover.
    pub leader: Option<Leader>,
    pub loudness_source: LoudnessSource,
    pub input_loudness: Option<Lufs>,
    pub shortfalls: Vec<Shortfall>,
}

/// `loudness` is that of the result, or of the album that it is a track of.
pub(super) fn shortfalls(result: &Rendering, loudness: Option<Lufs>, goal: &Goal) -> Vec<Shortfall> {
    let tolerance = if result.is_lossy() { LOSSY_TOLERANCE } else { TOLERANCE };
    let has_maxima = goal.limits.max_short_term.or(goal.limits.max_momentary).is_some();
    let limit = match goal.may_limit {
        true if has_maxima && result.processing.limiting.0 == 0.0 => LoudnessLimit::Maxima,
        true => LoudnessLimit::Ceiling,
        false => LoudnessLimit::LimiterOff,
    };
    let mut shortfalls = broken_limits(&result.measurement, &Limits { tolerance: None, ..goal.limits });
    shortfalls.extend(match loudness.map(|loudness| loudness - goal.limits.target) {
        Some(excess) if excess.0.abs() <= tolerance.0 => None,
        Some(excess) if excess.0 < 0.0 => Some(Shortfall::UnderTarget { by: Lu(-excess.0), limit }),
        Some(excess) => Some(Shortfall::OverTarget(excess)),
        None => Some(Shortfall::SilentResult),
    });
    shortfalls
}

pub(super) fn broken_limits(result: &Measurement, limits: &Limits) -> Vec<Shortfall> {
    let criteria = |strict| {
        let limits = Limits { strict, ..*limits };
        Verdict::with_facts(result.programme(), &result.readings(), &limits, &Facts::of(result)).criteria
    };
    // A correction promises that there is no over, however small. The other limits hold as they are shown.
    let both = criteria(true).into_iter().zip(criteria(false));
    let judged = both.map(|(exact, as_shown)| if exact.unit == "dBTP" { exact } else { as_shown });
    judged.filter(|criterion| !criterion.passes()).map(Shortfall::LimitBroken).collect()
}
