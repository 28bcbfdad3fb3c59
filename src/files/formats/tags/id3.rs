//! ID3v2.2, 2.3 and 2.4.

use super::field::{Change, Fields, ISRC};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::bytes::{big, big_at, syncsafe};
use crate::files::formats::chapter::Chapter;

// The flags in a tag's header.
const UNSYNCHRONISED: u8 = 0x80;
/// The flag of an extended header. In 2.2 this bit means compression, which was never defined.
const EXTENDED: u8 = 0x40;
const FOOTER: u8 = 0x10;

const EMPTY: &[u8] = b"ID3\x04\0\0\0\0\0\0";

/// The encoding of text that 2.4 adds.
const UTF_8: u8 = 3;

/// The key of the frames that hold chapters and their order. It has the form of a chapter's key in comments.
const CHAPTER: &str = "chapter0";

struct Tag {
    version: u8,
    flags: u8,
    frames: Vec<Vec<u8>>,
    /// Padding, or whatever could not be read as frames.
    rest: Vec<u8>,
}

fn resynchronised(bytes: &[u8]) -> Vec<u8> {
    let is_stuffing = |at: usize| at > 0 && bytes[at - 1..=at] == [0xff, 0];
    (0..bytes.len()).filter(|&at| !is_stuffing(at)).map(|at| bytes[at]).collect()
}

fn as_syncsafe(number: usize) -> [u8; 4] {
    [21, 14, 7, 0].map(|by| (number >> by & 0x7f) as u8)
}

/// The frames at the start of `body`, and what follows them.
fn split(mut body: &[u8], id_len: usize, size: fn(&[u8]) -> Option<u64>) -> (Vec<Vec<u8>>, &[u8]) {
    let (header_len, mut frames) = (if id_len == 3 { 6 } else { 10 }, Vec::new());
    while body.len() >= header_len
        && body[..id_len].iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ')
        && let Some(frame) = size(&body[id_len..2 * id_len]).and_then(|len| body.split_off(..header_len + len as usize))
    {
        frames.push(frame.into());
    }
    (frames, body)
}

fn decoded(encoding: u8, bytes: &[u8]) -> String {
    let (mut units, mut is_big_endian) = (Vec::new(), encoding == 2);
    match encoding {
        0 => return bytes.iter().copied().map(char::from).collect(),
        1 | 2 => {}
        _ => return String::from_utf8_lossy(bytes).into(),
    }
    for &pair in bytes.as_chunks().0 {
        match pair {
            [0xfe, 0xff] | [0xff, 0xfe] => is_big_endian = pair[0] == 0xfe,
            _ => units.push(if is_big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }),
        }
    }
    String::from_utf16_lossy(&units)
}

impl Tag {
    fn parse(bytes: &[u8]) -> Result<Tag> {
        let bytes = if bytes.is_empty() { EMPTY } else { bytes };
        let &[b'I', b'D', b'3', version @ 2..=4, _, flags, a, b, c, d, ref body @ ..] = bytes else {
            return Err(Error::Unsupported("its ID3 tag is of an unknown kind".into()));
        };
        let mut body = body[..body.len().min(syncsafe(&[a, b, c, d]).unwrap_or(u64::MAX) as usize)].to_vec();
        // Before 2.4 the whole tag is unsynchronised at once, and its frames mean the same without.
        let mut kept_flags = flags & !EXTENDED & if version == 4 { 0xff } else { !FOOTER };
        if version < 4 && flags & UNSYNCHRONISED != 0 {
            (body, kept_flags) = (resynchronised(&body), kept_flags & !UNSYNCHRONISED);
        }
        ensure!(version > 2 || flags & EXTENDED == 0, Unsupported, "its ID3 tag is compressed");
        // An extended header holds a CRC and sizes that a change would belie.
        let start = match (flags & EXTENDED, version) {
            (0, _) => Some(0),
            (_, 3) => big_at(&body, 0, 4).map(|len| len + 4),
            _ => body.get(..4).and_then(syncsafe),
        };
        let body = start
            .and_then(|start| body.get(start as usize..))
            .ok_or_else(|| Error::malformed("its ID3 tag is cut short"))?;
        let (id_len, is_padding) = (if version == 2 { 3 } else { 4 }, |rest: &[u8]| rest.iter().all(|&byte| byte == 0));
        // Some writers of 2.4 give sizes as 2.3 has them.
        let (frames, rest) = match (split(body, id_len, syncsafe), split(body, id_len, |size| Some(big(size)))) {
            (safe, plain) if version == 4 && (is_padding(safe.1) || !is_padding(plain.1)) => safe,
            (_, plain) => plain,
        };
        Ok(Tag { version, flags: kept_flags, frames, rest: rest.into() })
    }

