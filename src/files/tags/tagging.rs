//! Works out a file's new tags, writes them to a copy, and checks that before it takes the original's place.

use super::file::TaggedFile;
use super::replay_gain::{self, Gains};
use super::store::{Mp4Mean, Revision};
use crate::delivery::save::Draft;
use crate::delivery::warnings::TagWarning;
use crate::files::error::{Result, Within, ensure};
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::tags::{Change, Fields, is_gain};
use crate::files::formats::wav::bext::BextLoudness;
use crate::files::read::{Input, ReadOptions};
use crate::units::Lufs;
use std::path::Path;

/// What to write to one file.
#[derive(Clone, Copy, Debug)]
pub struct Tagging {
    /// The values for a WAV file.
    pub bext: BextLoudness,
    /// The values for any other.
    pub gains: Gains,
    /// The namespace of MP4 atoms.
    pub mp4_mean: Mp4Mean,
}

/// Tags that are ready to be written.
pub struct Prepared<'a> {
    pub(in crate::files) path: &'a Path,
    tagging: Tagging,
    file: TaggedFile,
    /// The fields for the container's tag.
    gains: Fields,
    /// The names and values that will be written.
    pub fields: Vec<(String, String)>,
    /// What a user should know about them.
    pub warnings: Vec<String>,
    pub(crate) typed_warnings: Vec<TagWarning>,
}

impl Tagging {
    /// Reads a file's tags and works out the new ones. Nothing is written yet.
    pub(crate) fn work_out(self, path: &Path) -> Result<Prepared<'_>> {
        let file = TaggedFile::read(path)?;
        let (mut gains, mut warnings) = self.gains.fields(&file);
        let mut fields = Vec::new();
        if file.sniffed.kind == Kind::Wav {
            let text = |value: Option<f64>| value.map_or("unset".into(), |value| format!("{value:.2}"));
            fields.extend(self.bext.named().map(|(name, value)| (format!("bext {name}"), text(value))));
            // WAV gets ReplayGain only where it has some that would otherwise go stale.
            if !file.fields.iter().any(|(key, _)| is_gain(key)) {
                gains.clear();
                warnings = Vec::from_iter(self.gains.album.map(|_| TagWarning::NoAlbumFieldsInBext));
            }
        }
        fields.extend(gains.iter().cloned());
        let words = warnings.iter().map(ToString::to_string).collect();
        Ok(Prepared { path, tagging: self, file, gains, fields, warnings: words, typed_warnings: warnings })
    }
}

impl Prepared<'_> {
    /// Tags a copy, checks that it has the tags and still `frames` frames of sound audio, and swaps it in.
    pub(crate) fn commit(self, frames: u64, original: &Input) -> Result<()> {
        ensure!(!self.path.metadata()?.permissions().readonly(), Unsupported, "the file is read-only");
        let (Tagging { bext, gains, mp4_mean }, store) = (self.tagging, &self.file.store);
        let removes = &|key: &str| gains.supersede(key);
        let tag = store.syntax().changed(store.tag(), Change { removes, adds: &self.gains }, mp4_mean)?;
        let mut draft = Draft::beside(self.path).within("cannot write beside it")?;
        self.file.write(
            &Revision { tag, removes, bext: (self.file.sniffed.kind == Kind::Wav).then_some(bext) },
            draft.file(),
        )?;
        let written = TaggedFile::read(draft.path())?;
        ensure!(
            self.gains.iter().all(|(key, value)| written.get(key) == Some(value)),
            Verification,
            "the tags did not read back"
        );
        // One channel shows the length and any damage, whatever the layout.
        let first_channel = ReadOptions {
            channels: crate::files::read::Selection::new(&[0]).unwrap_or_default(),
            ..ReadOptions::default()
        };
        let mut found = 0;
        let condition = original.companion(draft.path()).source(&first_channel)?.read_blocks(|audio| {
            found += audio[0].len() as u64;
            Ok(())
        })?;
        ensure!(found == frames && condition.damage.is_none(), Verification, "tagging would have damaged the audio");
        // Windows does not replace a file that is open.
        drop((self.file, written));
        Ok(draft.commit_to_all_links()?)
    }
}

/// Whether a file's container has a place for gain tags that we write.
pub(crate) fn holds_tags(path: &Path) -> bool {
    Sniffed::open(path).is_ok_and(|file| !matches!(file.kind, Kind::Foreign(_) | Kind::Matroska | Kind::Unknown))
}

/// The loudness that an input's gain tags stand for. With `album`, the album's where it has one.
pub fn tagged_loudness(input: &Input, album: bool) -> Option<Lufs> {
    replay_gain::loudness(&TaggedFile::read(input.file()).ok()?, album)
}

/// What a file's tags say of its album, in lower case.
#[derive(Clone, Default)]
pub(crate) struct Credits {
    pub album: Option<String>,
    pub album_artist: Option<String>,
    pub artist: Option<String>,
}

impl Credits {
    pub fn of(input: &Input) -> Credits {
        let Ok(file) = TaggedFile::read(input.file()) else { return Credits::default() };
        let get = |key| file.get(key).map(|value| value.trim().to_lowercase());
        Credits { album: get("album"), album_artist: get("albumartist"), artist: get("artist") }
    }
}
