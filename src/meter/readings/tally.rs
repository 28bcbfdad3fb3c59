//! The maxima and the latest windows of a run of records, in constant space.

use super::programme::{Programme, Readings, Timed};
use crate::meter::signal::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS, cell_seconds};
use crate::meter::signal::record::Record;
use crate::units::{Peak, Power};

/// The first record with the highest of some value.
#[derive(Clone, Copy, Default)]
struct Highest {
    cell: i64,
    record: Record,
}

/// Follows the records of a running meter.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    /// The powers of the latest whole cells, as a ring.
    recent: [Power; SHORT_TERM_CELLS],
    cells: usize,
    momentary: Highest,
    short_term: Highest,
    true_peak: Highest,
    sample_peak: Peak,
}

impl Tally {
    /// Takes the next record. Only the last may be less than whole.
    pub fn add(&mut self, record: Record) {
        let keep_highest = |highest: &mut Highest, value: fn(&Record) -> f64| {
            if value(&record) > value(&highest.record) {
                *highest = Highest { cell: self.cells as i64, record };
            }
        };
        keep_highest(&mut self.momentary, |record| record.max_momentary.0);
        keep_highest(&mut self.short_term, |record| record.max_short_term.0);
        keep_highest(&mut self.true_peak, |record| record.true_peak.0.into());
        self.sample_peak = self.sample_peak.max(record.sample_peak);
        if record.is_whole() {
            self.recent[self.cells % SHORT_TERM_CELLS] = record.power;
            self.cells += 1;
        }
    }

    /// How many whole cells there have been.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The power of the latest `cells` cells, once there have been as many.
    pub fn window(&self, cells: usize) -> Option<Power> {
        Power::mean((self.cells.checked_sub(cells)?..self.cells).map(|cell| self.recent[cell % SHORT_TERM_CELLS]))
    }

    /// The readings that need no gate.
    pub fn maxima(&self) -> Readings {
        let loudest = |cell: i64, window: Power, cells: usize| {
            let value = window.loudness().filter(|_| self.cells >= cells)?;
            Some(Timed { value, seconds: cell_seconds(cell + 1) })
        };
        let Tally { momentary, short_term, true_peak, .. } = self;
        Readings {
            max_momentary: loudest(momentary.cell, momentary.record.max_momentary, MOMENTARY_CELLS),
            max_short_term: loudest(short_term.cell, short_term.record.max_short_term, SHORT_TERM_CELLS),
            true_peak: Programme { first_cell: true_peak.cell, records: &[true_peak.record] }.true_peak(),
            sample_peak: self.sample_peak.level(),
            ..Readings::default()
        }
    }
}
