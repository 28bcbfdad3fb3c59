//! The settings that decide what the plugin measures and puts out, in a form that can be compared.

use super::choices::{ModeParam, RangeParam};
use super::params::Parameters;
use atomic_float::AtomicF32;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// The state of one parameter at the time of a measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    /// The parameter had no effect.
    Unused,
    /// The host was automating the parameter, so the project decides its value at each position.
    Automated,
    /// A normalized value.
    Value(f32),
}

impl Setting {
    /// Whether audio that was measured at this setting would come out otherwise at the `present` one.
    pub fn is_outdated_by(self, present: Setting) -> bool {
        match (self, present) {
            (Setting::Value(then), Setting::Value(now)) => then != now,
            (Setting::Automated, Setting::Value(_)) => true,
            // A parameter comes into use only through another, which is compared too.
            (Setting::Unused, _) | (_, Setting::Unused | Setting::Automated) => false,
        }
    }
}

/// A setting for each parameter, by its index.
pub type SoundSettings = [Setting; Parameters::COUNT];

/// Whether a parameter affects the readings, given the other parameters. Hold is an action, so it never counts.
fn is_in_use(params: &Parameters, id: &str) -> bool {
    let (mode, conforms) = (params.mode.value(), params.conform.value());
    let is_in = |wanted| !conforms && mode == wanted;
    let has_dynamics = is_in(ModeParam::Fixed) || is_in(ModeParam::Live);
    let (has_multiband, has_limiter) =
        (has_dynamics && params.multiband.value(), has_dynamics && params.limiter.value());
    match id {
        "conform" | "channel_order" | "force_order" | "dual_mono" => true,
        "mode" => !conforms,
        "bypass" => conforms || has_dynamics,
        "gain" => is_in(ModeParam::Fixed),
        "look_ahead" | "profile" | "detect" | "max_boost" | "max_cut" => is_in(ModeParam::Live),
        "target" => {
            is_in(ModeParam::Live)
                || has_multiband
                || has_dynamics && params.range_control.value() == RangeParam::Tech3343
        }
        "limiter" => conforms || has_dynamics,
        "ceiling" => has_limiter || conforms && params.limiter.value(),
        "limiter_style" => has_limiter,
        "range_control" | "multiband" => has_dynamics,
        _ => has_multiband && (id.starts_with("band_") || id.starts_with("crossover_")),
    }
}

/// Tells the parameters that the host automates from those that the user sets. Any thread may use it.
pub struct Automation {
    is_automated: [AtomicBool; Parameters::COUNT],
    /// The value that the editor or a loaded state last gave each parameter.
    chosen: [AtomicF32; Parameters::COUNT],
}

impl Default for Automation {
    fn default() -> Automation {
        Automation {
            is_automated: std::array::from_fn(|_| false.into()),
            chosen: std::array::from_fn(|_| f32::NAN.into()),
        }
    }
}

impl Automation {
    /// Notes a value that did not come from the host's automation.
    pub fn note_choice(&self, index: usize, value: f32) {
        self.chosen[index].store(value, SeqCst);
    }

    /// Notes a change in the middle of playback. The change is automation, unless the user has chosen that value.
    pub fn note_change_in_play(&self, index: usize, value: f32) {
        // A change of latency makes the audio dip, so nobody automates it.
        if self.chosen[index].swap(f32::NAN, SeqCst) != value && !Parameters::sets_latency(index) {
            self.set_automated(index, true);
        }
    }

    pub fn set_automated(&self, index: usize, is_automated: bool) {
        self.is_automated[index].store(is_automated, SeqCst);
    }

    pub fn automated_ids(&self) -> Vec<String> {
        let ids = Parameters::IDS.into_iter().zip(&self.is_automated);
        ids.filter(|(_, is_automated)| is_automated.load(SeqCst)).map(|(id, _)| id.into()).collect()
    }

    pub fn set_automated_ids(&self, ids: &[String]) {
        for (index, id) in Parameters::IDS.into_iter().enumerate() {
            self.set_automated(index, ids.iter().any(|automated| automated == id));
        }
    }

    pub fn sound_settings(&self, params: &Parameters) -> SoundSettings {
        let all = params.all();
        std::array::from_fn(|index| match is_in_use(params, Parameters::IDS[index]) {
            false => Setting::Unused,
            true if self.is_automated[index].load(SeqCst) => Setting::Automated,
            true => Setting::Value(all[index].get() as f32),
        })
    }
}
