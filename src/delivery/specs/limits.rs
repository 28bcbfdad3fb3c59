//! What a delivery has to meet.

use crate::meter::speech::DialogueReadings;
use crate::meter::{Basis, Extras, Programme};
use crate::units::{Db, Lu, Lufs, SampleRate, as_shown};
use std::borrow::Cow;

/// The share of dialogue under which the dialogue-gated specs fall back to the whole programme.
pub(crate) const MIN_DIALOGUE_PERCENT: f64 = 15.0;

/// The least share of dialogue for a spec that falls back only when there is none at all.
pub(super) const ANY_DIALOGUE_PERCENT: f64 = f64::MIN_POSITIVE;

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

impl DialogueRule {
    /// Which programmes have too little dialogue, such as `under 15 % dialogue`.
    pub(crate) fn too_little(&self) -> String {
        match self.min_percent {
            ANY_DIALOGUE_PERCENT => "no dialogue".into(),
            percent => format!("under {percent} % dialogue"),
        }
    }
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

impl Bounds {
    pub const OPEN: Bounds = Bounds { min: None, max: None };

    pub const fn at_most(max: f64) -> Bounds {
        Bounds { min: None, max: Some(max) }
    }

    /// The distance of `value` to the nearer bound: negative when outside.
    pub fn margin(self, value: f64) -> f64 {
        self.min.map_or(f64::INFINITY, |min| value - min).min(self.max.map_or(f64::INFINITY, |max| max - value))
    }

    /// The bounds in a few words, without a unit. `None` if both are open.
    pub fn text(self) -> Option<String> {
        match (self.min, self.max) {
            (Some(min), Some(max)) => Some(format!("{min} to {max}")),
            (Some(min), None) => Some(format!("{min} or more")),
            (None, max) => max.map(|max| format!("{max} or less")),
        }
    }
}

/// Up to eight allowed values. An empty list allows any value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Choices<T>(pub [Option<T>; 8]);

impl<T: Copy> Choices<T> {
    const ANY: Choices<T> = Choices([None; _]);

    pub(super) const fn only(value: T) -> Choices<T> {
        let mut choices = Choices::ANY;
        choices.0[0] = Some(value);
        choices
    }

    pub fn to_vec(self) -> Vec<T> {
        self.0.into_iter().flatten().collect()
    }
}

/// The sample rates, bit depths and layouts that a spec takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Formats {
    pub sample_rates: Choices<u32>,
    pub bit_depths: Choices<u32>,
    /// The names of the layouts.
    pub layouts: Choices<&'static str>,
}

impl Formats {
    pub(super) const ANY: Formats =
        Formats { sample_rates: Choices::ANY, bit_depths: Choices::ANY, layouts: Choices::ANY };
}

/// What a spec recommends. It is shown, and never fails a file or steers a correction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Advice {
    /// The loudness range, in LU.
    pub range: Bounds,
    pub max_dialogue_range: Option<Lu>,
    pub max_ldr: Option<Lu>,
    pub ceiling: Option<Db>,
    pub max_short_term: Option<Lufs>,
    pub max_momentary: Option<Lufs>,
    pub formats: Formats,
}

impl Advice {
    pub(super) const NONE: Advice = Advice {
        range: Bounds::OPEN,
        max_dialogue_range: None,
        max_ldr: None,
        ceiling: None,
        max_short_term: None,
        max_momentary: None,
        formats: Formats::ANY,
    };

