//! Matroska and WebM (RFC 9559): the tracks of each segment, and their frames.

pub mod annotations;

use super::bytes::{MAX_METADATA, big, big_at, little, text};
use super::part::Part;
use crate::files::error::{Error, Result, ensure};
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

// The IDs of elements, under their names in RFC 9559.
const HEADER: u64 = 0x1a45_dfa3;
const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
const CLUSTER: u64 = 0x1f43_b675;
const INFO: u64 = 0x1549_a966;
const TIMESTAMP_SCALE: u64 = 0x2a_d7b1;
const TIMESTAMP: u64 = 0xe7;
const CRC: u64 = 0xbf;
const SIMPLE_BLOCK: u64 = 0xa3;
const BLOCK_GROUP: u64 = 0xa0;
const BLOCK: u64 = 0xa1;
const DISCARD_PADDING: u64 = 0x75a2;
const TRACK_ENTRY: u64 = 0xae;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const NAME: u64 = 0x536e;
const LANGUAGE: u64 = 0x22_b59c;
const CODEC_ID: u64 = 0x86;
const CODEC_PRIVATE: u64 = 0x63a2;
const CODEC_DELAY: u64 = 0x56aa;
const CONTENT_ENCODINGS: u64 = 0x6d80;
const AUDIO: u64 = 0xe1;
const SAMPLING_FREQUENCY: u64 = 0xb5;
const CHANNELS: u64 = 0x9f;
const BIT_DEPTH: u64 = 0x6264;

const MAX_SEGMENTS: usize = 10_000;

/// A number whose first byte tells its length in bytes.
struct Varint {
    value: u64,
    len: usize,
}

/// Reads a number with the marker bit of its length still in it, as IDs are given.
fn marked(bytes: &[u8]) -> Option<Varint> {
    let len = Some(bytes.first()?.leading_zeros() as usize + 1).filter(|&len| len <= 8)?;
    Some(Varint { value: big_at(bytes, 0, len)?, len })
}

fn take_number(bytes: &mut &[u8]) -> Option<Varint> {
    let Varint { value, len } = marked(bytes)?;
    *bytes = &bytes[len..];
    Some(Varint { value: value ^ 1 << (7 * len), len })
}

/// The elements within the content of another.
fn children(mut bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let Varint { value: id, len } = marked(bytes)?;
        bytes = &bytes[len..];
        let size = take_number(&mut bytes)?.value;
        Some((id, bytes.split_off(..size.try_into().ok()?)?))
    })
}

fn child(bytes: &[u8], id: u64) -> Option<&[u8]> {
    children(bytes).find(|&(own, _)| own == id).map(|(_, content)| content)
}

#[derive(Clone)]
pub struct Track {
    pub number: u64,
    pub is_audio: bool,
    pub is_video: bool,
    pub codec: String,
    pub private: Vec<u8>,
    pub language: String,
    pub title: String,
    pub hz: f64,
    pub channels: usize,
    pub bits: u64,
    /// The decoder's output that is not the programme's, in nanoseconds.
    pub delay: u64,
    /// Whether the container has compressed or encrypted the frames once more.
    pub is_wrapped: bool,
}

impl Track {
    fn parse(entry: &[u8]) -> Track {
        let get = |id| child(entry, id).unwrap_or_default();
        let audio = |id| child(get(AUDIO), id);
        Track {
            number: big(get(TRACK_NUMBER)),
            is_audio: big(get(TRACK_TYPE)) == 2,
            is_video: big(get(TRACK_TYPE)) == 1,
            codec: text(get(CODEC_ID)),
            private: get(CODEC_PRIVATE).into(),
            language: text(get(LANGUAGE)),
            title: text(get(NAME)),
            hz: audio(SAMPLING_FREQUENCY).map_or(8000.0, |bytes| match bytes.len() {
                4 => f32::from_bits(big(bytes) as u32).into(),
                _ => f64::from_bits(big(bytes)),
            }),
            channels: audio(CHANNELS).map_or(1, big) as usize,
            bits: audio(BIT_DEPTH).map_or(0, big),
            delay: big(get(CODEC_DELAY)),
            is_wrapped: child(entry, CONTENT_ENCODINGS).is_some(),
        }
    }
}

/// Reads element after element. A recorder leaves the sizes of segments and clusters open, so these are only entered.
struct Elements {
    reader: BufReader<Part>,
    position: u64,
    len: u64,
}

impl Elements {
    fn new(file: &Part) -> Elements {
        Elements { reader: file.buffered(), position: 0, len: file.len() }
    }

    fn take(&mut self, len: u64) -> Result<Vec<u8>> {
        ensure!(len <= self.len - self.position, Malformed, "truncated");
        ensure!(len <= MAX_METADATA, Unsupported, "an element is larger than the limit");
        let mut bytes = vec![0; len as usize];
        self.reader.read_exact(&mut bytes)?;
        self.position += len;
        Ok(bytes)
    }

