//! The default profile: one gain for each programme, set in the gap before it.
//!
//! Its constants were chosen by a search on broadcasts from the training material.

use super::history::History;
use super::planner::{Moment, Wish};
use super::segment::{Segment, Trust};
use super::station::Station;
use crate::gain::controls::LookAhead;
use crate::gain::transitions::joins::{HORIZONS, JoinDetector};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::p;

/// No programme is taken to be shorter than this.
const SHORTEST_PROGRAMME_CELLS: i64 = 50;

/// A change of level that lasts this long may be a join that showed no dip.
const LASTING_CELLS: i64 = 120;

/// After a programme's first 20 s its estimate changes slowly, and is renewed only twice a second.
const LIVELY_CELLS: i64 = 200;
const ESTIMATE_INTERVAL_CELLS: i64 = 5;

/// The gain jumps only in a dip this far under the sound beside it, in dB.
const DEEP_DIP: f32 = 10.0;

/// The fastest that the gain moves while there is sound, in dB/s: the thesis's own limits.
const FASTEST_CUT: f64 = 2.0;
const FASTEST_BOOST: f64 = 1.0;

/// This far under the programme, in LU, there is a pause, in which the gain may move this many times faster.
const PAUSE_DEPTH: f64 = 20.0;
const PAUSE_HASTE: f64 = 5.0;

/// For this long after a transition the gain follows the estimate closely.
const SETTLING_SECONDS: f64 = 10.0;

pub(super) struct Adaptive {
    detector: JoinDetector,
    trust: Trust,
    first_horizon: i64,
    station: Station,
    /// The programme with all that is known of it, and with only what is surely still part of it.
    ahead: Segment,
    certain: Segment,
    /// The programme's expected offset from the target, and the doubt about it.
    estimate: Option<(f64, f64)>,
    /// The latest cell that may start the next programme. What lies behind it must not move the gain before it.
    suspected_join: i64,
}

impl Adaptive {
    pub fn new(look_ahead: LookAhead) -> Adaptive {
        Adaptive {
            detector: JoinDetector::built_in(),
            trust: Trust::built_in(),
            first_horizon: (look_ahead.cells() - 1).max(HORIZONS[0]),
            station: Station::UNKNOWN,
            ahead: Segment::default(),
            certain: Segment::default(),
            estimate: None,
            suspected_join: i64::MIN,
        }
    }

    pub fn start(&mut self, cell: i64) {
        (self.station, self.estimate, self.suspected_join) = (Station::UNKNOWN, None, i64::MIN);
        self.ahead.restart(cell);
        self.certain.restart(cell);
    }

    pub fn wish(&mut self, moment: &Moment) -> Wish {
        let (history, target) = (moment.history, moment.settings.target);
        let transition =
            moment.cue.map(|cue| cue.0).or_else(|| moment.settings.detect.then(|| self.detect(history)).flatten());
        if let Some(cell) = transition {
            self.certain.extend_to(history, cell);
            if let Some(glimpse) = self.trust.glimpse(&self.certain, history, target) {
                self.station.learn(glimpse);
            }
            self.ahead.restart(cell + 1);
            self.certain.restart(cell + 1);
        }
        self.ahead.extend_to(history, history.end());
        self.certain.extend_to(history, history.end() - LASTING_CELLS);
        let age = history.end() - self.ahead.integration.start;
        if age < LIVELY_CELLS || age % ESTIMATE_INTERVAL_CELLS == 0 {
            self.estimate =
                self.trust.glimpse(&self.ahead, history, target).map(|glimpse| self.station.expect(glimpse));
        }
        self.watch_look_ahead(moment);
        let estimate = self.estimate;
        let jump_in = transition.filter(|&cell| cell == moment.playing).and_then(|cell| {
            let past = history.get(cell);
            let sound = history.level(cell - SHORT_TERM_CELLS as i64..cell).min(history.level(cell + 1..history.end()));
            moment.cue.map(|cue| cue.1).or((past.dip < sound - DEEP_DIP).then_some(past.dip_slice))
        });
        let step = estimate
            .filter(|_| moment.playing >= self.suspected_join)
            .map_or(0.0, |(offset, doubt)| self.step(moment, -offset - moment.gain, doubt));
        Wish { ideal: estimate.map(|(offset, _)| -offset), step, jump_in, transition }
    }

