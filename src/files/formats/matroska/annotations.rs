//! A segment's chapters and tags, and the times that place them.

use super::{Blocks, CLUSTER, Elements, Item, Segment, TRACK_ENTRY, TRACK_TYPE, TRACKS, Track, child, children};
use crate::files::formats::bytes::{big, text};
use crate::files::formats::chapter::Chapter;
use crate::files::formats::tags::Fields;

// The IDs of elements, under their names in RFC 9559.
const CHAPTERS: u64 = 0x1043_a770;
const EDITION_ENTRY: u64 = 0x45b9;
const EDITION_FLAG_DEFAULT: u64 = 0x45db;
const CHAPTER_ATOM: u64 = 0xb6;
const CHAPTER_TIME_START: u64 = 0x91;
const CHAPTER_TIME_END: u64 = 0x92;
const CHAPTER_FLAG_HIDDEN: u64 = 0x98;
const CHAPTER_DISPLAY: u64 = 0x80;
const CHAP_STRING: u64 = 0x85;
const TAGS: u64 = 0x1254_c367;
const TAG: u64 = 0x7373;
const SIMPLE_TAG: u64 = 0x67c8;
const TAG_NAME: u64 = 0x45a3;
const TAG_STRING: u64 = 0x4487;
const DEFAULT_DURATION: u64 = 0x23_e383;

/// Chapters within chapters are followed this deep, which bounds the stack.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
pub struct Annotations {
    /// The chapters of the default edition.
    pub chapters: Vec<Chapter>,
    /// The tags of the segment and of all its parts.
    pub fields: Fields,
    /// The rate of the first picture.
    pub frames_per_second: Option<f64>,
}

fn all(bytes: &[u8], id: u64) -> impl Iterator<Item = &[u8]> {
    children(bytes).filter(move |&(own, _)| own == id).map(|(_, content)| content)
}

fn seconds(nanoseconds: &[u8]) -> f64 {
    big(nanoseconds) as f64 / 1e9
}

fn is_set(bytes: &[u8], flag: u64) -> bool {
    child(bytes, flag).map(big) == Some(1)
}

impl Annotations {
    /// Reads as far as the segment is sound. Chapters and tags may lie after the clusters.
    pub fn read(segment: &Segment) -> Annotations {
        let (mut elements, mut found) = (Elements::new(&segment.content), Annotations::default());
        while let Ok(Some((id, size))) = elements.next() {
            let outcome = match (id, size) {
                (CHAPTERS | TAGS | TRACKS, Some(size)) => elements.take(size).map(|content| found.add(id, &content)),
                (CLUSTER, None) => Ok(()),
                (_, Some(size)) => elements.skip(size),
                _ => break,
            };
            if outcome.is_err() {
                break;
            }
        }
        found
    }

    fn add(&mut self, id: u64, content: &[u8]) {
        match id {
            CHAPTERS if self.chapters.is_empty() => {
                let default = all(content, EDITION_ENTRY).find(|edition| is_set(edition, EDITION_FLAG_DEFAULT));
                self.add_chapters(default.or(child(content, EDITION_ENTRY)).unwrap_or_default(), MAX_DEPTH);
            }
            TAGS => {
                let field = |tag| Some((text(child(tag, TAG_NAME)?).to_lowercase(), text(child(tag, TAG_STRING)?)));
                self.fields.extend(all(content, TAG).flat_map(|tag| all(tag, SIMPLE_TAG)).filter_map(field));
            }
            TRACKS => {
                let picture = all(content, TRACK_ENTRY).find(|entry| is_set(entry, TRACK_TYPE));
                self.frames_per_second = picture.and_then(|entry| Some(1.0 / seconds(child(entry, DEFAULT_DURATION)?)));
            }
            _ => {}
        }
    }

    fn add_chapters(&mut self, parent: &[u8], depth: usize) {
        for atom in all(parent, CHAPTER_ATOM).filter(|atom| depth > 0 && !is_set(atom, CHAPTER_FLAG_HIDDEN)) {
            let title = child(atom, CHAPTER_DISPLAY).and_then(|display| child(display, CHAP_STRING));
            self.chapters.push(Chapter {
                start: child(atom, CHAPTER_TIME_START).map_or(0.0, seconds),
                end: child(atom, CHAPTER_TIME_END).map(seconds),
                title: text(title.unwrap_or_default()),
            });
            self.add_chapters(atom, depth - 1);
        }
    }
}

/// When a track's first sample is due, in seconds. The decoder's own delay lies before that.
pub fn start_of(segment: &Segment, track: &Track) -> f64 {
    match Blocks::new(segment, track.number).next() {
        Ok(Some(Item::Block { time, .. })) => time.max(0.0),
        _ => 0.0,
    }
}
