//! Brings files to a target with the least processing that does it (Tech 3343 section 6.2).

use super::dialogue::{DialogueGuide, FittedGuide};
use super::leader::Leader;
use super::processor::Processor;
use super::read::{Input, ReadOptions, StreamInfo};
use super::render::{Coding, Rendered, render_coded};
use super::stems::{self, Follower};
use super::write::Target;
use crate::delivery::conform::TOLERANCE;
use crate::delivery::conform::{Conformer, Goal, Mix, Plan};
use crate::delivery::report::{Presentation, Report, no_loudness};
use crate::delivery::{Facts, Limits, Spec, Verdict};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::meter::{Basis, Extras, Measurement, Programme, Record};
use crate::units::{Db, Lu, Lufs};
use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

/// The cells between the tracks of an album, so that no window spans two.
const TRACK_GAP: usize = SHORT_TERM_CELLS + 1;

/// Stems sum to their mix if no more than this is left.
const STEM_RESIDUE: Db = Db(-100.0);

/// A lossy codec's loudness does not follow the gain exactly.
const LOSSY_TOLERANCE: Lu = Lu(0.2);

/// An input, and where its output goes.
pub(crate) type Job<'a> = (&'a Input, &'a Path);

/// Part of an input is damaged or missing.
#[derive(Debug, thiserror::Error)]
#[error("{0}; nothing was written")]
pub(crate) struct Incomplete(pub String);

pub(crate) struct Normalizer {
    pub read: ReadOptions,
    pub spec: Spec,
    /// The loudness to aim with, instead of the one that the limits judge.
    pub basis: Option<Basis>,
    pub guide: DialogueGuide,
    pub may_limit: bool,
    /// Whether line-up tone stays as it is, and out of the readings.
    pub keeps_lineup: bool,
    pub coding: Coding,
}

/// An input as it was measured.
pub(crate) struct Original {
    info: StreamInfo,
    measurement: Measurement,
    guide: FittedGuide,
    leader: Option<Leader>,
    /// The most that the output's format adds to a peak, as an amplitude.
    dither: f64,
}

/// The processing that was settled on, and what else is known about it.
pub(crate) struct Outcome {
    pub rendered: Rendered,
    pub plan: Plan,
    /// The input as it was measured, unless it was not.
    pub before: Option<Report>,
    /// What comes before all that the plan and the readings cover.
    pub leader: Option<Leader>,
    /// What the gain was worked out from.
    pub origin: String,
    pub input_loudness: Option<Lufs>,
    /// Why the result is not what was asked for.
    pub shortfalls: Vec<String>,
}

impl Normalizer {
    fn extras(&self) -> Extras {
        let (dialogue, helm) = (self.basis == Some(Basis::Dialogue), self.basis == Some(Basis::Helm));
        self.guide.require(self.spec.limits.require(Extras { dialogue, helm, ..Extras::default() }))
    }

    pub fn measure(&self, jobs: &[Job]) -> Result<Vec<Original>> {
        for_each(jobs, |index| {
            let (input, destination) = jobs[index];
            let leader = if self.keeps_lineup { Leader::of(input, &self.read)? } else { None };
            let source = input.open(&ReadOptions { from: self.read.from + Leader::seconds(&leader), ..self.read })?;
            let (info, wanted) = (source.info.clone(), source.wanted.clone());
            let (mut measurement, condition) = source.measure(Extras { detail: true, ..self.extras() })?;
            let lack = condition.damage.or(info.omission.clone());
            ensure!(lack.is_none(), Incomplete(lack.unwrap_or_default()));
            let guide = self.guide.fit(&info, wanted, &measurement)?;
            guide.apply(&mut measurement);
            Ok(Original {
                guide,
                leader,
                dither: self.coding.encoding(Target::for_path(destination)?, &info).dither_peak(),
                info,
                measurement,
            })
        })
    }

    /// Judges by the spec. A target alone is held to what a correction promises.
    fn presentation(&self, Original { info, leader, .. }: &Original) -> Presentation {
        let mut spec = self.spec.clone();
        spec.limits.tolerance = spec.limits.tolerance.or(spec.limits.has_target.then_some(LOSSY_TOLERANCE));
        let timebase = info.timebase(Leader::seconds(leader));
        Presentation { spec: Some(spec), timebase, ..Presentation::default() }
    }

