//! Notices AC-3, Dolby E and the like that are stored as if they were PCM (SMPTE 337, IEC 61937).

use crate::files::error::{Result, ensure};
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;

/// The two words that open each burst, for 16, 20 and 24 bits, at the high end of 32.
const PREAMBLES: [[u32; 2]; 3] = [[0xf872_0000, 0x4e1f_0000], [0x6f87_2000, 0x54e1_f000], [0x96f8_7200, 0xa54e_1f00]];

/// Audio has a preamble by chance now and then, but not this often within a second.
const MIN_PREAMBLES_PER_SECOND: usize = 3;

#[derive(Default)]
pub(super) struct BurstDetector {
    /// The frame of each preamble in the last second.
    recent: Vec<u64>,
}

impl BurstDetector {
    /// Fails on a block that [`detects`](Self::detects) finds data in.
    pub fn require_sound(&mut self, audio: &Audio, position: u64, rate: SampleRate) -> Result<()> {
        ensure!(
            !self.detects(audio, position, rate),
            Unsupported,
            "it holds AC-3, Dolby E or the like as data in PCM (SMPTE 337), which is no sound; decode or unpack it first"
        );
        Ok(())
    }

    /// Takes a block that starts at frame `start`, and returns whether the stream has now shown itself to be data.
    pub fn detects(&mut self, audio: &Audio, start: u64, rate: SampleRate) -> bool {
        let preambles = PREAMBLES.map(|words| words.map(|word| word as i32 as f32 / 2_147_483_648.0));
        let [a, b, c] = preambles.map(|words| words[1]);
        // Without an early exit, this test vectorises.
        let may_hold =
            |samples: &[f32]| samples.iter().fold(false, |any, &word| any | (word == a) | (word == b) | (word == c));
        for [left, right] in audio.as_chunks().0.iter().filter(|[_, right]| may_hold(right)) {
            let frames =
                (start..).zip(left.iter().zip(right)).filter(|(_, pair)| preambles.contains(&[*pair.0, *pair.1]));
            for (frame, _) in frames {
                self.recent.retain(|earlier| earlier.abs_diff(frame) < u64::from(rate.hz()));
                self.recent.push(frame);
                if self.recent.len() >= MIN_PREAMBLES_PER_SECOND {
                    return true;
                }
            }
        }
        false
    }
}
