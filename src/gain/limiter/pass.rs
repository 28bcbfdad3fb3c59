//! One pass of the limiter: finds the peaks, delays the audio, and applies an envelope.

use super::envelope::Envelope;
use crate::gain::quantum::{QUANTUM, Quantum, apply_ramp};
use crate::meter::true_peak::{PeakSearch, REACH, WIDEST, survey};
use crate::units::Db;
use fearless_simd::Simd;

pub(super) struct Pass {
    /// The share of the ceiling's amplitude that the pass aims at.
    margin: f32,
    search: PeakSearch,
    /// For each channel: the end of the quantum before last, the last one, the newest, and padding.
    windows: Vec<[f32; 2 * REACH + QUANTUM + WIDEST]>,
    /// A ring of the delayed quanta, channel by channel.
    delayed: Vec<Quantum>,
    /// The ceiling that came with each delayed quantum.
    limits: Vec<f32>,
    /// The place in both rings of the quantum that goes out next.
    oldest: usize,
    envelope: Envelope,
    gain: f32,
}

impl Pass {
    /// `delay` is in quanta, and `margin` is how far under the ceiling the pass aims.
    pub fn new(channels: usize, delay: usize, margin: Db, envelope: Envelope) -> Pass {
        Pass {
            margin: (-margin).amplitude() as f32,
            search: PeakSearch::new(),
            windows: vec![[0.0; _]; channels],
            delayed: vec![[0.0; _]; delay * channels],
            limits: vec![f32::INFINITY; delay],
            oldest: 0,
            envelope,
            gain: 1.0,
        }
    }

    pub fn reset(&mut self) {
        self.windows.fill([0.0; _]);
        self.delayed.fill([0.0; _]);
        self.limits.fill(f32::INFINITY);
        self.envelope.reset();
        self.gain = 1.0;
    }

    pub fn gain(&self) -> f32 {
        self.gain
    }

    /// Swaps a quantum for the delayed and limited one, and returns the ceiling that came with that.
    #[inline(always)]
    pub fn process<S: Simd>(&mut self, simd: S, audio: &mut [Quantum], ceiling: f32) -> f32 {
        let newest = self.oldest.checked_sub(1).unwrap_or(self.limits.len() - 1);
        let limit = ceiling.min(self.limits[newest]) * self.margin;
        let mut peak = 0f32;
        for (window, samples) in self.windows.iter_mut().zip(audio.iter()) {
            window.copy_within(QUANTUM..REACH + 2 * QUANTUM, 0);
            window[REACH + QUANTUM..][..QUANTUM].copy_from_slice(samples);
            if survey(simd, window, QUANTUM).bound > limit {
                peak = peak.max(self.search.crest(simd, window, REACH..REACH + QUANTUM).height);
            }
        }
        let from = self.gain;
        self.gain = self.envelope.follow(if peak > limit { f64::from(limit) / f64::from(peak) } else { 1.0 }) as f32;
        audio.swap_with_slice(&mut self.delayed[self.oldest * audio.len()..][..audio.len()]);
        if from < 1.0 || self.gain < 1.0 {
            apply_ramp(audio, from, self.gain);
        }
        let outgoing = std::mem::replace(&mut self.limits[self.oldest], ceiling);
        self.oldest = if self.oldest + 1 == self.limits.len() { 0 } else { self.oldest + 1 };
        outgoing
    }
}
