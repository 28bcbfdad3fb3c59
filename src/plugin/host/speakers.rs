//! Turns the speaker positions of VST3 and CLAP into layouts.

use crate::layout::Speaker::{self, *};
use crate::layout::{ChannelOrder, Layout};
use crate::plugin::link::feed::MAX_CHANNELS;

/// The first 18 speakers, which VST3 and CLAP number alike.
const COMMON_SPEAKERS: [Speaker; 18] =
    [L, R, C, Lfe, Lrs, Rrs, Lc, Rc, Cs, Ls, Rs, Other, Ltf, Other, Rtf, Ltr, Other, Rtr];

/// VST3's ambisonic channels, which are not speakers.
const AMBISONIC_BITS: u64 = 0xf << 20 | 0x1f_ffff << 38;

/// A VST3 arrangement has a bit for each speaker, and its channels are in the order of the bits.
pub fn from_vst3(arrangement: u64) -> Option<Layout> {
    let speaker = |bit: usize| match bit {
        0..18 => COMMON_SPEAKERS[bit],
        18 => Lfe,
        19 => C,
        24 => Ltm,
        25 => Rtm,
        59 => Lw,
        60 => Rw,
        _ => Other,
    };
    let speakers = (0..64).filter(|bit| arrangement >> bit & 1 == 1).map(speaker);
    layout(speakers.collect()).filter(|_| arrangement & AMBISONIC_BITS == 0)
}

/// A CLAP channel map has a position for each channel.
pub fn from_clap(map: &[u8]) -> Option<Layout> {
    let speaker = |&position: &u8| match position {
        18 => Some(Ltm),
        19 => Some(Rtm),
        _ => COMMON_SPEAKERS.get(usize::from(position)).copied(),
    };
    layout(map.iter().map(speaker).collect::<Option<_>>()?)
}

/// For a host that tells only the number of channels: the layout of a WAV file that has as many.
pub fn from_count(channels: usize) -> Option<Layout> {
    Layout::assumed(channels, ChannelOrder::Wav).ok().filter(|_| channels <= MAX_CHANNELS)
}

fn layout(mut speakers: Vec<Speaker>) -> Option<Layout> {
    // With no sides, the back pair is the surround pair of 5.1, at 110°. A lone pair of heights is the top pair.
    for (pair, usual) in [([Lrs, Rrs], [Ls, Rs]), ([Ltm, Rtm], [Ltf, Rtf])] {
        if !usual.iter().any(|speaker| speakers.contains(speaker)) {
            for speaker in &mut speakers {
                *speaker = pair.iter().position(|half| half == speaker).map_or(*speaker, |half| usual[half]);
            }
        }
    }
    match speakers.len() {
        1 => Some(Layout::MONO),
        2..=MAX_CHANNELS => Layout::new(&speakers).ok(),
        _ => None,
    }
}
