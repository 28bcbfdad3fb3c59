//! `evenkeel normalize`.

use super::batch;
use super::measure::Model;
use super::options::{self, DialogueArgs, InputArgs, load_spec};
use super::output::{self, FileResult, Form, Status};
use super::writing::{OutputArgs, check_report_path, write_text};
use crate::delivery::conform::Plan;
use crate::delivery::conform::safe_ceiling;
use crate::delivery::report::{Change, Failure, Report, changes_html};
use crate::delivery::save::Existing;
use crate::delivery::timecode::FrameRate;
use crate::delivery::{Limits, Spec};
use crate::files::leader::Leader;
use crate::files::normalizer::{Job, Normalizer, Outcome, broken_limits};
use crate::files::{Coding, Input, Target, tags};
use crate::meter::{Basis, Extras, Measurement};
use crate::units::{Db, Lu, Lufs};
use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Wolters sections 3.3.2 and 3.3.4.
const PORTABLE_TARGET: Lufs = Lufs(-11.0);
const UNTAGGED_MUSIC: Lufs = Lufs(-11.0);
const UNTAGGED_AV: Lufs = Lufs(-23.0);

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel normalize mix.wav -o delivery.wav --spec ebu-r128
  evenkeel normalize spot.wav -o fixed.wav --spec ebu-r128-s1 --stems dx.wav,mx.wav --curve curve.csv
  evenkeel normalize film.mov -o fixed.mov --track 1,2 --target -24
  evenkeel normalize episodes/ -o out/ --format mp3 --spec apple-podcasts
  evenkeel normalize album/ -o out/ --album --target -14")]
pub(super) struct Normalize {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Take the target and the limits from a spec: a name from `evenkeel specs`, or a TOML file
    #[arg(help_heading = "Target", long, value_name = "NAME")]
    spec: Option<PathBuf>,
    /// The loudness to reach [default: -23, or -11 with --from-tags]
    #[arg(help_heading = "Target", long, value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    target: Option<Lufs>,
    /// The highest true peak [default: -1]
    #[arg(help_heading = "Target", long, value_name = "DBTP", allow_hyphen_values = true, value_parser = options::ceiling)]
    ceiling: Option<Db>,
    /// Compress gently until the loudness range is at most this
    #[arg(help_heading = "Target", long, value_name = "LU", value_parser = |text: &str| options::number_in(text, 1.0..=50.0))]
    max_lra: Option<f64>,
    /// Turn down the passages whose short-term loudness is over this
    #[arg(help_heading = "Target", long, value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    max_short_term: Option<Lufs>,
    /// Turn down the passages whose momentary loudness is over this
    #[arg(help_heading = "Target", long, value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    max_momentary: Option<Lufs>,
    /// Write the gain curve, with markers at the passages that it changes
    #[arg(help_heading = "Output", long, value_name = "FILE.csv")]
    curve: Option<PathBuf>,
    /// Give these stems the mix's gain too, so that they still sum to it. For OUT fixed.wav, dx.wav becomes fixed.dx.wav
    #[arg(help_heading = "Output", long, value_name = "FILE,FILE", value_delimiter = ',')]
    stems: Vec<PathBuf>,
    /// Write an HTML report of before and after
    #[arg(help_heading = "Output", long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Never limit: stop raising the gain at the ceiling
    #[arg(help_heading = "Method", long)]
    no_limit: bool,
    /// Leave a leading 1 kHz line-up tone as it is, and out of the loudness
    #[arg(help_heading = "Method", long, conflicts_with = "from_tags")]
    skip_lineup: bool,
    /// Aim with dialogue loudness
    #[arg(help_heading = "Method", long, conflicts_with = "model")]
    dialogue: bool,
    /// The loudness model to aim with
    #[arg(help_heading = "Method", long, value_enum, default_value = "bs1770")]
    model: Model,
    /// Take the loudness from the gain tags or the dialnorm instead of measuring it, as a portable player would
    #[arg(help_heading = "Method", long, conflicts_with_all = ["max_lra", "max_short_term", "max_momentary", "stems", "dialogue", "model", "no_limit", "dialogue_stem", "dialogue_marks"])]
    from_tags: bool,
    /// Give all the files one gain, which puts them on target together. With --from-tags, prefer the album gain
    #[arg(help_heading = "Method", long)]
    album: bool,
    #[command(flatten)]
    dialogue_args: DialogueArgs,
    /// The frame rate of marks that are given as timecode
    #[arg(help_heading = "Dialogue", long, default_value = "clock", value_name = "RATE")]
    fps: FrameRate,
}

/// What is printed of one input, and what the report shows.
type Done = (FileResult, Change);

