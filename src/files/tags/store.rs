//! What the tag stores of all containers have in common.

use crate::files::error::Result;
use crate::files::formats::mp4::items;
use crate::files::formats::part::Part;
use crate::files::formats::tags::{Change, Fields, comments, id3};
use crate::files::formats::wav::bext::BextLoudness;
use std::io::Write;
use std::ops::Range;

/// The `mean` under which MP4 freeform atoms are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Mp4Mean {
    /// com.apple.iTunes, which players read.
    #[default]
    Itunes,
    /// org.hydrogenaudio.replaygain, as Wolters et al. (AES, 2010) have it.
    Paper,
}

impl Mp4Mean {
    pub(super) fn namespace(self) -> &'static str {
        match self {
            Mp4Mean::Itunes => "com.apple.iTunes",
            Mp4Mean::Paper => "org.hydrogenaudio.replaygain",
        }
    }
}

/// The kind of tag that a container holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Id3,
    Comments,
    /// Comments, with gains of their own kind.
    OpusComments,
    Items,
}

impl Syntax {
    pub fn fields(self, tag: &[u8]) -> Result<Fields> {
        match self {
            Syntax::Id3 => id3::fields(tag),
            Syntax::Comments | Syntax::OpusComments => comments::fields(tag),
            Syntax::Items => Ok(items::fields(tag)),
        }
    }

    pub fn changed(self, tag: &[u8], change: Change, mean: Mp4Mean) -> Result<Vec<u8>> {
        match self {
            Syntax::Id3 => id3::changed(tag, change),
            Syntax::Comments | Syntax::OpusComments => comments::changed(tag, change),
            Syntax::Items => Ok(items::changed(tag, change, mean.namespace())),
        }
    }
}

/// What is to differ in a copy of a file.
pub(super) struct Revision<'a> {
    /// The container's tag.
    pub tag: Vec<u8>,
    /// The fields that are to go from any other tag that it has.
    pub removes: &'a dyn Fn(&str) -> bool,
    pub bext: Option<BextLoudness>,
}

/// The place of a container's tag.
pub(super) trait Store {
    fn syntax(&self) -> Syntax;

    /// The tag as it is stored.
    fn tag(&self) -> &[u8];

    /// Copies the container byte for byte, apart from the revision and the sizes that follow from it.
    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()>;
}

/// Copies a file with other bytes in place of some ranges, which do not overlap.
pub(super) fn splice(file: &Part, mut patches: Vec<(Range<u64>, Vec<u8>)>, out: &mut dyn Write) -> Result<()> {
    patches.sort_by_key(|(range, _)| (range.start, range.end));
    let mut at = 0;
    for (range, bytes) in patches {
        file.slice(at..range.start).copy_to(out)?;
        out.write_all(&bytes)?;
        at = range.end;
    }
    Ok(file.from(at).copy_to(out)?)
}
