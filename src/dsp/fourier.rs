//! A real FFT with its buffers.

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Fourier {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fourier {
    pub fn new(len: usize) -> Fourier {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch = vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Fourier { samples: forward.make_input_vec(), bins: forward.make_output_vec(), scratch, forward, inverse }
    }

    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// The spectrum of `samples`, padded with zeros.
    pub fn forward(&mut self, samples: impl IntoIterator<Item = f32>) -> &mut [Complex32] {
        self.samples.fill(0.0);
        self.samples.iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sample);
        // The only error is a wrong buffer length, and the plan made these buffers.
        let _ = self.forward.process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);
        &mut self.bins
    }

    /// The spectrum that `inverse` takes.
    #[cfg(feature = "files")]
    pub fn spectrum_mut(&mut self) -> &mut [Complex32] {
        &mut self.bins
    }

    /// The samples of the spectrum that `forward` returned, as it stands now.
    pub fn inverse(&mut self) -> &[f32] {
        // The transform objects to an imaginary part at either end, but ignores it and carries on.
        let _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
        let scale = 1.0 / self.len() as f32;
        self.samples.iter_mut().for_each(|sample| *sample *= scale);
        &self.samples
    }
}

/// A periodic Hann window.
pub(crate) fn hann(len: usize) -> Vec<f32> {
    (0..len).map(|n| (std::f32::consts::PI * n as f32 / len as f32).sin().powi(2)).collect()
}
