//! Judges a programme against a spec.

use super::criterion::{Absence, Criterion};
use super::doubts::{Doubt, doubts};
use super::facts::Facts;
use super::specs::{Bounds, Limits};
use super::{advice, chapter};
use crate::meter::levels::Levels;
use crate::meter::speech::{DialogueReadings, stem};
use crate::meter::{Basis, Excess, Programme, Readings, Record, Timed};
use crate::units::{Db, Lufs, Power};
use std::ops::Range;

/// The verdict in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Every criterion is met.
    Pass,
    /// At least one criterion is not met.
    Fail,
    /// Part of the programme was not measured, so there is no telling.
    Incomplete,
}

impl Outcome {
    /// `pass`, `fail` or `incomplete`.
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Pass => "pass",
            Outcome::Fail => "fail",
            Outcome::Incomplete => "incomplete",
        }
    }
}

/// A place where a maximum is exceeded.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// The criterion, with the worst value of this place as its reading.
    pub criterion: Criterion,
    /// When that value occurs, in seconds.
    pub seconds: f64,
    /// The cells in which the maximum is exceeded.
    pub cells: Range<i64>,
}

impl Violation {
    /// Whether this is a true-peak over.
    pub fn is_over(&self) -> bool {
        self.criterion.key == TRUE_PEAK_KEY
    }
}

const TRUE_PEAK_KEY: &str = "true_peak_dbtp";
const COVERAGE_KEY: &str = "dialogue_coverage";

/// How a programme stands against a spec.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The verdict in a word.
    pub outcome: Outcome,
    /// Which loudness was judged.
    pub basis: Basis,
    /// The target that applied to that loudness.
    pub target: Lufs,
    /// Each requirement.
    pub criteria: Vec<Criterion>,
    /// What the spec only recommends. None of it bears on the outcome.
    pub advice: Vec<Criterion>,
    /// Each place where a maximum is exceeded, in order of time.
    pub violations: Vec<Violation>,
    /// The gain that puts the loudness on target.
    pub gain_to_target: Option<Db>,
    /// For a playback level, what the service would apply.
    pub playback_gain: Option<Db>,
    /// Of the plain gains that meet every criterion on the sound, the one nearest to the target, if there is any.
    pub fixing_gain: Option<Db>,
    /// The passages that may or may not be dialogue, and on which the verdict on loudness hangs.
    pub doubts: Vec<Doubt>,
}

/// The criteria that move dB for dB with the gain, other than loudness and those with places.
fn levels(readings: &Readings, facts: &Facts, limits: &Limits) -> impl Iterator<Item = Criterion> {
    let level = |names, level: Option<Db>, bounds, absence| Criterion {
        absence,
        ..Criterion::new(names, level.map(|level| level.0), bounds, limits.strict)
    };
    let unless_measured = |absence| facts.levels.map_or(Absence::Unknown, |_| absence);
    let Levels { rms, noise_floor, .. } = facts.levels.unwrap_or_default();
    [
        (limits.rms != Bounds::default())
            .then(|| level(["rms_dbfs", "RMS", "dBFS"], rms, limits.rms, unless_measured(Absence::Fails))),
        limits.max_sample_peak.map(|max| {
            level(
                ["sample_peak_dbfs", "Sample peak", "dBFS"],
                readings.sample_peak,
                Bounds::at_most(max.0),
                Absence::Passes,
            )
        }),
        limits.max_noise_floor.map(|max| {
            level(
                ["noise_floor_dbfs", "Noise floor", "dBFS"],
                noise_floor,
                Bounds::at_most(max.0),
                unless_measured(Absence::Passes),
            )
        }),
    ]
    .into_iter()
    .flatten()
}

/// The criterion on the loudness of this basis, if one is required, and then that on the programme's ceiling.
fn loudness_criteria(
    basis: Basis,
    loudness: Option<Lufs>,
    whole: Option<Lufs>,
    limits: &Limits,
) -> [Option<Criterion>; 2] {
    let limits = limits.on(basis);
    let (mut allowed, mut ceiling) = (limits.allowed(limits.target), limits.max_programme.map(|max| max.0));
    // Where both are on one reading, they are one criterion.
    if let Some(bounds) = allowed.as_mut().filter(|bounds| basis == Basis::Programme && bounds.min <= ceiling) {
        bounds.max = bounds.max.into_iter().chain(ceiling.take()).reduce(f64::min);
    }
    let criterion = |key, name, reading: Option<Lufs>, bounds| {
        Criterion::new([key, name, "LUFS"], reading.map(|reading| reading.0), bounds, limits.strict)
    };
    let key = if basis == Basis::Dialogue { "dialogue_lufs" } else { "integrated_lufs" };
    [
        allowed.map(|bounds| criterion(key, basis.name(), loudness, bounds)),
        ceiling.map(|max| criterion("integrated_lufs", "Programme loudness", whole, Bounds::at_most(max))),
    ]
}

