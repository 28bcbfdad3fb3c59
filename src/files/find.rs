//! Turns the paths that a user gives into programmes.

use super::sniff::{Kind, sniff};
use super::source::Input;
use super::split;
use std::path::{Path, PathBuf};

/// In a folder, a file with one of these endings is reported if it is not audio, and any other is passed over.
const AUDIO_ENDINGS: [&str; 24] = [
    "wav", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "flac", "mp2", "mp3", "aac", "m4a", "m4b", "mp4", "mov",
    "mkv", "mka", "webm", "ogg", "opus", "mxf", "ac3", "ec3",
];

/// The programmes at `paths`, in order. Folders are searched to any depth, without hidden files.
/// With `join_split`, sets such as `mix.L.wav` and `mix.R.wav` become one programme.
pub fn find_inputs(paths: &[PathBuf], join_split: bool) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        let before = inputs.len();
        if path.is_dir() {
            search(path, path, &mut inputs);
        }
        // A folder without audio stays, to be reported when it is opened.
        if inputs.len() == before {
            inputs.push(Input::new(path));
        }
    }
    if join_split { split::group(inputs) } else { inputs }
}

fn search(root: &Path, folder: &Path, inputs: &mut Vec<Input>) {
    let Ok(mut entries) = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>) else {
        return inputs.push(Input::new(folder));
    };
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(|entry| entry.file_name());
    for entry in entries {
        let path = entry.path();
        let named_as_audio =
            path.extension().is_some_and(|ending| AUDIO_ENDINGS.iter().any(|audio| ending.eq_ignore_ascii_case(audio)));
        // Links to folders are not followed, so a loop cannot trap the search.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(root, &path, inputs);
        } else if !path.is_dir()
            && (named_as_audio || path.is_file() && sniff(&path).is_ok_and(|kind| kind != Kind::Unknown))
        {
            let mut input = Input::new(&path);
            input.relative = path.strip_prefix(root).unwrap_or(&path).into();
            inputs.push(input);
        }
    }
}
