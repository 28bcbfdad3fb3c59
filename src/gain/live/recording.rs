//! A whole run of programmes, heard to its end, and one gain for each.

use super::history::{AUDIBLE, CellLevels, History};
use super::join_detector::{FEATURES, JoinDetector, LONGEST_HORIZON, describe_dip};
use super::observer::{BANDS, Observation};
use crate::gain::controls::Levelling;
use crate::gain::curve::{CurvePoint, GainCurve};
use crate::meter::gating::{RELATIVE_GATE, integrate};
use crate::meter::grid::{CELLS_PER_SECOND, MOMENTARY_CELLS, SLICES_PER_SECOND};
use crate::units::{Db, Lufs, Power};
use std::ops::Range;

/// A dip is kept for a closer look if the live detector's log odds of a join are over this: about 1 in 400.
const MIN_DIP_LOG_ODDS: f32 = -6.0;

/// What is kept of a cell. Levels are in LUFS.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// The power, not the level, of the gating block that ends with the cell.
    pub block: f32,
    pub level: f32,
    pub short_term: f32,
    pub dip: f32,
    pub dip_slice: u8,
    pub bands: [f32; BANDS],
}

/// A dip that may be a join, as the live detector sees it.
pub(super) struct Dip {
    pub cell: usize,
    pub log_odds: f32,
    pub features: [f32; FEATURES],
}

/// One programme of a recording.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    /// The start, in seconds from the first sample.
    pub start: f64,
    /// The integrated loudness, or `None` if the programme is silent.
    pub loudness: Option<Lufs>,
    /// The gain that the programme gets.
    pub gain: Db,
}

/// All that levelling needs of a file: 2 MB an hour.
pub struct Recording {
    history: History,
    detector: JoinDetector,
    pub(super) cells: Vec<Cell>,
    pub(super) dips: Vec<Dip>,
}

impl Default for Recording {
    fn default() -> Recording {
        Recording {
            history: History::default(),
            detector: JoinDetector::built_in(),
            cells: Vec::new(),
            dips: Vec::new(),
        }
    }
}

impl Recording {
    /// Adds the next cell.
    pub fn push(&mut self, observation: &Observation) {
        self.history.push(observation);
        let (newest, horizon) = (self.history.end() - 1, LONGEST_HORIZON);
        let &CellLevels { block, level, short_term, dip, dip_slice, bands, .. } = self.history.get(newest);
        self.cells.push(Cell { block: block.0 as f32, level, short_term, dip, dip_slice: dip_slice as u8, bands });
        if let Some(features) = describe_dip(&self.history, horizon)
            && let Some(log_odds) = self.detector.judge(&features).filter(|&log_odds| log_odds > MIN_DIP_LOG_ODDS)
        {
            self.dips.push(Dip { cell: (newest - horizon) as usize, log_odds, features });
        }
    }

    /// Ends the recording. Silence is fed to the detector, so that it judges the dips near the end too.
    pub fn finish(&mut self) {
        let end = self.cells.len();
        (0..LONGEST_HORIZON).for_each(|_| self.push(&Observation::default()));
        self.cells.truncate(end);
    }

    /// The integrated loudness of the blocks that lie wholly within `cells`, if it is audible.
    pub(super) fn loudness(&self, cells: Range<usize>) -> Option<Lufs> {
        let whole_blocks = self.cells.get(cells.start + MOMENTARY_CELLS - 1..cells.end.min(self.cells.len()))?;
        let blocks = Vec::from_iter(whole_blocks.iter().map(|cell| Power(cell.block.into())));
        Some(integrate(&blocks, RELATIVE_GATE)?.loudness).filter(|&loudness| loudness > AUDIBLE)
    }

    /// The first programme, and one more for each of `starts`, which are seconds in rising order.
    pub fn items(&self, starts: &[f64], levelling: &Levelling) -> Vec<Item> {
        let cells = |seconds: f64| seconds * CELLS_PER_SECOND as f64;
        let inside =
            starts.iter().copied().filter(|&start| cells(start) >= 1.0 && cells(start) < self.cells.len() as f64);
        let mut starts = Vec::from_iter([0.0].into_iter().chain(inside));
        starts.dedup_by(|later, earlier| cells(*later - *earlier) < 1.0);
        let ends = starts.iter().skip(1).map(|&start| cells(start) as usize).chain([self.cells.len()]);
        let loudnesses = Vec::from_iter(
            starts.iter().zip(ends).map(|(&start, end)| self.loudness(cells(start).ceil() as usize..end)),
        );
        let to_target = |loudness: Lufs| {
            Db(loudness.gain_to(levelling.target).0.clamp(-levelling.max_cut.0, levelling.max_boost.0))
        };
        // Silence keeps the gain of the programme beside it.
        let mut gain = loudnesses.iter().flatten().next().copied().map_or(Db(0.0), to_target);
        let item = |(&start, loudness): (&f64, Option<Lufs>)| {
            gain = loudness.map_or(gain, to_target);
            Item { start, loudness, gain }
        };
        starts.iter().zip(loudnesses).map(item).collect()
    }
}

/// The gain changes over 10 ms at each start, on the side that has the higher gain.
pub fn curve(items: &[Item]) -> GainCurve {
    let fade = 2.0 / SLICES_PER_SECOND as f64;
    let steps = items.windows(2).flat_map(|pair| {
        let seconds = if pair[1].gain < pair[0].gain { pair[1].start - fade } else { pair[1].start };
        [CurvePoint { seconds, gain: pair[0].gain }, CurvePoint { seconds: seconds + fade, gain: pair[1].gain }]
    });
    GainCurve::new(items.first().map(|first| CurvePoint { seconds: 0.0, gain: first.gain }).into_iter().chain(steps))
}