impl Normalize {
    /// The spec, with what the flags change.
    fn spec(&self) -> Result<Spec> {
        let mut default = Spec::new(if self.from_tags { PORTABLE_TARGET } else { Lufs(-23.0) }, Lu(0.0), Db(-1.0));
        default.limits.tolerance = None;
        let mut spec = self.spec.as_deref().map(load_spec).transpose()?.unwrap_or(default);
        let limits = &mut spec.limits;
        if let Some(target) = self.target {
            (limits.target, limits.has_target) = (target, true);
            limits.dialogue.iter_mut().for_each(|rule| rule.fallback_target = target);
        }
        if let Some(ceiling) = self.ceiling {
            (limits.ceiling, limits.has_ceiling, limits.loud_ceiling) = (ceiling, true, None);
        }
        limits.max_range = self.max_lra.map(Lu).or(limits.max_range);
        limits.max_short_term = self.max_short_term.or(limits.max_short_term);
        limits.max_momentary = self.max_momentary.or(limits.max_momentary);
        if let Some(cause) = limits.contradiction() {
            anyhow::bail!(cause);
        }
        Ok(spec)
    }

    fn normalizer(&self) -> Result<Normalizer> {
        let (spec, guide) = (self.spec()?, self.dialogue_args.guide(self.fps)?);
        // Without a spec to say what is judged, a stem or marks can only be meant to aim with.
        let is_guided =
            (guide.stem.is_some() || !guide.marks.is_empty()) && self.spec.is_none() && self.model != Model::Helm;
        Ok(Normalizer {
            guide,
            read: self.input.options(),
            spec,
            basis: if self.dialogue || is_guided {
                Some(Basis::Dialogue)
            } else {
                (self.model == Model::Helm).then_some(Basis::Helm)
            },
            may_limit: !self.no_limit,
            keeps_lineup: self.skip_lineup,
            coding: Coding { is_deep: !self.stems.is_empty(), ..self.output.coding() },
        })
    }

    pub fn run(self) -> Result<Status> {
        let (normalizer, found) = (self.normalizer()?, self.input.search());
        ensure!(
            found.inputs.len() <= 1 || self.curve.is_none() && self.stems.is_empty(),
            "--curve and --stems are for one mix at a time"
        );
        self.report.as_deref().map(check_report_path).transpose()?;
        self.curve.as_deref().map(|path| self.output.check_text_path(path, "--curve", "csv")).transpose()?;
        let solve = |jobs: &[Job]| normalizer.correct(jobs, normalizer.measure(jobs)?);
        let destinations = self.output.destinations(&self.input, &found.inputs)?;
        let job = |index: usize| {
            let destination = destinations[index].as_deref().map_err(|error| anyhow!("{error}"))?;
            anyhow::Ok((&found.inputs[index], destination))
        };
        let results: Vec<Result<Done, Failure>> = if self.album && !self.from_tags && self.stems.is_empty() {
            let album = (0..found.inputs.len()).map(job).collect::<Result<Vec<_>>>();
            let solved = album.and_then(|album| Ok((solve(&album)?, album)));
            let (outcomes, album) = solved.context("the album was not written")?;
            let commit = |(job, outcome): (Job, _)| {
                self.commit(job, outcome, &normalizer, &[])
                    .map_err(|error| Failure { name: job.0.name(), cause: format!("{error:#}") })
            };
            album.into_iter().zip(outcomes).map(commit).collect()
        } else {
            batch::each(&found.inputs, |index, _| {
                let job = job(index)?;
                let stems = self.output.stem_destinations(job, &self.stems)?;
                let outcome = if self.from_tags { self.play_back(job, &normalizer)? } else { solve(&[job])?.remove(0) };
                self.commit(job, outcome, &normalizer, &stems)
            })
        };
        let page =
            self.report.as_ref().map(|_| changes_html(results.iter().map(|done| done.as_ref().map(|done| &done.1))));
        let files = results.into_iter().map(|done| done.map(|done| done.0));
        let status = output::conclude(files, &found.skipped, Form::json_if(self.output.json))?;
        self.report.iter().zip(page).try_for_each(|(path, page)| write_text(path, &page, Existing::Replace))?;
        Ok(status)
    }

