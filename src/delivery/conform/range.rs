//! Narrows the loudness range with a slow curve that leaves the noise in pauses where it is.

use super::mix::Mix;
use crate::meter::Basis;
use crate::units::{Db, Lufs, Power};

/// The compressor follows the level of 1.5 s to either side of a cell, since the range is made of 3 s windows.
const REACH_CELLS: usize = 15;

/// A cell this far under the sound on both sides is a pause.
const PAUSE_DEPTH_DB: f64 = 15.0;

/// A cell this far under the sound on both sides is a valley. The valleys tell the level of the noise floor.
const VALLEY_DEPTH_DB: f64 = 10.0;

/// Fewer valleys than this do not show a noise floor.
const FLOOR_MIN_CELLS: usize = 5;

/// Valleys are noise only if they lie this far under the programme. Louder ones are part of the sound.
const FLOOR_DEPTH_LU: f64 = 12.0;

/// Noise flutters, so a cell up to this far over the floor is still a pause.
const FLOOR_FLUTTER_DB: f64 = 4.0;

/// A cell counts wholly as sound from this height above a pause, and in proportion below it.
const FULL_SOUND_HEIGHT_DB: f64 = 5.0;

/// A cell may be lifted by this many dB more than a pause, for each dB of its height above one.
const LIFT_PER_DB: f64 = 3.0;

/// The weight of a pause in the level around a cell, where sound weighs 1.
const PAUSE_WEIGHT: f64 = 0.3;

/// The level given to digital silence.
const SILENCE: Lufs = Lufs(-100.0);

/// Makes the curves that compress the range of one mix.
pub(super) struct RangeCompressor<'a> {
    mix: &'a Mix,
    basis: Basis,
    loudness: Lufs,
    /// The dB by which each cell lies above a pause.
    heights: Vec<f64>,
    /// The level around each cell, in LU from the integrated loudness.
    levels: Vec<f64>,
    /// How much sound each of `levels` rests on, from 0 (only pauses) to 1.
    certainties: Vec<f64>,
}

/// The values up to `reach` cells to either side of `cell`.
fn around(values: &[f64], cell: usize, reach: usize) -> impl Iterator<Item = f64> {
    values[cell.saturating_sub(reach)..(cell + reach + 1).min(values.len())].iter().copied()
}

/// By how many dB each cell lies above what would be a pause there.
fn heights(mix: &Mix, integrated: Lufs, gate: Lufs) -> Vec<f64> {
    let cells = 0..mix.records.len();
    let levels = Vec::from_iter(mix.records.iter().map(|record| record.power.loudness_above(SILENCE).0));
    // A gap of under 300 ms is part of the sound.
    let widened = Vec::from_iter(cells.clone().map(|cell| around(&levels, cell, 1).fold(f64::MIN, f64::max)));
    let levels = Vec::from_iter(cells.clone().map(|cell| around(&widened, cell, 1).fold(f64::MAX, f64::min)));
    let highest = |side: &[f64]| side.iter().copied().fold(SILENCE.0, f64::max);
    // A cell's rim is the lower of the highest levels on its two sides.
    let rims = Vec::from_iter(cells.map(|cell| {
        highest(&levels[cell.saturating_sub(REACH_CELLS)..cell])
            .min(highest(&levels[cell..levels.len().min(cell + REACH_CELLS)]))
    }));
    let valleys = levels.iter().zip(&rims).filter(|&(level, rim)| *level > SILENCE.0 && rim - level > VALLEY_DEPTH_DB);
    let mut valleys = Vec::from_iter(valleys.map(|(&level, _)| level));
    valleys.sort_by(f64::total_cmp);
    let floor = valleys
        .get(valleys.len() / 4)
        .filter(|&floor| valleys.len() >= FLOOR_MIN_CELLS && *floor < integrated.0 - FLOOR_DEPTH_LU);
    // To lift what lies under the range's gate does nothing for the range.
    let lowest = floor.map_or(gate.0, |floor| gate.0.max(floor + FLOOR_FLUTTER_DB));
    levels.iter().zip(rims).map(|(level, rim)| (level - lowest.max(rim - PAUSE_DEPTH_DB)).max(0.0)).collect()
}

impl RangeCompressor<'_> {
    /// `None` if the mix has no range.
    pub fn new(mix: &Mix, basis: Basis) -> Option<RangeCompressor<'_>> {
        let readings = mix.programme().readings();
        let (integrated, loudness) = (readings.loudness()?, basis.loudness(mix.programme())?);
        let heights = heights(mix, integrated, readings.range?.threshold);
        let hann: [f64; REACH_CELLS + 1] = std::array::from_fn(|cells| {
            (std::f64::consts::FRAC_PI_2 * cells as f64 / (REACH_CELLS + 1) as f64).cos().powi(2)
        });
        let surroundings = |cell: usize| {
            let (mut power, mut weights, mut sound) = (0.0, 0.0, 0.0);
            for other in cell.saturating_sub(REACH_CELLS)..heights.len().min(cell + REACH_CELLS + 1) {
                let (nearness, sound_share) =
                    (hann[other.abs_diff(cell)], (heights[other] / FULL_SOUND_HEIGHT_DB).min(1.0));
                let weight = nearness * sound_share.max(PAUSE_WEIGHT);
                power += weight * mix.records[other].power.0;
                weights += weight;
                sound += nearness * sound_share;
            }
            let level = Power(power / weights).loudness_above(SILENCE) - integrated;
            let certainty = (sound / 2.0).min(1.0);
            (level.0, certainty)
        };
        let (levels, certainties) = (0..heights.len()).map(surroundings).unzip();
        Some(RangeCompressor { mix, basis, loudness, heights, levels, certainties })
    }

    /// A curve that compresses the range and keeps the loudness: a gain in dB at each knot.
    ///
    /// `squeeze` is one less the inverse of the ratio, and pauses get `pause_lift` at most.
    pub fn gains(&self, squeeze: f64, pause_lift: Db) -> Vec<f64> {
        let last = self.heights.len() - 1;
        let curve_with = |make_up: f64| {
            let wanted = |cell: usize| self.certainties[cell] * (make_up - squeeze * self.levels[cell]);
            let gain = |knot: usize| {
                let (before, after) = (knot.saturating_sub(1), knot.min(last));
                let allowed = pause_lift.0 + LIFT_PER_DB * self.heights[before].min(self.heights[after]);
                allowed.min((wanted(before) + wanted(after)) / 2.0)
            };
            Vec::from_iter((0..=last + 1).map(gain))
        };
        // Pauses do not get the make-up gain, so it takes a few rounds to find.
        let make_up = (0..3).fold(0.0, |make_up, _| {
            let gains = curve_with(make_up);
            let records = self.mix.amplified(|cell| (gains[cell] + gains[cell + 1]) / 2.0);
            make_up + self.basis.loudness(self.mix.placed(&records)).map_or(0.0, |now| (self.loudness - now).0)
        });
        curve_with(make_up)
    }
}
