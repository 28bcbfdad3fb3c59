//! The time grid of every measurement: cells of 100 ms, each cut into slices of 5 ms.

use crate::units::SampleRate;

/// Cells in one second. BS.1770-5 starts a gating block every 100 ms.
pub const CELLS_PER_SECOND: usize = 10;

/// Slices in one cell. A sliding window is then at most 2.5 ms from any burst, which costs 0.027 LU over 400 ms.
pub const SLICES_PER_CELL: usize = 20;

/// The 400 ms of a momentary window and of a gating block.
pub const MOMENTARY_CELLS: usize = 4;

/// The 3 s of a short-term window.
pub const SHORT_TERM_CELLS: usize = 30;

pub(crate) const SLICES_PER_SECOND: i64 = (CELLS_PER_SECOND * SLICES_PER_CELL) as i64;

/// The first frame of a slice. Rounding each boundary alone keeps odd rates from drifting.
pub(crate) fn slice_start(rate: SampleRate, slice: i64) -> i64 {
    (slice * i64::from(rate.hz()) + SLICES_PER_SECOND - 1).div_euclid(SLICES_PER_SECOND)
}

/// The slice that holds a frame.
pub(crate) fn slice_of(rate: SampleRate, frame: i64) -> i64 {
    (frame * SLICES_PER_SECOND).div_euclid(rate.hz().into())
}

/// The first frame of a cell.
pub fn cell_start(rate: SampleRate, cell: i64) -> i64 {
    slice_start(rate, cell * SLICES_PER_CELL as i64)
}

/// The cell that holds a frame.
pub fn cell_of(rate: SampleRate, frame: i64) -> i64 {
    slice_of(rate, frame).div_euclid(SLICES_PER_CELL as i64)
}

/// When a cell starts, in seconds.
pub fn cell_seconds(cell: i64) -> f64 {
    cell as f64 / CELLS_PER_SECOND as f64
}

/// The cell boundary nearest to a time in seconds.
pub fn nearest_cell(seconds: f64) -> i64 {
    (seconds * CELLS_PER_SECOND as f64).round() as i64
}
