//! An origin's metadata, as it is stored there.

use crate::files::error::{Result, Within, ensure};
use crate::files::formats::aiff::Common;
use crate::files::formats::bytes::MAX_METADATA;
use crate::files::formats::chapter::RateChange;
use crate::files::formats::flac::{self, COMMENTS};
use crate::files::formats::flac_cuesheet::CUESHEET;
use crate::files::formats::mp4::{boxes, items};
use crate::files::formats::ogg::{Content, FIRST, Pages};
use crate::files::formats::part::Part;
use crate::files::formats::pcm::Encoding;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::tags::{Fields, comments, id3};
use crate::files::formats::wav::chunks::{Chunk, Chunks, Framing};
use crate::files::formats::wav::format::Format;
use crate::files::formats::wav::ixml::Ixml;
use crate::units::SampleRate;
use flac_codec::metadata::read_info;
use std::path::Path;

/// The registered application whose FLAC blocks each hold one WAV chunk.
pub(in crate::files) const RIFF_APPLICATION: u32 = u32::from_be_bytes(*b"riff");

/// The type of FLAC's blocks for applications.
pub(in crate::files) const APPLICATION: u8 = 2;

/// Chunks that describe the container, and peak caches and checksums that new audio would belie.
const NOT_CARRIED: [&[u8; 4]; 22] = [
    b"FORM", b"COMM", b"SSND", b"FVER", b"CHAN", b"RF64", b"riff", b"RIFF", b"fmt ", b"data", b"ds64", b"fact",
    b"JUNK", b"junk", b"FLLR", b"PAD ", b"levl", b"PEAK", b"MD5 ", b"ovwf", b"mext", b"LGWV",
];

/// A chunk of WAV or AIFF in memory.
#[derive(Clone, Debug)]
pub(super) struct RiffChunk {
    pub id: [u8; 4],
    pub content: Vec<u8>,
}

impl RiffChunk {
    /// The chunk with its header and padding.
    pub fn framed(&self) -> Vec<u8> {
        [&self.id[..], &(self.content.len() as u32).to_le_bytes(), &self.content, &[0][..self.content.len() % 2]]
            .concat()
    }

    pub fn unframed(bytes: &[u8]) -> Option<RiffChunk> {
        let content = bytes.get(8..)?.get(..Framing::Riff.number(&bytes[4..8]) as usize)?;
        Some(RiffChunk { id: *bytes.first_chunk()?, content: content.into() })
    }

    pub fn is_id3(&self) -> bool {
        self.id.eq_ignore_ascii_case(b"id3 ")
    }

    /// Whether this is the `LIST` of a type.
    pub fn is_list(&self, kind: &[u8; 4]) -> bool {
        self.id.eq_ignore_ascii_case(b"LIST") && self.content.starts_with(kind)
    }

    pub fn name(&self) -> String {
        self.id.trim_ascii().escape_ascii().to_string()
    }
}

/// The format of the samples that an origin's chunks count and describe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct StoredFormat {
    pub rate: SampleRate,
    pub bits: usize,
    pub channels: usize,
}

impl StoredFormat {
    pub fn new(rate: SampleRate, encoding: Encoding, channels: usize) -> StoredFormat {
        let bits = if let Encoding::Integer(bits) = encoding { bits.into() } else { 8 * encoding.bytes() };
        StoredFormat { rate, bits, channels }
    }

    fn at(hz: u32, encoding: Encoding, channels: usize) -> Option<StoredFormat> {
        Some(StoredFormat::new(SampleRate::new(hz).ok()?, encoding, channels))
    }
}

pub(super) struct Metadata {
    pub kind: Kind,
    pub body: Part,
    /// The format of WAV, AIFF or FLAC.
    pub format: Option<StoredFormat>,
    /// The chunks of WAV, which FLAC can hold too.
    pub chunks: Vec<RiffChunk>,
    /// The chunks of big-endian WAV, whose numbers would be misread in any file that we write.
    pub big_endian_chunks: Vec<RiffChunk>,
    pub aiff_chunks: Vec<RiffChunk>,
    /// The content of FLAC's cuesheet block.
    pub cuesheet: Vec<u8>,
    /// The content of MP4's movie box.
    pub movie: Vec<u8>,
    pub id3: Vec<u8>,
    /// The fields of the container's own tag, and then those of its ID3 tag.
    pub fields: Fields,
}

impl Metadata {
    pub fn read(origin: &Path) -> Result<Metadata> {
        let origin = Sniffed::open(origin)?;
        let mut metadata = Metadata {
            kind: origin.kind,
            body: origin.body(),
            format: None,
            chunks: Vec::new(),
            big_endian_chunks: Vec::new(),
            aiff_chunks: Vec::new(),
            cuesheet: Vec::new(),
            movie: Vec::new(),
            id3: Vec::new(),
            fields: Fields::new(),
        };
        match origin.kind {
            Kind::Wav => metadata.read_wav(),
            Kind::Aiff => metadata.read_aiff(),
            Kind::Flac => metadata.read_flac(),
            Kind::Ogg => metadata.read_ogg(),
            Kind::Mp4 => metadata.read_mp4(),
            _ => Ok(()),
        }
        .within("its metadata cannot be read")?;
        let inner = metadata.chunks.iter().chain(&metadata.aiff_chunks).find(|chunk| chunk.is_id3());
        metadata.id3 = match (inner, origin.envelope.front.first()) {
            (Some(chunk), _) => chunk.content.clone(),
            (None, Some(tag)) => origin.file.slice(tag.clone()).load()?,
            (None, None) => Vec::new(),
        };
        metadata.fields.extend(id3::fields(&metadata.id3).unwrap_or_default());
        Ok(metadata)
    }