    /// A frame's ID and content, unless that is compressed or encrypted.
    fn open<'a>(&self, frame: &'a [u8]) -> Option<(&'a [u8], Vec<u8>)> {
        Some(match (self.version, *frame.get(9).unwrap_or(&0)) {
            (2, _) => (&frame[..3], frame[6..].to_vec()),
            (3, 0) => (&frame[..4], frame[10..].to_vec()),
            // Unsynchronised, or with its length in front.
            (4, flags @ 0..=3) => {
                let content = if flags & 2 == 0 { frame[10..].to_vec() } else { resynchronised(&frame[10..]) };
                (&frame[..4], content.get(4 * usize::from(flags & 1)..)?.to_vec())
            }
            _ => return None,
        })
    }

    /// A frame's key, and its value if that is text.
    fn field(&self, frame: &[u8]) -> Option<(String, String)> {
        let (id, content) = self.open(frame)?;
        let (&encoding, text) = content.split_first()?;
        let described = |text: &[u8]| {
            let text = decoded(encoding, text);
            let (key, value) = text.split_once('\0')?;
            Some((key.to_lowercase(), value.trim_end_matches('\0').into()))
        };
        let named = |key: &str| Some((key.into(), decoded(encoding, text).trim_end_matches('\0').into()));
        match id {
            b"TXXX" | b"TXX" => described(text),
            b"COMM" | b"COM" => described(text.get(3..)?).filter(|(key, _)| key.starts_with("itun")),
            b"TALB" | b"TAL" => named("album"),
            b"TPE1" | b"TP1" => named("artist"),
            b"TPE2" | b"TP2" => named("albumartist"),
            b"TIT2" | b"TT2" => named("title"),
            b"TSRC" | b"TRC" => named(ISRC),
            b"TSSE" | b"TSS" => named("encoder"),
            b"TLEN" | b"TLE" => named("length"),
            b"CHAP" | b"CTOC" => Some((CHAPTER.into(), String::new())),
            // Older places for ReplayGain.
            b"RVA2" if content.get(..6)?.eq_ignore_ascii_case(b"album\0") => {
                Some(("replaygain_album_gain".into(), String::new()))
            }
            b"RVA2" if !content.get(..6)?.eq_ignore_ascii_case(b"track\0") => None,
            b"RVA2" | b"RGAD" => Some(("replaygain_track_gain".into(), String::new())),
            _ => None,
        }
    }

    /// A `CHAP` frame has a name, two times in milliseconds, two offsets in bytes, and frames of its own.
    fn chapter(&self, frame: &[u8]) -> Option<Chapter> {
        let (_, content) = self.open(frame).filter(|(id, _)| id == b"CHAP")?;
        let (numbers, inner) = content[content.iter().position(|&byte| byte == 0)? + 1..].split_at_checked(16)?;
        let title = |size| {
            let mut fields = split(inner, 4, size).0.into_iter().filter_map(|frame| self.field(&frame));
            fields.find(|(key, _)| key == "title").map(|(_, title)| title)
        };
        let title = (self.version == 4).then(|| title(syncsafe)).flatten().or_else(|| title(|size| Some(big(size))));
        let [start, end] = [&numbers[..4], &numbers[4..8]].map(|milliseconds| big(milliseconds) as f64 / 1e3);
        Some(Chapter { start, end: Some(end), title: title.unwrap_or_default() })
    }

    fn frame(&self, id: &[u8; 4], content: &[u8]) -> Vec<u8> {
        let size = if self.version == 4 { as_syncsafe(content.len()) } else { (content.len() as u32).to_be_bytes() };
        if self.version == 2 {
            [&id[..3], &size[1..], content].concat()
        } else {
            [id, &size, &[0, 0][..], content].concat()
        }
    }

    /// Texts with zeros between them, behind the code of the simplest encoding that this version has for them.
    fn encoded(&self, texts: &[&str]) -> Vec<u8> {
        let joined = texts.join("\0");
        match (joined.is_ascii(), self.version) {
            (true, _) => [&[0], joined.as_bytes()].concat(),
            (false, 4) => [&[UTF_8], joined.as_bytes()].concat(),
            _ => {
                let marked = format!("\u{feff}{}", texts.join("\0\u{feff}"));
                [1].into_iter().chain(marked.encode_utf16().flat_map(u16::to_le_bytes)).collect()
            }
        }
    }

    /// The tag's bytes, padded to `least_len`.
    fn into_bytes(self, least_len: usize) -> Result<Vec<u8>> {
        let mut body = self.frames.concat();
        body.extend(&self.rest[..self.rest.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]);
        let has_footer = self.flags & FOOTER != 0;
        if !has_footer {
            body.resize(body.len().max(least_len.saturating_sub(10)), 0);
        }
        ensure!(body.len() < 1 << 28, Unsupported, "its ID3 tag is too large");
        let header = [&[self.version, 0, self.flags][..], &as_syncsafe(body.len())].concat();
        let footer = if has_footer { [b"3DI", &header[..]].concat() } else { Vec::new() };
        Ok([&b"ID3"[..], &header[..], &body, &footer].concat())
    }
}

