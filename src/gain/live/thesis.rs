//! The adaptive normaliser of Molinder sections 6.1 and 6.3, with the settings of chapter 7.

use super::integration::Integration;
use super::profile::{GainRequest, Situation};
use super::transition_table::{ProbabilityTable, TransitionSignals};
use crate::meter::grid::{MOMENTARY_CELLS, cell_seconds};

/// The gain rests while it is within this of the ideal (equation 6.3).
const GAIN_THRESHOLD_DB: f64 = 0.5;

/// A transition is detected from this probability in the table.
const PROBABILITY_THRESHOLD: f32 = 0.3;

/// The signals are held for 3 s, so no new transition is detected that soon after a restart.
const CELLS_BETWEEN_RESTARTS: i64 = 30;

/// The rate at which the gain falls just after a transition.
const FIRST_ATTACK_DB_PER_SECOND: f64 = 2.0;

/// The rate at which the gain rises just after a transition.
const FIRST_RELEASE_DB_PER_SECOND: f64 = 1.0;

/// Both rates slow down to this one as the programme goes on.
const SLOWEST_DB_PER_SECOND: f64 = 0.5;

/// How quickly the rates slow down.
const SLOWING_DB_PER_SECOND_SQUARED: f64 = 0.5;

pub(super) struct Thesis {
    signals: TransitionSignals,
    table: ProbabilityTable,
    integration: Integration,
    /// The cell that was playing at the last transition.
    restarted: i64,
}

impl Thesis {
    pub fn new() -> Thesis {
        Thesis {
            signals: TransitionSignals::default(),
            table: ProbabilityTable::built_in(),
            integration: Integration::default(),
            restarted: 0,
        }
    }

    pub fn start(&mut self, cell: i64) {
        self.signals = TransitionSignals::default();
        self.integration.restart(cell);
        self.restarted = cell;
    }

    /// Algorithm 6.2, then algorithm 6.1.
    pub fn request(&mut self, situation: &Situation) -> GainRequest {
        let likely = self.table.probability(self.signals.advance(situation.history)) >= PROBABILITY_THRESHOLD;
        let detected =
            situation.settings.detect && likely && situation.playing - self.restarted > CELLS_BETWEEN_RESTARTS;
        let start =
            situation.cue.map(|cue| cue.cell + 1).or(detected.then_some(situation.playing - MOMENTARY_CELLS as i64));
        if let Some(start) = start {
            self.integration.restart(start);
            self.restarted = situation.playing;
        }
        self.integration.extend_to(situation.history, situation.history.end());
        let slowed = SLOWING_DB_PER_SECOND_SQUARED * cell_seconds((situation.playing - self.restarted + 1).max(0));
        let [attack, release] = [FIRST_ATTACK_DB_PER_SECOND, FIRST_RELEASE_DB_PER_SECOND]
            .map(|rate| (rate - slowed).max(SLOWEST_DB_PER_SECOND) * cell_seconds(1));
        let ideal = self.integration.loudness().map(|loudness| loudness.gain_to(situation.settings.target).0);
        // Equation 6.3.
        let step = match ideal.map(|ideal| ideal - situation.gain) {
            Some(error) if error > GAIN_THRESHOLD_DB => release,
            Some(error) if error < -GAIN_THRESHOLD_DB => -attack,
            _ => 0.0,
        };
        GainRequest { ideal, step, jump_in: None, transition: start.map(|_| situation.playing) }
    }
}
