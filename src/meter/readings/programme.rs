//! A run of records, and the readings that follow from it.

use super::gating;
use super::gating::{Gate, Gated, LoudnessRange, RELATIVE_GATE};
use crate::meter::signal::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS, cell_seconds};
use crate::meter::signal::record::{Coverage, Record};
use crate::units::{Db, Lu, Lufs, Peak, Power};
use std::ops::Range;

/// Records of consecutive cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Programme<'a> {
    /// The cell of the first record.
    pub first_cell: i64,
    /// The records, with a [`Coverage::Gap`] for each cell that was not measured.
    pub records: &'a [Record],
}

/// A value, and when it occurred.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timed<T> {
    /// The value.
    pub value: T,
    /// Seconds from position zero. For a window, this is its end, to the next 100 ms.
    pub seconds: f64,
}

/// The standard readings of a programme. Each is `None` where there is too little audio, or silence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Readings {
    /// Integrated loudness.
    pub integrated: Option<Gated>,
    /// Loudness range.
    pub range: Option<LoudnessRange>,
    /// The loudest 400 ms.
    pub max_momentary: Option<Timed<Lufs>>,
    /// The loudest 3 s.
    pub max_short_term: Option<Timed<Lufs>>,
    /// The highest point of the waveform.
    pub true_peak: Option<Timed<Db>>,
    /// The highest sample.
    pub sample_peak: Option<Db>,
}

impl Readings {
    /// Integrated loudness.
    pub fn loudness(&self) -> Option<Lufs> {
        self.integrated.map(|gated| gated.loudness)
    }

    /// LRA.
    pub fn range_width(&self) -> Option<Lu> {
        self.range.map(LoudnessRange::width)
    }

    /// PSR of a whole programme: true peak less max S.
    pub fn peak_to_max_short_term(&self) -> Option<Db> {
        Some(Db(self.true_peak_level()?.0 - self.max_short_term?.value.0))
    }

    /// The true peak in dBTP.
    pub fn true_peak_level(&self) -> Option<Db> {
        self.true_peak.map(|peak| peak.value)
    }

    /// PLR: true peak less integrated loudness.
    pub fn peak_to_loudness(&self) -> Option<Db> {
        Some(Db(self.true_peak_level()?.0 - self.loudness()?.0))
    }
}

/// Consecutive cells in which a limit is exceeded.
#[derive(Clone, Debug, PartialEq)]
pub struct Excess<T> {
    /// The cells.
    pub cells: Range<i64>,
    /// The worst moment among them.
    pub worst: Timed<T>,
}

impl<T> Excess<T> {
    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Excess<U> {
        Excess { cells: self.cells, worst: Timed { value: convert(self.worst.value), seconds: self.worst.seconds } }
    }
}

impl<'a> Programme<'a> {
    /// Records that start at position zero.
    pub fn new(records: &'a [Record]) -> Programme<'a> {
        Programme { first_cell: 0, records }
    }

    /// The cells that the programme spans.
    pub fn cells(&self) -> Range<i64> {
        self.first_cell..self.first_cell + self.records.len() as i64
    }

    /// The part within `cells`.
    pub fn region(&self, cells: Range<i64>) -> Programme<'a> {
        let index = |cell: i64| cell.saturating_sub(self.first_cell).clamp(0, self.records.len() as i64) as usize;
        let start = index(cells.start);
        Programme {
            first_cell: self.first_cell + start as i64,
            records: &self.records[start..index(cells.end).max(start)],
        }
    }

    /// For each record, the mean of `power` over the `cells` cells that end with it. `None` where
    /// one of them is not wholly measured.
    pub fn sliding(
        &self,
        cells: usize,
        power: impl Fn(&Record) -> Option<Power>,
    ) -> impl Iterator<Item = Option<Power>> {
        let powers: Vec<f64> = self
            .records
            .iter()
            .map(|record| match power(record) {
                Some(power) if record.is_whole() => power.0,
                _ => f64::NAN,
            })
            .collect();
        (1..=powers.len()).map(move |end| {
            let sum: f64 = powers[end.checked_sub(cells)?..end].iter().sum();
            (!sum.is_nan()).then_some(Power(sum / cells as f64))
        })
    }

    /// The power of the `cells` cells that end with each record.
    pub fn windows(&self, cells: usize) -> impl Iterator<Item = Option<Power>> {
        self.sliding(cells, |record| Some(record.power))
    }

    /// The 400 ms gating blocks.
    pub fn blocks(&self) -> Vec<Power> {
        self.windows(MOMENTARY_CELLS).flatten().collect()
    }

