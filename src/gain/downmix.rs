//! The downmixes that a delivery can be made as.

use crate::layout::{Layout, Speaker};
use crate::meter::surround::Downmix;
use crate::units::Db;
use std::f32::consts::FRAC_1_SQRT_2;

/// What a mix is folded down to. The LFE is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DownmixTo {
    /// Lo and Ro of BS.775: the centre and each side's surround at -3 dB.
    Stereo,
    /// Lt and Rt for a matrix decoder: the surrounds at -3 dB in Rt, and inverted in Lt. No phase is shifted by 90°.
    LtRt,
    /// Lo plus Ro at -3 dB, which is the mono of BS.775.
    Mono,
}

impl DownmixTo {
    /// The speakers of the downmix of a mix. Mono stays as it is.
    pub fn layout(self, mix: Layout) -> Layout {
        match self {
            _ if mix.channels() == 1 => mix,
            DownmixTo::Mono => Layout::MONO,
            DownmixTo::Stereo | DownmixTo::LtRt => Layout::STEREO,
        }
    }

    /// The amplitude with which a speaker enters each channel of the downmix.
    pub fn gains(self, speaker: Speaker) -> Vec<f32> {
        use Speaker::*;
        // BS.775 has 0.7071, which a meter's round -3 dB misses by 0.01 dB.
        let half_power = Db::from_amplitude(std::f64::consts::FRAC_1_SQRT_2);
        let [left, right] = Downmix { centre: half_power, surround: half_power }.gains(speaker);
        match (self, speaker) {
            (DownmixTo::Mono, _) => vec![(left + right) * FRAC_1_SQRT_2],
            (DownmixTo::LtRt, Ls | Rs | Lrs | Rrs | Cs | Ltm | Rtm | Ltr | Rtr) => {
                vec![-left.hypot(right), left.hypot(right)]
            }
            _ => vec![left, right],
        }
    }
}
