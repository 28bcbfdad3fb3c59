//! The positions in a file that its boxes store, which move when the movie box changes its size.

use super::boxes::places;
use crate::files::error::{Error, Result};
use crate::files::formats::bytes::{big, big_at};

/// The deepest table is within the movie, a track, its media, their information and the sample table.
const MAX_DEPTH: usize = 6;

/// Adds `by` to each position from `after` on, within these boxes.
pub fn shift(boxes: &mut [u8], after: u64, by: i64) -> Result<()> {
    shift_within(boxes, after, by, MAX_DEPTH)
}

fn shift_within(boxes: &mut [u8], after: u64, by: i64, depth: usize) -> Result<()> {
    for place in Vec::from_iter(places(boxes)) {
        let content = &mut boxes[place.content];
        let word = |index: usize| big_at(content, 4 * index, 4).unwrap_or(0) as usize;
        let wide = if word(0) >> 24 == 1 { 8 } else { 4 };
        // The box's positions: where the first lies, how many there are, their width, and the step between them.
        let (first, count, width, step) = match &place.name {
            b"moov" | b"trak" | b"mdia" | b"minf" | b"stbl" | b"moof" | b"traf" | b"mfra" if depth > 0 => {
                shift_within(content, after, by, depth - 1)?;
                continue;
            }
            b"stco" => (8, word(1), 4, 4),
            b"co64" => (8, word(1), 8, 8),
            b"tfhd" => (8, word(0) & 1, 8, 8),
            b"tfra" => {
                (16 + wide, word(3), wide, 2 * wide + 3 + [4, 2, 0].map(|by| word(2) >> by & 3).iter().sum::<usize>())
            }
            _ => continue,
        };
        for at in (first..).step_by(step).take(count) {
            let Some(field) = content.get_mut(at..at + width) else { break };
            if big(field) >= after {
                let moved = big(field).checked_add_signed(by).filter(|&moved| width == 8 || moved < 1 << 32);
                field.copy_from_slice(
                    &moved.ok_or_else(|| Error::unsupported("the tags would move its audio past 4 GB"))?.to_be_bytes()
                        [8 - width..],
                );
            }
        }
    }
    Ok(())
}
