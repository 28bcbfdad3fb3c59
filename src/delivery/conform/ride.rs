//! Turns down the passages that break a limit on max S or max M, and nothing else.

use crate::meter::gating::{ABSOLUTE_GATE, RELATIVE_GATE, integrate};
use crate::meter::{Programme, Readings, Record};
use crate::units::{Lu, Lufs, Power};
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// A window is ridden from this level against its limit, since a prediction may be a little low.
const TRIGGER: Lu = Lu(-0.01);

/// A ride aims at this level against the limit, so that the window ends up clear of the trigger.
const AIM: Lu = Lu(-0.1);

/// A cell with less than this share of the limit's power adds nothing to a loud passage.
const SHARE_OF_LIMIT: f64 = 0.8;

/// A cell with less than this share of the power of the loudest window that holds it adds nothing either.
const SHARE_OF_WINDOW: f64 = 0.25;

/// A passage runs on through a silence of up to this share of a window, so that the gain does not pump.
const LULL_SHARE_OF_WINDOW: f64 = 1.0 / 6.0;

/// The length of a fade where other sound lies right beside the passage.
const SHORTEST_FADE_CELLS: usize = 2;

/// The length of a fade that has a swell, a tail or a pause to hide in.
const LONGEST_FADE_CELLS: usize = 10;

/// A cell under this level against the target is a pause.
const PAUSE_LEVEL: Lu = Lu(-20.0);

/// The sound under the relative gate is the body of the programme only if it has this share of the audible blocks.
const BODY_MIN_SHARE: f64 = 0.7;

/// Sound that lies further than this under the integrated loudness is background, not the body.
const BODY_MAX_DEPTH: Lu = Lu(30.0);

/// The body changes by more than this from cell to cell on average, as speech does and room tone does not.
const BODY_MIN_FLUTTER_DB: f64 = 2.0;

/// The loudness of the body of a programme, if a short passage has put it under the relative gate.
pub(super) fn buried_body(programme: Programme, readings: &Readings) -> Option<Lufs> {
    let (gated, mut blocks) = (readings.integrated?, programme.blocks());
    blocks.retain(|&block| block > ABSOLUTE_GATE.power());
    let (gate, audible) = ((gated.loudness + RELATIVE_GATE).power(), blocks.len() as f64);
    blocks.retain(|&block| block <= gate);
    let body = integrate(&blocks, RELATIVE_GATE)?.loudness;
    let level = |record: &Record| record.power.loudness_above(ABSOLUTE_GATE).0;
    let quiet = programme.records.windows(2).filter(|pair| pair.iter().all(|record| record.power <= gate));
    let (flutter, count) =
        quiet.fold((0.0, 0.0), |(sum, count), pair| (sum + (level(&pair[1]) - level(&pair[0])).abs(), count + 1.0));
    let is_most_of_it = blocks.len() as f64 >= BODY_MIN_SHARE * audible;
    let is_near_enough = gated.loudness - body <= BODY_MAX_DEPTH;
    let is_lively = flutter > BODY_MIN_FLUTTER_DB * count;
    (is_most_of_it && is_near_enough && is_lively).then_some(body)
}

/// A limit on a sliding window.
#[derive(Clone, Copy)]
pub(super) struct WindowLimit {
    /// The length of the window.
    pub cells: usize,
    /// Reads the power of the loudest window that ends in a cell.
    pub loudest: fn(&Record) -> Power,
    pub limit: Lufs,
}

/// The runs with the highest sum of scores, last first, where each run costs `penalty`. This is Viterbi's algorithm.
fn best_runs(scores: &[f64], penalty: f64) -> Vec<Range<usize>> {
    // `outside` and `inside` are the best sums so far that end outside a run, and inside one.
    // `from_inside` notes for each cell and each of those two states whether the cell before was inside a run.
    let (mut outside, mut inside, mut from_inside) = (0.0, f64::NEG_INFINITY, Vec::new());
    for score in scores {
        from_inside.push([inside > outside, inside > outside - penalty]);
        (outside, inside) = (inside.max(outside), inside.max(outside - penalty) + score);
    }
    let (mut is_inside, mut runs) = (inside > outside, Vec::<Range<usize>>::new());
    for (cell, choices) in from_inside.iter().enumerate().rev() {
        match runs.last_mut() {
            Some(run) if is_inside && run.start == cell + 1 => run.start = cell,
            _ if is_inside => runs.push(cell..cell + 1),
            _ => {}
        }
        is_inside = choices[usize::from(is_inside)];
    }
    runs
}

impl WindowLimit {
    pub fn is_broken_by(&self, records: &[Record]) -> bool {
        let trigger = (self.limit + TRIGGER).power();
        records.iter().any(|record| (self.loudest)(record) > trigger)
    }

