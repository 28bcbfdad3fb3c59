//! Everything that is said about one programme, ready to be written as text, JSON, CSV or HTML.

#[cfg(feature = "files")]
mod change;
mod codecs;
#[cfg(feature = "files")]
mod comparison;
mod csv;
mod date;
mod graph;
mod html;
mod json;
mod markup;
mod plot;
mod rows;
mod trace;

#[cfg(feature = "files")]
pub use change::{Change, changes_html};
pub use codecs::CodecPeak;
#[cfg(feature = "files")]
pub use comparison::ComparisonReport;
pub use csv::to_csv;
pub use html::{to_html, to_html_with_skipped};
pub use json::{document, document_with_skipped, to_json};
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) use rows::overload_rows;
#[cfg(feature = "plugin")]
pub(crate) use rows::pill_row;
pub use rows::{Row, classic_rows, dialogue_map_rows, dialogue_rows, helm_rows, surround_rows};

use super::running_order::{Ends, Join};
use super::timecode::Timebase;
use super::warnings::{MeasurementWarning, Warning};
use super::{Criterion, Dialnorm, Facts, Limits, Outcome, Spec, Verdict, alignment};
use crate::layout::Layout;
use crate::meter::classic::{Needles, PERMITTED_MAXIMUM};
use crate::meter::gating::Gate;
use crate::meter::helm::HelmReadings;
use crate::meter::levels::Levels;
use crate::meter::speech::{DialogueMap, DialogueReadings};
use crate::meter::surround::{Overload, SurroundReadings};
use crate::meter::{Basis, ChannelTone, ChannelTotals, Lineup, Measurement, Pill, Readings};
use crate::units::{Db, Lufs, SampleRate};
use trace::Traces;

/// A sample this far over full scale is a fault rather than a hot mix.
const ABSURD_PEAK: Db = Db(24.0);

/// How to present a measurement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Presentation {
    /// The spec to judge the measurement by.
    pub spec: Option<Spec>,
    /// Several specs to judge by side by side, in place of [`spec`](Self::spec).
    pub specs: Vec<Spec>,
    /// How to label positions.
    pub timebase: Timebase,
    /// An older gate to show beside the standard reading. It changes no verdict.
    pub gate: Gate,
    /// The level in dBFS that reads 0 VU.
    pub alignment: Db,
    /// The level that a line-up tone has to have, in dBFS, whatever the spec says.
    pub lineup: Option<Db>,
    /// Whether to give PILL from the levels of BS.1770.
    pub pill: bool,
}

impl Default for Presentation {
    fn default() -> Presentation {
        Presentation {
            spec: None,
            specs: Vec::new(),
            timebase: Timebase::default(),
            gate: Gate::Current,
            alignment: Db(-18.0),
            lineup: None,
            pill: false,
        }
    }
}

