//! Where a track's samples lie in the file (ISO 14496-12, sections 8.7 and 8.8).

use super::boxes::{all, find, top_level};
use super::movie::{id, table};
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::{big, big_at};
use crate::files::formats::part::Part;
use std::ops::Range;

/// Each run of samples of the track with this ID, in order.
pub fn runs(file: &Part, track_id: u64) -> Result<Vec<Range<u64>>> {
    const UNUSUAL: &str = "its tables of samples are unusual";
    let top = top_level(file)?;
    let movie =
        top.iter().find(|top| &top.name == b"moov").ok_or_else(|| Error::malformed(UNUSUAL))?.load_content(file)?;
    let mut runs = all(&movie, b"trak")
        .find(|track| id(track) == Some(track_id))
        .and_then(chunks)
        .ok_or_else(|| Error::malformed(UNUSUAL))?;
    let defaults = find(&movie, &[b"mvex"]).unwrap_or_default();
    for fragment in top.iter().filter(|top| &top.name == b"moof") {
        let found = in_fragment(&fragment.load_content(file)?, fragment.bytes.start, defaults)
            .ok_or_else(|| Error::malformed(UNUSUAL))?;
        runs.extend(found.into_iter().filter(|&(id, _)| id == track_id).map(|(_, run)| run));
    }
    Ok(runs)
}

/// The bytes of each chunk in a track's sample table.
fn chunks(track: &[u8]) -> Option<Vec<Range<u64>>> {
    let (offsets, width) =
        table(track, b"stco").map(|offsets| (offsets, 4)).or_else(|| Some((table(track, b"co64")?, 8)))?;
    let (sizes, groups) = (table(track, b"stsz")?, table(track, b"stsc")?.get(8..)?.as_chunks::<12>().0);
    let (size, mut listed) = (big_at(sizes, 4, 4)?, sizes.get(12..)?.chunks_exact(4).map(big));
    let chunk = |(number, offset): (u64, &[u8])| {
        let group = groups.get(groups.partition_point(|group| big(&group[..4]) <= number).checked_sub(1)?)?;
        let count = big(&group[4..8]);
        let len = if size > 0 { size * count } else { listed.by_ref().take(count as usize).sum() };
        Some(big(offset)..big(offset).checked_add(len)?)
    };
    (1..=big_at(offsets, 4, 4)?).zip(offsets.get(8..)?.chunks_exact(width)).map(chunk).collect()
}

/// The runs of every track, each with its ID. `start` is where the fragment is.
fn in_fragment(fragment: &[u8], start: u64, defaults: &[u8]) -> Option<Vec<(u64, Range<u64>)>> {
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
            runs.push((id, from..end));
        }
    }
    Some(runs)
}

/// The bytes of the optional fields that these flags stand for.
fn words(flags: u64) -> usize {
    4 * flags.count_ones() as usize
}
