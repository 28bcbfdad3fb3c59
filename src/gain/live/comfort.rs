//! The travelling-window controller that BS.2054 section 12 calls for.

use super::profile::{GainRequest, Situation};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::units::{Lu, Power};
use std::ops::RangeInclusive;

/// How far loudness may stray before viewers reach for the volume (BS.2054 section 12).
pub const COMFORT_ZONE: RangeInclusive<Lu> = Lu(-5.5)..=Lu(2.5);

/// The fastest that the gain falls.
const ATTACK_DB_PER_SECOND: f64 = 4.0;

/// The fastest that the gain rises.
const RELEASE_DB_PER_SECOND: f64 = 1.5;

/// The least gain that brings the 3 s around the playing cell into the zone.
pub(super) fn request(situation: &Situation) -> GainRequest {
    let window = SHORT_TERM_CELLS as i64;
    let end = situation.history.end().min((situation.playing + window / 2).max(window));
    let audible = situation.history.range(end - window..end).filter(|past| past.is_audible());
    let ideal = Power::mean(audible.map(|past| Power(past.power))).and_then(Power::loudness).map(|loudness| {
        let offset = (loudness - situation.settings.target).0;
        offset.clamp(COMFORT_ZONE.start().0, COMFORT_ZONE.end().0) - offset
    });
    let [down, up] = [-ATTACK_DB_PER_SECOND, RELEASE_DB_PER_SECOND].map(|rate| rate * cell_seconds(1));
    GainRequest {
        ideal,
        step: ideal.map_or(0.0, |ideal| (ideal - situation.gain).clamp(down, up)),
        ..GainRequest::default()
    }
}
