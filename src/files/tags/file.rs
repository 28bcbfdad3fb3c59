//! A file's tags: its container's own, and those that taggers have put around it.

use super::store::{Revision, Store};
use super::{chunked, flac, frames, mp4, ogg};
use crate::files::error::{Error, Result};
use crate::files::formats::envelope::TagKind;
use crate::files::formats::frames::start as starts_with_frames;
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::formats::tags::{Change, Fields, ape, id3};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

/// The bounds are those that callers rely on in [`Prepared`](super::Prepared).
type AnyStore = Box<dyn Store + Send + Sync + UnwindSafe + RefUnwindSafe>;

pub(super) struct TaggedFile {
    pub sniffed: Sniffed,
    pub store: AnyStore,
    pub fields: Fields,
}

impl TaggedFile {
    pub fn read(path: &Path) -> Result<TaggedFile> {
        let sniffed = Sniffed::open(path)?;
        let body = sniffed.body();
        let store: AnyStore =
            match sniffed.kind {
                Kind::Wav => Box::new(chunked::Chunked::wav(body)?),
                Kind::Aiff => Box::new(chunked::Chunked::aiff(body)?),
                Kind::Flac => Box::new(flac::Flac::read(body)?),
                Kind::Ogg => Box::new(ogg::Ogg::read(body)?),
                Kind::Mp4 => Box::new(mp4::Mp4::read(body)?),
                Kind::Frames if starts_with_frames(&body)? => Box::new(frames::Frames::read(&sniffed)?),
                _ => return Err(Error::Unsupported(
                    "this format cannot be tagged, and was left as it is; WAV, AIFF, FLAC, MP3, AAC, MP4 and Ogg can"
                        .into(),
                )),
            };
        Ok(TaggedFile { fields: store.syntax().fields(store.tag())?, sniffed, store })
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.fields.iter().find(|(own, value)| own == key && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    pub fn write(&self, revision: &Revision, to: &mut File) -> Result<()> {
        let (Sniffed { kind, file, envelope }, mut out) = (&self.sniffed, BufWriter::with_capacity(1 << 16, to));
        let stripped = |kind, bytes: &std::ops::Range<u64>| {
            let tag = file.slice(bytes.clone()).load()?;
            match kind {
                TagKind::Id3v2 => id3::changed(&tag, Change::removing(revision.removes)),
                TagKind::Ape => Ok(ape::without(&tag, revision.removes)),
                TagKind::Other => Ok(tag),
            }
        };
        for tag in envelope.front.iter().filter(|_| *kind != Kind::Frames) {
            out.write_all(&stripped(TagKind::Id3v2, tag)?)?;
        }
        self.store.write(revision, &mut out)?;
        for (kind, tag) in &envelope.back {
            out.write_all(&stripped(*kind, tag)?)?;
        }
        Ok(out.flush()?)
    }
}