pub fn fields(tag: &[u8]) -> Result<Fields> {
    let tag = Tag::parse(tag)?;
    Ok(tag.frames.iter().filter_map(|frame| tag.field(frame)).collect())
}

/// The tag with a change. Empty `bytes` stand for a file without a tag.
pub fn changed(bytes: &[u8], change: Change) -> Result<Vec<u8>> {
    let mut tag = Tag::parse(bytes)?;
    let is_kept = |frame: &&Vec<u8>| !tag.field(frame).is_some_and(|(key, _)| (change.removes)(&key));
    let mut frames = Vec::from_iter(tag.frames.iter().filter(is_kept).cloned());
    if frames.len() == tag.frames.len() && change.adds.is_empty() {
        return Ok(bytes.into());
    }
    frames.extend(change.adds.iter().map(|(key, value)| match tag.version {
        3.. if key.eq_ignore_ascii_case(ISRC) => tag.frame(b"TSRC", &tag.encoded(&[value])),
        _ => tag.frame(b"TXXX", &tag.encoded(&[key, value])),
    }));
    tag.frames = frames;
    tag.into_bytes(bytes.len())
}

pub fn chapters(tag: &[u8]) -> Result<Vec<Chapter>> {
    let tag = Tag::parse(tag)?;
    Ok(tag.frames.iter().filter_map(|frame| tag.chapter(frame)).collect())
}

/// The tag with chapters added. One without an end lasts until the next, and the last until `seconds`.
pub fn with_chapters(bytes: &[u8], chapters: &[Chapter], seconds: f64) -> Result<Vec<u8>> {
    /// The flags of a table of contents that is the topmost, and in order.
    const TOP_AND_ORDERED: u8 = 3;
    let mut tag = Tag::parse(bytes)?;
    // Version 2.2 has no chapters.
    if tag.version == 2 || chapters.is_empty() {
        return Ok(bytes.into());
    }
    let name = |at: usize| format!("ch{at}\0").into_bytes();
    // A table counts its entries in one byte. Players find chapters without one too.
    if let Ok(count) = u8::try_from(chapters.len()) {
        let names = Vec::from_iter((0..chapters.len()).flat_map(name));
        tag.frames.push(tag.frame(b"CTOC", &[b"toc\0", &[TOP_AND_ORDERED, count][..], &names].concat()));
    }
    for (at, chapter) in chapters.iter().enumerate() {
        let end = chapter.end.or(chapters.get(at + 1).map(|next| next.start)).unwrap_or(seconds).max(chapter.start);
        let [start, end] = [chapter.start, end].map(|seconds| (seconds * 1e3).round() as u32);
        let numbers = [start, end, u32::MAX, u32::MAX].map(u32::to_be_bytes);
        let title = tag.frame(b"TIT2", &tag.encoded(&[&chapter.title]));
        tag.frames.push(tag.frame(b"CHAP", &[&name(at), numbers.as_flattened(), &title].concat()));
    }
    tag.into_bytes(bytes.len())
}

/// The tag with its chapters placed by their times alone. Their offsets in bytes do not hold in new audio.
pub fn without_byte_offsets(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut tag = Tag::parse(bytes)?;
    let unset = |frame: &[u8]| {
        let (_, mut content) = tag.open(frame).filter(|(id, _)| id == b"CHAP")?;
        let name_len = content.iter().position(|&byte| byte == 0)? + 1;
        let offsets = content.get_mut(name_len + 8..name_len + 16).filter(|offsets| **offsets != [0xff; 8])?;
        offsets.fill(0xff);
        Some(tag.frame(b"CHAP", &content))
    };
    let frames = Vec::from_iter(tag.frames.iter().map(|frame| unset(frame).unwrap_or_else(|| frame.clone())));
    if frames == tag.frames {
        return Ok(bytes.into());
    }
    tag.frames = frames;
    tag.into_bytes(bytes.len())
}
