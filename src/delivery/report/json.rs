//! Reports as JSON. Keys are a public interface: add to them, and never change one.

use super::{CodecPeak, Entry, Report};
use crate::delivery::{Criterion, Outcome, Spec, Verdict};
use crate::meter::gating::Gate;
use crate::meter::grid::cell_seconds;
use crate::meter::speech::{DialogueMap, DialogueMark, DialogueReadings};
use crate::meter::surround::{DownmixReadings, Overload, SurroundReadings};
use serde_json::{Value, json};
use std::ops::Range;

const SCHEMA: u32 = 1;

/// The keys that every file has, even one that could not be read.
pub(super) const BASIC_KEYS: [&str; 9] = [
    "sample_rate",
    "channels",
    "duration_s",
    "integrated_lufs",
    "loudness_range_lu",
    "max_momentary_lufs",
    "max_short_term_lufs",
    "true_peak_dbtp",
    "sample_peak_dbfs",
];

/// Wraps one object per file in the versioned document.
pub fn document(files: impl IntoIterator<Item = Value>) -> String {
    document_with_skipped(files, &[])
}

/// Wraps one object per file in the versioned document, with the paths that a search of folders has skipped.
pub fn document_with_skipped(files: impl IntoIterator<Item = Value>, skipped: &[String]) -> String {
    format!("{:#}\n", json!({ "schema": SCHEMA, "files": Value::from_iter(files), "skipped": skipped }))
}

/// The object for one file. Numbers are unrounded.
pub fn to_json(entry: &Entry) -> Value {
    match entry {
        Ok(report) => report.to_json(),
        Err(failure) => {
            let mut file = json!({ "path": failure.name, "error": failure.cause });
            BASIC_KEYS.iter().for_each(|key| file[key] = Value::Null);
            file
        }
    }
}

fn merge(file: &mut Value, more: Value) {
    if let (Value::Object(file), Value::Object(more)) = (file, more) {
        file.extend(more);
    }
}

impl Report {
    /// The object for this file.
    pub fn to_json(&self) -> Value {
        let readings = &self.readings;
        let timecode = |seconds: Option<f64>| seconds.map(|seconds| self.timecode(seconds));
        let momentary_at = readings.max_momentary.map(|max| max.seconds);
        let short_term_at = readings.max_short_term.map(|max| max.seconds);
        let peak_at = readings.true_peak.map(|peak| peak.seconds);
        let mut file = json!({
            "path": self.name,
            "sample_rate": self.rate.hz(),
            "channels": self.layout.channels(),
            "duration_s": self.seconds,
            "integrated_lufs": readings.loudness(),
            "loudness_range_lu": readings.range_width(),
            "max_momentary_lufs": readings.max_momentary.map(|max| max.value),
            "max_short_term_lufs": readings.max_short_term.map(|max| max.value),
            "true_peak_dbtp": readings.true_peak_level(),
            "sample_peak_dbfs": readings.sample_peak,
            "plr_db": readings.peak_to_loudness(),
            "psr_db": readings.peak_to_max_short_term(),
            "layout": self.layout.name(),
            "speakers": Value::from_iter(self.layout.speakers().iter().map(|speaker| speaker.label())),
            "channel_true_peaks_dbtp": Vec::from_iter(self.channels.iter().map(|channel| channel.true_peak.level())),
            "channel_sample_peaks_dbfs": Vec::from_iter(self.channels.iter().map(|channel| channel.sample_peak.level())),
            "start_s": self.presentation.timebase.start,
            "max_momentary_at_s": momentary_at,
            "max_momentary_timecode": timecode(momentary_at),
            "max_short_term_at_s": short_term_at,
            "max_short_term_timecode": timecode(short_term_at),
            "true_peak_at_s": peak_at,
            "true_peak_timecode": timecode(peak_at),
            "invalid_samples": self.invalid_samples,
            "lineup": self.lineup.map(|tone| json!({
                "level_dbfs": tone.level, "start_s": tone.start, "end_s": tone.end, "skipped": self.lineup_skipped,
                "channel_levels_dbfs": Vec::from_iter(self.lineup_channels.iter().map(|own| own.map(|own| own.level))),
                "channels_inverted": Vec::from_iter(self.lineup_channels.iter().map(|own| own.map(|own| own.is_inverted))),
                "pass": self.lineup_criterion().map(|criterion| criterion.passes()),
            })),
            "warnings": self.warnings,
            "error": self.damage,
            "part": self.part,
            "tracks": self.tracks,
            "layout_is_guess": self.layout_is_guess,
        });
        self.extras().into_iter().flatten().for_each(|extra| merge(&mut file, extra));
        file
    }

