//! The running meter: samples in, one record per 100 ms out.

use super::fragment::{Fragment, slice_powers, summarize};
use super::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use super::record::Record;
use super::slicer::{ChannelTotals, Edge, Slicer};
use super::windows::Windows;
use crate::layout::Layout;
use crate::units::{Peak, Power, SampleRate};
use std::ops::Range;

/// Reduces audio to [`Record`]s. Only `new` allocates, so it can run on an audio thread.
#[derive(Clone)]
pub struct Meter {
    slicer: Slicer,
    windows: Windows,
}

impl Meter {
    /// A meter that starts after silence.
    pub fn new(rate: SampleRate, layout: Layout) -> Meter {
        let slicer = Slicer::new(rate, layout).with_exact_peaks_above(Some(Peak(f32::INFINITY)));
        Meter { slicer, windows: Windows::new() }
    }

    /// Makes the true peak of every record exact from `floor` upwards.
    ///
    /// Each channel's highest true peak is always exact. The search is skipped wherever it can
    /// reach neither that nor `floor`, and such records carry their sample peak instead.
    pub fn with_exact_peaks_above(self, floor: Peak) -> Meter {
        Meter { slicer: self.slicer.with_exact_peaks_above(Some(floor)), ..self }
    }

    /// Measures power only, and leaves every peak at zero.
    pub fn without_peaks(self) -> Meter {
        Meter { slicer: self.slicer.with_exact_peaks_above(None), ..self }
    }

    /// Takes the weights of another layout with as many channels.
    pub fn set_layout(&mut self, layout: &Layout) {
        self.slicer.set_layout(layout);
    }

    /// Measures `frames` of `audio`, one slice per channel, and hands over each finished record.
    ///
    /// # Panics
    /// If a channel of the layout is missing or ends before `frames` does.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C], frames: Range<usize>, mut sink: impl FnMut(Record)) {
        self.push_in_detail(audio, frames, |record, _| sink(record));
    }

    /// [`push`](Self::push), with the fragment that each record was made of.
    pub(crate) fn push_in_detail<C: AsRef<[f32]>>(
        &mut self,
        audio: &[C],
        frames: Range<usize>,
        mut sink: impl FnMut(Record, &Fragment),
    ) {
        self.slicer.push(audio, frames, |fragment| sink(record(&mut self.windows, fragment), fragment));
    }

    /// Hands over the rest. Call [`restart`](Self::restart) before pushing more.
    pub fn finish(&mut self, edge: Edge, mut sink: impl FnMut(Record)) {
        self.finish_in_detail(edge, |record, _| sink(record));
    }

    pub(crate) fn finish_in_detail(&mut self, edge: Edge, mut sink: impl FnMut(Record, &Fragment)) {
        self.slicer.finish(edge, |fragment| sink(record(&mut self.windows, fragment), fragment));
    }

    /// Becomes a copy of a meter with the same rate and channels, without allocating.
    pub(crate) fn copy_from(&mut self, other: &Meter) {
        self.slicer.copy_from(&other.slicer);
        self.windows.clone_from(&other.windows);
    }

    /// Forgets everything.
    pub fn restart(&mut self, edge: Edge) {
        self.slicer.restart(0, edge);
        self.windows = Windows::new();
    }

    /// The power of the 400 ms that end with the latest record.
    pub fn momentary(&self) -> Power {
        self.windows.latest(MOMENTARY_CELLS)
    }

    /// The power of the 3 s that end with the latest record.
    pub fn short_term(&self) -> Power {
        self.windows.latest(SHORT_TERM_CELLS)
    }

    /// What each channel has reached.
    pub fn channel_totals(&self) -> impl Iterator<Item = ChannelTotals> {
        self.slicer.channel_totals()
    }

    /// Each channel's true peak in the latest record, and since.
    #[cfg(feature = "plugin")]
    pub(crate) fn recent_peaks(&self) -> impl Iterator<Item = Peak> {
        self.slicer.recent_peaks()
    }

    /// How many samples were NaN or infinite, and counted as silence.
    pub fn invalid_samples(&self) -> u64 {
        self.slicer.invalid_samples()
    }
}

fn record(windows: &mut Windows, fragment: &Fragment) -> Record {
    windows.push(slice_powers([fragment]));
    Record { max_momentary: windows.max_momentary(), max_short_term: windows.max_short_term(), ..summarize([fragment]) }
}
