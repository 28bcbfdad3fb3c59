//! Samples in, fragments out. Audio is gathered into slices first, so block size changes nothing.

use super::fragment::{CELL_END, Fragment, Slice};
use super::grid::{CELLS_PER_SECOND, SLICES_PER_CELL, slice_of, slice_start};
use super::true_peak::{PeakSearch, REACH, WIDEST, survey};
use super::weighting::{KWeighting, WeightingState};
use crate::dsp::lanes::copy_cleaned;
use crate::layout::Layout;
use crate::units::{Peak, Power, SampleRate};
use fearless_simd::{Level, Simd, dispatch};
use std::ops::Range;

/// What lies beyond the start or the end of the audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// Silence, as around a file.
    Silent,
    /// More of the programme, unheard. The cut is not in it, so its overshoot is not measured.
    Cut,
}

/// What one channel has reached since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChannelTotals {
    /// The highest sample.
    pub sample_peak: Peak,
    /// The highest point of the waveform.
    pub true_peak: Peak,
    /// The sum of the channel's weighted power over all cells.
    pub power_sum: Power,
}

#[derive(Clone)]
struct Channel {
    /// `REACH` past samples, the slice being gathered, `REACH` samples ahead, and padding.
    window: Vec<f32>,
    weight: f32,
    filter: WeightingState,
    totals: ChannelTotals,
    /// The true peak of the cell under way.
    cell_peak: f32,
    /// The true peak of the last whole cell.
    last_cell_peak: f32,
}

/// Measures power and peaks on the slice grid. Only `new` allocates.
#[derive(Clone)]
pub struct Slicer {
    rate: SampleRate,
    level: Level,
    weighting: KWeighting,
    search: PeakSearch,
    channels: Vec<Channel>,
    /// The level from which true peaks are searched for. `None` turns the search off.
    exact_peaks_above: Option<Peak>,
    start_edge: Edge,
    start: i64,
    /// The frame at `window[REACH]`.
    position: i64,
    /// The slice that holds that frame.
    slice: i64,
    /// The first frame of the next slice.
    slice_end: i64,
    /// How many frames the windows hold from `position` on.
    gathered: usize,
    fragment: Option<Fragment>,
    invalid_samples: u64,
}

impl Slicer {
    /// A slicer at position zero, after silence, that finds the true peak of every slice.
    pub fn new(rate: SampleRate, layout: Layout) -> Slicer {
        let window = vec![0.0; slice_start(rate, 1) as usize + 2 * REACH + WIDEST];
        let channel = |weight| Channel {
            window: window.clone(),
            weight,
            filter: [0.0; _],
            totals: ChannelTotals::default(),
            cell_peak: 0.0,
            last_cell_peak: 0.0,
        };
        Slicer {
            rate,
            level: Level::new(),
            weighting: KWeighting::new(rate),
            search: PeakSearch::new(),
            channels: layout.weights().map(channel).collect(),
            exact_peaks_above: Some(Peak(0.0)),
            start_edge: Edge::Silent,
            start: 0,
            position: 0,
            slice: 0,
            slice_end: slice_start(rate, 1),
            gathered: 0,
            fragment: None,
            invalid_samples: 0,
        }
    }

    pub(crate) fn with_exact_peaks_above(self, exact_peaks_above: Option<Peak>) -> Slicer {
        Slicer { exact_peaks_above, ..self }
    }

    #[cfg(test)]
    pub(crate) fn with_level(self, level: Level) -> Slicer {
        Slicer { level, ..self }
    }

    /// Takes the weights of another layout with as many channels.
    pub fn set_layout(&mut self, layout: &Layout) {
        self.channels.iter_mut().zip(layout.weights()).for_each(|(channel, weight)| channel.weight = weight);
    }

    /// Forgets everything. The next frame is at `position`.
    pub fn restart(&mut self, position: i64, edge: Edge) {
        for channel in &mut self.channels {
            channel.window[..REACH].fill(0.0);
            (channel.filter, channel.totals, channel.cell_peak, channel.last_cell_peak) = Default::default();
        }
        (self.start, self.start_edge, self.position) = (position, edge, position);
        self.slice = slice_of(self.rate, position);
        self.slice_end = slice_start(self.rate, self.slice + 1);
        (self.gathered, self.fragment, self.invalid_samples) = (0, None, 0);
    }

