//! The readings that a correction keeps under a limit.

use crate::delivery::specs::Limits;
use crate::meter::Readings;

/// A reading that has an upper limit. Its values are in dBTP, LUFS or LU.
#[derive(Clone, Copy)]
pub(crate) enum Maximum {
    TruePeak,
    ShortTerm,
    Momentary,
    Range,
}

impl Maximum {
    pub const ALL: [Maximum; 4] = [Maximum::TruePeak, Maximum::ShortTerm, Maximum::Momentary, Maximum::Range];

    #[cfg(feature = "plugin")]
    pub fn name(self) -> &'static str {
        match self {
            Maximum::TruePeak => "true peak",
            Maximum::ShortTerm => "max S",
            Maximum::Momentary => "max M",
            Maximum::Range => "LRA",
        }
    }

    pub fn reading(self, readings: &Readings) -> Option<f64> {
        match self {
            Maximum::TruePeak => readings.true_peak_level().map(|peak| peak.0),
            Maximum::ShortTerm => readings.max_short_term.map(|max| max.value.0),
            Maximum::Momentary => readings.max_momentary.map(|max| max.value.0),
            Maximum::Range => readings.range_width().map(|range| range.0),
        }
    }

    pub fn limit_mut(self, limits: &mut Limits) -> Option<&mut f64> {
        match self {
            Maximum::TruePeak => Some(&mut limits.ceiling.0),
            Maximum::ShortTerm => limits.max_short_term.as_mut().map(|limit| &mut limit.0),
            Maximum::Momentary => limits.max_momentary.as_mut().map(|limit| &mut limit.0),
            Maximum::Range => limits.max_range.as_mut().map(|limit| &mut limit.0),
        }
    }

    pub fn limit(self, limits: &Limits) -> Option<f64> {
        self.limit_mut(&mut limits.clone()).copied()
    }

    /// Whether the reading is over its limit.
    pub fn is_broken(self, readings: &Readings, limits: &Limits) -> bool {
        self.reading(readings).zip(self.limit(limits)).is_some_and(|(reading, limit)| reading > limit)
    }
}
