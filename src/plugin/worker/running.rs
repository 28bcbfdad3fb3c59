//! The plain running meter: everything that has counted since the last reset, wherever it was played.

use super::provenance::SettingsSnapshot;
use crate::meter::grid::{CELLS_PER_SECOND, SHORT_TERM_CELLS};
use crate::meter::timeline::{Side, Sides};
use crate::meter::{Finding, Programme, Record};
use crate::plugin::link::feed::{ChannelPeaks, MAX_CHANNELS, Tick};
use crate::plugin::link::{PeakBar, over_limit};
use crate::units::{Db, Peak};
use std::sync::Arc;

const CELLS_PER_HOUR: usize = 3600 * CELLS_PER_SECOND;

/// The running meter keeps at least a whole day. At this length it drops its oldest hour, which bounds its memory.
const MAX_CELLS: usize = 25 * CELLS_PER_HOUR;

/// Dragging a control makes a snapshot every 100 ms. Few need be kept, since two that differ outdate the meter.
const MAX_SNAPSHOTS: usize = 64;

/// A peak bar holds its highest value for 2 s.
const PEAK_HOLD_CELLS: usize = 20;

/// A peak bar falls 20 dB in 1.7 s, as a PPM does.
const PEAK_FALL_PER_CELL: Db = Db(-1.18);

/// What one side has measured.
#[derive(Clone, Default)]
pub(super) struct RunningSide {
    /// How many records have been dropped from the front.
    pub first_cell: i64,
    pub records: Vec<Record>,
    /// The records of the last 3 s, even while the meter is paused.
    recent: Vec<Record>,
    /// Each channel's highest peaks since the last reset.
    pub channel_peaks: [ChannelPeaks; MAX_CHANNELS],
    /// The true peak of each channel in each of the last cells, paused or not.
    recent_peaks: Vec<[Peak; MAX_CHANNELS]>,
    pub channel_overs: [bool; MAX_CHANNELS],
    pub invalid_samples: u64,
    /// Whether the ceiling has been passed since the indicator was cleared.
    pub over: bool,
}

impl RunningSide {
    /// The bar of one channel. Unless audio `is_sounding`, the bar and its held peak are at zero.
    pub fn peak_bar(&self, channel: usize, is_sounding: bool) -> PeakBar {
        let peaks = self.recent_peaks.iter().filter(|_| is_sounding).map(|peaks| peaks[channel]);
        let ChannelPeaks { sample_peak: highest_sample, true_peak: highest } = self.channel_peaks[channel];
        PeakBar {
            now: peaks
                .clone()
                .fold(Peak(0.0), |bar, peak| Peak(bar.0 * PEAK_FALL_PER_CELL.amplitude() as f32).max(peak)),
            held: peaks.fold(Peak(0.0), Peak::max),
            highest,
            highest_sample,
            is_over: self.channel_overs[channel],
        }
    }

    pub fn peak_to_short_term(&self) -> Option<Db> {
        Programme::new(&self.recent).peak_to_short_term()
    }
}

#[derive(Clone, Default)]
pub(super) struct Running {
    pub sides: Sides<RunningSide>,
    /// The settings that the meter has measured with: the first few, and the last.
    pub snapshots: Vec<Arc<SettingsSnapshot>>,
}

impl Running {
    pub fn note_snapshot(&mut self, snapshot: &Arc<SettingsSnapshot>) {
        if self.snapshots.last().is_none_or(|last| !Arc::ptr_eq(last, snapshot)) {
            self.snapshots.truncate(MAX_SNAPSHOTS - 1);
            self.snapshots.push(snapshot.clone());
        }
    }

    pub fn add(&mut self, tick: &Tick, ceiling: Db) {
        let side = &mut self.sides[tick.side];
        side.recent.push(tick.record);
        side.recent.drain(..side.recent.len().saturating_sub(SHORT_TERM_CELLS));
        side.invalid_samples += tick.new_invalid_samples;
        side.recent_peaks.push(tick.recent_peaks);
        side.recent_peaks.drain(..side.recent_peaks.len().saturating_sub(PEAK_HOLD_CELLS));
        let limit = over_limit(ceiling);
        side.over |= tick.record.true_peak > limit;
        side.channel_overs.iter_mut().zip(tick.recent_peaks).for_each(|(over, peak)| *over |= peak > limit);
        if !tick.counts {
            return;
        }
        for (kept, new) in side.channel_peaks.iter_mut().zip(&tick.channel_peaks) {
            kept.sample_peak = kept.sample_peak.max(new.sample_peak);
            kept.true_peak = kept.true_peak.max(new.true_peak);
        }
        if side.records.len() >= MAX_CELLS {
            side.records.drain(..CELLS_PER_HOUR);
            side.first_cell += CELLS_PER_HOUR as i64;
        }
        let mut record = tick.record;
        record.notes.gain = tick.activity.gain;
        side.records.push(record);
        if let Some(start) = tick.activity.transition.and_then(|age| side.records.iter_mut().nth_back(age.into())) {
            start.notes.transition = true;
        }
    }

    /// The cell that the next record will have.
    pub fn end(&self) -> i64 {
        self.sides[Side::Input].first_cell + self.sides[Side::Input].records.len() as i64
    }

    /// Stores what an analysis found in the input. False if the cell has not been measured yet.
    pub fn annotate(&mut self, cell: i64, finding: Finding) -> bool {
        let [input, output] =
            self.sides.0.each_mut().map(|side| side.records.get_mut(usize::try_from(cell - side.first_cell).ok()?));
        let (Some(input), Some(output)) = (input, output) else { return cell < self.sides[Side::Output].first_cell };
        finding.apply(&mut input.notes);
        output.notes = output.notes.with_dialogue_of(&input.notes);
        output.notes.helm = output.helm_from(input);
        true
    }
}