/// The findings on one programme. It is small, whatever the programme's length.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The path or the name of the programme.
    pub name: String,
    /// The part of the file that was measured, such as `track 2 (fra)`, where the file holds more.
    pub part: Option<String>,
    /// The tracks that the programme was read from, counted from 1.
    pub tracks: Vec<usize>,
    /// How the measurement is presented.
    pub presentation: Presentation,
    /// The sample rate.
    pub rate: SampleRate,
    /// The layout that was assumed.
    pub layout: Layout,
    /// Where the layout came from, such as "from the file".
    pub layout_origin: &'static str,
    /// Whether the layout was guessed from the channel count alone.
    pub layout_is_guess: bool,
    /// The length in seconds.
    pub seconds: f64,
    /// The standard readings.
    pub readings: Readings,
    /// Peaks by channel.
    pub channels: Vec<ChannelTotals>,
    /// How many samples were NaN or infinite.
    pub invalid_samples: u64,
    /// Integrated loudness by [`Presentation::gate`].
    pub older_gate_loudness: Option<Lufs>,
    /// A leading line-up tone.
    pub lineup: Option<Lineup>,
    /// The line-up tone in each channel that has it.
    pub lineup_channels: Vec<Option<ChannelTone>>,
    /// Whether the line-up tone was left out of the readings.
    pub lineup_skipped: bool,
    /// The dialogue readings, if the speech detector ran.
    pub dialogue: Option<DialogueReadings>,
    /// Where the dialogue is, and on what grounds.
    pub dialogue_map: Option<DialogueMap>,
    /// What HELM found.
    pub helm: Option<HelmReadings>,
    /// PILL from the levels of BS.1770.
    pub pill: Option<Pill>,
    /// The surround checks.
    pub surround: Option<SurroundReadings>,
    /// The places where a downmix overloads.
    pub overloads: Vec<Overload>,
    /// The VU meters and PPMs.
    pub classic: Option<Vec<Needles>>,
    /// The loudness at either end.
    pub ends: Ends,
    /// The join with the programme before.
    pub join: Option<Join>,
    /// How the programme stands against [`Presentation::spec`].
    pub verdict: Option<Verdict>,
    /// How the programme stands against each of [`Presentation::specs`].
    pub verdicts: Vec<Verdict>,
    /// What an AC-3 or E-AC-3 stream says its loudness is.
    pub dialnorm: Option<Dialnorm>,
    /// The RMS and the noise floor.
    pub levels: Option<Levels>,
    /// The true peak after each codec that was tried.
    pub codecs: Vec<CodecPeak>,
    /// A true peak, in steps of 0.1 dB, at which the programme stayed 0.5 dB under full scale after each codec.
    pub codec_ceiling: Option<Db>,
    /// What a reader should know, in words. [`Report::typed_warnings`] has the same as values.
    pub warnings: Vec<String>,
    typed_warnings: Vec<Warning>,
    /// Why the measurement does not cover the whole programme.
    pub damage: Option<String>,
    /// Why what was measured is less than a programme, though nothing is damaged.
    pub omission: Option<String>,
    /// Why the readings may not be those of the programme.
    uncertainty: Option<String>,
    ran_helm: bool,
    traces: Traces,
}

/// A programme that could not be measured.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The path or the name of the programme.
    pub name: String,
    /// Why the programme could not be measured.
    pub cause: String,
}

/// What came of one programme.
pub type Entry = Result<Report, Failure>;

impl Report {
    /// Reads a measurement.
    pub fn new(name: String, measurement: &Measurement, presentation: Presentation) -> Report {
        let programme = measurement.programme();
        let readings = programme.readings();
        let silent_dialogue = DialogueReadings { loudness: None, percent: 0.0, range: None, is_complete: true };
        let dialogue = DialogueReadings::of(programme).or(measurement.extras.dialogue.then_some(silent_dialogue));
        let facts = Facts::of(measurement);
        let judge = |spec: &Spec| Verdict::with_facts(programme, &readings, &spec.limits, &facts);
        let mut report = Report {
            name,
            part: None,
            tracks: Vec::new(),
            rate: measurement.rate,
            layout: measurement.layout,
            layout_origin: "as set",
            layout_is_guess: false,
            seconds: measurement.rate.seconds(measurement.frames),
            readings,
            channels: measurement.channels.clone(),
            invalid_samples: measurement.invalid_samples,
            older_gate_loudness: Some(presentation.gate)
                .filter(|&gate| gate != Gate::Current)
                .and_then(|gate| programme.integrated(gate)),
            lineup: measurement.lineup,
            lineup_channels: measurement.lineup_channels.clone(),
            lineup_skipped: false,
            dialogue,
            dialogue_map: dialogue.map(|dialogue| DialogueMap::of(programme, &dialogue)),
            helm: HelmReadings::of(programme),
            pill: presentation.pill.then(|| Pill::of(programme)),
            surround: measurement.surround.clone(),
            overloads: measurement.overloads.clone(),
            classic: measurement.classic.clone(),
            ends: Ends::of(programme),
            join: None,
            verdict: presentation.spec.as_ref().map(judge),
            verdicts: presentation.specs.iter().map(judge).collect(),
            levels: measurement.levels,
            dialnorm: None,
            codecs: Vec::new(),
            codec_ceiling: None,
            warnings: Vec::new(),
            typed_warnings: Vec::new(),
            damage: None,
            omission: None,
            uncertainty: None,
            ran_helm: measurement.extras.helm,
            traces: Traces::of(programme),
            presentation,
        };
        report.warn_of(report.find_warnings());
        report.judge_lineup();
        let is_required =
            report.presentation.lineup.is_some() || report.judgements().any(|(spec, _)| spec.limits.lineup.is_some());
        report.warn_of((is_required && report.lineup.is_none()).then_some(MeasurementWarning::NoLineup));
        if let Some(gap) = programme.gaps().first().filter(|_| !measurement.has_pauses) {
            let at = report.timecode(crate::meter::grid::cell_seconds(gap.start));
            report.mark_damaged(format!("there are unmeasured gaps, the first at {at}"));
        }
        report
    }

