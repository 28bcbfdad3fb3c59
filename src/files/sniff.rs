//! Tells what a file is from its first bytes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// What the first bytes say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Wav,
    Flac,
    Ogg,
    Mp4,
    /// MP3 or ADTS, or anything else behind an ID3 tag.
    Frames,
    /// AIFF, CAF or Matroska.
    OtherBuiltIn,
    /// A format that only ffmpeg reads, by name.
    Foreign(&'static str),
    Unknown,
}

pub(super) fn sniff(path: &Path) -> io::Result<Kind> {
    const TRANSPORT_PACKET: usize = 188;
    let mut head = Vec::new();
    File::open(path)?.take(2 * TRANSPORT_PACKET as u64 + 1).read_to_end(&mut head)?;
    let has = |at: usize, magic: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let any = |at: usize, magics: &[&[u8]]| magics.iter().any(|magic| has(at, magic));
    Ok(match head[..] {
        _ if any(0, &[b"RIFF", b"RIFX", b"RF64", b"BW64"]) && has(8, b"WAVE")
            || has(0, b"riff") && has(24, b"wave") =>
        {
            Kind::Wav
        }
        _ if has(0, b"fLaC") => Kind::Flac,
        _ if has(0, b"OggS") => Kind::Ogg,
        _ if any(4, &[b"ftyp", b"moov", b"mdat", b"wide"]) => Kind::Mp4,
        _ if has(0, b"FORM") && has(8, b"AIF") || any(0, &[b"caff", b"\x1a\x45\xdf\xa3"]) => Kind::OtherBuiltIn,
        _ if has(0, b"\x06\x0e\x2b\x34") => Kind::Foreign("MXF"),
        _ if has(0, b"\x7f\xfe\x80\x01") => Kind::Foreign("DTS"),
        _ if has(0, b"wvpk") => Kind::Foreign("WavPack"),
        _ if has(0, b"\x30\x26\xb2\x75") => Kind::Foreign("Windows Media"),
        _ if has(0, b"RIFF") && has(8, b"AVI ") => Kind::Foreign("AVI"),
        _ if (0..3).all(|packet| has(packet * TRANSPORT_PACKET, b"G")) => Kind::Foreign("MPEG-TS"),
        [0x0b, 0x77, _, _, _, version, ..] => Kind::Foreign(if version >> 3 > 10 { "E-AC-3" } else { "AC-3" }),
        // FF FE starts UTF-16 text far more often than it starts MPEG layer I.
        [b'I', b'D', b'3', ..] | [0xff, 0xe2..=0xfd, ..] => Kind::Frames,
        _ => Kind::Unknown,
    })
}
