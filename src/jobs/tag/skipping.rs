//! Finds the files that have their tags already.

use super::albums::AlbumKey;
use crate::delivery::report::Report;
use crate::files::tags::{Mp4Mean, PresentTags};
use crate::files::{Input, ReadOptions};
use crate::units::{Lu, Lufs};
use std::collections::HashMap;

/// The album gains of one album agree within this, which covers the steps of ReplayGain and of Opus.
const ALBUM_AGREEMENT: Lu = Lu(0.02);

/// A file that need not be measured.
pub(super) struct AlreadyTagged {
    /// It has no readings.
    pub report: Report,
    pub tags: PresentTags,
}

impl AlreadyTagged {
    /// A file that does not open is not passed over, so that its error is told.
    pub fn of(input: &Input, is_in_album: bool, mean: Mp4Mean) -> Option<AlreadyTagged> {
        let read = ReadOptions::default();
        let info = input.is_file().then(|| input.source(&read))?.ok()?.info;
        let tags = PresentTags::read(&input.path, info.bext_loudness, is_in_album, mean)?;
        // AC-3 always has a dialnorm, and only measuring tells whether that is true.
        let tracks = if info.typed_left_out.is_empty() { 1 } else { input.count_tracks(&read).ok()? };
        let has_dialnorm =
            |track| input.source(&ReadOptions { track, ..read }).is_ok_and(|it| it.info.dialnorm.is_some());
        if info.dialnorm.is_some() || (1..tracks).any(has_dialnorm) {
            return None;
        }
        let mut report = Report::unmeasured(input.name(), info.rate, info.layout, info.frames.unwrap_or(0));
        (report.layout_origin, report.layout_is_guess) = (info.layout_origin, info.layout_is_guess);
        Some(AlreadyTagged { report, tags })
    }
}

/// Forgets the files of each album in which one lacks its tags, or has another album's gain.
pub(super) fn keep_whole_albums(files: &mut [Option<AlreadyTagged>], keys: &[Option<AlbumKey>]) {
    let mut albums: HashMap<&AlbumKey, Vec<usize>> = HashMap::new();
    for (index, key) in keys.iter().enumerate().filter_map(|(index, key)| Some((index, key.as_ref()?))) {
        albums.entry(key).or_default().push(index);
    }
    for members in albums.values() {
        let stated: Vec<Lufs> =
            members.iter().filter_map(|&index| files[index].as_ref()?.tags.album_loudness).collect();
        let agree = stated.iter().all(|&loudness| (loudness - stated[0]).0.abs() <= ALBUM_AGREEMENT.0);
        if !agree || members.iter().any(|&index| files[index].is_none()) {
            members.iter().for_each(|&index| files[index] = None);
        }
    }
}
