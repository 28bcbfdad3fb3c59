//! Test signals for line-up.

use crate::dsp::filter::{Section, SectionState};
use crate::layout::Layout;
use crate::units::{Db, SampleRate};
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};
use std::ops::Range;

/// The frequency of line-up tone.
const TONE_HZ: u64 = 1000;

/// The frequency of the ident in the LFE, which does not carry 1 kHz.
const LFE_HZ: u64 = 80;

/// The ident counts in steps of a quarter of a second, and each pip takes one.
const STEPS_PER_SECOND: u64 = 4;

/// A pip sounds for this share of its step.
const PIP_SHARE: f64 = 0.6;

/// Each sound fades in and out over this time, so that it does not click.
const RAMP_SECONDS: f64 = 0.005;

/// The silence after each channel's pips, and after the closing tone.
const REST_STEPS: u64 = 2;

/// The length of the ident's closing tone, in all channels but the LFE.
const TOGETHER_STEPS: u64 = 8;

/// The pinking filter's highest pole, as a share of the sample rate.
///
/// A pole every two octaves from there downwards, with a zero an octave over each, falls by 3 dB an octave.
const HIGHEST_POLE: f64 = 0.11;

/// The number of poles, which takes the slope below the audible band.
const POLES: usize = 9;

/// A last zero, on the real axis, straightens the top. At 48 kHz the slope is then within 0.1 dB from 30 Hz to 18 kHz.
const LAST_ZERO: f64 = -0.14;

/// The corners of the high-pass and the low-pass that keep the noise to the audible band.
const PINK_BAND_HZ: [f64; 2] = [14.0, 22_000.0];

/// A test signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// 1 kHz, in phase in every channel but the LFE.
    Tone,
    /// Pink noise with the RMS of that tone. Each channel but the LFE has a noise of its own.
    Pink,
    /// Each channel in turn has as many pips as its number. Then all have the tone.
    Ident,
}

/// The state of one channel's pink noise filters.
#[derive(Clone, Copy, Default)]
struct Noise {
    /// The last input of each stage, and the last output of the last.
    last: [f64; POLES + 1],
    band: [SectionState; 2],
}

/// Makes the test signals. Only `new` allocates.
pub(crate) struct Generator {
    rate: SampleRate,
    layout: Layout,
    frame: u64,
    random: u64,
    /// Each pole with its zero.
    stages: [[f64; 2]; POLES],
    band: [Section; 2],
    /// The factor that gives the noise the RMS of a sine at full scale.
    scale: f64,
    noises: Vec<Noise>,
}

impl Generator {
    pub fn new(rate: SampleRate, layout: Layout) -> Generator {
        let hz = f64::from(rate.hz());
        let stages =
            std::array::from_fn(|at| [1.0, 2.0].map(|by| (-TAU * by * HIGHEST_POLE / 4f64.powi(at as i32)).exp()));
        // At the usual rates, the Nyquist frequency is near enough to the top of the band, and no low-pass is needed.
        let top = if hz > 50_000.0 { [0.0, 0.0, 1.0] } else { [1.0; 3] };
        let band = [(PINK_BAND_HZ[0], [1.0, 0.0, 0.0]), (PINK_BAND_HZ[1], top)]
            .map(|(corner, mix)| Section::new(rate, corner, FRAC_1_SQRT_2, mix));
        // The mean of the filters' power gain, by steps of a fiftieth of an octave.
        let part = |step: i32| {
            let share = 0.5 * 2f64.powf(-(f64::from(step) + 0.5) / 50.0);
            // The power gain of a real zero.
            let zero_gain = |at: f64| 1.0 + at * at - 2.0 * at * (TAU * share).cos();
            let slope: f64 = stages.iter().map(|&[pole, zero]: &[f64; 2]| zero_gain(zero) / zero_gain(pole)).product();
            let edges: f64 = band.iter().map(|section| section.power_gain(rate, share * hz)).product();
            slope * zero_gain(LAST_ZERO) * edges * 2.0 * share * 2f64.ln() / 50.0
        };
        let scale = (0.5 / (0..1000).map(part).sum::<f64>()).sqrt();
        Generator {
            rate,
            layout,
            frame: 0,
            random: 0,
            stages,
            band,
            scale,
            noises: vec![Noise::default(); layout.channels()],
        }
    }