    /// The content of the first WAV chunk of a name.
    pub fn chunk(&self, id: &[u8; 4]) -> Option<&[u8]> {
        self.chunks.iter().find(|chunk| chunk.id.eq_ignore_ascii_case(id)).map(|chunk| &chunk.content[..])
    }

    /// The content of the first `LIST` of a type, which is empty where there is none.
    pub fn list(&self, kind: &[u8; 4]) -> &[u8] {
        self.chunks.iter().find(|chunk| chunk.is_list(kind)).map_or(&[], |chunk| &chunk.content)
    }

    pub fn ixml(&self) -> Option<Ixml> {
        self.chunk(b"iXML").map(|content| Ixml(content.into()))
    }

    /// How the origin's counts of samples become counts at `rate`.
    pub fn change_to(&self, rate: SampleRate) -> RateChange {
        RateChange { from: self.format.map_or(rate, |format| format.rate), to: rate }
    }

    fn read_wav(&mut self) -> Result<()> {
        let chunks = Chunks::read_wav(&mut self.body)?;
        let format = Format::parse(&chunks.require(b"fmt ")?.read(&mut self.body, 40)?, chunks.framing).ok();
        self.format = format.and_then(|format| StoredFormat::at(format.hz, format.encoding(), format.channels));
        let place = if chunks.framing == Framing::Rifx { &mut self.big_endian_chunks } else { &mut self.chunks };
        *place = load(&self.body, chunks.all)?;
        Ok(())
    }

    fn read_aiff(&mut self) -> Result<()> {
        let chunks = Chunks::read_aiff(&mut self.body)?;
        let common = Common::parse(&chunks.require(b"COMM")?.read(&mut self.body, 22)?);
        self.format = common.and_then(|common| StoredFormat::at(common.hz, common.encoding, common.channels));
        self.aiff_chunks = load(&self.body, chunks.all)?;
        Ok(())
    }

    fn read_flac(&mut self) -> Result<()> {
        for (kind, content) in flac::blocks(&self.body)? {
            let load = || self.body.slice(content.clone()).load();
            match kind {
                COMMENTS => self.fields = comments::fields(&load()?).unwrap_or_default(),
                CUESHEET => self.cuesheet = load()?,
                APPLICATION => {
                    let chunk = load()?.strip_prefix(&RIFF_APPLICATION.to_be_bytes()).and_then(RiffChunk::unframed);
                    self.chunks.extend(chunk.filter(|chunk| is_carried(&chunk.id)));
                }
                _ => {}
            }
        }
        self.format = read_info(self.body.buffered()).ok().and_then(|info| {
            let encoding = Encoding::Integer(u32::from(info.bits_per_sample) as u8);
            StoredFormat::at(info.sample_rate, encoding, info.channels.get().into())
        });
        Ok(())
    }

    /// The comments are the second packet of the first stream of audio.
    fn read_ogg(&mut self) -> Result<()> {
        let (mut pages, mut stream, mut begun) = (Pages::new(&self.body), None, Vec::new());
        while let Some(page) = pages.next()?.filter(|_| begun.len() as u64 <= MAX_METADATA) {
            match stream {
                None if page.flags & FIRST == 0 => break,
                None => stream = Some((page.serial, Content::of(&page.body))).filter(|(_, content)| content.is_audio()),
                Some((serial, content)) if serial == page.serial => {
                    let Some(packet) = page.packets(&mut begun).into_iter().next() else { continue };
                    let lead = match content {
                        Content::Vorbis => b"\x03vorbis".len(),
                        Content::Opus => b"OpusTags".len(),
                        _ => size_of::<u32>(),
                    };
                    self.fields = comments::fields(packet.get(lead..).unwrap_or_default()).unwrap_or_default();
                    break;
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    fn read_mp4(&mut self) -> Result<()> {
        if let Some(top) = boxes::top_level(&self.body)?.into_iter().find(|top| &top.name == b"moov") {
            self.movie = top.load_content(&self.body)?;
            self.fields = items::all_fields(&self.movie);
        }
        Ok(())
    }
}

fn is_carried(id: &[u8; 4]) -> bool {
    !NOT_CARRIED.contains(&id) && id.is_ascii()
}

fn load(file: &Part, mut chunks: Vec<Chunk>) -> Result<Vec<RiffChunk>> {
    chunks.retain(|chunk| is_carried(&chunk.id) && chunk.len == chunk.declared);
    let fits = chunks.iter().map(|chunk| chunk.len).sum::<u64>() <= MAX_METADATA;
    ensure!(fits, Unsupported, "it has more than the limit of {} MB of metadata", MAX_METADATA >> 20);
    chunks.iter().map(|chunk| Ok(RiffChunk { id: chunk.id, content: file.at(chunk.start, chunk.len)? })).collect()
}
