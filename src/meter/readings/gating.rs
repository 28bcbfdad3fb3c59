//! Integrated loudness (BS.1770-5 equations 5 to 7) and loudness range (Tech 3342).

use crate::units::{Lu, Lufs, Power};

/// Nothing at or under this level counts.
pub const ABSOLUTE_GATE: Lufs = Lufs(-70.0);

/// The relative gate of integrated loudness.
pub const RELATIVE_GATE: Lu = Lu(-10.0);

/// The relative gate of the first edition of EBU R 128.
const R128_2010_GATE: Lu = Lu(-8.0);

/// The relative gate of loudness range (Tech 3342).
pub(super) const RANGE_GATE: Lu = Lu(-20.0);

/// Loudness range is the distance between these percentiles of the short-term loudness (Tech 3342).
pub(super) const RANGE_PERCENTILES: [f64; 2] = [0.10, 0.95];

/// Which edition's gating to use for integrated loudness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Gate {
    /// BS.1770-2 and later: -70 LUFS, then -10 LU.
    #[default]
    Current,
    /// EBU R 128 of 2010: -70 LUFS, then -8 LU.
    R128Of2010,
    /// BS.1770-1: no gate.
    Ungated,
}

/// A gated loudness, and the relative gate that it was measured above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gated {
    /// The loudness of what passed the gates.
    pub loudness: Lufs,
    /// Where the relative gate lay.
    pub threshold: Lufs,
}

/// The spread of short-term loudness.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoudnessRange {
    /// The 10th percentile.
    pub low: Lufs,
    /// The 95th percentile.
    pub high: Lufs,
    /// Where the relative gate lay.
    pub threshold: Lufs,
}

impl LoudnessRange {
    /// LRA.
    pub fn width(self) -> Lu {
        self.high - self.low
    }
}

impl Gate {
    /// The relative gate, if this edition has one.
    pub fn relative(self) -> Option<Lu> {
        match self {
            Gate::Current => Some(RELATIVE_GATE),
            Gate::R128Of2010 => Some(R128_2010_GATE),
            Gate::Ungated => None,
        }
    }
}

/// The mean of the blocks above both the absolute gate and `threshold`.
pub(crate) fn mean_above(blocks: &[Power], threshold: Power) -> Option<Power> {
    let threshold = threshold.0.max(ABSOLUTE_GATE.power().0);
    Power::mean(blocks.iter().copied().filter(|block| block.0 > threshold))
}

/// The loudness of 400 ms blocks under the absolute gate and one relative gate.
pub fn integrate(blocks: &[Power], relative_gate: Lu) -> Option<Gated> {
    let threshold = mean_above(blocks, Power(0.0))?.shifted(relative_gate);
    Some(Gated { loudness: mean_above(blocks, threshold)?.loudness()?, threshold: threshold.loudness()? })
}

/// The range of 3 s windows.
pub fn loudness_range(mut windows: Vec<Power>) -> Option<LoudnessRange> {
    let threshold = mean_above(&windows, Power(0.0))?.shifted(RANGE_GATE);
    let lowest = threshold.0.max(ABSOLUTE_GATE.power().0);
    windows.retain(|window| window.0 >= lowest);
    let last = windows.len().checked_sub(1)? as f64;
    let [low, high] = RANGE_PERCENTILES.map(|share| {
        let rank = (last * share).round() as usize;
        windows.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0)).1.loudness()
    });
    Some(LoudnessRange { low: low?, high: high?, threshold: threshold.loudness()? })
}
