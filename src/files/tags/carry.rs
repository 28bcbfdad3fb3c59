//! Gives a new file the titles and pictures of the one it was made from, but not its gain tags.

use super::file::TaggedFile;
use super::store::{Mp4Mean, Revision};
use crate::delivery::save::Draft;
use crate::files::error::{Error, Result};
use crate::files::formats::flac::MASK_KEY;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::tags::{Change, describes_audio};
use crate::files::read::guard_decoder;
use lofty::file::TaggedFileExt;
use lofty::tag::{TagExt, TagType};
use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;

/// Gives a file that ffmpeg wrote the origin's own tag, if both are of one format. ffmpeg keeps only the fields that it
/// knows. Returns a tagged copy, or else the draft as it is.
pub(crate) fn transplant(origin: &Path, draft: Draft, destination: &Path) -> Result<Draft> {
    let Ok((old, new)) = TaggedFile::read(origin).and_then(|old| Ok((old, TaggedFile::read(draft.path())?))) else {
        return Ok(draft);
    };
    let syntax = new.store.syntax();
    if (old.sniffed.kind, old.store.syntax()) != (new.sniffed.kind, syntax) || old.store.tag().is_empty() {
        return Ok(draft);
    }
    let tag = syntax.changed(old.store.tag(), Change::removing(&describes_audio), Mp4Mean::default())?;
    let mut copy = Draft::beside(destination)?;
    new.write(&Revision { tag, removes: &describes_audio, bext: None }, copy.file())?;
    Ok(copy)
}

/// Gives a file that we wrote in another format than the origin's the fields that both formats have.
pub(crate) fn translate(origin: &Path, draft: &mut Draft) -> Result<()> {
    let new = TaggedFile::read(draft.path())?;
    // lofty cannot tag RF64, and would replace a comment block that holds the channel mask.
    if Sniffed::open(origin)?.kind == new.sniffed.kind
        || new.sniffed.file.len() > u64::from(u32::MAX) / 2
        || new.get(&MASK_KEY.to_lowercase()).is_some()
    {
        return Ok(());
    }
    let probe = lofty::probe::Probe::new(BufReader::new(File::open(origin)?)).guess_file_type()?;
    // An origin whose tags cannot be read has none to carry.
    let Ok(Ok(tagged)) =
        guard_decoder(|| probe.options(lofty::config::ParseOptions::new().read_properties(false)).read())
    else {
        return Ok(());
    };
    let Some(mut tag) = tagged.primary_tag().or(tagged.first_tag()).cloned() else { return Ok(()) };
    tag.retain(|item| {
        let key = item.key().map_key(TagType::VorbisComments).unwrap_or_default();
        ![key, item.description()].iter().any(|name| describes_audio(&name.to_lowercase()))
    });
    tag.re_map(if new.sniffed.kind == Kind::Flac { TagType::VorbisComments } else { TagType::Id3v2 });
    draft.file().rewind()?;
    tag.save_to(draft.file(), Default::default()).map_err(Error::unsupported)
}
