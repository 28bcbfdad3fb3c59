//! Tells whether the excerpts of a file are those that were written, channel by channel, and how late they lie.
//!
//! A lossless file has to have the samples themselves. A lossy one is compared in the band in which every codec keeps
//! the waveform, and fails only on what no codec does: a channel that is gone, is another's, or is unlike its own.

use super::excerpts::Pair;
use crate::dsp::fourier::Fourier;
use crate::files::Encoding;
use crate::layout::{Layout, Speaker};
use crate::units::SampleRate;
use realfft::num_complex::Complex32;
use std::ops::RangeInclusive;

/// The lags at which a lossy file's sound is looked for, in frames. No encoder's delay is near either end.
pub(super) const LOSSY_LAGS: RangeInclusive<i64> = -2400..=4800;

/// The filter for a lossy comparison passes nothing at this frequency, and is 6 dB down at 0.44 of it.
const BAND_NULL_HZ: f64 = 4000.0;

/// The same for an LFE, which codecs cut off at about 120 Hz.
const LFE_NULL_HZ: f64 = 150.0;

/// One lag fits clearly better than another if the other's error is this many times its own.
const CLEARLY_WORSE: f64 = 1.5;

/// Errors that differ by less than this share of the energy are equal. The FFT's rounding is far below it.
const EQUAL_ERROR_SHARE: f64 = 1e-4;

/// A channel is unlike its own if the error has this share of its energy. Stereo that a codec has narrowed to mono has
/// 0.5 at most, silence has 1, and other sound of the same level has 2.
const UNLIKE_SHARE: f64 = 0.7;

/// At a low bit rate, a codec's noise in a quiet channel can have this share of the loudest channel's energy.
const CODEC_NOISE_SHARE: f64 = 0.03;

/// A channel with less than this share of the loudest one's energy is masked, and a codec may drop it.
const MASKED_SHARE: f64 = 1e-4;

/// A channel is gone if less than this share of its energy is left.
const GONE_SHARE: f64 = 0.05;

/// A channel is another's if it is this many times nearer to that one than to its own.
const NEARER: f64 = 4.0;

/// Two channels are as good as equal if they differ by less than this share of their energy.
const SAME_SHARE: f64 = 0.02;

/// Floats keep 24 bits, so a sample may change by this share on its way through deeper integers.
const FLOAT_PRECISION: f32 = 1.0 / (1 << 22) as f32;

/// A channel of the file that is not the one that was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Misplaced {
    pub channel: usize,
    /// The written channel that it holds instead, if it holds any.
    pub holds: Option<usize>,
}

/// Compares the samples, but for the dither and the clipping of `encoding`. The pairs have no room for a lag.
pub(super) fn compare_exactly(pairs: &[Pair], encoding: Encoding) -> Result<(), Misplaced> {
    let full_scale = if matches!(encoding, Encoding::Integer(_)) { 1.0 } else { f32::INFINITY };
    let dither = encoding.dither_peak() as f32;
    let is_same = |(&found, &written): (&f32, &f32)| {
        (found - written.clamp(-full_scale, full_scale)).abs() <= dither + found.abs() * FLOAT_PRECISION
    };
    let holds = |channel: usize, source: usize| {
        pairs.iter().all(|pair| pair.found[channel].iter().zip(&pair.written[source]).all(is_same))
    };
    let channels = 0..pairs.first().map_or(0, |pair| pair.written.len());
    match channels.clone().find(|&channel| !holds(channel, channel)) {
        Some(channel) => Err(Misplaced { channel, holds: channels.clone().find(|&source| holds(channel, source)) }),
        None => Ok(()),
    }
}

/// Two moving averages in a row. The result is shorter, since it has only the samples whose whole window is there.
fn low_passed(samples: &[f32], rate: SampleRate, null_hz: f64) -> Vec<f32> {
    // At the highest rates the window is capped, so that most of an excerpt is left.
    let len = ((f64::from(rate.hz()) / null_hz).round() as usize).clamp(1, super::excerpts::EXCERPT_FRAMES / 4);
    let average = |samples: &[f32]| {
        let mut sum: f64 = samples[..len - 1].iter().copied().map(f64::from).sum();
        Vec::from_iter(samples.windows(len).map(|window| {
            let whole = sum + f64::from(window[len - 1]);
            sum = whole - f64::from(window[0]);
            (whole / len as f64) as f32
        }))
    };
    average(&average(samples))
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

fn squared_distance(some: &[f32], others: &[f32]) -> f64 {
    some.iter().zip(others).map(|(one, other)| f64::from(one - other).powi(2)).sum()
}

/// The excerpts of a lossy file, which were cut with [`LOSSY_LAGS`].
pub(super) struct LossyComparison<'a> {
    pairs: &'a [Pair],
    rate: SampleRate,
    layout: Layout,
    /// The squared error of all excerpts and channels at each lag.
    errors: Vec<f64>,
    energy: f64,
}

