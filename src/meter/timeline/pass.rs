//! Decides how the start of each pass enters the timeline.

use super::{Sides, Take, Timeline};
use crate::meter::signal::fragment::CELL_END;

/// A pass shorter than this is scrubbing.
const SHORTEST_PASS_SLICES: f32 = CELL_END;

/// How long the weighting filter takes to settle after a cut.
const SETTLING_SLICES: f32 = 10.0;

/// Holds back the first 100 ms of each pass. Scrubbing never gets further, and is dropped. Where a
/// pass starts on audio that is already stored, the stored, settled measurement stays.
#[derive(Clone, Debug, Default)]
pub struct PassRecorder {
    held: Sides<Vec<Take>>,
    under_way: Sides<bool>,
}

impl PassRecorder {
    /// Ends the pass.
    pub fn cut(&mut self) {
        self.held.0.iter_mut().for_each(Vec::clear);
        self.under_way = Sides::default();
    }

    /// Takes the next fragment of the pass.
    pub fn record(&mut self, take: Take, timeline: &mut Timeline) {
        let side = take.side;
        if self.under_way[side] {
            return timeline.write(&take);
        }
        let held = &mut self.held[side];
        held.push(take);
        if held.iter().map(|take| take.fragment.to - take.fragment.from).sum::<f32>() < SHORTEST_PASS_SLICES {
            return;
        }
        let first = held[0].fragment;
        let settled_from =
            |take: &Take| (first.from + SETTLING_SLICES).ceil() - (take.fragment.cell - first.cell) as f32 * CELL_END;
        let part = |take: &Take, from, to| take.fragment.trimmed(from, to).map(|fragment| Take { fragment, ..*take });
        let mut unsettled = held.iter().filter_map(|take| part(take, 0.0, settled_from(take)));
        let known = unsettled.all(|take| timeline.holds(&take) != Some(false));
        for take in held.drain(..) {
            part(&take, if known { settled_from(&take) } else { 0.0 }, CELL_END).inspect(|take| timeline.write(take));
        }
        self.under_way[side] = true;
    }
}
