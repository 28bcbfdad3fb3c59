//! A report as labelled lines of text, for the terminal, the HTML page and the editor.

use super::Report;
use crate::delivery::{Criterion, Dialnorm, Limits, Outcome, Verdict};
use crate::layout::Layout;
use crate::meter::classic::Needles;
use crate::meter::gating::Gate;
use crate::meter::grid::cell_seconds;
use crate::meter::helm::HelmReadings;
use crate::meter::speech::{DialogueMap, DialogueReadings};
use crate::meter::surround::{DownmixReadings, Overload, SurroundReadings};
use crate::meter::{Basis, Pill, Timed};
use crate::units::{Db, Lufs, one_decimal};

/// One reading.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// The name of the reading.
    pub label: String,
    /// The number, or a dash.
    pub value: String,
    /// The unit of the number.
    pub unit: &'static str,
    /// Where the reading occurs, or what else belongs with it.
    pub remark: String,
}

fn row(label: impl Into<String>, value: Option<f64>, unit: &'static str) -> Row {
    Row { label: label.into(), value: one_decimal(value), unit, remark: String::new() }
}

impl Row {
    fn remarking(self, remark: impl Into<String>) -> Row {
        Row { remark: remark.into(), ..self }
    }
}

/// The rows of a dialogue measurement.
pub fn dialogue_rows(dialogue: &DialogueReadings) -> [Row; 3] {
    [
        row(Basis::Dialogue.name(), dialogue.loudness.map(|loudness| loudness.0), "LUFS"),
        row("Dialogue share", Some(dialogue.percent), "%"),
        row("Dialogue range", dialogue.range.map(|range| range.0), "LU"),
    ]
}

/// The rows of LDR, and of where dialogue was counted. `label` names a position in seconds.
pub fn dialogue_map_rows(map: &DialogueMap, label: impl Fn(f64) -> String) -> [Row; 2] {
    const MAX_NAMED: usize = 2;
    let span = |start: i64, end: i64| format!("{} to {}", label(cell_seconds(start)), label(cell_seconds(end)));
    let places = match &map.passages[..] {
        [first, .., last] if map.passages.len() > MAX_NAMED => format!("spread over {}", span(first.start, last.end)),
        few => Vec::from_iter(few.iter().map(|cells| span(cells.start, cells.end))).join(", "),
    };
    [
        row("LDR", map.ratio.map(|ratio| ratio.0), "LU").remarking("programme less dialogue loudness"),
        Row { value: map.passages.len().to_string(), ..row("Dialogue passages", None, "").remarking(places) },
    ]
}

/// The rows of a HELM measurement. `label` names a position in seconds.
pub fn helm_rows(helm: &HelmReadings, label: impl Fn(f64) -> String) -> [Row; 2] {
    let at = helm.max_pill.map(|max| format!("at {}", label(max.seconds))).unwrap_or_default();
    [
        row(Basis::Helm.name(), Some(helm.loudness.0), "LUFS").remarking("a reconstruction"),
        row("Max PILL", helm.max_pill.map(|max| max.value.0), "LU").remarking(at),
    ]
}

pub(crate) fn pill_row(pill: Pill, label: impl Fn(f64) -> String) -> Row {
    let at = pill.max.map(|max| format!("at {}", label(max.seconds))).unwrap_or_default();
    row("Max PILL, BS.1770", pill.max.map(|max| max.value.0), "LU").remarking(at)
}

/// The rows of the surround checks.
pub fn surround_rows(surround: &SurroundReadings) -> Vec<Row> {
    let downmix = |name: &str, readings: DownmixReadings| {
        let difference = readings.difference.map(|by| format!("{:+.1} LU from the full mix", by.0)).unwrap_or_default();
        [
            row(format!("{name} downmix"), readings.loudness.map(|loudness| loudness.0), "LUFS").remarking(difference),
            row(format!("{name} true peak"), readings.true_peak.map(|peak| peak.0), "dBTP"),
        ]
    };
    let with_lfe = surround.with_lfe.map(|loudness| {
        row("With LFE at +10 dB", Some(loudness.0), "LUFS")
            .remarking(format!("adds {} LU", one_decimal(surround.lfe_adds.map(|by| by.0))))
    });
    let channels = surround.contributions.iter().map(|channel| {
        let share = if channel.speaker.weight() > 0.0 {
            format!("{:.0} % of the power", channel.percent)
        } else {
            "at +10 dB, not counted".into()
        };
        row(format!("{} alone", channel.speaker.label()), channel.loudness.map(|loudness| loudness.0), "LUFS")
            .remarking(share)
    });
    downmix("LoRo", surround.stereo)
        .into_iter()
        .chain(downmix("Mono", surround.mono))
        .chain(with_lfe)
        .chain(channels)
        .collect()
}

