//! Regions that are named as dialogue or as not dialogue, one to a line.

use super::table::{SEPARATORS, cells, content, time, with_plain_timecode};
use crate::delivery::text;
use crate::delivery::timecode::FrameRate;
use crate::files::error::{Error, Result, Within, ensure};
use crate::meter::speech::DialogueMark;
use serde_json::Value;

/// A region whose name starts with one of these words is dialogue.
const DIALOGUE: [&str; 5] = ["dialogue", "dialog", "speech", "dx", "yes"];

/// A region whose name starts with one of these words is not dialogue.
const NOT_DIALOGUE: [&str; 11] =
    ["not", "no", "non", "music", "song", "singing", "crowd", "effects", "fx", "sfx", "mx"];

/// One of these as the second word reverses the first, as in "dialogue-free".
const NEGATIONS: [&str; 6] = ["free", "less", "off", "none", "no", "not"];

/// Whether a region's name says dialogue or not dialogue. `None` if it says neither.
fn meaning(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let (first, is_negated) = (words.next()?, words.next().is_some_and(|word| NEGATIONS.contains(&word)));
    DIALOGUE.contains(&first).then_some(!is_negated).or(NOT_DIALOGUE.contains(&first).then_some(false))
}

/// Where a table has its times.
#[derive(Clone, Copy)]
struct Columns {
    start: usize,
    end: usize,
    end_is_length: bool,
}

impl Columns {
    fn by_heading(heading: &[String]) -> Option<Columns> {
        let column = |names: &[&str]| {
            let has_word = |cell: &String| {
                cell.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| names.contains(&word))
            };
            heading.iter().position(has_word)
        };
        let (end, length) = (column(&["end", "out", "stop", "to"]), column(&["length", "duration"]));
        Some(Columns {
            start: column(&["start", "begin", "in", "from"])?,
            end: end.or(length)?,
            end_is_length: end.is_none(),
        })
    }

    /// The first two cells that hold times. A number that counts the rows is none.
    fn by_content(row: &[String], frame_rate: FrameRate) -> Option<Columns> {
        let times = Vec::from_iter((0..row.len()).filter(|&column| time(&row[column], frame_rate).is_ok()));
        match times[..] {
            [0, start, end, ..] if row[0] == "1" => Some(Columns { start, end, end_is_length: false }),
            [start, end, ..] => Some(Columns { start, end, end_is_length: false }),
            _ => None,
        }
    }
}

/// A line's cells, by the first separator that gives three, or else its words.
fn split(line: &str) -> Vec<String> {
    let by_separator = SEPARATORS.into_iter().map(|separator| cells(line, separator)).find(|cells| {
        cells.len() >= 3
            && !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()) && cell.contains(' '))
    });
    by_separator.unwrap_or_else(|| without_dashes(line).split_whitespace().map(Into::into).collect())
}

/// Turns each dash into a space, as in `1:30-2:05`, unless it is the sign of an exponent.
fn without_dashes(line: &str) -> String {
    let is_sign = |at: usize| matches!(line.as_bytes()[..at], [.., b'0'..=b'9', b'e' | b'E']);
    line.char_indices().map(|(at, c)| if c == '\u{2013}' || c == '-' && !is_sign(at) { ' ' } else { c }).collect()
}

/// The mark in a row. `None` for a DAW's marker that is a point, and says nothing of dialogue.
fn mark(row: &[String], heading: Option<Columns>, frame_rate: FrameRate) -> Result<Option<DialogueMark>> {
    for cell in
        row.iter().filter(|cell| cell.contains(':') && cell.chars().all(|c| c.is_ascii_digit() || ":.".contains(c)))
    {
        frame_rate.read_time(cell)?;
    }
    let usage = "a mark needs a start and an end, as in \"1:30 2:05 not dialogue\"";
    let columns = heading.or_else(|| Columns::by_content(row, frame_rate)).ok_or_else(|| Error::malformed(usage))?;
    let cell = |column: usize| row.get(column).map_or("", String::as_str);
    let seconds = |column: usize| time(cell(column), frame_rate);
    let start = seconds(columns.start)?;
    let end = match cell(columns.end) {
        "" => start,
        _ => seconds(columns.end)? + if columns.end_is_length { start } else { 0.0 },
    };
    let Some(is_dialogue) = row.iter().find_map(|cell| meaning(cell)) else {
        let is_name = |cell: &&String| {
            cell.contains(char::is_alphabetic) && (cell.contains(' ') || time(cell, frame_rate).is_err())
        };
        let name = row.iter().rfind(is_name).map_or("", String::as_str);
        let (yes, no) = (DIALOGUE.join(", "), NOT_DIALOGUE.join(", "));
        ensure!(end == start, Malformed, "it is named \"{name}\", but a name has to start with {yes}; or with {no}");
        return Ok(None);
    };
    ensure!(end > start, Malformed, "it has to end after it starts");
    Ok(Some(DialogueMark { start, end, is_dialogue }))
}

/// The marks in a JSON report on one file, such as the plugin writes of a bounce.
fn reported(text: &str) -> Result<Vec<DialogueMark>> {
    let report: Value = serde_json::from_str(text).map_err(Error::malformed).within("it is not valid JSON")?;
    let Some([file]) = report["files"].as_array().map(Vec::as_slice) else {
        return Err(Error::Malformed("it is not a report on one file".into()));
    };
    let mark = |mark: &Value| {
        let (start, end) = (mark["start_s"].as_f64()?, mark["end_s"].as_f64()?);
        Some(DialogueMark { start, end, is_dialogue: mark["dialogue"].as_bool()? }).filter(|_| end > start)
    };
    let marks = file["dialogue_marks"].as_array().into_iter().flatten().map(mark);
    marks.collect::<Option<_>>().ok_or_else(|| Error::malformed("a mark needs start_s, a later end_s, and dialogue"))
}

/// The marks of a list or of a JSON report, in the order of the file.
pub(crate) fn parse_dialogue_marks(bytes: &[u8], frame_rate: FrameRate) -> Result<Vec<DialogueMark>> {
    let text = text::decode_any(bytes)?;
    let marks = if text.trim_start().starts_with('{') { reported(&text)? } else { listed(text, frame_rate)? };
    ensure!(!marks.is_empty(), Malformed, "it holds no marks");
    Ok(marks)
}

/// The marks in a list or a table.
fn listed(text: String, frame_rate: FrameRate) -> Result<Vec<DialogueMark>> {
    let text = if frame_rate == FrameRate::Clock { text } else { with_plain_timecode(&text) };
    let (mut marks, mut heading, mut separator) = (Vec::new(), None, None);
    for (number, line) in content(&text) {
        ensure!(!line.trim_start().starts_with('-'), Malformed, "line {number}: a time cannot be negative");
        let row = separator.map_or_else(|| split(line), |separator| cells(line, separator));
        let has_times = row.iter().any(|cell| time(cell, frame_rate).is_ok() || cell.starts_with(char::is_numeric));
        match Columns::by_heading(&row) {
            Some(columns) if !has_times => {
                heading = Some(columns);
                separator = SEPARATORS.into_iter().find(|&separator| cells(line, separator).len() == row.len());
            }
            // A title.
            None if !has_times && marks.is_empty() && heading.is_none() => {}
            _ => marks.extend(mark(&row, heading, frame_rate).within(format_args!("line {number}"))?),
        }
    }
    Ok(marks)
}