    /// The report of a file that was not measured, and so has no readings to warn of.
    #[cfg(feature = "files")]
    pub(crate) fn unmeasured(name: String, rate: SampleRate, layout: Layout, frames: u64) -> Report {
        let nothing = Measurement { frames, ..Measurement::from_records(rate, layout, Vec::new()) };
        Report {
            warnings: Vec::new(),
            typed_warnings: Vec::new(),
            ..Report::new(name, &nothing, Presentation::default())
        }
    }

    /// The [`warnings`](Self::warnings) as values, for a program to act on.
    pub fn typed_warnings(&self) -> &[Warning] {
        &self.typed_warnings
    }

    /// Adds each warning that the report does not have yet.
    pub(crate) fn warn_of(&mut self, warnings: impl IntoIterator<Item: Into<Warning>>) {
        for warning in warnings.into_iter().map(Into::into) {
            if !self.typed_warnings.contains(&warning) {
                self.warnings.push(warning.to_string());
                self.typed_warnings.push(warning);
            }
        }
    }

    /// Adds to each verdict the requirement that `criterion` makes of it, if any.
    fn require(&mut self, criterion: impl Fn(&Limits, &Verdict) -> Option<Criterion>) {
        let specs = self.presentation.spec.iter().chain(&self.presentation.specs);
        for (spec, verdict) in specs.zip(self.verdict.iter_mut().chain(&mut self.verdicts)) {
            criterion(&spec.limits, verdict).into_iter().for_each(|criterion| verdict.add(criterion));
        }
    }

    /// How the line-up tone stands against the level that is required, or else the nearer of the usual two.
    /// If a channel is inverted, the criterion is on the polarity instead.
    pub fn lineup_criterion(&self) -> Option<Criterion> {
        let of_spec = self.presentation.spec.as_ref().and_then(|spec| spec.limits.lineup);
        alignment::criterion(&self.lineup_channels, &self.layout, self.presentation.lineup.or(of_spec), false)
    }

    /// A programme may open on a tone of its own, so one counts only if a level is required or it was left out.
    fn judge_lineup(&mut self) {
        let (channels, layout) = (self.lineup_channels.clone(), self.layout);
        let (given, is_skipped) = (self.presentation.lineup, self.lineup_skipped);
        self.require(|limits, _| {
            let required = given.or(limits.lineup);
            alignment::criterion(&channels, &layout, required, limits.strict)
                .filter(|_| required.is_some() || is_skipped)
        });
    }

    /// Says that this is the programme after a line-up tone.
    #[cfg(feature = "files")]
    pub(crate) fn follow_lineup(&mut self, tone: Lineup, channels: &[Option<ChannelTone>]) {
        (self.lineup, self.lineup_channels, self.lineup_skipped) = (Some(tone), channels.into(), true);
        self.typed_warnings.retain(|warning| *warning != MeasurementWarning::NoLineup.into());
        self.warnings = self.typed_warnings.iter().map(ToString::to_string).collect();
        self.judge_lineup();
    }

    /// Holds a stream's dialnorm against the loudness that each spec goes by.
    pub fn judge_dialnorm(&mut self, dialnorm: Dialnorm) {
        self.dialnorm = Some(dialnorm);
        let (whole, spoken) = (self.readings.loudness(), self.dialogue.and_then(|dialogue| dialogue.loudness));
        self.require(|limits, verdict| {
            let [judged, other] = if verdict.basis == Basis::Dialogue { [spoken, whole] } else { [whole, spoken] };
            let criterion = |loudness: Option<Lufs>| Some(dialnorm.criterion(loudness?, limits.strict));
            // Where either loudness may meet the spec, the dialnorm may state either.
            let by_other = criterion(other).filter(|criterion| limits.takes_either_basis && criterion.passes());
            criterion(judged).map(|criterion| by_other.filter(|_| !criterion.passes()).unwrap_or(criterion))
        });
    }

