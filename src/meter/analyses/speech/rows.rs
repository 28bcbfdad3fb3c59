//! What the speech detector hears: 50 rows a second of spectral and modulation features.
//!
//! Every feature is a ratio, so level does not matter, and all lie under 3.8 kHz, so neither
//! bandwidth nor sample rate does.

use crate::dsp::fourier::{Fourier, hann};
use crate::units::SampleRate;
use std::collections::VecDeque;
use std::ops::Range;

/// Rows of features for each cell.
pub const ROWS_PER_CELL: usize = 5;

/// The width of a row.
pub const FEATURES: usize = 2 * BANDS + STEADINESS_LAGS.len() * REGIONS.len() + 2 * 3 + GLIDES.len();

/// One row.
pub type Row = [f32; FEATURES];

/// The length of the analysis window. At every rate, a bin is then 16.7 Hz wide.
const WINDOW_SECONDS: f64 = 0.06;

/// The bins that are used end at 3.8 kHz.
const BINS: usize = 228;

/// The bins that are used start at 67 Hz, about the lowest pitch of a voice.
const FIRST_BIN: usize = 4;

/// The bins are grouped into this many mel bands.
const BANDS: usize = 20;

/// A band's level is compared with its past over 0.6 s.
const HISTORY_ROWS: usize = 30;

/// Notes hold their partials for longer than syllables do. These lags, in rows, tell them apart.
const STEADINESS_LAGS: [usize; 3] = [2, 5, 12];

/// The bins of the low, middle and high regions, in each of which steadiness is measured.
const REGIONS: [Range<usize>; 3] = [FIRST_BIN..45, 45..105, 105..BINS];

/// Ratios by which the pitch may change over 40 ms. Voices glide, and most instruments do not.
const GLIDES: [f32; 4] = [0.94, 0.975, 1.025, 1.06];

/// The length of the transform that finds the pitch in a spectrum.
const CEPSTRUM_LEN: usize = 512;

/// The bins of that transform that stand for pitches from 430 down to 65 Hz.
const PITCH_LAGS: Range<usize> = 20..131;

/// How far under the recent level a spectrum still counts, as a power ratio.
const FLOOR_SHARE: f32 = 1e-6;

/// The most regular comb of partials in a spectrum.
#[derive(Clone, Copy, Default)]
struct Voicing {
    strength: f32,
    /// The pitch, in octaves from 170 Hz.
    pitch: f32,
}

/// What is kept of each row's spectrum, for the rows after it.
#[derive(Clone)]
struct Frame {
    magnitudes: [f32; BINS],
    /// The spectrum without its envelope.
    fine: [f32; BINS],
    bands: [f32; BANDS],
    /// The pitch of the whole spectrum, and that of its new partials alone.
    pitches: [f32; 2],
}

const SILENT_FRAME: Frame = Frame { magnitudes: [0.0; _], fine: [0.0; _], bands: [0.0; _], pitches: [0.0; _] };

/// Turns mono audio into rows of features.
#[derive(Clone)]
pub struct FeatureExtractor {
    fourier: Fourier,
    cepstrum: Fourier,
    window: Vec<f32>,
    recent: Vec<f32>,
    band_edges: [usize; BANDS + 1],
    /// The latest frames, newest first.
    history: VecDeque<Frame>,
}

impl FeatureExtractor {
    /// An extractor that starts after silence.
    pub fn new(rate: SampleRate) -> FeatureExtractor {
        // The mel scale, with its knee at 700 Hz, in bins.
        const KNEE: f32 = 42.0;
        let len = rate.frames(WINDOW_SECONDS);
        let (low, high) = (FIRST_BIN as f32 + KNEE, BINS as f32 + KNEE);
        FeatureExtractor {
            fourier: Fourier::new(len),
            cepstrum: Fourier::new(CEPSTRUM_LEN),
            window: hann(len).iter().map(|w| w / len as f32).collect(),
            recent: vec![0.0; len],
            band_edges: std::array::from_fn(|edge| {
                (low * (high / low).powf(edge as f32 / BANDS as f32) - KNEE).round() as usize
            }),
            history: vec![SILENT_FRAME; HISTORY_ROWS].into(),
        }
    }

    /// The rows of the next cell.
    pub fn rows(&mut self, cell: &[f32]) -> [Row; ROWS_PER_CELL] {
        std::array::from_fn(|row| {
            let hop = &cell[row * cell.len() / ROWS_PER_CELL..(row + 1) * cell.len() / ROWS_PER_CELL];
            self.recent.extend_from_slice(hop);
            self.recent.drain(..hop.len());
            self.row()
        })
    }

