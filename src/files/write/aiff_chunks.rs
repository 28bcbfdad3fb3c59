//! The chunks of a new AIFF file: the origin's own, made true of the new audio, and those that annotations need.

use super::annotations::{Annotations, HeldTimecode, Holds, revised_id3, stale_keys};
use super::metadata::{Metadata, RiffChunk};
use super::titles;
use super::writer::WriteOrder;
use crate::delivery::warnings::LeftOut;
use crate::files::error::Result;
use crate::files::formats::aiff_markers;
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{Change, id3};

/// The chunks that refer to markers by their IDs: an instrument's loops, and comments.
const BY_MARKER: [&[u8; 4]; 2] = [b"INST", b"COMT"];

/// The chunks, and what of the origin they do not hold.
pub(super) fn chunks(order: &WriteOrder) -> Result<(Vec<RiffChunk>, Vec<LeftOut>)> {
    let metadata = Metadata::read(order.origin)?;
    let annotations = Annotations::of(&metadata, order)?;
    let (change, is_cut, is_stale) =
        (metadata.change_to(order.info.rate), order.provenance.is_cut(), stale_keys(order));
    let has_own_places = metadata.kind == Kind::Aiff && !is_cut;
    let holds = Holds { chapters: true, regions: true, timecode: HeldTimecode::None, track_isrcs: has_own_places };
    let (mut chunks, mut left_out) = (Vec::new(), annotations.left_out(holds));
    for mut chunk in metadata.aiff_chunks {
        let is_true = match &chunk.id {
            b"MARK" if is_cut => continue,
            b"MARK" => aiff_markers::rescale(&mut chunk.content, change).is_some(),
            id => !(is_cut && BY_MARKER.contains(&id)),
        };
        if chunk.is_id3() {
            chunk.content = id3::changed(&chunk.content, Change::removing(&is_stale)).unwrap_or(chunk.content);
        }
        if is_true { chunks.push(chunk) } else { left_out.push(LeftOut::Chunk(chunk.name())) }
    }
    if has_own_places {
        return Ok((chunks, left_out));
    }
    // DAWs read the markers, and players the chapters in the ID3 tag. That holds any that `MARK` cannot.
    let markers = Some(annotations.chapters()).filter(|chapters| !chapters.is_empty());
    let content = markers.and_then(|markers| aiff_markers::write(&markers, order.info.rate));
    chunks.extend(content.map(|content| RiffChunk { id: *b"MARK", content }));
    let tag = match chunks.iter().position(RiffChunk::is_id3) {
        Some(at) => chunks.remove(at).content,
        None => id3::changed(&titles::as_id3(order.origin)?, Change::removing(&is_stale))?,
    };
    let tag = Some(revised_id3(&annotations, &tag)?).filter(|tag| !tag.is_empty());
    chunks.extend(tag.map(|content| RiffChunk { id: *b"ID3 ", content }));
    Ok((chunks, left_out))
}