    /// The keys of each analysis or verdict that the report may have.
    fn extras(&self) -> [Option<Value>; 13] {
        let alignment = self.presentation.alignment;
        [
            match self.presentation.gate {
                Gate::Current => None,
                Gate::R128Of2010 => Some(json!({ "gated_2010_lufs": self.older_gate_loudness })),
                Gate::Ungated => Some(json!({ "ungated_lufs": self.older_gate_loudness })),
            },
            self.dialogue.zip(self.dialogue_map.as_ref()).map(|(dialogue, map)| self.dialogue_json(dialogue, map)),
            self.ran_helm.then(|| {
                let max_pill = self.helm.and_then(|helm| helm.max_pill);
                json!({
                    "helm_lufs": self.helm.map(|helm| helm.loudness),
                    "max_pill_lu": max_pill.map(|max| max.value),
                    "max_pill_at_s": max_pill.map(|max| max.seconds),
                })
            }),
            self.pill.map(|pill| json!({
                "max_pill_bs1770_lu": pill.max.map(|max| max.value), "max_pill_bs1770_at_s": pill.max.map(|max| max.seconds),
            })),
            self.surround.as_ref().map(surround),
            self.surround.as_ref().map(|_| json!({ "downmix_overloads": self.overloads_json() })),
            self.classic.as_ref().map(|needles| json!({
                "alignment_dbfs": alignment,
                "channel_max_vu": Vec::from_iter(needles.iter().map(|n| n.max_vu.level().map(|level| level - alignment))),
                "channel_max_ppm_dbfs": Vec::from_iter(needles.iter().map(|n| n.max_ppm.level())),
            })),
            self.join.map(|join| json!({ "join_jump_lu": join.jump, "join_comfortable": join.is_comfortable() })),
            self.dialnorm.map(|dialnorm| json!({
                "dialnorm_lufs": dialnorm.usual, "min_dialnorm_lufs": dialnorm.lowest,
                "max_dialnorm_lufs": dialnorm.highest, "dialnorm_is_default": dialnorm.is_default(),
            })),
            self.levels.map(|levels| json!({
                "rms_dbfs": levels.rms, "noise_floor_dbfs": levels.noise_floor,
                "room_tone_start_s": levels.room_tone.map(|tone| tone.head.seconds),
                "room_tone_end_s": levels.room_tone.map(|tone| tone.tail.seconds),
            })),
            (!self.codecs.is_empty()).then(|| {
                let coded = |coded: &CodecPeak| {
                    let (peak, error) = (coded.true_peak.as_ref().ok(), coded.true_peak.as_ref().err());
                    json!({ "codec": coded.codec.to_lowercase(), "kbit_s": coded.bit_rate, "true_peak_dbtp": peak, "error": error })
                };
                json!({ "codecs": Value::from_iter(self.codecs.iter().map(coded)), "codec_ceiling_dbtp": self.codec_ceiling })
            }),
            self.presentation.spec.as_ref().zip(self.verdict.as_ref()).map(|(spec, verdict)| self.verdict_json(spec, verdict)),
            (!self.verdicts.is_empty()).then(|| json!({
                "spec": Vec::from_iter(self.judgements().map(|(spec, _)| &*spec.name)).join(","),
                "verdict": self.outcome().map(Outcome::name),
                "pass": self.passes(),
                "reasons": self.reasons(),
                "specs": Value::from_iter(self.judgements().map(|(spec, verdict)| self.verdict_json(spec, verdict))),
                "advice": self.unmet_advice(),
            })),
        ]
    }