    fn row(&mut self) -> Row {
        let bins = self.fourier.forward(self.recent.iter().zip(&self.window).map(|(sample, w)| sample * w));
        let powers: [f32; BINS] = std::array::from_fn(|bin| bins[bin].norm_sqr());
        let bands: [f32; BANDS] =
            std::array::from_fn(|b| powers[self.band_edges[b]..self.band_edges[b + 1]].iter().sum());
        let usual: [f32; BANDS] = std::array::from_fn(|b| {
            (bands[b] + self.history.iter().map(|past| past.bands[b]).sum::<f32>()) / (HISTORY_ROWS + 1) as f32
        });
        let floor = FLOOR_SHARE * usual.iter().sum::<f32>() + 1e-30;
        let total = bands.iter().sum::<f32>() + BANDS as f32 * floor;
        let magnitudes = powers.map(f32::sqrt);
        let fine = whiten(&magnitudes, &magnitudes, floor.sqrt());
        // What is left after the partials that were already sounding: the voice over a bed.
        let novel = std::array::from_fn(|bin| {
            (magnitudes[bin] - self.history[4].magnitudes[bin].max(self.history[8].magnitudes[bin])).max(0.0)
        });
        let voicing = [fine, whiten(&novel, &magnitudes, floor.sqrt())].map(|fine| self.pitch(&fine));

        let modulation = (0..BANDS).map(|b| 0.4 * ((bands[b] + floor) / (usual[b] + floor)).ln().max(-8.0));
        let shape = bands.map(|band| 0.3 * (((band + floor) / total).ln().max(-10.0) + 4.0));
        let steadiness = STEADINESS_LAGS.iter().flat_map(|lag| {
            REGIONS.map(|bins| 2.0 * correlation(&fine[bins.clone()], &self.history[lag - 1].fine[bins]))
        });
        let pitch = voicing.iter().zip(self.history[0].pitches).flat_map(|(&Voicing { strength, pitch }, before)| {
            [strength, pitch, ((pitch - before).abs() * 8.0).min(1.5)]
        });
        let glides = GLIDES.map(|ratio| {
            let before = &self.history[1].fine;
            let stretched: [f32; BINS / 2] = std::array::from_fn(|bin| {
                let place = bin as f32 * ratio;
                let below = place as usize;
                before[below] + (before[below + 1] - before[below]) * (place - below as f32)
            });
            2.0 * correlation(&fine[..BINS / 2], &stretched)
        });
        let mut row = [0.0; FEATURES];
        let values = modulation.chain(shape).chain(steadiness).chain(pitch).chain(glides);
        row.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        self.history.pop_back();
        self.history.push_front(Frame { magnitudes, fine, bands, pitches: voicing.map(|found| found.pitch) });
        row
    }

    /// Finds the pitch as the highest peak of the cepstrum.
    fn pitch(&mut self, fine: &[f32; BINS]) -> Voicing {
        let tapered = fine.iter().enumerate().map(|(bin, value)| value * (1.0 - bin as f32 / BINS as f32));
        let cepstrum = self.cepstrum.forward(tapered);
        let lag = PITCH_LAGS.reduce(|best, lag| if cepstrum[lag].re > cepstrum[best].re { lag } else { best });
        lag.map(|lag| Voicing { strength: cepstrum[lag].re / 25.0, pitch: (50.0 / lag as f32).log2() })
            .unwrap_or_default()
    }
}

/// A spectrum less its local mean, in units of the local mean of `reference`.
fn whiten(spectrum: &[f32; BINS], reference: &[f32; BINS], floor: f32) -> [f32; BINS] {
    const RADIUS: usize = 8;
    let running_sums = |values: &[f32; BINS]| {
        let mut sums = [0.0; BINS + 1];
        values.iter().enumerate().for_each(|(bin, &value)| sums[bin + 1] = sums[bin] + f64::from(value));
        sums
    };
    let (own, shared) = (running_sums(spectrum), running_sums(reference));
    std::array::from_fn(|bin| {
        let (from, to) = (bin.saturating_sub(RADIUS), (bin + RADIUS + 1).min(BINS));
        let mean = |sums: &[f64]| (sums[to] - sums[from]) as f32 / (to - from) as f32;
        if bin < FIRST_BIN { 0.0 } else { (spectrum[bin] - mean(&own)) / (mean(&shared) + floor) }
    })
}

fn correlation(a: &[f32], b: &[f32]) -> f32 {
    let add = |[ab, aa, bb]: [f32; 3], (a, b): (&f32, &f32)| [ab + a * b, aa + a * a, bb + b * b];
    let [ab, aa, bb] = a.iter().zip(b).fold([0.0; 3], add);
    ab / ((aa * bb).sqrt() + 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn features_are_bounded_and_do_not_depend_on_level() {
        let rows = |gain: f32| {
            let (mut extractor, mut random) =
                (FeatureExtractor::new(SampleRate::nearest(16_000.0)), fastrand::Rng::with_seed(1));
            let sound = Vec::from_iter((0..16_000).map(|n| gain * ((n % 100) as f32 / 100.0 + 0.2 * random.f32())));
            Vec::from_iter(sound.chunks(1600).flat_map(|cell| extractor.rows(cell)).flatten())
        };
        // Correlations count twice, and the logarithms are clamped.
        assert!(rows(1.0).iter().all(|feature| feature.abs() < 4.0));
        assert!(rows(1.0).iter().zip(rows(1.0 / 1024.0)).all(|(loud, quiet)| (loud - quiet).abs() < 1e-3));
    }
}
