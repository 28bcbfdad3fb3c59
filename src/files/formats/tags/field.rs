//! Text fields, whichever kind of tag holds them.

/// Keys in lower case, with their values. The album and its artists have the keys that Vorbis comments give them.
pub type Fields = Vec<(String, String)>;

pub const ISRC: &str = "isrc";

/// The name of a track, in tags whose title is that of the whole file.
pub const TRACK_NAME: &str = "track_name";

/// The time of day of the first sample, in frames, under the key that ffmpeg gives bext's field.
pub const TIME_REFERENCE: &str = "time_reference";

/// The first value of a key that is not empty.
pub fn value<'a>(fields: &'a Fields, key: &str) -> Option<&'a str> {
    fields.iter().find(|(own, value)| own == key && !value.is_empty()).map(|(_, value)| value.as_str())
}

#[derive(Clone, Copy)]
pub struct Change<'a> {
    /// Whether the field with a key is to go.
    pub removes: &'a dyn Fn(&str) -> bool,
    pub adds: &'a [(String, String)],
}

impl<'a> Change<'a> {
    pub fn removing(removes: &'a dyn Fn(&str) -> bool) -> Change<'a> {
        Change { removes, adds: &[] }
    }
}

/// Whether a key is one of the gain tags.
pub fn is_gain(key: &str) -> bool {
    key.starts_with("replaygain_") || key.starts_with("r128_")
}

/// Whether new audio would belie the field with this key.
pub fn describes_audio(key: &str) -> bool {
    const OF_THE_ENCODER: [&str; 7] = [
        "itunnorm",
        "itunsmpb",
        "encoder",
        "encoder_options",
        "encoder_settings",
        "encodersettings",
        "encoding params",
    ];
    const STATISTICS: [&str; 4] = ["bps", "duration", "number_of_frames", "number_of_bytes"];
    // Matroska's keys may end in a language, as in `BPS-eng`.
    let bare = key.split('-').next().unwrap_or(key);
    is_gain(key)
        || ["mp3gain_", "accuraterip", "_statistics_"].iter().any(|start| key.starts_with(start))
        || OF_THE_ENCODER.contains(&bare)
        || STATISTICS.contains(&bare)
}
