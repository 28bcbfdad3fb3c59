//! Finds boxes, in a file and in memory.

use crate::files::formats::bytes::{big_at, field};
use crate::files::formats::part::Part;
use std::io;
use std::ops::Range;

pub type Name = [u8; 4];

/// Where a box lies.
#[derive(Clone, Debug)]
pub struct Place {
    pub name: Name,
    pub start: usize,
    pub content: Range<usize>,
}

struct Header {
    name: Name,
    header_len: u64,
    /// The length of the whole box.
    len: u64,
}

/// The header of a box that has `room` to fill.
fn header(bytes: &[u8], room: u64) -> Option<Header> {
    let (header_len, len) = match big_at(bytes, 0, 4)? {
        0 => (8, room),
        1 => (16, big_at(bytes, 8, 8)?),
        len => (8, len),
    };
    (len >= header_len).then_some(Header { name: field(bytes, 4, 4)?.try_into().ok()?, header_len, len })
}

/// A box at the top of a file. The last may reach beyond its end.
pub struct TopBox {
    pub name: Name,
    pub bytes: Range<u64>,
    content_start: u64,
}

impl TopBox {
    pub fn load_content(&self, file: &Part) -> io::Result<Vec<u8>> {
        file.slice(self.content_start..self.bytes.end).load()
    }
}

pub fn top_level(file: &Part) -> io::Result<Vec<TopBox>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(Header { name, header_len, len }) = header(&file.at(at, 16)?, file.len().saturating_sub(at)) {
        found.push(TopBox { name, bytes: at..at.saturating_add(len), content_start: at + header_len });
        at = at.saturating_add(len);
    }
    Ok(found)
}

/// The whole boxes within the content of another.
pub fn places(bytes: &[u8]) -> impl Iterator<Item = Place> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let room = (bytes.len() - at) as u64;
        let Header { name, header_len, len } = header(&bytes[at..], room).filter(|header| header.len <= room)?;
        let start = at;
        at += len as usize;
        Some(Place { name, start, content: start + header_len as usize..at })
    })
}

/// The content of each box of a name.
pub fn all<'a>(bytes: &'a [u8], name: &Name) -> impl Iterator<Item = &'a [u8]> {
    places(bytes).filter(move |place| &place.name == name).map(|place| &bytes[place.content])
}

/// The content of the first box down a path.
pub fn find<'a>(bytes: &'a [u8], path: &[&Name]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |within, name| all(within, name).next())
}

/// A box with its header.
pub fn boxed(name: &Name, content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), name, content].concat()
}

/// A copy of `bytes` in which a box is replaced wherever `replace`, given its name and content, returns other bytes.
pub fn replacing(bytes: &[u8], mut replace: impl FnMut(&Name, &[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let (mut new, mut end) = (Vec::new(), 0);
    for place in places(bytes) {
        end = place.content.end;
        new.extend(replace(&place.name, &bytes[place.content]).unwrap_or_else(|| bytes[place.start..end].into()));
    }
    [&new, &bytes[end..]].concat()
}

/// The bytes of the optional fields that these flags stand for.
pub(super) fn words(flags: u64) -> usize {
    4 * flags.count_ones() as usize
}
