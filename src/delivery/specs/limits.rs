//! What a delivery has to meet.

use crate::meter::speech::DialogueReadings;
use crate::meter::{Basis, Extras, Programme};
use crate::units::{Db, Lu, Lufs, as_shown};
use std::borrow::Cow;

/// The share of dialogue under which the dialogue-gated specs fall back to the whole programme.
pub(crate) const MIN_DIALOGUE_PERCENT: f64 = 15.0;

/// When a spec is judged on dialogue loudness.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DialogueRule {
    /// Programmes no longer than this are short form, and are judged whole.
    pub longer_than_seconds: f64,
    /// Programmes with less dialogue than this are judged whole.
    pub min_percent: f64,
    /// The target of a programme that is judged whole.
    pub fallback_target: Lufs,
}

/// How far a service turns up what is quieter than its playback level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boost {
    /// All the way.
    Full,
    /// As far as leaves the true peak at the ceiling.
    ToCeiling,
    /// Not at all.
    None,
}

/// The lowest and the highest value allowed. Either may be open.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

/// Up to eight allowed values. An empty list allows any value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Choices<T>(pub [Option<T>; 8]);

impl<T: Copy> Choices<T> {
    const ANY: Choices<T> = Choices([None; _]);

    pub fn to_vec(self) -> Vec<T> {
        self.0.into_iter().flatten().collect()
    }
}

/// What a delivery has to meet.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The loudness to aim for.
    pub target: Lufs,
    /// How far off the loudness may be. `None` makes the target a playback level, which is no requirement.
    /// Where the two sides differ, this is the narrower.
    pub tolerance: Option<Lu>,
    /// The highest true peak.
    pub ceiling: Db,
    /// The highest short-term loudness.
    pub max_short_term: Option<Lufs>,
    /// The highest momentary loudness.
    pub max_momentary: Option<Lufs>,
    /// The widest loudness range.
    pub max_range: Option<Lu>,
    /// Whether the target applies to dialogue.
    pub dialogue: Option<DialogueRule>,
    /// How far the programme's loudness may lie over the dialogue's.
    pub max_ldr: Option<Lu>,
    /// What a service does to a programme under its playback level.
    pub boost: Boost,
    /// Judge the readings unrounded, and not to the one decimal that they are shown with.
    pub strict: bool,
    /// The loudness allowed, in LU from the target, where that is not `tolerance` to either side.
    pub(crate) lopsided: Option<Bounds>,
    /// False where any loudness that is allowed is as good as another, and `target` only stands for them.
    pub(crate) has_target: bool,
    /// False where `ceiling` only stands for a limit on the sample peak.
    pub(crate) has_ceiling: bool,
    /// A loudness, and the lower ceiling that applies to a programme that is louder than that.
    pub(crate) loud_ceiling: Option<(Lufs, Db)>,
    pub(crate) max_sample_peak: Option<Db>,
    /// The RMS allowed, in dBFS.
    pub(crate) rms: Bounds,
    pub(crate) max_noise_floor: Option<Db>,
    /// The level of a line-up tone, if there is one.
    pub(crate) lineup: Option<Db>,
    pub(crate) sample_rates: Choices<u32>,
    pub(crate) bit_depths: Choices<u32>,
    /// The names of the layouts allowed.
    pub(crate) layouts: Choices<&'static str>,
}

/// Limits with a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    /// The name that users give to choose the spec.
    pub name: Cow<'static, str>,
    /// One line about the spec.
    pub description: Cow<'static, str>,
    /// What the spec asks for.
    pub limits: Limits,
}

impl Limits {
    /// A target and a ceiling, and nothing more.
    pub const fn new(target: Lufs, tolerance: Option<Lu>, ceiling: Db) -> Limits {
        Limits {
            target,
            tolerance,
            ceiling,
            max_short_term: None,
            max_momentary: None,
            max_range: None,
            dialogue: None,
            max_ldr: None,
            boost: Boost::Full,
            strict: false,
            lopsided: None,
            has_target: true,
            has_ceiling: true,
            loud_ceiling: None,
            max_sample_peak: None,
            rms: Bounds { min: None, max: None },
            max_noise_floor: None,
            lineup: None,
            sample_rates: Choices::ANY,
            bit_depths: Choices::ANY,
            layouts: Choices::ANY,
        }
    }

