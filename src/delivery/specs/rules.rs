//! The keys of a spec file, and the limits that they stand for.

use super::keys::{Keys, SpecError, is_word, refuse};
use super::limits::{ANY_DIALOGUE_PERCENT, Advice, Boost, Bounds, DialogueRule, Formats, Limits, MIN_DIALOGUE_PERCENT};
use crate::layout::Layout;
use crate::units::{Db, Lu, Lufs, SampleRate};
use std::ops::RangeInclusive;
use toml::Value;

/// The values that a key in LUFS may have: from the absolute gate to full scale.
const LOUDNESS: RangeInclusive<f64> = -70.0..=0.0;

/// The values that a limit on peaks may have, in dB. Peaks can lie over full scale.
const PEAK: RangeInclusive<f64> = -70.0..=20.0;

/// The values that a limit on the RMS or the noise floor may have, in dBFS.
const LEVEL: RangeInclusive<f64> = -150.0..=0.0;

/// The values that a loudness range may have, in LU.
const RANGE: RangeInclusive<f64> = 0.0..=70.0;

/// The values that a limit on the LDR may have, in LU. Dialogue can be louder than its programme.
const LDR: RangeInclusive<f64> = -20.0..=70.0;

/// The values that a length may have, in seconds: up to a day.
const SECONDS: RangeInclusive<f64> = 0.0..=86_400.0;

/// The bit rates that MP3 has, in kbit/s.
const MP3_BIT_RATE: RangeInclusive<f64> = 8.0..=320.0;

/// Whether a release that reads only versions 1 and 2 would refuse this key.
pub(super) fn is_of_version_3(key: &str, value: &Value) -> bool {
    match key {
        "basis" => is_word(value, "either"),
        "min_dialogue_percent" => is_word(value, "any"),
        "fallback_min_lufs" | "fallback_max_lufs" | "max_programme_lufs" => true,
        "min_room_tone_s" | "max_room_tone_s" | "max_duration_s" | "min_mp3_kbit_s" | "same_layout" => true,
        _ => key.starts_with("advice"),
    }
}

/// Reads the keys that say which loudness is allowed, and returns a function that makes limits from them and a ceiling.
///
/// The keys are checked against each other only in that function, so that an unknown key is reported first.
fn loudness(keys: &mut Keys) -> Result<impl FnOnce(Db) -> Result<Limits, SpecError> + use<>, SpecError> {
    let (target, tolerance) = (keys.number("target_lufs", LOUDNESS)?, keys.number("tolerance_lu", 0.0..=70.0)?);
    let (min, max) = (keys.number("min_lufs", LOUDNESS)?, keys.number("max_lufs", LOUDNESS)?);
    let playback = keys.number("playback_lufs", LOUDNESS)?;
    let rms = Bounds { min: keys.number("min_rms_dbfs", LEVEL)?, max: keys.number("max_rms_dbfs", LEVEL)? };
    let middle = |Bounds { min, max }| Some((min.or(max)? + max.or(min)?) / 2.0);
    Ok(move |ceiling| {
        let plain = |target, tolerance| Limits { rms, ..Limits::new(Lufs(target), tolerance, ceiling) };
        match (target, tolerance, middle(Bounds { min, max }), playback, middle(rms)) {
            _ if rms.min > rms.max.or(rms.min) => refuse("min_rms_dbfs is above max_rms_dbfs"),
            (Some(target), Some(tolerance), None, None, _) => Ok(plain(target, Some(Lu(tolerance)))),
            (None, None, None, Some(level), _) => Ok(plain(level, None)),
            (None, None, None, None, Some(level)) => Ok(Limits { has_target: false, ..plain(level.max(-69.0), None) }),
            (_, None, Some(middle), None, _) => {
                let aim = target.unwrap_or(middle);
                let offsets = Bounds { min: min.map(|min| min - aim), max: max.map(|max| max - aim) };
                let narrower =
                    offsets.min.map_or(f64::INFINITY, |under| -under).min(offsets.max.unwrap_or(f64::INFINITY));
                if narrower < 0.0 {
                    return refuse("min_lufs, target_lufs and max_lufs have to rise in that order");
                }
                let tolerance = Lu((narrower * 1e6).round() / 1e6);
                Ok(Limits { lopsided: Some(offsets), has_target: target.is_some(), ..plain(aim, Some(tolerance)) })
            }
            _ => refuse("give both target_lufs and tolerance_lu, or min_lufs or max_lufs, or else playback_lufs alone"),
        }
    })
}

