//! The plain running meter: everything that has counted since the last reset, wherever it was played.

use super::provenance::Stamp;
use crate::meter::grid::{CELLS_PER_SECOND, SHORT_TERM_CELLS};
use crate::meter::timeline::{Side, Sides};
use crate::meter::{Finding, Programme, Record};
use crate::plugin::link::feed::{MOST_CHANNELS, Tick};
use crate::plugin::link::{PeakBar, over_limit};
use crate::units::{Db, Peak};
use std::sync::Arc;

const CELLS_PER_HOUR: usize = 3600 * CELLS_PER_SECOND;

/// Past this, the oldest hour is dropped.
const MOST_CELLS: usize = 25 * CELLS_PER_HOUR;

/// A drag makes a new stamp every 100 ms, and two that differ are enough to outdate the meter.
const MOST_STAMPS: usize = 64;

/// A peak bar holds its highest for 2 s, and falls by this much in each cell: 20 dB in 1.7 s, as a PPM does.
const HOLD_CELLS: usize = 20;
const FALL: Db = Db(-1.18);

/// What one side has measured.
#[derive(Clone, Default)]
pub(super) struct RunningSide {
    /// How many records have been dropped from the front.
    pub first_cell: i64,
    pub records: Vec<Record>,
    /// The last 3 s, paused or not.
    recent: Vec<Record>,
    /// The sample peak and the true peak of each channel.
    pub channel_peaks: [[Peak; 2]; MOST_CHANNELS],
    /// The true peak of each channel in each of the last cells, paused or not.
    recent_peaks: Vec<[Peak; MOST_CHANNELS]>,
    pub channel_overs: [bool; MOST_CHANNELS],
    pub invalid_samples: u64,
    /// Whether the ceiling has been passed since the indicator was cleared.
    pub over: bool,
}

impl RunningSide {
    /// With `is_sounding` false, the bar has fallen.
    pub fn peak_bar(&self, channel: usize, is_sounding: bool) -> PeakBar {
        let peaks = self.recent_peaks.iter().filter(|_| is_sounding).map(|peaks| peaks[channel]);
        let [highest_sample, highest] = self.channel_peaks[channel];
        PeakBar {
            now: peaks.clone().fold(Peak(0.0), |bar, peak| Peak(bar.0 * FALL.amplitude() as f32).max(peak)),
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
    /// The settings that it has measured with: the first few, and the last.
    pub stamps: Vec<Arc<Stamp>>,
}

impl Running {
    pub fn note_stamp(&mut self, stamp: &Arc<Stamp>) {
        if self.stamps.last().is_none_or(|last| !Arc::ptr_eq(last, stamp)) {
            self.stamps.truncate(MOST_STAMPS - 1);
            self.stamps.push(stamp.clone());
        }
    }

    pub fn add(&mut self, tick: &Tick, ceiling: Db) {
        let side = &mut self.sides[tick.side];
        side.recent.push(tick.record);
        side.recent.drain(..side.recent.len().saturating_sub(SHORT_TERM_CELLS));
        side.invalid_samples += tick.new_invalid_samples;
        side.recent_peaks.push(tick.recent_peaks);
        side.recent_peaks.drain(..side.recent_peaks.len().saturating_sub(HOLD_CELLS));
        let limit = over_limit(ceiling);
        side.over |= tick.record.true_peak > limit;
        side.channel_overs.iter_mut().zip(tick.recent_peaks).for_each(|(over, peak)| *over |= peak > limit);
        if !tick.counts {
            return;
        }
        for (kept, new) in side.channel_peaks.as_flattened_mut().iter_mut().zip(tick.channel_peaks.as_flattened()) {
            *kept = kept.max(*new);
        }
        if side.records.len() >= MOST_CELLS {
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
