//! The five range-control profiles of AC-3. Their figures are from secondary sources.

use crate::gain::quantum::QUANTUM;
use crate::units::{Db, Lufs, Power, SampleRate};

/// An encoder works out a gain for each block of 256 samples at 48 kHz.
const BLOCK_SECONDS: f64 = 256.0 / 48_000.0;

/// The slow attack and the fast one, in seconds.
const ATTACKS: [f64; 2] = [0.1, 0.01];

/// A profile of the range control of AC-3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Drc {
    /// Film Standard.
    FilmStandard,
    /// Film Light.
    FilmLight,
    /// Music Standard.
    MusicStandard,
    /// Music Light.
    MusicLight,
    /// Speech.
    Speech,
}

/// Levels are in dB from dialnorm.
struct Curve {
    most_boost: f64,
    boost_ratio: f64,
    /// Where no change starts and ends, where 2:1 ends, and where 20:1 does.
    knees: [f64; 4],
    /// The slow one and the fast one, in seconds.
    releases: [f64; 2],
    /// The fast times apply when the level jumps, and drops, by this much.
    steps: [f64; 2],
}

impl Drc {
    fn curve(self) -> Curve {
        let (standard, light) = ([0.0, 5.0, 15.0, 35.0], [-10.0, 10.0, 20.0, 40.0]);
        let film =
            Curve { most_boost: 6.0, boost_ratio: 2.0, knees: standard, releases: [3.0, 1.0], steps: [15.0, 20.0] };
        match self {
            Drc::FilmStandard => film,
            Drc::FilmLight => Curve { knees: light, ..film },
            Drc::MusicStandard => Curve { most_boost: 12.0, releases: [10.0, 1.0], ..film },
            Drc::MusicLight => Curve { most_boost: 12.0, knees: [-10.0, 10.0, 40.0, 40.0], ..film },
            Drc::Speech => Curve { most_boost: 15.0, boost_ratio: 5.0, releases: [1.0, 0.2], steps: [10.0; 2], ..film },
        }
    }
}

impl Curve {
    fn gain(&self, level: f64) -> f64 {
        let [low, high, steep, last] = self.knees;
        let boost = ((low - level) * (1.0 - 1.0 / self.boost_ratio)).clamp(0.0, self.most_boost);
        boost - (level.clamp(high, steep) - high) / 2.0 - (level.clamp(steep, last) - steep) * 0.95
    }
}

pub(super) struct RangeControl {
    quanta_per_block: usize,
    block_seconds: f64,
    sum: Power,
    quanta: usize,
    /// The level and the gain, both smoothed, in dB. The gain was at `earlier` a block ago.
    level: f64,
    gain: f64,
    earlier: f64,
}

impl RangeControl {
    pub fn new(rate: SampleRate) -> RangeControl {
        let quanta_per_block = (rate.frames(BLOCK_SECONDS) / QUANTUM).max(1);
        let block_seconds = rate.seconds((quanta_per_block * QUANTUM) as u64);
        RangeControl {
            quanta_per_block,
            block_seconds,
            sum: Power(0.0),
            quanta: 0,
            level: 0.0,
            gain: 0.0,
            earlier: 0.0,
        }
    }

    /// The gain for a quantum of this K-weighted power.
    pub fn gain(&mut self, power: Power, drc: Option<Drc>, dialnorm: Lufs) -> Db {
        (self.sum.0, self.quanta) = (self.sum.0 + power.0, self.quanta + 1);
        if self.quanta == self.quanta_per_block {
            let mean = Power(std::mem::take(&mut self.sum).0 / std::mem::take(&mut self.quanta) as f64);
            let level = (mean.loudness_above(Lufs(-100.0)) - dialnorm).0;
            let (wanted, seconds) = drc.map(Drc::curve).map_or((0.0, ATTACKS[0]), |curve| {
                let seconds = match level - self.level {
                    jump @ 0.0.. => ATTACKS[usize::from(jump > curve.steps[0])],
                    drop => curve.releases[usize::from(-drop > curve.steps[1])],
                };
                (curve.gain(level), seconds)
            });
            let share = 1.0 - (-self.block_seconds / seconds).exp();
            self.level += (level - self.level) * share;
            self.earlier = self.gain;
            self.gain =
                if (wanted - self.gain).abs() < 1e-6 { wanted } else { self.gain + (wanted - self.gain) * share };
        }
        Db(self.earlier + (self.gain - self.earlier) * (self.quanta + 1) as f64 / self.quanta_per_block as f64)
    }
}
