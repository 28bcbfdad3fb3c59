//! ID3v2.2, 2.3 and 2.4.

use super::field::{Change, Fields};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::bytes::{big, big_at, syncsafe};

// The flags in a tag's header.
const UNSYNCHRONISED: u8 = 0x80;
/// The flag of an extended header. In 2.2 this bit means compression, which was never defined.
const EXTENDED: u8 = 0x40;
const FOOTER: u8 = 0x10;

const EMPTY: &[u8] = b"ID3\x04\0\0\0\0\0\0";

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

    /// A frame's key, and its value if that is text.
    fn field(&self, frame: &[u8]) -> Option<(String, String)> {
        let (id, content) = match (self.version, *frame.get(9).unwrap_or(&0)) {
            (2, _) => (&frame[..3], frame[6..].to_vec()),
            (3, 0) => (&frame[..4], frame[10..].to_vec()),
            // Unsynchronised, or with its length in front.
            (4, flags @ 0..=3) => {
                let content = if flags & 2 == 0 { frame[10..].to_vec() } else { resynchronised(&frame[10..]) };
                (&frame[..4], content.get(4 * usize::from(flags & 1)..)?.to_vec())
            }
            _ => return None,
        };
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
            // Older places for ReplayGain.
            b"RVA2" if content.get(..6)?.eq_ignore_ascii_case(b"album\0") => {
                Some(("replaygain_album_gain".into(), String::new()))
            }
            b"RVA2" if !content.get(..6)?.eq_ignore_ascii_case(b"track\0") => None,
            b"RVA2" | b"RGAD" => Some(("replaygain_track_gain".into(), String::new())),
            _ => None,
        }
    }
}

pub fn fields(tag: &[u8]) -> Result<Fields> {
    let tag = Tag::parse(tag)?;
    Ok(tag.frames.iter().filter_map(|frame| tag.field(frame)).collect())
}

/// The tag with a change, whose text is ASCII. Empty `bytes` stand for a file without a tag.
pub fn changed(bytes: &[u8], change: Change) -> Result<Vec<u8>> {
    let tag = Tag::parse(bytes)?;
    let kept = Vec::from_iter(
        tag.frames.iter().filter(|frame| !tag.field(frame).is_some_and(|(key, _)| (change.removes)(&key))),
    );
    if kept.len() == tag.frames.len() && change.adds.is_empty() {
        return Ok(bytes.into());
    }
    let mut body = Vec::from_iter(kept.into_iter().flatten().copied());
    for (key, value) in change.adds {
        let content = format!("\0{key}\0{value}");
        // Under 128 bytes, a size reads the same in every version.
        let size = as_syncsafe(content.len());
        body.extend(if tag.version == 2 {
            [b"TXX", &size[1..]].concat()
        } else {
            [&b"TXXX"[..], &size, &[0, 0]].concat()
        });
        body.extend(content.bytes());
    }
    body.extend(&tag.rest[..tag.rest.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]);
    let has_footer = tag.flags & FOOTER != 0;
    if !has_footer {
        body.resize(body.len().max(bytes.len().saturating_sub(10)), 0);
    }
    ensure!(body.len() < 1 << 28, Unsupported, "its ID3 tag is too large");
    let header = [&[tag.version, 0, tag.flags][..], &as_syncsafe(body.len())].concat();
    Ok([&b"ID3"[..], &header[..], &body, &if has_footer { [b"3DI", &header[..]].concat() } else { Vec::new() }]
        .concat())
}
