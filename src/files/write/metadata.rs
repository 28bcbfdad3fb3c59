//! What is carried from an input to the file that is made of it.

use super::writer::WriteOrder;
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::formats::bytes::MAX_METADATA;
use crate::files::formats::part::Part;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::tags::{Change, describes_audio, id3};
use crate::files::formats::wav::axml;
use crate::files::formats::wav::bext::{Bext, BextLoudness};
use crate::files::formats::wav::chunks::{Chunk, Chunks, Framing};
use flac_codec::metadata::{Block, read_blocks};
use std::path::Path;

/// The registered application whose FLAC blocks each hold one WAV chunk.
pub(super) const RIFF_APPLICATION: u32 = u32::from_be_bytes(*b"riff");

/// The chunks of ADM, which describe each channel by its place.
const BY_CHANNEL: [&[u8; 4]; 3] = [b"chna", b"axml", b"dbmd"];

/// Chunks that describe the container, and peak caches and checksums that new audio would belie.
const NOT_CARRIED: [&[u8; 4]; 21] = [
    b"FORM", b"COMM", b"SSND", b"FVER", b"CHAN", b"RF64", b"riff", b"RIFF", b"fmt ", b"data", b"ds64", b"fact",
    b"JUNK", b"junk", b"FLLR", b"PAD ", b"levl", b"PEAK", b"MD5 ", b"ovwf", b"mext",
];

/// A WAV chunk in memory.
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
}

/// Metadata in the forms that WAV and FLAC take.
#[derive(Default)]
pub(super) struct Metadata {
    pub chunks: Vec<RiffChunk>,
    pub flac_blocks: Vec<Block>,
}

impl Metadata {
    /// Reads the origin's metadata. Loudness values, which new audio would belie, come back unset.
    pub fn read(order: &WriteOrder) -> Result<Metadata> {
        let origin = Sniffed::open(order.origin)?;
        let read = || match origin.kind {
            Kind::Wav => {
                let chunks = Chunks::read_wav(&mut origin.body())?;
                // The numbers inside big-endian chunks would be misread in the little-endian output.
                let all = if chunks.framing == Framing::Rifx { Vec::new() } else { chunks.all };
                Ok(Metadata { chunks: load(&origin.body(), all)?, ..Metadata::default() })
            }
            Kind::Flac => read_flac(&origin.body()),
            _ => Ok(Metadata::default()),
        };
        let mut metadata = read().within("its metadata cannot be read")?;
        let is_stale = |id: &[u8; 4]| NOT_CARRIED.contains(&id) || BY_CHANNEL.contains(&id) && !order.keeps_channels();
        metadata.chunks.retain(|chunk| !is_stale(&chunk.id));
        for chunk in metadata.chunks.iter_mut().filter(|chunk| &chunk.id == b"axml") {
            chunk.content = axml::without_loudness(&chunk.content);
        }
        for chunk in metadata.chunks.iter_mut().filter(|chunk| &chunk.id == b"bext") {
            let mut bext = Bext::new(std::mem::take(&mut chunk.content));
            if bext.loudness().is_some() {
                bext.set_loudness(BextLoudness::default());
            }
            chunk.content = bext.into_bytes();
        }
        Ok(metadata)
    }
}

/// The chunks that an AIFF origin passes on.
pub(super) fn aiff_chunks(origin: &Path) -> Result<Vec<RiffChunk>> {
    let origin = Sniffed::open(origin)?;
    if origin.kind == Kind::Aiff {
        load(&origin.body(), Chunks::read_aiff(&mut origin.body())?.all)
    } else {
        Ok(Vec::new())
    }
}

fn load(file: &Part, mut chunks: Vec<Chunk>) -> Result<Vec<RiffChunk>> {
    chunks.retain(|chunk| !NOT_CARRIED.contains(&&chunk.id) && chunk.id.is_ascii() && chunk.len == chunk.declared);
    let fits = chunks.iter().map(|chunk| chunk.len).sum::<u64>() <= MAX_METADATA;
    ensure!(fits, Unsupported, "it has more than the limit of {} MB of metadata", MAX_METADATA >> 20);
    let read = |chunk: &Chunk| {
        let content = file.at(chunk.start, chunk.len)?;
        let stripped =
            chunk.id.eq_ignore_ascii_case(b"id3 ").then(|| id3::changed(&content, Change::removing(&describes_audio)));
        Ok(RiffChunk { id: chunk.id, content: stripped.and_then(Result::ok).unwrap_or(content) })
    };
    chunks.iter().map(read).collect()
}

fn read_flac(file: &Part) -> Result<Metadata> {
    let mut metadata = Metadata::default();
    for block in read_blocks(file.buffered()) {
        match block.map_err(Error::malformed)? {
            Block::Application(block) if block.id == RIFF_APPLICATION => {
                metadata.chunks.extend(RiffChunk::unframed(&block.data))
            }
            other => metadata.flac_blocks.push(other),
        }
    }
    Ok(metadata)
}
