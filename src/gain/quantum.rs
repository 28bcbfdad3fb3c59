//! The short block of frames in which the whole gain stage works.

use crate::units::SampleRate;

/// Gains change once in this many frames, and ramp in between. The stage gathers audio into such
/// quanta, so the host's block size changes nothing.
pub(super) const QUANTUM: usize = 32;

/// A gliding gain that has come this near its goal snaps to it, so that the glide ends.
pub(super) const NEGLIGIBLE_DB: f64 = 1e-4;

/// One quantum of one channel.
pub(super) type Quantum = [f32; QUANTUM];

/// Multiplies each channel by a gain that goes from `from` towards `to`.
#[inline(always)]
pub(super) fn apply_ramp(audio: &mut [Quantum], from: f32, to: f32) {
    // Both terms are positive, so a tiny gain beside a large one keeps its precision.
    let gains: Quantum = if from == to {
        [to; _]
    } else {
        std::array::from_fn(|n| (from * (QUANTUM - n) as f32 + to * n as f32) / QUANTUM as f32)
    };
    for channel in audio {
        channel.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
    }
}

/// The share of the remaining distance that a lag of `seconds` covers in one quantum.
pub(super) fn approach_per_quantum(rate: SampleRate, seconds: f64) -> f64 {
    1.0 - (-rate.seconds(QUANTUM as u64) / seconds).exp()
}
