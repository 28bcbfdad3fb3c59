//! Ogg pages (RFC 3533).

use super::bytes::{MAX_METADATA, little};
use super::part::Part;
use std::io::{self, BufReader, Read};
use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

/// The flag of a page that starts in the middle of a packet.
pub const CONTINUES: u8 = 1;

/// The flag of a logical stream's first page.
pub const FIRST: u8 = 2;

/// The flag of a logical stream's last page.
pub const LAST: u8 = 4;

/// The length of a page's header, without its lacing.
const HEADER_LEN: usize = 27;

#[derive(Clone)]
pub struct Page {
    pub flags: u8,
    /// The position at the end of the last packet that ends here.
    pub granule: u64,
    pub serial: u32,
    pub sequence: u32,
    /// The length of each segment. One under 255 ends a packet.
    pub lacing: Vec<u8>,
    pub body: Vec<u8>,
}

impl Page {
    pub fn len(&self) -> u64 {
        (HEADER_LEN + self.lacing.len() + self.body.len()) as u64
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let numbers = [self.serial, self.sequence, 0].map(u32::to_le_bytes);
        let (flags, count) = ([self.flags], [self.lacing.len() as u8]);
        let mut bytes = [
            &b"OggS\0"[..],
            &flags,
            &self.granule.to_le_bytes(),
            numbers.as_flattened(),
            &count,
            &self.lacing,
            &self.body,
        ]
        .concat();
        let mut crc = Crc32::new(0);
        crc.process_buf_bytes(&bytes);
        bytes[22..26].copy_from_slice(&crc.crc().to_le_bytes());
        bytes
    }

    /// Pages for header packets, numbered from `sequence`.
    pub fn paginate(packets: &[Vec<u8>], serial: u32, sequence: u32) -> Vec<Page> {
        let laced = |packet: &Vec<u8>| std::iter::repeat_n(255, packet.len() / 255).chain([(packet.len() % 255) as u8]);
        let (lacing, bytes) = (Vec::from_iter(packets.iter().flat_map(laced)), packets.concat());
        let (mut rest, mut flags) = (&bytes[..], 0);
        let page = |(index, lacing): (usize, &[u8])| {
            let body = rest.split_off(..lacing.iter().map(|&len| usize::from(len)).sum()).unwrap_or_default();
            Page {
                flags: std::mem::replace(&mut flags, if lacing.ends_with(&[255]) { CONTINUES } else { 0 }),
                granule: if lacing.iter().any(|&len| len < 255) { 0 } else { u64::MAX },
                serial,
                sequence: sequence.wrapping_add(index as u32),
                lacing: lacing.into(),
                body: body.into(),
            }
        };
        lacing.chunks(255).enumerate().map(page).collect()
    }

    /// The packets that end on this page. `begun` holds the start of one from earlier pages, and takes that of the next.
    pub fn packets(&self, begun: &mut Vec<u8>) -> Vec<Vec<u8>> {
        let (mut packets, mut rest) = (Vec::new(), &self.body[..]);
        if self.flags & CONTINUES == 0 || begun.len() as u64 > MAX_METADATA {
            begun.clear();
        }
        let mut is_headless = self.flags & CONTINUES != 0 && begun.is_empty();
        for &len in &self.lacing {
            let segment = rest.split_off(..len.into()).unwrap_or_default();
            if !is_headless {
                begun.extend(segment);
            }
            if len < 255 && !std::mem::take(&mut is_headless) {
                packets.push(std::mem::take(begun));
            }
        }
        packets
    }
}

/// Walks the pages that are whole and match their CRC.
pub struct Pages {
    reader: BufReader<Part>,
    /// Where the last page ended.
    pub position: u64,
    /// How many bytes up to there were pages.
    pub in_pages: u64,
}

impl Pages {
    pub fn new(file: &Part) -> Pages {
        Pages { reader: file.buffered(), position: 0, in_pages: 0 }
    }

    pub fn next(&mut self) -> io::Result<Option<Page>> {
        let mut window = [0; 4];
        loop {
            let Some(byte) = self.take(1)?.pop() else { return Ok(None) };
            window = [window[1], window[2], window[3], byte];
            if &window != b"OggS" {
                continue;
            }
            let after_magic = self.position;
            if let Some(page) = self.rest_of_page()? {
                self.in_pages += page.len();
                return Ok(Some(page));
            }
            self.reader.seek_relative(after_magic as i64 - self.position as i64)?;
            self.position = after_magic;
        }
    }

    fn take(&mut self, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len);
        self.position += (&mut self.reader).take(len as u64).read_to_end(&mut bytes)? as u64;
        Ok(bytes)
    }

    fn rest_of_page(&mut self) -> io::Result<Option<Page>> {
        let header = self.take(HEADER_LEN - 4)?;
        let Some(&count) = header.get(22) else { return Ok(None) };
        let lacing = self.take(count.into())?;
        let body_len = lacing.iter().map(|&len| usize::from(len)).sum();
        let page = Page {
            flags: header[1],
            granule: little(&header[2..10]),
            serial: little(&header[10..14]) as u32,
            sequence: little(&header[14..18]) as u32,
            body: self.take(body_len)?,
            lacing,
        };
        Ok((page.body.len() == body_len && page.to_bytes()[4..HEADER_LEN] == header).then_some(page))
    }
}

/// What a logical stream holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Vorbis,
    Opus,
    Flac,
    OtherAudio,
    Video,
    Other,
}

impl Content {
    pub fn of(first_packet: &[u8]) -> Content {
        let known: [(&[u8], Content); 9] = [
            (b"\x01vorbis", Content::Vorbis),
            (b"OpusHead", Content::Opus),
            (b"\x7fFLAC", Content::Flac),
            (b"Speex", Content::OtherAudio),
            (b"CELT", Content::OtherAudio),
            (b"fLaC", Content::OtherAudio),
            (b"\x01audio", Content::OtherAudio),
            (b"\x80theora", Content::Video),
            (b"OVP80", Content::Video),
        ];
        known.iter().find(|(magic, _)| first_packet.starts_with(magic)).map_or(Content::Other, |known| known.1)
    }

    pub fn is_audio(self) -> bool {
        !matches!(self, Content::Video | Content::Other)
    }

    /// Whether the packet with this index is one of the headers.
    pub fn is_header(self, index: usize, packet: &[u8]) -> bool {
        match self {
            Content::Vorbis => index < 3,
            Content::Flac => packet.first().is_some_and(|&byte| byte != 0xff),
            _ => index < 2,
        }
    }
}
