//! Judges dips in the sound: is this one the join between two programmes?
//!
//! Programmes end and start with a fade or a gap, so every join lies at a dip. A small network
//! weighs its depth and shape, digital silence, and the change in level, floor and spectrum across
//! it. `cargo lab train levelling` makes its weights.

use super::history::{CellLevels, History, is_digital_silence, level_of};
use super::observer::BANDS;
use crate::dsp::network::Network;
use crate::meter::grid::SLICES_PER_CELL;
use std::ops::Range;

/// The numbers of cells after a dip that the network was trained to judge it by.
pub const HORIZONS: [i64; 4] = [9, 19, 29, 70];

/// The first moment, in cells after a dip, at which the dip can be judged.
pub(super) const SHORTEST_HORIZON: i64 = HORIZONS[0];

/// The moment, in cells after a dip, of the last and best informed look at it.
pub(super) const LONGEST_HORIZON: i64 = HORIZONS[3];

/// The width of the network's input.
pub const FEATURES: usize = 96;

/// A dip is the quietest moment within this many cells on either side.
const NEIGHBOUR_CELLS: i64 = 3;

/// The edges of the stretches whose levels describe the fades, in slices from a dip.
const FADE_EDGE_SLICES: [i64; 10] = [0, 1, 2, 4, 8, 16, 32, 64, 112, 180];

/// Digital silence before a dip is skipped for up to 2 s, to reach the sound that came before it.
const LONGEST_GAP_SLICES: i64 = 400;

pub(crate) struct JoinDetector(Network);

impl JoinDetector {
    pub fn built_in() -> JoinDetector {
        JoinDetector(Network::from_bytes(include_bytes!("join_detector.bin")))
    }

    /// The log odds of a join, if there was a dip `horizon` cells before the newest.
    pub fn log_odds(&mut self, history: &History, horizon: i64) -> Option<f32> {
        self.judge(&describe_dip(history, horizon)?)
    }

    /// The log odds of a join at a dip that [`describe_dip`] has described.
    pub fn judge(&mut self, features: &[f32; FEATURES]) -> Option<f32> {
        self.0.push(features)?.first().copied()
    }
}

/// The sound on one side of a dip. Levels are in LUFS.
struct Stretch {
    level: f32,
    /// The level of the quietest 10 ms.
    floor: f32,
    /// The mean level of the cells' dips.
    usual_dip: f32,
    /// The mean change of level from cell to cell.
    flutter: f32,
    bands: [f32; BANDS],
    band_floors: [f32; BANDS],
}

impl Stretch {
    fn of(history: &History, cells: Range<i64>) -> Stretch {
        let all = history.range(cells.clone());
        let mean =
            |value: &dyn Fn(&CellLevels) -> f32| all.clone().map(value).sum::<f32>() / (cells.end - cells.start) as f32;
        let least = |value: &dyn Fn(&CellLevels) -> f32| all.clone().map(value).fold(f32::MAX, f32::min);
        let changes = all.clone().zip(all.clone().skip(1)).map(|(a, b)| (a.level - b.level).abs().min(20.0));
        Stretch {
            level: history.level(cells.clone()),
            floor: least(&|past| past.dip),
            usual_dip: mean(&|past| past.dip),
            flutter: changes.sum::<f32>() / (cells.end - cells.start) as f32,
            bands: std::array::from_fn(|band| mean(&|past| past.bands[band])),
            band_floors: std::array::from_fn(|band| least(&|past| past.bands[band])),
        }
    }
}

