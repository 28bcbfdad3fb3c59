//! MP3 and ADTS have no container, so their tag is the first in front of them.

use super::store::{Revision, Store, Syntax};
use crate::files::error::Result;
use crate::files::formats::part::Part;
use crate::files::formats::sniff::Sniffed;
use crate::files::formats::tags::{Change, id3};
use std::io::Write;

pub(super) struct Frames {
    tags: Vec<Vec<u8>>,
    frames: Part,
}

impl Frames {
    pub fn read(file: &Sniffed) -> Result<Frames> {
        let tags = file.envelope.front.iter().map(|tag| file.file.slice(tag.clone()).load());
        Ok(Frames { tags: tags.collect::<Result<_, _>>()?, frames: file.body() })
    }
}

impl Store for Frames {
    fn syntax(&self) -> Syntax {
        Syntax::Id3
    }

    fn tag(&self) -> &[u8] {
        self.tags.first().map_or(&[], Vec::as_slice)
    }

    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()> {
        out.write_all(&revision.tag)?;
        for other in self.tags.iter().skip(1) {
            out.write_all(&id3::changed(other, Change::removing(revision.removes))?)?;
        }
        Ok(self.frames.copy_to(out)?)
    }
}
