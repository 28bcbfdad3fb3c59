//! The slices of a cell, for working out what a gain or a limiter would do to it.

use super::fragment::Fragment;
use super::grid::SLICES_PER_CELL;
use super::windows::CellPowers;

/// The power and the true peak of each slice.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CellDetail {
    pub powers: CellPowers,
    pub peaks: [f32; SLICES_PER_CELL],
}

impl CellDetail {
    /// The detail of a cell that is made of these fragments.
    pub fn of<'a>(fragments: impl IntoIterator<Item = &'a Fragment>) -> CellDetail {
        let mut detail = CellDetail::default();
        for (index, slice) in fragments.into_iter().flat_map(|fragment| fragment.slices.iter().enumerate()) {
            detail.powers[index] += slice.power;
            detail.peaks[index] = detail.peaks[index].max(slice.true_peak);
        }
        detail
    }
}
