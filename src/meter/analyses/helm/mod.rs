//! A reconstruction of HELM, the loudness model of Travaglini.

mod curves;
mod weighting;

pub use curves::Group;
pub(crate) use weighting::HelmWeighting;

use crate::meter::readings::gating::mean_above;
use crate::meter::readings::pill::Pill;
use crate::meter::readings::programme::{Programme, Timed};
use crate::meter::signal::grid::{MOMENTARY_CELLS, SHORT_TERM_CELLS};
use crate::units::{Lu, Lufs, Power};

/// Equation 3's offset of -1.979, less the -0.691 that [`Power::loudness`] adds.
const EXTRA_OFFSET: Lu = Lu(-1.979 + 0.691);

/// The relative gate of equation 5.
const GATE: Lu = Lu(-7.0);

/// What HELM says of a programme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HelmReadings {
    /// Programme loudness (equation 6).
    pub loudness: Lufs,
    /// The highest Positive Interval Loudness Level (section 8).
    pub max_pill: Option<Timed<Lu>>,
    /// The PILL at the end of the programme.
    pub latest_pill: Option<Lu>,
}

impl HelmReadings {
    /// Reads the records that carry a HELM power.
    pub fn of(programme: Programme) -> Option<HelmReadings> {
        let windows = |cells| programme.sliding(cells, |record| Some(record.notes.helm?.shifted(EXTRA_OFFSET)));
        let loudness = gate_recursively(&windows(MOMENTARY_CELLS).flatten().collect::<Vec<_>>())?;
        let pill = Pill::of_windows(programme.cells().zip(windows(SHORT_TERM_CELLS)), loudness);
        Some(HelmReadings { loudness, max_pill: pill.max, latest_pill: pill.latest })
    }
}

/// Equation 5. The mean can only rise as the gate does, so this ends at the fixed point.
fn gate_recursively(blocks: &[Power]) -> Option<Lufs> {
    let mut mean = mean_above(blocks, Power(0.0))?;
    while let Some(higher) = mean_above(blocks, mean.shifted(GATE)).filter(|&next| next > mean) {
        mean = higher;
    }
    mean.loudness()
}
