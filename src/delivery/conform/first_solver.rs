//! The solver of version 0.1.0, which tries a correction on the audio and measures again.
//!
//! Nothing in this crate calls it. It stays for the programs that were written against that version.

#![allow(deprecated)]

use super::gain::{gain_to_target, safe_ceiling};
use crate::gain::Compression;
use crate::meter::{Basis, Programme, Readings};
use crate::units::{Db, Lu, Lufs};

/// The solver stops changing the gain once the loudness is this near the target.
const LOUDNESS_TOLERANCE_LU: f64 = 0.04;

/// The solver stops once the range is this little under its limit.
const RANGE_SLACK_LU: f64 = 0.3;

/// Beyond 4:1 it is no longer the gentle compression of Tech 3343 section 4.4.
const STRONGEST_SQUEEZE: f64 = 0.75;

/// The limiter is not driven harder than this to win back loudness.
const MAX_DRIVE_DB: f64 = 24.0;

/// A lossy codec's peaks differ from try to try, so the ceiling drops by this much for each attempt so far.
const CODEC_MARGIN_DB: f64 = 0.05;

/// The solver gives up after this many renderings of one programme.
const MAX_ATTEMPTS: usize = 12;

/// What a programme should become.
#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated(note = "`evenkeel::normalize` meets every limit of a spec")]
pub struct Goal {
    /// Which loudness to aim with.
    pub basis: Basis,
    /// Where to put it.
    pub target: Lufs,
    /// The highest true peak.
    pub ceiling: Db,
    /// The widest range.
    pub max_range: Option<Lu>,
    /// Whether the limiter may be used. If not, the gain stops at the ceiling.
    pub may_limit: bool,
}

/// The processing of one rendering.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[deprecated(note = "`evenkeel::normalize` meets every limit of a spec")]
pub struct Correction {
    /// The gain.
    pub gain: Db,
    /// The compressor that follows it.
    pub compression: Option<Compression>,
    /// The ceiling of the limiter that follows that.
    pub limit: Option<Db>,
}

/// What the solver varies.
#[derive(Clone, Copy)]
struct Settings {
    /// Gain beyond the plain gain, in dB.
    drive: f64,
    /// One less the inverse of the compressor's ratio.
    squeeze: f64,
    limiting: bool,
    /// The ceiling less room for dither, and for a codec.
    safe_ceiling: Db,
}

/// The loudness that a drive gave.
#[derive(Clone, Copy)]
struct Attempt {
    drive: f64,
    loudness: Lufs,
}

/// Proposes corrections until one is good enough, or none can be. `normalize` does better, and in one rendering.
#[deprecated(note = "`evenkeel::normalize` meets every limit of a spec")]
pub struct Solver {
    goal: Goal,
    plain_gain: f64,
    original_range: f64,
    settings: Settings,
    /// The attempt before, while only the drive has changed.
    previous: Option<Attempt>,
    attempts: usize,
}

impl Solver {
    /// Starts from a measured programme. `None` if it has no loudness. `dither` is the most that
    /// the output format adds to a peak, as an amplitude.
    pub fn new(programme: Programme, goal: Goal, dither: f64) -> Option<Solver> {
        let readings = programme.readings();
        let mut solver = Solver {
            goal,
            plain_gain: gain_to_target(programme, goal.basis, goal.target)?.0,
            original_range: readings.range_width().unwrap_or_default().0,
            settings: Settings {
                drive: 0.0,
                squeeze: 0.0,
                limiting: false,
                safe_ceiling: safe_ceiling(goal.ceiling, dither),
            },
            previous: None,
            attempts: 0,
        };
        let peak = readings.true_peak_level()?;
        if let Some(limit) = goal.max_range.filter(|limit| solver.original_range > limit.0) {
            solver.settings.squeeze =
                (1.0 - (limit.0 - RANGE_SLACK_LU / 2.0) / solver.original_range).min(STRONGEST_SQUEEZE);
        } else if solver.plain_gain.abs() < 0.01 && peak <= goal.ceiling {
            solver.plain_gain = 0.0;
        } else {
            solver.respect_ceiling(peak.0 + solver.plain_gain);
        }
        Some(solver)
    }

