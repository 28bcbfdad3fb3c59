//! The default profile: one gain for each programme, set in the gap before it.

use super::history::{AUDIBLE, History};
use super::join_detector::{JoinDetector, LONGEST_HORIZON, SHORTEST_HORIZON};
use super::profile::{GainRequest, Situation};
use super::segment::{Segment, UncertaintyModel};
use super::station::{Estimate, Station};
use super::tuning::Tuning;

use crate::meter::RunningIntegral;
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::units::Lu;

/// No join is looked for in a programme's first 5 s.
const SHORTEST_PROGRAMME_CELLS: i64 = 50;

/// A change of level that lasts 12 s may be a join that showed no dip.
const LASTING_CHANGE_CELLS: i64 = 120;

/// The estimate changes quickly in a programme's first 20 s, so there it is renewed in every cell.
const YOUNG_PROGRAMME_CELLS: i64 = 200;

/// The estimate of an older programme changes slowly, so it is renewed only twice a second.
const ESTIMATE_INTERVAL_CELLS: i64 = 5;

/// The gain jumps only in a dip this far under the sound on both sides, which hides the jump.
const JUMP_DIP_DEPTH_DB: f32 = 10.0;

/// The fastest that the gain falls while there is sound: Molinder's attack rate.
const FASTEST_CUT_DB_PER_SECOND: f64 = 2.0;

/// The fastest that the gain rises while there is sound: Molinder's release rate.
const FASTEST_BOOST_DB_PER_SECOND: f64 = 1.0;

/// A cell this far under the programme's loudness is a pause.
const PAUSE_DEPTH_LU: f64 = 20.0;

/// A change of gain is hardly heard in a pause, so the rate limits are this many times higher there.
const PAUSE_RATE_FACTOR: f64 = 5.0;

/// The gain follows the estimate closely for this long after a programme starts.
const SETTLING_SECONDS: f64 = 10.0;

/// The gain follows the estimate closely for this long after a join is taken back, to undo the move.
const RECOVERY_CELLS: i64 = 60;

/// The first programme may start far off target. Its gain makes up for an output error of at most this size.
const MAX_FEEDBACK_ERROR_LU: f64 = 4.0;

/// In the first programme, a gain that is too high by more than this may fall faster than the rate limit.
const URGENT_ERROR_DB: f64 = 2.0;

/// The smallest step of short-term loudness that is a hard cut, between two perfectly steady levels.
const HARD_CUT_LU: f64 = 3.0;

/// A hard cut has to be larger by this multiple of the unsteadiness beside it, so that a change of scene is none.
const HARD_CUT_DEVIATIONS: f64 = 10.0;

/// The cell in which a new programme may start, and how likely that is.
#[derive(Clone, Copy)]
struct Join {
    cell: i64,
    log_odds: f64,
}

impl Join {
    fn sure(cell: i64) -> Join {
        Join { cell, log_odds: f64::INFINITY }
    }
}

/// A join that has been acted on, but that the second look may still take back.
#[derive(Clone, Copy)]
struct JoinOnTrial {
    cell: i64,
    log_odds: f64,
    /// The station and the estimate from before the join, to go back to.
    station: Station,
    estimate: Option<Estimate>,
}

/// The state of the adaptive profile.
pub(super) struct Adaptive {
    tuning: Tuning,
    detector: JoinDetector,
    uncertainty: UncertaintyModel,

    station: Station,
    /// The programme on air, up to the newest cell of the look-ahead.
    ahead: Segment,
    /// The same programme without its newest cells, which may yet turn out to belong to the next.
    certain: Segment,
    /// During a trial, `ahead` as it was before the join.
    unbroken: Segment,
    trial: Option<JoinOnTrial>,
    estimate: Option<Estimate>,
    /// The latest cell that may start the next programme. The gain holds still until that cell plays.
    suspected_join: i64,
    /// Until this cell the gain is on its way back from a join that was taken back.
    recovering_until: i64,
    /// The loudness of the first programme after the gain.
    first_output: RunningIntegral,
}

impl Adaptive {
    pub fn new(tuning: Tuning) -> Adaptive {
        Adaptive {
            tuning,
            detector: JoinDetector::built_in(),
            uncertainty: UncertaintyModel::built_in(),

            station: Station::UNKNOWN,
            ahead: Segment::default(),
            certain: Segment::default(),
            unbroken: Segment::default(),
            trial: None,
            estimate: None,
            suspected_join: i64::MIN,
            recovering_until: i64::MIN,
            first_output: RunningIntegral::default(),
        }
    }

    /// Forgets the station, and starts a first programme at `cell`.
    pub fn start(&mut self, cell: i64) {
        (self.station, self.trial, self.estimate, self.suspected_join) = (Station::UNKNOWN, None, None, i64::MIN);
        self.recovering_until = i64::MIN;
        self.first_output.clear();
        self.ahead.restart(cell);
        self.certain.restart(cell);
    }

