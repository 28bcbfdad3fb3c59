//! The five range-control profiles of AC-3. Their figures are from secondary sources.

use crate::gain::quantum::QUANTUM;
use crate::units::{Db, Lufs, Power, SampleRate};

/// An encoder works out a gain for each block of 256 samples at 48 kHz.
const BLOCK_SECONDS: f64 = 256.0 / 48_000.0;

/// The time constant of a rising level, in every profile.
const SLOW_ATTACK_SECONDS: f64 = 0.1;

/// The time constant of a level that jumps up, in every profile.
const FAST_ATTACK_SECONDS: f64 = 0.01;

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

/// The levels at which a profile's ratio changes, in dB from dialnorm.
#[derive(Clone, Copy)]
struct Knees {
    /// Sound under this level is boosted.
    boost_end: f64,
    /// Sound over this level is cut at 2:1.
    cut_start: f64,
    /// Sound over this level is cut at 20:1.
    steep_start: f64,
    /// The cut grows no further over this level.
    steep_end: f64,
}

/// The static curve and the timing of a profile.
struct Curve {
    max_boost_db: f64,
    boost_ratio: f64,
    knees: Knees,
    slow_release_seconds: f64,
    fast_release_seconds: f64,
    /// The fast attack applies when the level jumps by more than this.
    fast_attack_jump_db: f64,
    /// The fast release applies when the level drops by more than this.
    fast_release_drop_db: f64,
}

impl Drc {
    fn curve(self) -> Curve {
        let standard = Knees { boost_end: 0.0, cut_start: 5.0, steep_start: 15.0, steep_end: 35.0 };
        let light = Knees { boost_end: -10.0, cut_start: 10.0, steep_start: 20.0, steep_end: 40.0 };
        let film = Curve {
            max_boost_db: 6.0,
            boost_ratio: 2.0,
            knees: standard,
            slow_release_seconds: 3.0,
            fast_release_seconds: 1.0,
            fast_attack_jump_db: 15.0,
            fast_release_drop_db: 20.0,
        };
        match self {
            Drc::FilmStandard => film,
            Drc::FilmLight => Curve { knees: light, ..film },
            Drc::MusicStandard => Curve { max_boost_db: 12.0, slow_release_seconds: 10.0, ..film },
            Drc::MusicLight => Curve { max_boost_db: 12.0, knees: Knees { steep_start: 40.0, ..light }, ..film },
            Drc::Speech => Curve {
                max_boost_db: 15.0,
                boost_ratio: 5.0,
                slow_release_seconds: 1.0,
                fast_release_seconds: 0.2,
                fast_attack_jump_db: 10.0,
                fast_release_drop_db: 10.0,
                ..film
            },
        }
    }
}

impl Curve {
    /// The gain in dB for a level in dB from dialnorm.
    fn gain(&self, level: f64) -> f64 {
        let Knees { boost_end, cut_start, steep_start, steep_end } = self.knees;
        let boost = ((boost_end - level) * (1.0 - 1.0 / self.boost_ratio)).clamp(0.0, self.max_boost_db);
        let gentle_cut = (level.clamp(cut_start, steep_start) - cut_start) / 2.0;
        let steep_cut = (level.clamp(steep_start, steep_end) - steep_start) * 0.95;
        boost - gentle_cut - steep_cut
    }

    /// The time constant, in seconds, with which to follow a change of level in dB.
    fn time_constant(&self, change: f64) -> f64 {
        match change {
            jump @ 0.0.. if jump > self.fast_attack_jump_db => FAST_ATTACK_SECONDS,
            0.0.. => SLOW_ATTACK_SECONDS,
            drop if -drop > self.fast_release_drop_db => self.fast_release_seconds,
            _ => self.slow_release_seconds,
        }
    }
}

/// Works out the gain of a profile block by block, as an encoder does.
pub(super) struct RangeControl {
    quanta_per_block: usize,
    block_seconds: f64,
    /// The sum of the powers of the block's `quanta` so far.
    sum: Power,
    quanta: usize,
    /// The smoothed level, in dB from dialnorm.
    level: f64,
    /// The smoothed gain, in dB.
    gain: f64,
    /// The gain a block ago, from which the output ramps.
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
            let (wanted, seconds) = match drc.map(Drc::curve) {
                Some(curve) => (curve.gain(level), curve.time_constant(level - self.level)),
                None => (0.0, SLOW_ATTACK_SECONDS),
            };
            let share = 1.0 - (-self.block_seconds / seconds).exp();
            self.level += (level - self.level) * share;
            self.earlier = self.gain;
            self.gain =
                if (wanted - self.gain).abs() < 1e-6 { wanted } else { self.gain + (wanted - self.gain) * share };
        }
        Db(self.earlier + (self.gain - self.earlier) * (self.quanta + 1) as f64 / self.quanta_per_block as f64)
    }
}