/// The rows of the worst few overloads of each downmix, in order of time.
pub(crate) fn overload_rows(overloads: &[Overload], label: impl Fn(f64) -> String) -> Vec<Row> {
    const MAX_LISTED: usize = 8;
    let mut rows = Vec::new();
    for all in overloads.chunk_by(|a, b| a.is_mono == b.is_mono) {
        let (name, mut worst) = (if all[0].is_mono { "Mono overload" } else { "LoRo overload" }, all.to_vec());
        worst.sort_by(|a, b| b.true_peak.0.total_cmp(&a.true_peak.0));
        let rest = worst.split_off(MAX_LISTED.min(all.len()));
        worst.sort_by(|a, b| a.start.total_cmp(&b.start));
        let place = |overload: &Overload| format!("from {} to {}", label(overload.start), label(overload.end));
        let peak_row = |overload: &Overload| row(name, Some(overload.true_peak.0), "dBTP");
        rows.extend(worst.iter().map(|overload| peak_row(overload).remarking(place(overload))));
        let more = format!("or less in {} more places", rest.len());
        rows.extend(rest.first().map(|overload| peak_row(overload).remarking(more)));
    }
    rows
}

/// The rows of the highest VU and PPM readings.
pub fn classic_rows(needles: &[Needles], layout: &Layout, alignment: Db) -> Vec<Row> {
    let rows = layout.speakers().iter().zip(needles).flat_map(|(speaker, needles)| {
        let vu = needles.max_vu.level().map(|level| (level - alignment).0);
        [
            row(format!("Max VU, {}", speaker.label()), vu, "VU").remarking(format!("0 VU = {} dBFS", alignment.0)),
            row(format!("Max PPM, {}", speaker.label()), needles.max_ppm.level().map(|level| level.0), "dBFS"),
        ]
    });
    rows.collect()
}

impl Report {
    /// The format and the layout, in one line.
    pub fn summary(&self) -> String {
        let length = crate::delivery::timecode::FrameRate::Clock.label(self.seconds);
        let mono = if self.layout == Layout::MONO { "; as dual mono it would read 3 LU higher" } else { "" };
        format!("{} Hz, {length}, {} {}{mono}", self.rate.hz(), self.layout, self.layout_origin)
    }

