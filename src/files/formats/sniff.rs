//! Tells what a file is from its first bytes.

use super::envelope::OuterTags;
use super::part::Part;
use super::{frames, transport};
use std::io;
use std::path::Path;

/// This many bytes are enough to find several frames in a row, in a stream that starts in the middle of one.
const HEAD_LEN: u64 = 16 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Wav,
    Aiff,
    Caf,
    Flac,
    Ogg,
    Mp4,
    Matroska,
    /// MPEG audio or ADTS.
    Frames,
    /// A format that only ffmpeg reads, by name.
    Foreign(&'static str),
    Unknown,
}

/// Where a signature lies, what it is, and the name of the format that it stands for.
const FOREIGN: [(usize, &[u8], &str); 30] = [
    (0, b"\x06\x0e\x2b\x34", "MXF"),
    (0, b"\0\0\x01\xba", "MPEG-PS"),
    (0, b"\x7f\xfe\x80\x01", "DTS"),
    (0, b"\xfe\x7f\x01\x80", "DTS"),
    (0, b"\x1f\xff\xe8\x00", "DTS"),
    (0, b"\xff\x1f\x00\xe8", "DTS"),
    (0, b"DTSHDHDR", "DTS-HD"),
    (4, b"\xf8\x72\x6f\xba", "TrueHD"),
    (4, b"\xf8\x72\x6f\xbb", "MLP"),
    (0, b"wvpk", "WavPack"),
    (0, b"MAC \x96\x0f", "Monkey's Audio"),
    (0, b"TTA1", "TTA"),
    (0, b"tBaK", "TAK"),
    (0, b"MPCK", "Musepack"),
    (0, b"MP+\x07", "Musepack"),
    (0, b"ajkg", "Shorten"),
    (0, b"DSD \x1c\0", "DSF"),
    (0, b"FRM8", "DSDIFF"),
    (0, b".snd", "Sun AU"),
    (0, b".SoX", "SoX"),
    (0, b"Creative Voice File", "VOC"),
    (0, b"NIST_1A", "SPHERE"),
    (0, b"#!AMR", "AMR"),
    (0, b"\x30\x26\xb2\x75", "Windows Media"),
    (0, b"\xb7\xd8\x00\x20\x37\x49", "WTV"),
    (0, b"FLV\x01", "Flash Video"),
    (0, b".RMF", "RealMedia"),
    (0, b"nut/multimedia", "NUT"),
    (0, b"\0\0\0\0\x01\xbc", "GXF"),
    (0, b"\x1f\x07\x00", "DV"),
];

/// A file, and what it holds.
pub struct Sniffed {
    pub kind: Kind,
    pub file: Part,
    pub envelope: OuterTags,
}

impl Sniffed {
    pub fn open(path: &Path) -> io::Result<Sniffed> {
        let file = Part::open(path)?;
        let mut envelope = OuterTags::read(&file)?;
        let kind = match kind_of(&file.at(envelope.body.start, HEAD_LEN)?) {
            Kind::Unknown if !envelope.front.is_empty() => Kind::Frames,
            kind => kind,
        };
        // These containers have sizes of their own, and may hold a tag as their last chunk.
        if matches!(kind, Kind::Wav | Kind::Aiff | Kind::Caf | Kind::Mp4) {
            let inner = envelope.back.iter().rposition(|&(kind, _)| kind == super::envelope::TagKind::Id3v2);
            envelope.body.end = envelope
                .back
                .drain(..inner.map_or(0, |last| last + 1))
                .fold(envelope.body.end, |_, (_, bytes)| bytes.end);
        }
        Ok(Sniffed { kind, file, envelope })
    }

    /// The file without the tags around it.
    pub fn body(&self) -> Part {
        self.file.slice(self.envelope.body.clone())
    }
}

fn kind_of(head: &[u8]) -> Kind {
    let has = |at: usize, magic: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let any = |at: usize, magics: &[&[u8]]| magics.iter().any(|magic| has(at, magic));
    if let Some(&(_, _, name)) = FOREIGN.iter().find(|(at, magic, _)| has(*at, magic)) {
        return Kind::Foreign(name);
    }
    match *head {
        _ if any(0, &[b"RIFF", b"RIFX", b"RF64", b"BW64"]) && has(8, b"WAVE") => Kind::Wav,
        _ if has(0, b"riff") && has(24, b"wave") => Kind::Wav,
        _ if has(0, b"FORM") && has(8, b"AIF") => Kind::Aiff,
        _ if has(0, b"caff\0") => Kind::Caf,
        _ if has(0, b"fLaC") => Kind::Flac,
        _ if has(0, b"OggS") => Kind::Ogg,
        // Still pictures.
        _ if any(4, &[b"ftypheic", b"ftypheix", b"ftypmif1", b"ftypavif", b"ftypcrx "]) => Kind::Unknown,
        _ if any(4, &[b"ftyp", b"moov", b"mdat", b"wide"]) && head[0] < 0x20 => Kind::Mp4,
        _ if has(0, b"\x1a\x45\xdf\xa3") => Kind::Matroska,
        _ if has(0, b"RIFF") && has(8, b"AVI ") => Kind::Foreign("AVI"),
        [0x0b, 0x77, _, _, _, version, ..] => Kind::Foreign(if version >> 3 > 10 { "E-AC-3" } else { "AC-3" }),
        [0x56, 0xe0..=0xff, ..]
            if has(3 + (super::bytes::big_at(head, 1, 2).unwrap_or(0) as usize & 0x1fff), b"\x56") =>
        {
            Kind::Foreign("AAC in LOAS")
        }
        _ if head.contains(&0) && transport::packet_grid(head).is_some() => Kind::Foreign("MPEG-TS"),
        _ if frames::are_in(head) => Kind::Frames,
        _ => Kind::Unknown,
    }
}
