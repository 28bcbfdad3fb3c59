//! The last 40 s of observations, with the levels derived from each.

use super::observer::{BANDS, Observation};

use crate::meter::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS, SLICES_PER_CELL};
use crate::units::{Lufs, Power};
use std::ops::Range;

/// 30 s of context before a transition, and the longest wait after one.
const CELLS: usize = 400;

/// The level given to digital silence.
pub(crate) const FLOOR_LUFS: f32 = -110.0;

/// Anything quieter is taken for silence: it is not measured, and the gain does not climb in it.
pub(super) const AUDIBLE: Lufs = Lufs(-60.0);

/// A power in LUFS, no lower than the floor.
pub(crate) fn level_of(power: f64) -> f32 {
    Power(power).loudness_above(Lufs(FLOOR_LUFS.into())).0 as f32
}

/// Whether a level in LUFS lies on the floor, give or take rounding.
pub(super) fn is_digital_silence(level: f32) -> bool {
    level < FLOOR_LUFS + 1.0
}

/// One observed cell. Levels are in LUFS.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellLevels {
    pub observation: Observation,
    pub power: f64,
    pub level: f32,
    /// The power of the 400 ms gating block that ends with the cell.
    pub block: Power,
    pub momentary: f32,
    pub short_term: f32,
    pub bands: [f32; BANDS],
    /// The level of the quietest 10 ms that end in the cell.
    pub dip: f32,
    /// The slice in which the dip ends. Of equally quiet dips, the latest counts.
    pub dip_slice: usize,
}

const SILENCE: CellLevels = CellLevels {
    observation: Observation { slices: [0.0; _], bands: [0.0; _], cue: None },
    power: 0.0,
    level: FLOOR_LUFS,
    block: Power(0.0),
    momentary: FLOOR_LUFS,
    short_term: FLOOR_LUFS,
    bands: [FLOOR_LUFS; _],
    dip: FLOOR_LUFS,
    dip_slice: SLICES_PER_CELL - 1,
};

impl CellLevels {
    pub fn is_audible(&self) -> bool {
        f64::from(self.level) > AUDIBLE.0
    }
}

/// A ring of recent cells, counted from the start of the stream.
pub struct History {
    cells: Vec<CellLevels>,
    count: i64,
}

impl Default for History {
    fn default() -> History {
        History { cells: vec![SILENCE; CELLS], count: 0 }
    }
}

impl History {
    /// Adds the next cell.
    pub fn push(&mut self, observation: &Observation) {
        let power: f64 = observation.slices.iter().map(|&power| f64::from(power)).sum();
        let window = |cells: usize| {
            (power + self.range(self.count + 1 - cells as i64..self.count).map(|p| p.power).sum::<f64>()) / cells as f64
        };
        let block = window(MOMENTARY_CELLS);
        // A dip is two slices long, so each slice is summed with the one before it.
        let mut before = self.get(self.count - 1).observation.slices[SLICES_PER_CELL - 1];
        let floor = (Lufs(FLOOR_LUFS.into()).power().0 * 2.0 / SLICES_PER_CELL as f64) as f32;
        let pairs = observation.slices.map(|power| (power + std::mem::replace(&mut before, power)).max(floor));
        let dip_slice =
            (0..SLICES_PER_CELL).fold(0, |best, slice| if pairs[slice] <= pairs[best] { slice } else { best });
        self.cells[self.count as usize % CELLS] = CellLevels {
            observation: *observation,
            power,
            level: level_of(power),
            block: Power(block),
            momentary: level_of(block),
            short_term: level_of(window(SHORT_TERM_CELLS)),
            bands: observation.bands.map(|power| level_of(power.into())),
            dip: level_of(f64::from(pairs[dip_slice]) * SLICES_PER_CELL as f64 / 2.0),
            dip_slice,
        };
        self.count += 1;
    }

    /// The number of cells so far, which is also the index of the next.
    pub fn end(&self) -> i64 {
        self.count
    }

    pub(crate) fn clear(&mut self) {
        self.count = 0;
    }

    /// The levels of a cell, or silence if the cell is not in the ring.
    pub(crate) fn get(&self, cell: i64) -> &CellLevels {
        let remembered = (self.count - CELLS as i64).max(0)..self.count;
        if remembered.contains(&cell) { &self.cells[cell as usize % CELLS] } else { &SILENCE }
    }

    pub(crate) fn range(&self, cells: Range<i64>) -> impl Iterator<Item = &CellLevels> + Clone {
        cells.map(|cell| self.get(cell))
    }

    /// The power of one slice, scaled as if it lasted a cell.
    pub(crate) fn slice(&self, slice: i64) -> f64 {
        let per_cell = SLICES_PER_CELL as i64;
        f64::from(self.get(slice.div_euclid(per_cell)).observation.slices[slice.rem_euclid(per_cell) as usize])
            * per_cell as f64
    }

    /// The mean level of some cells.
    pub(crate) fn level(&self, cells: Range<i64>) -> f32 {
        level_of(Power::mean(self.range(cells).map(|past| Power(past.power))).unwrap_or_default().0)
    }
}