impl<'a> LossyComparison<'a> {
    pub fn new(pairs: &'a [Pair], rate: SampleRate, layout: Layout) -> LossyComparison<'a> {
        let mut errors = vec![0.0; LOSSY_LAGS.count()];
        let mut fourier =
            Fourier::new(pairs.first().map_or(0, |pair| pair.found[0].len()).max(errors.len()).next_power_of_two());
        let (mut cross_spectrum, mut total) = (vec![Complex32::ZERO; fourier.len() / 2 + 1], 0.0);
        // The error is the energy of both, less twice their correlation.
        for pair in pairs {
            for (channel, &speaker) in layout.speakers().iter().enumerate() {
                let [written, found] =
                    [&pair.written, &pair.found].map(|audio| low_passed(&audio[channel], rate, null_hz(speaker)));
                total += energy(&written);
                let mut in_window = energy(&found[..written.len() - 1]);
                for (error, window) in errors.iter_mut().zip(found.windows(written.len())) {
                    in_window += f64::from(window[written.len() - 1]).powi(2);
                    *error += in_window;
                    in_window -= f64::from(window[0]).powi(2);
                }
                let written_spectrum = fourier.forward(written).to_vec();
                for ((sum, found), written) in
                    cross_spectrum.iter_mut().zip(fourier.forward(found)).zip(written_spectrum)
                {
                    *sum += *found * written.conj();
                }
            }
        }
        fourier.spectrum_mut().copy_from_slice(&cross_spectrum);
        for (error, &correlation) in errors.iter_mut().zip(fourier.inverse()) {
            *error = (*error + total - 2.0 * f64::from(correlation)).max(0.0);
        }
        LossyComparison { pairs, rate, layout, errors, energy: total }
    }

    fn error(&self, lag: i64) -> f64 {
        self.errors[(lag - LOSSY_LAGS.start()) as usize]
    }

    fn best(&self, lags: RangeInclusive<i64>) -> Option<i64> {
        lags.filter(|lag| LOSSY_LAGS.contains(lag)).min_by(|&one, &other| self.error(one).total_cmp(&self.error(other)))
    }

    /// By how many frames the sound lies late. A steady tone or silence fits at many lags, so the `expected` ones hold
    /// unless another fits clearly better.
    pub fn lag(&self, expected: RangeInclusive<i64>) -> i64 {
        let best = self.best(LOSSY_LAGS).unwrap_or(0);
        let limit = CLEARLY_WORSE * self.error(best) + EQUAL_ERROR_SHARE * self.energy;
        self.best(expected).filter(|&lag| self.error(lag) <= limit).unwrap_or(best)
    }

    /// Holds each channel of the file against each that was written.
    pub fn compare_channels(&self, lag: i64) -> Result<(), Misplaced> {
        let channels = 0..self.layout.channels();
        let written_in_band = |null_hz: f64| {
            let joined = |source: usize| {
                self.pairs.iter().flat_map(move |pair| low_passed(&pair.written[source], self.rate, null_hz))
            };
            Vec::from_iter(channels.clone().map(|source: usize| Vec::from_iter(joined(source))))
        };
        let (wide, bass) = (written_in_band(BAND_NULL_HZ), written_in_band(LFE_NULL_HZ));
        // A tone above the band leaves only a codec's noise within it, so the reference is the level of the whole.
        let whole_energy = |source: usize| self.pairs.iter().map(|pair| energy(&pair.written[source])).sum();
        let loudest = channels.clone().map(whole_energy).fold(0.0, f64::max);
        for (channel, &speaker) in self.layout.speakers().iter().enumerate().filter(|_| loudest > 0.0) {
            let in_band = |pair: &Pair| {
                let aligned =
                    &pair.found[channel][(lag - LOSSY_LAGS.start()) as usize..][..pair.written[channel].len()];
                low_passed(aligned, self.rate, null_hz(speaker))
            };
            let found = Vec::from_iter(self.pairs.iter().flat_map(in_band));
            let written = if speaker == Speaker::Lfe { &bass } else { &wide };
            let distances = Vec::from_iter(written.iter().map(|source| squared_distance(&found, source)));
            let (own_energy, error) = (energy(&written[channel]), distances[channel]);
            let is_audible = error > MASKED_SHARE * loudest && error > SAME_SHARE * own_energy;
            let is_source = |&source: &usize| NEARER * distances[source] < error.min(energy(&found));
            let holds =
                channels.clone().filter(is_source).min_by(|&one, &other| distances[one].total_cmp(&distances[other]));
            let is_gone = energy(&found) < GONE_SHARE * own_energy;
            let is_unlike = error > UNLIKE_SHARE * own_energy + CODEC_NOISE_SHARE * loudest;
            if is_audible && (holds.is_some() || is_gone || is_unlike) {
                return Err(Misplaced { channel, holds });
            }
        }
        Ok(())
    }
}

fn null_hz(speaker: Speaker) -> f64 {
    if speaker == Speaker::Lfe { LFE_NULL_HZ } else { BAND_NULL_HZ }
}
