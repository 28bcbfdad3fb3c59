//! Cues one to a line: alone, before a title, or in a column of a table.

use crate::delivery::timecode::FrameRate;
use crate::files::error::{Error, Result, Within};

pub(super) const SEPARATORS: [u8; 4] = *b"\t;,|";

/// How the heading of the column of times starts, the most telling first.
const HEADINGS: [&str; 11] =
    ["start", "begin", "in", "tc in", "location", "position", "time", "tc", "offset", "seconds", "cue time"];

/// These stand where a time should, and only look like comments.
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!"];

/// A line's number, counted from 1, and its text.
type Line<'a> = (usize, &'a str);

pub(super) fn cells(line: &str, separator: u8) -> Vec<String> {
    // A reader is slow to make, and only quotes need one.
    if !line.contains('"') {
        return line.split(char::from(separator)).map(|cell| cell.trim().into()).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    reader
        .records()
        .next()
        .and_then(Result::ok)
        .iter()
        .flatten()
        .map(|cell| cell.trim().trim_matches('"').into())
        .collect()
}

/// The lines with their numbers. A quoted cell may run on over several.
fn rows(text: &str) -> impl Iterator<Item = Line<'_>> {
    const MAX_LINES_IN_A_CELL: usize = 20;
    let is_unbalanced = |line: &str| line.matches('"').count() % 2 == 1;
    let (mut rest, mut number) = (text, 1);
    std::iter::from_fn(move || {
        let first = rest.split_inclusive('\n').next()?;
        let opens_cell = is_unbalanced(first)
            && (first.starts_with('"') || ["\t\"", ",\"", ";\""].iter().any(|start| first.contains(start)));
        let mut later = rest.split_inclusive('\n').skip(1).take(if opens_cell { MAX_LINES_IN_A_CELL } else { 0 });
        let count = later.position(is_unbalanced).map_or(1, |last| last + 2);
        let row;
        (row, rest) = rest.split_at(rest.split_inclusive('\n').take(count).map(str::len).sum());
        number += count;
        Some((number - count, row.trim_end_matches('\n')))
    })
}

/// Turns the semicolon of drop-frame timecode into a colon, so that it is not taken for a separator.
pub(super) fn with_plain_timecode(line: &str) -> String {
    let is_in_timecode = |at: usize| {
        let [before, after] = [line.get(at.saturating_sub(6)..at), line.get(at + 1..at + 3)]
            .map(|text| text.unwrap_or_default().as_bytes());
        matches!((before, after), ([b':', _, _, b':', _, _], [b'0'..=b'9', b'0'..=b'9']))
            && !line[at + 3..].starts_with(|c: char| c == ':' || c.is_ascii_digit())
    };
    line.char_indices().map(|(at, c)| if c == ';' && is_in_timecode(at) { ':' } else { c }).collect()
}

/// A cell's time. Within a cell, a comma can only be a decimal one.
pub(super) fn time(cell: &str, frame_rate: FrameRate) -> Result<f64> {
    let word = cell.split([' ', '#']).next().unwrap_or_default();
    if word.matches('.').count() == 2 && word.split('.').all(|field| field.parse::<u32>().is_ok()) {
        return Err(Error::Malformed(format!(
            "\"{word}\" counts bars and beats; export the markers as minutes and seconds"
        )));
    }
    seconds(&word.replace(',', "."), frame_rate)
}

/// What stands before the exponent of a number such as `1.5E+01`, if `text` has one.
fn mantissa(text: &str) -> Option<&str> {
    let (mantissa, exponent) = text.split_once(['e', 'E'])?;
    let is_number = is_digits(&mantissa.replacen('.', "", 1));
    (is_number && is_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))).then_some(mantissa)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A time, which may be seconds with an exponent, as spreadsheets write them.
fn seconds(text: &str, frame_rate: FrameRate) -> Result<f64> {
    let number = mantissa(text.trim()).and_then(|_| text.trim().parse::<f64>().ok());
    // Written out, the number is held to the same range as any other time.
    let written_out = number.and_then(|number| frame_rate.read_time(&number.to_string()).ok());
    Ok(written_out.map_or_else(|| frame_rate.read_time(text), Ok)?)
}

/// The rows that are neither empty nor comments.
pub(super) fn content(text: &str) -> Vec<Line<'_>> {
    let is_content = |&(_, line): &Line| {
        let line = line.trim().trim_start_matches('"');
        // Reaper heads its first column with #, and Audacity starts a label's frequencies with a backslash.
        let is_comment = line
            .strip_prefix('#')
            .is_some_and(|rest| !rest.trim_start_matches([' ', '"']).starts_with(['\t', ',', ';']));
        !(is_comment && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
            || line.starts_with('\\')
            || line.starts_with("sep=")
            || line.starts_with("```")
            || line.chars().all(|c| ",;\"".contains(c) || c.is_whitespace()))
    };
    rows(text).filter(is_content).collect()
}

