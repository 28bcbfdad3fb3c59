//! Finds one correction for a file or an album, and renders each file with it (Tech 3343 section 6.2).

use super::outcome::{Correction, LOSSY_TOLERANCE, LoudnessSource, shortfalls};
use crate::delivery::conform::{Conformer, Goal, Mix, Plan};
use crate::delivery::report::{Presentation, Report};
use crate::delivery::warnings::{CorrectionWarning, MeasurementWarning, ReadWarning, Shortfall};
use crate::delivery::{Spec, Verdict};
use crate::files::error::{Result, Within};
use crate::files::write::Target;
use crate::files::{Input, ReadOptions, StreamInfo};
use crate::jobs::conversion::{Conversion, Converter};
use crate::jobs::dialogue::{DialogueGuide, FittedGuide};
use crate::jobs::fit::{Attempt, Feedback, Figures, fit};
use crate::jobs::leader::Leader;
use crate::jobs::processor::Processor;
use crate::jobs::render::{Coding, NOTHING_WRITTEN, Rendering, render};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::meter::{Basis, Extras, Measurement, Programme, Readings, Record};
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

/// The silent cells between the tracks of an album, so that no window spans two.
const TRACK_GAP_CELLS: usize = SHORT_TERM_CELLS + 1;

/// An input, and where its output goes.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    pub input: &'a Input,
    pub destination: &'a Path,
}

pub(super) struct Corrector {
    pub read: ReadOptions,
    pub spec: Spec,
    /// The loudness to aim with, in place of the one that the spec judges.
    pub basis: Option<Basis>,
    pub guide: DialogueGuide,
    pub may_limit: bool,
    /// Whether line-up tone stays as it is, and out of the readings.
    pub keeps_lineup: bool,
    pub conversion: Conversion,
    pub coding: Coding,
}

/// An input as it was measured.
pub(super) struct Original {
    /// The input as it is stored, with its verdict.
    pub report: Report,
    pub converter: Converter,
    /// The stream as it is stored.
    pub info: StreamInfo,
    /// The sound that the gain works on, which is the input's after any conversion.
    pub measurement: Measurement,
    pub guide: FittedGuide,
    pub leader: Option<Leader>,
    /// What is odd about the file.
    pub read_warnings: Vec<ReadWarning>,
    /// The most that the output's dither adds to a peak, as an amplitude.
    dither_peak: f64,
}

/// One file of a try.
struct RenderedTrack {
    rendering: Rendering,
    /// The part of the whole plan that falls on this file.
    plan: Plan,
}

impl Corrector {
    pub fn measure_all(&self, routes: &[Route]) -> Result<Vec<Original>> {
        for_each(routes, |index| self.measure(routes[index]))
    }

    /// Several routes are an album, whose files get one gain.
    pub fn correct(&self, routes: &[Route], mut originals: Vec<Original>) -> Result<Vec<Correction>> {
        let befores = Vec::from_iter(originals.iter().map(|original| original.measurement.readings()));
        let (mix, track_cells) = join(&mut originals);
        let goal =
            Goal::new(mix.programme(), originals[0].measurement.levels, self.spec.limits, self.basis, self.may_limit);
        let dither_peak = originals.iter().map(|original| original.dither_peak).fold(0.0, f64::max);
        let conformer = Conformer::new(&mix, goal, dither_peak);

        let (has_plan, tracks) = fit(&goal.limits, conformer.aims, |aims| {
            let plan = aims.map_or_else(|| conformer.plan(), |&aims| conformer.retry(aims).plan());
            let tracks = for_each(routes, |index| {
                let own_plan = plan.as_ref().map(|plan| excerpt(plan, &track_cells[index])).unwrap_or_default();
                self.render(routes[index], &originals[index], own_plan)
            })?;
            let feedback = plan.as_ref().and_then(|plan| feedback(plan, &goal, &tracks));
            Ok(Attempt { output: (plan.is_some(), tracks), feedback })
        })?;

        let loudness_source =
            if routes.len() > 1 { LoudnessSource::Album(goal.basis) } else { LoudnessSource::Measured(goal.basis) };
        let input_loudness = goal.basis.loudness(mix.programme());
        let output_loudness =
            goal.loudness_of(Programme::new(&joined_records(&tracks)), tracks[0].rendering.measurement.levels);
        let why_no_plan =
            match (mix.programme().readings().integrated, MeasurementWarning::no_loudness(originals[0].report.seconds))
            {
                (Some(_), _) => Shortfall::NoDialogue,
                (None, MeasurementWarning::TooShort) => Shortfall::TooShort,
                (None, _) => Shortfall::Silent,
            };
        let correction = |((track, before), original): ((RenderedTrack, Readings), Original)| {
            let RenderedTrack { mut rendering, plan } = track;
            let shortfalls =
                if has_plan { shortfalls(&rendering, output_loudness, &goal) } else { vec![why_no_plan.clone()] };
            rendering.warn_of(plan.warnings(&before, &rendering.measurement.readings()));
            rendering.warn_of(original.guide.warnings.clone());
            rendering.warn_of(self.warnings(&original, &rendering.measurement));
            let (before, leader, converter) = (Some(original.report), original.leader, original.converter);
            Correction { rendering, converter, plan, before, leader, loudness_source, input_loudness, shortfalls }
        };
        Ok(tracks.into_iter().zip(befores).zip(originals).map(correction).collect())
    }

    /// The conversion that was asked for. A spec that wants another rate than the input's asks for the nearest of its own.
    pub fn converter(&self, input: &Input, info: &StreamInfo, destination: &Path) -> Result<Converter> {
        let required =
            self.spec.limits.required_rates().into_iter().min_by_key(|rate| rate.hz().abs_diff(info.rate.hz()));
        Conversion { rate: self.conversion.rate.or(required), ..self.conversion }.fit(input, info, destination)
    }

