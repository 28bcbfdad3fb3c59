//! The five transition signals and the probability table of Molinder section 6.2.
//!
//! Molinder does not print the table. `cargo lab train levelling` estimates this one.

use super::history::{CellLevels, History};
use crate::dsp::network::without_origin;

const SIGNALS: usize = 5;

/// Each signal is quantised to this many steps.
const STEPS: usize = 5;

/// The entries of the table.
pub const TABLE_LEN: usize = STEPS.pow(SIGNALS as u32);

/// Equation 6.19, without the first step of minus infinity.
const THRESHOLDS: [[f32; STEPS - 1]; SIGNALS] = [
    [17.9214, 35.8429, 53.7643, 71.6858],
    [17.3460, 34.6921, 52.0381, 69.3842],
    [7.3819, 14.7639, 22.1458, 29.5278],
    [1.4734, 1.9468, 2.4201, 2.8935],
    [1.2526, 1.5052, 1.7579, 2.0105],
];

/// The crest factors are taken over 1.6 s, both ends included.
const CREST_CELLS: i64 = 17;

/// Equation 6.17 holds each maximum for 3 s, both ends included.
const HELD_CELLS: usize = 31;

/// For each signal, how many thresholds its recent maximum exceeds, as one index into the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Steps(usize);

impl Steps {
    /// The step of each signal.
    fn digits(self) -> [usize; SIGNALS] {
        std::array::from_fn(|signal| self.0 / STEPS.pow(signal as u32) % STEPS)
    }

    fn all() -> impl Iterator<Item = Steps> {
        (0..TABLE_LEN).map(Steps)
    }

    /// Whether every signal is at least at its step in `other`.
    fn reaches(self, other: Steps) -> bool {
        self.digits().into_iter().zip(other.digits()).all(|(own, other)| own >= other)
    }
}

/// The recent values of the five signals.
#[derive(Clone, Copy, Default)]
pub struct TransitionSignals {
    recent: [[f32; SIGNALS]; HELD_CELLS],
}

impl TransitionSignals {
    /// Takes in the newest cell of `history`. As in the listing, the first 3 s raise no signal.
    pub fn advance(&mut self, history: &History) -> Steps {
        let newest = history.end() - 1;
        let (now, before) = (history.get(newest), history.get(newest - 1));
        // The listing takes the largest magnitude, where equation 6.11 takes the largest value.
        let crest = |level: fn(&CellLevels) -> f32| {
            let levels = history.range(newest + 1 - CREST_CELLS..newest + 1).map(level);
            let mean_square = levels.clone().map(|level| level * level).sum::<f32>() / CREST_CELLS as f32;
            levels.fold(0f32, |peak, level| peak.max(level.abs())) / mean_square.sqrt()
        };
        if newest >= HELD_CELLS as i64 {
            self.recent[newest as usize % HELD_CELLS] = [
                now.short_term - now.momentary,
                (now.momentary - before.momentary).abs(),
                (now.short_term - before.short_term).abs(),
                crest(|past| past.momentary),
                crest(|past| past.short_term),
            ];
        }
        let steps = |signal: usize| {
            let exceeded = |threshold: &&f32| self.recent.iter().any(|values| values[signal] > **threshold);
            THRESHOLDS[signal].iter().filter(exceeded).count() * STEPS.pow(signal as u32)
        };
        Steps((0..SIGNALS).map(steps).sum())
    }
}

/// The probability of a transition for each combination of steps.
pub struct ProbabilityTable(Vec<u8>);

impl ProbabilityTable {
    pub(crate) fn built_in() -> ProbabilityTable {
        ProbabilityTable(without_origin(include_bytes!("transition_table.bin")).to_vec())
    }

    /// Equations 6.20 and 6.21, from iterations that are each marked as near a transition or not.
    pub fn estimate(iterations: impl IntoIterator<Item = (Steps, bool)>) -> ProbabilityTable {
        #[derive(Clone, Copy, Default)]
        struct Count {
            near: u64,
            all: u64,
        }
        let mut counts = vec![Count::default(); TABLE_LEN];
        for (steps, near) in iterations {
            counts[steps.0].near += u64::from(near);
            counts[steps.0].all += 1;
        }
        let share = |least: Steps| {
            let reaching = Steps::all().filter(|steps| steps.reaches(least)).map(|steps| counts[steps.0]);
            let (near, all) = reaching.fold((0, 0), |(near, all), count| (near + count.near, all + count.all));
            (255.0 * near as f64 / all.max(1) as f64).round() as u8
        };
        let shares: Vec<u8> = Steps::all().map(share).collect();
        let highest =
            |steps: Steps| Steps::all().filter(|&least| steps.reaches(least)).map(|least| shares[least.0]).max();
        ProbabilityTable(Steps::all().map(|steps| highest(steps).unwrap_or(0)).collect())
    }

    /// One byte for each entry, 255 being certainty. The first signal's step varies fastest.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The probability of a transition at these steps (equation 6.21).
    pub fn probability(&self, steps: Steps) -> f32 {
        self.0.get(steps.0).map_or(0.0, |&entry| f32::from(entry) / 255.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gain::live::observer::Observation;
    use crate::units::Lufs;

    #[test]
    fn the_table_counts_everything_above_a_step_and_never_falls() {
        let (low, high) = (Steps(0), Steps(2));
        let iterations = [[(low, false); 6].as_slice(), &[(high, true), (high, false)]].concat();
        let table = ProbabilityTable::estimate(iterations);
        let rounded = |steps| (table.probability(steps) * 8.0).round();
        assert_eq!([low, Steps(1), high, Steps(TABLE_LEN - 1)].map(rounded), [1.0, 4.0, 4.0, 4.0]);
    }

    #[test]
    fn a_drop_of_40_lu_raises_the_signals_that_arithmetic_predicts() {
        let (mut history, mut signals) = (History::default(), TransitionSignals::default());
        let mut hear = |loudness: f64| {
            history.push(&Observation { slices: [Lufs(loudness).power().0 as f32 / 20.0; _], ..Default::default() });
            signals.advance(&history).digits()
        };
        assert_eq!((0..100).map(|_| hear(-20.0)).last(), Some([0; 5]));
        // S less M is 39.4 LU; M's last step is 34 LU; its crest is 60 over an RMS of 25.
        assert_eq!((0..4).map(|_| hear(-60.0)).last(), Some([2, 1, 0, 2, 0]));
    }
}
