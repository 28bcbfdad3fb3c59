//! The meter for programs: samples of any common type in, any reading at any time.

use super::readings::histogram::Histogram;
use super::readings::programme::Readings;
use super::readings::tally::Tally;
use super::signal::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use super::signal::sample::Sample;
use super::signal::slicer::{ChannelTotals, Edge};
use super::signal::stream::Meter;
use crate::layout::{ChannelOrder, Layout, LayoutError};
use crate::units::{Db, Lu, Lufs, Power, SampleRate, UnsupportedRate};
use std::cell::RefCell;
use std::fmt;
use std::ops::Range;

/// Frames that are converted in one go.
const RUN_FRAMES: usize = 512;

/// The histograms place the relative gate to 0.01 LU.
const BINS_PER_LU: f64 = 100.0;

/// The top of the histograms. 64 channels of square waves at full scale stay under it.
const LOUDEST_BIN: Lufs = Lufs(30.0);

/// Why a [`LoudnessMeter`] cannot be made, or has refused a block. Nothing of a refused block is measured.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MeterError {
    /// The sample rate is not supported.
    #[error(transparent)]
    Rate(#[from] UnsupportedRate),
    /// The number of channels is not supported.
    #[error(transparent)]
    Layout(#[from] LayoutError),
    /// A planar block has another number of channels than the meter.
    #[error("the block has {found} channels, but the meter has {expected}")]
    ChannelCount {
        /// The meter's number of channels.
        expected: usize,
        /// The block's number of channels.
        found: usize,
    },
    /// The channels of a planar block differ in length.
    #[error("the channels of the block differ in length")]
    UnequalChannels,
    /// An interleaved block ends within a frame.
    #[error("{samples} samples are no whole number of frames of {channels} channels")]
    PartialFrame {
        /// The block's length.
        samples: usize,
        /// The meter's channels.
        channels: usize,
    },
}

/// A loudness meter to BS.1770-5, Tech 3341 and Tech 3342.
///
/// Once it is made, adding audio and taking a reading never allocate, lock or panic, and its size stays the same
/// however long it runs. A reading is `None` until its window has been filled, and for silence.
///
/// ```
/// let mut meter = evenkeel::LoudnessMeter::new(1, 48_000)?;
/// // One second of a sine at a quarter of the rate, whose samples all miss its crests by 3 dB.
/// meter.add_interleaved(&[11_585i16, 11_585, -11_585, -11_585].repeat(12_000))?;
/// assert_eq!(meter.sample_peak().map(|peak| peak.0.round()), Some(-9.0));
/// assert_eq!(meter.true_peak().map(|peak| peak.0.round()), Some(-6.0));
/// assert_eq!(meter.short_term(), None);
/// # Ok::<(), evenkeel::MeterError>(())
/// ```
#[derive(Clone)]
pub struct LoudnessMeter {
    rate: SampleRate,
    layout: Layout,
    meter: Meter,
    /// A reading finishes this copy of the meter, to take in the frames that are still held back.
    spare: RefCell<Meter>,
    converted: Vec<[f32; RUN_FRAMES]>,
    tally: Tally,
    blocks: Histogram,
    short_terms: Histogram,
    frames: u64,
}

impl LoudnessMeter {
    /// A meter for the usual layout of this many channels, in the order L R C LFE Ls Rs Lrs Rrs and heights.
    pub fn new(channels: usize, hz: u32) -> Result<LoudnessMeter, MeterError> {
        LoudnessMeter::with_layout(Layout::assumed(channels, ChannelOrder::Smpte)?, hz)
    }

    /// A meter for these speakers, such as `"5.1-film".parse()?`, `"dual-mono".parse()?` or `"L,R,LFE".parse()?`.
    pub fn with_layout(layout: Layout, hz: u32) -> Result<LoudnessMeter, MeterError> {
        let rate = SampleRate::new(hz)?;
        Ok(LoudnessMeter {
            rate,
            layout,
            meter: Meter::new(rate, layout),
            spare: Meter::new(rate, layout).into(),
            converted: vec![[0.0; _]; layout.channels()],
            tally: Tally::default(),
            blocks: Histogram::new(BINS_PER_LU, LOUDEST_BIN),
            short_terms: Histogram::new(BINS_PER_LU, LOUDEST_BIN),
            frames: 0,
        })
    }

    /// Measures frames whose channels alternate. A block may have any length.
    pub fn add_interleaved<S: Sample>(&mut self, samples: &[S]) -> Result<(), MeterError> {
        let channels = self.layout.channels();
        if !samples.len().is_multiple_of(channels) {
            return Err(MeterError::PartialFrame { samples: samples.len(), channels });
        }
        self.add(samples.len() / channels, |run, converted| {
            let samples = &samples[run.start * channels..run.end * channels];
            // Stereo is most of all use, and with a fixed stride this vectorises.
            if let [left, right] = converted {
                for ((left, right), [first, second]) in left.iter_mut().zip(right).zip(samples.as_chunks().0) {
                    (*left, *right) = (first.to_f32(), second.to_f32());
                }
                return;
            }
            for (channel, slots) in converted.iter_mut().enumerate() {
                let frames = samples.chunks_exact(channels);
                slots.iter_mut().zip(frames).for_each(|(slot, frame)| *slot = frame[channel].to_f32());
            }
        });
        Ok(())
    }

    /// Measures one slice, array or vector for each channel. A block may have any length.
    pub fn add_planar<S: Sample, C: AsRef<[S]>>(&mut self, channels: &[C]) -> Result<(), MeterError> {
        if channels.len() != self.layout.channels() {
            return Err(MeterError::ChannelCount { expected: self.layout.channels(), found: channels.len() });
        }
        let frames = channels[0].as_ref().len();
        if channels.iter().any(|channel| channel.as_ref().len() != frames) {
            return Err(MeterError::UnequalChannels);
        }
        self.add(frames, |run, converted| {
            for (slots, channel) in converted.iter_mut().zip(channels) {
                slots.iter_mut().zip(&channel.as_ref()[run.clone()]).for_each(|(slot, sample)| *slot = sample.to_f32());
            }
        });
        Ok(())
    }

    fn add(&mut self, frames: usize, convert: impl Fn(Range<usize>, &mut [[f32; RUN_FRAMES]])) {
        for start in (0..frames).step_by(RUN_FRAMES) {
            let run = start..frames.min(start + RUN_FRAMES);
            convert(run.clone(), &mut self.converted);
            self.measure_converted(run.len());
        }
    }

    fn measure_converted(&mut self, frames: usize) {
        self.frames += frames as u64;
        self.meter.push(&self.converted, 0..frames, |record| {
            self.tally.add(record);
            self.tally.window(MOMENTARY_CELLS).into_iter().for_each(|block| self.blocks.add(block));
            self.tally.window(SHORT_TERM_CELLS).into_iter().for_each(|window| self.short_terms.add(window));
        });
    }

    /// The tally with every frame so far in it. `spare` is then the finished meter.
    fn tally_before(&self, edge: Edge) -> Tally {
        let (mut spare, mut tally) = (self.spare.borrow_mut(), self.tally);
        spare.copy_from(&self.meter);
        spare.finish(edge, |record| tally.add(record));
        tally
    }

    fn tally(&self) -> Tally {
        self.tally_before(Edge::Cut)
    }

    /// The latest window of `cells` cells, if only the frames held back have completed it, so that no histogram has it.
    fn pending_window(&self, tally: &Tally, cells: usize) -> Option<Power> {
        tally.window(cells).filter(|_| tally.cells() > self.tally.cells())
    }

    /// M: the loudness of the last 400 ms. It moves on with every 100 ms of audio.
    pub fn momentary(&self) -> Option<Lufs> {
        self.tally().window(MOMENTARY_CELLS)?.loudness()
    }

    /// S: the loudness of the last 3 s. It moves on with every 100 ms of audio.
    pub fn short_term(&self) -> Option<Lufs> {
        self.tally().window(SHORT_TERM_CELLS)?.loudness()
    }

    /// I: the gated loudness of everything so far. The gate is placed to 0.01 LU.
    pub fn integrated(&self) -> Option<Lufs> {
        Some(self.blocks.integrated(self.pending_window(&self.tally(), MOMENTARY_CELLS))?.loudness)
    }

    /// LRA of everything so far, to 0.02 LU, for windows up to +30 LUFS.
    pub fn range(&self) -> Option<Lu> {
        Some(self.short_terms.range(self.pending_window(&self.tally(), SHORT_TERM_CELLS))?.width())
    }

    /// The loudest 400 ms so far, wherever they start.
    pub fn max_momentary(&self) -> Option<Lufs> {
        Some(self.tally().maxima().max_momentary?.value)
    }

    /// The loudest 3 s so far, wherever they start.
    pub fn max_short_term(&self) -> Option<Lufs> {
        Some(self.tally().maxima().max_short_term?.value)
    }

    /// The highest point of the waveform in any channel, in dBTP.
    ///
    /// What lies between the last 24 samples depends on those to come, and counts once they have, or at
    /// [`finish`](Self::finish).
    pub fn true_peak(&self) -> Option<Db> {
        self.tally().maxima().true_peak_level()
    }

    /// The highest sample of any channel, in dBFS.
    pub fn sample_peak(&self) -> Option<Db> {
        self.tally().maxima().sample_peak
    }

    /// The true peak of one channel, counted from zero. `None` also where there is no such channel.
    pub fn channel_true_peak(&self, channel: usize) -> Option<Db> {
        self.channel(channel)?.true_peak.level()
    }

    /// The sample peak of one channel, counted from zero. `None` also where there is no such channel.
    pub fn channel_sample_peak(&self, channel: usize) -> Option<Db> {
        self.channel(channel)?.sample_peak.level()
    }

    fn channel(&self, channel: usize) -> Option<ChannelTotals> {
        self.tally();
        self.spare.borrow().channel_totals().nth(channel)
    }

    /// The readings of everything so far, with the gates and the time of each maximum.
    pub fn readings(&self) -> Readings {
        self.readings_of(&self.tally())
    }

    fn readings_of(&self, tally: &Tally) -> Readings {
        Readings {
            integrated: self.blocks.integrated(self.pending_window(tally, MOMENTARY_CELLS)),
            range: self.short_terms.range(self.pending_window(tally, SHORT_TERM_CELLS)),
            ..tally.maxima()
        }
    }

    /// The readings of a programme that ends here, and is followed by silence.
    pub fn finish(&self) -> Readings {
        self.readings_of(&self.tally_before(Edge::Silent))
    }

    /// The integrated loudness of several programmes under one gate, as for an album. This allocates.
    pub fn integrated_together<'a>(meters: impl IntoIterator<Item = &'a LoudnessMeter>) -> Option<Lufs> {
        let mut blocks = Histogram::new(BINS_PER_LU, LOUDEST_BIN);
        for meter in meters {
            blocks.merge(&meter.blocks);
            meter.pending_window(&meter.tally(), MOMENTARY_CELLS).into_iter().for_each(|block| blocks.add(block));
        }
        Some(blocks.integrated(None)?.loudness)
    }

    /// How much audio has been added, in seconds.
    pub fn seconds(&self) -> f64 {
        self.rate.seconds(self.frames)
    }

    /// How many samples were NaN or infinite, and counted as silence.
    pub fn invalid_samples(&self) -> u64 {
        self.meter.invalid_samples()
    }

    /// The speakers that the channels are taken for.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Starts afresh.
    pub fn reset(&mut self) {
        self.meter.restart(Edge::Silent);
        self.blocks.clear();
        self.short_terms.clear();
        (self.tally, self.frames) = Default::default();
    }
}

impl fmt::Debug for LoudnessMeter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LoudnessMeter({} at {} Hz, after {:.1} s)", self.layout, self.rate.hz(), self.seconds())
    }
}
