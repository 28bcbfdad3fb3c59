//! A second-order filter section in state-variable form, which stays precise at low frequencies.

use super::lanes::LANES;
use crate::units::SampleRate;
use fearless_simd::{Simd, f32x8, prelude::*};
use std::f64::consts::PI;

/// The bilinear transform of `(high s² + band s/Q + low) / (s² + s/Q + 1)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section {
    /// The corner frequency, pre-warped for the bilinear transform.
    warped: f64,
    /// The inverse of Q.
    damping: f64,
    /// The factor that solves the feedback loop without a delay.
    scale: f64,
    mix: [f64; 3],
}

/// The two integrators of a [`Section`].
pub(crate) type SectionState = [f64; 2];

impl Section {
    /// `mix` is the gain above, at and below the corner.
    pub fn new(rate: SampleRate, hz: f64, q: f64, mix: [f64; 3]) -> Section {
        let warped = (PI * (hz / f64::from(rate.hz())).min(0.49)).tan();
        let damping = 1.0 / q;
        Section { warped, damping, scale: 1.0 / (1.0 + warped * (warped + damping)), mix }
    }

    /// Scales a high-pass so that its numerator is 1, -2, 1, as BS.1770-5 table 2 has it.
    pub fn with_unit_numerator(mut self) -> Section {
        self.mix[0] /= self.scale;
        self
    }

    #[inline(always)]
    pub fn step(&self, state: &mut SectionState, input: f64) -> f64 {
        let high = (input - (self.damping + self.warped) * state[0] - state[1]) * self.scale;
        let band = self.warped * high + state[0];
        let low = self.warped * band + state[1];
        *state = [band + self.warped * high, low + self.warped * band];
        self.mix[0] * high + self.mix[1] * self.damping * band + self.mix[2] * low
    }

    /// The power gain at a frequency below half the rate.
    pub fn power_gain(&self, rate: SampleRate, hz: f64) -> f64 {
        let w = (PI * hz / f64::from(rate.hz())).tan() / self.warped;
        let squared = |[high, band, low]: [f64; 3]| (low - high * w * w).powi(2) + (band * self.damping * w).powi(2);
        squared(self.mix) / squared([1.0; 3])
    }
}

/// A section in each lane of a vector.
#[derive(Clone, Copy)]
pub(crate) struct Sections {
    warped: [f32; LANES],
    damping: [f32; LANES],
    scale: [f32; LANES],
    mix: [[f32; LANES]; 3],
}

/// The integrators of [`Sections`].
pub(crate) type SectionsState = [[f32; LANES]; 2];

impl Sections {
    pub fn new(sections: [Section; LANES]) -> Sections {
        Sections {
            warped: sections.map(|section| section.warped as f32),
            damping: sections.map(|section| section.damping as f32),
            scale: sections.map(|section| section.scale as f32),
            mix: [0, 1, 2].map(|part| sections.map(|section| section.mix[part] as f32)),
        }
    }

    /// The parts above, at and below the corner, which sum to the input.
    #[inline(always)]
    pub fn split<S: Simd>(&self, simd: S, state: &mut SectionsState, input: f32x8<S>) -> [f32x8<S>; 3] {
        let (warped, damping) = (f32x8::load_array(simd, self.warped), f32x8::load_array(simd, self.damping));
        let (first, second) = (f32x8::load_array(simd, state[0]), f32x8::load_array(simd, state[1]));
        let high = (input - (damping + warped) * first - second) * f32x8::load_array(simd, self.scale);
        let band = warped * high + first;
        let low = warped * band + second;
        *state = [(band + warped * high).into(), (low + warped * band).into()];
        [high, damping * band, low]
    }

    #[inline(always)]
    pub fn step<S: Simd>(&self, simd: S, state: &mut SectionsState, input: f32x8<S>) -> f32x8<S> {
        let [high, band, low] = self.split(simd, state, input);
        let mix = &self.mix;
        high * f32x8::load_array(simd, mix[0])
            + band * f32x8::load_array(simd, mix[1])
            + low * f32x8::load_array(simd, mix[2])
    }
}

/// Ends a decay in `f32` lanes, early enough that neither the states nor their squares become denormal.
#[inline(always)]
pub(crate) fn settle_lanes(states: &mut [SectionsState]) {
    let values = states.as_flattened_mut().as_flattened_mut();
    values.iter_mut().for_each(|value| *value = if value.abs() < 1e-12 { 0.0 } else { *value });
}

/// Ends a decay before it reaches the denormals.
pub(crate) fn settle(state: &mut [f64]) {
    state.iter_mut().filter(|value| value.abs() < 1e-20).for_each(|value| *value = 0.0);
}
