//! The tags that taggers put before and after a file, whatever its format.

use super::bytes::{little_at, syncsafe};
use super::part::Part;
use std::io;
use std::ops::Range;

/// At most this many tags are looked for at each end, which bounds the work on a hostile file.
const MAX_TAGS: usize = 64;

const ID3V1_LEN: u64 = 128;

/// The length of an APE tag's header, and of its footer.
pub const APE_FRAME_LEN: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TagKind {
    Id3v2,
    Ape,
    /// ID3v1 or Lyrics3, which hold no gains.
    Other,
}

/// A file as its tags and what lies between them.
pub struct OuterTags {
    pub front: Vec<Range<u64>>,
    pub body: Range<u64>,
    pub back: Vec<(TagKind, Range<u64>)>,
}

/// The length of the ID3v2 tag that has this header, or with `3DI` this footer.
fn id3v2_len(bytes: &[u8], magic: &[u8]) -> Option<u64> {
    let &[version @ 2..=4, 0..=0xfe, flags, ref size @ ..] = bytes.get(..10)?.strip_prefix(magic)? else { return None };
    Some(syncsafe(size)? + if version == 4 && flags & 0x10 != 0 { 20 } else { 10 })
}

/// The length of the tag that starts with these bytes, if one does. An APE tag's footer counts as a tag.
pub fn tag_len(bytes: &[u8]) -> Option<u64> {
    const IS_HEADER: u64 = 1 << 29;
    match bytes {
        [b'T', b'A', b'G', ..] => Some(ID3V1_LEN),
        _ if !bytes.starts_with(b"APETAGEX") => id3v2_len(bytes, b"ID3"),
        _ if little_at(bytes, 20, 4)? & IS_HEADER == 0 => Some(APE_FRAME_LEN),
        _ => Some(little_at(bytes, 12, 4)? + APE_FRAME_LEN),
    }
}

/// The tag that ends where `tail` does.
fn last_tag(tail: &[u8]) -> Option<(TagKind, u64)> {
    const HAS_HEADER: u64 = 1 << 31;
    let last = |len: u64| &tail[tail.len().checked_sub(len as usize).unwrap_or(tail.len())..];
    let ape = last(APE_FRAME_LEN);
    if ape.starts_with(b"APETAGEX") {
        let header = if little_at(ape, 20, 4)? & HAS_HEADER == 0 { 0 } else { APE_FRAME_LEN };
        Some((TagKind::Ape, little_at(ape, 12, 4).filter(|&len| len >= APE_FRAME_LEN)? + header))
    } else if last(ID3V1_LEN).starts_with(b"TAG") {
        Some((TagKind::Other, ID3V1_LEN))
    } else if let Some(digits) = last(15).strip_suffix(b"LYRICS200") {
        Some((TagKind::Other, str::from_utf8(digits).ok()?.parse::<u64>().ok()? + 15))
    } else {
        Some((TagKind::Id3v2, id3v2_len(last(10), b"3DI")?))
    }
}

impl OuterTags {
    pub fn read(file: &Part) -> io::Result<OuterTags> {
        let (mut front, mut body, mut back) = (Vec::new(), 0..file.len(), Vec::new());
        while front.len() < MAX_TAGS
            && let Some(len) = id3v2_len(&file.at(body.start, 10)?, b"ID3")
        {
            let end = (body.start + len).min(body.end);
            front.push(std::mem::replace(&mut body.start, end)..end);
        }
        while back.len() < MAX_TAGS {
            let tail = file.slice(body.end.saturating_sub(ID3V1_LEN).max(body.start)..body.end).load()?;
            let Some((kind, len)) = last_tag(&tail).filter(|&(_, len)| len <= body.end - body.start) else { break };
            back.insert(0, (kind, body.end - len..body.end));
            body.end -= len;
        }
        Ok(OuterTags { front, body, back })
    }
}
