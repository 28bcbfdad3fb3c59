//! `iTunSMPB`, the tag in which iTunes says which of the decoded frames are the programme's.

use super::tags::Fields;

/// No encoder adds more frames than this at either end.
const MAX_ADDED_FRAMES: u64 = 16_384;

/// Writers differ by a packet or two on whether the padding includes what the decoder holds back.
const SLACK_FRAMES: u64 = 2 * 1152;

#[derive(Clone, Copy, Debug)]
pub struct Gapless {
    /// The frames before the programme.
    pub priming: u64,
    /// The frames of the programme.
    pub frames: u64,
    padding: u64,
}

impl Gapless {
    pub fn find(fields: &Fields) -> Option<Gapless> {
        let (_, text) = fields.iter().find(|(key, _)| key == "itunsmpb")?;
        let mut numbers = text.split_whitespace().skip(1).map(|word| u64::from_str_radix(word, 16).ok());
        let (priming, padding, frames) = (numbers.next()??, numbers.next()??, numbers.next()??);
        (priming.max(padding) <= MAX_ADDED_FRAMES && frames > 0).then_some(Gapless { priming, frames, padding })
    }

    /// Whether this can be true of a stream that decodes to `decoded` frames. A tag outlives cuts and new encodings.
    pub fn fits(&self, decoded: u64) -> bool {
        let padding = decoded.checked_sub(self.priming.saturating_add(self.frames));
        padding.is_some_and(|padding| padding <= self.padding + SLACK_FRAMES)
    }
}
