//! Copies files that pass already, where a copy is all that was asked for.

use super::corrector::{Corrector, Original, Route};
use super::outcome::{Action, LOSSY_TOLERANCE, LoudnessSource};
use super::stems::NEGLIGIBLE_RESIDUE;
use crate::delivery::conform::{Plan, TOLERANCE};
use crate::delivery::report::{Change, Presentation, Report};
use crate::delivery::warnings::{CorrectionWarning, WriteWarning};
use crate::delivery::{Limits, Spec};
use crate::files::error::{Result, Within};
use crate::files::write::{Target, has_bit_rate};
use crate::files::{ReadOptions, StreamInfo};
use crate::jobs::conversion::Converter;
use crate::jobs::destination::{Output, PendingCopy};
use crate::jobs::follower::{check_fit, residue};
use crate::jobs::leader::Leader;
use crate::jobs::reporting::lineup_warning;
use crate::meter::{Extras, Programme, Record};
use crate::units::{Db, Lufs};

/// A file that passes, with a copy that does not have its name yet.
pub(super) struct Compliant {
    pub copy: PendingCopy,
    pub report: Report,
    pub change: Change,
    pub loudness: Lufs,
    pub loudness_source: LoudnessSource,
    pub stems: Vec<(PendingCopy, Report)>,
    pub stem_residue: Option<Db>,
}

impl Compliant {
    pub fn action(&self) -> Action {
        if matches!(self.copy, PendingCopy::InPlace) { Action::Untouched } else { Action::Copied }
    }
}

/// Copies a file with its stems, or all of an album. Gives `None` if any of them has to be written anew, since they
/// all have to get the same gain.
pub(super) fn copy_all(
    corrector: &Corrector,
    output: &Output,
    routes: &[Route],
    originals: &[Original],
    stems: &[Route],
) -> Result<Option<Vec<Compliant>>> {
    for (&route, original) in routes.iter().zip(originals) {
        if !is_copy_enough(route, &corrector.read, &original.info, &original.converter, output)? {
            return Ok(None);
        }
    }
    let Some((loudness, loudness_source)) = passing_loudness(corrector, originals) else { return Ok(None) };
    let mut stem_reports = Vec::new();
    for &stem in stems {
        let report = report_stem(corrector, output, stem, &originals[0]);
        match report.within(format_args!("nothing was written: the stem {}", stem.input.name()))? {
            Some(report) => stem_reports.push(report),
            None => return Ok(None),
        }
    }
    let copy = |(route, original): (&Route, &Original)| {
        let (mix, inputs) = (route.input, stems.iter().map(|stem| route.input.companion(&stem.input.path)));
        let stem_residue = if stems.is_empty() { None } else { residue(mix.source(&corrector.read)?, inputs)? };
        let (mut report, mut change) = describe(corrector, output, *route, original);
        let sum_warning = match stem_residue {
            Some(after) => {
                (after > NEGLIGIBLE_RESIDUE).then_some(CorrectionWarning::StemsDoNotSum { before: None, after })
            }
            None => (!stems.is_empty()).then_some(CorrectionWarning::StemSumUnchecked),
        };
        [&mut report, &mut change.after].into_iter().for_each(|report| report.warn_of(sum_warning.clone()));
        let copy_stem =
            |(stem, report): (&Route, &Report)| Ok((output.copy(stem.input, stem.destination)?, report.clone()));
        let stems = stems.iter().zip(&stem_reports).map(copy_stem).collect::<Result<_>>()?;
        let copy = output.copy(mix, route.destination)?;
        Ok(Compliant { copy, report, change, loudness, loudness_source, stems, stem_residue })
    };
    routes.iter().zip(originals).map(copy).collect::<Result<_>>().map(Some)
}

/// Whether the output would be the input's own format, with all of its sound and the same speakers.
fn is_copy_enough(
    Route { input, destination }: Route,
    read: &ReadOptions,
    info: &StreamInfo,
    converter: &Converter,
    output: &Output,
) -> Result<bool> {
    let target = Target::for_path(destination)?;
    let is_set_of_files = !input.is_file() && input.files().next().is_some();
    let is_all_kept =
        read.from == 0.0 && read.to.is_none() && info.typed_left_out.iter().all(|part| target.copies(part));
    if is_set_of_files || !is_all_kept || info.is_rerouted || info.is_processed || converter.is_called_for() {
        return Ok(false);
    }
    // A layout that the file does not name would be written into the output.
    let is_named = |own: StreamInfo| own.layout.speakers() == info.layout.speakers() && !own.layout_is_guess;
    let keeps_speakers = read.layout.is_none() || is_named(input.source(&ReadOptions { layout: None, ..*read })?.info);
    let bit_rate = output.bit_rate.filter(|_| info.encoding.is_none());
    Ok(keeps_speakers && target.is_format_of(input) && bit_rate.is_none_or(|rate| has_bit_rate(input, info, rate)))
}

