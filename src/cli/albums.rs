//! Sorts the files of a library into albums.

use crate::files::Input;
use crate::files::tags::Credits;
use std::collections::HashMap;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum AlbumBy {
    /// Each folder is an album
    Folder,
    /// Files with the same album and album artist are one
    Tag,
}

impl AlbumBy {
    /// For each input, a key that those of its album share. `None` if it belongs to no album.
    pub fn keys(self, inputs: &[Input]) -> Vec<Option<String>> {
        let folder = |input: &Input| {
            let path = std::path::absolute(&input.path).unwrap_or_default();
            format!("{:?}", path.parent().map(|folder| folder.canonicalize().unwrap_or(folder.into())))
        };
        let AlbumBy::Tag = self else { return inputs.iter().map(|input| Some(folder(input))).collect() };
        let credits = Vec::from_iter(inputs.iter().map(Credits::of));
        // With no album artist, an album goes by its artist. A compilation has several within a folder, and goes by none.
        let mut artists = HashMap::new();
        for (input, own) in inputs.iter().zip(&credits) {
            let shared = artists.entry((folder(input), &own.album)).or_insert(own.artist.as_ref());
            *shared = shared.filter(|&artist| Some(artist) == own.artist.as_ref());
        }
        let key = |(input, own): (&Input, &Credits)| {
            let artist = own.album_artist.as_ref().or(artists[&(folder(input), &own.album)]);
            Some(format!("{:?} {artist:?}", own.album.as_ref()?))
        };
        inputs.iter().zip(&credits).map(key).collect()
    }
}