    fn skip(&mut self, len: u64) -> Result<()> {
        ensure!(len <= self.len - self.position, Malformed, "truncated");
        self.position += len;
        Ok(self.reader.seek_relative(len as i64)?)
    }

    fn number(&mut self) -> Result<Varint> {
        let first = *self.reader.fill_buf()?.first().ok_or_else(|| Error::malformed("truncated"))?;
        marked(&self.take(u64::from(first.leading_zeros()) + 1)?).ok_or_else(|| Error::malformed("partly unreadable"))
    }

    /// The next ID, and its size unless that is left open.
    fn next(&mut self) -> Result<Option<(u64, Option<u64>)>> {
        if self.position == self.len {
            return Ok(None);
        }
        let (id, Varint { value: size, len }) = (self.number()?.value, self.number()?);
        Ok(Some((id, Some(size ^ 1 << (7 * len)).filter(|&size| size != (1 << (7 * len)) - 1))))
    }
}

/// One of the files that have been joined end to end. Mostly there is only one.
#[derive(Clone)]
pub struct Segment {
    pub content: Part,
    pub tracks: Vec<Track>,
    /// The unit of its timestamps, in seconds.
    pub tick: f64,
    /// Whether the file ends before the segment does.
    pub is_cut: bool,
}

/// The segments, and how many bytes follow them that belong to no segment.
pub fn segments(file: &Part) -> Result<(Vec<Segment>, u64)> {
    let (mut segments, mut rest) = (Vec::new(), file.from(0));
    while big(&rest.at(0, 4)?) == HEADER {
        ensure!(segments.len() < MAX_SEGMENTS, Unsupported, "it has more than the limit of {MAX_SEGMENTS} segments");
        let mut elements = Elements::new(&rest);
        let size = loop {
            match elements.next()?.ok_or_else(|| Error::malformed("it has no segment"))? {
                (SEGMENT, size) => break size,
                (_, size) => elements.skip(size.ok_or_else(|| Error::malformed("it has no segment"))?)?,
            }
        };
        let (start, mut tracks, mut scale) = (elements.position, None, None);
        let mut end = size.map_or(rest.len(), |size| start.saturating_add(size));
        // Damage ends this walk. Reading the frames will name it.
        while let (at, Ok(Some((id, len)))) = (elements.position, elements.next()) {
            match (id, len) {
                (HEADER, _) => {
                    end = end.min(at);
                    break;
                }
                (TRACKS, Some(len)) if tracks.is_none() => tracks = Some(elements.take(len)?),
                (INFO, Some(len)) => scale = child(&elements.take(len)?, TIMESTAMP_SCALE).map(big),
                (CLUSTER, _) if size.is_some() && tracks.is_some() => break,
                (_, Some(len)) if elements.skip(len).is_err() => break,
                _ => {}
            }
        }
        let tracks = tracks.ok_or_else(|| Error::malformed("it lists no tracks"))?;
        let tracks = children(&tracks).filter(|&(id, _)| id == TRACK_ENTRY).map(|(_, entry)| Track::parse(entry));
        segments.push(Segment {
            content: rest.slice(start..end),
            tracks: tracks.collect(),
            tick: scale.unwrap_or(1_000_000) as f64 * 1e-9,
            is_cut: end > rest.len(),
        });
        rest = rest.from(end);
    }
    Ok((segments, rest.len()))
}

pub enum Item {
    /// A block's frames, when they are due in seconds, and the nanoseconds to drop at their end.
    Block { frames: Vec<Vec<u8>>, time: f64, discard: u64 },
    /// A cluster does not match its CRC.
    BadCluster,
}

/// Walks the blocks of one track.
pub struct Blocks {
    content: Part,
    elements: Elements,
    track: u64,
    tick: f64,
    cluster_time: u64,
    cluster_end: Option<u64>,
}

impl Blocks {
    pub fn new(segment: &Segment, track: u64) -> Blocks {
        Blocks {
            content: segment.content.clone(),
            elements: Elements::new(&segment.content),
            track,
            tick: segment.tick,
            cluster_time: 0,
            cluster_end: None,
        }
    }

