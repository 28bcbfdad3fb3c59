//! The speakers of PCM in CAF, AIFF and MOV, which all use Core Audio's channel layout.

use super::bytes::{big, big_at};
use super::part::Part;
use super::speakers::speakers_of;
use super::wav::chunks::MAX_CHUNKS;
use crate::layout::{Layout, Speaker};
use std::io;
use std::ops::Range;

/// The upper half of each layout tag that is known, with its speakers.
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

/// The tag of a layout that describes each channel by a label.
const BY_DESCRIPTIONS: u64 = 0;

/// The tag of a layout that is given as a WAV mask.
pub const BY_BITMAP: u64 = 1;

/// The speakers of a stated layout. `credits` is the part of the file that names the program that wrote it.
pub fn speakers(stated: &[u8], credits: &[u8], channels: usize) -> Option<Vec<Speaker>> {
    // ffmpeg leaves 7.1 in WAV's order, but gives it the tag of another.
    if channels == 1 || channels == 8 && credits.windows(4).any(|word| word == b"Lavf") {
        return None;
    }
    let word = |index: usize| big_at(stated, 4 * index, 4);
    let layout: Layout = match word(0)? >> 16 {
        BY_BITMAP => return speakers_of(word(1)? as u32, channels),
        BY_DESCRIPTIONS => {
            let labels = (0..channels).map(|channel| word(3 + 5 * channel)).collect::<Option<Vec<_>>>()?;
            let has_sides = labels.contains(&10);
            labels.iter().map(|&label| speaker(label, has_sides)).collect::<Option<Vec<_>>>()?.join(",").parse().ok()?
        }
        tag => TAGS.iter().find(|&&(known, _)| known == tag)?.1.parse().ok()?,
    };
    (layout.channels() == channels).then(|| layout.speakers().into())
}

/// The name of the speaker with a channel label. Labels 1 to 18 follow the bits of a WAV mask.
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

/// The name and the content of each chunk of a CAF file. A size that is left open reaches far beyond the file.
pub fn caf_chunks(file: &Part) -> io::Result<Vec<([u8; 4], Range<u64>)>> {
    let (mut chunks, mut at) = (Vec::new(), 8u64);
    while chunks.len() < MAX_CHUNKS
        && let [a, b, c, d, ref size @ ..] = file.at(at, 12)?[..]
        && size.len() == 8
    {
        let end = (at + 12).saturating_add(big(size));
        chunks.push(([a, b, c, d], at + 12..end));
        at = end;
    }
    Ok(chunks)
}