    /// Turns the limiter on, or the gain down, if the present drive would give this peak.
    fn respect_ceiling(&mut self, peak: f64) {
        let over = peak - self.settings.safe_ceiling.0;
        if over > 0.0 && self.goal.may_limit {
            self.settings.limiting = true;
        } else if over > 0.0 {
            self.settings.drive -= over;
        }
    }

    /// The correction to try.
    pub fn correction(&self) -> Correction {
        let gain = Db(self.plain_gain + self.settings.drive);
        let level = self.goal.target + Lu(self.settings.drive);
        Correction {
            gain,
            compression: (self.settings.squeeze > 0.0)
                .then(|| Compression::low_level(level, 1.0 / (1.0 - self.settings.squeeze))),
            limit: self.settings.limiting.then_some(self.settings.safe_ceiling),
        }
    }

    /// Learns how the last correction came out. True if there is a better one to try.
    pub fn improve(&mut self, result: Programme) -> bool {
        let readings = result.readings();
        let (Some(loudness), Some(peak)) = (self.goal.basis.loudness(result), readings.true_peak_level()) else {
            return false;
        };
        self.attempts += 1;
        let before = self.settings;
        // A peak that is over despite the limiter, or despite less gain, was added by a lossy codec.
        if peak > self.goal.ceiling && (self.settings.limiting || !self.goal.may_limit && self.attempts > 1) {
            let excess = if self.settings.limiting { (peak - self.goal.ceiling).0 } else { 0.0 };
            self.settings.safe_ceiling.0 -= excess + CODEC_MARGIN_DB * self.attempts as f64;
        }
        let error = (self.goal.target - loudness).0;
        if error.abs() > LOUDNESS_TOLERANCE_LU {
            // Under the limiter a dB of drive buys less than an LU; the last two attempts say how much.
            let gradient = self.previous.map_or(1.0, |last| (loudness - last.loudness).0 / (before.drive - last.drive));
            let gradient = if gradient.is_finite() { gradient.clamp(0.05, 1.0) } else { 1.0 };
            self.settings.drive = (self.settings.drive + error / gradient).min(MAX_DRIVE_DB);
        }
        if self.settings.drive > before.drive || peak > self.goal.ceiling {
            self.respect_ceiling(peak.0 + self.settings.drive - before.drive);
        }
        self.adjust_squeeze(&readings);
        self.previous = (before.limiting && self.settings.squeeze == before.squeeze)
            .then_some(Attempt { drive: before.drive, loudness });
        let changed = (self.settings.drive - before.drive).abs() > 0.002
            || (self.settings.squeeze, self.settings.limiting) != (before.squeeze, before.limiting);
        if (changed || self.settings.safe_ceiling != before.safe_ceiling) && self.attempts < MAX_ATTEMPTS {
            return true;
        }
        self.settings = before;
        false
    }

    /// Moves the squeeze towards the one that puts the range just under its limit.
    fn adjust_squeeze(&mut self, readings: &Readings) {
        let (Some(limit), Some(range)) = (self.goal.max_range, readings.range_width()) else { return };
        let too_narrow =
            self.settings.squeeze > 0.0 && range.0 < limit.0 - RANGE_SLACK_LU && self.attempts < MAX_ATTEMPTS / 2;
        if range > limit || too_narrow {
            let excess = range.0 - (limit.0 - RANGE_SLACK_LU / 2.0);
            let narrowing = if self.settings.squeeze > 0.0 {
                (self.original_range - range.0) / self.settings.squeeze
            } else {
                range.0
            };
            self.settings.squeeze =
                (self.settings.squeeze + excess / narrowing.max(0.3 * range.0)).clamp(0.0, STRONGEST_SQUEEZE);
        }
    }
}