    pub fn next(&mut self) -> Result<Option<Item>> {
        while let Some((id, size)) = self.elements.next()? {
            let (position, cluster_end) = (self.elements.position, self.cluster_end.take());
            match (id, size) {
                (CLUSTER, _) => self.cluster_end = size.map(|size| position.saturating_add(size)),
                (_, None) => return Err(Error::Malformed("partly unreadable".into())),
                (TIMESTAMP, Some(size @ ..=8)) => self.cluster_time = big(&self.elements.take(size)?),
                (CRC, Some(4)) => {
                    let stated = little(&self.elements.take(4)?);
                    if let Some(end) = cluster_end.filter(|&end| end <= self.content.len())
                        && stated != u64::from(crc(self.content.slice(position + 4..end))?)
                    {
                        return Ok(Some(Item::BadCluster));
                    }
                }
                (SIMPLE_BLOCK | BLOCK_GROUP, Some(size)) => {
                    let bytes = self.elements.take(size)?;
                    let (block, discard) = match id {
                        BLOCK_GROUP => (child(&bytes, BLOCK), child(&bytes, DISCARD_PADDING)),
                        _ => (Some(&bytes[..]), None),
                    };
                    let mut block = block.unwrap_or_default();
                    if take_number(&mut block).is_some_and(|track| track.value == self.track) {
                        let discard = discard.filter(|signed| signed.first().is_some_and(|&byte| byte < 0x80));
                        let frames = unlace(block).ok_or_else(|| Error::malformed("partly unreadable"))?;
                        let time = (self.cluster_time as f64 + f64::from(big(&block[..2]) as i16)) * self.tick;
                        return Ok(Some(Item::Block { frames, time, discard: discard.map_or(0, big) }));
                    }
                }
                (_, Some(size)) => self.elements.skip(size)?,
            }
        }
        Ok(None)
    }
}

/// What has to be known to change a track's frames where they lie. Places count from the segment's content.
#[derive(Default)]
pub struct Places {
    /// The frames of each block.
    pub frames: Vec<Range<u64>>,
    /// What each cluster's CRC covers. The CRC is the four bytes before.
    pub checked: Vec<Range<u64>>,
}

impl Places {
    pub fn of(segment: &Segment, track: u64) -> Result<Places> {
        let (mut elements, mut places, mut cluster_end) = (Elements::new(&segment.content), Places::default(), None);
        while let Some((id, size)) = elements.next()? {
            let (start, in_cluster) = (elements.position, cluster_end.take());
            match (id, size) {
                (CLUSTER, _) => cluster_end = size.map(|size| start.saturating_add(size)),
                (BLOCK_GROUP, _) => {}
                (_, None) => return Err(Error::Malformed("partly unreadable".into())),
                (CRC, Some(size)) => {
                    let end = in_cluster
                        .filter(|_| size == 4)
                        .ok_or_else(|| Error::malformed("it has a CRC in an unusual place"))?;
                    places.checked.push(start + 4..end);
                    elements.skip(size)?;
                }
                (SIMPLE_BLOCK | BLOCK, Some(size)) => {
                    let mut block = &elements.take(size)?[..];
                    if take_number(&mut block).is_some_and(|number| number.value == track) {
                        let len: usize = unlace(block)
                            .ok_or_else(|| Error::malformed("partly unreadable"))?
                            .iter()
                            .map(Vec::len)
                            .sum();
                        places.frames.push(elements.position - len as u64..elements.position);
                    }
                }
                (_, Some(size)) => elements.skip(size)?,
            }
        }
        Ok(places)
    }
}

pub fn crc(part: Part) -> Result<u32> {
    let (mut reader, mut hasher) = (part.buffered(), crc32fast::Hasher::new());
    while let bytes @ [_, ..] = reader.fill_buf()? {
        hasher.update(bytes);
        let len = bytes.len();
        reader.consume(len);
    }
    Ok(hasher.finalize())
}

/// The frames of a block, from after its track number (section 10.3).
fn unlace(block: &[u8]) -> Option<Vec<Vec<u8>>> {
    let &[_, _, flags, ref laced @ ..] = block else { return None };
    let (count, mut rest) = match flags >> 1 & 3 {
        0 => return Some(vec![laced.into()]),
        1 => return unlace_xiph(laced),
        _ => laced.split_first()?,
    };
    let mut sizes = Vec::new();
    for _ in 0..*count {
        sizes.push(match (flags & 2, sizes.last()) {
            (0, _) => rest.len() / (usize::from(*count) + 1),
            (_, None) => take_number(&mut rest)?.value as usize,
            (_, Some(&before)) => {
                let Varint { value: biased, len } = take_number(&mut rest)?;
                usize::checked_add(before, biased as usize)?.checked_sub((1 << (7 * len - 1)) - 1)?
            }
        });
    }
    split(rest, sizes)
}

/// Packets in Xiph's lacing, which Vorbis's headers have too.
pub fn unlace_xiph(laced: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (&count, mut rest) = laced.split_first()?;
    let size = |_| {
        let bytes = rest.split_off(..=rest.iter().position(|&byte| byte < 255)?)?;
        Some(bytes.iter().map(|&byte| usize::from(byte)).sum())
    };
    let sizes = (0..count).map(size).collect::<Option<_>>()?;
    split(rest, sizes)
}

/// Cuts `bytes` into pieces of these sizes, and a last piece with what the sizes leave.
fn split(mut bytes: &[u8], sizes: Vec<usize>) -> Option<Vec<Vec<u8>>> {
    let mut pieces: Vec<_> = sizes.iter().map(|&size| bytes.split_off(..size).map(Vec::from)).collect::<Option<_>>()?;
    pieces.push(bytes.into());
    Some(pieces)
}
