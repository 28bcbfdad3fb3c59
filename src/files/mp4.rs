//! What symphonia does not pass on from MP4 and MOV files: edit lists and channel layouts.

use super::wav::chunks::read_at;
use std::fs::File;
use std::ops::Range;

/// A big-endian number.
pub(super) fn number(bytes: &[u8]) -> u64 {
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
    read_at(file, found.start, (found.end - found.start).min(4096)).ok()
}

/// The field after the two dates of `mvhd`, `tkhd` and `mdhd`.
fn after_dates(header: Vec<u8>) -> Option<u64> {
    let at = if *header.first()? == 1 { 20 } else { 12 };
    header.get(at..at + 4).map(number)
}

fn movie(file: &mut File) -> Option<Range<u64>> {
    let whole = 0..file.metadata().ok()?.len();
    boxes(file, whole, b"moov").pop()
}

/// The start of the movie's own metadata, which names the program that wrote it.
pub(super) fn user_data(file: &mut File) -> Option<Vec<u8>> {
    let movie = movie(file)?;
    content(file, movie, &[b"udta"])
}

/// The Core Audio channel layout of an audio track, if that is PCM. Codecs have orders of their own.
pub(super) fn pcm_channel_layout(file: &mut File, index: usize) -> Option<Vec<u8>> {
    let movie = movie(file)?;
    let mut tracks = boxes(file, movie, b"trak");
    tracks.retain(|track| {
        content(file, track.clone(), &[b"mdia", b"hdlr"]).is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
    });
    let description = content(file, tracks.get(index)?.clone(), &[b"mdia", b"minf", b"stbl", b"stsd"])?;
    let is_pcm =
        matches!(description.get(12..16)?, b"sowt" | b"twos" | b"in24" | b"in32" | b"fl32" | b"fl64" | b"lpcm");
    let at = description.windows(4).position(|word| word == b"chan").filter(|_| is_pcm)?;
    description.get(at + 8..).map(Vec::from)
}

/// The seconds of a track's media that are to be played, where that is one stretch.
pub(super) fn played_seconds(file: &mut File, track_id: u32) -> Option<Range<f64>> {
    let movie = movie(file)?;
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