    /// The playback chain of Wolters section 3.3.
    fn play_back(&self, job @ (input, destination): Job, normalizer: &Normalizer) -> Result<Outcome> {
        let (limits, info) = (normalizer.spec.limits, input.open(&normalizer.read)?.info);
        let stored = info.bext_loudness.and_then(|values| values.0[0]);
        let (loudness, origin) = match (tags::tagged_loudness(input, self.album), stored) {
            (Some(loudness), _) => (loudness, "loudness by its gain tag"),
            (None, _) if let Some(it) = info.dialnorm => (
                it.usual,
                if it.lowest == it.highest {
                    "loudness by its dialnorm"
                } else {
                    "loudness by the commonest of its dialnorms"
                },
            ),
            (None, Some(loudness)) => (Lufs(loudness), "loudness by its bext chunk"),
            _ if info.has_video || info.layout.channels() > 2 => {
                (UNTAGGED_AV, "loudness assumed for untagged video or multichannel sound")
            }
            _ => (UNTAGGED_MUSIC, "loudness assumed for untagged music"),
        };
        let dither = Target::for_path(destination)?.encoding_for(&info).dither_peak();
        let gain = loudness.gain_to(limits.target);
        let rendered = self.output.fit(limits.ceiling, |ceiling, coding| {
            normalizer.render(
                job,
                &info,
                &Plan::plain(gain, Some(safe_ceiling(ceiling, dither))),
                Extras::default(),
                coding,
            )
        })?;
        let shortfalls = broken_limits(&rendered.measurement, &Limits::new(limits.target, None, limits.ceiling));
        let plan = Plan::plain(gain, Some(limits.ceiling));
        let (origin, input_loudness) = (origin.into(), Some(loudness));
        Ok(Outcome { rendered, plan, before: None, leader: None, origin, input_loudness, shortfalls })
    }

    /// Names the output and its stems, once all of them are there.
    fn commit(
        &self,
        job: Job,
        mut outcome: Outcome,
        normalizer: &Normalizer,
        stems: &[(Input, PathBuf)],
    ) -> Result<Done> {
        let ((input, destination), stems) = (job, Vec::from_iter(stems.iter().map(|(stem, to)| (stem, to.as_path()))));
        let (followers, residue) =
            if stems.is_empty() { Default::default() } else { normalizer.follow(input, &mut outcome, &stems)? };
        let Outcome { mut rendered, plan, before, leader, origin, input_loudness, mut shortfalls } = outcome;
        let has_tone = leader.is_some() || before.as_ref().is_some_and(|before| before.lineup.is_some());
        rendered.warnings.extend(output::lineup_warning(has_tone, self.skip_lineup));
        let result = &rendered.measurement;
        let mut before = before.unwrap_or_else(|| {
            let unmeasured = Measurement {
                frames: result.frames,
                ..Measurement::from_records(result.rate, result.layout, Vec::new())
            };
            Report::new(input.name(), &unmeasured, Default::default())
        });
        let mut after = Report::new(destination.to_string_lossy().into(), result, before.presentation.clone());
        leader.iter().for_each(|leader| before.follow_lineup(leader.tone, &leader.channels));
        if let Some(written) = &rendered.leader {
            after.follow_lineup(written.tone, &written.channels);
            let fault = after.lineup_criterion().and_then(|tone| tone.fault()).filter(|_| self.spec.is_some());
            shortfalls.extend(fault.map(|fault| format!("{fault}: it was left as it was")));
        }
        after.warnings.extend(rendered.warnings.iter().chain(&shortfalls).cloned());
        let limiting = std::mem::take(&mut rendered.limiting_by_cell);
        let change = Change { before, after, plan, leader: Leader::seconds(&leader), limiting };

        let made = input_loudness.map(|loudness| format!("Made from {}: {origin} {loudness}", input.name()));
        let mut lines = Vec::from_iter(made.into_iter().chain(change.lines()));
        let names = Vec::from_iter(stems.iter().map(|stem| stem.1.to_string_lossy()));
        lines.extend((!names.is_empty()).then(|| format!("Stems: {}", names.join(", "))));
        lines.extend(residue.map(|left| format!("The mix less its stems peaks at {:.0} dBFS", left.0.max(-200.0))));
        let mut file = self.output.commit(input, rendered, destination, |_| lines)?;
        for ((stem, to), rendered) in stems.iter().zip(followers) {
            let written = self.output.commit(stem, rendered, to, |_| Vec::new())?;
            file.lines.extend(written.lines.iter().skip(1).map(|line| format!("{}: {line}", written.name)));
        }
        self.curve.iter().try_for_each(|path| write_text(path, &change.curve_csv(), self.output.existing()))?;
        file.result = format!("{:+.2} {}", change.plan.gain, file.result);
        let details = json!({
            "input": input.name(), "input_lufs": input_loudness, "shortfalls": shortfalls,
            "stems": names, "stem_residue_dbfs": residue,
        });
        for (key, value) in [details, change.to_json()].iter().filter_map(Value::as_object).flatten() {
            file.json[key] = value.clone();
        }
        file.status = if shortfalls.is_empty() { Status::Done } else { Status::OutOfSpec };
        Ok((FileResult { complaints: shortfalls, ..file }, change))
    }
}