    fn watch_look_ahead(&mut self, Moment { history, settings, .. }: &Moment) {
        let (newest, first_heard) = (history.end() - 1, HORIZONS[0]);
        if history.get(newest).observation.cue.is_some() {
            self.suspected_join = newest;
        } else if settings.detect
            && self.detector.log_odds(history, first_heard).is_some_and(|odds| f64::from(odds) > p(8))
        {
            self.suspected_join = self.suspected_join.max(newest - first_heard);
        }
    }

    /// Each dip is judged in time for the gain to jump in it, and again when more has been heard.
    fn detect(&mut self, history: &History) -> Option<i64> {
        let earliest = self.ahead.integration.start + SHORTEST_PROGRAMME_CELLS;
        // In a programme that swings widely, a change of scene looks much like a join.
        let caution = p(20) * self.certain.texture.short_term.deviation().min(p(22));
        let looks = [(self.first_horizon, p(8)), (HORIZONS[3], p(9))];
        let mut found = looks.into_iter().filter_map(|(horizon, threshold)| {
            let cell = history.end() - 1 - horizon;
            (cell >= earliest && f64::from(self.detector.log_odds(history, horizon)?) > threshold + caution)
                .then_some(cell)
        });
        found.next().or_else(|| self.lasting_change(history))
    }

    /// Finds a hard cut from one steady level to another, and answers with a cell safely behind it.
    fn lasting_change(&self, history: &History) -> Option<i64> {
        let (before, start) = (self.certain.texture.short_term, history.end() - LASTING_CELLS);
        let since = history.range(start + SHORT_TERM_CELLS as i64..history.end());
        let (low, high) = since
            .clone()
            .fold((f32::MAX, f32::MIN), |(low, high), past| (low.min(past.short_term), high.max(past.short_term)));
        let distance = (f64::from(low) - before.mean).max(before.mean - f64::from(high));
        let unsteadiness = before.deviation().max(f64::from(high - low) / 2.0);
        let is_audible = since.filter(|past| past.is_audible()).count() as i64 > LASTING_CELLS / 2;
        (before.count > 0.0 && is_audible && distance > p(10) + p(11) * unsteadiness).then_some(start + HORIZONS[0])
    }

    /// How far to move over the next cell, when the gain is `error` dB from an estimate that is itself in `doubt`.
    fn step(&self, moment: &Moment, error: f64, doubt: f64) -> f64 {
        let beyond = |tolerance: f64| (error.abs() - tolerance).max(0.0);
        let age = cell_seconds(moment.playing - self.ahead.integration.start);
        let rate = if age < SETTLING_SECONDS {
            beyond(p(13) * doubt) * p(14)
        } else {
            let tolerance = p(12) * doubt + p(19) * self.ahead.texture.short_term.deviation().min(1.0);
            beyond(tolerance) * p(15) / (1.0 + age / p(18)) + beyond(tolerance + p(16)) * p(17)
        };
        let (history, loudness) = (moment.history, self.ahead.integration.loudness());
        let level = f64::from(history.get(moment.playing).level);
        let in_pause =
            moment.playing < history.end() && loudness.is_some_and(|loudness| level < loudness.0 - PAUSE_DEPTH);
        let fastest = if error < 0.0 { FASTEST_CUT } else { FASTEST_BOOST } * if in_pause { PAUSE_HASTE } else { 1.0 };
        (rate.min(fastest) * cell_seconds(1)).min(error.abs()).copysign(error)
    }
}