    /// Takes the reports as one delivery. Where a spec wants one layout in all, those that differ from most fail it.
    #[cfg(feature = "files")]
    pub(crate) fn judge_together<'a>(reports: impl Iterator<Item = &'a mut Report>) {
        let wants_it = |report: &Report| report.judgements().any(|(spec, _)| spec.limits.needs_same_layout);
        let reports = Vec::from_iter(reports.filter(|report| wants_it(report) && report.omission.is_none()));
        let Some(usual) = super::same_layout::UsualLayout::among(reports.iter().map(|report| report.layout)) else {
            return;
        };
        for report in reports {
            let criterion = usual.criterion(report.layout);
            report.require(|limits, _| limits.needs_same_layout.then(|| criterion.clone()));
        }
    }

    /// Says that part of the programme is missing, which rules out a pass.
    pub fn mark_damaged(&mut self, cause: String) {
        self.damage = Some(cause);
        self.verdict.iter_mut().chain(&mut self.verdicts).for_each(|verdict| verdict.outcome = Outcome::Incomplete);
    }

    /// Says that this is less than a programme, so that there is nothing to judge.
    pub fn mark_partial(&mut self, cause: String) {
        self.withhold_verdict(Warning::Custom(cause));
    }

    /// Makes every verdict incomplete and empties it, and gives `cause` as the reason and as a warning.
    pub(crate) fn withhold_verdict(&mut self, cause: Warning) {
        self.omission = Some(cause.to_string());
        self.warn_of([cause]);
        for verdict in self.verdict.iter_mut().chain(&mut self.verdicts) {
            verdict.playback_gain = None;
            (verdict.outcome, verdict.gain_to_target, verdict.fixing_gain) = (Outcome::Incomplete, None, None);
            (verdict.criteria, verdict.advice, verdict.violations, verdict.doubts) = Default::default();
        }
    }

    /// Says that the programme's true readings may be others, which rules out a pass.
    /// A failure stands only if it `fails_anyway`.
    #[cfg(feature = "plugin")]
    pub(crate) fn mark_uncertain(&mut self, cause: super::warnings::BounceWarning, fails_anyway: bool) {
        self.uncertainty = Some(cause.to_string());
        self.warn_of([cause]);
        for verdict in self.verdict.iter_mut().chain(&mut self.verdicts) {
            if !fails_anyway || verdict.outcome == Outcome::Pass {
                verdict.outcome = Outcome::Incomplete;
            }
        }
    }

    /// The name, and the part where there is one.
    pub fn title(&self) -> String {
        self.part.as_ref().map_or(self.name.clone(), |part| format!("{}, {part}", self.name))
    }

    /// Each spec that the programme was judged by, with the verdict.
    pub fn judgements(&self) -> impl Iterator<Item = (&Spec, &Verdict)> {
        self.presentation.spec.iter().zip(&self.verdict).chain(self.presentation.specs.iter().zip(&self.verdicts))
    }

    /// The worst outcome among the verdicts.
    pub fn outcome(&self) -> Option<Outcome> {
        let is_there = |outcome: &Outcome| self.judgements().any(|(_, verdict)| verdict.outcome == *outcome);
        [Outcome::Fail, Outcome::Incomplete, Outcome::Pass].into_iter().find(is_there)
    }

    /// Whether the programme was judged by a spec, was measured whole, and meets every limit of each spec.
    pub fn passes(&self) -> bool {
        self.outcome() == Some(Outcome::Pass)
    }

    /// Why the programme does not pass, in a few words for each reason. Of several specs, the failed ones are named.
    pub fn reasons(&self) -> Vec<String> {
        let failed =
            self.presentation.specs.iter().zip(&self.verdicts).filter(|(_, verdict)| verdict.outcome == Outcome::Fail);
        let failed = Vec::from_iter(failed.map(|(spec, _)| &*spec.name));
        let failed = match failed.len() {
            0 => None,
            1..=3 => Some(format!("fails {}", failed.join(", "))),
            count => Some(format!("fails {count} of {} specs", self.verdicts.len())),
        };
        self.reasons_for(self.verdict.as_ref()).into_iter().chain(failed).collect()
    }

    pub(crate) fn reasons_for(&self, verdict: Option<&Verdict>) -> Vec<String> {
        let faults = verdict.iter().flat_map(|verdict| &verdict.criteria).filter_map(Criterion::fault);
        self.damage.iter().chain(&self.omission).chain(&self.uncertainty).cloned().chain(faults).collect()
    }

    /// The advice that the programme does not follow. Of several specs, each piece names those that give it.
    pub fn unmet_advice(&self) -> Vec<String> {
        let mut pieces: Vec<(String, Vec<&str>)> = Vec::new();
        for (spec, verdict) in self.presentation.specs.iter().zip(&self.verdicts) {
            for advice in verdict.unmet_advice() {
                match pieces.iter_mut().find(|(earlier, _)| *earlier == advice) {
                    Some((_, names)) => names.push(&spec.name),
                    None => pieces.push((advice, vec![&spec.name])),
                }
            }
        }
        let of_several = pieces.into_iter().map(|(advice, names)| format!("{advice} ({})", names.join(", ")));
        self.verdict.iter().flat_map(Verdict::unmet_advice).chain(of_several).collect()
    }

    /// [`unmet_advice`](Self::unmet_advice), in sentences.
    pub(crate) fn advice_lines(&self) -> Vec<String> {
        self.unmet_advice().iter().map(|advice| format!("Advice: {advice}.")).collect()
    }

    /// Measures the join with the programme that runs before this one.
    pub fn follow(&mut self, earlier: Ends) {
        self.join = Join::between(earlier, self.ends);
        let uncomfortable = self.join.filter(|join| !join.is_comfortable());
        self.warn_of(uncomfortable.map(|join| MeasurementWarning::UncomfortableJoin(join.jump)));
    }

    /// The label of a position in seconds.
    pub fn timecode(&self, seconds: f64) -> String {
        self.presentation.timebase.label(seconds)
    }

    fn find_warnings(&self) -> Vec<MeasurementWarning> {
        let of_surround = self.surround.iter().flat_map(SurroundReadings::typed_warnings);
        let mut warnings = Vec::from_iter(of_surround.map(MeasurementWarning::Surround));
        if self.readings.integrated.is_none() {
            warnings.push(MeasurementWarning::no_loudness(self.seconds));
        }
        let of_stem = self.dialogue_map.as_ref().and_then(|map| map.typed_stem_warning);
        warnings.extend(of_stem.map(MeasurementWarning::DialogueStem));
        if self.invalid_samples > 0 {
            warnings.push(MeasurementWarning::InvalidSamples(self.invalid_samples));
        }
        if let Some((level, peak)) =
            self.readings.sample_peak.filter(|&level| level > ABSURD_PEAK).zip(self.readings.true_peak)
        {
            let (timecode, frame) = (self.timecode(peak.seconds), self.rate.frames(peak.seconds));
            warnings.push(MeasurementWarning::AbsurdPeak { level, timecode, frame });
        }
        let quasi_peaks = self.classic.iter().flatten().filter_map(|needles| needles.max_ppm.level());
        let highest = quasi_peaks.map(|level| level.0).reduce(f64::max).map(Db);
        // Within 0.05 dB the level is shown as the mark itself.
        warnings
            .extend(highest.filter(|level| level.0 > PERMITTED_MAXIMUM.0 + 0.05).map(MeasurementWarning::PpmOverMark));
        warnings
    }
}

/// Counts what a search of folders has skipped, and names the first few.
pub fn skipped_note(skipped: &[String]) -> Option<String> {
    const MAX_NAMED: usize = 8;
    let (count, named) = (skipped.len(), skipped[..skipped.len().min(MAX_NAMED)].join(", "));
    let (noun, more) = (if count == 1 { "file" } else { "files" }, if count > MAX_NAMED { " and more" } else { "" });
    (count > 0).then(|| format!("{count} {noun} skipped, as hidden or not audio: {named}{more}"))
}

/// Why a programme of this length has no loudness.
pub fn no_loudness(seconds: f64) -> &'static str {
    if seconds < 0.4 {
        "no loudness: shorter than one 400 ms block"
    } else {
        "no loudness: silent, or all under the -70 LUFS gate"
    }
}
