//! The speakers of PCM in CAF, AIFF and MOV, which all use Core Audio's channel layout.

use super::mp4::{self, number};
use super::speakers::layout_of;
use super::wav::chunks::{MAX_CHUNKS, read_at};
use crate::layout::Layout;
use std::fs::File;

/// The tags that name a layout, in their upper half.
const TAGS: [(u64, &str); 16] = [
    (108, "L,R,Ls,Rs"),
    (113, "L,R,C"),
    (114, "C,L,R"),
    (115, "L,R,C,Cs"),
    (117, "L,R,C,Ls,Rs"),
    (118, "L,R,Ls,Rs,C"),
    (119, "L,C,R,Ls,Rs"),
    (120, "C,L,R,Ls,Rs"),
    (121, "L,R,C,LFE,Ls,Rs"),
    (122, "L,R,Ls,Rs,C,LFE"),
    (123, "L,C,R,Ls,Rs,LFE"),
    (124, "C,L,R,Ls,Rs,LFE"),
    (125, "L,R,C,LFE,Ls,Rs,Cs"),
    (126, "L,R,C,LFE,Ls,Rs,Lc,Rc"),
    (128, "L,R,C,LFE,Ls,Rs,Lrs,Rrs"),
    (136, "L,R,C,LFE"),
];
const BY_DESCRIPTIONS: u64 = 0;
const BY_BITMAP: u64 = 1;

/// The layout that a file states for an audio track of PCM.
pub(super) fn layout(file: &mut File, track: usize, channels: usize) -> Option<Layout> {
    let head = read_at(file, 0, 1024).ok()?;
    let (stated, credits) = match head.get(..4)? {
        b"caff" if head.get(28..32) == Some(b"lpcm") => (chunk(file, 8, 8, b"chan")?, head),
        b"FORM" => (chunk(file, 12, 4, b"CHAN")?, head),
        _ => (mp4::pcm_channel_layout(file, track)?, mp4::user_data(file).unwrap_or_default()),
    };
    // ffmpeg leaves 7.1 in WAV's order, but gives it the tag of another.
    if channels == 8 && credits.windows(4).any(|word| word == b"Lavf") {
        return None;
    }
    let word = |index: usize| stated.get(4 * index..4 * index + 4).map(number);
    let layout = match word(0)? >> 16 {
        BY_BITMAP => layout_of(word(1)? as u32, channels).ok()?.0,
        BY_DESCRIPTIONS => {
            let labels = (0..channels).map(|channel| word(3 + 5 * channel)).collect::<Option<Vec<_>>>()?;
            let has_sides = labels.contains(&10);
            labels.iter().map(|&label| speaker(label, has_sides)).collect::<Option<Vec<_>>>()?.join(",").parse().ok()?
        }
        tag => TAGS.iter().find(|known| known.0 == tag)?.1.parse().ok()?,
    };
    Some(layout).filter(|layout| layout.channels() == channels)
}

/// Labels 1 to 18 follow the bits of a WAV mask.
fn speaker(label: u64, has_sides: bool) -> Option<&'static str> {
    const FIRST: [&str; 18] =
        ["L", "R", "C", "LFE", "Lrs", "Rrs", "Lc", "Rc", "Cs", "Ls", "Rs", "X", "Ltf", "X", "Rtf", "Ltr", "X", "Rtr"];
    match label {
        5 if !has_sides => Some("Ls"),
        6 if !has_sides => Some("Rs"),
        33 => Some("Lrs"),
        34 => Some("Rrs"),
        _ => FIRST.get(label.checked_sub(1)? as usize).copied(),
    }
}

/// The content of a chunk, in a file whose chunks start at `at` and have big-endian sizes of `width` bytes.
fn chunk(file: &mut File, mut at: u64, width: u64, id: &[u8; 4]) -> Option<Vec<u8>> {
    for _ in 0..MAX_CHUNKS {
        let header = read_at(file, at, 4 + width).ok().filter(|header| header.len() as u64 == 4 + width)?;
        let size = number(&header[4..]);
        if header.starts_with(id) {
            return read_at(file, at + 4 + width, size.min(4096)).ok();
        }
        // AIFF pads odd sizes, and CAF does not.
        at = (at + 4 + width).checked_add(size)?.checked_add(if width == 4 { size % 2 } else { 0 })?;
    }
    None
}
