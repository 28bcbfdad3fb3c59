//! The speakers of PCM in CAF, AIFF and MOV, which all use Core Audio's channel layout.

use super::bytes::{big, big_at};
use super::labels::{self, Label};
use super::part::Part;
use super::wav::chunks::MAX_CHUNKS;
use std::io;
use std::ops::Range;

/// The upper half of each layout tag that names speakers, with its channels.
const TAGS: [(u64, &str); 102] = [
    (100, "FC"),
    (101, "FL+FR"),
    (102, "FL+FR"),
    (103, "DL+DR"),
    (106, "FL+FR"),
    (108, "FL+FR+Ls+Rs"),
    (109, "FL+FR+Ls+Rs+FC"),
    (110, "FL+FR+Ls+Rs+FC+BC"),
    (111, "FL+FR+BL+BR+FC+BC+SL+SR"),
    (112, "FL+FR+BL+BR+TFL+TFR+TBL+TBR"),
    (113, "FL+FR+FC"),
    (114, "FC+FL+FR"),
    (115, "FL+FR+FC+BC"),
    (116, "FC+FL+FR+BC"),
    (117, "FL+FR+FC+Ls+Rs"),
    (118, "FL+FR+Ls+Rs+FC"),
    (119, "FL+FC+FR+Ls+Rs"),
    (120, "FC+FL+FR+Ls+Rs"),
    (121, "FL+FR+FC+LFE+Ls+Rs"),
    (122, "FL+FR+Ls+Rs+FC+LFE"),
    (123, "FL+FC+FR+Ls+Rs+LFE"),
    (124, "FC+FL+FR+Ls+Rs+LFE"),
    (125, "FL+FR+FC+LFE+Ls+Rs+BC"),
    (126, "FL+FR+FC+LFE+Ls+Rs+FLC+FRC"),
    (127, "FC+FLC+FRC+FL+FR+Ls+Rs+LFE"),
    (128, "FL+FR+FC+LFE+Ls+Rs+BL+BR"),
    (129, "FL+FR+Ls+Rs+FC+LFE+FLC+FRC"),
    (130, "FL+FR+FC+LFE+Ls+Rs+DL+DR"),
    (131, "FL+FR+BC"),
    (132, "FL+FR+Ls+Rs"),
    (133, "FL+FR+LFE"),
    (134, "FL+FR+LFE+BC"),
    (135, "FL+FR+LFE+Ls+Rs"),
    (136, "FL+FR+FC+LFE"),
    (137, "FL+FR+FC+LFE+BC"),
    (138, "FL+FR+Ls+Rs+LFE"),
    (139, "FL+FR+Ls+Rs+FC+BC"),
    (140, "FL+FR+Ls+Rs+FC+BL+BR"),
    (141, "FC+FL+FR+Ls+Rs+BC"),
    (142, "FC+FL+FR+Ls+Rs+BC+LFE"),
    (143, "FC+FL+FR+Ls+Rs+BL+BR"),
    (144, "FC+FL+FR+Ls+Rs+BL+BR+BC"),
    (145, "FL+FR+FC+TFC+SL+SR+Ls+Rs+TFL+TFR+WL+WR+UNK+BC+LFE+LFE2"),
    (148, "FL+FR+Ls+Rs+FC+FLC+FRC"),
    (149, "FC+LFE"),
    (150, "FL+FC+FR"),
    (151, "FL+FC+FR+BC"),
    (152, "FL+FC+FR+LFE"),
    (153, "FL+FR+BC+LFE"),
    (154, "FL+FC+FR+BC+LFE"),
    (155, "FL+FC+FR+Ls+Rs+BC"),
    (156, "FL+FC+FR+Ls+Rs+BL+BR"),
    (157, "FL+FC+FR+Ls+Rs+LFE+BC"),
    (158, "FL+FC+FR+Ls+Rs+LFE+TC"),
    (159, "FL+FC+FR+Ls+Rs+LFE+TFC"),
    (160, "FL+FC+FR+Ls+Rs+LFE+BL+BR"),
    (161, "FL+FC+FR+Ls+Rs+LFE+FLC+FRC"),
    (162, "FL+FC+FR+Ls+Rs+LFE+SL+SR"),
    (163, "FL+FC+FR+Ls+Rs+LFE+WL+WR"),
    (164, "FL+FC+FR+Ls+Rs+LFE+TFL+TFR"),
    (165, "FL+FC+FR+Ls+Rs+LFE+BC+TC"),
    (166, "FL+FC+FR+Ls+Rs+LFE+BC+TFC"),
    (167, "FL+FC+FR+Ls+Rs+LFE+TC+TFC"),
    (168, "FC+FL+FR+LFE"),
    (169, "FC+FL+FR+BC+LFE"),
    (170, "FLC+FRC+FL+FR+Ls+Rs"),
    (171, "FC+FL+FR+BL+BR+TC"),
    (172, "FC+BC+FL+FR+BL+BR"),
    (173, "FLC+FRC+FL+FR+Ls+Rs+LFE"),
    (174, "FC+FL+FR+BL+BR+TC+LFE"),
    (175, "FC+BC+FL+FR+BL+BR+LFE"),
    (176, "FLC+FC+FRC+FL+FR+Ls+Rs"),
    (177, "FLC+FC+FRC+FL+FR+Ls+Rs+LFE"),
    (178, "FLC+FRC+FL+FR+Ls+Rs+BL+BR"),
    (179, "FLC+FC+FRC+FL+FR+Ls+BC+Rs"),
    (180, "FLC+FRC+FL+FR+Ls+Rs+BL+BR+LFE"),
    (181, "FLC+FC+FRC+FL+FR+Ls+BC+Rs+LFE"),
    (182, "FC+FL+FR+Ls+Rs+LFE+BC"),
    (183, "FC+FL+FR+Ls+Rs+BL+BR+LFE"),
    (184, "FC+FL+FR+Ls+Rs+LFE+TFL+TFR"),
    (185, "FL+FR+BL+BR"),
    (186, "FL+FR+FC+BL+BR"),
    (187, "FL+FR+FC+LFE+BL+BR"),
    (188, "FL+FR+FC+LFE+BC+Ls+Rs"),
    (189, "FL+FR+FC+LFE+BL+BR+Ls+Rs"),
    (192, "FL+FR+FC+LFE+Ls+Rs+BL+BR+TFL+TFR+TBL+TBR"),
    (193, "FL+FR+FC+LFE+Ls+Rs+BL+BR+WL+WR+TFL+TFR+TSL+TSR+TBL+TBR"),
    (194, "FL+FR+FC+LFE+Ls+Rs+TSL+TSR"),
    (195, "FL+FR+FC+LFE+Ls+Rs+TFL+TFR+TBL+TBR"),
    (196, "FL+FR+FC+LFE+Ls+Rs+BL+BR+TSL+TSR"),
    (204, "FL+FR+FC+LFE+BL+BR+FLC+FRC+BC+LFE2+SL+SR+TFL+TFR+TFC+TC+TBL+TBR+TSL+TSR+TBC+BFC+BFL+BFR"),
    (205, "FL+FR+FC+LFE+Ls+Rs+TFL+TFR"),
    (206, "FL+FR+FC+LFE+BL+BR+LFE2+SL+SR+TFL+TFR+TBC"),
    (207, "FL+FR+FC+LFE+Ls+Rs+TFL+TFR+TTL+TTR"),
    (208, "FL+FR+FC+LFE+Ls+Rs+TFL+TFR+TFC+TTL+TTR+TC"),
    (209, "FL+FR+FC+LFE+Ls+Rs+BL+BR+TFL+TFR+TFC+TTL+TTR+TC"),
    (210, "FL+FR+FC+LFE+BL+BR+SL+SR+TFL+TFR+TBL+TBR"),
    (211, "FL+FR+FC+LFE+BL+BR+SL+SR+TFL+TFR+TBL+TBR+FLC+FRC"),
    (212, "FL+FC+FR+BL+BR"),
    (213, "FL+FC+FR+BL+BR+LFE"),
    (214, "FL+FC+FR+Ls+Rs+BC+LFE"),
    (215, "FL+FC+FR+Ls+Rs+BL+BR+LFE"),
];