    pub(crate) fn overloads_json(&self) -> Value {
        let overload = |overload: &Overload| {
            json!({
                "downmix": if overload.is_mono { "mono" } else { "loro" }, "true_peak_dbtp": overload.true_peak,
                "start_s": overload.start, "end_s": overload.end, "timecode": self.timecode(overload.start),
            })
        };
        self.overloads.iter().map(overload).collect()
    }

    pub(super) fn passage_json(&self, cells: &Range<i64>) -> Value {
        let start = cell_seconds(cells.start);
        json!({ "start_s": start, "end_s": cell_seconds(cells.end), "timecode": self.timecode(start) })
    }

    fn dialogue_json(&self, dialogue: DialogueReadings, map: &DialogueMap) -> Value {
        let mark =
            |mark: &DialogueMark| json!({ "start_s": mark.start, "end_s": mark.end, "dialogue": mark.is_dialogue });
        let grounds = [("detector", map.uses_detector), ("stem", map.uses_stem), ("marks", !map.marks.is_empty())];
        json!({
            "dialogue_lufs": dialogue.loudness,
            "dialogue_percent": dialogue.percent,
            "dialogue_range_lu": dialogue.range,
            "dialogue_note": map.note(),
            "ldr_lu": map.ratio,
            "dialogue_marks": Value::from_iter(map.marks.iter().map(mark)),
            "dialogue_from": Value::from_iter(grounds.into_iter().filter_map(|(name, is_used)| is_used.then_some(name))),
            "dialogue_passages": Value::from_iter(map.passages.iter().map(|cells| self.passage_json(cells))),
        })
    }

    fn verdict_json(&self, spec: &Spec, verdict: &Verdict) -> Value {
        let criterion = |criterion: &Criterion| {
            json!({
                "key": criterion.key,
                "measured": criterion.measured,
                "min": criterion.min,
                "max": criterion.max,
                "margin": criterion.margin(),
                "pass": criterion.passes(),
                "reading": criterion.reading(),
                "requirement": criterion.requirement(),
            })
        };
        let violations = verdict.violations.iter().map(|violation| {
            json!({
                "key": violation.criterion.key,
                "measured": violation.criterion.measured,
                "at_s": violation.seconds,
                "timecode": self.timecode(violation.seconds),
            })
        });
        let doubts = verdict.doubts.iter().map(|doubt| {
            let mut passage = self.passage_json(&doubt.cells);
            merge(&mut passage, json!({ "counted": doubt.is_counted, "loudness_lufs": doubt.loudness }));
            passage
        });
        json!({
            "spec": spec.name,
            "verdict": verdict.outcome.name(),
            "pass": verdict.outcome == Outcome::Pass,
            "target_lufs": verdict.target,
            "gain_to_target_db": verdict.gain_to_target,
            "playback_gain_db": verdict.playback_gain,
            "fixing_gain_db": verdict.fixing_gain,
            "criteria": Value::from_iter(verdict.criteria.iter().map(criterion)),
            "violations": Value::from_iter(violations),
            "reasons": self.reasons_for(Some(verdict)),
            "doubtful_passages": Value::from_iter(doubts),
            "advice": verdict.unmet_advice(),
            "advised_criteria": Value::from_iter(verdict.advice.iter().map(criterion)),
        })
    }
}

fn surround(readings: &SurroundReadings) -> Value {
    let downmix = |downmix: DownmixReadings| {
        json!({
            "integrated_lufs": downmix.loudness, "difference_lu": downmix.difference, "true_peak_dbtp": downmix.true_peak,
        })
    };
    json!({
        "loro_downmix": downmix(readings.stereo),
        "mono_downmix": downmix(readings.mono),
        "with_lfe_lufs": readings.with_lfe,
        "lfe_adds_lu": readings.lfe_adds,
        "channel_loudness_lufs": Vec::from_iter(readings.contributions.iter().map(|channel| channel.loudness)),
        "channel_power_percent": Vec::from_iter(readings.contributions.iter().map(|channel| channel.percent)),
    })
}