    fn extras(&self) -> Extras {
        let (dialogue, helm) = (self.basis == Some(Basis::Dialogue), self.basis == Some(Basis::Helm));
        self.guide.require(self.spec.limits.require(Extras { dialogue, helm, ..Extras::default() }))
    }

    fn measure(&self, Route { input, destination }: Route) -> Result<Original> {
        let leader = if self.keeps_lineup { Leader::of(input, &self.read)? } else { None };
        let read = ReadOptions { from: self.read.from + Leader::seconds(&leader), ..self.read };
        let source = input.source(&read)?;
        let (info, wanted) = (source.info.clone(), source.wanted.clone());
        let converter = self.converter(input, &info, destination)?.keeping(&leader, self.read.from);
        let (mut measurement, condition) = source.analyse(Extras { detail: true, ..self.extras() })?;
        let read_warnings = condition.require_whole().so(NOTHING_WRITTEN)?;
        info.require_programme().so(NOTHING_WRITTEN)?;
        let guide = self.guide.fit(input, &info, wanted, &measurement)?;
        guide.apply(&mut measurement);
        let report = Report::new(input.name(), &measurement, self.presentation(&info, &leader));
        if converter.changes_sound() {
            let converted = converter.apply(input.source(&read)?)?;
            measurement = converted.analyse(Extras { detail: true, ..self.extras() })?.0;
            guide.apply(&mut measurement);
        }
        let dither_peak =
            Coding { converter, ..self.coding }.encoding(Target::for_path(destination)?, &info).dither_peak();
        Ok(Original { report, converter, info, measurement, guide, leader, read_warnings, dither_peak })
    }

    /// Judges by the spec. A target with no tolerance is held to what a correction promises.
    fn presentation(&self, info: &StreamInfo, leader: &Option<Leader>) -> Presentation {
        let mut spec = self.spec.clone();
        spec.limits.tolerance = spec.limits.tolerance.or(spec.limits.has_target.then_some(LOSSY_TOLERANCE));
        let timebase = info.timebase(Leader::seconds(leader));
        Presentation { spec: Some(spec), timebase, ..Presentation::default() }
    }

    fn render(&self, route: Route, original: &Original, plan: Plan) -> Result<RenderedTrack> {
        let coding =
            Coding { leader_seconds: Leader::seconds(&original.leader), converter: original.converter, ..self.coding };
        let processor = Processor::for_plan(&plan, original.measurement.rate, original.measurement.layout);
        let mut rendering = render(route.input, &self.read, processor, route.destination, self.extras(), coding)?;
        original.guide.apply(&mut rendering.measurement);
        Ok(RenderedTrack { rendering, plan })
    }

    pub fn warnings(&self, original: &Original, result: &Measurement) -> Vec<CorrectionWarning> {
        let (limits, mut warnings) = (&self.spec.limits, Vec::new());
        if limits.dialogue.is_some() && !Verdict::of(result.programme(), &result.readings(), limits).doubts.is_empty() {
            warnings.push(CorrectionWarning::DoubtfulDialogue);
        }
        if let invalid @ 1.. = original.report.invalid_samples {
            warnings.push(CorrectionWarning::InvalidSamples(invalid));
        }
        warnings
    }
}

/// What a plan predicted, and what its files measure together.
fn feedback(plan: &Plan, goal: &Goal, tracks: &[RenderedTrack]) -> Option<Feedback> {
    let records = joined_records(tracks);
    let result = Programme::new(&records);
    Some(Feedback {
        planned: Figures { loudness: plan.loudness?, readings: plan.predicted },
        measured: Figures {
            loudness: goal.loudness_of(result, tracks[0].rendering.measurement.levels)?,
            readings: result.readings(),
        },
    })
}

/// The tracks of an album as one mix, and the cells of each.
/// It moves the records out of the originals, since they are most of the memory in use.
fn join(originals: &mut [Original]) -> (Mix, Vec<Range<i64>>) {
    let (mut records, mut details, mut track_cells) = (Vec::new(), Vec::new(), Vec::new());
    for Original { measurement: track, .. } in &mut *originals {
        let start = if track_cells.is_empty() { 0 } else { records.len() + TRACK_GAP_CELLS };
        track_cells.push(start as i64..(start + track.records.len()) as i64);
        let (own_records, own_details) = (std::mem::take(&mut track.records), std::mem::take(&mut track.details));
        if start == 0 {
            (records, details) = (own_records, own_details);
        } else {
            records.resize(start, Default::default());
            details.resize(start, Default::default());
            records.extend(own_records);
            details.extend(own_details);
        }
    }
    (Mix::new(originals[0].measurement.rate, 0, records, details), track_cells)
}

/// The records of a rendered album, with a gap between its tracks so that no gating block spans two.
fn joined_records(tracks: &[RenderedTrack]) -> Cow<'_, [Record]> {
    match &Vec::from_iter(tracks.iter().map(|track| &track.rendering.measurement.records[..]))[..] {
        &[only] => only.into(),
        several => several.join(&Record::default()).into(),
    }
}

/// What an album's plan does to the track in these cells.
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

/// Does `work` for the index of each route. In an album that is in parallel, and an error names its file.
fn for_each<T: Send>(routes: &[Route], work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    match routes {
        [_] => Ok(vec![work(0)?]),
        _ => routes.par_iter().enumerate().map(|(index, route)| work(index).within(route.input.name())).collect(),
    }
}
