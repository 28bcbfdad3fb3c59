//! Sorts the files of a library into albums.

use crate::files::Input;
use crate::files::tags::Credits;
use std::collections::HashMap;
use std::path::PathBuf;

/// How files are sorted into albums, whose gain and peak are written too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Albums {
    /// All the files are one album.
    One,
    /// Each folder is an album.
    ByFolder,
    /// Files with the same album and album artist are one.
    ByTag,
}

/// What the files of one album share.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum AlbumKey {
    Only,
    Folder(Option<PathBuf>),
    Tags { album: String, artist: Option<String> },
}

fn folder(input: &Input) -> Option<PathBuf> {
    let path = std::path::absolute(&input.path).unwrap_or_default();
    path.parent().map(|folder| folder.canonicalize().unwrap_or(folder.into()))
}

impl Albums {
    /// The album of each input. A file with no album tag belongs to none.
    pub(super) fn keys(self, inputs: &[Input]) -> Vec<Option<AlbumKey>> {
        match self {
            Albums::One => vec![Some(AlbumKey::Only); inputs.len()],
            Albums::ByFolder => inputs.iter().map(|input| Some(AlbumKey::Folder(folder(input)))).collect(),
            Albums::ByTag => keys_by_tag(inputs),
        }
    }
}

fn keys_by_tag(inputs: &[Input]) -> Vec<Option<AlbumKey>> {
    let credits = Vec::from_iter(inputs.iter().map(Credits::of));
    // With no album artist, an album goes by its artist. A compilation has several within a folder, and goes by none.
    let mut shared_artists = HashMap::new();
    for (input, own) in inputs.iter().zip(&credits) {
        let shared = shared_artists.entry((folder(input), &own.album)).or_insert(own.artist.as_ref());
        *shared = shared.filter(|&artist| Some(artist) == own.artist.as_ref());
    }
    let key = |(input, own): (&Input, &Credits)| {
        let artist = own.album_artist.as_ref().or(shared_artists[&(folder(input), &own.album)]);
        Some(AlbumKey::Tags { album: own.album.clone()?, artist: artist.cloned() })
    };
    inputs.iter().zip(&credits).map(key).collect()
}
