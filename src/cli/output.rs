//! What the commands print.

use super::hints;
use crate::delivery::report::{self, Failure, Report};
use crate::jobs::{Batch, Error};
use crate::units::one_decimal;
use anyhow::{Context, Result};
use serde_json::Value;
use std::io::{self, Write};
use std::path::PathBuf;

/// How a command ended. The worst of its files decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    #[default]
    Done = 0,
    OutOfSpec = 1,
    Error = 2,
    /// What a shell gives for a program that Ctrl-C has ended.
    Cancelled = 130,
}

/// File names and tags may hold control characters, which a terminal would obey.
pub(super) fn harmless(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Writes to standard output. A reader that has gone away, like `head`, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Where results are printed.
#[derive(Clone, Copy)]
pub(super) enum Channel {
    StandardOutput,
    /// For when standard output carries audio.
    StandardError,
}

impl Channel {
    fn print(self, text: &str) -> Result<()> {
        match self {
            Channel::StandardOutput => print(text),
            // With standard error gone there is nowhere left to say so.
            Channel::StandardError => io::stderr().write_all(text.as_bytes()).or(Ok(())),
        }
    }
}

/// How and where a job that writes files prints its results.
#[derive(Clone, Copy)]
pub(super) struct Printing {
    pub json: bool,
    pub channel: Channel,
}

pub(super) fn complain(message: &str) {
    // With standard error gone there is nowhere left to say so.
    let _ = writeln!(io::stderr(), "evenkeel: {}", harmless(message));
}

/// What came of one file, in every form that a command may print.
pub(super) struct FileResult {
    pub name: String,
    pub lines: Vec<String>,
    pub json: Value,
    pub status: Status,
    /// Why the status is not `Done`, for standard error.
    pub complaints: Vec<String>,
    /// Its row of the summary: loudness, range and true peak, and what came of it.
    pub figures: [Option<f64>; 3],
    pub result: String,
}

impl FileResult {
    pub fn of_failure(failure: Failure) -> FileResult {
        let (name, complaints) = (failure.name.clone(), vec![failure.cause.clone()]);
        let (json, figures) = (report::to_json(&Err(failure)), [None; 3]);
        FileResult { name, lines: Vec::new(), json, status: Status::Error, complaints, figures, result: String::new() }
    }

    pub fn of_report(report: &Report, lines: Vec<String>) -> FileResult {
        let notes = report.dialogue_map.iter().flat_map(|map| {
            let marks =
                map.marks.iter().map(|mark| format!("Marked: {}", mark.describe(|seconds| report.timecode(seconds))));
            marks.chain([map.note()])
        });
        let warnings = report.damage.iter().chain(&report.warnings).map(|warning| format!("Warning: {warning}"));
        FileResult {
            name: report.title(),
            lines: [report.summary()].into_iter().chain(lines).chain(notes).chain(warnings).collect(),
            json: report.to_json(),
            status: if report.damage.is_some() { Status::Error } else { Status::Done },
            complaints: report.damage.iter().cloned().collect(),
            figures: [
                report.readings.loudness().map(|loudness| loudness.0),
                report.readings.range_width().map(|range| range.0),
                report.readings.true_peak_level().map(|peak| peak.0),
            ],
            result: report.omission.clone().unwrap_or_default(),
        }
    }

    /// For the report of a file that was made from `input`.
    pub fn of_output(report: Report, input: &str, lines: Vec<String>) -> FileResult {
        let mut file = FileResult::of_report(&hints::with_hints(report), lines);
        (file.result, file.json["input"]) = (format!("from {input}"), input.into());
        file
    }

    fn summary_row(&self, width: usize) -> String {
        let [loudness, range, peak] = self.figures.map(one_decimal);
        let result = match self.status {
            Status::Error => format!("ERROR: {}", self.complaints.join("; ")),
            _ if self.complaints.is_empty() => self.result.clone(),
            _ => self.complaints.join("; "),
        };
        format!("{:<width$} {loudness:>6} {range:>5} {peak:>6}  {result}", self.name).trim_end().to_owned() + "\n"
    }
}

/// Every reading of a report, as a table.
pub(super) fn reading_lines(report: &Report) -> Vec<String> {
    let line = |row: report::Row| {
        format!("{:<20}{:>7} {:<5} {}", row.label, row.value, row.unit, row.remark).trim_end().into()
    };
    report.rows().into_iter().map(line).collect()
}

/// How to print results.
pub(super) enum Form {
    Table,
    Json,
    /// The text stands for all of them.
    Text(String),
}

impl Form {
    pub fn json_if(json: bool) -> Form {
        if json { Form::Json } else { Form::Table }
    }
}

pub(super) fn names(paths: &[PathBuf]) -> Vec<String> {
    paths.iter().map(|path| path.to_string_lossy().into()).collect()
}

fn summary(results: &[FileResult]) -> String {
    /// A longer name sticks out, and does not push all the figures off the screen.
    const WIDEST_NAME: usize = 60;
    let width = results.iter().map(|file| file.name.chars().count()).max().unwrap_or(0).clamp(7, WIDEST_NAME);
    let rows = String::from_iter(results.iter().map(|file| file.summary_row(width)));
    harmless(&format!("\n{:<width$} {:>6} {:>5} {:>6}\n{rows}", "Summary", "LUFS", "LRA", "dBTP"))
}

/// Prints what a job that writes files has done. After Ctrl-C, that is the files that were finished.
pub(super) fn conclude_batch<T>(
    batch: Batch<T>,
    printing: Printing,
    describe: impl Fn(T) -> FileResult,
) -> Result<Status> {
    let finished = batch.results.into_iter().filter_map(|result| match result {
        Ok(outcome) => Some(Ok(describe(outcome))),
        Err(failed) if matches!(failed.error, Error::Cancelled) => None,
        Err(failed) => Some(Err(hints::describe_failure(&failed))),
    });
    conclude_on(printing.channel, finished, &batch.skipped, Form::json_if(printing.json))
}

/// Prints the results and what was skipped, and returns the worst status.
pub(super) fn conclude(
    results: impl IntoIterator<Item = Result<FileResult, Failure>>,
    skipped: &[PathBuf],
    form: Form,
) -> Result<Status> {
    conclude_on(Channel::StandardOutput, results, skipped, form)
}

fn conclude_on(
    channel: Channel,
    results: impl IntoIterator<Item = Result<FileResult, Failure>>,
    skipped: &[PathBuf],
    form: Form,
) -> Result<Status> {
    let results: Vec<FileResult> =
        results.into_iter().map(|file| file.unwrap_or_else(FileResult::of_failure)).collect();
    let block = |file: &FileResult| {
        let lines = file.lines.iter().map(|line| format!("  {line}").trim_end().to_owned() + "\n");
        harmless(&[format!("{}\n", file.name)].into_iter().chain(lines).collect::<String>())
    };
    let (skipped, is_table) = (names(skipped), matches!(form, Form::Table));
    channel.print(&match form {
        Form::Table => results.iter().filter(|file| !file.lines.is_empty()).map(block).collect::<Vec<_>>().join("\n"),
        Form::Json => report::document_with_skipped(results.iter().map(|file| file.json.clone()), &skipped),
        Form::Text(text) => text,
    })?;
    for file in &results {
        file.complaints.iter().for_each(|complaint| complain(&format!("{}: {complaint}", file.name)));
    }
    if is_table && results.len() > 1 {
        channel.print(&summary(&results))?;
    }
    match report::skipped_note(&skipped) {
        Some(note) if is_table => channel.print(&harmless(&format!("\n{note}\n")))?,
        note => note.iter().for_each(|note| complain(note)),
    }
    Ok(results.iter().map(|file| file.status).max().unwrap_or_default())
}
