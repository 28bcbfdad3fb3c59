//! Measurements stored against the host's position. Playing a passage again replaces it.

mod codec;
mod pass;

pub use codec::DamagedTimeline;
pub use pass::PassRecorder;

#[cfg(feature = "plugin")]
use super::signal::detail::CellDetail;
use super::signal::fragment::{CELL_END, Fragment, slice_powers, summarize};
use super::signal::grid::{CELLS_PER_SECOND, MOMENTARY_CELLS, SHORT_TERM_CELLS, SLICES_PER_CELL};
use super::signal::record::{Annotation, Coverage, Notes, Record};
use super::signal::windows::{CellPowers, Windows};
use crate::units::{Db, Lu};
use std::collections::{BTreeMap, VecDeque};
use std::ops::{Index, IndexMut, Range};

const CELLS_PER_HOUR: usize = 3600 * CELLS_PER_SECOND;

/// The longest span from the first to the last measured moment.
pub const MAX_HOURS: usize = 25;

/// Slices take 0.7 kB a cell, so only the cells played last keep them.
const DETAILED_CELLS: usize = 3 * CELLS_PER_HOUR;

/// Which side of the gain stage is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Side {
    /// Before the gain stage.
    Input,
    /// After the gain stage.
    #[default]
    Output,
}

/// One thing for each side of the gain stage.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sides<T>(pub [T; 2]);

impl Side {
    /// Input, then output.
    pub const BOTH: [Side; 2] = [Side::Input, Side::Output];
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;
    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}

/// A fragment of one side, with what the gain stage did meanwhile.
#[derive(Clone, Copy, Debug)]
pub struct Take {
    /// Which side was measured.
    pub side: Side,
    /// The measurement.
    pub fragment: Fragment,
    /// The gain ahead of the limiter.
    pub gain: Db,
    /// If the leveller found a new programme: how many cells before this one it started.
    pub transition: Option<u16>,
    /// Whether a speech annotation is on its way. If not, changed audio drops the old one.
    pub expects_speech: bool,
    /// Whether a HELM annotation is on its way. If not, changed audio drops the old one.
    pub expects_helm: bool,
}

/// One side of one cell.
#[derive(Clone, Debug, Default)]
struct Cell {
    record: Record,
    /// What the record was made of. Empty once only the record is left.
    pieces: Vec<Fragment>,
    /// When the pieces were last written.
    stamp: u64,
}

impl Cell {
    fn is_record_only(&self) -> bool {
        self.pieces.is_empty() && self.record.is_whole()
    }

    fn powers(&self) -> CellPowers {
        if self.is_record_only() {
            [(self.record.power.0 / SLICES_PER_CELL as f64) as f32; _]
        } else {
            slice_powers(&self.pieces)
        }
    }

    /// Lays a fragment over the cell. True if that changed its power.
    fn overlay(&mut self, new: Fragment) -> bool {
        if self.is_record_only() && !new.is_whole() {
            // There is no telling which share of the record the fragment replaces.
            let summary = summarize([&new]);
            self.record.true_peak = self.record.true_peak.max(summary.true_peak);
            self.record.sample_peak = self.record.sample_peak.max(summary.sample_peak);
            return false;
        }
        let outside = self.pieces.iter().flat_map(|old| [old.trimmed(0.0, new.from), old.trimmed(new.to, CELL_END)]);
        self.pieces = outside.flatten().chain([new]).collect();
        self.pieces.shrink_to_fit();
        let old = self.record;
        let Record { max_momentary, max_short_term, notes, .. } = old;
        self.record = Record { max_momentary, max_short_term, notes, ..summarize(&self.pieces) };
        let same = old.power.shifted(Lu(-0.01))..=old.power.shifted(Lu(0.01));
        old.coverage != self.record.coverage || !same.contains(&self.record.power)
    }
}

/// Which side of which cell a write went to.
#[derive(Clone, Debug)]
struct Write {
    index: i64,
    side: Side,
    /// The number of the write. The cell has the same stamp until it is written again.
    stamp: u64,
}

/// The input and output records of a programme, by position.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    cells: BTreeMap<i64, Sides<Cell>>,
    /// The writes whose slices may still be kept, oldest first.
    written: VecDeque<Write>,
    writes: u64,
    overflowed: bool,
}

impl Timeline {
    /// Whether audio was left out because it lay beyond [`MAX_HOURS`].
    pub fn has_overflowed(&self) -> bool {
        self.overflowed
    }

    /// Whether nothing has been measured.
    pub fn is_empty(&self) -> bool {
        self.span().is_empty()
    }

    /// The cells from the first to the last that hold a measurement.
    pub fn span(&self) -> Range<i64> {
        let mut measured = self.cells.iter().filter(|(_, cell)| cell[Side::Input].record.coverage != Coverage::Gap);
        let first = measured.next().map(|(&index, _)| index);
        let last = measured.next_back().map(|(&index, _)| index).or(first);
        first.zip(last).map_or(0..0, |(first, last)| first..last + 1)
    }

    /// One record for each cell of [`span`](Self::span).
    pub fn records(&self, side: Side) -> Vec<Record> {
        let span = self.span();
        let mut records = vec![Record::default(); (span.end - span.start) as usize];
        for (index, cell) in self.cells.range(span.clone()) {
            let (input, output) = (&cell[Side::Input].record, &cell[Side::Output].record);
            let helm = if side == Side::Input { input.notes.helm } else { output.helm_from(input) };
            let notes = Notes { helm, ..output.notes.with_dialogue_of(&input.notes) };
            records[(index - span.start) as usize] = Record { notes, ..cell[side].record };
        }
        records
    }

