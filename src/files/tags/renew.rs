//! Fills in the loudness values of a WAV or FLAC file that we have written, once it has been measured.

use crate::delivery::save::Draft;
use crate::files::error::Result;
use crate::files::formats::bytes::little_at;
use crate::files::formats::flac;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::wav::bext::{Bext, BextLoudness, FIXED_LEN};
use crate::files::formats::wav::chunks::{Chunk, Chunks};
use crate::files::formats::wav::ixml::Ixml;
use crate::files::write::{APPLICATION, RIFF_APPLICATION};
use std::io::{Seek, SeekFrom, Write};

/// A FLAC block that holds a chunk starts with the application's ID, and then the chunk's name and size.
const BLOCK_HEAD_LEN: u64 = 12;

/// Sets the values that the writer has left unset in `bext` and `iXML`. No chunk changes its length.
pub(crate) fn renew_loudness(draft: &mut Draft, loudness: BextLoudness) -> Result<()> {
    let written = Sniffed::open(draft.path())?;
    let mut file = written.file.clone();
    for chunk in chunks(&written)? {
        let content = match &chunk.id {
            b"bext" if chunk.len >= FIXED_LEN as u64 => {
                let mut bext = Bext::new(chunk.read(&mut file, FIXED_LEN as u64)?);
                if bext.awaits_loudness() {
                    bext.set_loudness(loudness);
                }
                bext.into_bytes()
            }
            b"iXML" => {
                let mut ixml = Ixml(chunk.read(&mut file, chunk.len)?);
                ixml.set_loudness(loudness);
                ixml.0
            }
            _ => continue,
        };
        draft.file().seek(SeekFrom::Start(chunk.start))?;
        draft.file().write_all(&content)?;
    }
    Ok(())
}

fn chunks(written: &Sniffed) -> Result<Vec<Chunk>> {
    let mut chunks = Vec::new();
    match written.kind {
        Kind::Wav => chunks = Chunks::read_wav(&mut written.file.clone())?.all,
        Kind::Flac => {
            for (_, block) in flac::blocks(&written.file)?.into_iter().filter(|&(kind, _)| kind == APPLICATION) {
                let head = written.file.slice(block.clone()).at(0, BLOCK_HEAD_LEN)?;
                let id = head.strip_prefix(&RIFF_APPLICATION.to_be_bytes()).and_then(<[u8]>::first_chunk);
                let start = block.start + BLOCK_HEAD_LEN;
                chunks.extend(id.zip(little_at(&head, 8, 4)).map(|(&id, len)| Chunk { id, start, len, declared: len }));
            }
        }
        _ => {}
    }
    Ok(chunks)
}
