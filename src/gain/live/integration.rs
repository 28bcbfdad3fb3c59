//! The integrated loudness of the input from a chosen cell onwards.

use super::history::{AUDIBLE, History};
use crate::meter::RunningIntegral;
use crate::meter::grid::{MOMENTARY_CELLS, cell_seconds};
use crate::units::Lufs;

#[derive(Default)]
pub(super) struct Integration {
    integral: RunningIntegral,
    pub start: i64,
    /// The cell that ends the next block.
    next: i64,
}

impl Integration {
    pub fn restart(&mut self, start: i64) {
        self.integral.clear();
        (self.start, self.next) = (start, start + MOMENTARY_CELLS as i64 - 1);
    }

    /// Takes in every audible block that ends before `end`.
    pub fn extend_to(&mut self, history: &History, end: i64) {
        for past in history.range(self.next..end).filter(|past| f64::from(past.momentary) > AUDIBLE.0) {
            self.integral.add(past.block);
        }
        self.next = self.next.max(end);
    }

    pub fn loudness(&self) -> Option<Lufs> {
        self.integral.loudness()
    }

    /// The time that the audible blocks so far cover.
    pub fn audible_seconds(&self) -> f64 {
        cell_seconds(self.integral.blocks() as i64)
    }
}
