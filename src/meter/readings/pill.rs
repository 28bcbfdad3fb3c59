//! The Positive Interval Loudness Level (Travaglini, section 8): how far the sound jumps over what came just before.

use super::gating::Gate;
use super::programme::{Programme, Timed};
use crate::meter::signal::grid::{CELLS_PER_SECOND, SHORT_TERM_CELLS, cell_seconds};
use crate::units::{Lu, Lufs, Power};

/// Short-term values are raised to this level, from the programme's loudness, so that a pause makes no jump.
const FLOOR: Lu = Lu(-7.0);

/// Each short-term value is compared with those of the 10 s before it.
const REFERENCE_CELLS: usize = 10 * CELLS_PER_SECOND;

/// The PILL of a programme.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pill {
    /// The highest value. A programme of 3 s or less has none.
    pub max: Option<Timed<Lu>>,
    /// The value at the end of the programme.
    pub latest: Option<Lu>,
}

impl Pill {
    /// The PILL that the levels of BS.1770 give.
    pub fn of(programme: Programme) -> Pill {
        let windows = programme.cells().zip(programme.windows(SHORT_TERM_CELLS));
        programme.integrated(Gate::Current).map(|loudness| Pill::of_windows(windows, loudness)).unwrap_or_default()
    }

    /// The PILL of a programme of this `loudness`, from the short-term power that ends with each cell.
    pub(crate) fn of_windows(windows: impl Iterator<Item = (i64, Option<Power>)>, loudness: Lufs) -> Pill {
        let (mut pill, mut levels) = (Pill::default(), Vec::<f64>::new());
        for (cell, window) in windows {
            let Some(level) = window.map(|window| window.loudness_above(loudness + FLOOR).0) else {
                levels.clear();
                continue;
            };
            let before = &levels[levels.len().saturating_sub(REFERENCE_CELLS)..];
            if !before.is_empty() {
                let value = Lu(level - before.iter().sum::<f64>() / before.len() as f64);
                pill.latest = Some(value);
                if pill.max.is_none_or(|max| value > max.value) {
                    pill.max = Some(Timed { value, seconds: cell_seconds(cell + 1) });
                }
            }
            levels.push(level);
        }
        pill
    }
}
