//! FLAC keeps its comments in a metadata block.

use super::store::{Revision, Store, Syntax, splice};
use crate::files::error::{Result, ensure};
use crate::files::formats::flac::{COMMENTS, LAST_BLOCK, block, blocks, next_stream};
use crate::files::formats::part::Part;
use crate::files::formats::tags::comments;
use std::io::Write;
use std::ops::Range;

pub(super) struct Flac {
    file: Part,
    blocks: Vec<(u8, Range<u64>)>,
    tag: Vec<u8>,
}

impl Flac {
    pub fn read(file: Part) -> Result<Flac> {
        let blocks = blocks(&file)?;
        let found = blocks.iter().find(|&&(kind, _)| kind == COMMENTS);
        let tag = found.map_or(Ok(comments::EMPTY.into()), |(_, content)| file.slice(content.clone()).load())?;
        Ok(Flac { file, blocks, tag })
    }
}

impl Store for Flac {
    fn syntax(&self) -> Syntax {
        Syntax::Comments
    }

    fn tag(&self) -> &[u8] {
        &self.tag
    }

    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()> {
        let (last_kind, last) = &self.blocks[self.blocks.len() - 1];
        let is_alone = next_stream(&self.file, last.end)?.is_none();
        ensure!(is_alone, Unsupported, "it is several files joined end to end, and no one tag speaks for them all");
        let patches = match self.blocks.iter().find(|&&(kind, _)| kind == COMMENTS) {
            Some((_, old)) => {
                vec![(
                    old.start - 4..old.end,
                    block(if old == last { COMMENTS | LAST_BLOCK } else { COMMENTS }, &revision.tag)?,
                )]
            }
            None => vec![
                (last.start - 4..last.start - 3, vec![*last_kind]),
                (last.end..last.end, block(COMMENTS | LAST_BLOCK, &revision.tag)?),
            ],
        };
        splice(&self.file, patches, out)
    }
}
