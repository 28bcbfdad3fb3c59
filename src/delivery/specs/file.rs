//! Specs in TOML, the built-in ones and users' alike. docs/reference/specs.md describes the format.

use super::built_in::FILES;
use super::keys::{Keys, SpecError};
use super::limits::{Boost, Bounds, DialogueRule, Limits, MIN_DIALOGUE_PERCENT, Spec};
use crate::delivery::text;
use crate::layout::Layout;
use crate::units::{Db, Lu, Lufs, SampleRate};
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;
use toml::Table;

/// The newest version of the format, which is the one that is written.
const VERSION: f64 = 2.0;

/// The values that a key in LUFS may have: from the absolute gate to full scale.
const LOUDNESS: RangeInclusive<f64> = -70.0..=0.0;

/// The values that a limit on peaks may have, in dB. Peaks can lie over full scale.
const PEAK: RangeInclusive<f64> = -70.0..=20.0;

/// The values that a limit on the RMS or the noise floor may have, in dBFS.
const LEVEL: RangeInclusive<f64> = -150.0..=0.0;

/// A longer chain of `extends` is taken for a circle.
const MAX_EXTENDS_DEPTH: usize = 8;

/// Each key on the left takes the place of those on the right in the spec that it extends.
const REPLACES: [(&[&str], &[&str]); 4] = [
    (&["playback_lufs"], &["target_lufs", "tolerance_lu", "min_lufs", "max_lufs"]),
    (&["tolerance_lu"], &["min_lufs", "max_lufs"]),
    (&["min_lufs", "max_lufs"], &["tolerance_lu"]),
    (&["target_lufs", "tolerance_lu", "min_lufs", "max_lufs"], &["playback_lufs", "playback_boost"]),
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

fn refuse<T>(cause: impl Into<String>) -> Result<T, SpecError> {
    Err(SpecError(cause.into()))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, SpecError> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(text::MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).or_else(|error| refuse(error.to_string()))
}

/// The keys of a file and of all that it extends. Other files are looked for only if there is a `folder`.
fn flattened(bytes: &[u8], folder: Option<&Path>, depth: usize) -> Result<Table, ChainError> {
    let text = text::decode(bytes).or_else(|error| refuse(error.to_string()))?;
    let table: Table = text.parse().or_else(|error| refuse(format!("{error}").trim_end()))?;
    let mut own = Table::new();
    for (key, value) in table {
        if own.insert(key.to_lowercase().replace('-', "_"), value).is_some() {
            return Err(SpecError(format!("{key} is given twice")).into());
        }
    }
    let mut keys = Keys { unread: own, known: Vec::new() };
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
    all.extend(keys.unread);
    Ok(all)
}

/// Reads the keys that say which loudness is allowed, and returns a function that makes limits from them and a ceiling.
///
/// The keys are checked against each other only in that function, so that an unknown key is reported first.
fn loudness(keys: &mut Keys) -> Result<impl FnOnce(Db) -> Result<Limits, SpecError> + use<>, SpecError> {
    let (target, tolerance) = (keys.number("target_lufs", LOUDNESS)?, keys.number("tolerance_lu", 0.0..=70.0)?);
    let (min, max) = (keys.number("min_lufs", LOUDNESS)?, keys.number("max_lufs", LOUDNESS)?);
    let playback = keys.number("playback_lufs", LOUDNESS)?;
    let rms = Bounds { min: keys.number("min_rms_dbfs", LEVEL)?, max: keys.number("max_rms_dbfs", LEVEL)? };
    let middle = |Bounds { min, max }| Some((min.or(max)? + max.or(min)?) / 2.0);
    Ok(move |ceiling| {
        let plain = |target, tolerance| Limits { rms, ..Limits::new(Lufs(target), tolerance, ceiling) };
        match (target, tolerance, middle(Bounds { min, max }), playback, middle(rms)) {
            _ if rms.min > rms.max.or(rms.min) => refuse("min_rms_dbfs is above max_rms_dbfs"),
            (Some(target), Some(tolerance), None, None, _) => Ok(plain(target, Some(Lu(tolerance)))),
            (None, None, None, Some(level), _) => Ok(plain(level, None)),
            (None, None, None, None, Some(level)) => Ok(Limits { has_target: false, ..plain(level.max(-69.0), None) }),
            (_, None, Some(middle), None, _) => {
                let aim = target.unwrap_or(middle);
                let offsets = Bounds { min: min.map(|min| min - aim), max: max.map(|max| max - aim) };
                let narrower =
                    offsets.min.map_or(f64::INFINITY, |under| -under).min(offsets.max.unwrap_or(f64::INFINITY));
                if narrower < 0.0 {
                    return refuse("min_lufs, target_lufs and max_lufs have to rise in that order");
                }
                let tolerance = Lu((narrower * 1e6).round() / 1e6);
                Ok(Limits { lopsided: Some(offsets), has_target: target.is_some(), ..plain(aim, Some(tolerance)) })
            }
            _ => refuse("give both target_lufs and tolerance_lu, or min_lufs or max_lufs, or else playback_lufs alone"),
        }
    })
}

fn limits(keys: &mut Keys) -> Result<Limits, SpecError> {
    let with_ceiling = loudness(keys)?;
    let boost = keys.text("playback_boost")?.map(|boost| boost.trim().to_lowercase());
    let ceiling = keys.number("max_true_peak_dbtp", PEAK)?.map(Db);
    let loud_ceiling = keys.number("max_true_peak_if_louder_dbtp", PEAK)?.map(Db);
    let max_sample_peak = keys.number("max_sample_peak_dbfs", PEAK)?.map(Db);
    let max_short_term = keys.number("max_short_term_lufs", LOUDNESS)?.map(Lufs);
    let max_momentary = keys.number("max_momentary_lufs", LOUDNESS)?.map(Lufs);
    let max_range = keys.number("max_loudness_range_lu", 0.0..=70.0)?.map(Lu);
    let max_ldr = keys.number("max_ldr_lu", -20.0..=70.0)?.map(Lu);
    let max_noise_floor = keys.number("max_noise_floor_dbfs", LEVEL)?.map(Db);
    let lineup = keys.number("lineup_dbfs", -24.0..=-9.0)?.map(Db);
    let basis = keys.text("basis")?.map(|basis| basis.trim().to_lowercase());
    let min_percent = keys.number("min_dialogue_percent", 0.0..=100.0)?.unwrap_or(MIN_DIALOGUE_PERCENT);
    let longer_than_seconds = keys.number("short_form_s", 0.0..=86_400.0)?.unwrap_or(0.0);
    let fallback = keys.number("fallback_target_lufs", LOUDNESS)?.map(Lufs);
    let whole =
        |text: &str| text.parse::<f64>().ok().filter(|number| number.fract() == 0.0).map(|number| number as u32);
    let sample_rates = keys
        .choices("sample_rate", "a rate in Hz such as 48000", |text| Some(SampleRate::new(whole(text)?).ok()?.hz()))?;
    let bit_depths =
        keys.choices("bit_depth", "a number from 8 to 64", |text| whole(text).filter(|bits| (8..=64).contains(bits)))?;
    let name =
        |text: &str| Some(text.parse::<Layout>().ok()?.with_dual_mono(false).name()).filter(|&name| name != "custom");
    let layouts = keys.choices("layout", "a name such as \"stereo\" or \"5.1\"", name)?;
    if let Some(key) = keys.unread.keys().next() {
        return refuse(format!("unknown key \"{key}\"; the keys are {}", keys.known.join(", ")));
    }
    let plain = with_ceiling(ceiling.or(max_sample_peak).unwrap_or_default())?;
    if ceiling.or(max_sample_peak).is_none() {
        return refuse("max_true_peak_dbtp is missing");
    }
    let dialogue = match basis.as_deref() {
        None | Some("programme" | "program") => None,
        Some("dialogue" | "dialog") => {
            Some(DialogueRule { longer_than_seconds, min_percent, fallback_target: fallback.unwrap_or(plain.target) })
        }
        Some(other) => return refuse(format!("basis must be \"programme\" or \"dialogue\", not \"{other}\"")),
    };
    let boost = match boost.as_deref() {
        None | Some("full") => Boost::Full,
        Some("to-ceiling") => Boost::ToCeiling,
        Some("none") => Boost::None,
        Some(other) => {
            return refuse(format!("playback_boost must be \"full\", \"to-ceiling\" or \"none\", not \"{other}\""));
        }
    };
    Ok(Limits {
        has_ceiling: ceiling.is_some(),
        loud_ceiling: loud_ceiling.map(|ceiling| (plain.target, ceiling)),
        boost,
        max_sample_peak,
        max_short_term,
        max_momentary,
        max_range,
        max_ldr,
        max_noise_floor,
        dialogue,
        lineup,
        sample_rates,
        bit_depths,
        layouts,
        ..plain
    })
}

impl SpecFile {
    /// `default_name` serves if the file names none. `folder` is where the files that it extends are.
    pub fn parse(bytes: &[u8], default_name: &str, folder: Option<&Path>) -> Result<SpecFile, SpecError> {
        let mut table = flattened(bytes, folder, 0).map_err(|error| SpecError(error.to_string()))?;
        table.retain(|key, value| key != "name" || value.as_str().is_none_or(|name| !name.trim().is_empty()));
        table.entry("name").or_insert(default_name.into());
        let text = format!("version = {VERSION}\n{table}");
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
