//! Finds all the audio of a WAV or AIFF file, whatever its sizes say.

use super::chain::check_room;
use super::stream::StreamCondition;
use crate::delivery::warnings::ReadWarning;
use crate::files::error::Result;
use crate::files::formats::bytes::little_at;
use crate::files::formats::part::Part;
use crate::files::formats::wav::chunks::{Chunk, Chunks, Framing, is_name};
use std::io;

/// Fewer stray bytes than this are a writer's slip, and not audio.
const SLIP_BYTES: u64 = 32;

/// Up to this many stray bytes are a last chunk that was cut, if they start with a name.
const CUT_CHUNK_BYTES: u64 = 1024;

/// Whether a size is one that programs announce when they write to a pipe: about the largest that fits.
fn is_placeholder(size: u64) -> bool {
    matches!(size, 0x7eff_ff00..=0x7f00_0008 | 0x7fff_0000..=0x8000_0000 | 0xffff_ffd3 | 0xffff_ffdb | 0xffff_ffff)
        || size >= 1 << 62
}

/// The size that a file announces for all of itself.
fn announced_len(file: &Part) -> io::Result<Option<u64>> {
    let head = file.at(0, 28)?;
    Ok(match head.get(..4) {
        Some(b"RIFF") => little_at(&head, 4, 4).map(|size| size + 8),
        Some(b"RIFX" | b"FORM") => head.get(4..8).map(|size| Framing::Rifx.number(size) + 8),
        Some(b"RF64" | b"BW64") => little_at(&head, 20, 8).map(|size| size.saturating_add(8)),
        Some(b"riff") => little_at(&head, 16, 8),
        _ => None,
    })
}

/// The files that have been joined end to end. Mostly there is only one.
pub(super) fn links(file: &Part) -> Result<Vec<Part>> {
    let (mut links, mut rest, magic) = (Vec::new(), file.from(0), file.at(0, 4)?);
    while let Some(len) = announced_len(&rest)?.filter(|len| (12..rest.len()).contains(len)) {
        let Some(end) = [len, len + 1].into_iter().find(|&end| rest.at(end, 4).is_ok_and(|next| next == magic)) else {
            break;
        };
        check_room(links.len())?;
        links.push(rest.slice(0..end));
        rest = rest.from(end);
    }
    links.push(rest);
    Ok(links)
}

/// The content of the audio chunk `data`, and whatever audio follows it.
pub(super) fn audio(file: &Part, chunks: &Chunks, data: Chunk, is_piped: bool) -> Result<(Part, StreamCondition)> {
    let (mut condition, trailing) = (StreamCondition::default(), file.from(file.len() - chunks.trailing));
    let is_last = chunks.all.last() == Some(&data);
    // An empty SSND chunk still has its two fields.
    let is_empty = data.declared == 0 || &data.id == b"SSND" && data.declared == 8;
    let is_open = is_placeholder(data.declared) && (data.len < data.declared || chunks.trailing > 0)
        || is_piped && data.declared >= 0x7fff_0000;
    let runs_on = if is_last && (is_open || is_empty && chunks.trailing > 0) {
        if is_empty && announced_len(file)? == Some(file.len()) {
            condition.note_damage("the header was never finished: it announces no audio");
        } else if !is_piped {
            condition.warn(ReadWarning::NoLength);
        }
        true
    } else if data.len < data.declared {
        condition.note_damage(format!("truncated: {} of {} bytes of audio are there", data.len, data.declared));
        false
    } else if is_harmless(&trailing)? {
        false
    } else {
        let (stray, has_wrapped) = (chunks.trailing, chunks.trailing.is_multiple_of(1 << 32));
        match is_last {
            true if has_wrapped => condition.warn(ReadWarning::SizesOverflow),
            true => {
                condition.note_damage(format!("the header is stale: it leaves out the last {stray} bytes of audio"))
            }
            false if stray <= CUT_CHUNK_BYTES => {}
            false => {
                condition.note_damage(format!("{stray} bytes at the end belong to no chunk, and were not measured"))
            }
        }
        is_last
    };
    if chunks.all.iter().any(|other| other.id == data.id && *other != data && other.len > 0) {
        condition.note_damage("it has a second chunk of audio, which was not measured");
    }
    Ok((file.slice(data.start..if runs_on { file.len() } else { data.start + data.len }), condition))
}

/// Whether bytes after the last chunk are a slip, a cut chunk or padding.
fn is_harmless(trailing: &Part) -> io::Result<bool> {
    const MAX_PADDING: u64 = 1 << 16;
    let bytes = trailing.at(0, MAX_PADDING)?;
    Ok(trailing.len() < SLIP_BYTES
        || trailing.len() <= CUT_CHUNK_BYTES && is_name(&bytes)
        || trailing.len() <= MAX_PADDING && bytes.iter().all(|&byte| byte == 0))
}
