//! The last frames of a render, which may lie past the end of the file.

use crate::delivery::report::Report;
use crate::plugin::link::feed::{Overrun, first_sound};
use std::collections::VecDeque;

/// Readings are shown in steps of 0.1 dB or LU, so a smaller difference between two ends does not matter.
const VISIBLE_CHANGE_DB: f64 = 0.1;

/// Holds back the last frames of each channel, as many as the host may render past the end of the file.
pub(super) struct Tail {
    held: Vec<VecDeque<f32>>,
    overrun: Overrun,
}

impl Tail {
    pub fn new(channels: usize) -> Tail {
        Tail { held: vec![VecDeque::new(); channels], overrun: Overrun::default() }
    }

    pub fn expect(&mut self, overrun: Overrun) {
        self.overrun = overrun;
    }

    /// Takes the next frames, and gives those that are now known to be in the file.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) -> Vec<Vec<f32>> {
        let release = |(held, new): (&mut VecDeque<f32>, &C)| {
            held.extend(new.as_ref());
            Vec::from_iter(held.drain(..held.len().saturating_sub(self.overrun.most)))
        };
        self.held.iter_mut().zip(audio).map(release).collect()
    }

    /// The frames that are held, except for the last `left_out`.
    pub fn without(&self, left_out: usize) -> Vec<Vec<f32>> {
        self.held.iter().map(|held| held.range(..held.len().saturating_sub(left_out)).copied().collect()).collect()
    }

    /// How many frames to leave out. If the sound stops at the likely end or up to two blocks before, the file ends
    /// there.
    pub fn overrun(&self) -> Overrun {
        let silent_frames =
            |held: &VecDeque<f32>| held.iter().rev().take_while(|&&it| first_sound(&[it]).is_none()).count();
        let silence = self.held.iter().map(silent_frames).min().unwrap_or(0);
        let Overrun { likely, block_len, .. } = self.overrun;
        let sound_stops_in_tail = silence > 0 && silence < self.held[0].len();
        if sound_stops_in_tail && (likely..=likely + 2 * block_len).contains(&silence) {
            Overrun { least: silence, likely: silence, most: silence, block_len }
        } else {
            self.overrun
        }
    }
}

/// Whether the choice between two ends changes a verdict or a reading.
/// The sample peak stands in for the true peak, which rings wherever a file is cut off.
pub(super) fn ends_differ(one: &Report, other: &Report) -> bool {
    let readings = |report: &Report| {
        let readings = &report.readings;
        [
            readings.loudness().map(|it| it.0),
            readings.range_width().map(|it| it.0),
            readings.max_momentary.map(|it| it.value.0),
            readings.max_short_term.map(|it| it.value.0),
            readings.sample_peak.map(|it| it.0),
            report.dialogue.and_then(|it| it.loudness).map(|it| it.0),
        ]
    };
    let differ = |pair| match pair {
        (Some::<f64>(one), Some::<f64>(other)) => (one - other).abs() >= VISIBLE_CHANGE_DB,
        (one, other) => one.is_some() != other.is_some(),
    };
    one.outcome() != other.outcome() || readings(one).into_iter().zip(readings(other)).any(differ)
}
