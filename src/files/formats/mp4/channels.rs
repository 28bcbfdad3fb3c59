//! The `chnl` box (ISO 14496-12, section 12.2.4), which names speakers as ISO 23091-3 does.

use crate::files::formats::bytes::big_at;
use crate::files::formats::labels::{self, Label};

/// The label of each speaker position, from 0 on.
const POSITIONS: &str = "FL+FR+FC+LFE+SL+SR+FLC+FRC+BL+BR+BC+SDL+SDR+SSL+SSR+WL+WR+TFL+TFR+TFC+TBL+TBR+TBC+TSL+TSR+TC+\
    LFE2+BFL+BFR+BFC+TTL+TTR+UNK+UNK+UNK+UNK+LFE2+FLC+FRC+UNK+UNK+BL+BR";

/// The position that is followed by an azimuth and an elevation.
const BY_ANGLES: u8 = 126;

/// The layouts that have a number.
const CONFIGURATIONS: [(u8, &str); 19] = [
    (1, "FC"),
    (2, "FL+FR"),
    (3, "FC+FL+FR"),
    (4, "FC+FL+FR+BC"),
    (5, "FC+FL+FR+SL+SR"),
    (6, "FC+FL+FR+SL+SR+LFE"),
    (7, "FC+FLC+FRC+FL+FR+SL+SR+LFE"),
    (9, "FL+FR+BC"),
    (10, "FL+FR+SL+SR"),
    (11, "FC+FL+FR+SL+SR+BC+LFE"),
    (12, "FC+FL+FR+SL+SR+BL+BR+LFE"),
    (13, "FC+FLC+FRC+FL+FR+SSL+SSR+BL+BR+BC+LFE+LFE2+TFC+TFL+TFR+TSL+TSR+TC+TBL+TBR+TBC+BFC+BFL+BFR"),
    (14, "FC+FL+FR+SL+SR+LFE+TFL+TFR"),
    (15, "FC+FL+FR+SSL+SSR+SL+SR+TFL+TFR+TBC+LFE+LFE2"),
    (16, "FC+FL+FR+SL+SR+LFE+TFL+TFR+TTL+TTR"),
    (17, "FC+FL+FR+SL+SR+LFE+TFL+TFR+TFC+TTL+TTR+TC"),
    (18, "FC+FL+FR+SL+SR+BL+BR+LFE+TFL+TFR+TFC+TTL+TTR+TC"),
    (19, "FC+FL+FR+SSL+SSR+BL+BR+LFE+TFL+TFR+TBL+TBR"),
    (20, "FC+FLC+FRC+FL+FR+SSL+SSR+BL+BR+LFE+TFL+TFR+TTL+TTR"),
];

/// The labels in the content of a `chnl` box.
pub fn labels(content: &[u8], channels: usize) -> Option<Vec<Label>> {
    let (has_channels, configuration, rest, omitted) = match *content {
        [0, _, _, _, structure, number, ref rest @ ..] => (structure & 1, number, rest, big_at(rest, 0, 8)),
        [1, _, _, _, structure, _, 0, _, ref rest @ ..] => (structure >> 4 & 1, 0, rest, None),
        // Higher values of the last byte stand for other orders of the same speakers.
        [1, _, _, _, structure, _, number, has_omitted @ 0..=1, ref rest @ ..] => {
            (structure >> 4 & 1, number, rest, big_at(rest, 0, 8).filter(|_| has_omitted == 1))
        }
        _ => return None,
    };
    let labels = match (has_channels, configuration) {
        (0, _) => return None,
        (_, 0) => positions(rest, channels)?,
        _ => {
            let all = labels::listed(CONFIGURATIONS.iter().find(|entry| entry.0 == configuration)?.1);
            let is_there = |at: &usize| omitted.unwrap_or(0) >> at & 1 == 0;
            (0..all.len()).filter(is_there).map(|at| all[at]).collect()
        }
    };
    labels::fitting(labels, channels)
}

fn positions(mut bytes: &[u8], channels: usize) -> Option<Vec<Label>> {
    let label = |_| match *bytes.split_off_first()? {
        BY_ANGLES => {
            let angles = bytes.split_off(..3)?;
            Some(at_angles(i16::from_be_bytes([angles[0], angles[1]]), angles[2] as i8))
        }
        position => Some(POSITIONS.split('+').nth(position.into()).map_or(Label::UNKNOWN, Label::named)),
    };
    (0..channels).map(label).collect()
}

/// The nearest speaker with the weight that BS.1770-5 gives to these degrees. Left is positive.
fn at_angles(azimuth: i16, elevation: i8) -> Label {
    let [left, right] = match azimuth.unsigned_abs() {
        _ if elevation.unsigned_abs() >= 30 => return Label::UNKNOWN,
        0..10 => ["FC"; 2],
        10..60 => ["FL", "FR"],
        60..80 => ["WL", "WR"],
        80..=120 => ["SL", "SR"],
        121..170 => ["BL", "BR"],
        _ => ["BC"; 2],
    };
    Label::named(if azimuth > 0 { left } else { right })
}
