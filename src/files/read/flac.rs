//! Reads FLAC.

use super::chain::{chain, check_room};
use super::codecs::Packet;
use super::demuxer::Demuxer;
use super::packets::{self, Extent, Packets};
use super::reader::Reader;
use super::stream::{Stream, StreamCondition};
use crate::files::error::{Result, ensure};
use crate::files::formats::envelope::OuterTags;
use crate::files::formats::flac::{COMMENTS, Seam, announced_frames, blocks, next_stream, stated_mask};
use crate::files::formats::part::Part;

/// The streams that have been joined end to end, without the tags between them.
pub(super) struct Flac(Vec<Part>);

fn metadata_len(stream: &Part) -> Result<u64> {
    Ok(blocks(stream)?.last().map_or(0, |(_, content)| content.end))
}

impl Flac {
    pub fn new(file: &Part) -> Result<Flac> {
        let (mut links, mut rest) = (Vec::new(), file.from(0));
        while let Some(Seam { end, next }) = next_stream(&rest, metadata_len(&rest)?)? {
            check_room(links.len())?;
            links.push(rest.slice(OuterTags::read(&rest.slice(0..end))?.body));
            rest = rest.from(next);
        }
        links.push(rest);
        Ok(Flac(links))
    }
}

impl Reader for Flac {
    fn open(&self, _: usize) -> Result<Stream> {
        chain(self.0.clone(), open_link)
    }
}

fn open_link(stream: &Part) -> Result<Stream> {
    let (demuxer, mut opened) = Demuxer::open(stream, None)?;
    if let Some((_, comments)) = blocks(stream)?.into_iter().find(|&(kind, _)| kind == COMMENTS) {
        opened.mask = stated_mask(&stream.slice(comments).load()?).unwrap_or(opened.mask);
    }
    let announced = announced_frames(&stream.at(8, 34)?);
    let frames =
        CountedFrames { demuxer, unread: stream.len() - metadata_len(stream)?, has_length: announced.is_some() };
    packets::stream(frames, opened, Extent { announced, ..Extent::after(0) })
}

/// Counts the bytes of the frames. The demuxer silently passes over a bad frame, and in a stream that announces no
/// length only the missing bytes give that away.
struct CountedFrames {
    demuxer: Demuxer,
    unread: u64,
    has_length: bool,
}

impl Packets for CountedFrames {
    fn next(&mut self, condition: &mut StreamCondition) -> Result<Option<Packet>> {
        if self.unread == 0 {
            return Ok(None);
        }
        let packet = self.demuxer.next(condition)?;
        match &packet {
            Some(packet) => self.unread = self.unread.saturating_sub(packet.data.len() as u64),
            None => ensure!(self.has_length, Malformed, "{} bytes are not whole frames", self.unread),
        }
        Ok(packet)
    }
}
