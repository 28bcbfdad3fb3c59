//! Hides the seam of a change of latency: the old mode fades out, and the new one fades in when its audio arrives.

use crate::units::SampleRate;
use std::f32::consts::PI;
use std::ops::Range;

const FADE_SECONDS: f64 = 0.02;

pub(super) struct Fade {
    len: usize,
    /// From 0, which is silence, to `len`.
    level: usize,
    /// Frames until the new mode's audio comes out.
    wait: usize,
}

impl Fade {
    pub fn new(rate: SampleRate) -> Fade {
        let len = rate.frames(FADE_SECONDS);
        Fade { len, level: len, wait: 0 }
    }

    /// Goes to full level at once.
    pub fn cancel(&mut self) {
        (self.level, self.wait) = (self.len, 0);
    }

    pub fn has_begun(&self) -> bool {
        self.level < self.len
    }

    /// How many frames a fade-out takes from here.
    pub fn frames_to_silence(&self) -> usize {
        self.level
    }

    pub fn stay_silent(&mut self, frames: usize) {
        self.wait = frames;
    }

    /// At full level this changes no bit.
    pub fn apply<C: AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, is_fading_out: bool) {
        for frame in frames {
            if is_fading_out {
                self.level = self.level.saturating_sub(1);
            } else if self.wait > 0 {
                self.wait -= 1;
            } else if self.level < self.len {
                self.level += 1;
            } else {
                return;
            }
            let gain = 0.5 - 0.5 * (PI * self.level as f32 / self.len as f32).cos();
            audio.iter_mut().for_each(|channel| channel.as_mut()[frame] *= gain);
        }
    }
}
