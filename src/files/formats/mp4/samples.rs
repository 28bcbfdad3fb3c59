//! Where a track's samples lie in the file (ISO 14496-12, sections 8.7 and 8.8).

use super::boxes::{all, find, top_level, words};
use super::movie::{id, table};
use super::times::Times;
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::{big, big_at};
use crate::files::formats::part::Part;
use std::ops::Range;

const UNUSUAL: &str = "its tables of samples are unusual";

/// Samples that lie one after another.
#[derive(Clone, Debug)]
pub struct Run {
    pub bytes: Range<u64>,
    pub count: u64,
    /// The bytes of each sample, if all have the same.
    pub sample_len: Option<u64>,
}

/// Hands over the track with this ID, and then each fragment with its place and the movie's defaults.
fn walk<T>(
    file: &Part,
    track_id: u64,
    of_track: impl FnOnce(&[u8]) -> Option<T>,
    add_fragment: impl Fn(&mut T, &[u8], u64, &[u8]) -> Option<()>,
) -> Result<T> {
    let (top, unusual) = (top_level(file)?, || Error::malformed(UNUSUAL));
    let movie = top.iter().find(|top| &top.name == b"moov").ok_or_else(unusual)?.load_content(file)?;
    let track = all(&movie, b"trak").find(|track| id(track) == Some(track_id));
    let mut found = track.and_then(of_track).ok_or_else(unusual)?;
    let defaults = find(&movie, &[b"mvex"]).unwrap_or_default();
    for fragment in top.iter().filter(|top| &top.name == b"moof" && top.bytes.end <= file.len()) {
        add_fragment(&mut found, &fragment.load_content(file)?, fragment.bytes.start, defaults).ok_or_else(unusual)?;
    }
    Ok(found)
}

/// The bytes of each run of samples of the track with this ID, in order.
pub fn runs(file: &Part, track_id: u64) -> Result<Vec<Range<u64>>> {
    Ok(counted_runs(file, track_id, 1)?.into_iter().map(|run| run.bytes).collect())
}

/// Each run of samples. QuickTime gives 1 as the size of a frame of PCM, which then stands for `frame_bytes`.
pub fn counted_runs(file: &Part, track_id: u64, frame_bytes: u64) -> Result<Vec<Run>> {
    walk(
        file,
        track_id,
        |track| chunks(track, frame_bytes),
        |runs, fragment, start, defaults| {
            let found = in_fragment(fragment, start, defaults)?;
            runs.extend(found.into_iter().filter(|&(id, _)| id == track_id).map(|(_, run)| run));
            Some(())
        },
    )
}

/// When each sample of the track with this ID is due.
pub fn times(file: &Part, track_id: u64) -> Result<Times> {
    walk(
        file,
        track_id,
        |track| Some(Times::of_track(track)),
        |times, fragment, _, defaults| times.add_fragment(fragment, track_id, defaults),
    )
}

/// Each chunk in a track's sample table.
fn chunks(track: &[u8], frame_bytes: u64) -> Option<Vec<Run>> {
    let (offsets, width) =
        table(track, b"stco").map(|offsets| (offsets, 4)).or_else(|| Some((table(track, b"co64")?, 8)))?;
    let (sizes, groups) = (table(track, b"stsz")?, table(track, b"stsc")?.get(8..)?.as_chunks::<12>().0);
    let (size, mut listed) = (big_at(sizes, 4, 4)?, sizes.get(12..)?.chunks_exact(4).map(big));
    let size = if size == 1 { frame_bytes } else { size };
    let chunk = |(number, offset): (u64, &[u8])| {
        let group = groups.get(groups.partition_point(|group| big(&group[..4]) <= number).checked_sub(1)?)?;
        let count = big(&group[4..8]);
        let len = if size > 0 { size.checked_mul(count)? } else { listed.by_ref().take(count as usize).sum() };
        Some(Run { bytes: big(offset)..big(offset).checked_add(len)?, count, sample_len: (size > 0).then_some(size) })
    };
    (1..=big_at(offsets, 4, 4)?).zip(offsets.get(8..)?.chunks_exact(width)).map(chunk).collect()
}

/// The runs of every track, each with its ID. `start` is where the fragment is.
fn in_fragment(fragment: &[u8], start: u64, defaults: &[u8]) -> Option<Vec<(u64, Run)>> {
    // The flags of `tfhd`.
    const HAS_BASE_OFFSET: u64 = 1;
    const HAS_DESCRIPTION_INDEX: u64 = 2;
    const HAS_DEFAULT_DURATION: u64 = 8;
    const HAS_DEFAULT_SIZE: u64 = 0x10;
    const BASE_IS_FRAGMENT: u64 = 0x2_0000;
    // The flags of `trun`.
    const HAS_DATA_OFFSET: u64 = 1;
    const HAS_FIRST_SAMPLE_FLAGS: u64 = 4;
    const HAS_DURATIONS: u64 = 0x100;
    const HAS_SIZES: u64 = 0x200;
    const FIELDS_OF_EACH_SAMPLE: u64 = 0xf00;

    let (mut runs, mut end) = (Vec::new(), start);
    for track in all(fragment, b"traf") {
        let header = find(track, &[b"tfhd"])?;
        let (flags, id) = (big_at(header, 0, 4)?, big_at(header, 4, 4)?);
        let base = match (flags & HAS_BASE_OFFSET, flags & BASE_IS_FRAGMENT) {
            (HAS_BASE_OFFSET, _) => big_at(header, 8, 8)?,
            (_, 0) => end,
            _ => start,
        };
        let default_size_at =
            8 + 8 * (flags & HAS_BASE_OFFSET) as usize + words(flags & (HAS_DESCRIPTION_INDEX | HAS_DEFAULT_DURATION));
        let usual_size = match flags & HAS_DEFAULT_SIZE {
            0 => big_at(all(defaults, b"trex").find(|trex| big_at(trex, 4, 4) == Some(id))?, 16, 4)?,
            _ => big_at(header, default_size_at, 4)?,
        };
        end = base;
        for run in all(track, b"trun") {
            let (flags, count) = (big_at(run, 0, 4)?, big_at(run, 4, 4)?);
            let from = if flags & HAS_DATA_OFFSET == 0 {
                end
            } else {
                base.checked_add_signed((big_at(run, 8, 4)? as i32).into())?
            };
            let first_size_at = 8 + words(flags & (HAS_DATA_OFFSET | HAS_FIRST_SAMPLE_FLAGS | HAS_DURATIONS));
            let size =
                |sample: u64| big_at(run, first_size_at + sample as usize * words(flags & FIELDS_OF_EACH_SAMPLE), 4);
            let len =
                if flags & HAS_SIZES == 0 { usual_size * count } else { (0..count).map(size).sum::<Option<u64>>()? };
            end = from.checked_add(len)?;
            runs.push((
                id,
                Run { bytes: from..end, count, sample_len: (flags & HAS_SIZES == 0).then_some(usual_size) },
            ));
        }
    }
    Some(runs)
}
