//! Chapters and markers, whichever format holds them.

use crate::units::SampleRate;

/// At most this many chapters are read where a few bytes can stand for each. That bounds the memory.
pub const MAX_CHAPTERS: usize = 65_536;

/// At most this many bytes of a title are read, since any number of chapters can share one.
pub const MAX_TITLE_LEN: usize = 4096;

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
    let bytes = bytes[..bytes.len().min(MAX_TITLE_LEN)].split(|&byte| byte == 0).next().unwrap_or_default();
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        // The limit has cut the last character in two.
        Err(error) if bytes.len() == MAX_TITLE_LEN && error.error_len().is_none() => {
            title(&bytes[..error.valid_up_to()])
        }
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
