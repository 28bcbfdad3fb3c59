//! The history at several resolutions, so that drawing it takes the same time at any length.

use crate::meter::grid::MOMENTARY_CELLS;
use crate::meter::{Coverage, Programme, RunningIntegral};
use crate::units::{Db, Peak, Power};
use std::ops::Range;

/// One column of a resolution summarizes this number of columns of the next finer one.
const COLUMNS_PER_MERGE: usize = 8;

/// Gating the integrated loudness at every cell would be slow, so a history has at most this number of readings.
const MAX_INTEGRATED_POINTS: usize = 4000;

/// Peaks are shown to 0.1 dB, so one that is less than half a step over the ceiling reads as the ceiling.
const ROUNDING_MARGIN: Db = Db(0.05);

/// The level above which a peak is an over: where it is shown as higher than the ceiling, as in a verdict.
pub fn over_limit(ceiling: Db) -> Peak {
    Peak::from_level(ceiling + ROUNDING_MARGIN)
}

/// One cell of the history, or the summary of several.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Column {
    /// The highest momentary power.
    pub momentary: f32,
    /// The lowest and the highest short-term power.
    pub short_term: [f32; 2],
    /// The integrated power at the end of the column.
    pub integrated: f32,
    /// The gain at the end of the column, in dB.
    pub gain: f32,
    /// The share of the column's cells that hold speech, from 0 to 1.
    pub speech: f32,
    pub has_sound: bool,
    pub has_gap: bool,
    pub has_over: bool,
    pub has_transition: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Curves {
    pub cells: Range<i64>,
    /// The finest resolution comes first, and has one column for each cell.
    resolutions: Vec<Vec<Column>>,
}

/// Summarizes neighbouring columns. A gap does not pull the short-term range or the final values down.
fn merge(columns: &[Column]) -> Column {
    let merged = columns.iter().copied().reduce(|a, b| {
        let short_term = [a.short_term[0].min(b.short_term[0]), a.short_term[1].max(b.short_term[1])];
        Column {
            momentary: a.momentary.max(b.momentary),
            short_term: if a.has_sound == b.has_sound {
                short_term
            } else if a.has_sound {
                a.short_term
            } else {
                b.short_term
            },
            speech: a.speech + b.speech,
            has_sound: a.has_sound || b.has_sound,
            has_gap: a.has_gap || b.has_gap,
            has_over: a.has_over || b.has_over,
            has_transition: a.has_transition || b.has_transition,
            ..if b.has_sound { b } else { a }
        }
    });
    merged.map_or(Column::default(), |merged| Column { speech: merged.speech / columns.len() as f32, ..merged })
}

impl Curves {
    pub fn of(programme: Programme, ceiling: Db) -> Curves {
        let (mut integral, mut integrated) = (RunningIntegral::default(), Power(0.0));
        let (stride, limit) = (programme.records.len() / MAX_INTEGRATED_POINTS + 1, over_limit(ceiling).0);
        let cells = programme.records.iter().zip(programme.windows(MOMENTARY_CELLS)).enumerate().map(
            |(index, (record, block))| {
                block.into_iter().for_each(|block| integral.add(block));
                if index % stride == 0 {
                    integrated = integral.loudness().map(|loudness| loudness.power()).unwrap_or_default();
                }
                Column {
                    momentary: record.max_momentary.0 as f32,
                    short_term: [record.max_short_term.0 as f32; 2],
                    integrated: integrated.0 as f32,
                    gain: record.notes.gain.0 as f32,
                    speech: f32::from(record.notes.speech == Some(true)),
                    has_sound: record.coverage != Coverage::Gap,
                    has_gap: record.coverage == Coverage::Gap,
                    has_over: record.true_peak.0 > limit,
                    has_transition: record.notes.transition,
                }
            },
        );
        let coarser = |finer: &Vec<Column>| {
            (finer.len() > COLUMNS_PER_MERGE).then(|| finer.chunks(COLUMNS_PER_MERGE).map(merge).collect())
        };
        Curves {
            cells: programme.cells(),
            resolutions: std::iter::successors(Some(cells.collect()), coarser).collect(),
        }
    }

    /// The summary of `cells`, whose ends may each be rounded outwards by up to a quarter of their number. `None`
    /// outside the history.
    pub fn column(&self, cells: Range<i64>) -> Option<Column> {
        let [from, to] = [cells.start, cells.end]
            .map(|cell| (cell.clamp(self.cells.start, self.cells.end) - self.cells.start) as usize);
        let max_width = (to.checked_sub(from)? / 4).max(1);
        let coarsest = self.resolutions.len().checked_sub(1)?;
        let depth = (max_width.ilog(COLUMNS_PER_MERGE) as usize).min(coarsest);
        let width = COLUMNS_PER_MERGE.pow(depth as u32);
        (from < to).then(|| merge(&self.resolutions[depth][from / width..to.div_ceil(width)]))
    }
}