/// ffmpeg gives these tags to 6.1 and 7.1, but leaves the channels in WAV's order.
const MISUSED_BY_FFMPEG: [u64; 3] = [125, 126, 128];

/// The channel labels from 33 on.
const LATER_LABELS: &str = "BL+BR+WL+WR+LFE2+DL+DR+UNK+UNK+FC+UNK+BC+UNK+TFL+TFC+TFR+TSL+TC+TSR+TBL+TBC+TBR+\
    SL+SR+BFL+BFR+BFC+TTL+TTR+LFE2+BL+BR+FLC+FRC";

/// The tag of a layout that describes each channel by a label.
const BY_DESCRIPTIONS: u64 = 0;

/// The tag of a layout that is given as a WAV mask.
pub const BY_BITMAP: u64 = 1;

/// The labels of a stated layout. `credits` is the part of the file that names the program that wrote it.
pub fn labels(stated: &[u8], credits: &[u8], channels: usize) -> Option<Vec<Label>> {
    let word = |index: usize| big_at(stated, 4 * index, 4);
    let labels = match word(0)? >> 16 {
        BY_BITMAP => of_bitmap(word(1)?, channels)?,
        BY_DESCRIPTIONS => (0..channels).map(|channel| word(3 + 5 * channel).map(label)).collect::<Option<_>>()?,
        tag if MISUSED_BY_FFMPEG.contains(&tag) && credits.windows(4).any(|word| word == b"Lavf") => return None,
        tag => labels::listed(TAGS.iter().find(|&&(known, _)| known == tag)?.1),
    };
    labels::fitting(labels, channels)
}

/// A bitmap is a WAV mask, with more bits for the heights that have the labels 49 to 54.
fn of_bitmap(bitmap: u64, channels: usize) -> Option<Vec<Label>> {
    let heights = Vec::from_iter((21..=26).filter(|bit| bitmap >> bit & 1 == 1).map(|bit| label(bit + 28)));
    let lower = labels::of_mask(bitmap as u32, channels.checked_sub(heights.len())?);
    Some([lower.unwrap_or_default(), heights].concat())
}

/// Labels 1 to 18 follow the bits of a WAV mask.
fn label(number: u64) -> Label {
    match number {
        5 => Label::named("Ls"),
        6 => Label::named("Rs"),
        1..=18 => Label::of_bit(number as usize - 1),
        33.. => LATER_LABELS.split('+').nth(number as usize - 33).map_or(Label::UNKNOWN, Label::named),
        _ => Label::UNKNOWN,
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