    /// The slices of each cell of [`span`](Self::span). They are empty where only the record is left.
    #[cfg(feature = "plugin")]
    pub(crate) fn details(&self, side: Side) -> Vec<CellDetail> {
        let pieces = |index| self.cells.get(&index).into_iter().flat_map(move |cell| &cell[side].pieces);
        self.span().map(|index| CellDetail::of(pieces(index))).collect()
    }

    fn cell_mut(&mut self, index: i64) -> Option<&mut Sides<Cell>> {
        let ends = self.cells.first_key_value().zip(self.cells.last_key_value());
        let span = ends.map_or(0, |((&first, _), (&last, _))| last.max(index) - first.min(index));
        let fits = span < (MAX_HOURS * CELLS_PER_HOUR) as i64;
        self.overflowed |= !fits;
        fits.then(|| self.cells.entry(index).or_default())
    }

    /// Replaces the stretch that a take covers.
    pub fn write(&mut self, take: &Take) {
        let (index, stamp) = (take.fragment.cell, self.writes);
        let Some(cell) = self.cell_mut(index).map(|cell| &mut cell[take.side]) else {
            return;
        };
        let changed = cell.overlay(take.fragment);
        cell.stamp = stamp;
        let notes = &mut cell.record.notes;
        (notes.gain, notes.transition) = (take.gain, false);
        if changed && !take.expects_speech {
            *notes = notes.with_dialogue_of(&Notes::default());
        }
        notes.helm = notes.helm.filter(|_| take.expects_helm || !changed);
        if let Some(start) = take.transition.and_then(|age| self.cells.get_mut(&(index - i64::from(age)))) {
            start[take.side].record.notes.transition = true;
        }
        self.writes += 1;
        self.written.push_back(Write { index, side: take.side, stamp });
        self.drop_oldest_detail();
        self.refresh_maxima(index, take.side, changed);
    }

    /// Stores what an optional analysis found in the input.
    pub fn annotate(&mut self, index: i64, annotation: Annotation) {
        self.input_notes(index).into_iter().for_each(|notes| annotation.apply(notes));
    }

    pub(crate) fn input_notes(&mut self, index: i64) -> Option<&mut Notes> {
        Some(&mut self.cell_mut(index)?[Side::Input].record.notes)
    }

    /// Forgets these cells.
    pub fn clear(&mut self, cells: Range<i64>) {
        self.cells.retain(|index, _| !cells.contains(index));
        self.overflowed = false;
        for side in Side::BOTH {
            self.refresh_maxima(cells.end.saturating_sub(1), side, true);
        }
    }

    fn drop_oldest_detail(&mut self) {
        if self.written.len() > Side::BOTH.len() * DETAILED_CELLS
            && let Some(Write { index, side, stamp }) = self.written.pop_front()
            && let Some(cell) = self.cells.get_mut(&index).map(|cell| &mut cell[side])
            && cell.stamp == stamp
            && cell.record.is_whole()
        {
            cell.pieces = Vec::new();
        }
    }

    /// Recomputes the windows that hold a cell. Where the audio is unchanged, a stored maximum
    /// is better than one computed from cells that have lost their slices.
    fn refresh_maxima(&mut self, index: i64, side: Side, changed: bool) {
        let reach = SHORT_TERM_CELLS as i64;
        let mut windows = Windows::new();
        let mut since_record_only = usize::MAX;
        let mut next = index.saturating_sub(reach);
        for (&at, cell) in self.cells.range_mut(next..=index.saturating_add(reach)) {
            let cell = &mut cell[side];
            (next..at).for_each(|_| windows.push([0.0; _]));
            windows.push(cell.powers());
            let step = (at - next + 1) as usize;
            since_record_only = if cell.is_record_only() { 0 } else { since_record_only.saturating_add(step) };
            next = at + 1;
            let is_due =
                |cells: usize| (0..=cells as i64).contains(&(at - index)) && (changed || since_record_only > cells);
            if is_due(MOMENTARY_CELLS) {
                cell.record.max_momentary = windows.max_momentary();
            }
            if is_due(SHORT_TERM_CELLS) {
                cell.record.max_short_term = windows.max_short_term();
            }
        }
    }

    /// Whether the whole slices of a fragment hold the very samples that are stored there.
    /// `None` if it has no whole slice.
    fn holds(&self, take: &Take) -> Option<bool> {
        let new = &take.fragment;
        let pieces = self.cells.get(&new.cell).map_or(&[][..], |cell| &cell[take.side].pieces);
        let whole_slices = new.from.ceil() as usize..new.to as usize;
        let same = |slice: usize| {
            let covers = |old: &&Fragment| old.from <= slice as f32 && slice as f32 + 1.0 <= old.to;
            pieces.iter().filter(covers).any(|old| old.slices[slice].sample_peak == new.slices[slice].sample_peak)
        };
        let covered: f32 = pieces.iter().map(|old| (old.to.min(new.to) - old.from.max(new.from)).max(0.0)).sum();
        if covered < new.to - new.from - 1e-4 {
            return Some(false);
        }
        whole_slices.map(same).reduce(|all, same| all && same)
    }
}
