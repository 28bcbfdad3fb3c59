//! Delays the dialogue side-chain, so that it lines up with what leaves the gain stage.

use crate::dsp::delay::Delay;
use crate::gain::{GainStage, LookAhead, Mode};
use crate::units::SampleRate;
use std::ops::Range;

/// Adds some frames of each of the host's side-chain channels to a buffer.
pub type SideChainInput<'a> = &'a dyn Fn(Range<usize>, &mut [f32]);

pub(super) struct SideChain {
    delay: Delay,
    run: [f32; GainStage::RECALL],
}

impl SideChain {
    pub fn new(rate: SampleRate) -> SideChain {
        let longest = GainStage::latency_in(rate, Mode::Live(LookAhead::MAX));
        SideChain { delay: Delay::new(1, longest + GainStage::RECALL), run: [0.0; _] }
    }

    pub fn clear(&mut self) {
        self.delay.clear();
    }

    /// Takes up to [`GainStage::RECALL`] frames, and returns the frames from `latency` frames earlier.
    pub fn delay(&mut self, input: SideChainInput, frames: Range<usize>, latency: usize) -> &[f32] {
        let run = &mut self.run[..frames.len()];
        run.fill(0.0);
        input(frames, run);
        self.delay.write(run.len(), std::iter::once(&*run));
        self.delay.read(0, latency, run);
        run
    }
}
