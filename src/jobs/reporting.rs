//! Makes the report of one pass over an input.

use super::dialogue::DialogueGuide;
use crate::delivery::report::{Presentation, Report};
use crate::delivery::warnings::{LeftOut, MeasurementWarning, ReadWarning};
use crate::files::error::Result;
use crate::files::{Input, ReadOptions, Source, StreamInfo};
use crate::meter::{Extras, Measurement};

/// What becomes of a file's other tracks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OtherTracks {
    /// They are not measured, so the report has to name them.
    Named,
    /// Each has a report of its own.
    ReportedApart,
}

/// Measures `source`, which is a pass over `input`.
pub(super) fn report(
    input: &Input,
    source: Source,
    extras: Extras,
    guide: &DialogueGuide,
    presentation: Presentation,
    others: OtherTracks,
) -> Result<Report> {
    let (info, wanted) = (source.info.clone(), source.wanted.clone());
    let (mut measurement, condition) = source.analyse(guide.require(extras))?;
    let guide = guide.fit(input, &info, wanted.clone(), &measurement)?;
    guide.apply(&mut measurement);
    let mut report = Report::new(input.name(), &measurement, presentation);
    if let Some(stored) = info.bext_loudness.filter(|_| wanted == (0..u64::MAX)) {
        report.warn_of(stored.stale_fields(&report.readings));
    }
    describe(&mut report, info, others);
    let doubt = condition.warnings.iter().find(|warning| warning.rules_out_verdict()).cloned();
    doubt.into_iter().for_each(|doubt| report.withhold_verdict(doubt.into()));
    report.warn_of(condition.warnings);
    report.warn_of(guide.warnings);
    condition.damage.into_iter().for_each(|damage| report.mark_damaged(damage));
    Ok(report)
}

/// Tells a report what it covers of its file.
pub(super) fn describe(report: &mut Report, info: StreamInfo, others: OtherTracks) {
    (report.layout_origin, report.layout_is_guess, report.part) = (info.layout_origin, info.layout_is_guess, info.part);
    info.dialnorm.into_iter().for_each(|dialnorm| report.judge_dialnorm(dialnorm));
    report.tracks = info.tracks.iter().map(|track| track + 1).collect();
    let mut left_out = info.typed_left_out;
    left_out.retain(|part| others == OtherTracks::Named || !matches!(part, LeftOut::Track { .. }));
    report.warn_of((!left_out.is_empty()).then_some(ReadWarning::NotMeasured(left_out)));
    info.typed_omission.into_iter().for_each(|omission| report.withhold_verdict(omission.into()));
}

/// The programme after the line-up tone that was found in `whole`, if one was.
pub(super) fn after_lineup(input: &Input, read: ReadOptions, whole: &Measurement) -> Result<Option<Measurement>> {
    let Some(tone) = whole.lineup else { return Ok(None) };
    Ok(Some(input.source(&ReadOptions { from: tone.end, ..read })?.analyse(whole.extras)?.0))
}

/// For a job that acts on a loudness without showing what went into it.
pub(super) fn lineup_warning(has_tone: bool, is_to_be_skipped: bool) -> Option<MeasurementWarning> {
    match (has_tone, is_to_be_skipped) {
        (true, false) => Some(MeasurementWarning::LineupCounted),
        (false, true) => Some(MeasurementWarning::NoLineup),
        _ => None,
    }
}
