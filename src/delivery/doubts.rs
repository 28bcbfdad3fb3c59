//! Finds the passages that the detector is unsure of, and that could change the verdict.

use super::specs::Limits;
use crate::meter::gating::ABSOLUTE_GATE;
use crate::meter::{Basis, Evidence, Programme, Record};
use crate::units::{Lufs, Power};
use std::ops::Range;

/// Doubtful cells nearer to each other than this are one passage.
const PAUSE_CELLS: usize = 5;

/// A passage with fewer doubtful cells than this is only the edge of a word.
const MIN_DOUBTFUL_CELLS: usize = 4;

/// A passage that the user should listen to, and mark.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Doubt {
    /// The cells of the passage.
    pub cells: Range<i64>,
    /// Whether most of the passage counts as dialogue now.
    pub is_counted: bool,
    /// The passage's loudness, ungated.
    pub loudness: Option<Lufs>,
}

/// What some cells add to the dialogue readings.
#[derive(Clone, Copy, Default)]
struct Sums {
    cells: f64,
    audible_cells: f64,
    power: f64,
}

impl Sums {
    fn of(programme: Programme, counts: impl Fn(&Record) -> bool) -> Sums {
        let (gate, mut sums) = (ABSOLUTE_GATE.power(), Sums::default());
        for record in programme.records.iter().filter(|record| record.is_whole() && counts(record)) {
            let audible = f64::from(record.power > gate);
            sums = sums.plus(1.0, Sums { cells: 1.0, audible_cells: audible, power: audible * record.power.0 });
        }
        sums
    }

    /// Adds `other` if `sign` is 1, and subtracts it if `sign` is -1.
    fn plus(self, sign: f64, other: Sums) -> Sums {
        Sums {
            cells: self.cells + sign * other.cells,
            audible_cells: self.audible_cells + sign * other.audible_cells,
            power: self.power + sign * other.power,
        }
    }

    fn mean(self) -> Power {
        Power(self.power / self.audible_cells.max(1.0))
    }
}

/// The passages whose marking, alone or together with the others, would turn the verdict on loudness.
pub(super) fn doubts(programme: Programme, integrated: Option<Lufs>, limits: &Limits) -> Vec<Doubt> {
    let rule = limits.dialogue.filter(|rule| programme.measured_seconds() > rule.longer_than_seconds);
    let Some(rule) = rule.filter(|_| limits.tolerance.is_some()) else { return Vec::new() };
    let is_spoken = |record: &Record| record.notes.speech == Some(true);
    let is_doubtful = |record: &Record| record.notes.evidence == Evidence::Doubtful;
    let analysed = Sums::of(programme, |record| record.notes.speech.is_some()).cells;
    let now = Sums::of(programme, is_spoken);
    let passes = |dialogue: Sums| {
        let has_dialogue = 100.0 * dialogue.cells >= rule.min_percent * analysed;
        let meets = |basis, loudness| limits.loudness_margin(basis, loudness) >= 0.0;
        let may_be_whole = !has_dialogue || limits.takes_either_basis;
        has_dialogue && meets(Basis::Dialogue, dialogue.mean().loudness())
            || may_be_whole && meets(Basis::Programme, integrated)
    };

    let mut passages = programme.bridged_runs(PAUSE_CELLS, is_doubtful);
    passages.retain(|cells| Sums::of(programme.region(cells.clone()), is_doubtful).cells >= MIN_DOUBTFUL_CELLS as f64);
    // What each passage would change if it were marked as dialogue, and if it were marked as none.
    let changes = Vec::from_iter(passages.iter().map(|cells| {
        let passage = programme.region(cells.clone());
        [Sums::of(passage, |record| !is_spoken(record)), Sums::default().plus(-1.0, Sums::of(passage, is_spoken))]
    }));
    let turns = |sums: Sums| passes(sums) != passes(now);
    let mut matters =
        Vec::from_iter(changes.iter().map(|both| both.iter().any(|&change| turns(now.plus(1.0, change)))));
    // Passages may turn the verdict together: by making the dialogue louder, quieter, longer or shorter.
    // For each of those, the strongest passages are added up until the verdict turns.
    let directions: [fn(Sums) -> f64; 4] =
        [|sums| sums.mean().0, |sums| -sums.mean().0, |sums| sums.cells, |sums| -sums.cells];
    for direction in directions {
        let effect = |change: Sums| direction(now.plus(1.0, change)) - direction(now);
        let stronger = |&[a, b]: &[Sums; 2]| if effect(a) > effect(b) { a } else { b };
        let mut pushes =
            Vec::from_iter(changes.iter().map(stronger).enumerate().filter(|&(_, change)| effect(change) > 0.0));
        pushes.sort_by(|&(_, a), &(_, b)| effect(b).total_cmp(&effect(a)));
        let mut sums = now;
        let enough = pushes.iter().position(|&(_, change)| {
            sums = sums.plus(1.0, change);
            turns(sums)
        });
        pushes.iter().take(enough.map_or(0, |last| last + 1)).for_each(|&(index, _)| matters[index] = true);
    }
    let doubt = |cells: Range<i64>| {
        let passage = programme.region(cells.clone());
        let all = Sums::of(passage, |_| true);
        Doubt {
            cells,
            is_counted: 2.0 * Sums::of(passage, is_spoken).cells >= all.cells,
            loudness: all.mean().loudness(),
        }
    };
    passages.into_iter().zip(matters).filter(|(_, matters)| *matters).map(|(cells, _)| doubt(cells)).collect()
}

impl Doubt {
    /// The passage's length, its loudness and how it counts, in words.
    pub fn describe(&self) -> String {
        let seconds = crate::meter::grid::cell_seconds(self.cells.end - self.cells.start);
        let loudness = self.loudness.map(|loudness| format!(" at {loudness}")).unwrap_or_default();
        format!(
            "{seconds:.1} s{loudness}, {} as dialogue",
            if self.is_counted { "mostly counted" } else { "mostly not counted" }
        )
    }
}
