//! The chunks of WAV that count samples: `cue `, its `adtl` list, `plst`, `smpl` and `cart`.

use crate::files::formats::bytes::little_at;
use crate::files::formats::chapter::{Chapter, MAX_CHAPTERS, RateChange, title};
use crate::units::SampleRate;
use std::collections::HashMap;
use std::ops::Range;

/// The type of the `LIST` chunk that has the markers' names and lengths.
pub const LABEL_LIST: &[u8; 4] = b"adtl";

// A cue point has an ID, a position in the playlist, a chunk's name, two offsets in bytes, and one in frames.
const POINT_LEN: usize = 24;
const POINT_POSITION_AT: usize = 4;
const POINT_FRAME_AT: usize = 20;

/// Where a region's text starts in `ltxt`, after its ID, length, purpose and four codes of language.
const REGION_TEXT_AT: usize = 20;

/// The name and the content of each chunk within a list.
pub fn items(list: &[u8]) -> impl Iterator<Item = (&[u8], Range<usize>)> {
    let mut at = LABEL_LIST.len();
    std::iter::from_fn(move || {
        let content = at + 8..(at + 8).checked_add(little_at(list, at + 4, 4)? as usize)?;
        let name = list.get(content.clone()).and(list.get(at..at + 4))?;
        at = content.end.next_multiple_of(2);
        Some((name, content))
    })
}

/// The markers of a `cue ` chunk, with the names and lengths that the list of labels gives them.
pub fn read(cue: &[u8], labels: &[u8], rate: SampleRate) -> Vec<Chapter> {
    let by_id: HashMap<_, _> = items(labels)
        .filter_map(|(name, content)| Some(((name, little_at(&labels[content.clone()], 0, 4)?), &labels[content])))
        .collect();
    let marker = |point: &[u8]| {
        let (id, start) = (little_at(point, 0, 4)?, little_at(point, POINT_FRAME_AT, 4)?);
        let item = |name: &'static [u8]| by_id.get(&(name, id));
        let text = |name, at: usize| Some(title(item(name)?.get(at..)?)).filter(|text| !text.is_empty());
        let len = item(b"ltxt").and_then(|region| little_at(region, 4, 4)).filter(|&len| len > 0);
        Some(Chapter {
            start: rate.seconds(start),
            end: len.map(|len| rate.seconds(start + len)),
            title: text(b"labl", 4).or(text(b"ltxt", REGION_TEXT_AT)).or(text(b"note", 4)).unwrap_or_default(),
        })
    };
    let count = (little_at(cue, 0, 4).unwrap_or(0) as usize).min(MAX_CHAPTERS);
    cue.get(4..).unwrap_or_default().chunks_exact(POINT_LEN).take(count).filter_map(marker).collect()
}

/// The contents of a `cue ` chunk and of its list of labels. `None` if a marker lies beyond what 32 bits can count.
pub fn write(markers: &[Chapter], rate: SampleRate) -> Option<[Vec<u8>; 2]> {
    let (mut cue, mut labels) = ((markers.len() as u32).to_le_bytes().to_vec(), LABEL_LIST.to_vec());
    // ffmpeg stops reading names at the first region, so the regions come last.
    let mut regions = Vec::new();
    let frame = |seconds| u32::try_from(rate.frames(seconds)).ok();
    for (id, marker) in (1u32..).zip(markers) {
        let start = frame(marker.start)?;
        cue.extend([id, start, u32::from_le_bytes(*b"data"), 0, 0, start].map(u32::to_le_bytes).as_flattened());
        let item = |name: &[u8], content: &[u8]| {
            let len = content.len() as u32 + 4;
            [name, &len.to_le_bytes(), &id.to_le_bytes(), content, &[0][..content.len() % 2]].concat()
        };
        labels.extend(item(b"labl", &[marker.title.as_bytes(), &[0]].concat()));
        if let Some(end) = marker.end {
            let len = frame(end)?.saturating_sub(start);
            regions.extend(item(b"ltxt", &[&len.to_le_bytes()[..], b"rgn ", &[0; 8]].concat()));
        }
    }
    Some([cue, [labels, regions].concat()])
}

/// Counts a chunk's positions and lengths at another rate. `None` if one outgrows its 32 bits.
pub fn rescale(id: &[u8; 4], content: &mut [u8], change: RateChange) -> Option<()> {
    // `plst` has an ID, a length and a count for each segment.
    const SEGMENT_LEN: usize = 12;
    // `smpl` has the length of a sample in nanoseconds, and for each loop its first and its last frame.
    const PERIOD_AT: usize = 8;
    const LOOP_COUNT_AT: usize = 28;
    const FIRST_LOOP_START_AT: usize = 44;
    const LOOP_LEN: usize = 24;
    // `cart` (AES46) has eight timers, each a name and a frame. An unused one is all ones.
    const FIRST_TIMER_AT: usize = 688;
    const TIMER_LEN: usize = 8;

    let len = content.len();
    let each = |first: usize, step: usize| (first..len).step_by(step);
    let plain = |old: u32| change.short_frames(old);
    match id {
        b"cue " => each(4 + POINT_POSITION_AT, POINT_LEN)
            .chain(each(4 + POINT_FRAME_AT, POINT_LEN))
            .try_for_each(|at| renew(content, at, plain)),
        b"LIST" if content.starts_with(LABEL_LIST) => {
            let regions = Vec::from_iter(items(content).filter(|(name, _)| name == b"ltxt").map(|(_, region)| region));
            regions.into_iter().try_for_each(|region| renew(&mut content[region], 4, plain))
        }
        b"plst" => each(8, SEGMENT_LEN).try_for_each(|at| renew(content, at, plain)),
        b"smpl" => {
            renew(content, PERIOD_AT, |_| Some(1_000_000_000 / change.to.hz()))?;
            let loops = little_at(content, LOOP_COUNT_AT, 4).unwrap_or(0) as usize;
            each(FIRST_LOOP_START_AT, LOOP_LEN).take(loops).try_for_each(|at| {
                renew(content, at, plain)?;
                renew(content, at + 4, |last| Some(plain(last.checked_add(1)?)?.saturating_sub(1)))
            })
        }
        b"cart" => each(FIRST_TIMER_AT, TIMER_LEN)
            .take(8)
            .try_for_each(|at| renew(content, at, |old| if old == u32::MAX { Some(old) } else { plain(old) })),
        _ => Some(()),
    }
}

/// Replaces the number at a place, if the chunk reaches that far.
fn renew(content: &mut [u8], at: usize, new: impl Fn(u32) -> Option<u32>) -> Option<()> {
    if let Some(field) = content.get_mut(at..).and_then(<[u8]>::first_chunk_mut) {
        *field = new(u32::from_le_bytes(*field))?.to_le_bytes();
    }
    Some(())
}