    /// Takes in the newest cell, and says how the gain should move over the cell about to play.
    pub fn request(&mut self, situation: &Situation) -> GainRequest {
        let history = situation.history;
        let confirmed = self.judge_trial(history);
        let cued = situation.cue.map(|cue| Join::sure(cue.cell));
        let join = cued
            .or_else(|| (situation.settings.detect && self.trial.is_none()).then(|| self.detect(situation)).flatten());
        if let Some(Join { cell, log_odds }) = join {
            self.begin_programme(situation, cell, log_odds);
        }
        self.ahead.extend_to(history, history.end());
        self.certain.extend_to(history, history.end() - LASTING_CHANGE_CELLS);
        let age = history.end() - self.ahead.integration.start;
        if age < YOUNG_PROGRAMME_CELLS || age % ESTIMATE_INTERVAL_CELLS == 0 {
            self.estimate = self
                .uncertainty
                .assess(&self.ahead, history, situation.settings.target)
                .map(|partial| self.station.expect(partial, &self.tuning));
        }
        self.watch_look_ahead(situation);

        let estimate = self.estimate.map(|estimate| match self.trial {
            // The gain goes only as far as the join is likely.
            Some(JoinOnTrial { log_odds, estimate: Some(before), .. }) => {
                let likelihood = 1.0 / (1.0 + (self.tuning.half_way_odds - log_odds).exp());
                Estimate { offset: before.offset + likelihood * (estimate.offset - before.offset), ..estimate }
            }
            _ => estimate,
        });
        let feedback = self.first_programme_feedback(situation);
        let estimate = estimate.map(|estimate| Estimate { offset: estimate.offset + feedback, ..estimate });
        let jump_in = join.filter(|join| join.cell == situation.playing).and_then(|Join { cell, .. }| {
            let past = history.get(cell);
            let sound = history.level(cell - SHORT_TERM_CELLS as i64..cell).min(history.level(cell + 1..history.end()));
            situation.cue.map(|cue| cue.slice).or((past.dip < sound - JUMP_DIP_DEPTH_DB).then_some(past.dip_slice))
        });
        GainRequest {
            ideal: estimate.map(|estimate| -estimate.offset),
            step: estimate
                .filter(|_| situation.playing >= self.suspected_join)
                .map_or(0.0, |estimate| self.step(situation, estimate)),
            jump_in,
            transition: join.filter(|_| self.trial.is_none()).map(|join| join.cell).or(confirmed),
        }
    }

    /// The LU to add to the first programme's estimate, so that the rest of it makes up for its start.
    fn first_programme_feedback(&mut self, &Situation { history, settings, playing, gain, .. }: &Situation) -> f64 {
        if self.station.is_known() {
            return 0.0;
        }
        let played = history.get(playing - 1);
        if f64::from(played.momentary) > AUDIBLE.0 {
            self.first_output.add(played.block.shifted(Lu(gain)));
        }
        let output_error = self.first_output.loudness().map_or(0.0, |loudness| (loudness - settings.target).0);
        let trust = (cell_seconds(self.first_output.blocks() as i64) / self.tuning.feedback_seconds).min(1.0);
        // A quiet opening may be meant, so an output that is too quiet is trusted later than one that is too loud.
        let trust = if output_error < 0.0 { trust * trust } else { trust };
        self.tuning.first_feedback * trust * output_error.clamp(-MAX_FEEDBACK_ERROR_LU, MAX_FEEDBACK_ERROR_LU)
    }

    /// Ends the programme on air at `cell`, on trial unless the join is beyond doubt.
    fn begin_programme(&mut self, situation: &Situation, cell: i64, log_odds: f64) {
        self.trial = (log_odds < self.tuning.sure_odds).then_some(JoinOnTrial {
            cell,
            log_odds,
            station: self.station,
            estimate: self.estimate,
        });
        self.certain.extend_to(situation.history, cell);
        if let Some(partial) = self.uncertainty.assess(&self.certain, situation.history, situation.settings.target) {
            self.station.learn(partial, &self.tuning);
        }
        std::mem::swap(&mut self.ahead, &mut self.unbroken);
        self.ahead.restart(cell + 1);
        if self.trial.is_none() {
            self.certain.restart(cell + 1);
        }
    }

    /// Takes the second look at the join on trial when that is due. Returns the join's cell if it is upheld.
    fn judge_trial(&mut self, history: &History) -> Option<i64> {
        let trial = self.trial.take_if(|trial| history.end() - 1 - trial.cell >= LONGEST_HORIZON)?;
        let log_odds = self.log_odds(history, LONGEST_HORIZON).unwrap_or(trial.log_odds);
        if log_odds + self.tuning.first_look_weight * (trial.log_odds - log_odds) > self.tuning.uphold_odds {
            self.certain.restart(trial.cell + 1);
            return Some(trial.cell);
        }
        std::mem::swap(&mut self.ahead, &mut self.unbroken);
        (self.station, self.estimate, self.recovering_until) =
            (trial.station, trial.estimate, history.end() + RECOVERY_CELLS);
        None
    }

