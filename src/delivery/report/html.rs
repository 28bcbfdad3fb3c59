//! Reports as one HTML page that needs no script and no other file.

use super::markup::{Html, element, figure, heading, mark, page, table, text, title, warning};
use super::{Entry, Failure, Report, skipped_note};
use crate::delivery::{Criterion, Outcome, Spec};
use crate::meter::grid::cell_seconds;
use crate::units::one_decimal;

/// More violations than this would bury the rest of the report. The JSON lists them all.
const MAX_VIOLATIONS_LISTED: usize = 40;

pub(super) const LOUDNESS_KEY: &str = "LUFS. Heavy line: short-term. Light line: momentary. Triangles: violations.";

/// The page for these programmes.
pub fn to_html(entries: &[Entry]) -> String {
    to_html_with_skipped(entries, &[])
}

/// The page for these programmes, with the paths that a search of folders has skipped.
pub fn to_html_with_skipped(entries: &[Entry], skipped: &[String]) -> String {
    let mut body = Vec::new();
    if entries.len() > 1 {
        if let Some(spec) = entries.iter().flatten().find_map(|report| report.presentation.spec.as_ref()) {
            let verdicts = entries.iter().flatten().filter_map(|report| report.verdict.as_ref());
            let passed = verdicts.filter(|verdict| verdict.outcome == Outcome::Pass).count();
            body.push(element("h3", [text(format!("{}: {passed} of {} pass", spec_title(spec), entries.len()))]));
        }
        body.push(table(
            ["Programme", "Integrated (LUFS)", "True peak (dBTP)", "Result", "Reason"],
            entries.iter().map(overview),
        ));
    }
    body.extend(skipped_note(skipped).map(|note| element("p class=\"quiet\"", [text(note)])));
    body.extend(entries.iter().map(|entry| entry.as_ref().map_or_else(failure, section)));
    page("Loudness report", body)
}

pub(super) fn failure(failure: &Failure) -> Html {
    element("section", [heading(&failure.name, mark("error")), element("p", [text(&failure.cause)])])
}

fn spec_title(spec: &Spec) -> String {
    if spec.description.is_empty() || spec.description.eq_ignore_ascii_case(&spec.name) {
        spec.name.to_string()
    } else {
        format!("{} ({})", spec.description, spec.name)
    }
}

pub(super) fn result(report: &Report) -> Html {
    report.outcome().map_or(text(""), |outcome| mark(outcome.name()))
}

fn overview(entry: &Entry) -> [Html; 5] {
    match entry {
        Ok(report) => {
            let loudness = one_decimal(report.readings.loudness().map(|loudness| loudness.0));
            let peak = one_decimal(report.readings.true_peak_level().map(|peak| peak.0));
            [text(report.title()), text(loudness), text(peak), result(report), text(report.reasons().join("; "))]
        }
        Err(failure) => [text(&failure.name), text("-"), text("-"), mark("error"), text(&failure.cause)],
    }
}

fn dialogue(report: &Report) -> Vec<Html> {
    let Some(map) = &report.dialogue_map else { return Vec::new() };
    let at = |cell: i64| text(report.timecode(cell_seconds(cell)));
    let mut parts = vec![element("p class=\"quiet\"", [text(map.note())])];
    parts.extend(
        map.marks
            .iter()
            .map(|mark| element("p", [text(format!("Marked: {}.", mark.describe(|at| report.timecode(at))))])),
    );
    if let Some(doubts) = report.verdict.as_ref().map(|verdict| &verdict.doubts).filter(|doubts| !doubts.is_empty()) {
        let lines = doubts.iter().map(|doubt| [at(doubt.cells.start), at(doubt.cells.end), text(doubt.describe())]);
        parts.extend([element("h3", [text("Doubtful passages")]), table(["From", "To", ""], lines)]);
    }
    if !map.passages.is_empty() {
        let passages = table(["From", "To"], map.passages.iter().map(|cells| [at(cells.start), at(cells.end)]));
        parts.push(element("details", [element("summary", [text("Where dialogue was counted")]), passages]));
    }
    parts
}

fn section(report: &Report) -> Html {
    let mut parts =
        vec![heading(&report.title(), result(report)), element("p class=\"quiet\"", [text(report.summary())])];
    parts.extend(report.damage.iter().chain(&report.warnings).map(|text| warning(text)));
    if let (Some(verdict), Some(spec)) = (&report.verdict, &report.presentation.spec) {
        let line = |criterion: &Criterion| {
            let failing = if criterion.is_known() { Outcome::Fail } else { Outcome::Incomplete };
            let outcome = if criterion.passes() { Outcome::Pass } else { failing };
            [
                text(criterion.name),
                text(criterion.reading()),
                text(criterion.requirement()),
                text(criterion.fault().unwrap_or(criterion.margin_text())),
                mark(outcome.name()),
            ]
        };
        parts.push(title(&spec_title(spec)));
        if !verdict.criteria.is_empty() {
            parts.push(table(
                ["Criterion", "Measured", "Required", "Margin", "Result"],
                verdict.criteria.iter().map(line),
            ));
        }
        parts.extend(report.advice().iter().map(|advice| element("p", [text(advice)])));
    }
    if !report.verdicts.is_empty() {
        let rows = report
            .spec_rows()
            .into_iter()
            .map(|(name, outcome, gain, why)| [text(name), mark(outcome.name()), text(gain), text(why)]);
        parts.extend([title("Specs"), table(["Spec", "Verdict", "Playback gain", "Reason"], rows)]);
        parts.extend(report.advice_lines().iter().map(|advice| element("p", [text(advice)])));
    }
    let lane = " Bars below: dialogue, and hollow where a doubtful passage could change the verdict.";
    let has_marks = report.dialogue_map.as_ref().is_some_and(|map| !map.marks.is_empty());
    let marks = if has_marks { " Dark is marked as dialogue, and grey as not dialogue." } else { "" };
    let key = [LOUDNESS_KEY, if report.dialogue.is_some() { lane } else { "" }, marks].concat();
    let peak_key =
        "dBTP. Where a peak is neither over the ceiling nor the highest so far, the sample peak may stand for it.";
    parts.extend([
        title("Loudness over time"),
        figure(report.loudness_svg(), &key),
        title("Peaks over time"),
        figure(report.peak_svg(), peak_key),
    ]);
    let readings = report
        .rows()
        .into_iter()
        .map(|row| [text(row.label), text(format!("{} {}", row.value, row.unit)), text(row.remark)]);
    parts.extend([title("Readings"), table(["Reading", "Value", ""], readings)]);
    parts.extend(dialogue(report));
    if let Some(violations) = report.verdict.as_ref().map(|verdict| &verdict.violations).filter(|all| !all.is_empty()) {
        let listed = violations.iter().take(MAX_VIOLATIONS_LISTED);
        let lines = listed.map(|place| {
            [text(report.timecode(place.seconds)), text(place.criterion.name), text(place.criterion.reading())]
        });
        parts.extend([title("Violations"), table(["Timecode", "Criterion", "Measured"], lines)]);
        if violations.len() > MAX_VIOLATIONS_LISTED {
            parts.push(element("p", [text(format!("And {} more.", violations.len() - MAX_VIOLATIONS_LISTED))]));
        }
    }
    element("section", parts)
}
