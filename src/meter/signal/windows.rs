//! The loudest momentary and short-term windows that end in a cell.

use super::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS, SLICES_PER_CELL};
use crate::units::Power;

/// The slice powers of one cell.
pub(crate) type CellPowers = [f32; SLICES_PER_CELL];

/// The powers of one cell's slices, and their sum.
#[derive(Clone, Copy)]
struct Cell {
    slices: CellPowers,
    power: f64,
}

/// The slices of the last 3 s and one cell more. Before the first cell there is silence.
#[derive(Clone)]
pub(crate) struct Windows {
    cells: [Cell; SHORT_TERM_CELLS + 1],
    newest: usize,
}

impl Windows {
    pub fn new() -> Windows {
        Windows { cells: [Cell { slices: [0.0; _], power: 0.0 }; _], newest: 0 }
    }

    pub fn push(&mut self, powers: CellPowers) {
        self.newest = (self.newest + 1) % self.cells.len();
        self.cells[self.newest] = Cell { slices: powers, power: powers.iter().map(|&power| f64::from(power)).sum() };
    }

    /// The cell that came `age` cells before the newest.
    fn aged(&self, age: usize) -> &Cell {
        &self.cells[(self.newest + self.cells.len() - age) % self.cells.len()]
    }

    /// The power of the window of `cells` cells that ends with the newest.
    pub fn latest(&self, cells: usize) -> Power {
        Power((0..cells).map(|age| self.aged(age).power).sum::<f64>() / cells as f64)
    }

    pub fn max_momentary(&self) -> Power {
        self.loudest(MOMENTARY_CELLS)
    }

    pub fn max_short_term(&self) -> Power {
        self.loudest(SHORT_TERM_CELLS)
    }

    /// The loudest window of `cells` cells that ends at any slice of the newest cell.
    ///
    /// Nothing is ever subtracted, so one huge sample leaves no rounding error behind.
    fn loudest(&self, cells: usize) -> Power {
        let (entering, leaving) = (&self.aged(0).slices, &self.aged(cells).slices);
        let mut still_inside = [0.0; SLICES_PER_CELL];
        for slice in (1..SLICES_PER_CELL).rev() {
            still_inside[slice - 1] = still_inside[slice] + f64::from(leaving[slice]);
        }
        let (mut entered, mut ends) = (0.0, 0f64);
        for (&power, still_inside) in entering.iter().zip(still_inside) {
            entered += f64::from(power);
            ends = ends.max(entered + still_inside);
        }
        Power((ends + (1..cells).map(|age| self.aged(age).power).sum::<f64>()) / cells as f64)
    }
}
