//! Hides the seam of a change of latency: the old mode fades out, and the new one fades in when its audio arrives.

use crate::units::SampleRate;
use std::f32::consts::PI;
use std::ops::Range;

/// A fade of this length makes no click, and is short enough to pass as a dip.
const FADE_SECONDS: f64 = 0.02;

pub(super) struct Fade {
    len_frames: usize,
    /// The position in the fade, from 0 for silence to `len_frames` for full level.
    level: usize,
    /// Frames until the new mode's audio comes out.
    silent_frames: usize,
}

impl Fade {
    pub fn new(rate: SampleRate) -> Fade {
        let len_frames = rate.frames(FADE_SECONDS);
        Fade { len_frames, level: len_frames, silent_frames: 0 }
    }

    /// Goes to full level at once.
    pub fn cancel(&mut self) {
        (self.level, self.silent_frames) = (self.len_frames, 0);
    }

    pub fn has_begun(&self) -> bool {
        self.level < self.len_frames
    }

    /// How many frames a fade-out takes from here.
    pub fn frames_to_silence(&self) -> usize {
        self.level
    }

    /// Delays the fade-in by `frames`.
    pub fn stay_silent(&mut self, frames: usize) {
        self.silent_frames = frames;
    }

    /// Moves the fade on, and applies it as a raised cosine. At full level the audio stays bit for bit as it is.
    pub fn apply<C: AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, is_fading_out: bool) {
        for frame in frames {
            if is_fading_out {
                self.level = self.level.saturating_sub(1);
            } else if self.silent_frames > 0 {
                self.silent_frames -= 1;
            } else if self.level < self.len_frames {
                self.level += 1;
            } else {
                return;
            }
            let gain = 0.5 - 0.5 * (PI * self.level as f32 / self.len_frames as f32).cos();
            audio.iter_mut().for_each(|channel| channel.as_mut()[frame] *= gain);
        }
    }
}
