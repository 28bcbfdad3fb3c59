//! Finds the chunks of a file. No size in a header is trusted beyond the file's real length.

use crate::files::error::{Error, Result, ensure};
use crate::files::formats::bytes::{big, little, read_at};
use std::io::{self, Read, Seek, SeekFrom};

/// The most chunks in one file.
pub const MAX_CHUNKS: usize = 10_000;

/// What follows the four letters in the name of a Wave64 chunk.
pub(crate) const WAVE64_SUFFIX: [u8; 12] = [0xf3, 0xac, 0xd3, 0x11, 0x8c, 0xd1, 0x00, 0xc0, 0x4f, 0x8e, 0xdb, 0x8a];

/// How a file frames its chunks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// 32-bit sizes, little-endian.
    Riff,
    /// 32-bit sizes, big-endian.
    Rifx,
    /// RF64 or BW64: large sizes are in a `ds64` chunk.
    Rf64,
    /// 16-byte names and 64-bit sizes.
    Wave64,
}

/// Where a chunk's content lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// The chunk's name.
    pub id: [u8; 4],
    /// The offset of the content in the file.
    pub start: u64,
    /// How much of the content is in the file.
    pub len: u64,
    /// How much the header announces.
    pub declared: u64,
}

/// The chunks of a file.
#[derive(Clone, Debug)]
pub struct Chunks {
    /// How they are framed.
    pub framing: Framing,
    /// The chunks, in order.
    pub all: Vec<Chunk>,
    /// How many bytes at the end of the file belong to no chunk.
    pub trailing: u64,
}

impl Framing {
    /// The size of a chunk's header.
    pub(crate) fn header_len(self) -> u64 {
        if self == Framing::Wave64 { 24 } else { 8 }
    }

    /// An unsigned number of up to eight bytes.
    pub(crate) fn number(self, bytes: &[u8]) -> u64 {
        if self == Framing::Rifx { big(bytes) } else { little(bytes) }
    }
}

pub(crate) fn is_name(bytes: &[u8]) -> bool {
    bytes.len() >= 4 && bytes[..4].iter().all(|byte| (b' '..=b'~').contains(byte))
}

impl Chunk {
    /// The content, or its first `most` bytes.
    pub fn read(&self, file: &mut (impl Read + Seek), most: u64) -> io::Result<Vec<u8>> {
        read_at(file, self.start, self.len.min(most))
    }
}

impl Chunks {
    /// Walks a WAV file.
    pub(crate) fn read_wav(file: &mut (impl Read + Seek)) -> Result<Chunks> {
        let (framing, first) = match &read_at(file, 0, 4)?[..] {
            b"RIFF" => (Framing::Riff, 12),
            b"RIFX" => (Framing::Rifx, 12),
            b"RF64" | b"BW64" => (Framing::Rf64, 12),
            b"riff" => (Framing::Wave64, 40),
            _ => return Err(Error::Malformed("not a WAV file".into())),
        };
        Chunks::walk(file, framing, first)
    }

    /// Walks an AIFF file, which is framed as RIFX is.
    pub(crate) fn read_aiff(file: &mut (impl Read + Seek)) -> Result<Chunks> {
        Chunks::walk(file, Framing::Rifx, 12)
    }

    fn walk(file: &mut (impl Read + Seek), framing: Framing, mut next: u64) -> Result<Chunks> {
        let file_len = file.seek(SeekFrom::End(0))?;
        let (mut all, mut large_data) = (Vec::new(), None);
        while next + framing.header_len() <= file_len {
            let header = read_at(file, next, framing.header_len())?;
            let Some(&id) = header
                .first_chunk()
                .filter(|_| is_name(&header) || framing == Framing::Wave64 && header.get(4..16) != Some(&[0; 12]))
            else {
                break;
            };
            ensure!(header.len() as u64 == framing.header_len(), Malformed, "the file shrank while it was read");
            ensure!(all.len() < MAX_CHUNKS, Unsupported, "it has more than the limit of {MAX_CHUNKS} chunks");
            let start = next + framing.header_len();
            let declared = match (framing, large_data) {
                (Framing::Wave64, _) => framing.number(&header[16..]).saturating_sub(24),
                (Framing::Rf64, Some(len)) if &id == b"data" && header[4..] == [0xff; 4] => len,
                _ => framing.number(&header[4..]),
            };
            let chunk = Chunk { id, start, len: declared.min(file_len - start), declared };
            // Audio behind an unfinished header can look like a name, but hardly with a size that fits.
            if chunk.len < declared && all.iter().any(|earlier: &Chunk| matches!(&earlier.id, b"data" | b"SSND")) {
                break;
            }
            if &id == b"ds64" {
                large_data = chunk.read(file, 16)?.get(8..16).map(|bytes| framing.number(bytes));
            }
            all.push(chunk);
            next = start + chunk.len;
            if framing == Framing::Wave64 {
                next = next.next_multiple_of(8);
            } else if chunk.len % 2 == 1 {
                // Some writers leave out the byte that pads an odd size.
                let following = read_at(file, next, 8)?;
                let fits = following.get(4..).is_some_and(|size| next + 8 + framing.number(size) <= file_len);
                next += u64::from(!(is_name(&following) && fits));
            }
        }
        Ok(Chunks { framing, all, trailing: file_len.saturating_sub(next) })
    }

    /// The first chunk of a name.
    pub fn find(&self, id: &[u8; 4]) -> Option<Chunk> {
        self.all.iter().copied().find(|chunk| &chunk.id == id)
    }

    pub(crate) fn require(&self, id: &[u8; 4]) -> Result<Chunk> {
        self.find(id)
            .ok_or_else(|| Error::Malformed(format!("the file has no {} chunk", id.trim_ascii().escape_ascii())))
    }
}