    /// The log odds of a join, if there was a dip `horizon` cells before the newest.
    fn log_odds(&mut self, history: &History, horizon: i64) -> Option<f64> {
        // In a programme that swings widely, a change of scene looks much like a join.
        let caution =
            self.tuning.caution_per_lu * self.certain.stats.short_term.deviation().min(self.tuning.widest_swing);
        Some(f64::from(self.detector.log_odds(history, horizon)?) - caution)
    }

    /// Notes a cue or a likely join as soon as it enters the look-ahead.
    fn watch_look_ahead(&mut self, Situation { history, settings, .. }: &Situation) {
        let (newest, suspect_odds) = (history.end() - 1, self.tuning.suspect_odds);
        if history.get(newest).observation.cue.is_some() {
            self.suspected_join = newest;
        } else if settings.detect
            && self.log_odds(history, SHORTEST_HORIZON).is_some_and(|log_odds| log_odds > suspect_odds)
        {
            self.suspected_join = self.suspected_join.max(newest - SHORTEST_HORIZON);
        }
    }

    /// Each dip is judged in time for the gain to jump in it, and again when more has been heard.
    fn detect(&mut self, &Situation { history, playing, .. }: &Situation) -> Option<Join> {
        let (newest, earliest) = (history.end() - 1, self.ahead.integration.start + SHORTEST_PROGRAMME_CELLS);
        let first_horizon = (newest - playing).max(SHORTEST_HORIZON);
        let Tuning { late_odds, trial_odds, .. } = self.tuning;
        let mut look = |horizon: i64, threshold: f64| {
            let log_odds = self
                .log_odds(history, horizon)
                .filter(|&log_odds| log_odds > threshold && newest - horizon >= earliest)?;
            Some(Join { cell: newest - horizon, log_odds })
        };
        let late = look(LONGEST_HORIZON, late_odds).map(|join| join.cell);
        let early = look(first_horizon, trial_odds);
        late.or_else(|| self.lasting_change(history)).map(Join::sure).or(early)
    }

    /// Finds a hard cut from one steady level to another, and returns a cell safely after the cut.
    fn lasting_change(&self, history: &History) -> Option<i64> {
        let (before, start) = (self.certain.stats.short_term, history.end() - LASTING_CHANGE_CELLS);
        let since = history.range(start + SHORT_TERM_CELLS as i64..history.end());
        let (low, high) = since
            .clone()
            .fold((f32::MAX, f32::MIN), |(low, high), past| (low.min(past.short_term), high.max(past.short_term)));
        let distance = (f64::from(low) - before.mean).max(before.mean - f64::from(high));
        let unsteadiness = before.deviation().max(f64::from(high - low) / 2.0);
        let is_audible = since.filter(|past| past.is_audible()).count() as i64 > LASTING_CHANGE_CELLS / 2;
        (before.count > 0.0 && is_audible && distance > HARD_CUT_LU + HARD_CUT_DEVIATIONS * unsteadiness)
            .then_some(start + SHORTEST_HORIZON)
    }

    /// How many dB to move the gain over the next cell.
    fn step(&self, situation: &Situation, Estimate { offset, uncertainty }: Estimate) -> f64 {
        let error = -offset - situation.gain;
        let beyond = |tolerance: f64| (error.abs() - tolerance).max(0.0);
        let age = cell_seconds(situation.playing - self.ahead.integration.start);
        let rate = if age < SETTLING_SECONDS || situation.playing < self.recovering_until {
            beyond(self.tuning.settling_tolerance * uncertainty) * self.tuning.settling_rate
        } else {
            let tolerance = self.tuning.tolerance * uncertainty
                + self.tuning.swing_tolerance * self.ahead.stats.short_term.deviation().min(1.0);
            beyond(tolerance) * self.tuning.slow_rate / (1.0 + age / self.tuning.halving_seconds)
                + beyond(tolerance + self.tuning.large_error) * self.tuning.fast_rate
        };
        let (history, loudness) = (situation.history, self.ahead.integration.loudness());
        let level = f64::from(history.get(situation.playing).level);
        let in_pause =
            situation.playing < history.end() && loudness.is_some_and(|loudness| level < loudness.0 - PAUSE_DEPTH_LU);
        let rate_limit = if error < 0.0 { FASTEST_CUT_DB_PER_SECOND } else { FASTEST_BOOST_DB_PER_SECOND };
        let rate_limit = rate_limit * if in_pause { PAUSE_RATE_FACTOR } else { 1.0 };
        let urgent_rate =
            if self.station.is_known() { 0.0 } else { self.tuning.first_haste * (-error - URGENT_ERROR_DB).max(0.0) };
        ((rate.min(rate_limit) + urgent_rate) * cell_seconds(1)).min(error.abs()).copysign(error)
    }
}
