//! Turns the paths that a user gives into programmes.

use super::input::Input;
use super::{split, wildcards};
use crate::files::formats::sniff::{Kind, Sniffed};
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

/// In a folder, a file with one of these endings is an error if it is not audio. Any other is skipped then.
const AUDIO_ENDINGS: &str = "wav bwf rf64 w64 aif aiff aifc caf flac mp2 mp3 aac m4a m4b m4v mp4 mov mkv mka webm ogg oga \
    opus mxf ac3 ec3 eac3 dts thd mpg mpeg vob m2ts avi wma wmv wv ape dsf dff";

/// What a search has found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// The programmes, in order.
    pub inputs: Vec<Input>,
    /// What the folders hold besides: files that are not audio, hidden ones, and links to folders.
    pub skipped: Vec<PathBuf>,
    /// Whether a folder was searched.
    pub(crate) has_folder: bool,
}

/// The programmes that [`search`] finds.
pub fn find_inputs(paths: &[PathBuf], join_split: bool) -> Vec<Input> {
    search(paths, join_split).inputs
}

/// Searches folders to any depth, and knows audio by its content.
/// On Windows, `*` and `?` are wildcards.
/// With `join_split`, sets such as `mix.L.wav` and `mix.R.wav` become one programme.
pub fn search(paths: &[PathBuf], join_split: bool) -> Found {
    let mut found = Found::default();
    for path in &Vec::from_iter(paths.iter().flat_map(|path| expanded(path))) {
        let before = found.inputs.len();
        if path.is_dir() {
            found.has_folder = true;
            found.search_folder(path);
        }
        // A folder without audio stays, to be reported when it is opened.
        if found.inputs.len() == before {
            found.inputs.push(Input::new(path));
        }
    }
    if join_split { Found { inputs: split::group(found.inputs), ..found } } else { found }
}

/// A wildcard that matches nothing stays, to be reported when it is opened.
fn expanded(path: &Path) -> Vec<PathBuf> {
    let matches = if cfg!(windows) && wildcards::has_wildcard(path) { wildcards::matches(path) } else { Vec::new() };
    if matches.is_empty() { vec![path.into()] } else { matches }
}

/// A file that cannot be looked into may be audio, and so has to be reported.
fn may_be_audio(path: &Path) -> bool {
    let is_named_so =
        path.extension().is_some_and(|ending| AUDIO_ENDINGS.split(' ').any(|known| ending.eq_ignore_ascii_case(known)));
    !path.is_dir() && is_named_so
        || path.is_file() && Sniffed::open(path).map_or(true, |file| file.kind != Kind::Unknown)
}

/// Whether the system hides an entry. Windows' own folders count on any system, since drives travel.
fn is_hidden(entry: &DirEntry) -> bool {
    const WINDOWS_FOLDERS: [&str; 3] = ["$RECYCLE.BIN", "RECYCLER", "System Volume Information"];
    let name = entry.file_name();
    let is_marked_hidden = cfg_select! {
        windows => entry.metadata().is_ok_and(|it| {
            use windows_sys::Win32::Storage::FileSystem::FILE_ATTRIBUTE_HIDDEN;
            std::os::windows::fs::MetadataExt::file_attributes(&it) & FILE_ATTRIBUTE_HIDDEN != 0
        }),
        _ => false,
    };
    is_marked_hidden
        || name.as_encoded_bytes().starts_with(b".")
        || WINDOWS_FOLDERS.iter().any(|folder| name.eq_ignore_ascii_case(folder))
}

impl Found {
    /// Links to folders are not followed, so a loop cannot trap the search.
    fn search_folder(&mut self, root: &Path) {
        let mut entries = WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                // What cannot be listed is reported when it is opened.
                Err(error) => {
                    self.inputs.push(Input::new(error.path().unwrap_or(root)));
                    continue;
                }
            };
            let (path, is_hidden) = (entry.path(), is_hidden(&entry));
            match entry.file_type().is_dir() {
                true if !is_hidden => {}
                true => {
                    entries.skip_current_dir();
                    self.skipped.push(path.into());
                }
                false if is_hidden || !may_be_audio(path) => self.skipped.push(path.into()),
                false => {
                    let mut input = Input::new(path);
                    input.relative = path.strip_prefix(root).unwrap_or(path).into();
                    self.inputs.push(input);
                }
            }
        }
    }
}
