//! The edit list of an MP4 or MOV track, which says what is encoder priming and padding.

use super::wav::chunks::read_at;
use std::fs::File;
use std::ops::Range;

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The contents of the boxes of one kind within a range of the file.
fn boxes(file: &mut File, mut within: Range<u64>, kind: &[u8; 4]) -> Vec<Range<u64>> {
    let mut found = Vec::new();
    while let Some(header) =
        read_at(file, within.start, 16).ok().filter(|header| header.len() == 16 && !within.is_empty())
    {
        let (header_len, size) = match number(&header[..4]) {
            1 => (16, number(&header[8..])),
            size => (8, size),
        };
        if size < header_len || size > within.end - within.start {
            break;
        }
        found.extend((&header[4..8] == kind).then_some(within.start + header_len..within.start + size));
        within.start += size;
    }
    found
}

fn content(file: &mut File, within: Range<u64>, path: &[&[u8; 4]]) -> Option<Vec<u8>> {
    let found = path.iter().try_fold(within, |within, kind| boxes(file, within, kind).into_iter().next())?;
    read_at(file, found.start, (found.end - found.start).min(64)).ok()
}

/// The field after the two dates of `mvhd`, `tkhd` and `mdhd`.
fn after_dates(header: Vec<u8>) -> Option<u64> {
    let at = if *header.first()? == 1 { 20 } else { 12 };
    header.get(at..at + 4).map(number)
}

/// The seconds of a track's media that are to be played, where that is one stretch.
pub(super) fn played_seconds(file: &mut File, track_id: u32) -> Option<Range<f64>> {
    let whole = 0..file.metadata().ok()?.len();
    let movie = boxes(file, whole, b"moov").pop()?;
    let movie_scale = after_dates(content(file, movie.clone(), &[b"mvhd"])?)?;
    let mut tracks = boxes(file, movie, b"trak").into_iter();
    let track =
        tracks.find(|track| content(file, track.clone(), &[b"tkhd"]).and_then(after_dates) == Some(track_id.into()))?;
    let media_scale = after_dates(content(file, track.clone(), &[b"mdia", b"mdhd"])?)?;
    let list = content(file, track, &[b"edts", b"elst"])?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let count = number(list.get(4..8)?) as usize;
    // An edit that starts at -1 only delays the track.
    let mut edits = list[8..].chunks_exact(2 * width + 4).take(count).filter(|edit| edit[width] != 0xff);
    let (Some(edit), None, 1..=2) = (edits.next(), edits.next(), count) else { return None };
    let start = number(&edit[width..2 * width]) as f64 / media_scale as f64;
    // The length is in the movie's coarser units, and zero where the writer did not know it.
    let length = Some(number(&edit[..width]))
        .filter(|&length| length > 0)
        .map_or(f64::INFINITY, |length| length as f64 / movie_scale as f64);
    start.is_finite().then_some(start..start + length)
}
