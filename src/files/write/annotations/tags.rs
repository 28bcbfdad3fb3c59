//! Puts annotations into ID3 tags, Vorbis comments and MP4 items.

use super::neutral::Annotations;
use crate::files::error::Result;
use crate::files::formats::tags::chapters::{self, is_chapter};
use crate::files::formats::tags::{Change, Fields, ISRC, TIME_REFERENCE, TRACK_NAME, describes_audio, id3, value};
use crate::files::write::writer::WriteOrder;

/// Tells the keys of the origin's fields that would be false in the new file.
pub(in crate::files) fn stale_keys(order: &WriteOrder) -> impl Fn(&str) -> bool + use<> {
    let (is_cut, may_be_resampled) = (order.provenance.is_cut(), order.info.is_processed);
    move |key| {
        describes_audio(key)
            || key == TIME_REFERENCE && (is_cut || may_be_resampled)
            || is_cut && (is_chapter(key) || matches!(key, "length" | "timecode"))
    }
}

/// The ISRC, and with `names_track` the track's name, where a tag with these fields lacks them.
pub(in crate::files) fn missing_fields(annotations: &Annotations, fields: &Fields, names_track: bool) -> Fields {
    let wanted =
        [(ISRC, annotations.isrc.clone()), (TRACK_NAME, annotations.track_name.clone().filter(|_| names_track))];
    let missing = wanted.into_iter().filter(|(key, _)| value(fields, key).is_none());
    missing.filter_map(|(key, value)| Some((key.to_uppercase(), value?))).collect()
}

/// The same for Vorbis comments, which hold the chapters too.
pub(in crate::files) fn missing_comments(annotations: &Annotations, fields: &Fields, names_track: bool) -> Fields {
    let mut missing = missing_fields(annotations, fields, names_track);
    if !fields.iter().any(|(key, _)| is_chapter(key) && key != "cuesheet") {
        missing.extend(chapters::write(&annotations.chapters()));
    }
    missing
}

/// An ID3 tag with all the annotations that it lacks. Empty bytes stand for no tag.
pub(in crate::files) fn revised_id3(annotations: &Annotations, tag: &[u8]) -> Result<Vec<u8>> {
    let adds = &missing_fields(annotations, &id3::fields(tag)?, true);
    let tag = id3::changed(tag, Change { removes: &|_| false, adds })?;
    if id3::chapters(&tag)?.is_empty() {
        id3::with_chapters(&tag, &annotations.chapters(), annotations.seconds)
    } else {
        id3::without_byte_offsets(&tag)
    }
}
