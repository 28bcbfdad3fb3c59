//! Chapters and markers, whichever format holds them.

use crate::units::SampleRate;

/// A chapter, a marker or a region. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Chapter {
    pub start: f64,
    /// Without an end of its own, a chapter lasts until the next.
    pub end: Option<f64>,
    pub title: String,
}

/// A change of sample rate, for whatever is counted in samples.
#[derive(Clone, Copy, Debug)]
pub struct RateChange {
    pub from: SampleRate,
    pub to: SampleRate,
}

impl RateChange {
    pub fn is_none(self) -> bool {
        self.from == self.to
    }

    /// The nearest count of frames at the new rate.
    pub fn frames(self, old: u64) -> u64 {
        let [from, to] = [self.from, self.to].map(|rate| u128::from(rate.hz()));
        ((u128::from(old) * to + from / 2) / from).try_into().unwrap_or(u64::MAX)
    }

    /// The same for a count of 32 bits. `None` if it outgrows them.
    pub fn short_frames(self, old: u32) -> Option<u32> {
        self.frames(old.into()).try_into().ok()
    }
}

/// Text up to its first zero, in UTF-8 or else in Latin-1, as older programs write it.
pub fn title(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), String::from)
}
