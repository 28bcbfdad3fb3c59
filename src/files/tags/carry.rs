//! Completes the tag of a file that ffmpeg wrote.

use super::file::TaggedFile;
use super::store::{Mp4Mean, Revision, Syntax};
use crate::delivery::save::Draft;
use crate::files::error::Result;
use crate::files::formats::tags::Change;
use crate::files::write::WriteOrder;
use crate::files::write::annotations::{Annotations, missing_comments, missing_fields, revised_id3, stale_keys};
use std::path::Path;

/// Gives a draft the origin's own tag if both are of one format, since ffmpeg keeps only the fields that it knows.
/// Then adds the annotations that the tag lacks. Returns a tagged copy, or else the draft as it is.
pub(crate) fn transplant(order: &WriteOrder, draft: Draft, destination: &Path) -> Result<Draft> {
    // Matroska and MXF have been given everything by ffmpeg.
    let Ok(new) = TaggedFile::read(draft.path()) else { return Ok(draft) };
    let (syntax, removes, mean) = (new.store.syntax(), &stale_keys(order), Mp4Mean::default());
    let is_alike = |old: &TaggedFile| (old.sniffed.kind, old.store.syntax()) == (new.sniffed.kind, syntax);
    let tag = match TaggedFile::read(order.origin).ok().filter(|old| is_alike(old) && !old.store.tag().is_empty()) {
        Some(old) => syntax.changed(old.store.tag(), Change::removing(removes), mean)?,
        None => new.store.tag().into(),
    };
    let (annotations, fields) = (Annotations::read(order)?, syntax.fields(&tag)?);
    let with = |adds: Vec<_>| syntax.changed(&tag, Change { removes: &|_| false, adds: &adds }, mean);
    let tag = match syntax {
        Syntax::Id3 => revised_id3(&annotations, &tag)?,
        Syntax::Comments | Syntax::OpusComments => with(missing_comments(&annotations, &fields, true))?,
        Syntax::Items => with(missing_fields(&annotations, &fields, false))?,
    };
    if tag == new.store.tag() {
        return Ok(draft);
    }
    let mut copy = Draft::beside(destination)?;
    new.write(&Revision { tag, removes, bext: None }, copy.file())?;
    Ok(copy)
}
