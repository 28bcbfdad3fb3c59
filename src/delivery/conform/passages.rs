//! The places that a correction changes by more than its gain.

use crate::units::Db;
use std::ops::Range;

/// Why a passage is changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// It is turned down for the limit on max S.
    MaxShortTerm,
    /// It is turned down for the limit on max M.
    MaxMomentary,
    /// It is turned up or down for the limit on the range.
    Range,
    /// The limiter takes its peaks down.
    Peaks,
}

/// A place that a correction changes.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Passage {
    /// Where it is, fades included.
    pub cells: Range<i64>,
    /// Why it is changed.
    pub reason: Reason,
    /// The largest change, from the gain of the rest.
    pub change: Db,
}

impl Reason {
    /// The smallest change that is reported as a passage.
    fn smallest_change(self) -> Db {
        match self {
            Reason::MaxShortTerm | Reason::MaxMomentary => Db(0.02),
            Reason::Range => Db(0.5),
            Reason::Peaks => Db(0.1),
        }
    }

    /// Two changes in the same direction are one passage if at most this many cells lie between them.
    fn longest_gap_cells(self) -> i64 {
        match self {
            Reason::MaxShortTerm | Reason::MaxMomentary => 5,
            Reason::Range | Reason::Peaks => 30,
        }
    }
}

impl Passage {
    /// Such as `-4.2 dB for max S`.
    pub fn describe(&self) -> String {
        let reason = match self.reason {
            Reason::MaxShortTerm => "for max S",
            Reason::MaxMomentary => "for max M",
            Reason::Range => "for the range",
            Reason::Peaks => "on peaks, by the limiter",
        };
        format!("{:+} {reason}", self.change)
    }
}

/// Groups `changes`, one in dB for each cell from `first_cell` on, into passages.
pub(super) fn find(first_cell: i64, changes: impl Iterator<Item = f64>, reason: Reason) -> Vec<Passage> {
    let mut passages = Vec::<Passage>::new();
    for (cell, change) in (first_cell..).zip(changes).filter(|(_, change)| change.abs() >= reason.smallest_change().0) {
        match passages.last_mut() {
            Some(last) if cell - last.cells.end <= reason.longest_gap_cells() && last.change.0 * change > 0.0 => {
                last.cells.end = cell + 1;
                last.change.0 = last.change.0.abs().max(change.abs()).copysign(change);
            }
            _ => passages.push(Passage { cells: cell..cell + 1, reason, change: Db(change) }),
        }
    }
    passages
}
