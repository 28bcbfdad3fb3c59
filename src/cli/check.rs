//! `evenkeel check`.

use super::measure::Measure;
use super::output::{self, FileResult, Status};
use crate::delivery::Outcome;
use crate::delivery::report::{Entry, Report};
use crate::jobs::{self, Control, Tracks, specs};
use crate::meter::Basis;
use crate::meter::grid::cell_seconds;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// More would bury the rest of the table. JSON and CSV list them all.
const MOST_VIOLATIONS: usize = 10;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel check mix.wav --spec ebu-r128
  evenkeel check deliveries/ --spec atsc-a85 --report report.html
  evenkeel check song.wav --spec all --codecs
  evenkeel check master.mxf --track 1,2 --spec ebu-r128
  evenkeel check film.mkv --track 2 --spec house.toml")]
pub(super) struct Check {
    /// A name from `evenkeel specs`, or a TOML file. Several, or "all", give one table
    #[arg(long, value_name = "NAME,NAME|all", required = true)]
    spec: Vec<PathBuf>,
    /// Judge the readings unrounded, and not to the one decimal that is shown
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    measure: Measure,
}

impl Check {
    pub fn run(self, control: &Control) -> Result<Status> {
        let chosen = specs::choose(&Vec::from_iter(self.spec.iter().flat_map(|list| split_names(list))))?;
        chosen.broken.iter().for_each(|broken| output::complain(&format!("this spec is left out: {broken}")));
        let job = jobs::Check {
            specs: chosen.specs,
            broken_specs: chosen.broken,
            strict: self.strict,
            measure: self.measure.job(Tracks::Separate),
        };
        let (status, entries) = self.measure.run_and_print(control, |paths| job.run(paths, control), judge)?;
        // What was not judged never passes.
        let status = if job.broken_specs.is_empty() { status } else { status.max(Status::OutOfSpec) };
        if entries.len() > 1 && self.measure.prints_table() {
            let passed = entries.iter().flatten().filter(|report| judge(report).status == Status::Done).count();
            let noun = if has_several_of_one_file(&entries) { "programmes" } else { "files" };
            output::print(&format!("\n{passed} of {} {noun} pass\n", entries.len()))?;
        }
        Ok(status)
    }
}

fn has_several_of_one_file(entries: &[Entry]) -> bool {
    fn name(entry: &Entry) -> &str {
        entry.as_ref().map_or_else(|failure| &failure.name, |report| &report.name)
    }
    entries.windows(2).any(|pair| name(&pair[0]) == name(&pair[1]))
}

/// The names in a list with commas. A file's name may have commas of its own.
fn split_names(list: &Path) -> Vec<&Path> {
    match list.to_str().filter(|_| !list.is_file()) {
        Some(names) => names.split(',').map(str::trim).filter(|name| !name.is_empty()).map(Path::new).collect(),
        None => vec![list],
    }
}

fn judge_by_several(report: &Report, mut lines: Vec<String>) -> FileResult {
    let rows = report.spec_rows();
    let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
    let line = |name: &str, verdict: &str, gain: &str, why: &str| {
        format!("{name:<width$}  {verdict:<10} {gain:>8}  {why}").trim_end().into()
    };
    lines.extend([String::new(), line("Spec", "Verdict", "Playback", "Reason")]);
    lines.extend(rows.iter().map(|(name, outcome, gain, why)| line(name, &outcome.name().to_uppercase(), gain, why)));
    lines.extend(report.advice_lines());
    let (plain, passed) =
        (FileResult::of_report(report, lines), rows.iter().filter(|row| row.1 == Outcome::Pass).count());
    let result = Vec::from_iter([format!("{passed} of {} specs pass", rows.len())].into_iter().chain(report.reasons()))
        .join("; ");
    FileResult {
        status: plain.status.max(if report.passes() { Status::Done } else { Status::OutOfSpec }),
        result,
        ..plain
    }
}

fn judge(report: &Report) -> FileResult {
    let mut lines = output::reading_lines(report);
    let (Some(verdict), Some(spec)) = (&report.verdict, &report.presentation.spec) else {
        return judge_by_several(report, lines);
    };
    let result = match (verdict.outcome.name().to_uppercase(), report.reasons().join("; ")) {
        (outcome, reasons) if reasons.is_empty() => outcome,
        (outcome, reasons) => format!("{outcome}: {reasons}"),
    };
    lines.push(format!("{}: {result}", spec.name));
    lines.extend(verdict.criteria.iter().map(|criterion| {
        let result = criterion.mark();
        let (reading, requirement, margin) = (criterion.reading(), criterion.requirement(), criterion.margin_text());
        format!("  {result:<4}  {:<20}{reading:>12}   {requirement:<19} margin {margin}", criterion.name)
    }));
    lines.extend(verdict.violations.iter().take(MOST_VIOLATIONS).map(|violation| {
        format!(
            "  over  {:<20}{:>12}   at {}",
            violation.criterion.name,
            violation.criterion.reading(),
            report.timecode(violation.seconds)
        )
    }));
    if verdict.violations.len() > MOST_VIOLATIONS {
        lines.push(format!("  and {} more", verdict.violations.len() - MOST_VIOLATIONS));
    }
    lines.extend(verdict.doubts.iter().take(MOST_VIOLATIONS).map(|doubt| {
        let [from, to] = [doubt.cells.start, doubt.cells.end].map(|cell| report.timecode(cell_seconds(cell)));
        format!("  doubt {from} to {to}: {}", doubt.describe())
    }));
    let by_dialogue = if verdict.basis == Basis::Dialogue { " --dialogue" } else { "" };
    let tagging = format!("`evenkeel tag{by_dialogue}{}`", if report.lineup_skipped { " --skip-lineup" } else { "" });
    lines.extend(report.advice_naming(&tagging).iter().map(|advice| format!("  {advice}")));
    if let (Some(_), [track], Outcome::Fail) = (&report.part, &report.tracks[..], verdict.outcome) {
        lines.push(format!("  `evenkeel normalize --track {track}` works on this track."));
    }
    // The summary's column is integrated loudness, which is not what was judged.
    let result = match report.dialogue.and_then(|it| it.loudness).filter(|_| verdict.basis == Basis::Dialogue) {
        Some(dialogue) => format!("{result} (dialogue {dialogue})"),
        None => result,
    };
    let has_only_advice = report.passes() && !verdict.unmet_advice().is_empty();
    let result = if has_only_advice { format!("{result} (with advice)") } else { result };
    let plain = FileResult::of_report(report, lines);
    let status = if verdict.outcome == Outcome::Pass { Status::Done } else { Status::OutOfSpec };
    FileResult { status: plain.status.max(status), result, ..plain }
}
