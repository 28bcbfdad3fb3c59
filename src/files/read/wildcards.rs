//! Expands `*.wav`, which Windows' shells leave to the program.
//!
//! No name on Windows holds `*` or `?`, so these are wildcards even in quotes. Brackets are common in names, and never are.

use glob::MatchOptions;
use std::path::{Component, Path, PathBuf};

/// Whether `path` holds a `*` or a `?`. The `?` of a prefix such as `\\?\C:` does not count.
pub(super) fn has_wildcard(path: &Path) -> bool {
    path.components().any(|part| matches!(part, Component::Normal(name) if name.to_string_lossy().contains(['*', '?'])))
}

/// What `pattern` matches, in the order of the names. Capitals match small letters.
pub(super) fn matches(pattern: &Path) -> Vec<PathBuf> {
    let Some(pattern) = pattern.to_str() else { return Vec::new() };
    let options = MatchOptions { case_sensitive: false, require_literal_leading_dot: true, ..MatchOptions::new() };
    let Ok(paths) = glob::glob_with(&pattern.replace('[', "[[]"), options) else { return Vec::new() };
    // A folder that cannot be listed stays, to be reported when it is opened.
    paths.map(|path| path.unwrap_or_else(|error| error.path().into())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_and_question_marks_match_and_brackets_are_text() {
        let scratch = tempfile::tempdir().unwrap();
        let album = scratch.path().join("Live [2020]");
        std::fs::create_dir(&album).unwrap();
        for name in ["b.WAV", "a.wav", "._a.wav", "mix[1].wav", "mix1.wav", "a.flac"] {
            std::fs::write(album.join(name), "").unwrap();
        }
        let found = |pattern: &str, names: &[&str]| {
            assert_eq!(matches(&album.join(pattern)), Vec::from_iter(names.iter().map(|name| album.join(name))));
        };
        found("*.wav", &["a.wav", "b.WAV", "mix1.wav", "mix[1].wav"]);
        found("?.wav", &["a.wav", "b.WAV"]);
        found("mix[1].*", &["mix[1].wav"]);
        found("*.mp3", &[]);
        assert!(!has_wildcard(&album.join("mix[1].wav")));
    }
}