fn formats(keys: &mut Keys, [rate_key, depth_key, layout_key]: [&'static str; 3]) -> Result<Formats, SpecError> {
    let whole =
        |text: &str| text.parse::<f64>().ok().filter(|number| number.fract() == 0.0).map(|number| number as u32);
    let sample_rates =
        keys.choices(rate_key, "a rate in Hz such as 48000", |text| Some(SampleRate::new(whole(text)?).ok()?.hz()))?;
    let bit_depths =
        keys.choices(depth_key, "a number from 8 to 64", |text| whole(text).filter(|bits| (8..=64).contains(bits)))?;
    let name =
        |text: &str| Some(text.parse::<Layout>().ok()?.with_dual_mono(false).name()).filter(|&name| name != "custom");
    let layouts = keys.choices(layout_key, "a name such as \"stereo\" or \"5.1\"", name)?;
    Ok(Formats { sample_rates, bit_depths, layouts })
}

fn advice(keys: &mut Keys) -> Result<Advice, SpecError> {
    if keys.unread.remove("advice").is_some_and(|value| value != Value::Boolean(false)) {
        return refuse("advice must be a table of limits, such as advice.max_true_peak_dbtp = -3");
    }
    Ok(Advice {
        range: keys.bounds(["advice.min_loudness_range_lu", "advice.max_loudness_range_lu"], RANGE)?,
        max_dialogue_range: keys.number("advice.max_dialogue_range_lu", RANGE)?.map(Lu),
        max_ldr: keys.number("advice.max_ldr_lu", LDR)?.map(Lu),
        ceiling: keys.number("advice.max_true_peak_dbtp", PEAK)?.map(Db),
        max_short_term: keys.number("advice.max_short_term_lufs", LOUDNESS)?.map(Lufs),
        max_momentary: keys.number("advice.max_momentary_lufs", LOUDNESS)?.map(Lufs),
        formats: formats(keys, ["advice.sample_rate", "advice.bit_depth", "advice.layout"])?,
    })
}

/// The bounds of a programme that is judged whole, in LU from its target. A side that is not given stays as it is.
fn fallback_offsets(bounds: Bounds, target: Lufs, plain: &Limits) -> Result<Option<Bounds>, SpecError> {
    if bounds == Bounds::OPEN {
        return Ok(None);
    }
    let Some(usual) = plain.allowed(target) else {
        return refuse("fallback_min_lufs and fallback_max_lufs need a loudness that is required");
    };
    let bounds = Bounds { min: bounds.min.or(usual.min), max: bounds.max.or(usual.max) };
    if bounds.min > bounds.max.or(bounds.min) || plain.has_target && bounds.margin(target.0) < 0.0 {
        return refuse("fallback_min_lufs, fallback_target_lufs and fallback_max_lufs have to rise in that order");
    }
    Ok(Some(Bounds { min: bounds.min.map(|min| min - target.0), max: bounds.max.map(|max| max - target.0) }))
}

pub(super) fn limits(keys: &mut Keys) -> Result<Limits, SpecError> {
    let with_ceiling = loudness(keys)?;
    let boost = keys.text("playback_boost")?.map(|boost| boost.trim().to_lowercase());
    let ceiling = keys.number("max_true_peak_dbtp", PEAK)?.map(Db);
    let loud_ceiling = keys.number("max_true_peak_if_louder_dbtp", PEAK)?.map(Db);
    let max_sample_peak = keys.number("max_sample_peak_dbfs", PEAK)?.map(Db);
    let max_short_term = keys.number("max_short_term_lufs", LOUDNESS)?.map(Lufs);
    let max_momentary = keys.number("max_momentary_lufs", LOUDNESS)?.map(Lufs);
    let max_range = keys.number("max_loudness_range_lu", RANGE)?.map(Lu);
    let max_ldr = keys.number("max_ldr_lu", LDR)?.map(Lu);
    let max_noise_floor = keys.number("max_noise_floor_dbfs", LEVEL)?.map(Db);
    let lineup = keys.number("lineup_dbfs", -24.0..=-9.0)?.map(Db);
    let basis = keys.text("basis")?.map(|basis| basis.trim().to_lowercase());
    let any_percent = keys.has_word("min_dialogue_percent", "any").then_some(ANY_DIALOGUE_PERCENT);
    let min_percent = keys.number("min_dialogue_percent", 0.0..=100.0)?.or(any_percent).unwrap_or(MIN_DIALOGUE_PERCENT);
    let longer_than_seconds = keys.number("short_form_s", SECONDS)?.unwrap_or(0.0);
    let fallback = keys.number("fallback_target_lufs", LOUDNESS)?.map(Lufs);
    let fallback_bounds = keys.bounds(["fallback_min_lufs", "fallback_max_lufs"], LOUDNESS)?;
    let max_programme = keys.number("max_programme_lufs", LOUDNESS)?.map(Lufs);
    let room_tone = keys.bounds(["min_room_tone_s", "max_room_tone_s"], SECONDS)?;
    let max_seconds = keys.number("max_duration_s", SECONDS)?;
    let min_mp3_bit_rate = keys.number("min_mp3_kbit_s", MP3_BIT_RATE)?.map(|kbit_s| kbit_s.ceil() as u32);
    let needs_same_layout = keys.flag("same_layout")?;
    let formats = formats(keys, ["sample_rate", "bit_depth", "layout"])?;
    let advice = advice(keys)?;
    if let Some(key) = keys.unread.keys().next() {
        return refuse(format!("unknown key \"{key}\"; the keys are {}", keys.known.join(", ")));
    }
    let plain = with_ceiling(ceiling.or(max_sample_peak).unwrap_or_default())?;
    if ceiling.or(max_sample_peak).is_none() {
        return refuse("max_true_peak_dbtp is missing");
    }
    let fallback_target = fallback.unwrap_or(plain.target);
    let dialogue = match basis.as_deref() {
        None | Some("programme" | "program") => None,
        Some("dialogue" | "dialog" | "either") => {
            Some(DialogueRule { longer_than_seconds, min_percent, fallback_target })
        }
        Some(other) => {
            return refuse(format!("basis must be \"programme\", \"dialogue\" or \"either\", not \"{other}\""));
        }
    };
    let boost = match boost.as_deref() {
        None | Some("full") => Boost::Full,
        Some("to-ceiling") => Boost::ToCeiling,
        Some("none") => Boost::None,
        Some(other) => {
            return refuse(format!("playback_boost must be \"full\", \"to-ceiling\" or \"none\", not \"{other}\""));
        }
    };
    Ok(Limits {
        has_ceiling: ceiling.is_some(),
        loud_ceiling: loud_ceiling.map(|ceiling| (plain.target, ceiling)),
        boost,
        max_sample_peak,
        max_short_term,
        max_momentary,
        max_range,
        max_ldr,
        max_noise_floor,
        dialogue,
        lineup,
        formats,
        takes_either_basis: basis.as_deref() == Some("either"),
        fallback_offsets: fallback_offsets(fallback_bounds, fallback_target, &plain)?,
        max_programme,
        room_tone,
        max_seconds,
        min_mp3_bit_rate,
        needs_same_layout,
        advice,
        ..plain
    })
}
