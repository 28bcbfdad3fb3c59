//! Reduces the leveller's input to one observation per cell.

use crate::dsp::lanes::{SMALLEST_SAMPLE, cleaned};
use crate::gain::quantum::QUANTUM;
use crate::layout::Layout;
use crate::meter::grid::{SLICES_PER_CELL, cell_of, cell_start, slice_of};
use crate::meter::{Edge, Slicer};
use crate::units::SampleRate;
use std::ops::Range;

/// Bands of the coarse spectrum.
pub const BANDS: usize = 8;

/// The bands end under 4 kHz, so that a change of bandwidth alone is not taken for a new programme.
const CENTRES_HZ: [f64; BANDS] = [60.0, 120.0, 220.0, 400.0, 700.0, 1200.0, 2000.0, 3300.0];

/// The inverse of each band's Q.
const BAND_DAMPING: f32 = 0.4;

/// What the leveller knows of 100 ms of input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Observation {
    /// K-weighted power by slice. The slices sum to the cell's power.
    pub slices: [f32; SLICES_PER_CELL],
    /// The mean square of the channel sum in each band.
    pub bands: [f32; BANDS],
    /// The slice in which the user said that a new programme starts.
    pub cue: Option<usize>,
}

/// Makes [`Observation`]s. Only `new` allocates.
pub struct Observer {
    rate: SampleRate,
    slicer: Slicer,
    bank: FilterBank,
    position: i64,
    /// Bands and cues, by the parity of their cell: the slicer finishes a cell a little later.
    waiting: [Observation; 2],
}

impl Observer {
    /// An observer that has heard nothing.
    pub fn new(rate: SampleRate, layout: Layout) -> Observer {
        let slicer = Slicer::new(rate, layout).with_exact_peaks_above(None);
        Observer { rate, slicer, bank: FilterBank::new(rate), position: 0, waiting: Default::default() }
    }

    pub(super) fn set_layout(&mut self, layout: &Layout) {
        self.slicer.set_layout(layout);
    }

    pub(super) fn reset(&mut self) {
        self.slicer.restart(0, Edge::Silent);
        (self.bank, self.position, self.waiting) = (FilterBank::new(self.rate), 0, Default::default());
    }

    /// Marks a new programme as starting `frames` from now.
    pub(super) fn cue(&mut self, frames: usize) {
        let slice = slice_of(self.rate, self.position + frames as i64) as usize;
        self.waiting[slice / SLICES_PER_CELL % 2].cue = Some(slice % SLICES_PER_CELL);
    }

    /// Takes in `frames` of each channel, and hands each finished observation to `sink`.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C], frames: Range<usize>, mut sink: impl FnMut(&Observation)) {
        let mut next = frames.start;
        while next < frames.end {
            let cell = cell_of(self.rate, self.position);
            let left = (cell_start(self.rate, cell + 1) - self.position) as usize;
            let run = next..frames.end.min(next + left.min(QUANTUM));
            let mut sum = [0.0; QUANTUM];
            for channel in audio {
                sum.iter_mut().zip(&channel.as_ref()[run.clone()]).for_each(|(sum, &sample)| *sum += cleaned(sample));
            }
            self.bank.push(&sum[..run.len()]);
            if run.len() == left {
                let frames = cell_start(self.rate, 1) as f32;
                self.waiting[cell as usize % 2].bands =
                    std::mem::take(&mut self.bank.energies).map(|energy| energy / frames);
            }
            self.position += run.len() as i64;
            next = run.end;
            self.slicer.push(audio, run, |fragment| {
                let waiting = std::mem::take(&mut self.waiting[fragment.cell as usize % 2]);
                sink(&Observation { slices: fragment.slices.map(|slice| slice.power), ..waiting });
            });
        }
    }
}

/// State-variable band-passes, side by side so that they vectorise.
struct FilterBank {
    /// Each centre frequency, pre-warped for the bilinear transform.
    warped: [f32; BANDS],
    /// The factor that solves each filter's feedback loop without a delay.
    scale: [f32; BANDS],
    /// The states of the first integrators, and of the second.
    states: [[f32; BANDS]; 2],
    energies: [f32; BANDS],
}

impl FilterBank {
    fn new(rate: SampleRate) -> FilterBank {
        let warped = CENTRES_HZ.map(|hz| (std::f64::consts::PI * hz * rate.seconds(1)).tan() as f32);
        let scale = warped.map(|warped| 1.0 / (1.0 + warped * (warped + BAND_DAMPING)));
        FilterBank { warped, scale, states: Default::default(), energies: Default::default() }
    }

    fn push(&mut self, samples: &[f32]) {
        let ([mut first, mut second], mut energies) = (self.states, self.energies);
        for sample in samples {
            for b in 0..BANDS {
                let band = (first[b] + self.warped[b] * (sample - second[b])) * self.scale[b];
                first[b] = 2.0 * band - first[b];
                second[b] += 2.0 * self.warped[b] * band;
                energies[b] += band * band;
            }
        }
        self.states = [first, second].map(|states| states.map(|s| if s.abs() < SMALLEST_SAMPLE { 0.0 } else { s }));
        self.energies = energies;
    }
}
