//! What the commands print.

use super::Status;
use crate::delivery::report::{self, Failure, Report};
use crate::delivery::save::Existing;
use crate::files::Rendered;
use crate::meter::speech::DETECTOR_NOTE;
use anyhow::{Context, Result};
use serde_json::Value;
use std::io::{self, Write};
use std::path::Path;

/// File names and tags may hold control characters, which a terminal would obey.
fn harmless(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Writes to standard output. A reader that has gone away, like `head`, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub(super) fn complain(message: &str) {
    // With standard error gone there is nowhere left to say so.
    let _ = writeln!(io::stderr(), "evenkeel: {}", harmless(message));
}

/// What came of one file, in every form that a command may print.
pub(super) struct Account {
    pub name: String,
    pub lines: Vec<String>,
    pub json: Value,
    pub status: Status,
    /// Why the status is not `Done`, for standard error.
    pub complaints: Vec<String>,
}

impl Account {
    pub fn of_failure(failure: Failure) -> Account {
        let (name, complaints) = (failure.name.clone(), vec![failure.cause.clone()]);
        Account { name, lines: Vec::new(), json: report::to_json(&Err(failure)), status: Status::Error, complaints }
    }

    /// Gives a rendering its name, and accounts for it with `lines` and then its readings.
    pub fn of_written(
        rendered: Rendered,
        destination: &Path,
        existing: Existing,
        mut lines: Vec<String>,
    ) -> Result<Account> {
        let (measurement, warnings) = rendered.commit(existing)?;
        let mut report = Report::new(destination.to_string_lossy().into(), &measurement, Default::default());
        report.layout_origin = "as the input";
        report.warnings.extend(warnings);
        lines.extend(reading_lines(&report));
        Ok(Account::of_report(&report, lines))
    }

    pub fn of_report(report: &Report, lines: Vec<String>) -> Account {
        let notes = report.dialogue.map(|_| DETECTOR_NOTE.into()).into_iter();
        let warnings = report.damage.iter().chain(&report.warnings).map(|warning| format!("Warning: {warning}"));
        Account {
            name: report.name.clone(),
            lines: [report.summary()].into_iter().chain(lines).chain(notes).chain(warnings).collect(),
            json: report.to_json(),
            status: if report.damage.is_some() { Status::Error } else { Status::Done },
            complaints: report.damage.iter().cloned().collect(),
        }
    }
}

/// Every reading of a report, as a table.
pub(super) fn reading_lines(report: &Report) -> Vec<String> {
    let line = |row: report::Row| {
        format!("{:<20}{:>7} {:<5} {}", row.label, row.value, row.unit, row.remark).trim_end().into()
    };
    report.rows().into_iter().map(line).collect()
}

/// How to print accounts.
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

/// Prints the accounts, and returns the worst status.
pub(super) fn conclude(accounts: impl IntoIterator<Item = Result<Account, Failure>>, form: Form) -> Result<Status> {
    let accounts: Vec<Account> =
        accounts.into_iter().map(|account| account.unwrap_or_else(Account::of_failure)).collect();
    let block = |account: &Account| {
        let lines = account.lines.iter().map(|line| format!("  {line}\n"));
        harmless(&[format!("{}\n", account.name)].into_iter().chain(lines).collect::<String>())
    };
    print(&match form {
        Form::Table => {
            accounts.iter().filter(|account| !account.lines.is_empty()).map(block).collect::<Vec<_>>().join("\n")
        }
        Form::Json => report::document(accounts.iter().map(|account| account.json.clone())),
        Form::Text(text) => text,
    })?;
    for account in &accounts {
        account.complaints.iter().for_each(|complaint| complain(&format!("{}: {complaint}", account.name)));
    }
    Ok(accounts.iter().map(|account| account.status).max().unwrap_or_default())
}
