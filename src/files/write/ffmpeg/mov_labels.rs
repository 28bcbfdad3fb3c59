//! Names the speakers of a MOV file's sound tracks, in their `chan` boxes.

use super::gap::{move_later, write_at};
use super::track_labels::TrackLabels;
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::big_at;
use crate::files::formats::core_audio::BY_BITMAP;
use crate::files::formats::mp4::boxes::{Name, TopBox, all, boxed, find, replacing, top_level};
use crate::files::formats::mp4::{movie, offsets};
use crate::files::formats::part::Part;
use crate::files::formats::speakers::mask_of;
use crate::layout::Layout;
use crate::layout::Speaker::{self, *};
use std::fs::File;
use std::path::Path;

/// The boxes from a track down to its sample descriptions.
const TO_DESCRIPTIONS: [&Name; 4] = [b"mdia", b"minf", b"stbl", b"stsd"];

/// The version, the flags and the count that come before the descriptions.
const DESCRIPTIONS_START: usize = 8;

/// The length of the fields of a sound description, before its boxes, for each of QuickTime's versions.
const FIELDS_LEN: [usize; 3] = [28, 44, 64];

/// The content of the `chan` box that each sound track is to have. With none, ffmpeg's own stays.
pub(super) struct MovLabels(Vec<Option<Vec<u8>>>);

/// Core Audio's label for a speaker.
fn label(speaker: Speaker) -> u32 {
    match speaker {
        L => 1,
        R => 2,
        C => 3,
        Lfe => 4,
        Ls => 5,
        Rs => 6,
        Lc => 7,
        Rc => 8,
        Cs => 9,
        Ltf => 13,
        Rtf => 15,
        Ltr => 16,
        Rtr => 18,
        Lrs => 33,
        Rrs => 34,
        Lw => 35,
        Rw => 36,
        Ltm => 49,
        Rtm => 51,
        _ => u32::MAX,
    }
}

/// The content of a `chan` box: a WAV mask where one will do, since older readers ignore the order of a list.
fn layout_box(speakers: &[Speaker]) -> Vec<u8> {
    let mask = Layout::new(speakers).map_or(0, |layout| mask_of(&layout));
    let words = if mask != 0 && speakers.len() > 1 {
        vec![0, (BY_BITMAP as u32) << 16, mask, 0]
    } else {
        // After its label, each channel has flags and three coordinates.
        let descriptions = speakers.iter().flat_map(|&speaker| [label(speaker), 0, 0, 0, 0]);
        [0, 0, 0, speakers.len() as u32].into_iter().chain(descriptions).collect()
    };
    words.into_iter().flat_map(u32::to_be_bytes).collect()
}

fn fields_len(description: &[u8]) -> Option<usize> {
    FIELDS_LEN.get(big_at(description, 8, 2)? as usize).copied().filter(|&len| len <= description.len())
}

/// The content of the `chan` box of each sound track of a movie.
fn stated(path: &Path) -> Result<Vec<Option<Vec<u8>>>> {
    let file = Part::open(path)?;
    let of_track = |track: &[u8]| {
        let description = find(track, &TO_DESCRIPTIONS)?.get(DESCRIPTIONS_START + 8..)?;
        Some(find(&description[fields_len(description)?..], &[b"chan"])?.to_vec())
    };
    Ok(all(&movie_box(&file)?.load_content(&file)?, b"trak")
        .filter(|track| movie::is_sound(track))
        .map(of_track)
        .collect())
}

fn movie_box(file: &Part) -> Result<TopBox> {
    top_level(file)?
        .into_iter()
        .find(|top| &top.name == b"moov")
        .ok_or_else(|| Error::malformed("it has no movie header"))
}

/// A copy of `bytes` in which the content of the box at the end of `path` has been changed.
fn changed(bytes: &[u8], path: &[&Name], change: &dyn Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    let Some((&first, rest)) = path.split_first() else { return change(bytes) };
    Some(replacing(bytes, |name, content| {
        Some(boxed(name, &changed(content, rest, change).filter(|_| name == first)?))
    }))
}

/// The sample descriptions, with `layout` as the content of the `chan` box of each.
fn with_layout(descriptions: &[u8], layout: &[u8]) -> Option<Vec<u8>> {
    let (head, entries) = descriptions.split_at_checked(DESCRIPTIONS_START)?;
    let relabelled = |name: &Name, description: &[u8]| {
        let (fields, boxes) = description.split_at(fields_len(description)?);
        let others = replacing(boxes, |name, _| (name == b"chan").then(Vec::new));
        Some(boxed(name, &[fields, &others, &boxed(b"chan", layout)].concat()))
    };
    Some([head, &replacing(entries, relabelled)].concat())
}

impl MovLabels {
    /// `None` if ffmpeg's labels will do. `origin` is given if it is a movie of this kind too.
    /// `is_pcm` is about the new tracks: other codecs name their speakers themselves.
    pub fn new(
        origin: Option<&Path>,
        tracks: &[TrackLabels],
        layout: Layout,
        is_pcm: bool,
    ) -> Result<Option<MovLabels>> {
        let own = origin.map(stated).transpose()?.unwrap_or_default();
        let of_track = |track: &TrackLabels| {
            let speakers = track.channels.clone().map(|channels| &layout.speakers()[channels]);
            let count = speakers.map_or(0, <[Speaker]>::len);
            // Readers distrust the tags for 6.1 and 7.1 in a file that ffmpeg has written.
            let kept =
                track.own_track.and_then(|index| own.get(index)).cloned().flatten().filter(|_| !matches!(count, 7 | 8));
            // ffmpeg has the right tags for stereo and 5.1, and editors know those best.
            let named =
                speakers.filter(|speakers| !matches!(speakers, [L, R] | [L, R, C, Lfe, Ls, Rs])).map(layout_box);
            kept.or(named).filter(|_| is_pcm || count <= 1)
        };
        let layouts = Vec::from_iter(tracks.iter().map(of_track));
        Ok(layouts.iter().any(Option::is_some).then_some(MovLabels(layouts)))
    }

    /// Changes a file that ends with its movie box, and moves that box to the front, where a player needs it first.
    pub fn write(&self, path: &Path) -> Result<()> {
        let written = Part::open(path)?;
        let (old, mut layouts) = (movie_box(&written)?, self.0.iter());
        let content = replacing(&old.load_content(&written)?, |name, track| {
            let layout = (name == b"trak" && movie::is_sound(track)).then(|| layouts.next())??.as_ref()?;
            Some(boxed(name, &changed(track, &TO_DESCRIPTIONS, &|descriptions| with_layout(descriptions, layout))?))
        });
        let (at_end, front) = (boxed(b"moov", &content), top_level(&written)?[0].bytes.end);
        let (mut at_front, len) = (at_end.clone(), at_end.len() as u64);
        let mut file = File::options().read(true).write(true).open(path)?;
        // The box stays at the end if moving the samples would take them past what their 32-bit offsets can say.
        if offsets::shift(&mut at_front, front, len as i64).is_ok() {
            move_later(&mut file, front..old.bytes.start, len)?;
            write_at(&mut file, front, &at_front)?;
        } else {
            write_at(&mut file, old.bytes.start, &at_end)?;
        }
        Ok(file.set_len(old.bytes.start + len)?)
    }
}
