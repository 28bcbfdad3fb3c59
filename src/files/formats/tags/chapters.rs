//! Chapters in Vorbis comments: `CHAPTER001=00:01:30.000` with `CHAPTER001NAME=`, or a CD's cue sheet as text.

use super::field::Fields;
use crate::delivery::timecode::FrameRate;
use crate::files::formats::chapter::{Chapter, MAX_CHAPTERS, title};
use std::collections::HashMap;

/// The key of the comment that holds a cue sheet.
const CUE_SHEET: &str = "cuesheet";

/// A cue sheet counts this many sectors to the second.
const SECTORS_PER_SECOND: f64 = 75.0;

/// Whether a field of any kind of tag belongs to the chapters.
pub fn is_chapter(key: &str) -> bool {
    key == CUE_SHEET || key.strip_prefix("chapter").is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

pub fn read(fields: &Fields) -> Vec<Chapter> {
    let by_key: HashMap<_, _> = fields.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
    let chapter = |(key, time): &(String, String)| {
        key.strip_prefix("chapter")?.parse::<u32>().ok()?;
        let title = title(by_key.get(format!("{key}name").as_str()).copied().unwrap_or_default().as_bytes());
        Some(Chapter { start: FrameRate::Clock.read_time(time).ok()?, end: None, title })
    };
    let numbered = Vec::from_iter(fields.iter().filter_map(chapter).take(MAX_CHAPTERS));
    match by_key.get(CUE_SHEET) {
        Some(sheet) if numbered.is_empty() => tracks(sheet),
        _ => numbered,
    }
}

/// The command and the rest of each line of a cue sheet.
fn commands(sheet: &str) -> impl Iterator<Item = (&str, &str)> {
    sheet
        .lines()
        .filter_map(|line| line.trim().split_once(' '))
        .map(|(name, rest)| (name, rest.trim_matches([' ', '"'])))
}

fn tracks(sheet: &str) -> Vec<Chapter> {
    let seconds = |index: &str| {
        let (time, sectors) = index.strip_prefix("01 ")?.rsplit_once(':')?;
        Some(FrameRate::Clock.read_time(time).ok()? + f64::from(sectors.parse::<u8>().ok()?) / SECTORS_PER_SECOND)
    };
    let (mut tracks, mut name) = (Vec::new(), String::new());
    for (command, rest) in commands(sheet) {
        match command {
            "TRACK" => name.clear(),
            "TITLE" => name = rest.into(),
            "INDEX" => {
                tracks.extend(seconds(rest).map(|start| Chapter { start, end: None, title: std::mem::take(&mut name) }))
            }
            _ => {}
        }
    }
    tracks
}

/// The ISRC of each track of the cue sheet, if there is one.
pub fn track_isrcs(fields: &Fields) -> Vec<String> {
    let lines = fields.iter().filter(|(key, _)| key == CUE_SHEET).flat_map(|(_, sheet)| commands(sheet));
    lines.filter(|&(name, _)| name == "ISRC").map(|(_, isrc)| isrc.into()).collect()
}

/// The comments for chapters, each at its nearest millisecond.
pub fn write(chapters: &[Chapter]) -> Fields {
    let fields = |(number, chapter): (u32, &Chapter)| {
        let time = FrameRate::Clock.label((chapter.start * 1e3).round() / 1e3);
        [(format!("CHAPTER{number:03}"), time), (format!("CHAPTER{number:03}NAME"), chapter.title.clone())]
    };
    (1..).zip(chapters).flat_map(fields).collect()
}
