//! Between layouts and the channel masks of WAV and FLAC.

use super::labels::{self, FULL_MASK};
use crate::layout::Speaker::{self, *};
use crate::layout::{Layout, WAV_22_2};

/// The speaker of each mask bit.
const BITS: [Speaker; 18] = [L, R, C, Lfe, Lrs, Rrs, Lc, Rc, Cs, Ls, Rs, Other, Ltf, Other, Rtf, Ltr, Other, Rtr];

/// The masks for nothing, stereo and mono, which a file means anyway when it has no mask.
pub const USUAL_MASKS: [u32; 3] = [0, 3, 4];

/// The mask bits of the back pair.
const REARS: u32 = 0x30;

/// The mask bits of the side pair.
const SIDES: u32 = 0x600;

/// One channel on its way into another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    pub from: usize,
    pub to: usize,
    pub gain: f32,
}

impl Route {
    /// Routes that make a channel of each of these.
    pub fn picking(channels: impl IntoIterator<Item = usize>) -> Vec<Route> {
        channels.into_iter().enumerate().map(|(to, from)| Route { from, to, gain: 1.0 }).collect()
    }
}

/// The speakers that a mask names.
pub fn speakers_of(mask: u32, channels: usize) -> Option<Vec<Speaker>> {
    // A lone channel is a mono programme, whichever speaker it was cut from.
    labels::of_mask(mask, channels).filter(|_| channels > 1).map(|labels| labels::speakers(&labels))
}

/// The same speakers, with a lone surround pair at the sides.
pub fn with_side_pair(mask: u32) -> u32 {
    if mask & (REARS | SIDES) == REARS { mask & !REARS | SIDES } else { mask }
}

/// The mask of a layout. Zero where no mask can describe it, as for film order.
pub fn mask_of(layout: &Layout) -> u32 {
    if layout.speakers() == WAV_22_2 {
        return FULL_MASK;
    }
    let bit = |speaker: &Speaker| BITS.iter().position(|s| s == speaker && *s != Other).map_or(0, |bit| 1 << bit);
    let mask = layout.speakers().iter().map(bit).fold(0, |mask, bit| mask | bit);
    let with_back_pair = if mask & REARS == 0 && mask & SIDES == SIDES { mask & !SIDES | REARS } else { mask };
    let describes = |mask: &u32| speakers_of(*mask, layout.channels()).unwrap_or(vec![C]) == layout.speakers();
    [with_back_pair, mask].into_iter().find(describes).unwrap_or(0)
}

/// For Vorbis and Opus: the stored channel of each channel in WAV's order, and their mask (RFC 7845 section 5.1.1.2).
pub fn vorbis_order(channels: usize) -> (Vec<usize>, u32) {
    match channels {
        2 => (vec![0, 1], 0x3),
        3 => (vec![0, 2, 1], 0x7),
        4 => (vec![0, 1, 2, 3], 0x33),
        5 => (vec![0, 2, 1, 3, 4], 0x37),
        6 => (vec![0, 2, 1, 5, 3, 4], 0x3f),
        7 => (vec![0, 2, 1, 6, 5, 3, 4], 0x70f),
        8 => (vec![0, 2, 1, 7, 5, 6, 3, 4], 0x63f),
        _ => (Vec::from_iter(0..channels), 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::formats::ffmpeg_log;

    #[test]
    fn the_layouts_of_ffmpeg_keep_their_order_and_all_their_speakers() {
        let speakers = |layout| labels::speakers(&ffmpeg_log::labels(layout).unwrap());
        assert_eq!(speakers("22.2"), WAV_22_2);
        assert_eq!(speakers("6 channels (FL+FC+FR+SL+SR+LFE)"), [L, C, R, Ls, Rs, Lfe]);
        assert_eq!(speakers("5.1.2(back)"), [L, R, C, Lfe, Ls, Rs, Ltf, Rtf]);
        assert_eq!(ffmpeg_log::labels("2 channels (UNK+UNK)"), None);
    }
}
