//! The default profile: one gain for each programme, set in the gap before it.
//!
//! Its constants were chosen on the training broadcasts of `cargo xtask evaluate levelling`.

use super::history::{History, Integration};
use super::planner::{Moment, Wish};
use super::station::{Glimpse, Station};
use crate::gain::controls::LookAhead;
use crate::gain::transitions::joins::{HORIZONS, JoinDetector};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::p;
use crate::units::Lufs;

/// No programme is shorter than this.
const SHORTEST_PROGRAMME_CELLS: i64 = 50;

/// The gain jumps only in a dip this far under the sound on both sides, in dB.
const DEEP_DIP: f32 = 10.0;

/// The fastest that the gain moves while there is sound, in dB/s: the thesis's own limits.
const FASTEST_CUT: f64 = 2.0;
const FASTEST_BOOST: f64 = 1.0;

/// A running mean and variance.
#[derive(Clone, Copy, Default)]
struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        let deviation = value - self.mean;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
    }

    fn variance(&self) -> f64 {
        self.squares / self.count.max(1.0)
    }
}

/// A programme, measured up to some cell.
#[derive(Default)]
struct Segment {
    integration: Integration,
    momentary: Spread,
    short_term: Spread,
    end: i64,
}

impl Segment {
    fn restart(&mut self, start: i64) {
        self.integration.restart(start);
        (self.momentary, self.short_term, self.end) = (Spread::default(), Spread::default(), start);
    }

    fn extend_to(&mut self, history: &History, end: i64) {
        self.integration.extend_to(history, end);
        for (cell, past) in (self.end..).zip(history.range(self.end..end)).filter(|(_, past)| past.is_audible()) {
            let age = cell - self.integration.start;
            if age >= 3 {
                self.momentary.add(past.momentary.into());
            }
            if age >= SHORT_TERM_CELLS as i64 {
                self.short_term.add(past.short_term.into());
            }
        }
        self.end = self.end.max(end);
    }

    /// The loudness so far, and how far the whole programme's may lie from it.
    fn glimpse(&self, target: Lufs) -> Option<Glimpse> {
        let seconds = self.integration.audible_seconds();
        let liveliness = self.momentary.variance() / (self.momentary.variance() + p(2));
        let variance = liveliness
            * (p(3) + p(4) * self.momentary.variance().min(60.0) + p(5) * self.short_term.variance().min(60.0))
            / (1.0 + seconds / p(6));
        Some(Glimpse { offset: (self.integration.loudness()? - target).0, variance })
    }
}

pub(super) struct Adaptive {
    detector: JoinDetector,
    first_horizon: i64,
    station: Station,
    /// The programme with all that is known of it, and with only what is surely still part of it.
    ahead: Segment,
    certain: Segment,
    is_first: bool,
}

impl Adaptive {
    pub fn new(look_ahead: LookAhead) -> Adaptive {
        Adaptive {
            detector: JoinDetector::built_in(),
            first_horizon: (look_ahead.cells() - 1).max(HORIZONS[0]),
            station: Station::UNKNOWN,
            ahead: Segment::default(),
            certain: Segment::default(),
            is_first: true,
        }
    }

    pub fn start(&mut self, cell: i64) {
        (self.station, self.is_first) = (Station::UNKNOWN, true);
        self.ahead.restart(cell);
        self.certain.restart(cell);
    }

    pub fn wish(&mut self, moment: &Moment) -> Wish {
        let (history, target) = (moment.history, moment.settings.target);
        let transition = moment.cue.map(|cue| cue.0).or_else(|| self.detect(moment));
        if let Some(cell) = transition {
            self.certain.extend_to(history, cell);
            if let Some(glimpse) = self.certain.glimpse(target) {
                self.station.learn(Glimpse { variance: glimpse.variance * p(7), ..glimpse });
                self.is_first = false;
            }
            self.ahead.restart(cell + 1);
            self.certain.restart(cell + 1);
        }
        self.ahead.extend_to(history, history.end());
        self.certain.extend_to(history, history.end() - 120);
        let ideal = self.ahead.glimpse(target).map(|glimpse| -self.station.expect(glimpse));
        let jump_in = transition.filter(|&cell| cell == moment.playing).and_then(|cell| {
            let past = history.get(cell);
            let sound = history.level(cell - 30..cell).max(history.level(cell + 1..history.end()));
            moment.cue.map(|cue| cue.1).or((past.dip < sound - DEEP_DIP).then_some(past.dip_slice))
        });
        Wish { ideal, step: ideal.map_or(0.0, |ideal| self.step(moment, ideal - moment.gain)), jump_in, transition }
    }

    fn detect(&mut self, moment: &Moment) -> Option<i64> {
        let history = moment.history;
        let earliest = self.ahead.integration.start + SHORTEST_PROGRAMME_CELLS;
        let looks = [(self.first_horizon, p(8)), (HORIZONS[3], p(9))];
        let mut found = looks.into_iter().filter_map(|(horizon, threshold)| {
            let cell = history.end() - 1 - horizon;
            (cell >= earliest && self.detector.log_odds(history, horizon)? > threshold as f32).then_some(cell)
        });
        if moment.settings.detect { found.next().or_else(|| self.lasting_change(history)) } else { None }
    }

    fn lasting_change(&self, history: &History) -> Option<i64> {
        let cells = 120;
        let before = self.certain.short_term;
        let limit = p(10) + p(11) * before.variance().sqrt();
        let start = history.end() - cells;
        let offsets = history
            .range(start + 30..history.end())
            .map(|past| (past.is_audible(), f64::from(past.short_term) - before.mean));
        let lasts = |sign: f64| offsets.clone().all(|(audible, offset)| audible && offset * sign > limit);
        (before.count > 0.0 && (lasts(1.0) || lasts(-1.0))).then_some(start)
    }

    fn step(&self, moment: &Moment, error: f64) -> f64 {
        let age = cell_seconds(moment.playing - self.ahead.integration.start);
        let seconds = self.ahead.integration.audible_seconds();
        let settling = age < 10.0;
        let dynamic = self.ahead.short_term.variance().sqrt();
        let tolerance = p(12) * dynamic.min(p(19)) / (1.0 + seconds / p(18));
        let rate = if settling {
            (error.abs() - p(13) * self.ahead.momentary.variance().sqrt().min(1.0)).max(0.0) * p(14)
        } else {
            (error.abs() - tolerance).max(0.0) * p(15) + (error.abs() - tolerance - p(16)).max(0.0) * p(17)
        };
        let playing = moment.history.get(moment.playing);
        let pause = moment.playing < moment.history.end()
            && self.ahead.integration.loudness().is_some_and(|l| f64::from(playing.level) < l.0 - 20.0);
        let haste = if pause { 5.0 } else { 1.0 };
        let rate = rate.min(haste * if error < 0.0 { FASTEST_CUT } else { FASTEST_BOOST });
        (rate * cell_seconds(1)).min(error.abs()).copysign(error)
    }
}
