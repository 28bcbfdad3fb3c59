//! The settings of the gain stage.

use super::compressor::Compression;
use super::multiband::Multiband;
use crate::meter::grid::{CELLS_PER_SECOND, nearest_cell};
use crate::units::{Db, Lufs};

/// What the stage does. A change needs a new stage, because it changes the latency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Passes audio through untouched, with no latency.
    #[default]
    Meter,
    /// Applies [`Controls::gain`].
    Fixed,
    /// Steers the gain towards the target.
    Live(LookAhead),
}

/// How far the leveller hears ahead of what it plays: 0 to 3 s, in steps of 100 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LookAhead(usize);

impl LookAhead {
    /// 3 s, which is also the default.
    pub const MAX: LookAhead = LookAhead(3 * CELLS_PER_SECOND);

    /// The nearest possible look-ahead.
    pub fn from_seconds(seconds: f64) -> LookAhead {
        LookAhead(nearest_cell(seconds).clamp(0, LookAhead::MAX.cells()) as usize)
    }

    /// The look-ahead in cells of 100 ms.
    pub fn cells(self) -> i64 {
        self.0 as i64
    }
}

/// How the leveller behaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// Sets a gain for each programme, and leaves a compliant feed alone.
    #[default]
    Adaptive,
    /// Molinder's method, with its published settings.
    Thesis,
    /// Acts only outside +2.5 to -5.5 LU of the target (BS.2054 section 12).
    ComfortZone,
}

/// The settings of the leveller.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Levelling {
    /// The loudness to aim for.
    pub target: Lufs,
    /// How the leveller reaches the target.
    pub profile: Profile,
    /// Whether to look for programme transitions. Cues work either way.
    pub detect: bool,
    /// Freezes the gain.
    pub hold: bool,
    /// The most that the gain may rise above 0 dB.
    pub max_boost: Db,
    /// The most that the gain may fall below 0 dB, as a positive number.
    pub max_cut: Db,
}

impl Default for Levelling {
    fn default() -> Levelling {
        Levelling {
            target: Lufs(-23.0),
            profile: Profile::Adaptive,
            detect: true,
            hold: false,
            max_boost: Db(24.0),
            max_cut: Db(24.0),
        }
    }
}

/// How the limiter moves its gain. Both styles have the same latency, and neither lets an over through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LimiterStyle {
    /// A slow stage for sustained level and a fast one for peaks, which keeps most of the dynamics.
    #[default]
    TwoStage,
    /// Holds each peak's gain for 25 ms, which is smoother and flattens dense music. Version 0.1.0 had only this.
    Classic,
}

/// Everything that may change while audio runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// The gain of [`Mode::Fixed`].
    pub gain: Db,
    /// The settings of [`Mode::Live`].
    pub levelling: Levelling,
    /// Range control, ahead of the limiter.
    pub compression: Option<Compression>,
    /// The multiband compressor, after range control. It goes by the target of [`Controls::levelling`] in every mode.
    pub multiband: Option<Multiband>,
    /// The highest true peak to let out. `None` turns the limiter off.
    pub ceiling: Option<Db>,
    /// How the limiter keeps the peaks under the ceiling.
    pub limiter: LimiterStyle,
    /// Fades to the delayed input.
    pub bypass: bool,
}

impl Default for Controls {
    fn default() -> Controls {
        Controls {
            gain: Db(0.0),
            levelling: Levelling::default(),
            compression: None,
            multiband: None,
            ceiling: Some(Db(-1.0)),
            limiter: LimiterStyle::default(),
            bypass: false,
        }
    }
}
