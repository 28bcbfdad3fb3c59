//! Which frequencies make the loudness: K-weighted power in third octaves.

use crate::dsp::fourier::{Fourier, hann};
use crate::dsp::lanes::cleaned;
use crate::layout::Layout;
use crate::meter::signal::weighting::k_power_gain;
use crate::units::{Power, SampleRate};

/// Third octaves from 20 Hz to 20 kHz.
pub const BANDS: usize = 31;

/// The index of the band that is centred on 1 kHz.
const BAND_OF_1_KHZ: f64 = 17.0;

/// A frame of the FFT is at least this long, so that its bins are narrower than the lowest band.
const FRAME_SECONDS: f64 = 0.3;

/// Squared Hann windows sum to a constant at this overlap.
const OVERLAP: usize = 4;

/// The time constant of the recent spectrum, which is the length of a momentary window.
const RECENT_SECONDS: f64 = 0.4;

/// The centre of a band in Hz.
pub fn band_centre(band: usize) -> f64 {
    1000.0 * 10f64.powf((band as f64 - BAND_OF_1_KHZ) / 10.0)
}

/// Band powers that sum to the ungated loudness.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spectrum {
    /// The power of each band, averaged over about 400 ms.
    pub recent: [Power; BANDS],
    /// The power of each band, averaged since the start.
    pub overall: [Power; BANDS],
}

/// What a bin of the FFT adds to its band.
#[derive(Clone)]
struct Bin {
    bin: usize,
    band: usize,
    gain: f64,
}

/// Computes a [`Spectrum`]. Not for the audio thread.
#[derive(Clone)]
pub struct SpectrumAnalyser {
    fourier: Fourier,
    window: Vec<f32>,
    bins: Vec<Bin>,
    /// The weight of each channel, and its samples that wait for a whole frame.
    channels: Vec<(f32, Vec<f32>)>,
    recent_share: f64,
    frames: f64,
    spectrum: Spectrum,
}

impl SpectrumAnalyser {
    /// An analyser that has heard nothing.
    pub fn new(rate: SampleRate, layout: &Layout) -> SpectrumAnalyser {
        let len = rate.frames(FRAME_SECONDS).next_power_of_two();
        let window = hann(len);
        let scale = 2.0 / (len as f64 * window.iter().map(|&w| f64::from(w * w)).sum::<f64>());
        let bins = (1..len / 2).filter_map(|bin| {
            let hz = bin as f64 * f64::from(rate.hz()) / len as f64;
            let band = (10.0 * (hz / 1000.0).log10() + BAND_OF_1_KHZ).round();
            (0.0..BANDS as f64).contains(&band).then(|| Bin {
                bin,
                band: band as usize,
                gain: scale * k_power_gain(rate, hz),
            })
        });
        SpectrumAnalyser {
            fourier: Fourier::new(len),
            window,
            bins: bins.collect(),
            channels: layout.weights().map(|weight| (weight, Vec::new())).collect(),
            recent_share: 1.0 - (-rate.seconds((len / OVERLAP) as u64) / RECENT_SECONDS).exp(),
            frames: 0.0,
            spectrum: Spectrum::default(),
        }
    }

    /// Takes more audio, one slice per channel.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        for ((_, waiting), samples) in self.channels.iter_mut().zip(audio) {
            waiting.extend(samples.as_ref().iter().map(|&sample| cleaned(sample)));
        }
        while self.channels.iter().all(|(_, waiting)| waiting.len() >= self.window.len()) {
            let mut bands = [0.0; BANDS];
            for (weight, waiting) in &mut self.channels {
                let bins = self.fourier.forward(waiting.iter().zip(&self.window).map(|(sample, w)| sample * w));
                for &Bin { bin, band, gain } in &self.bins {
                    bands[band] += f64::from(*weight) * gain * f64::from(bins[bin].norm_sqr());
                }
                waiting.drain(..self.window.len() / OVERLAP);
            }
            self.frames += 1.0;
            let Spectrum { recent, overall } = &mut self.spectrum;
            for ((recent, overall), power) in recent.iter_mut().zip(overall).zip(bands) {
                recent.0 += (power - recent.0) * self.recent_share;
                overall.0 += (power - overall.0) / self.frames;
            }
        }
    }

    /// The spectrum so far.
    pub fn spectrum(&self) -> Spectrum {
        self.spectrum
    }
}