    /// `extras`, with the analyses that a verdict needs turned on.
    pub fn require(&self, mut extras: Extras) -> Extras {
        extras.dialogue |= self.needs_dialogue();
        extras.levels |= self.rms != Bounds::default() || self.max_noise_floor.is_some();
        let lowest = [extras.overs_above, self.loud_ceiling.map(|(_, ceiling)| ceiling)].into_iter().flatten();
        extras.overs_above = Some(lowest.fold(self.ceiling, |a, b| Db(a.0.min(b.0))));
        extras
    }

    /// Why no mix can be brought to the target within these limits, if that is so.
    #[cfg(any(feature = "files", feature = "plugin"))]
    pub(crate) fn contradiction(&self) -> Option<String> {
        [("max S", self.max_short_term), ("max M", self.max_momentary)].into_iter().find_map(|(name, limit)| {
            let limit = limit.filter(|&limit| self.has_target && limit <= self.target && self.dialogue.is_none())?;
            Some(format!("the limit on {name}, {limit}, has to be above the target, {}", self.target))
        })
    }

    pub(crate) fn needs_dialogue(&self) -> bool {
        self.dialogue.is_some() || self.max_ldr.is_some()
    }

    /// The loudness allowed around a target, if any is required.
    pub(crate) fn allowed(&self, target: Lufs) -> Option<Bounds> {
        let Lu(tolerance) = self.tolerance?;
        let offsets = self.lopsided.unwrap_or(Bounds { min: Some(-tolerance), max: Some(tolerance) });
        let around = |offset: Option<f64>| offset.map(|offset| ((target.0 + offset) * 1e6).round() / 1e6);
        Some(Bounds { min: around(offsets.min), max: around(offsets.max) })
    }

    /// A reading as it is judged.
    pub(crate) fn judged(&self, reading: f64) -> f64 {
        if self.strict { reading } else { as_shown(reading) }
    }

    /// The highest true peak for a programme of this loudness.
    pub(crate) fn ceiling_at(&self, loudness: Option<Lufs>) -> Db {
        let is_louder = |level: Lufs| loudness.is_some_and(|loudness| self.judged(loudness.0) > level.0);
        let lower = self.loud_ceiling.filter(|&(level, _)| is_louder(level));
        lower.map_or(self.ceiling, |(_, ceiling)| Db(ceiling.0.min(self.ceiling.0)))
    }

    /// What a service would apply, if the target is its playback level.
    pub(crate) fn playback_gain(&self, loudness: Lufs, true_peak: Db) -> Option<Db> {
        let most = match self.boost {
            Boost::Full => f64::INFINITY,
            Boost::ToCeiling => (self.ceiling - true_peak).0.max(0.0),
            Boost::None => 0.0,
        };
        (self.tolerance.is_none() && self.has_target).then(|| Db(loudness.gain_to(self.target).0.min(most)))
    }

    /// The loudness that is asked for, in a few words without the unit.
    pub(crate) fn loudness_text(&self, target: Lufs) -> String {
        match (self.tolerance, self.lopsided.and(self.allowed(target))) {
            (None, _) if self.has_target => format!("{} playback", target.0),
            (None, _) => "any".into(),
            (Some(tolerance), None) => format!("{} ±{}", target.0, tolerance.0),
            (_, Some(Bounds { min: Some(min), max: Some(max) })) => format!("{min} to {max}"),
            (_, Some(Bounds { min: Some(min), .. })) => format!("{min} or more"),
            (_, Some(Bounds { max, .. })) => format!("{} or less", max.unwrap_or_default()),
        }
    }

    /// Which loudness of a programme is judged, and against what target.
    pub fn aim(&self, programme: Programme) -> (Basis, Lufs) {
        let Some(rule) = self.dialogue else { return (Basis::Programme, self.target) };
        let has_dialogue = DialogueReadings::of(programme).is_none_or(|dialogue| dialogue.percent >= rule.min_percent);
        if has_dialogue && programme.measured_seconds() > rule.longer_than_seconds {
            (Basis::Dialogue, self.target)
        } else {
            (Basis::Programme, rule.fallback_target)
        }
    }
}

impl Spec {
    /// A spec of one's own: a target, how far off it may be, and the highest true peak.
    pub fn new(target: Lufs, tolerance: Lu, ceiling: Db) -> Spec {
        Spec { name: "custom".into(), description: "".into(), limits: Limits::new(target, Some(tolerance), ceiling) }
    }
}