/// The maxima that are broken in particular places, each with those places.
fn maxima(programme: Programme, readings: &Readings, limits: &Limits) -> Vec<(Criterion, Vec<Excess<f64>>)> {
    let (ceiling, peak) = (limits.ceiling_at(readings.loudness()), readings.true_peak_level().map(|peak| peak.0));
    let overs = limits.has_ceiling.then(|| {
        let places = programme.overs(ceiling).into_iter().map(|over| over.map(|level| level.0));
        (
            Criterion::new([TRUE_PEAK_KEY, "True peak", "dBTP"], peak, Bounds::at_most(ceiling.0), limits.strict),
            places.collect(),
        )
    });
    let window = |names, limit: Option<Lufs>, reading: Option<Timed<Lufs>>, window: fn(&Record) -> Power| {
        let places = programme.too_loud(limit?, window).into_iter().map(|loud| loud.map(|loudness| loudness.0));
        Some((
            Criterion::new(names, reading.map(|max| max.value.0), Bounds::at_most(limit?.0), limits.strict),
            places.collect(),
        ))
    };
    let windows = [
        window(
            ["max_short_term_lufs", "Max short-term", "LUFS"],
            limits.max_short_term,
            readings.max_short_term,
            |record| record.max_short_term,
        ),
        window(
            ["max_momentary_lufs", "Max momentary", "LUFS"],
            limits.max_momentary,
            readings.max_momentary,
            |record| record.max_momentary,
        ),
    ];
    overs.into_iter().chain(windows.into_iter().flatten()).collect()
}

impl Verdict {
    /// Judges a programme whose standard readings are `readings`. Records do not tell the format, the RMS or the
    /// noise floor, so a spec that limits those is incomplete here: a [`Report`](super::report::Report) knows them.
    pub fn of(programme: Programme, readings: &Readings, limits: &Limits) -> Verdict {
        Verdict::with_facts(programme, readings, limits, &Facts::default())
    }

    /// Judges what has been measured, as if it were all.
    pub fn despite_gaps(programme: Programme, readings: &Readings, limits: &Limits) -> Verdict {
        Verdict::with_facts(programme, readings, limits, &Facts { has_pauses: true, ..Facts::default() })
    }

    /// Whether the verdict waits for dialogue that was not measured.
    #[cfg(feature = "plugin")]
    pub(crate) fn lacks_dialogue(&self) -> bool {
        self.criteria
            .iter()
            .any(|criterion| matches!(criterion.key, COVERAGE_KEY | "dialogue_lufs") && !criterion.is_known())
    }

    /// Each piece of advice that the programme does not follow, in a few words.
    pub fn unmet_advice(&self) -> Vec<String> {
        self.advice.iter().filter_map(Criterion::recommendation).collect()
    }

    /// Adds a requirement on what comes with the programme.
    pub(super) fn add(&mut self, criterion: Criterion) {
        if self.outcome == Outcome::Pass && !criterion.passes() {
            self.outcome = Outcome::Fail;
        }
        self.criteria.push(criterion);
    }

