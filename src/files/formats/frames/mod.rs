//! Streams that are only frames, one after another: MPEG audio, and AAC in ADTS.

mod header;
mod layer_crc;
mod xing;

pub use header::{Coding, Header, mp3_bit_rates};
pub use layer_crc::crc_holds;
pub use xing::{DECODER_DELAY, Xing};

use super::envelope::tag_len;
use super::part::Part;
use std::io::{self, BufRead, Read};

/// This many bytes are kept in the buffer: enough for the longest frame, and the header after it.
const LOOK_AHEAD_BYTES: usize = 16 * 1024;

/// Whether `head` starts with a frame, or has several in a row. FF FE starts UTF-16 text, so one is not always enough.
pub fn are_in(head: &[u8]) -> bool {
    let next = |at: usize| Some(at + Header::parse(head.get(at..)?)?.len);
    let starts_with_one = matches!(head, [0xff, 0xe2..=0xfd, ..]);
    starts_with_one
        || (0..head.len().min(4096)).any(|start| {
            let first = Header::parse(&head[start..]);
            let is_like_first = |at: &usize| {
                head.get(*at..).and_then(Header::parse).zip(first).is_some_and(|(header, first)| header.is_like(&first))
            };
            std::iter::successors(Some(start), |&at| next(at)).take_while(is_like_first).nth(4).is_some()
        })
}

/// Whether a file starts with frames, after any number of zeros. Some taggers pad beyond the end of their tag.
pub fn start(file: &Part) -> io::Result<bool> {
    let (mut reader, mut zeros) = (file.buffered(), 0);
    while let count @ 1.. = reader.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
        reader.consume(count);
        zeros += count as u64;
    }
    Ok(are_in(&file.at(zeros, LOOK_AHEAD_BYTES as u64)?))
}

pub enum Item<'a> {
    Frame(Header, &'a [u8]),
    Tag,
    /// A byte that belongs to neither.
    Stray(u8),
}

/// Walks a stream.
pub struct Frames<R> {
    reader: R,
    buffer: Vec<u8>,
    at: usize,
    is_drained: bool,
    /// The header of the frame just before.
    last: Option<Header>,
    /// Where the next item starts.
    pub position: u64,
}

impl<R: Read> Frames<R> {
    pub fn new(reader: R) -> Frames<R> {
        Frames { reader, buffer: Vec::new(), at: 0, is_drained: false, last: None, position: 0 }
    }

    pub fn next(&mut self) -> io::Result<Option<Item<'_>>> {
        if self.buffer.len() - self.at < LOOK_AHEAD_BYTES && !self.is_drained {
            self.buffer.drain(..std::mem::take(&mut self.at));
            self.is_drained =
                (&mut self.reader).take(8 * LOOK_AHEAD_BYTES as u64).read_to_end(&mut self.buffer)? < LOOK_AHEAD_BYTES;
        }
        let (start, last) = (self.at, self.last.take());
        let rest = &self.buffer[start..];
        let Some(&byte) = rest.first() else { return Ok(None) };
        // A header can be imitated, so it has to agree with a neighbour.
        let is_confirmed = |header: &Header| match rest.get(header.len..) {
            None => false,
            Some(_) if last.is_some_and(|last| last.is_like(header)) => true,
            Some([]) => self.position == 0,
            Some(after) => Header::parse(after).is_some_and(|next| next.is_like(header)),
        };
        if let Some(header) = Header::parse(rest).filter(is_confirmed) {
            (self.at, self.position, self.last) = (start + header.len, self.position + header.len as u64, Some(header));
            return Ok(Some(Item::Frame(header, &self.buffer[start..self.at])));
        }
        // Three letters turn up by chance, so ID3v1 counts only straight after a frame.
        let tag = tag_len(rest).filter(|_| byte != b'T' || last.is_some());
        let (len, buffered) = (tag.unwrap_or(1), rest.len() as u64);
        (self.at, self.position) = (start + len.min(buffered) as usize, self.position + len);
        io::copy(&mut (&mut self.reader).take(len.saturating_sub(buffered)), &mut io::sink())?;
        Ok(Some(if tag.is_some() { Item::Tag } else { Item::Stray(byte) }))
    }
}