    /// Every reading.
    pub fn rows(&self) -> Vec<Row> {
        let readings = &self.readings;
        let at =
            |seconds: Option<f64>| seconds.map(|seconds| format!("at {}", self.timecode(seconds))).unwrap_or_default();
        let maximum = |label, max: Option<Timed<Lufs>>| {
            row(label, max.map(|max| max.value.0), "LUFS").remarking(at(max.map(|max| max.seconds)))
        };
        let by_channel = self.layout.speakers().iter().zip(&self.channels).map(|(speaker, totals)| {
            format!("{} {}", speaker.label(), one_decimal(totals.true_peak.level().map(|level| level.0)))
        });
        let mut peak_remark = at(readings.true_peak.map(|peak| peak.seconds));
        if self.channels.len() > 1 && readings.true_peak.is_some() {
            peak_remark += &format!(" ({})", by_channel.collect::<Vec<_>>().join(", "));
        }
        let mut rows = vec![
            row(Basis::Programme.name(), readings.loudness().map(|loudness| loudness.0), "LUFS"),
            row("Loudness range", readings.range_width().map(|range| range.0), "LU"),
            maximum("Max momentary", readings.max_momentary),
            maximum("Max short-term", readings.max_short_term),
            row("True peak", readings.true_peak_level().map(|peak| peak.0), "dBTP").remarking(peak_remark),
            row("Sample peak", readings.sample_peak.map(|peak| peak.0), "dBFS"),
            row("PLR", readings.peak_to_loudness().map(|ratio| ratio.0), "dB"),
            row("PSR", readings.peak_to_max_short_term().map(|ratio| ratio.0), "dB"),
        ];
        let older = |label| row(label, self.older_gate_loudness.map(|loudness| loudness.0), "LUFS");
        match self.presentation.gate {
            Gate::Current => {}
            Gate::R128Of2010 => rows.push(older("Gated at -8 LU").remarking("EBU R 128 of 2010")),
            Gate::Ungated => rows.push(older("Ungated").remarking("BS.1770-1")),
        }
        rows.extend(self.dialnorm.map(|dialnorm| Row {
            value: dialnorm.usual.0.to_string(),
            ..row("Dialnorm", None, "LUFS").remarking(dialnorm.remark())
        }));
        if let Some(levels) = self.levels {
            rows.push(row("RMS", levels.rms.map(|rms| rms.0), "dBFS"));
            rows.push(
                row("Noise floor", levels.noise_floor.map(|floor| floor.0), "dBFS")
                    .remarking("the quietest half second"),
            );
            let ends = levels.room_tone.iter().flat_map(|tone| [("start", tone.head), ("end", tone.tail)]);
            rows.extend(ends.map(|(place, quiet)| {
                let remark = if quiet.is_silence { "mostly digital silence" } else { "" };
                row(format!("Room tone at {place}"), Some(quiet.seconds), "s").remarking(remark)
            }));
        }
        rows.extend(self.codecs.iter().map(|coded| {
            let peak = coded.true_peak.clone().ok().flatten();
            let label = format!("{} {} kbit/s", coded.codec, coded.bit_rate);
            row(label, peak.map(|peak| peak.0), "dBTP").remarking(match &coded.true_peak {
                Err(cause) => format!("not tried: {cause}"),
                _ if peak > Some(Db(0.0)) => "clips".into(),
                _ => String::new(),
            })
        }));
        rows.extend(self.codec_ceiling.map(|ceiling| {
            row("Clean ceiling", Some(ceiling.0), "dBTP")
                .remarking("with the peak there, each of these kept 0.5 dB of room")
        }));
        rows.extend(self.dialogue.iter().flat_map(dialogue_rows));
        rows.extend(self.dialogue_map.iter().flat_map(|map| dialogue_map_rows(map, |seconds| self.timecode(seconds))));
        rows.extend(self.helm.iter().flat_map(|helm| helm_rows(helm, |seconds| self.timecode(seconds))));
        rows.extend(self.pill.map(|pill| pill_row(pill, |seconds| self.timecode(seconds))));
        rows.extend(self.surround.iter().flat_map(surround_rows));
        rows.extend(overload_rows(&self.overloads, |seconds| self.timecode(seconds)));
        rows.extend(
            self.classic.iter().flat_map(|needles| classic_rows(needles, &self.layout, self.presentation.alignment)),
        );
        rows.extend(self.lineup.map(|tone| {
            let fate = if self.lineup_skipped { "left out" } else { "included in the readings" };
            let judged = self
                .lineup_criterion()
                .map(|criterion| criterion.fault().unwrap_or(format!("meets {}", criterion.requirement())));
            let lacking = self.layout.speakers().iter().zip(&self.lineup_channels);
            let lacking = lacking
                .filter(|(speaker, tone)| speaker.weight() > 0.0 && tone.is_none())
                .map(|(speaker, _)| speaker.label());
            let lacking = Some(Vec::from_iter(lacking).join(", ")).filter(|names| !names.is_empty());
            let length = format!("1 kHz for {:.1} s, {fate}", tone.end - tone.start);
            let remarks = [Some(length), judged, lacking.map(|names| format!("none in {names}"))];
            row("Line-up tone", Some(tone.level.0), "dBFS")
                .remarking(Vec::from_iter(remarks.into_iter().flatten()).join("; "))
        }));
        rows.extend(self.join.map(|join| {
            let zone = if join.is_comfortable() { "within the comfort zone" } else { "outside the comfort zone" };
            row("Jump at the join", Some(join.jump.0), "LU").remarking(zone)
        }));
        rows
    }

