//! Gives each band its gain, with a fourth-order shelf at each crossover. The lanes of a vector are channels.
//!
//! A shelf of gain g has the power gain (g² + w⁸) / (1 + w⁸). Its poles stay where they are, so only the mix of
//! each section's parts has to move.

use super::settings::{BANDS, BUTTERWORTH, Multiband};
use crate::dsp::filter::{Section, Sections, SectionsState, settle_lanes};
use crate::dsp::lanes::{LANES, LARGEST_SAMPLE};
use crate::gain::quantum::{QUANTUM, Quantum, apply_ramp};
use crate::units::{Db, SampleRate};
use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};

const SHELVES: usize = BANDS - 1;
const SECTIONS: usize = 2 * SHELVES;

/// For each shelf, how much of the parts at and below the corner its sections add.
type Additions = [[f32; 2]; SHELVES];

pub(super) struct Shelves {
    level: Level,
    filters: [Sections; SECTIONS],
    states: Vec<[SectionsState; SECTIONS]>,
    additions: Additions,
    /// The gain of the top band, as an amplitude. All bands get it, and the shelves add the differences.
    factor: f32,
}

fn filters(rate: SampleRate, crossovers: [f64; SHELVES]) -> [Sections; SECTIONS] {
    std::array::from_fn(|at| Sections::new([Section::new(rate, crossovers[at / 2], BUTTERWORTH[at % 2], [1.0; 3]); _]))
}

#[inline(always)]
fn filter<S: Simd>(
    simd: S,
    filters: &[Sections; SECTIONS],
    states: &mut [SectionsState; SECTIONS],
    [from, to]: [&Additions; 2],
    channels: &mut [Quantum],
) {
    let (mut frames, mut own) = ([[0.0; LANES]; QUANTUM], *states);
    for (lane, samples) in channels.iter().enumerate() {
        frames.iter_mut().zip(samples).for_each(|(frame, &sample)| frame[lane] = sample);
    }
    // Two shelves at a time give the processor other work while each waits for its last result.
    for first in [0, SHELVES / 2] {
        for (step, frame) in frames.iter_mut().enumerate() {
            let (mut sample, share) = (f32x8::load_array(simd, *frame), step as f32 / QUANTUM as f32);
            for shelf in first..first + SHELVES / 2 {
                let at_corner = from[shelf][0] + (to[shelf][0] - from[shelf][0]) * share;
                let below = from[shelf][1] + (to[shelf][1] - from[shelf][1]) * share;
                for index in 2 * shelf..2 * shelf + 2 {
                    let [_, band, low] = filters[index].split(simd, &mut own[index], sample);
                    sample += band * at_corner + low * below;
                }
            }
            *frame = sample.into();
        }
    }
    for (lane, samples) in channels.iter_mut().enumerate() {
        let bounded = |frame: &[f32; LANES]| frame[lane].clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE);
        samples.iter_mut().zip(&frames).for_each(|(sample, frame)| *sample = bounded(frame));
    }
    settle_lanes(&mut own);
    *states = own;
}

impl Shelves {
    pub fn new(rate: SampleRate, channels: usize) -> Shelves {
        Shelves {
            level: Level::new(),
            filters: filters(rate, Multiband::default().crossovers),
            states: vec![Default::default(); channels.div_ceil(LANES)],
            additions: Additions::default(),
            factor: 1.0,
        }
    }

    pub fn reset(&mut self) {
        self.states.fill(Default::default());
        (self.additions, self.factor) = (Additions::default(), 1.0);
    }

    pub fn tune(&mut self, rate: SampleRate, crossovers: [f64; SHELVES]) {
        self.filters = filters(rate, crossovers);
    }

    /// Applies a gain to each band, ramping from the last call's gains over the quantum.
    pub fn apply(&mut self, audio: &mut [Quantum], gains: [Db; BANDS]) {
        let additions = std::array::from_fn(|shelf| {
            let root = Db((gains[shelf] - gains[shelf + 1]).0 / 4.0).amplitude();
            [root - 1.0, root * root - 1.0].map(|addition| addition as f32)
        });
        let (before, factor) = (std::mem::replace(&mut self.additions, additions), gains[SHELVES].amplitude() as f32);
        for (channels, states) in audio.chunks_mut(LANES).zip(&mut self.states) {
            dispatch!(self.level, simd => filter(simd, &self.filters, states, [&before, &additions], channels));
        }
        apply_ramp(audio, std::mem::replace(&mut self.factor, factor), factor);
    }
}
