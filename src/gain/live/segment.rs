//! A programme as far as it has been heard, and how far its final loudness may lie from that.
//!
//! Three seconds of a spot tell its loudness well, and three seconds of a film's opening ambience
//! tell next to nothing. A small network, made by `cargo lab train levelling`, knows them apart.

use super::history::History;
use super::integration::Integration;
use super::observer::BANDS;
use crate::dsp::network::Network;
use crate::meter::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use crate::units::{Lu, Lufs};

/// The width of the network's input.
pub const SEGMENT_FEATURES: usize = 16 + BANDS;

/// Line-up is steady: the standard deviation of its momentary loudness is under this.
const LINE_UP_DEVIATION_LU: f64 = 0.25;

/// Fewer blocks than this do not show that a sound is steady.
const LINE_UP_MIN_BLOCKS: f64 = 3.0;

/// The room tone that a film may open on is steady too, but lies at least this far under the target.
const ROOM_TONE_DEPTH: Lu = Lu(12.0);

/// A tone changes by less than this from cell to cell, which tells a quiet one from room tone.
const TONE_FLUTTER_DB: f64 = 0.03;

/// The network's outputs are natural logarithms of LU. This cap keeps a scale at about 20 LU or less.
const MAX_LOG_SCALE: f32 = 3.0;

/// A running mean, standard deviation (by Welford's method) and maximum.
#[derive(Clone, Copy, Default)]
pub(super) struct RunningStats {
    pub count: f64,
    pub mean: f64,
    squares: f64,
    max: f64,
}

impl RunningStats {
    fn add(&mut self, value: f32) {
        let value = f64::from(value);
        self.max = if self.count == 0.0 { value } else { self.max.max(value) };
        self.count += 1.0;
        let deviation = value - self.mean;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
    }

    pub fn deviation(&self) -> f64 {
        (self.squares / self.count.max(1.0)).sqrt()
    }
}

/// How the levels of a segment's audible cells are spread.
#[derive(Clone, Copy, Default)]
pub(super) struct LevelStats {
    cells: RunningStats,
    pub momentary: RunningStats,
    pub short_term: RunningStats,
    /// The change of level from cell to cell, in dB.
    flutter: RunningStats,
    /// The depth of each cell's dip, in dB.
    dips: RunningStats,
    /// The change of each band's level from cell to cell, in dB.
    bands: [RunningStats; BANDS],
}

/// A programme, measured from its start up to some cell.
#[derive(Default)]
pub struct Segment {
    pub(super) integration: Integration,
    pub(super) stats: LevelStats,
    end: i64,
}

/// What the part of a programme heard so far says of its final loudness. All values are in LU.
#[derive(Clone, Copy, Debug)]
pub(super) struct PartialLoudness {
    /// The loudness so far, less the target.
    pub offset: f64,
    /// How far the final loudness typically lies under the loudness so far, when it is lower.
    pub scale_under: f64,
    /// How far the final loudness typically lies over the loudness so far, when it is higher.
    pub scale_over: f64,
}

impl Segment {
    /// Starts afresh at a cell.
    pub fn restart(&mut self, start: i64) {
        self.integration.restart(start);
        (self.stats, self.end) = (LevelStats::default(), start);
    }

    /// Takes in the cells before `end`.
    pub fn extend_to(&mut self, history: &History, end: i64) {
        // A programme starts with its sound. The rise out of a silence before it is no part of its stats.
        let follows_silence = |&cell: &i64| !history.get((cell - 1).max(0)).is_audible();
        if self.end == self.integration.start
            && let Some(last) = (self.end..end).take_while(follows_silence).last()
        {
            self.restart(last + 1);
        }

        self.integration.extend_to(history, end);
        let stats = &mut self.stats;
        for (cell, past) in (self.end..).zip(history.range(self.end..end)).filter(|(_, past)| past.is_audible()) {
            let (age, before) = ((cell - self.integration.start) as usize, history.get(cell - 1));
            // The first cells are the fade-in.
            if age + 1 < MOMENTARY_CELLS {
                continue;
            }
            stats.cells.add(past.level);
            stats.momentary.add(past.momentary);
            stats.flutter.add((past.level - before.level).abs().min(15.0));
            stats.dips.add((past.level - past.dip).min(30.0));
            for ((spread, now), before) in stats.bands.iter_mut().zip(past.bands).zip(before.bands) {
                spread.add((now - before).abs().min(20.0));
            }
            if age >= SHORT_TERM_CELLS {
                stats.short_term.add(past.short_term);
            }
        }
        self.end = self.end.max(end);
    }

    /// Whether this is tone or noise for lining up (BS.2054 section 6), and not the opening of a programme.
    fn is_line_up(&self, under_target: Lu) -> bool {
        let LevelStats { momentary, flutter, .. } = &self.stats;
        let is_steady = momentary.count >= LINE_UP_MIN_BLOCKS && momentary.deviation() < LINE_UP_DEVIATION_LU;
        is_steady && (under_target < ROOM_TONE_DEPTH || flutter.mean < TONE_FLUTTER_DB)
    }

    /// The loudness so far, and the network's input. Every feature is independent of level.
    pub fn describe(&self, history: &History) -> Option<(Lufs, [f32; SEGMENT_FEATURES])> {
        let (loudness, stats) = (self.integration.loudness()?, &self.stats);
        let above = |spread: RunningStats, level: f64| if spread.count > 0.0 { level - loudness.0 } else { 0.0 };
        let latest = f64::from(history.level((self.end - 10).max(self.integration.start)..self.end));
        let spreads = [stats.cells, stats.momentary, stats.short_term]
            .map(|s| [s.deviation(), above(s, s.max), above(s, s.mean)]);
        let rest = [
            stats.flutter.mean,
            stats.flutter.deviation(),
            stats.dips.mean,
            stats.dips.deviation(),
            latest - loudness.0,
        ];
        let levels = spreads.into_iter().flatten().chain(rest).chain(stats.bands.map(|band| band.mean));
        let seconds = self.integration.audible_seconds();
        let mut values =
            levels.map(|db| (db / 3.0).asinh()).chain([(seconds / 20.0).ln() / 2.0, f64::from(seconds > 32.0)]);
        Some((loudness, std::array::from_fn(|_| values.next().unwrap_or(0.0) as f32)))
    }
}

/// Judges how far to trust a segment's loudness.
pub(super) struct UncertaintyModel(Network);

impl UncertaintyModel {
    pub fn built_in() -> UncertaintyModel {
        UncertaintyModel(Network::from_bytes(include_bytes!("uncertainty.bin")))
    }

    pub fn assess(&mut self, segment: &Segment, history: &History, target: Lufs) -> Option<PartialLoudness> {
        let (loudness, features) = segment.describe(history)?;
        let &[under, over] = self.0.push(&features)? else { return None };
        // Line-up is as loud as it seems.
        let [scale_under, scale_over] = if segment.is_line_up(target - loudness) {
            [0.0; 2]
        } else {
            [under, over].map(|log| f64::from(log.min(MAX_LOG_SCALE)).exp())
        };
        Some(PartialLoudness { offset: (loudness - target).0, scale_under, scale_over })
    }
}
