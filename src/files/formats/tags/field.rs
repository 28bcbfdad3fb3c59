//! Text fields, whichever kind of tag holds them.

/// Keys in lower case, with their values. The album and its artists have the keys that Vorbis comments give them.
pub type Fields = Vec<(String, String)>;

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
    is_gain(key) || key.starts_with("mp3gain_") || matches!(key, "itunnorm" | "itunsmpb")
}
