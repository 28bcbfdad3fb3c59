//! Specs in TOML, the built-in ones and users' alike. docs/reference/specs.md describes the format.

use super::built_in::FILES;
use super::keys::{Keys, SpecError, refuse};
use super::limits::Spec;
use super::rules::{is_of_version_3, limits};
use crate::delivery::text;
use std::io::Read;
use std::path::Path;
use toml::{Table, Value};

/// The newest version of the format.
const VERSION: f64 = 3.0;

/// Each key of the table `advice` is known by its name after this.
const ADVICE: &str = "advice.";

/// A longer chain of `extends` is taken for a circle.
const MAX_EXTENDS_DEPTH: usize = 8;

/// Each key on the left takes the place of those on the right in the spec that it extends.
const REPLACES: [(&[&str], &[&str]); 5] = [
    (&["playback_lufs"], &["target_lufs", "tolerance_lu", "min_lufs", "max_lufs"]),
    (&["tolerance_lu"], &["min_lufs", "max_lufs"]),
    (&["min_lufs", "max_lufs"], &["tolerance_lu"]),
    (&["target_lufs", "tolerance_lu", "min_lufs", "max_lufs"], &["playback_lufs", "playback_boost"]),
    (
        &["playback_lufs", "target_lufs", "tolerance_lu", "min_lufs", "max_lufs", "fallback_target_lufs"],
        &["fallback_min_lufs", "fallback_max_lufs"],
    ),
];

/// A spec with what only its file holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SpecFile {
    pub spec: Spec,
    /// The document and edition that the spec's figures are from.
    pub source: String,
    /// The same spec as TOML that extends nothing, and so reads alike anywhere.
    pub text: String,
}

/// What is wrong with a file, or with one that it extends.
#[derive(Debug, thiserror::Error)]
enum ChainError {
    #[error("the specs extend each other in a circle")]
    Circle,
    #[error(transparent)]
    Fault(#[from] SpecError),
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, SpecError> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(text::MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).or_else(|error| refuse(error.to_string()))
}

/// The keys in one spelling, with those of the advice among them.
fn with_plain_keys(table: Table) -> Result<Table, SpecError> {
    let mut plain = Table::new();
    for (key, value) in table {
        let entries = match value {
            Value::Table(advice) if key.eq_ignore_ascii_case("advice") => {
                Vec::from_iter(advice.into_iter().map(|(key, value)| (format!("{ADVICE}{key}"), value)))
            }
            value => vec![(key, value)],
        };
        for (key, value) in entries {
            if plain.insert(key.to_lowercase().replace('-', "_"), value).is_some() {
                return refuse(format!("{key} is given twice"));
            }
        }
    }
    Ok(plain)
}

/// The keys as a file of the oldest version that has them all, so that earlier releases read what they can.
fn to_text(table: &Table) -> String {
    let version = if table.iter().any(|(key, value)| is_of_version_3(key, value)) { 3 } else { 2 };
    let (advice, rules): (Table, Table) = table.clone().into_iter().partition(|(key, _)| key.starts_with(ADVICE));
    // Under a heading, a limit that the user adds at the end of the file would be taken for advice.
    let advice = String::from_iter(advice.iter().map(|(key, value)| format!("{key} = {value}\n")));
    format!("version = {version}\n{rules}{advice}")
}

/// The keys of a file and of all that it extends. Other files are looked for only if there is a `folder`.
fn flattened(bytes: &[u8], folder: Option<&Path>, depth: usize) -> Result<Table, ChainError> {
    let text = text::decode(bytes).or_else(|error| refuse(error.to_string()))?;
    let table: Table = text.parse().or_else(|error| refuse(format!("{error}").trim_end()))?;
    let mut keys = Keys { unread: with_plain_keys(table)?, known: Vec::new() };
    if keys.number("version", 1.0..=1000.0)?.is_some_and(|version| version > VERSION) {
        return Err(SpecError("this spec is for a later version of Evenkeel".into()).into());
    }
    let (Some(base), own) = (keys.text("extends")?, &keys.unread) else { return Ok(keys.unread) };
    let file = folder.and_then(|folder| {
        [folder.join(&base), folder.join(format!("{base}.toml"))].into_iter().find(|path| path.is_file())
    });
    let inherited = match (FILES.iter().find(|(name, _)| name.eq_ignore_ascii_case(base.trim())), file) {
        _ if depth == MAX_EXTENDS_DEPTH => Err(ChainError::Circle),
        (Some((_, text)), _) => flattened(text.as_bytes(), None, depth + 1),
        (_, Some(path)) => {
            read_bytes(&path).map_err(ChainError::Fault).and_then(|bytes| flattened(&bytes, path.parent(), depth + 1))
        }
        _ => Err(SpecError("no such built-in spec, or file beside this one".into()).into()),
    };
    let mut all = inherited.map_err(|error| match error {
        // A circle is named once, by the file that was asked for.
        ChainError::Circle if depth > 0 => error,
        _ => SpecError(format!("extends \"{base}\": {error}")).into(),
    })?;
    let replaced = REPLACES
        .iter()
        .filter(|(keys, _)| keys.iter().any(|key| own.contains_key(*key)))
        .flat_map(|&(_, replaced)| replaced);
    replaced.chain(&["name", "description", "source"]).for_each(|key| drop(all.remove(*key)));
    // Advice gives way to the file's own limit on the same thing, and all of it to `advice = false`.
    all.retain(|key, _| {
        key.strip_prefix(ADVICE).is_none_or(|key| !own.contains_key(key) && !own.contains_key("advice"))
    });
    all.extend(keys.unread);
    Ok(all)
}

impl SpecFile {
    /// `default_name` serves if the file names none. `folder` is where the files that it extends are.
    pub fn parse(bytes: &[u8], default_name: &str, folder: Option<&Path>) -> Result<SpecFile, SpecError> {
        let mut table = flattened(bytes, folder, 0).map_err(|error| SpecError(error.to_string()))?;
        table.retain(|key, value| key != "name" || value.as_str().is_none_or(|name| !name.trim().is_empty()));
        table.entry("name").or_insert(default_name.into());
        let text = to_text(&table);
        let mut keys = Keys { unread: table, known: vec!["version", "extends"] };
        let [name, description, source] =
            [keys.text("name")?, keys.text("description")?, keys.text("source")?].map(Option::unwrap_or_default);
        Ok(SpecFile {
            spec: Spec { name: name.into(), description: description.into(), limits: limits(&mut keys)? },
            source,
            text,
        })
    }

    pub fn read(path: &Path) -> Result<SpecFile, SpecError> {
        SpecFile::parse(&read_bytes(path)?, &path.file_stem().unwrap_or_default().to_string_lossy(), path.parent())
    }
}

impl Spec {
    /// Reads the text of a spec file, which may extend a built-in spec. `default_name` serves if it names none.
    pub fn from_toml(bytes: &[u8], default_name: &str) -> Result<Spec, SpecError> {
        SpecFile::parse(bytes, default_name, None).map(|file| file.spec)
    }

    /// Reads a spec file, which may also extend a file beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Spec, SpecError> {
        SpecFile::read(path.as_ref()).map(|file| file.spec)
    }
}