    /// By how many dB to turn down at the start of each cell, and at the end of the last.
    /// `target` is the loudness of the programme around the passages.
    pub fn cuts(&self, records: &[Record], target: Lufs) -> Vec<f64> {
        let (trigger, aim) = ((self.limit + TRIGGER).power().0, (self.limit + AIM).power().0);
        // A window may end anywhere in its last cell, and so touches one more than its length.
        let windows = records
            .iter()
            .enumerate()
            .map(|(end, record)| (end.saturating_sub(self.cells)..end + 1, (self.loudest)(record).0));
        // The passages are the runs of loud cells within the windows that break the limit.
        let mut loudest = vec![0f64; records.len()];
        for (cells, power) in windows.clone().filter(|&(_, power)| power > trigger) {
            loudest[cells].iter_mut().for_each(|loudest| *loudest = loudest.max(power));
        }
        let score = |(record, &window): (&Record, &f64)| match window {
            0.0 => f64::NEG_INFINITY,
            _ => record.power.0 / (SHARE_OF_LIMIT * aim).max(SHARE_OF_WINDOW * window) - 1.0,
        };
        let passages = best_runs(
            &Vec::from_iter(records.iter().zip(&loudest).map(score)),
            LULL_SHARE_OF_WINDOW * self.cells as f64,
        );
        let mut is_ridden = vec![false; records.len()];
        passages.iter().for_each(|cells| is_ridden[cells.clone()].fill(true));

        // Each ridden cell needs the deepest cut, in dB, that any window over it asks for.
        let mut needs = vec![0f64; records.len()];
        for (cells, power) in windows.filter(|&(_, power)| power > aim) {
            let ridden = cells.filter(|&cell| is_ridden[cell]);
            let (sum, count) =
                ridden.clone().fold((0.0, 0.0), |(sum, count), cell| (sum + records[cell].power.0, count + 1.0));
            let share_that_meets_aim = 1.0 - (power - aim) * self.cells as f64 / sum;
            // Where the passage is the smaller part of the excess, the rest is left for the next round.
            let least_share = SHARE_OF_LIMIT * aim * count / sum;
            let kept = share_that_meets_aim.max(least_share).min(1.0);
            ridden.for_each(|cell| needs[cell] = needs[cell].max(-10.0 * kept.log10()));
        }
        let mut cuts = vec![0.0; records.len() + 1];
        passages.into_iter().for_each(|cells| fade(&mut cuts, cells, &needs, records, target));
        cuts
    }
}

/// Deepens `cuts` to what the cells of a passage need, with fades within it and around it.
fn fade(cuts: &mut [f64], passage: Range<usize>, needs: &[f64], records: &[Record], target: Lufs) {
    let (usual, pause) = (target.power(), (target + PAUSE_LEVEL).power());
    // A fade lasts through the loud tail beside the passage, and through the pause beyond that.
    let fade_cells = |beyond: &mut dyn Iterator<Item = &Record>| {
        let powers = Vec::from_iter(beyond.take(LONGEST_FADE_CELLS).map(|record| record.power));
        let tail = powers.iter().take_while(|&&power| power > usual).count();
        // The cell at the edge of a pause may hold a little of the passage.
        let silence = powers.iter().skip(tail + 1).take_while(|&&power| power < pause).count();
        (tail + silence + usize::from(silence > 0)).max(SHORTEST_FADE_CELLS)
    };
    let before = fade_cells(&mut records[..passage.start].iter().rev());
    let after = fade_cells(&mut records[passage.end..].iter());
    // A raised cosine, from 1 at no distance to 0 at `len`.
    let shape = |distance: usize, len: usize| {
        (FRAC_PI_2 * distance as f64 / len as f64).cos().powi(2) * f64::from(distance < len)
    };
    let inside = Vec::from_iter((passage.start..=passage.end).map(|knot| {
        let near =
            knot.saturating_sub(LONGEST_FADE_CELLS).max(passage.start)..(knot + LONGEST_FADE_CELLS).min(passage.end);
        near.map(|cell| needs[cell] * shape(cell.abs_diff(knot) - usize::from(cell < knot), LONGEST_FADE_CELLS))
            .fold(0.0, f64::max)
    }));
    for knot in passage.start.saturating_sub(before)..(passage.end + after).min(cuts.len()) {
        let nearest = knot.clamp(passage.start, passage.end);
        let share = shape(knot.abs_diff(nearest), if knot < nearest { before } else { after });
        cuts[knot] = cuts[knot].max(inside[nearest - passage.start] * share);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_bridges_a_lull_that_costs_less_than_starting_anew() {
        let scores = [-1.0, 3.0, -1.0, 3.0, -1.0, -1.0, -1.0, 3.0, f64::NEG_INFINITY, 1.0, -1.0];
        assert_eq!(best_runs(&scores, 2.0), [7..8, 1..4]);
    }
}
