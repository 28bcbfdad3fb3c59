//! What is kept of up to one cell of audio, slice by slice.

use super::grid::SLICES_PER_CELL;
use super::record::{Coverage, Record};
use crate::units::{Peak, Power};

/// The measurement of 5 ms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Slice {
    /// This slice's share of its cell's power: the slices of a cell sum to that power.
    pub power: f32,
    /// The highest sample of any channel.
    pub sample_peak: f32,
    /// The highest point of any channel's waveform.
    pub true_peak: f32,
    /// Where the true peak is, in slices from the start of the cell.
    pub peak_at: f32,
}

/// One unbroken stretch of audio within a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fragment {
    /// The cell, counted from position zero.
    pub cell: i64,
    /// Where the audio starts, in slices from the start of the cell.
    pub from: f32,
    /// Where the audio ends, in the same unit.
    pub to: f32,
    /// The slices. Those outside `from..to` are zero.
    pub slices: [Slice; SLICES_PER_CELL],
}

/// The end of a cell, in the units of [`Fragment::to`].
pub(crate) const CELL_END: f32 = SLICES_PER_CELL as f32;

impl Fragment {
    /// Whether the audio fills the cell.
    pub fn is_whole(&self) -> bool {
        self.from == 0.0 && self.to == CELL_END
    }

    /// The part within `from..to`, if any. A slice that is cut keeps a share of its power, and
    /// keeps its peak only if the peak lies in the part.
    pub(crate) fn trimmed(&self, from: f32, to: f32) -> Option<Fragment> {
        let (from, to) = (from.max(self.from), to.min(self.to));
        if from >= to {
            return None;
        }
        let mut part = Fragment { from, to, ..*self };
        for (index, slice) in part.slices.iter_mut().enumerate() {
            let overlap = |from: f32, to: f32| (to.min(index as f32 + 1.0) - from.max(index as f32)).max(0.0);
            let (had, has) = (overlap(self.from, self.to), overlap(from, to));
            if has < had {
                let power = slice.power * has / had;
                let peak_stays = has > 0.0 && (from..to).contains(&slice.peak_at);
                *slice = Slice { power, ..if peak_stays { *slice } else { Slice::default() } };
            }
        }
        Some(part)
    }
}

/// The slice powers of a cell that is made of these fragments.
pub(crate) fn slice_powers<'a>(fragments: impl IntoIterator<Item = &'a Fragment>) -> [f32; SLICES_PER_CELL] {
    let mut powers = [0.0; SLICES_PER_CELL];
    for fragment in fragments {
        powers.iter_mut().zip(&fragment.slices).for_each(|(sum, slice)| *sum += slice.power);
    }
    powers
}

/// The record of a cell that is made of these fragments, without the sliding maxima.
pub(crate) fn summarize<'a>(fragments: impl IntoIterator<Item = &'a Fragment>) -> Record {
    // Under a third of a frame at the highest rate: only rounding is forgiven.
    const ROUNDING: f32 = 1e-4;
    let mut record = Record::default();
    let mut covered = 0.0;
    for fragment in fragments {
        covered += fragment.to - fragment.from;
        for slice in &fragment.slices {
            record.power = Power(record.power.0 + f64::from(slice.power));
            record.sample_peak = record.sample_peak.max(Peak(slice.sample_peak));
            if slice.true_peak > record.true_peak.0 {
                (record.true_peak, record.peak_at) = (Peak(slice.true_peak), slice.peak_at / CELL_END);
            }
        }
    }
    record.coverage = if covered >= CELL_END - ROUNDING { Coverage::Whole } else { Coverage::Part };
    record
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_slice_keeps_its_share_of_power_and_only_a_peak_that_is_in_the_part() {
        let slice = |index: usize| Slice { power: 4.0, sample_peak: 1.0, true_peak: 1.0, peak_at: index as f32 + 0.5 };
        let whole = Fragment { cell: 0, from: 0.0, to: CELL_END, slices: std::array::from_fn(slice) };
        let part = whole.trimmed(1.75, 3.75).unwrap();
        let kept = Vec::from_iter(part.slices[..5].iter().map(|slice| [slice.power, slice.true_peak]));
        assert_eq!(kept, [[0.0, 0.0], [1.0, 0.0], [4.0, 1.0], [3.0, 1.0], [0.0, 0.0]]);
    }
}
