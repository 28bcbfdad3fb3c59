//! Ogg keeps its comments in the second packet of a stream.

use super::store::{Revision, Store, Syntax};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::flac::{COMMENTS, LAST_BLOCK, block};
use crate::files::formats::ogg::{Content, FIRST, Page, Pages};
use crate::files::formats::part::Part;
use std::io::Write;

pub(super) struct Ogg {
    file: Part,
    serial: u32,
    content: Content,
    /// The packets on the pages that hold the comments. The comments are the first.
    headers: Vec<Vec<u8>>,
    /// How many pages those packets take.
    header_pages: u32,
    /// The bytes of the first packet before the comments.
    lead: usize,
}

impl Ogg {
    pub fn read(file: Part) -> Result<Ogg> {
        let mut pages = Pages::new(&file);
        let mut next = || pages.next()?.ok_or_else(|| Error::malformed("it has no whole audio stream"));
        let first = loop {
            match next()? {
                page if page.flags & FIRST == 0 => return Err(Error::Malformed("it has no audio stream".into())),
                page if Content::of(&page.body).is_audio() => break page,
                _ => {}
            }
        };
        let (content, mut headers, mut begun, mut header_pages) = (Content::of(&first.body), Vec::new(), Vec::new(), 0);
        while headers.is_empty() || !begun.is_empty() {
            let page = next()?;
            if page.serial == first.serial {
                headers.extend(page.packets(&mut begun));
                header_pages += 1;
            }
        }
        let lead = match (content, &headers[0][..]) {
            (Content::Vorbis, packet) if packet.starts_with(b"\x03vorbis") => 7,
            (Content::Opus, packet) if packet.starts_with(b"OpusTags") => 8,
            (Content::Flac, [kind, _, _, _, ..]) if kind & !LAST_BLOCK == COMMENTS => 4,
            _ => return Err(Error::Unsupported("this kind of Ogg cannot be tagged".into())),
        };
        let are_headers = headers.iter().enumerate().all(|(index, packet)| content.is_header(index + 1, packet));
        ensure!(are_headers, Malformed, "its audio starts on a page of headers, against the format's rule");
        Ok(Ogg { file, serial: first.serial, content, headers, header_pages, lead })
    }
}

impl Store for Ogg {
    fn syntax(&self) -> Syntax {
        if self.content == Content::Opus { Syntax::OpusComments } else { Syntax::Comments }
    }

    fn tag(&self) -> &[u8] {
        &self.headers[0][self.lead..]
    }

    fn write(&self, revision: &Revision, out: &mut dyn Write) -> Result<()> {
        let mut headers = self.headers.clone();
        headers[0] = match self.content {
            Content::Flac => block(headers[0][0], &revision.tag)?,
            _ => [&headers[0][..self.lead], &revision.tag].concat(),
        };
        // `seen` counts this stream's pages, and `shift` is how many pages the new headers add.
        let (mut pages, mut copied, mut seen, mut shift) = (Pages::new(&self.file), 0, 0u32, 0u32);
        while let Some(page) = pages.next()? {
            ensure!(
                page.flags & FIRST == 0 || seen <= 1,
                Malformed,
                "it is several streams chained together, and no one tag speaks for them all"
            );
            self.file.slice(copied..pages.position - page.len()).copy_to(out)?;
            (copied, seen) = (pages.position, seen.saturating_add((page.serial == self.serial).into()));
            let new = match seen {
                _ if page.serial != self.serial => vec![page],
                2 => {
                    let new = Page::paginate(&headers, self.serial, page.sequence);
                    shift = (new.len() as u32).wrapping_sub(self.header_pages);
                    new
                }
                _ if seen > 2 && seen <= self.header_pages + 1 => Vec::new(),
                _ => vec![Page { sequence: page.sequence.wrapping_add(shift), ..page }],
            };
            new.iter().try_for_each(|page| out.write_all(&page.to_bytes()))?;
        }
        Ok(self.file.from(copied).copy_to(out)?)
    }
}