/// The network's input, if there was a dip `horizon` cells before the newest.
///
/// The order and the scale of the values are those that `join_detector.bin` was trained with.
pub fn describe_dip(history: &History, horizon: i64) -> Option<[f32; FEATURES]> {
    let cell = history.end() - 1 - horizon;
    let dip = history.get(cell);
    let is_lowest = history.range(cell - NEIGHBOUR_CELLS..cell).all(|past| past.dip >= dip.dip)
        && history.range(cell + 1..cell + 1 + NEIGHBOUR_CELLS).all(|past| past.dip > dip.dip);
    if !is_lowest || cell < 0 {
        return None;
    }
    let slice = cell * SLICES_PER_CELL as i64 + dip.dip_slice as i64;
    let gap = (0..LONGEST_GAP_SLICES)
        .take_while(|back| is_digital_silence(level_of(history.slice(slice - back))))
        .count() as i64;
    // Two stretches end before the dip and its silence, and two start after it. All leave out the fades.
    let last = (slice - gap) / SLICES_PER_CELL as i64 - 2;
    let near = Stretch::of(history, last - 20..last);
    let far = Stretch::of(history, last - 70..last);
    let soon = Stretch::of(history, cell + 3..cell + 1 + horizon.min(14));
    let after = Stretch::of(history, cell + 3..cell + 1 + horizon);

    let mut features = [0.0; FEATURES];
    let mut slots = features.iter_mut();
    // Differences in dB, squeezed so that digital silence does not drown the rest.
    let mut add = |db: f32| slots.next().into_iter().for_each(|slot| *slot = (db / 6.0).asinh());
    let slices_level = |slices: Range<i64>| {
        level_of(slices.clone().map(|s| history.slice(s)).sum::<f64>() / (slices.end - slices.start) as f64)
    };
    // The shapes of the fade out and the fade in.
    for edges in FADE_EDGE_SLICES.windows(2) {
        add(slices_level(slice - gap - edges[1]..slice - gap - edges[0]) - near.level);
        add(slices_level(slice + edges[0]..slice + edges[1]) - soon.level);
    }
    // The depth of the dip under each stretch, and how lively the stretch is.
    for side in [&near, &far, &soon, &after] {
        [side.level, side.floor, side.usual_dip].into_iter().for_each(|level| add(level - dip.dip));
        [side.level - side.floor, side.level - side.usual_dip, 3.0 * side.flutter].into_iter().for_each(&mut add);
    }
    // The change of level and of spectrum across the dip.
    for (before, after) in [(&near, &soon), (&far, &after)] {
        let change = after.level - before.level;
        [change, change.abs(), (after.floor - before.floor).abs(), (after.usual_dip - before.usual_dip).abs()]
            .into_iter()
            .for_each(&mut add);
        for band in 0..BANDS {
            add((after.bands[band] - before.bands[band] - change).abs());
            add((after.band_floors[band] - before.band_floors[band]).abs());
        }
    }
    // A programme that often falls silent, or changes level, may just be doing so again.
    let earlier = history.range((last - 300).max(0)..last);
    let short_term = earlier.clone().skip(30).map(|past| past.short_term);
    let (lowest, highest) =
        short_term.fold((near.level, near.level), |(low, high), level| (low.min(level), high.max(level)));
    let dips_as_deep = |cells: i64, slack: f32| {
        history.range((last - cells).max(0)..last).filter(|past| past.dip <= dip.dip + slack).count() as f32
    };
    let silences = earlier
        .clone()
        .zip(earlier.skip(1))
        .filter(|(a, b)| is_digital_silence(a.dip) && !is_digital_silence(b.dip))
        .count() as f32;
    let rest = [
        highest - lowest,
        after.level - highest,
        after.level - lowest,
        4.0 * silences,
        3.0 * dips_as_deep(70, 0.0),
        3.0 * dips_as_deep(70, 6.0),
        dips_as_deep(300, 0.0),
        dips_as_deep(300, 6.0),
        gap as f32 / 5.0,
        10.0 * f32::from(gap > 0),
        horizon as f32 / 4.0,
        near.level - far.level,
        soon.level - after.level,
        slices_level(slice - 2..slice + 2) - dip.dip,
    ];
    rest.into_iter().for_each(add);
    debug_assert!(slots.next().is_none());
    Some(features)
}
