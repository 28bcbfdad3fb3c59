//! Measures the power in each band, all at once in the lanes of a vector.

use super::settings::{BANDS, BUTTERWORTH, Multiband};
use crate::dsp::filter::{Section, Sections, SectionsState, settle_lanes};
use crate::dsp::lanes::LANES;
use crate::gain::quantum::{QUANTUM, Quantum};
use crate::layout::Layout;
use crate::meter::k_sections;
use crate::units::SampleRate;
use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

/// Two sections of high-pass, and two of low-pass.
const SECTIONS: usize = 4;

pub(super) struct BandMeter {
    level: Level,
    filters: [Sections; SECTIONS],
    states: Vec<[SectionsState; SECTIONS]>,
}

fn filters(rate: SampleRate, crossovers: [f64; BANDS - 1]) -> [Sections; SECTIONS] {
    // Each band has a lane, and the lane after them has the K-weighting.
    let section = |index: usize, lane: usize| match (index, lane) {
        // The high-pass of each band but the lowest.
        (0..2, 1..BANDS) => Section::new(rate, crossovers[lane - 1], BUTTERWORTH[index], [1.0, 0.0, 0.0]),
        // The low-pass of each band but the highest.
        (2.., 0..4) => Section::new(rate, crossovers[lane], BUTTERWORTH[index - 2], [0.0, 0.0, 1.0]),
        (0..2, BANDS) => k_sections(rate)[index],
        // The sum of all three parts passes the signal unchanged.
        _ => Section::new(rate, 1000.0, 1.0, [1.0; 3]),
    };
    std::array::from_fn(|index| Sections::new(std::array::from_fn(|lane| section(index, lane))))
}

#[inline(always)]
fn energies<S: Simd>(
    simd: S,
    filters: &[Sections; SECTIONS],
    states: &mut [SectionsState; SECTIONS],
    samples: &Quantum,
) -> [f32; LANES] {
    let (mut sums, mut own) = (f32x8::splat(simd, 0.0), *states);
    for &sample in samples {
        let mut band = f32x8::splat(simd, sample.clamp(-1e6, 1e6));
        for index in 0..SECTIONS {
            band = filters[index].step(simd, &mut own[index], band);
        }
        sums += band * band;
    }
    settle_lanes(&mut own);
    *states = own;
    sums.into()
}

impl BandMeter {
    pub fn new(rate: SampleRate, channels: usize) -> BandMeter {
        let filters = filters(rate, Multiband::default().crossovers);
        BandMeter { level: Level::new(), filters, states: vec![Default::default(); channels] }
    }

    pub fn reset(&mut self) {
        self.states.fill(Default::default());
    }

    pub fn tune(&mut self, rate: SampleRate, crossovers: [f64; BANDS - 1]) {
        self.filters = filters(rate, crossovers);
    }

    /// The power of each band, and last the K-weighted power of the whole. The channels count as in BS.1770.
    pub fn powers(&mut self, audio: &[Quantum], layout: &Layout) -> [f64; BANDS + 1] {
        let mut powers = [0.0; _];
        for ((samples, states), weight) in audio.iter().zip(&mut self.states).zip(layout.weights()) {
            let energies = dispatch!(self.level, simd => energies(simd, &self.filters, states, samples));
            powers
                .iter_mut()
                .zip(energies)
                .for_each(|(sum, energy)| *sum += f64::from(weight * energy) / QUANTUM as f64);
        }
        powers
    }
}
