//! WAV and AIFF keep an ID3 tag in a chunk, and WAV its loudness in `bext`.

use super::store::{Revision, Store, Syntax, splice};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::part::Part;
use crate::files::formats::wav::bext::{Bext, FIXED_LEN};
use crate::files::formats::wav::chunks::{Chunk, Chunks, Framing, WAVE64_SUFFIX};
use crate::files::formats::wav::format::Format;
use std::io::Write;
use std::ops::Range;

pub(super) struct Chunked {
    file: Part,
    chunks: Chunks,
    id3: Option<Chunk>,
    tag: Vec<u8>,
    /// The chunk before which a new one goes. Audio of unknown length has to stay last.
    anchor: Chunk,
}

impl Chunked {
    pub fn wav(mut file: Part) -> Result<Chunked> {
        let chunks = Chunks::read_wav(&mut file)?;
        ensure!(chunks.framing != Framing::Rifx, Unsupported, "big-endian WAV has no bext chunk");
        let format = chunks.require(b"fmt ")?;
        ensure!(
            !Format::parse(&format.read(&mut file, 40)?, chunks.framing)?.is_mpeg(),
            Malformed,
            "it is MPEG audio inside a WAV container, where players would not find a tag; unwrap it first"
        );
        Chunked::new(file, chunks, format)
    }

    pub fn aiff(mut file: Part) -> Result<Chunked> {
        let chunks = Chunks::read_aiff(&mut file)?;
        let sound = chunks.require(b"SSND")?;
        Chunked::new(file, chunks, sound)
    }

    fn new(file: Part, chunks: Chunks, anchor: Chunk) -> Result<Chunked> {
        let is_joined = chunks.all.iter().any(|chunk| matches!(&chunk.id, b"RIFF" | b"RF64" | b"riff" | b"FORM"));
        ensure!(!is_joined, Unsupported, "it is several files joined end to end, and no one tag speaks for them all");
        let id3 = chunks.find(b"id3 ").or(chunks.find(b"ID3 "));
        let tag =
            id3.map(|chunk| file.slice(chunk.start..chunk.start + chunk.len).load()).transpose()?.unwrap_or_default();
        Ok(Chunked { file, chunks, id3, tag, anchor })
    }

    fn number(&self, value: u64, width: usize) -> Vec<u8> {
        let is_big_endian = self.chunks.framing == Framing::Rifx;
        if is_big_endian { value.to_be_bytes()[8 - width..].into() } else { value.to_le_bytes()[..width].into() }
    }

    /// Puts a chunk in the place of `old`, or before the anchor.
    fn put(&self, id: &[u8; 4], content: &[u8], old: Option<Chunk>) -> (Range<u64>, Vec<u8>) {
        let (framing, len) = (self.chunks.framing, content.len() as u64);
        let start_of = |chunk: &Chunk| chunk.start - framing.header_len();
        let mut bytes = match framing {
            Framing::Wave64 => [id, &WAVE64_SUFFIX[..], &self.number(24 + len, 8), content].concat(),
            _ => [id, &self.number(len, 4)[..], content].concat(),
        };
        bytes.resize(bytes.len().next_multiple_of(if framing == Framing::Wave64 { 8 } else { 2 }), 0);
        let end_of = |old: &Chunk| {
            let next = self.chunks.all.iter().find(|chunk| chunk.start > old.start);
            next.map_or(self.file.len() - self.chunks.trailing, start_of)
        };
        (old.map_or(start_of(&self.anchor)..start_of(&self.anchor), |old| start_of(&old)..end_of(&old)), bytes)
    }
}

impl Store for Chunked {
    fn syntax(&self) -> Syntax {
        Syntax::Id3
    }

    fn tag(&self) -> &[u8] {
        &self.tag
    }

    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()> {
        let mut patches = Vec::new();
        if revision.tag != self.tag {
            patches.push(self.put(&self.id3.map_or(*b"ID3 ", |chunk| chunk.id), &revision.tag, self.id3));
        }
        if let Some(loudness) = revision.bext {
            let old = self.chunks.find(b"bext");
            ensure!(old.is_none_or(|old| old.len >= FIXED_LEN as u64), Malformed, "its bext chunk is cut short");
            let mut bext = Bext::new(old.map_or(Ok(Vec::new()), |old| self.file.at(old.start, FIXED_LEN as u64))?);
            bext.set_loudness(loudness);
            patches.push(match old {
                Some(old) => (old.start..old.start + FIXED_LEN as u64, bext.into_bytes()),
                None => self.put(b"bext", &bext.into_bytes(), None),
            });
        }
        let (size_at, width) = match self.chunks.framing {
            Framing::Wave64 => (16, 8),
            Framing::Rf64 => (self.chunks.require(b"ds64")?.start, 8),
            _ => (4, 4),
        };
        let size = self.chunks.framing.number(&self.file.at(size_at, width)?);
        let growth: i64 = patches.iter().map(|(old, new)| new.len() as i64 - (old.end - old.start) as i64).sum();
        // A size that a pipe left open stays so.
        if (1..=self.file.len()).contains(&size) && size != u64::from(u32::MAX) {
            let grown = size.checked_add_signed(growth).filter(|&grown| width == 8 || grown < u32::MAX.into());
            patches.push((
                size_at..size_at + width,
                self.number(
                    grown.ok_or_else(|| Error::unsupported("the tags would take it past 4 GB"))?,
                    width as usize,
                ),
            ));
        }
        splice(&self.file, patches, out)
    }
}
