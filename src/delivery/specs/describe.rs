//! A spec's limits and advice in a few words each, for a list of specs.

use super::limits::{Boost, Choices, Formats, Limits};
use crate::meter::Basis;

impl Formats {
    fn notes(&self) -> [Option<String>; 3] {
        fn either<T: Copy + ToString>(choices: Choices<T>, unit: &str) -> Option<String> {
            let values = Vec::from_iter(choices.to_vec().iter().map(T::to_string));
            (!values.is_empty()).then(|| values.join(" or ") + unit)
        }
        [either(self.sample_rates, " Hz"), either(self.bit_depths, " bits"), either(self.layouts, "")]
    }
}

impl Limits {
    /// Which loudness is judged, unless that is always the programme's.
    fn basis_note(&self) -> Option<String> {
        let (rule, whole) = (self.dialogue?, self.on(Basis::Programme));
        let allowed = whole.loudness_text(whole.target);
        Some(match self.takes_either_basis {
            true => format!("on dialogue, or on the whole at {allowed}"),
            false => format!("on dialogue, or with {} on the whole at {allowed}", rule.too_little()),
        })
    }

    /// All that is required besides the loudness and the true peak.
    pub(crate) fn notes(&self) -> Vec<String> {
        let notes = [
            self.max_short_term.map(|limit| format!("max S {} LUFS", limit.0)),
            self.max_momentary.map(|limit| format!("max M {} LUFS", limit.0)),
            self.max_range.map(|limit| format!("LRA up to {} LU", limit.0)),
            self.max_ldr.map(|limit| format!("LDR up to {} LU", limit.0)),
            self.basis_note(),
            self.max_programme.map(|limit| format!("programme up to {} LUFS", limit.0)),
            (self.boost == Boost::None).then(|| "only turns down".into()),
            (self.boost == Boost::ToCeiling).then(|| "boosts only up to the ceiling".into()),
            self.loud_ceiling.map(|(_, ceiling)| format!("{} dBTP if louder", ceiling.0)),
            self.rms.text().map(|bounds| format!("RMS {bounds} dBFS")),
            self.max_sample_peak.map(|limit| format!("sample peak {} dBFS", limit.0)),
            self.max_noise_floor.map(|limit| format!("noise floor {} dBFS", limit.0)),
            self.room_tone.text().map(|bounds| format!("room tone {bounds} s at each end")),
            self.max_seconds.map(|seconds| format!("up to {} minutes", (seconds / 6.0).round() / 10.0)),
            self.min_mp3_bit_rate.map(|kbit_s| format!("MP3 at a constant {kbit_s} kbit/s or more")),
        ];
        let same_layout = self.needs_same_layout.then(|| "one layout for all files".into());
        notes.into_iter().chain(self.formats.notes()).chain([same_layout]).flatten().collect()
    }

    /// All that is advised.
    pub(crate) fn advice_notes(&self) -> Vec<String> {
        let advice = &self.advice;
        let notes = [
            advice.ceiling.map(|limit| format!("{} dBTP", limit.0)),
            advice.max_short_term.map(|limit| format!("max S {} LUFS", limit.0)),
            advice.max_momentary.map(|limit| format!("max M {} LUFS", limit.0)),
            advice.range.text().map(|bounds| format!("LRA {bounds} LU")),
            advice.max_dialogue_range.map(|limit| format!("dialogue LRA up to {} LU", limit.0)),
            advice.max_ldr.map(|limit| format!("LDR up to {} LU", limit.0)),
        ];
        notes.into_iter().chain(advice.formats.notes()).flatten().collect()
    }
}