    pub(crate) fn with_facts(programme: Programme, readings: &Readings, limits: &Limits, facts: &Facts) -> Verdict {
        let (basis, target) = limits.aim(programme);
        let dialogue = (limits.needs_dialogue() || limits.advice.needs_dialogue())
            .then(|| DialogueReadings::of(programme))
            .flatten();
        let spoken = dialogue.and_then(|dialogue| dialogue.loudness);
        let loudness = if basis == Basis::Programme { readings.loudness() } else { spoken };
        let is_short_form =
            limits.dialogue.is_some_and(|rule| programme.measured_seconds() <= rule.longer_than_seconds);
        let passes_whole =
            limits.takes_either_basis && limits.loudness_margin(Basis::Programme, readings.loudness()) >= 0.0;
        let needs_dialogue = limits.needs_dialogue()
            && (!is_short_form && !passes_whole || limits.max_ldr.is_some())
            && readings.integrated.is_some();
        let is_partly_analysed = dialogue.is_none_or(|dialogue| !dialogue.is_complete && !facts.has_pauses);
        let lacks_dialogue =
            needs_dialogue && (is_partly_analysed || spoken.is_none() && stem::is_silent(programme.records));
        let unless_lacking = |absence| if lacks_dialogue { Absence::Unknown } else { absence };

        // The criteria that move dB for dB with the gain come first, since the fixing gain is worked out from them.
        let [on_target, under_ceiling] = loudness_criteria(basis, loudness, readings.loudness(), limits);
        let on_target = on_target.map(|criterion| Criterion { absence: unless_lacking(Absence::Fails), ..criterion });
        let mut criteria = Vec::from_iter(on_target.into_iter().chain(under_ceiling));
        let loudness_count = criteria.len();
        let mut violations = Vec::new();
        for (criterion, places) in maxima(programme, readings, limits) {
            let place = |Excess { cells, worst: Timed { value, seconds } }| Violation {
                criterion: Criterion { measured: Some(value), ..criterion.clone() },
                seconds,
                cells,
            };
            violations
                .extend(places.into_iter().map(place).filter(|place| !criterion.passes() && !place.criterion.passes()));
            criteria.push(criterion);
        }
        violations.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        criteria.extend(levels(readings, facts, limits));

        let gain_to_target = loudness.map(|loudness| loudness.gain_to(target));
        let fixing_gain_on = |basis: Basis, loudness: Option<Lufs>| {
            let of_loudness = loudness_criteria(basis, loudness, readings.loudness(), limits).into_iter().flatten();
            let all = Vec::from_iter(of_loudness.chain(criteria[loudness_count..].iter().cloned()));
            let is_aimed = limits.tolerance.is_some() && limits.has_target;
            let wanted = loudness.map(|it| if is_aimed { it.gain_to(limits.on(basis).target) } else { Db(0.0) });
            nearest_passing_gain(&all, wanted.unwrap_or_default())
                .filter(|_| wanted.is_some() || limits.tolerance.is_none())
        };
        let fixing_gain = fixing_gain_on(basis, loudness).or_else(|| {
            limits.other_basis(programme, basis).and_then(|other| fixing_gain_on(other, other.loudness(programme)))
        });

        // No gain changes the range, the LDR, the room tone or the format.
        let range = limits.max_range.map(|max| {
            Criterion::new(
                ["loudness_range_lu", "Loudness range", "LU"],
                readings.range_width().map(|range| range.0),
                Bounds::at_most(max.0),
                limits.strict,
            )
        });
        let ldr = limits.max_ldr.map(|max| {
            let ratio = readings.loudness().zip(spoken).map(|(whole, spoken)| (whole - spoken).0);
            Criterion {
                absence: unless_lacking(Absence::Passes),
                ..Criterion::new(["ldr_lu", "LDR", "LU"], ratio, Bounds::at_most(max.0), limits.strict)
            }
        });
        let of_chapter = chapter::criteria(facts, limits, programme.measured_seconds());
        let of_format = facts.format_criteria(&limits.formats).chain(facts.codec_criterion(limits));
        let beyond_gain = Vec::from_iter(range.into_iter().chain(ldr).chain(of_chapter).chain(of_format));
        let fixing_gain =
            fixing_gain.filter(|_| !beyond_gain.iter().any(|criterion| criterion.fails() && !criterion.is_of_format()));
        criteria.extend(beyond_gain);
        // A reading of some of the dialogue is shown, and this says why it is not enough.
        criteria.extend(
            (lacks_dialogue && (spoken.is_some() || basis == Basis::Programme))
                .then(|| Criterion::one_of([COVERAGE_KEY, "Whole dialogue", ""], None, vec!["measured".into()])),
        );

        // A criterion that the missing dialogue could still turn is no failure yet.
        let waits = |criterion: &Criterion| match criterion.key {
            _ if criterion.name == basis.name() => lacks_dialogue && limits.dialogue.is_some(),
            key => lacks_dialogue && key == "ldr_lu",
        };
        let has_failed = criteria.iter().any(|criterion| criterion.fails() && !waits(criterion));
        let outcome = match (has_failed, !lacks_dialogue && criteria.iter().all(Criterion::is_known)) {
            _ if !facts.has_pauses && !programme.gaps().is_empty() => Outcome::Incomplete,
            (true, _) => Outcome::Fail,
            (_, false) => Outcome::Incomplete,
            _ => Outcome::Pass,
        };
        let playback_gain =
            loudness.zip(readings.true_peak_level()).and_then(|(loudness, peak)| limits.playback_gain(loudness, peak));
        let doubts = doubts(programme, readings.loudness(), limits);
        let advice = advice::criteria(readings, dialogue.filter(|_| !is_partly_analysed), facts, limits);
        Verdict {
            outcome,
            basis,
            target,
            criteria,
            advice,
            violations,
            gain_to_target,
            playback_gain,
            fixing_gain,
            doubts,
        }
    }
}

/// The gain nearest to `wanted` that meets all of `criteria`, each of which has to move dB for dB with the gain.
fn nearest_passing_gain(criteria: &[Criterion], wanted: Db) -> Option<Db> {
    let (mut lowest, mut highest) = (f64::NEG_INFINITY, f64::INFINITY);
    for (criterion, measured) in criteria.iter().filter_map(|criterion| Some((criterion, criterion.measured?))) {
        lowest = lowest.max(criterion.min.map_or(lowest, |min| min - measured));
        highest = highest.min(criterion.max - measured);
    }
    (lowest <= highest).then(|| Db(wanted.0.clamp(lowest, highest)))
}