    pub fn needs_dialogue(&self) -> bool {
        self.max_dialogue_range.or(self.max_ldr).is_some()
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
    pub(crate) formats: Formats,
    /// Whether the whole programme may meet its fallback target even where there is dialogue to judge.
    pub(crate) takes_either_basis: bool,
    /// The loudness allowed of a programme that is judged whole, in LU from the fallback target, where that differs.
    pub(crate) fallback_offsets: Option<Bounds>,
    /// The highest integrated loudness, whichever loudness the target is for.
    pub(crate) max_programme: Option<Lufs>,
    /// The seconds of room tone allowed at each end.
    pub(crate) room_tone: Bounds,
    pub(crate) max_seconds: Option<f64>,
    /// The lowest constant bit rate in kbit/s, if the delivery has to be MP3.
    pub(crate) min_mp3_bit_rate: Option<u32>,
    /// Whether all the files of a delivery have to have one layout.
    pub(crate) needs_same_layout: bool,
    pub(crate) advice: Advice,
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
            formats: Formats::ANY,
            takes_either_basis: false,
            fallback_offsets: None,
            max_programme: None,
            room_tone: Bounds::OPEN,
            max_seconds: None,
            min_mp3_bit_rate: None,
            needs_same_layout: false,
            advice: Advice::NONE,
        }
    }

    /// `extras`, with the analyses that a verdict needs turned on.
    pub fn require(&self, mut extras: Extras) -> Extras {
        extras.dialogue |= self.needs_dialogue() || self.advice.needs_dialogue();
        extras.levels |= self.rms != Bounds::OPEN || self.room_tone != Bounds::OPEN || self.max_noise_floor.is_some();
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

    /// The sample rates that a delivery has to have one of. It is empty if any will do, or if a rate is only advised.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn required_rates(&self) -> Vec<SampleRate> {
        self.formats.sample_rates.to_vec().into_iter().filter_map(|hz| SampleRate::new(hz).ok()).collect()
    }

    /// The limits as they hold where `basis` is what is judged: with the fallback's target and bounds, if those apply.
    pub(crate) fn on(&self, basis: Basis) -> Limits {
        match self.dialogue.filter(|_| basis == Basis::Programme) {
            Some(rule) => {
                Limits { target: rule.fallback_target, lopsided: self.fallback_offsets.or(self.lopsided), ..*self }
            }
            None => *self,
        }
    }

    /// How far inside its bounds a loudness on this basis lies, as it is judged: negative when outside.
    pub(crate) fn loudness_margin(&self, basis: Basis, loudness: Option<Lufs>) -> f64 {
        let limits = self.on(basis);
        let bounds = limits.allowed(limits.target).unwrap_or_default();
        loudness.map_or(f64::NEG_INFINITY, |loudness| bounds.margin(self.judged(loudness.0)))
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
            (_, Some(bounds)) => bounds.text().unwrap_or_default(),
        }
    }

    /// Which loudness of a programme is judged, and against what target.
    /// Where either may meet the spec, it is the one that lies further inside its bounds, or nearer to them.
    pub fn aim(&self, programme: Programme) -> (Basis, Lufs) {
        let basis = match self.judged_dialogue(programme) {
            None => Basis::Programme,
            Some(dialogue) if self.takes_either_basis => {
                let whole = self.loudness_margin(Basis::Programme, Basis::Programme.loudness(programme));
                let spoken = self.loudness_margin(Basis::Dialogue, dialogue.and_then(|dialogue| dialogue.loudness));
                // A reading of part of the dialogue settles nothing, where that of a programme within bounds does.
                let is_settled = whole >= 0.0 && dialogue.is_none_or(|dialogue| !dialogue.is_complete);
                if spoken > whole && !is_settled { Basis::Dialogue } else { Basis::Programme }
            }
            Some(_) => Basis::Dialogue,
        };
        (basis, self.on(basis).target)
    }

    /// `None` if the programme can only be judged whole. Otherwise its dialogue, if that was measured.
    fn judged_dialogue(&self, programme: Programme) -> Option<Option<DialogueReadings>> {
        let rule = self.dialogue.filter(|rule| programme.measured_seconds() > rule.longer_than_seconds)?;
        let dialogue = DialogueReadings::of(programme);
        dialogue.is_none_or(|dialogue| dialogue.percent >= rule.min_percent).then_some(dialogue)
    }

    /// The basis that may meet the spec in place of `basis`, if this programme has the choice.
    pub(crate) fn other_basis(&self, programme: Programme, basis: Basis) -> Option<Basis> {
        let has_choice = self.takes_either_basis && self.judged_dialogue(programme).is_some();
        has_choice.then_some(if basis == Basis::Dialogue { Basis::Programme } else { Basis::Dialogue })
    }
}

impl Spec {
    /// A spec of one's own: a target, how far off it may be, and the highest true peak.
    pub fn new(target: Lufs, tolerance: Lu, ceiling: Db) -> Spec {
        Spec { name: "custom".into(), description: "".into(), limits: Limits::new(target, Some(tolerance), ceiling) }
    }
}