    /// Integrated loudness by any edition's gate.
    pub fn integrated(&self, gate: Gate) -> Option<Lufs> {
        match gate.relative() {
            Some(relative) => gating::integrate(&self.blocks(), relative).map(|gated| gated.loudness),
            None => Power::mean(self.records.iter().filter(|r| r.is_whole()).map(|r| r.power))?.loudness(),
        }
    }

    /// The standard readings.
    pub fn readings(&self) -> Readings {
        let blocks = self.blocks();
        let short_term: Vec<_> = self.windows(SHORT_TERM_CELLS).flatten().collect();
        let sample_peak = self.records.iter().fold(Peak(0.0), |peak, record| peak.max(record.sample_peak));
        Readings {
            max_momentary: self.loudest(|record| record.max_momentary).filter(|_| !blocks.is_empty()),
            max_short_term: self.loudest(|record| record.max_short_term).filter(|_| !short_term.is_empty()),
            integrated: gating::integrate(&blocks, RELATIVE_GATE),
            range: gating::loudness_range(short_term),
            true_peak: self.true_peak(),
            sample_peak: sample_peak.level(),
        }
    }

    /// The first record with the highest `key`, and its cell.
    fn highest(&self, key: impl Fn(&Record) -> f64) -> Option<(i64, &'a Record)> {
        self.cells().zip(self.records).reduce(|best, next| if key(next.1) > key(best.1) { next } else { best })
    }

    fn loudest(&self, window: impl Fn(&Record) -> Power) -> Option<Timed<Lufs>> {
        let (cell, record) = self.highest(|record| window(record).0)?;
        Some(Timed { value: window(record).loudness()?, seconds: cell_seconds(cell + 1) })
    }

    /// The highest point of the waveform.
    pub fn true_peak(&self) -> Option<Timed<Db>> {
        let (cell, record) = self.highest(|record| record.true_peak.0.into())?;
        Some(Timed {
            value: record.true_peak.level()?,
            seconds: cell_seconds(cell) + cell_seconds(1) * f64::from(record.peak_at),
        })
    }

    /// PSR of the last 3 s: their true peak less their loudness. This needs
    /// [exact peaks](crate::meter::Meter::with_exact_peaks_above) in those records.
    pub fn peak_to_short_term(&self) -> Option<Db> {
        let window = self.region(self.cells().end - SHORT_TERM_CELLS as i64..self.cells().end);
        let loudness = window.windows(SHORT_TERM_CELLS).last()??.loudness()?;
        Some(Db(window.true_peak()?.value.0 - loudness.0))
    }

    /// Each run of cells for which `test` holds.
    pub fn runs(&self, test: impl Fn(&Record) -> bool) -> Vec<Range<i64>> {
        self.bridged_runs(1, test)
    }

    /// Each run of cells for which `test` holds, bridging any pause of fewer than `cells` cells.
    pub(crate) fn bridged_runs(&self, cells: usize, test: impl Fn(&Record) -> bool) -> Vec<Range<i64>> {
        let mut runs: Vec<Range<i64>> = Vec::new();
        for (cell, _) in self.cells().zip(self.records).filter(|(_, record)| test(record)) {
            match runs.last_mut() {
                Some(run) if cell - run.end < cells as i64 => run.end = cell + 1,
                _ => runs.push(cell..cell + 1),
            }
        }
        runs
    }

    /// The unmeasured stretches between the first and the last measured moment.
    pub fn gaps(&self) -> Vec<Range<i64>> {
        let inner = self.region(self.first_cell + 1..self.cells().end - 1);
        inner.runs(|record| record.coverage != Coverage::Whole)
    }

    /// Where the true peak is above `ceiling`.
    pub fn overs(&self, ceiling: Db) -> Vec<Excess<Db>> {
        let limit = ceiling.amplitude();
        let runs = self.runs(|record| f64::from(record.true_peak.0) > limit).into_iter();
        runs.filter_map(|cells| Some(Excess { worst: self.region(cells.clone()).true_peak()?, cells })).collect()
    }

    /// Where a sliding `window` of the records is louder than `limit`.
    pub fn too_loud(&self, limit: Lufs, window: impl Fn(&Record) -> Power) -> Vec<Excess<Lufs>> {
        let limit = limit.power();
        let runs = self.runs(|record| window(record) > limit).into_iter();
        runs.filter_map(|cells| Some(Excess { worst: self.region(cells.clone()).loudest(&window)?, cells })).collect()
    }

    /// How many seconds have been wholly measured.
    pub fn measured_seconds(&self) -> f64 {
        cell_seconds(self.records.iter().filter(|record| record.is_whole()).count() as i64)
    }
}
