//! Which loudspeaker an ADM channel is for.

use super::axml::Element;
use crate::layout::Speaker::{self, *};

/// The channels AC_00010001 and on, which need no definition in the file (ITU-R BS.2094), by their BS.2051 labels.
const COMMON: [&str; 40] = [
    "M+030",
    "M-030",
    "M+000",
    "LFE1",
    "M+110",
    "M-110",
    "M+022",
    "M-022",
    "M+180",
    "M+090",
    "M-090",
    "T+000",
    "U+030",
    "U+000",
    "U-030",
    "U+110",
    "U+180",
    "U-110",
    "U+090",
    "U-090",
    "B+000",
    "B+045",
    "B-045",
    "M+060",
    "M-060",
    "M+135_Diff",
    "M-135_Diff",
    "M+135",
    "M-135",
    "U+135",
    "U-135",
    "LFE1",
    "LFE2",
    "U+045",
    "U-045",
    "M+SC",
    "M-SC",
    "M+045",
    "M-045",
    "UH+180",
];

/// Other names for those labels, mostly from the Dolby Atmos master profile.
const ALIASES: [(&str, &str); 17] = [
    ("RC_L", "M+030"),
    ("RC_R", "M-030"),
    ("RC_C", "M+000"),
    ("RC_LFE", "LFE1"),
    ("RC_Ls", "M+110"),
    ("RC_Rs", "M-110"),
    ("RC_Lss", "M+090"),
    ("RC_Rss", "M-090"),
    ("RC_Lrs", "M+135"),
    ("RC_Rrs", "M-135"),
    ("RC_Lts", "U+090"),
    ("RC_Rts", "U-090"),
    ("LFE", "LFE1"),
    ("LFEL", "LFE1"),
    ("LFER", "LFE2"),
    ("M+SC", "M+015"),
    ("M-SC", "M-015"),
];

/// The label of a channel that feeds one loudspeaker. `digits` are the eight of its ID, which start with its type.
pub fn label(digits: &str, definition: Option<&Element>) -> Option<String> {
    let number = usize::from_str_radix(digits.get(4..)?, 16).ok()?.checked_sub(1)?;
    let common = match digits.get(..4)? {
        "0001" => COMMON.get(number),
        // Binaural: left and right.
        "0005" => COMMON[..2].get(number),
        _ => return None,
    };
    let stated = definition.and_then(|channel| channel.get("speakerLabel")?.rsplit(':').next());
    let unaliased = |label| ALIASES.iter().find(|&&(alias, _)| alias == label).map_or(label, |&(_, usual)| usual);
    let named = stated.or(common.copied()).map(unaliased);
    match (named, definition) {
        (_, Some(channel)) if channel.get("frequency lowPass").is_some() && named != Some("LFE2") => {
            Some("LFE1".into())
        }
        (Some(label), _) if speaker(label).is_some() => Some(label.into()),
        (_, channel) => {
            let (azimuth, elevation) = (channel?.number("position azimuth")?, channel?.number("position elevation")?);
            let layer = if elevation >= 30.0 {
                'U'
            } else if elevation <= -30.0 {
                'B'
            } else {
                'M'
            };
            Some(format!("{layer}{:+04}", azimuth.round() as i16))
        }
    }
}

/// The speaker with a label's place, and so its weight in BS.1770-5, annex 3.
pub fn speaker(label: &str) -> Option<Speaker> {
    if label.starts_with("LFE") {
        return Some(Lfe);
    }
    let (layer, azimuth) = label.split_at(label.find(['+', '-'])?);
    let azimuth: i16 = azimuth.get(..4)?.parse().ok()?;
    let pair = match (layer, azimuth.abs()) {
        ("M", 0) => [C, C],
        ("M", 1..=25) => [Lc, Rc],
        ("M", 26..=44) => [L, R],
        ("M", 60..=75) => [Lw, Rw],
        ("M", 76..=120) => [Ls, Rs],
        ("M", 121..=170) => [Lrs, Rrs],
        ("M", 171..) => [Cs, Cs],
        ("U", 15..=60) => [Ltf, Rtf],
        ("U", 61..=100) => [Ltm, Rtm],
        ("U", 101..=165) => [Ltr, Rtr],
        _ => [Other, Other],
    };
    Some(pair[usize::from(azimuth < 0)])
}
