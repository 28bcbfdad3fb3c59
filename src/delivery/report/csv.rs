//! Reports as CSV: one line per file, with the JSON keys as columns.

use super::json::BASIC_KEYS;
use super::{Entry, to_json};
use serde_json::{Map, Value};

/// A header and one line per entry, as RFC 4180 has it.
pub fn to_csv(entries: &[Entry]) -> String {
    let files: Vec<_> = entries.iter().map(|entry| flatten(to_json(entry))).collect();
    let mut columns: Vec<&str> = ["path"].into_iter().chain(BASIC_KEYS).collect();
    for key in files.iter().flat_map(Map::keys) {
        if !columns.contains(&key.as_str()) {
            columns.push(key);
        }
    }
    let write = || {
        let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        // A column may be named after a user's spec.
        writer.write_record(columns.iter().map(|&key| field(&key.into()))).ok()?;
        for file in &files {
            writer.write_record(columns.iter().map(|&key| field(file.get(key).unwrap_or(&Value::Null)))).ok()?;
        }
        String::from_utf8(writer.into_inner().ok()?).ok()
    };
    // Writing to memory cannot fail while the rows are of equal length.
    write().unwrap_or_default()
}

/// Turns the nested values of a file into columns.
fn flatten(file: Value) -> Map<String, Value> {
    let mut flat = Map::new();
    let Value::Object(file) = file else { return flat };
    for (key, value) in file {
        match (key.as_str(), value) {
            ("criteria", Value::Array(criteria)) => {
                for criterion in criteria {
                    let key = criterion["key"].as_str().unwrap_or_default();
                    flat.extend(["pass", "margin"].map(|part| (format!("{key}_{part}"), criterion[part].clone())));
                }
            }
            ("specs", Value::Array(specs)) => {
                for spec in specs {
                    let name = spec["spec"].as_str().unwrap_or_default();
                    flat.extend(
                        ["verdict", "reasons", "playback_gain_db"]
                            .map(|part| (format!("{name}_{part}"), spec[part].clone())),
                    );
                }
            }
            ("codecs", Value::Array(codecs)) => flat.extend(codecs.iter().map(|coded| {
                let codec = coded["codec"].as_str().unwrap_or_default();
                (format!("{codec}_{}_true_peak_dbtp", coded["kbit_s"]), coded["true_peak_dbtp"].clone())
            })),
            ("dialogue_passages" | "doubtful_passages" | "dialogue_marks", Value::Array(passages)) => {
                let kind = |mark: &Value| {
                    mark["dialogue"]
                        .as_bool()
                        .map_or("", |is_dialogue| if is_dialogue { " dialogue" } else { " not dialogue" })
                };
                let span = |passage: &Value| format!("{} to {}{}", passage["start_s"], passage["end_s"], kind(passage));
                flat.extend([(key, passages.iter().map(span).collect())])
            }
            ("violations", Value::Array(places)) => {
                flat.extend([(key, places.iter().map(|place| place["timecode"].clone()).collect())])
            }
            ("lineup", Value::Null) | ("advised_criteria", _) => {}
            (_, Value::Object(parts)) => {
                flat.extend(parts.into_iter().map(|(part, value)| (format!("{key}_{part}"), value)))
            }
            (_, value) => flat.extend([(key, value)]),
        }
    }
    flat
}

fn field(value: &Value) -> String {
    let plain = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join("; "),
        other => return plain(other),
    };
    // A spreadsheet would run text that starts like a formula.
    let guard = if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{guard}{text}")
}