/// The loudness of a file or an album, if it and each file meet the limits.
fn passing_loudness(corrector: &Corrector, originals: &[Original]) -> Option<(Lufs, LoudnessSource)> {
    // A target with no tolerance is held to what a correction promises.
    let is_lossy = originals.iter().any(|original| original.info.encoding.is_none());
    let promised = corrector.spec.limits.has_target.then_some(if is_lossy { LOSSY_TOLERANCE } else { TOLERANCE });
    let limits = Limits { tolerance: corrector.spec.limits.tolerance.or(promised), ..corrector.spec.limits };
    // A verdict does not know the loudness of an album, nor one on another basis than the spec's.
    let is_judged_apart = originals.len() > 1 || corrector.basis.is_some();
    let own_limits = Limits { tolerance: limits.tolerance.filter(|_| !is_judged_apart), ..limits };
    let passes = |original: &Original| {
        let spec = Some(Spec { limits: own_limits, ..corrector.spec.clone() });
        let mut report =
            Report::new(String::new(), &original.measurement, Presentation { spec, ..Presentation::default() });
        original.info.dialnorm.into_iter().for_each(|dialnorm| report.judge_dialnorm(dialnorm));
        original.leader.iter().for_each(|leader| report.follow_lineup(leader.tone, &leader.channels));
        report.passes() && report.invalid_samples == 0
    };
    // A forced change of rate leaves only the converted sound to judge, and that is not the file.
    if originals.iter().any(|original| original.converter.changes_sound()) || !originals.iter().all(passes) {
        return None;
    }
    let records = Vec::from_iter(originals.iter().map(|it| &it.measurement.records[..])).join(&Record::default());
    let programme = Programme::new(&records);
    let (basis, target) = corrector.basis.map_or_else(|| limits.aim(programme), |basis| (basis, limits.target));
    let loudness = basis.loudness(programme)?;
    let is_allowed = limits.on(basis).allowed(target).filter(|_| is_judged_apart).is_none_or(|bounds| {
        let judged = limits.judged(loudness.0);
        bounds.min.is_none_or(|min| judged >= min) && bounds.max.is_none_or(|max| judged <= max)
    });
    let source = if originals.len() > 1 { LoudnessSource::Album(basis) } else { LoudnessSource::Measured(basis) };
    is_allowed.then_some((loudness, source))
}

/// The report of a stem's copy, if a copy will do.
fn report_stem(corrector: &Corrector, output: &Output, stem: Route, mix: &Original) -> Result<Option<Report>> {
    let read = ReadOptions::default();
    let source = stem.input.source(&read)?;
    let info = source.info.clone();
    let converter = corrector.converter(stem.input, &info, stem.destination)?;
    if !is_copy_enough(stem, &read, &info, &converter, output)? {
        return Ok(None);
    }
    let (measurement, condition) = source.analyse(Extras::default())?;
    condition.require_whole()?;
    let mix_frames = mix.measurement.frames + mix.info.rate.frames(Leader::seconds(&mix.leader)) as u64;
    check_fit(&info, &mix.info, Some((measurement.frames, mix_frames)))?;
    Ok(Some(Report::new(output.name(stem.destination), &measurement, Presentation::default())))
}

/// The report of the copy, and the same readings as before and after.
fn describe(corrector: &Corrector, output: &Output, route: Route, original: &Original) -> (Report, Change) {
    let Original { report: before, info, leader, measurement, .. } = original;
    let name = output.name(route.destination);
    let mut reports = [Presentation::default(), before.presentation.clone()]
        .map(|presentation| Report::new(name.clone(), measurement, presentation));
    let mut before = before.clone();
    for report in reports.iter_mut().chain([&mut before]) {
        (report.layout_origin, report.layout_is_guess) = (info.layout_origin, info.layout_is_guess);
        leader.iter().for_each(|leader| report.follow_lineup(leader.tone, &leader.channels));
    }
    let other_tracks = Some(info.typed_left_out.clone()).filter(|tracks| !tracks.is_empty());
    for report in &mut reports {
        report.warn_of(other_tracks.clone().map(WriteWarning::CopiedUnchanged));
        report.warn_of(original.read_warnings.clone());
        report.warn_of(original.guide.warnings.clone());
        report.warn_of(corrector.warnings(original, measurement));
        report.warn_of(lineup_warning(before.lineup.is_some(), corrector.keeps_lineup));
    }
    let ([report, after], plan) = (reports, Plan::plain(Db(0.0), None));
    (report, Change { before, after, plan, leader: Leader::seconds(leader), limiting: Vec::new() })
}
