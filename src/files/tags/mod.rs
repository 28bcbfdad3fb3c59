//! Loudness tags: bext for WAV, R128 gains for Opus, and ReplayGain for the rest.

mod replay_gain;
mod store;

pub use replay_gain::{CLAMP, Gains, Level, REFERENCE};
pub use store::Mp4Mean;

use super::sniff::{Kind, sniff};
use super::source::{Input, ReadOptions};
use super::wav::bext::{self, BextLoudness};
use super::write::Container;
use crate::delivery::save::{Draft, Existing};
use crate::meter::Extras;
use crate::units::Lufs;
use anyhow::{Context, Result, ensure};
use lofty::file::TaggedFileExt;
use lofty::tag::{TagExt, TagType};
use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::Path;
use store::Store;

/// Whether a key, or a `KEY=value` comment, is one of the gain tags.
pub(super) fn is_gain_key(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    key.starts_with("replaygain_") || key.starts_with("r128_")
}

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
    path: &'a Path,
    tagging: Tagging,
    store: Option<Store>,
    /// The names and values that will be written.
    pub fields: Vec<(String, String)>,
    /// What a user should know about them.
    pub warnings: Vec<String>,
}

impl Tagging {
    /// Reads a file's tags and works out the new ones. Nothing is written yet.
    pub fn prepare(self, path: &Path) -> Result<Prepared<'_>> {
        let (store, fields, warnings);
        if sniff(path)? == Kind::Wav {
            bext::check_taggable(&mut File::open(path)?)?;
            let text = |value: Option<f64>| value.map_or("unset".into(), |value| format!("{value:.2}"));
            fields = self.bext.named().map(|(name, value)| (format!("bext {name}"), text(value))).collect();
            warnings = Vec::from_iter(
                self.gains.album.map(|_| "bext has no album fields, so only its own values are written".into()),
            );
            store = None;
        } else {
            let found = Store::read(path)?;
            (fields, warnings) = self.gains.fields(&found);
            store = Some(found);
        }
        Ok(Prepared { path, tagging: self, store, fields, warnings })
    }
}

impl Prepared<'_> {
    /// Tags a copy, checks that it has the tags and still `frames` frames of sound audio, and swaps it in.
    pub fn write(self, frames: u64) -> Result<()> {
        ensure!(!self.path.metadata()?.permissions().readonly(), "the file is read-only");
        let (mut original, mut draft) =
            (File::open(self.path)?, Draft::beside(self.path).context("cannot write beside it")?);
        match self.store {
            None => bext::copy_with_loudness(&mut original, draft.file(), self.tagging.bext)?,
            Some(mut store) => {
                io::copy(&mut original, draft.file())?;
                self.fields.iter().for_each(|(key, value)| store.set(key, value, self.tagging.mp4_mean));
                store.save(draft.file())?;
                let written = Store::read(draft.path())?;
                ensure!(
                    self.fields.iter().all(|(key, value)| written.get(key).as_ref() == Some(value)),
                    "the tags did not read back"
                );
            }
        }
        let (measurement, condition) =
            Input::new(draft.path()).open(&ReadOptions::default())?.measure(Extras::default())?;
        ensure!(measurement.frames == frames && condition.damage.is_none(), "tagging would have damaged the audio");
        Ok(draft.commit(Existing::Replace)?)
    }
}

/// The loudness that an input's gain tags stand for. With `album`, the album's where it has one.
pub fn tagged_loudness(input: &Input, album: bool) -> Option<Lufs> {
    replay_gain::loudness(&Store::read(input.file()).ok()?, album)
}

/// Gives a new file the titles and pictures of the one it was made from, but not its gain tags.
pub(super) fn carry_over(origin: &Path, new: &mut File, container: Container) -> Result<()> {
    let probe = lofty::probe::Probe::new(BufReader::new(File::open(origin)?)).guess_file_type()?;
    // An origin whose tags cannot be read has none to carry.
    let Ok(tagged) = probe.options(lofty::config::ParseOptions::new().read_properties(false)).read() else {
        return Ok(());
    };
    let Some(mut tag) = tagged.primary_tag().or(tagged.first_tag()).cloned() else { return Ok(()) };
    let before = tag.item_count();
    tag.retain(|item| !item.key().map_key(TagType::VorbisComments).is_some_and(is_gain_key));
    let (kind, tag_type) = match container {
        Container::Wav => (Kind::Wav, TagType::Id3v2),
        Container::Flac => (Kind::Flac, TagType::VorbisComments),
    };
    let copied_as_it_is = sniff(origin)? == kind && (kind == Kind::Flac || tag.item_count() == before);
    // lofty cannot tag RF64, and would replace a comment block that holds the channel mask.
    if copied_as_it_is || new.metadata()?.len() > u64::from(u32::MAX) / 2 || super::flac::channel_mask(new).is_some() {
        return Ok(());
    }
    tag.re_map(tag_type);
    new.rewind()?;
    Ok(tag.save_to(new, Default::default())?)
}
