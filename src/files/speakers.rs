//! Between layouts and the channel masks of WAV and FLAC.

use crate::layout::Speaker::{self, *};
use crate::layout::{ChannelOrder, Layout, LayoutError};

/// The speaker of each mask bit.
const BITS: [Speaker; 18] = [L, R, C, Lfe, Lrs, Rrs, Lc, Rc, Cs, Ls, Rs, Other, Ltf, Other, Rtf, Ltr, Other, Rtr];
const REARS: u32 = 0x30;
const SIDES: u32 = 0x600;

/// The layout that a mask describes, or else the usual one, and which of the two it is.
pub(super) fn layout_of(mask: u32, channels: usize) -> Result<(Layout, &'static str), LayoutError> {
    let assumed = Layout::assumed(channels, ChannelOrder::Wav)?;
    let named = BITS.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1).map(|(_, &speaker)| match speaker {
        // With no sides, the "back" pair is the surround pair of 5.1, at 110°.
        Lrs if mask & SIDES == 0 => Ls,
        Rrs if mask & SIDES == 0 => Rs,
        other => other,
    });
    let mut speakers: Vec<Speaker> = named.take(channels).collect();
    // A lone channel is a mono programme, whichever speaker it was cut from.
    if speakers.is_empty() || channels == 1 {
        return Ok((assumed, "assumed from the channel count"));
    }
    speakers.resize(channels, Other);
    Ok((Layout::new(&speakers)?, "from the file"))
}

/// The mask of a layout. Zero where no mask can describe it, as for film order.
pub(super) fn mask_of(layout: &Layout) -> u32 {
    let bit = |speaker: &Speaker| BITS.iter().position(|s| s == speaker && *s != Other).map_or(0, |bit| 1 << bit);
    let mask = layout.speakers().iter().map(bit).fold(0, |mask, bit| mask | bit);
    let with_back_pair = if mask & REARS == 0 && mask & SIDES == SIDES { mask & !SIDES | REARS } else { mask };
    let describes =
        |mask: &u32| layout_of(*mask, layout.channels()).is_ok_and(|found| found.0.speakers() == layout.speakers());
    [with_back_pair, mask].into_iter().find(describes).unwrap_or(0)
}
