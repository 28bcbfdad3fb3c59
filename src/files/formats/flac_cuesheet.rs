//! The cuesheet block of FLAC (RFC 9639, section 8.7).

use super::bytes::{big, text};
use super::chapter::{Chapter, RateChange};
use crate::units::SampleRate;

/// The type of the block.
pub const CUESHEET: u8 = 5;

// The offsets of fields within the block, in bytes.
const LEAD_IN_AT: usize = 128;
const IS_CD_AT: usize = 136;
const TRACKS_AT: usize = 396;

// A track has its first frame, its number, its ISRC, flags, and a count of the index points that follow it.
const TRACK_LEN: usize = 36;
const NUMBER_AT: usize = 8;
const ISRC_AT: usize = 9;
const ISRC_LEN: usize = 12;

/// An index point has a frame that counts from its track's, and its number.
const INDEX_LEN: usize = 12;

/// The number of the track that marks the end, in a cuesheet that is not a CD's.
const LEAD_OUT: u8 = 255;

/// Where a track and its index points start in the block.
struct Place {
    track: usize,
    points: Vec<usize>,
}

fn places(block: &[u8]) -> Vec<Place> {
    let mut at = TRACKS_AT;
    let next = |_| {
        let (track, count) = (at, usize::from(*block.get(at + TRACK_LEN - 1)?));
        at += TRACK_LEN + count * INDEX_LEN;
        (at <= block.len()).then(|| Place { track, points: (track + TRACK_LEN..at).step_by(INDEX_LEN).collect() })
    };
    (0..block.get(TRACKS_AT - 1).copied().unwrap_or(0)).map_while(next).collect()
}

fn frame(block: &[u8], at: usize) -> u64 {
    big(&block[at..at + 8])
}

/// Each track from its index point 1, which is where a player starts it.
pub fn chapters(block: &[u8], rate: SampleRate) -> Vec<Chapter> {
    let chapter = |Place { track, points }| {
        let point = points.into_iter().find(|point| block[point + NUMBER_AT] == 1)?;
        let start = rate.seconds(frame(block, track).checked_add(frame(block, point))?);
        Some(Chapter { start, end: None, title: format!("Track {}", block[track + NUMBER_AT]) })
    };
    places(block).into_iter().filter_map(chapter).collect()
}

/// The ISRC of each track that has one.
pub fn isrcs(block: &[u8]) -> Vec<String> {
    let all = places(block).into_iter().map(|place| text(&block[place.track + ISRC_AT..][..ISRC_LEN]));
    all.filter(|isrc| !isrc.is_empty()).collect()
}

/// Counts the positions at another rate. They then no longer lie on a CD's sectors, so the sheet stops being a CD's.
pub fn rescale(block: &mut [u8], change: RateChange) {
    let places = places(block);
    let Some(last) = places.last() else { return };
    block[LEAD_IN_AT..=IS_CD_AT].fill(0);
    block[last.track + NUMBER_AT] = LEAD_OUT;
    for Place { track, points } in places {
        let start = frame(block, track);
        for point in points {
            let offset = change.frames(start.saturating_add(frame(block, point))) - change.frames(start);
            block[point..point + 8].copy_from_slice(&offset.to_be_bytes());
        }
        block[track..track + 8].copy_from_slice(&change.frames(start).to_be_bytes());
    }
}