    /// Finds one correction for all the jobs, and renders each with it.
    pub fn correct(&self, jobs: &[Job], mut originals: Vec<Original>) -> Result<Vec<Outcome>> {
        let report = |(job, original): (&Job, &Original)| {
            Report::new(job.0.name(), &original.measurement, self.presentation(original))
        };
        let befores = Vec::from_iter(jobs.iter().zip(&originals).map(report));
        let (mix, tracks) = joined(&mut originals);
        let goal = Goal::new(
            mix.programme(),
            befores[0].levels.and_then(|levels| levels.rms),
            self.spec.limits,
            self.basis,
            self.may_limit,
        );
        let mut conformer =
            Conformer::new(&mix, goal, originals.iter().map(|original| original.dither).fold(0.0, f64::max));
        let (plan, rendered) = loop {
            let plan = conformer.plan();
            let rendered = for_each(jobs, |at| {
                let own = plan.as_ref().map(|plan| excerpt(plan, &tracks[at])).unwrap_or_default();
                let coding = Coding { leader: Leader::seconds(&originals[at].leader), ..self.coding };
                let mut rendered = self.render(jobs[at], &originals[at].info, &own, self.extras(), coding)?;
                originals[at].guide.apply(&mut rendered.measurement);
                Ok((rendered, own))
            })?;
            if !plan.as_ref().is_some_and(|plan| conformer.learn(plan, Programme::new(&together(&rendered)))) {
                break (plan, rendered);
            }
        };
        let origin =
            format!("{}{}", if jobs.len() > 1 { "the album's " } else { "" }, goal.basis.name().to_lowercase());
        let (input_loudness, loudness) =
            (goal.basis.loudness(mix.programme()), goal.basis.loudness(Programme::new(&together(&rendered))));
        let no_basis =
            mix.programme().readings().integrated.map_or(no_loudness(befores[0].seconds), |_| "no dialogue was found");
        let outcome = |(((mut rendered, own), before), original): (((Rendered, Plan), Report), &Original)| {
            let shortfalls = match plan {
                Some(_) => shortfalls(&rendered, loudness, &goal),
                None => vec![format!("{no_basis}; no gain was applied")],
            };
            let warnings = self.warnings(original, &rendered.measurement);
            rendered
                .warnings
                .extend(own.warnings(&before.readings, &rendered.measurement.readings()).into_iter().chain(warnings));
            let (before, leader, origin) = (Some(before), original.leader.clone(), origin.clone());
            Outcome { rendered, plan: own, before, leader, origin, input_loudness, shortfalls }
        };
        Ok(rendered.into_iter().zip(befores.clone()).zip(&originals).map(outcome).collect())
    }

    fn warnings(&self, original: &Original, result: &Measurement) -> Vec<String> {
        let (limits, mut warnings) = (&self.spec.limits, original.guide.warnings.clone());
        if limits.dialogue.is_some() && !Verdict::of(result.programme(), &result.readings(), limits).doubts.is_empty() {
            warnings.push("doubtful dialogue could change the verdict, and a check of the output lists it".into());
        }
        if let invalid @ 1.. = original.measurement.invalid_samples {
            warnings.push(format!("{invalid} NaN or infinite samples count as silence"));
        }
        warnings
    }

    pub fn render(&self, job: Job, info: &StreamInfo, plan: &Plan, extras: Extras, coding: Coding) -> Result<Rendered> {
        render_coded(job.0, &self.read, Processor::for_plan(plan, info.rate, info.layout), job.1, extras, coding)
    }

    /// Renders stems with the gain that `mix` got. Also tells how far they are from summing to it, if that is known.
    pub fn follow(&self, mix: &Input, outcome: &mut Outcome, stems: &[Job]) -> Result<(Vec<Rendered>, Option<Db>)> {
        let (options, info) = (ReadOptions::default(), mix.open(&self.read)?.info);
        let frames =
            outcome.before.as_ref().map_or(outcome.rendered.measurement.frames, |it| it.rate.frames(it.seconds) as u64);
        let coding = Coding { leader: Leader::seconds(&outcome.leader), ..self.coding };
        let programme = ReadOptions { from: self.read.from + coding.leader, ..self.read };
        let render = |&(stem, destination): &Job| {
            let own = stem.open(&options)?.info;
            stems::check_fit(&own, &info, None)?;
            let step = Follower::step(mix.open(&programme)?, &outcome.plan)?;
            let rendered = render_coded(stem, &options, step, destination, Extras::default(), coding)?;
            let stated = own.frames.map(|all| all.saturating_sub(own.rate.frames(coding.leader) as u64));
            let length = if rendered.drift.is_some() { stated } else { Some(rendered.measurement.frames) };
            stems::check_fit(&own, &info, length.zip(Some(frames)))?;
            let is_clipped = self.coding.encoding(Target::for_path(destination)?, &own).dither_peak() > 0.0
                && rendered.measurement.readings().sample_peak > Some(Db(-0.001));
            ensure!(!is_clipped, "it would clip at this gain; export it with floats, and write WAV");
            Ok(rendered)
        };
        let named = |job: &Job| render(job).with_context(|| format!("nothing was written: the stem {}", job.0.name()));
        let rendered = stems.par_iter().map(named).collect::<Result<Vec<_>>>()?;
        let is_lossy = rendered.iter().chain([&outcome.rendered]).any(|file| file.drift.is_some());
        let written = Input::new(outcome.rendered.draft_path());
        let residue = if is_lossy {
            None
        } else {
            stems::residue(written.open(&options)?, rendered.iter().map(Rendered::draft_path))?
        };
        let earlier = || stems::residue(mix.open(&self.read)?, stems.iter().flat_map(|stem| stem.0.files()));
        outcome.rendered.warnings.extend(match residue {
            None if is_lossy => Some("after a lossy codec the stems do not sum to the mix exactly".into()),
            None => Some("the stems and the mix differ in their channels, so their sum was not checked".into()),
            Some(left) if left > STEM_RESIDUE => {
                let earlier = earlier()?.map(|before| format!(", and by {:.0} dBFS before the correction", before.0));
                Some(format!(
                    "the sum of the stems differs from the mix by up to {:.0} dBFS{}",
                    left.0,
                    earlier.unwrap_or_default()
                ))
            }
            Some(_) => None,
        });
        Ok((rendered, residue))
    }
}

