//! The bands, and how they are compressed.

use crate::units::{Db, Lu};
use std::ops::RangeInclusive;

pub(super) const BANDS: usize = 5;

/// The Q of each half of a fourth-order Butterworth filter.
pub(super) const BUTTERWORTH: [f64; 2] = [0.541_196_100_146_197, 1.306_562_964_876_377];

/// The settings of the multiband compressor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Multiband {
    /// Where the bands meet, in Hz. Each is kept within its range: 50 to 300, to 1000, to 4000, and to 12000.
    pub crossovers: [f64; BANDS - 1],
    /// This many dB in give one dB out, on either side of a band's level in a programme on target.
    pub ratio: f64,
    /// The time constant of a falling gain.
    pub attack_seconds: f64,
    /// The time constant of a rising gain.
    pub release_seconds: f64,
    /// The most that a band is turned up.
    pub max_boost: Db,
    /// The gains stand still while the input is this far under the target.
    pub freeze_under: Lu,
}

impl Multiband {
    pub(crate) const CROSSOVER_RANGES: [RangeInclusive<f64>; BANDS - 1] =
        [50.0..=300.0, 300.0..=1000.0, 1000.0..=4000.0, 4000.0..=12_000.0];
}

impl Default for Multiband {
    fn default() -> Multiband {
        Multiband {
            crossovers: [150.0, 500.0, 2000.0, 6000.0],
            ratio: 2.0,
            attack_seconds: 0.02,
            release_seconds: 0.3,
            max_boost: Db(6.0),
            freeze_under: Lu(20.0),
        }
    }
}
