//! Applies the HELM curves as minimum-phase filters, one cell at a time.

use super::curves::Group;
use crate::dsp::fourier::Fourier;
use crate::layout::Layout;
use crate::meter::signal::grid::{CELLS_PER_SECOND, cell_start};
use crate::units::{Power, SampleRate};
use realfft::num_complex::Complex32;

#[derive(Clone)]
struct Channel {
    response: Vec<Complex32>,
    /// What earlier cells contribute to the output from here on.
    tail: Vec<f32>,
}

#[derive(Clone)]
pub(crate) struct HelmWeighting {
    fourier: Fourier,
    channels: Vec<Channel>,
    power_per_energy: f64,
}

impl HelmWeighting {
    pub fn new(rate: SampleRate, layout: &Layout) -> HelmWeighting {
        let cell = cell_start(rate, 1) as usize;
        let mut fourier = Fourier::new((2 * cell).next_power_of_two());
        let channel = |&speaker| {
            let group = if layout.is_dual_mono() { Group::Front } else { Group::of(speaker) };
            Channel { response: minimum_phase(&mut fourier, rate, group), tail: vec![0.0; fourier.len()] }
        };
        let channels = layout.speakers().iter().map(channel).collect();
        let copies = if layout.is_dual_mono() { 2.0 } else { 1.0 };
        HelmWeighting { fourier, channels, power_per_energy: copies * CELLS_PER_SECOND as f64 / f64::from(rate.hz()) }
    }

    /// The weighted power of the next cell, by overlap-add.
    pub fn power(&mut self, cell: &[Vec<f32>]) -> Power {
        let mut energy = 0.0;
        for (Channel { response, tail }, samples) in self.channels.iter_mut().zip(cell) {
            let bins = self.fourier.forward(samples.iter().copied());
            bins.iter_mut().zip(response.iter()).for_each(|(bin, gain)| *bin *= gain);
            tail.iter_mut().zip(self.fourier.inverse()).for_each(|(sum, sample)| *sum += *sample);
            energy += tail.drain(..samples.len()).map(|sample| f64::from(sample).powi(2)).sum::<f64>();
            tail.resize(self.fourier.len(), 0.0);
        }
        Power(energy * self.power_per_energy)
    }
}

/// The minimum-phase frequency response of a group's curve. Folding the cepstrum of the magnitudes makes it causal.
fn minimum_phase(fourier: &mut Fourier, rate: SampleRate, group: Group) -> Vec<Complex32> {
    const LOWEST_HZ: f64 = 5.0;
    let (len, half) = (fourier.len(), fourier.len() / 2);
    for (bin, value) in fourier.forward([]).iter_mut().enumerate() {
        let hz = (bin as f64 * f64::from(rate.hz()) / len as f64).max(LOWEST_HZ);
        value.re = group.gain(hz).amplitude().ln() as f32;
    }
    let mut cepstrum = fourier.inverse()[..=half].to_vec();
    cepstrum[1..half].iter_mut().for_each(|value| *value *= 2.0);
    fourier.forward(cepstrum).iter_mut().for_each(|value| *value = value.exp());
    let impulse = fourier.inverse()[..half].to_vec();
    fourier.forward(impulse).to_vec()
}