    pub fn restart(&mut self, layout: &Layout) {
        (self.layout, self.frame) = (*layout, 0);
    }

    fn ident_steps(&self) -> u64 {
        (1..=self.layout.channels() as u64).map(|pips| pips + REST_STEPS).sum::<u64>() + TOGETHER_STEPS + REST_STEPS
    }

    /// The length of one round of the ident.
    pub fn ident_seconds(&self) -> f64 {
        self.ident_steps() as f64 / STEPS_PER_SECOND as f64
    }

    fn sine(&self, hz: u64, frame: u64) -> f64 {
        let rate = u64::from(self.rate.hz());
        (TAU * (frame % rate * hz % rate) as f64 / rate as f64).sin()
    }

    /// One sample of the ident.
    fn ident(&self, channel: u64, is_lfe: bool, frame: u64) -> f64 {
        let (steps, rate) = (self.ident_steps(), u64::from(self.rate.hz()));
        let step = (frame * STEPS_PER_SECOND % (steps * rate)) as f64 / rate as f64;
        let first_pip = channel * (channel + 1) / 2 + channel * REST_STEPS;
        let own = step - first_pip as f64;
        // How far the sound under way has got, and how long it is, in steps.
        let (into, len) = match step - (steps - TOGETHER_STEPS - REST_STEPS) as f64 {
            together @ 0.0.. if !is_lfe => (together, TOGETHER_STEPS as f64),
            _ if (0.0..channel as f64 + 1.0).contains(&own) => (own.fract(), PIP_SHARE),
            _ => return 0.0,
        };
        ramp(into.min(len - into) / STEPS_PER_SECOND as f64) * self.sine(if is_lfe { LFE_HZ } else { TONE_HZ }, frame)
    }

    /// A sample of uniform white noise with a variance of 1, from the SplitMix64 generator.
    fn white(&mut self) -> f64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        f64::from((mixed >> 32) as i32) / 2f64.powi(31) * 3f64.sqrt()
    }

    fn pink(&mut self, channel: usize) -> f64 {
        let (mut sample, Noise { last, band }) = (self.white(), &mut self.noises[channel]);
        for (at, [pole, zero]) in self.stages.iter().enumerate() {
            let input = std::mem::replace(&mut last[at], sample);
            sample += pole * last[at + 1] - zero * input;
        }
        let input = std::mem::replace(&mut last[POLES], sample);
        sample -= LAST_ZERO * input;
        self.scale * self.band.iter().zip(band).fold(sample, |sample, (section, state)| section.step(state, sample))
    }

    /// Writes `frames` of a signal. `level` is that of the tone's peaks, in dBFS.
    pub fn fill<C: AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, signal: Signal, level: Db) {
        let (amplitude, layout) = (level.amplitude(), self.layout);
        for at in frames {
            for (index, (channel, weight)) in audio.iter_mut().zip(layout.weights()).enumerate() {
                let sample = match (signal, weight == 0.0) {
                    (Signal::Ident, is_lfe) => self.ident(index as u64, is_lfe, self.frame),
                    (_, true) => 0.0,
                    (Signal::Tone, _) => self.sine(TONE_HZ, self.frame),
                    (Signal::Pink, _) => self.pink(index),
                };
                channel.as_mut()[at] = (amplitude * sample) as f32;
            }
            self.frame += 1;
        }
    }
}

/// The amplitude of a raised-cosine fade, `seconds` inside the edge of a sound.
pub(crate) fn ramp(seconds: f64) -> f64 {
    0.5 - 0.5 * (PI * (seconds / RAMP_SECONDS).clamp(0.0, 1.0)).cos()
}