pub(super) fn times(text: &str, frame_rate: FrameRate) -> Result<Vec<f64>> {
    let text = if frame_rate == FrameRate::Clock { text.into() } else { with_plain_timecode(text) };
    let lines = content(&text);
    let Some((rows, separator, column)) = by_heading(&lines).or_else(|| by_content(&lines, frame_rate)) else {
        // A first row with a time in it is a faulty cue, and must not pass for a title.
        let is_title = |(_, line): &&Line| {
            let has_time = || line.split(['\t', ';']).any(|cell| seconds(cell, frame_rate).is_ok());
            !line.trim_start_matches([' ', '\t', '"']).starts_with(|c: char| c.is_numeric() || "-.".contains(c))
                && !has_time()
        };
        let rows = lines.iter().skip_while(is_title);
        return rows
            .map(|&(number, line)| leading_time(line, frame_rate).within(format_args!("line {number}")))
            .collect();
    };
    let read = |&(number, line): &Line| {
        let cells = cells(line, separator);
        if separator == b',' && cells.len() > self::cells(rows[0].1, separator).len() && column == 0 {
            return leading_time(line, frame_rate).within(format_args!("line {number}"));
        }
        time(cells.get(column).map_or("", String::as_str), frame_rate).within(format_args!("line {number}"))
    };
    // A heading may be repeated for each page.
    rows[1..].iter().filter(|row| row.1 != rows[0].1).map(read).collect()
}

/// The table from its heading on, its separator, and its column of times.
fn by_heading<'a>(lines: &'a [Line]) -> Option<(Vec<Line<'a>>, u8, usize)> {
    let rank = |cell: &String| {
        let name = cell.to_lowercase();
        let is = |heading: &&str| {
            name.strip_prefix(heading).is_some_and(|rest| heading.len() > 2 || !rest.starts_with(char::is_alphabetic))
        };
        HEADINGS.iter().position(is)
    };
    let before_data = lines
        .iter()
        .take_while(|line| !line.1.trim_start_matches([' ', '"']).starts_with(|c: char| c.is_ascii_digit()));
    let mut headings = before_data.enumerate().filter(|(_, line)| !line.1.contains(|c: char| c.is_ascii_digit()));
    headings.find_map(|(at, line)| {
        SEPARATORS.into_iter().find_map(|separator| {
            let cells = cells(line.1, separator);
            let column = cells.iter().enumerate().filter_map(|(column, cell)| Some((rank(cell)?, column))).min()?.1;
            // A title can look like a heading, but has no table under it.
            let has_rows = lines.get(at + 1).is_none_or(|next| self::cells(next.1, separator).len() > column);
            (has_rows && cells.iter().filter(|cell| !cell.is_empty()).count() > 1)
                .then(|| (lines[at..].to_vec(), separator, column))
        })
    })
}

/// Like [`by_heading`], for a table with no known heading whose times are not in the first column.
fn by_content<'a>(lines: &'a [Line], frame_rate: FrameRate) -> Option<(Vec<Line<'a>>, u8, usize)> {
    SEPARATORS.into_iter().find_map(|separator| {
        let table = Vec::from_iter(lines.iter().map(|line| cells(line.1, separator)));
        let is_time = |row: &Vec<String>, column: usize| {
            row.get(column).is_some_and(|cell| !cell.contains(' ') && time(cell, frame_rate).is_ok())
        };
        let first = table.iter().position(|row| (0..row.len()).any(|column| is_time(row, column)))?;
        let rows = &table[first..];
        let is_index = |column: usize| {
            let numbers = rows.iter().map(|row| row.get(column)?.parse::<usize>().ok());
            (1..).zip(numbers).all(|(count, number)| number == Some(count)) && (rows.len() > 1 || rows[0].len() > 2)
        };
        let column =
            (0..rows[0].len()).find(|&column| !is_index(column) && rows.iter().all(|row| is_time(row, column)))?;
        // With commas, a number after an index may as well be its decimals.
        let is_clear =
            separator != b',' || column > 1 || !is_index(0) || rows.iter().all(|row| row[column].contains([':', '.']));
        let starts_with_time = !is_index(0) && rows.iter().any(|row| row[0].starts_with(char::is_numeric));
        (column > 0 && is_clear && !starts_with_time)
            .then(|| ([&[(0, "")], &lines[first..]].concat(), separator, column))
    })
}

/// The time at the start of a line, after which there may be anything.
fn leading_time(line: &str, frame_rate: FrameRate) -> Result<f64> {
    let line = line.trim();
    let (quoted, line) = line.strip_prefix('"').map_or((false, line), |rest| (true, rest));
    let cell = line.split(['\t', ';', '"', '|', ' ', '#']).next().unwrap_or_default();
    let is_own_cell = quoted || line[cell.len()..].starts_with(['\t', ';']);
    let cell = match cell.split_once(',') {
        Some((_, after)) if is_own_cell && is_digits(mantissa(after).unwrap_or(after)) => cell,
        // One digit, a comma, decimals and an exponent is how spreadsheets write one number, and never two.
        Some((whole, after)) if whole.len() == 1 && mantissa(after).is_some_and(is_digits) => cell,
        Some((whole, after)) if !whole.contains('.') && after.starts_with(|c: char| c.is_ascii_digit()) => {
            return Err(Error::Malformed(format!(
                "\"{line}\" may hold a decimal comma; write the time with a decimal point"
            )));
        }
        Some((whole, _)) => whole,
        None => cell,
    };
    time(cell, frame_rate)
}
