//! MP4 and MOV keep their items within the movie box.

use super::store::{Revision, Store, Syntax};
use crate::files::error::{Error, Result};
use crate::files::formats::mp4::boxes::{TopBox, boxed, top_level};
use crate::files::formats::mp4::{items, offsets};
use crate::files::formats::part::Part;
use std::io::Write;

pub(super) struct Mp4 {
    file: Part,
    boxes: Vec<TopBox>,
    index: usize,
    movie: Vec<u8>,
}

impl Mp4 {
    pub fn read(file: Part) -> Result<Mp4> {
        let boxes = top_level(&file)?;
        let index = boxes
            .iter()
            .position(|top| &top.name == b"moov")
            .ok_or_else(|| Error::malformed("it has no movie header"))?;
        let movie = boxes[index].load_content(&file)?;
        Ok(Mp4 { file, boxes, index, movie })
    }
}

impl Store for Mp4 {
    fn syntax(&self) -> Syntax {
        Syntax::Items
    }

    fn tag(&self) -> &[u8] {
        items::list(&self.movie)
    }

    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()> {
        let old = &self.boxes[self.index].bytes;
        let movie = boxed(b"moov", &items::with_list(&self.movie, &revision.tag, revision.removes));
        let growth = movie.len() as i64 - self.file.slice(old.clone()).len() as i64;
        for top in &self.boxes {
            let stored = self.file.slice(top.bytes.clone());
            let mut bytes = match &top.name {
                _ if top.bytes == *old => movie.clone(),
                b"moof" | b"mfra" => stored.load()?,
                _ => {
                    stored.copy_to(out)?;
                    continue;
                }
            };
            offsets::shift(&mut bytes, old.end, growth)?;
            out.write_all(&bytes)?;
        }
        Ok(self.file.from(self.boxes.last().map_or(0, |last| last.bytes.end)).copy_to(out)?)
    }
}