/// Takes the records out of an album's tracks, since they are most of the memory in use. Gives each track's cells too.
fn joined(originals: &mut [Original]) -> (Mix, Vec<Range<i64>>) {
    let (mut records, mut details, mut tracks) = (Vec::new(), Vec::new(), Vec::new());
    for Original { measurement: track, .. } in &mut *originals {
        let start = if tracks.is_empty() { 0 } else { records.len() + TRACK_GAP };
        tracks.push(start as i64..(start + track.records.len()) as i64);
        let own = (std::mem::take(&mut track.records), std::mem::take(&mut track.details));
        if start == 0 {
            (records, details) = own;
        } else {
            records.resize(start, Default::default());
            details.resize(start, Default::default());
            records.extend(own.0);
            details.extend(own.1);
        }
    }
    (Mix::new(originals[0].info.rate, 0, records, details), tracks)
}

/// What a plan does to one track.
fn excerpt(plan: &Plan, cells: &Range<i64>) -> Plan {
    let mut own = plan.clone();
    own.curve = plan.curve.excerpt(cell_seconds(cells.start)..cell_seconds(cells.end));
    own.passages.retain_mut(|passage| {
        passage.cells =
            passage.cells.start.max(cells.start) - cells.start..passage.cells.end.min(cells.end) - cells.start;
        !passage.cells.is_empty()
    });
    own
}

/// Does `work` for each job. In an album that is in parallel, and an error names its file.
fn for_each<T: Send>(jobs: &[Job], work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    match jobs {
        [_] => Ok(vec![work(0)?]),
        _ => jobs.par_iter().enumerate().map(|(index, job)| work(index).with_context(|| job.0.name())).collect(),
    }
}

/// The records of an album, with a gap between its tracks so that no gating block spans two.
fn together(tracks: &[(Rendered, Plan)]) -> Cow<'_, [Record]> {
    match &Vec::from_iter(tracks.iter().map(|track| &track.0.measurement.records[..]))[..] {
        &[only] => only.into(),
        several => several.join(&Record::default()).into(),
    }
}

/// `loudness` is that of the result, or of the album that it is a track of.
fn shortfalls(result: &Rendered, loudness: Option<Lufs>, goal: &Goal) -> Vec<String> {
    let tolerance = if result.drift.is_some() { LOSSY_TOLERANCE } else { TOLERANCE };
    let mut shortfalls = broken_limits(&result.measurement, &Limits { tolerance: None, ..goal.limits });
    match loudness.map(|loudness| loudness - goal.limits.target) {
        Some(error) if error.0.abs() <= tolerance.0 => {}
        Some(error) if error.0 < 0.0 => {
            let reason = if goal.limits.max_short_term.or(goal.limits.max_momentary).is_some()
                && result.limiting.0 == 0.0
                && goal.may_limit
            {
                "it cannot be louder within the limits on max S and max M"
            } else if goal.may_limit {
                "the limiter cannot make it louder under this ceiling"
            } else {
                "--no-limit stops the gain at the ceiling"
            };
            shortfalls.push(format!("{:.2} LU under the target: {reason}", -error.0));
        }
        Some(error) => {
            shortfalls.push(format!("{:.2} LU over the target: the loudness does not follow the gain", error.0))
        }
        None => shortfalls.push("the result has no loudness".into()),
    }
    shortfalls
}

pub(crate) fn broken_limits(result: &Measurement, limits: &Limits) -> Vec<String> {
    // A correction promises that there is no over, however small.
    let judge = |strict| {
        Verdict::with_facts(result.programme(), &result.readings(), &Limits { strict, ..*limits }, &Facts::of(result))
    };
    let criteria = judge(true).criteria.into_iter().zip(judge(false).criteria);
    let criteria = Vec::from_iter(criteria.map(|(exact, shown)| if exact.unit == "dBTP" { exact } else { shown }));
    let broken = criteria.iter().filter(|criterion| !criterion.passes()).map(|criterion| {
        let remedy = match criterion.key {
            "loudness_range_lu" => ", and gentle compression narrows it no further without lifting the pauses",
            "max_short_term_lufs" | "max_momentary_lufs" => ": the loud passage needs remixing",
            "ldr_lu" | "noise_floor_dbfs" => ": that needs work on the mix",
            _ if criterion.is_of_format() => ": the format is not converted",
            _ => "",
        };
        format!("{} is {}, but has to be {}{remedy}", criterion.subject(), criterion.reading(), criterion.requirement())
    });
    broken.collect()
}
