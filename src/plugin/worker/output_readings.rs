//! The readings of the output that the monitor sets its gain by.

use crate::delivery::{Limits, Spec};
use crate::meter::{Basis, Programme};
use crate::plugin::link::{MonitorLevels, Parameters, Settings};
use crate::units::{Db, Lufs};

/// A shorter measurement is too unsteady to set a gain by, so Target and Ceiling stand in for its readings.
const MIN_MEASURED_SECONDS: f64 = 10.0;

/// A service's gain assumes at least this loudness, so that a quiet opening cannot turn the speakers up further than a
/// decoder could.
const MIN_LOUDNESS_LUFS: f64 = -31.0;

/// The generator's level is kept at or above this, whatever a saved state says.
const MIN_ALIGNMENT_DB: f64 = -24.0;

/// The generator's level is kept at or below this, so that a damaged state cannot send a loud tone to the speakers.
const MAX_ALIGNMENT_DB: f64 = -9.0;

#[derive(Clone, Copy, Default)]
pub(super) struct OutputReadings {
    /// The loudness by the spec's basis, such as dialogue, which is what an encoder would be given.
    dialnorm: Option<Lufs>,
    loudness: Option<Lufs>,
    true_peak: Option<Db>,
}

impl OutputReadings {
    pub fn of(programme: Programme, limits: &Limits) -> OutputReadings {
        if programme.measured_seconds() < MIN_MEASURED_SECONDS {
            return OutputReadings::default();
        }
        let loudness = Basis::Programme.loudness(programme);
        let dialnorm = limits.aim(programme).0.loudness(programme).or(loudness);
        OutputReadings { dialnorm, loudness, true_peak: programme.true_peak().map(|peak| peak.value) }
    }

    pub fn monitor_levels(&self, params: &Parameters, settings: &Settings) -> MonitorLevels {
        let loudness = Lufs(self.loudness.unwrap_or(params.target()).0.max(MIN_LOUDNESS_LUFS));
        let peak = self.true_peak.unwrap_or(params.ceiling());
        let gain = Spec::named(&settings.service).and_then(|spec| spec.limits.playback_gain(loudness, peak));
        MonitorLevels {
            loudness: self.dialnorm,
            service_gain: gain.unwrap_or_default(),
            downmix: settings.downmix(),
            alignment: Db(settings.alignment.0.clamp(MIN_ALIGNMENT_DB, MAX_ALIGNMENT_DB)),
        }
    }
}