    /// For each spec: its name, the verdict, the service's gain if it has one, and the reasons.
    pub(crate) fn spec_rows(&self) -> Vec<(&str, Outcome, String, String)> {
        let rows = self.judgements().map(|(spec, verdict)| {
            let gain = verdict.playback_gain.map(|gain| format!("{gain:+}")).unwrap_or_default();
            let doubt = (!verdict.doubts.is_empty()).then(|| "doubtful dialogue could change this".into());
            (
                &*spec.name,
                verdict.outcome,
                gain,
                Vec::from_iter(self.reasons_for(Some(verdict)).into_iter().chain(doubt)).join("; "),
            )
        });
        rows.collect()
    }

    /// What to do about the verdict, what it rests on, and the spec's advice that is not followed, in sentences.
    pub fn advice(&self) -> Vec<String> {
        self.advice_naming("Tagging it with Evenkeel")
    }

    /// [`advice`](Self::advice), with the caller's own name for the job that sets a dialnorm.
    pub(crate) fn advice_naming(&self, tagging: &str) -> Vec<String> {
        let (Some(verdict), Some(spec)) = (&self.verdict, &self.presentation.spec) else { return Vec::new() };
        let mut advice = Vec::new();
        if let Some(rule) = spec.limits.dialogue {
            let has_dialogue = self.dialogue.is_some_and(|it| it.loudness.is_some() && it.percent >= rule.min_percent);
            advice.extend(match verdict.basis {
                Basis::Programme if self.seconds < rule.longer_than_seconds + 0.1 => {
                    Some("Short form: the whole programme is judged.".into())
                }
                _ if spec.limits.takes_either_basis && has_dialogue => {
                    Some("Either dialogue or programme loudness may meet this spec: the better one is judged.".into())
                }
                Basis::Dialogue => None,
                _ => {
                    let mut reason = rule.too_little();
                    reason[..1].make_ascii_uppercase();
                    Some(format!("{reason}: the whole programme is judged."))
                }
            });
        }
        if let Some(gain) = verdict.playback_gain {
            advice.push(format!("A playback level is no requirement: the service would apply {:+.1} dB.", gain.0));
        }
        let mut faults = verdict.criteria.iter().filter(|criterion| criterion.is_known() && !criterion.passes());
        // No gain makes up for audio that is missing.
        if self.damage.is_none() && faults.any(|criterion| !criterion.is_of_format()) {
            advice.extend(match (verdict.fixing_gain, verdict.gain_to_target) {
                // The gain is rounded down, since it may be a ceiling that sets it.
                (Some(gain), _) => {
                    let has_more =
                        verdict.criteria.iter().any(|criterion| criterion.is_of_format() && !criterion.passes());
                    let what = if has_more { "its level" } else { "it" };
                    Some(format!("A gain of {:+.2} dB would fix {what}.", (gain.0 * 100.0 + 0.01).floor() / 100.0))
                }
                (None, Some(_)) if !spec.limits.has_target => Some("Gain alone cannot fix it.".into()),
                (None, Some(_)) if self.is_too_loud_for_its_dialogue(&spec.limits, verdict) => {
                    Some("Gain alone cannot fix it: the rest of the mix is too loud against the dialogue.".into())
                }
                (None, Some(gain)) => Some(format!(
                    "Gain alone cannot fix it: the target needs {:+.2} dB, with limiting or compression.",
                    gain.0
                )),
                (None, None) => None,
            });
        }
        let can_be_set =
            |criterion: &Criterion| criterion.key == Dialnorm::KEY && !criterion.passes() && criterion.max >= -31.0;
        if verdict.criteria.iter().any(can_be_set) {
            advice.push(format!("{tagging} sets the dialnorm, without encoding again."));
        }
        if let count @ 1.. = verdict.doubts.len() {
            let passages = if count == 1 { "1 passage".into() } else { format!("{count} passages") };
            advice.push(format!(
                "The detector is unsure of {passages} that could change the verdict: listen, and mark what is dialogue."
            ));
        }
        advice.extend(self.advice_lines());
        advice
    }

    /// Whether the programme would be over its ceiling even with the dialogue as low as is allowed.
    fn is_too_loud_for_its_dialogue(&self, limits: &Limits, verdict: &Verdict) -> bool {
        let lowest = limits.allowed(verdict.target).and_then(|allowed| allowed.min);
        let ldr = self.dialogue_map.as_ref().and_then(|map| map.ratio).filter(|_| verdict.basis == Basis::Dialogue);
        lowest.zip(ldr).zip(limits.max_programme).is_some_and(|((lowest, ldr), max)| lowest + ldr.0 > max.0)
    }
}