    /// Becomes a copy of a slicer with the same rate and channels, without allocating.
    pub(crate) fn copy_from(&mut self, other: &Slicer) {
        let mut channels = std::mem::take(&mut self.channels);
        for (own, other) in channels.iter_mut().zip(&other.channels) {
            own.window.copy_from_slice(&other.window);
            *own = Channel { window: std::mem::take(&mut own.window), ..*other };
        }
        *self = Slicer { channels, weighting: other.weighting.clone(), search: other.search.clone(), ..*other };
    }

    /// Measures `frames` of each channel, and hands over each fragment that this completes.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C], frames: Range<usize>, mut sink: impl FnMut(&Fragment)) {
        let mut next = frames.start;
        while next < frames.end {
            next = self.gather(&|channel| audio[channel].as_ref(), next..frames.end);
            if let Some(fragment) = self.fragment.take_if(|fragment| fragment.to == CELL_END) {
                sink(&fragment);
            }
        }
    }

    /// Takes frames until they run out or a cell ends, and returns the first one left.
    /// Not generic, so that the kernels are compiled once.
    fn gather<'a>(&mut self, source: &dyn Fn(usize) -> &'a [f32], frames: Range<usize>) -> usize {
        dispatch!(self.level, simd => self.gather_with(simd, source, frames))
    }

    #[inline(always)]
    fn gather_with<'a, S: Simd>(
        &mut self,
        simd: S,
        source: &dyn Fn(usize) -> &'a [f32],
        frames: Range<usize>,
    ) -> usize {
        let mut next = frames.start;
        while next < frames.end {
            let len = (self.slice_end - self.position) as usize;
            let count = (frames.end - next).min(len + REACH - self.gathered);
            for (index, channel) in self.channels.iter_mut().enumerate() {
                let space = &mut channel.window[REACH + self.gathered..][..count];
                self.invalid_samples += copy_cleaned(&source(index)[next..next + count], space);
            }
            next += count;
            self.gathered += count;
            if self.gathered == len + REACH && self.measure(simd, len, len) {
                break;
            }
        }
        next
    }

    /// Measures the frames still held back. Call [`restart`](Self::restart) before any more.
    pub fn finish(&mut self, edge: Edge, mut sink: impl FnMut(&Fragment)) {
        while self.gathered > 0 {
            for channel in &mut self.channels {
                channel.window[REACH + self.gathered..].fill(0.0);
            }
            let len = self.gathered.min((self.slice_end - self.position) as usize);
            let searched = match edge {
                Edge::Silent => len,
                Edge::Cut => len.min(self.gathered.saturating_sub(REACH)),
            };
            if dispatch!(self.level, simd => self.measure(simd, len, searched)) {
                self.fragment.take().inspect(&mut sink);
            }
        }
        self.fragment.take().inspect(&mut sink);
    }

    /// Measures `len` frames, interpolating in the first `searched`. True if that ends a cell.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, len: usize, searched: usize) -> bool {
        let elapsed = (self.position - self.start) as usize;
        let first_searched = match self.start_edge {
            Edge::Silent => REACH - usize::from(elapsed == 0),
            Edge::Cut => REACH + REACH.saturating_sub(elapsed),
        };
        let span = first_searched..REACH + searched;
        if elapsed == 0 && self.start_edge == Edge::Cut {
            self.channels.iter_mut().for_each(|channel| channel.filter = KWeighting::resting_at(channel.window[REACH]));
        }
        let (mut slice, mut peak_frame) = (Slice { power: self.power(simd, len), ..Slice::default() }, 0);
        for channel in &mut self.channels {
            if let Some(floor) = self.exact_peaks_above {
                let found = survey(simd, &channel.window, len);
                let mut true_peak = found.sample_peak;
                let mut at = 0;
                // Lower than this, a crest is not the highest of the slice, of the channel, or of its cell.
                let floor = floor.0.max(slice.true_peak.min(channel.cell_peak)).min(channel.totals.true_peak.0);
                if (found.bound > floor || span.start < REACH) && !span.is_empty() {
                    let floor = if span.start < REACH { 0.0 } else { floor.max(found.sample_peak) };
                    let crest = self.search.crest_from(simd, &channel.window, span.clone(), floor, found);
                    (true_peak, at) = (true_peak.max(crest.height), crest.at.saturating_sub(REACH).min(len - 1));
                }
                if true_peak > slice.true_peak {
                    (slice.true_peak, peak_frame) = (true_peak, at);
                }
                channel.cell_peak = channel.cell_peak.max(true_peak);
                slice.sample_peak = slice.sample_peak.max(found.sample_peak);
                channel.totals.sample_peak = channel.totals.sample_peak.max(Peak(found.sample_peak));
                channel.totals.true_peak = channel.totals.true_peak.max(Peak(true_peak));
            }
            channel.window.copy_within(len..len + 2 * REACH, 0);
        }
        self.add_slice(slice, peak_frame, len)
    }

    /// What `len` frames add to the power of their cell.
    #[inline(always)]
    fn power<S: Simd>(&mut self, simd: S, len: usize) -> f32 {
        let per_cell = CELLS_PER_SECOND as f32 / self.rate.hz() as f32;
        let (frames, mut sum) = (REACH..REACH + len, 0.0);
        let mut add = |channel: &mut Channel, energy: f32| {
            let power = channel.weight * per_cell * energy;
            channel.totals.power_sum.0 += f64::from(power);
            sum += power;
        };
        let mut counted = self.channels.iter_mut().filter(|channel| channel.weight > 0.0);
        while let Some(first) = counted.next() {
            let samples = &first.window[frames.clone()];
            if let Some(second) = counted.next() {
                let states = [&mut first.filter, &mut second.filter];
                let energies = self.weighting.energies(simd, states, [samples, &second.window[frames.clone()]]);
                add(first, energies[0]);
                add(second, energies[1]);
            } else {
                let [energy] = self.weighting.energies(simd, [&mut first.filter], [samples]);
                add(first, energy);
            }
        }
        sum
    }

    /// Adds a slice to the fragment and moves on. True if that ends a cell.
    #[inline(always)]
    fn add_slice(&mut self, slice: Slice, peak_frame: usize, len: usize) -> bool {
        let index = self.slice.rem_euclid(SLICES_PER_CELL as i64) as usize;
        let first = slice_start(self.rate, self.slice);
        let slice_len = (self.slice_end - first) as f32;
        let place = |frame: usize| index as f32 + (self.position - first + frame as i64) as f32 / slice_len;
        let cell = self.slice.div_euclid(SLICES_PER_CELL as i64);
        let fragment = self.fragment.get_or_insert_with(|| Fragment { cell, from: place(0), ..Fragment::default() });
        fragment.slices[index] = Slice { peak_at: place(peak_frame), ..slice };
        fragment.to = place(len);
        self.position += len as i64;
        self.gathered -= len;
        self.slice += 1;
        self.slice_end = slice_start(self.rate, self.slice + 1);
        let ends_cell = index == SLICES_PER_CELL - 1;
        if ends_cell {
            self.channels
                .iter_mut()
                .for_each(|channel| channel.last_cell_peak = std::mem::take(&mut channel.cell_peak));
        }
        ends_cell
    }

    /// Each channel's true peak in the last whole cell, and in what has come since.
    #[cfg(feature = "plugin")]
    pub(crate) fn recent_peaks(&self) -> impl Iterator<Item = Peak> {
        self.channels.iter().map(|channel| Peak(channel.cell_peak.max(channel.last_cell_peak)))
    }

    /// What each channel has reached since the start.
    pub fn channel_totals(&self) -> impl Iterator<Item = ChannelTotals> {
        self.channels.iter().map(|channel| channel.totals)
    }

    /// How many samples since the start were NaN or infinite, and counted as silence.
    pub fn invalid_samples(&self) -> u64 {
        self.invalid_samples
    }
}
