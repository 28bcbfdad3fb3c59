//! Reads Ogg: Vorbis, Opus and FLAC, chained or not.

use super::chain::{MAX_LINKS, chain, check_room};
use super::codecs::{self, Packet};
use super::packets::{self, Extent, Packets};
use super::reader::{Reader, Track};
use super::stream::{Stream, StreamCondition};
use crate::files::error::{Error, Result, Undecodable, ensure};
use crate::files::formats::flac::stated_mask;
use crate::files::formats::ogg::{Content, FIRST, LAST, Pages};
use crate::files::formats::part::Part;
use std::collections::VecDeque;
use symphonia::core::codecs::audio::well_known::*;

/// The logical streams that start together. A chained file has one such link after another.
#[derive(Clone)]
struct Link {
    pages: Part,
    /// The serial number and the content of each logical stream.
    streams: Vec<(u32, Content)>,
}

pub(super) struct Ogg {
    links: Vec<Link>,
    /// Whether pages follow the last link that belong to none of its streams, as when a first page is lost.
    has_orphans: bool,
}

impl Ogg {
    pub fn new(file: &Part) -> Result<Ogg> {
        let (mut pages, mut links, mut has_orphans) = (Pages::new(file), Vec::<Link>::new(), false);
        let (mut link_start, mut is_starting) = (0, false);
        while let Some(page) = pages.next()? {
            let start = pages.position - page.len();
            if page.flags & FIRST != 0 && !is_starting {
                check_room(links.len())?;
                links.last_mut().into_iter().for_each(|link| link.pages = file.slice(link_start..start));
                links.push(Link { pages: file.from(start), streams: Vec::new() });
                link_start = start;
            }
            is_starting = page.flags & FIRST != 0;
            match links.last_mut() {
                Some(link) if is_starting && link.streams.len() < MAX_LINKS => {
                    link.streams.push((page.serial, Content::of(&page.body)))
                }
                link => {
                    has_orphans |= link.is_none_or(|link| link.streams.iter().all(|&(serial, _)| serial != page.serial))
                }
            }
        }
        ensure!(!links.is_empty(), Malformed, "it has no Ogg page that starts a stream");
        Ok(Ogg { links, has_orphans })
    }
}

impl Reader for Ogg {
    fn tracks(&self) -> Vec<Track> {
        vec![Track::default(); self.links.iter().map(|link| link.audio().count()).max().unwrap_or(0)]
    }

    fn open(&self, track: usize) -> Result<Stream> {
        let links = self.links.iter().filter(|link| link.audio().count() > track).cloned().collect();
        let mut stream = chain(links, move |link| link.open(track))?;
        if self.has_orphans {
            stream.condition.note_damage("damaged: a stream has lost its first page, and was not read");
        }
        Ok(stream)
    }
}

impl Link {
    fn audio(&self) -> impl Iterator<Item = (u32, Content)> {
        self.streams.iter().copied().filter(|(_, content)| content.is_audio())
    }

    fn open(&self, track: usize) -> Result<Stream> {
        let (serial, content) =
            self.audio().nth(track).ok_or_else(|| Error::Mismatch("it has no such track".into()))?;
        let mut logical = LogicalStream {
            pages: Pages::new(&self.pages),
            serial,
            sequence: None,
            granule: 0,
            has_audio: false,
            has_ended: false,
            begun: Vec::new(),
            waiting: VecDeque::new(),
        };
        let (mut headers, mut condition) = (Vec::new(), StreamCondition::default());
        while let Some(packet) = logical.next(&mut condition)? {
            if !content.is_header(headers.len(), &packet.data) {
                logical.waiting.push_front(packet);
                break;
            }
            headers.push(packet.data);
        }
        let opened = match (content, &headers[..]) {
            (Content::Vorbis, [first, _, setup]) => {
                codecs::with_header(CODEC_ID_VORBIS, &[&first[..], setup].concat())?
            }
            (Content::Opus, [head, _]) => codecs::with_header(CODEC_ID_OPUS, head)?,
            (Content::Flac, [first, blocks @ ..]) => {
                // STREAMINFO follows the mapping's header, the signature and its own header.
                let flac = codecs::with_header(CODEC_ID_FLAC, first.get(17..).unwrap_or_default())?;
                codecs::OpenedCodec {
                    mask: blocks.first().and_then(|block| stated_mask(block)).unwrap_or(flac.mask),
                    ..flac
                }
            }
            _ => return Err(Undecodable::named("this kind of Ogg")),
        };
        let extent = Extent::after(opened.priming);
        let has_video = self.streams.iter().any(|&(_, content)| content == Content::Video);
        Ok(Stream { has_video, ..packets::stream(logical, opened, extent)? }.noting(condition))
    }
}

/// The packets of one logical stream.
struct LogicalStream {
    pages: Pages,
    serial: u32,
    sequence: Option<u32>,
    granule: u64,
    has_audio: bool,
    has_ended: bool,
    begun: Vec<u8>,
    waiting: VecDeque<Packet>,
}

impl Packets for LogicalStream {
    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>> {
        while self.waiting.is_empty() {
            let Some(page) = self.pages.next()? else {
                ensure!(self.has_ended, Malformed, "truncated: the Ogg stream has no end");
                return Ok(None);
            };
            if page.serial != self.serial {
                continue;
            }
            // A recording of a broadcast has the headers, and then pages from the middle.
            if self.sequence.replace(page.sequence).is_some_and(|last| last.wrapping_add(1) != page.sequence) {
                let is_joining = !self.has_audio && self.pages.position == self.pages.in_pages;
                if !is_joining {
                    condition.note_damage("damaged: an Ogg page is missing, or does not match its CRC");
                }
                self.begun.clear();
            }
            let packets = page.packets(&mut self.begun).into_iter().filter(|packet| !packet.is_empty());
            self.waiting.extend(packets.map(Packet::from));
            self.has_ended |= page.flags & LAST != 0;
            // The last page's position tells how much of it is padding.
            if let Some(first) = self.waiting.front_mut().filter(|_| page.flags & LAST != 0) {
                first.remaining = page.granule.checked_sub(self.granule).filter(|&frames| frames > 0);
            }
            if page.granule != u64::MAX {
                (self.granule, self.has_audio) = (page.granule, self.has_audio || page.granule > 0);
            }
        }
        Ok(self.waiting.pop_front())
    }
}
