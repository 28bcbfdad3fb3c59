//! What is carried from an input to the file that is made of it.

use super::flac;
use super::sniff::{Kind, sniff};
use super::wav::bext::{Bext, BextLoudness};
use super::wav::chunks::{Chunks, Framing};
use anyhow::{Result, ensure};
use std::fs::File;
use std::path::Path;

/// The most metadata that is carried over, in bytes.
const MAX_BYTES: u64 = 256 << 20;

/// Chunks that describe the container, and peak caches and checksums that new audio would belie.
const NOT_CARRIED: [&[u8; 4]; 14] = [
    b"RIFF", b"fmt ", b"data", b"ds64", b"fact", b"JUNK", b"junk", b"FLLR", b"PAD ", b"levl", b"PEAK", b"MD5 ",
    b"ovwf", b"mext",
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
    pub flac_blocks: Vec<flac_codec::metadata::Block>,
}

impl Metadata {
    /// Reads a file's metadata. Loudness values, which new audio would belie, come back unset.
    pub fn read(path: &Path) -> Result<Metadata> {
        let mut metadata = match sniff(path)? {
            Kind::Wav => read_wav(File::open(path)?)?,
            Kind::Flac => flac::read_metadata(File::open(path)?)?,
            _ => Metadata::default(),
        };
        metadata.chunks.retain(|chunk| !NOT_CARRIED.contains(&&chunk.id));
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

fn read_wav(mut file: File) -> Result<Metadata> {
    let Chunks { framing, mut all, .. } = Chunks::read(&mut file)?;
    // The numbers inside big-endian chunks would be misread in the little-endian output.
    all.retain(|chunk| framing != Framing::Rifx && !NOT_CARRIED.contains(&&chunk.id) && chunk.id.is_ascii());
    ensure!(
        all.iter().map(|chunk| chunk.len).sum::<u64>() <= MAX_BYTES,
        "it has more than the limit of {} MB of metadata",
        MAX_BYTES >> 20
    );
    let read =
        |chunk: &super::wav::chunks::Chunk| Ok(RiffChunk { id: chunk.id, content: chunk.read(&mut file, MAX_BYTES)? });
    Ok(Metadata { chunks: all.iter().map(read).collect::<Result<_>>()?, ..Metadata::default() })
}
