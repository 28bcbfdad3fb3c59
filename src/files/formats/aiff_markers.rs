//! The `MARK` chunk of AIFF.

use super::bytes::big_at;
use super::chapter::{Chapter, RateChange, title};
use crate::units::SampleRate;
use std::ops::Range;

/// A marker's ID is a positive number of 16 bits.
const MAX_MARKERS: usize = i16::MAX as usize;

/// One byte counts the bytes of a name.
const MAX_NAME_LEN: usize = 255;

/// Where the fields of one marker lie.
struct Place {
    frame: Range<usize>,
    name: Range<usize>,
}

fn places(chunk: &[u8]) -> Vec<Place> {
    let mut at = 2;
    let next = |_| {
        let place = Place { frame: at + 2..at + 6, name: at + 7..at + 7 + usize::from(*chunk.get(at + 6)?) };
        at = place.name.end.next_multiple_of(2);
        (place.name.end <= chunk.len()).then_some(place)
    };
    (0..big_at(chunk, 0, 2).unwrap_or(0)).map_while(next).collect()
}

pub fn read(chunk: &[u8], rate: SampleRate) -> Vec<Chapter> {
    let marker = |Place { frame, name }| {
        Some(Chapter { start: rate.seconds(big_at(chunk, frame.start, 4)?), end: None, title: title(&chunk[name]) })
    };
    places(chunk).into_iter().filter_map(marker).collect()
}

/// The chunk's content. `None` if the markers are too many or too late for it.
pub fn write(markers: &[Chapter], rate: SampleRate) -> Option<Vec<u8>> {
    let mut chunk = (Some(markers.len()).filter(|&count| count <= MAX_MARKERS)? as u16).to_be_bytes().to_vec();
    for (id, marker) in (1u16..).zip(markers) {
        let frame = u32::try_from(rate.frames(marker.start)).ok()?;
        let name = &marker.title.as_bytes()[..marker.title.floor_char_boundary(MAX_NAME_LEN)];
        chunk.extend([&id.to_be_bytes()[..], &frame.to_be_bytes(), &[name.len() as u8], name].concat());
        chunk.resize(chunk.len().next_multiple_of(2), 0);
    }
    Some(chunk)
}

/// Counts the positions at another rate. `None` if one outgrows its 32 bits.
pub fn rescale(chunk: &mut [u8], change: RateChange) -> Option<()> {
    for Place { frame, .. } in places(chunk) {
        let new = change.short_frames(big_at(chunk, frame.start, 4)? as u32)?;
        chunk[frame].copy_from_slice(&new.to_be_bytes());
    }
    Some(())
}
