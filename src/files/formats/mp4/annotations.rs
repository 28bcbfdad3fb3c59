//! A movie's chapters, and the names of its tracks.

use super::boxes::{all, find};
use super::movie::{id, table};
use super::samples;
use crate::files::formats::bytes::{big, big_at};
use crate::files::formats::chapter::{Chapter, MAX_CHAPTERS, MAX_TITLE_LEN, title};
use crate::files::formats::part::Part;

/// Nero's list counts in units of 100 ns.
const NERO_TICKS_PER_SECOND: f64 = 1e7;

/// The name of the track with an ID. `movie` is the content of the movie box.
pub fn track_name(movie: &[u8], track_id: u64) -> Option<String> {
    /// QuickTime's localised name follows a version and a language.
    const LOCALISED_NAME_AT: usize = 6;
    let data = find(all(movie, b"trak").find(|track| id(track) == Some(track_id))?, &[b"udta"])?;
    let name = find(data, &[b"name"]).or_else(|| find(data, &[b"tnam"])?.get(LOCALISED_NAME_AT..))?;
    Some(title(name)).filter(|name| !name.is_empty())
}

/// The chapters of QuickTime's text track, or else of Nero's list, which holds only 255.
pub fn chapters(movie: &[u8], file: &Part) -> Vec<Chapter> {
    let referred = all(movie, b"trak").filter_map(|track| find(track, &[b"tref", b"chap"]));
    let ids = std::collections::HashSet::<u64>::from_iter(referred.flat_map(|ids| ids.chunks_exact(4).map(big)));
    let is_text = |track: &[u8]| {
        let handler = find(track, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12));
        matches!(handler, Some(b"text" | b"sbtl")) && id(track).is_some_and(|id| ids.contains(&id))
    };
    let track = all(movie, b"trak").find(|track| is_text(track));
    let in_track = track.and_then(|track| in_track(track, file)).filter(|chapters| !chapters.is_empty());
    in_track.or_else(|| in_list(find(movie, &[b"udta", b"chpl"])?)).unwrap_or_default()
}

fn in_list(list: &[u8]) -> Option<Vec<Chapter>> {
    let (&count, mut rest) = list.get(if *list.first()? == 0 { 4 } else { 8 }..)?.split_first()?;
    let next = |_| {
        let head = rest.split_off(..9)?;
        let title = title(rest.split_off(..usize::from(head[8]))?);
        Some(Chapter { start: big(&head[..8]) as f64 / NERO_TICKS_PER_SECOND, end: None, title })
    };
    Some((0..count).map_while(next).collect())
}

fn in_track(track: &[u8], file: &Part) -> Option<Vec<Chapter>> {
    let header = find(track, &[b"mdia", b"mdhd"])?;
    let scale = big_at(header, if *header.first()? == 1 { 20 } else { 12 }, 4).filter(|&scale| scale > 0)?;
    let runs = table(track, b"stts")?.get(8..)?.as_chunks::<8>().0;
    let durations = runs.iter().flat_map(|run| std::iter::repeat_n(big(&run[4..]), big(&run[..4]) as usize));
    let sizes = table(track, b"stsz")?;
    let mut chunks = samples::runs(file, id(track)?).ok()?.into_iter();
    let (mut chapters, mut chunk, mut ticks) = (Vec::new(), 0..0, 0);
    for (index, duration) in durations.take(MAX_CHAPTERS).enumerate() {
        let size = big_at(sizes, 4, 4).filter(|&size| size > 0).or_else(|| big_at(sizes, 12 + 4 * index, 4))?;
        if chunk.is_empty() {
            chunk = chunks.next()?;
        }
        let sample = file.at(chunk.start, size.min(2 + MAX_TITLE_LEN as u64)).ok()?;
        chunk.start = chunk.start.saturating_add(size);
        chapters.push(Chapter { start: ticks as f64 / scale as f64, end: None, title: text(&sample)? });
        ticks += duration;
    }
    Some(chapters)
}

/// A sample of a text track: a length, and then UTF-8, or UTF-16 behind a byte-order mark.
fn text(sample: &[u8]) -> Option<String> {
    let text = &sample[2.min(sample.len())..sample.len().min(2 + big_at(sample, 0, 2)? as usize)];
    let wide = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(units.as_chunks().0.iter().copied().map(unit)))
    };
    Some(match text {
        [0xfe, 0xff, units @ ..] => wide(units, u16::from_be_bytes),
        [0xff, 0xfe, units @ ..] => wide(units, u16::from_le_bytes),
        _ => title(text),
    })
}
