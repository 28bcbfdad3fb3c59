//! `evenkeel normalize`.

use super::measure::Model;
use super::options::{self, Reading, Writing, load_spec};
use super::output::{self, Account, Form};
use super::{Status, batch};
use crate::delivery::correction::{Correction, Goal, Solver, TOLERANCE, safe_ceiling};
use crate::delivery::report::no_loudness;
use crate::delivery::{Limits, Verdict};
use crate::files::{self, Container, Input, Processor, Rendered, StreamInfo, tags};
use crate::gain::{Controls, GainStage, Mode, Render};
use crate::meter::{Basis, Extras, Measurement};
use crate::units::{Db, Lu, Lufs};
use anyhow::{Result, bail};
use serde_json::json;
use std::path::{Path, PathBuf};

/// The portable-player paper, sections 3.3.2 and 3.3.4.
const PORTABLE_TARGET: Lufs = Lufs(-11.0);
const UNTAGGED_MUSIC: Lufs = Lufs(-11.0);
const UNTAGGED_AV: Lufs = Lufs(-23.0);

#[derive(clap::Args)]
pub(super) struct Normalize {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    writing: Writing,
    /// Take the target and the limits from a spec: a name from `evenkeel specs`, or a TOML file
    #[arg(long, value_name = "NAME")]
    spec: Option<PathBuf>,
    /// The loudness to reach [default: -23, or -11 with --from-tags]
    #[arg(long, value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    target: Option<Lufs>,
    /// The highest true peak [default: -1]
    #[arg(long, value_name = "DBTP", allow_hyphen_values = true, value_parser = options::ceiling)]
    ceiling: Option<Db>,
    /// Compress gently until the loudness range is at most this
    #[arg(long, value_name = "LU", value_parser = |text: &str| options::number_in(text, 1.0..=50.0))]
    max_lra: Option<f64>,
    /// Never limit: stop raising the gain at the ceiling
    #[arg(long)]
    no_limit: bool,
    /// Aim with dialogue loudness
    #[arg(long, conflicts_with = "model")]
    dialogue: bool,
    /// The loudness model to aim with
    #[arg(long, value_enum, default_value = "bs1770")]
    model: Model,
    /// Take the loudness from the gain tags instead of measuring it, as a portable player would
    #[arg(long, conflicts_with_all = ["max_lra", "dialogue", "model", "no_limit"])]
    from_tags: bool,
    /// With --from-tags, prefer the album gain
    #[arg(long, requires = "from_tags")]
    album: bool,
}

/// The processing that was settled on, and what else is known about it.
struct Outcome {
    rendered: Rendered,
    correction: Correction,
    /// What the gain was worked out from.
    origin: String,
    input_loudness: Option<Lufs>,
    /// Why the result is not what was asked for.
    shortfalls: Vec<String>,
}

impl Normalize {
    pub fn run(self) -> Result<Status> {
        let default = Limits::new(if self.from_tags { PORTABLE_TARGET } else { Lufs(-23.0) }, None, Db(-1.0));
        let mut limits = self.spec.as_deref().map(load_spec).transpose()?.map_or(default, |spec| spec.limits);
        if let Some(target) = self.target {
            limits.target = target;
            limits.dialogue.iter_mut().for_each(|rule| rule.fallback_target = target);
        }
        limits.ceiling = self.ceiling.unwrap_or(limits.ceiling);
        limits.max_range = self.max_lra.map(Lu).or(limits.max_range);
        let inputs = self.reading.inputs();
        let destinations = self.writing.destinations(&self.reading, &inputs)?;
        let accounts = batch::each(&inputs, |index, input| {
            let destination = &destinations[index];
            self.writing.check_free(destination)?;
            let job = if self.from_tags { Normalize::play_back } else { Normalize::solve };
            self.account(input, destination, job(&self, input, destination, &limits)?)
        });
        output::conclude(accounts, Form::json_if(self.writing.json))
    }

    fn render(
        &self,
        input: &Input,
        info: &StreamInfo,
        correction: Correction,
        destination: &Path,
        extras: Extras,
    ) -> Result<Rendered> {
        let processor = match correction {
            Correction { gain, compression: None, limit: None } => Processor::Gain(gain),
            Correction { gain, compression, limit } => {
                let mut stage = GainStage::new(info.rate, info.layout, Mode::Fixed);
                stage.set_controls(Controls { gain, compression, ceiling: limit, ..Controls::default() });
                Processor::Stage(Box::new(Render::new(stage, Vec::new())))
            }
        };
        files::render(input, &self.reading.options(), processor, destination, extras)
    }

    /// Tech 3343 section 6.2.
    fn solve(&self, input: &Input, destination: &Path, limits: &Limits) -> Result<Outcome> {
        let extras = Extras {
            dialogue: self.dialogue || limits.dialogue.is_some(),
            helm: self.model == Model::Helm,
            ..Extras::default()
        };
        let source = input.open(&self.reading.options())?;
        let info = source.info.clone();
        let (measured, condition) = source.measure(extras)?;
        if let Some(damage) = condition.damage {
            bail!("{damage}; nothing was written");
        }
        let (basis, target) = match self.model {
            _ if self.dialogue => (Basis::Dialogue, limits.target),
            Model::Helm => (Basis::Helm, limits.target),
            Model::Bs1770 => limits.aim(measured.programme()),
        };
        let goal =
            Goal { basis, target, ceiling: limits.ceiling, max_range: limits.max_range, may_limit: !self.no_limit };
        let dither = Container::for_path(destination)?.encoding_for(&info).dither_peak();
        let mut solver = Solver::new(measured.programme(), goal, dither);
        let (origin, input_loudness) = (basis.name().to_lowercase(), basis.loudness(measured.programme()));
        let no_basis = if measured.readings().integrated.is_some() {
            "no dialogue was found"
        } else {
            no_loudness(info.rate.seconds(measured.frames))
        };
        let invalid = (measured.invalid_samples > 0)
            .then(|| format!("{} NaN or infinite samples count as silence", measured.invalid_samples));
        drop(measured);
        loop {
            let correction = solver.as_ref().map(Solver::correction).unwrap_or_default();
            let mut rendered = self.render(input, &info, correction, destination, extras)?;
            if solver.as_mut().is_some_and(|solver| solver.improve(rendered.measurement.programme())) {
                continue;
            }
            let shortfalls = match solver {
                Some(_) => shortfalls(&rendered.measurement, &goal, limits),
                None => vec![format!("{no_basis}; no gain was applied")],
            };
            rendered.warnings.extend(invalid);
            return Ok(Outcome { rendered, correction, origin, input_loudness, shortfalls });
        }
    }

    /// The playback chain of the portable-player paper, section 3.3.
    fn play_back(&self, input: &Input, destination: &Path, limits: &Limits) -> Result<Outcome> {
        let info = input.open(&self.reading.options())?.info;
        let stored = info.bext_loudness.and_then(|values| values.0[0]);
        let (loudness, origin) = match (tags::tagged_loudness(input, self.album), stored) {
            (Some(loudness), _) => (loudness, "loudness by its gain tag"),
            (None, Some(loudness)) => (Lufs(loudness), "loudness by its bext chunk"),
            _ if info.has_video || info.layout.channels() > 2 => {
                (UNTAGGED_AV, "loudness assumed for untagged video or multichannel sound")
            }
            _ => (UNTAGGED_MUSIC, "loudness assumed for untagged music"),
        };
        let dither = Container::for_path(destination)?.encoding_for(&info).dither_peak();
        let correction = Correction {
            gain: loudness.gain_to(limits.target),
            compression: None,
            limit: Some(safe_ceiling(limits.ceiling, dither)),
        };
        let rendered = self.render(input, &info, correction, destination, Extras::default())?;
        let shortfalls = broken_limits(&rendered.measurement, &Limits::new(limits.target, None, limits.ceiling));
        Ok(Outcome { rendered, correction, origin: origin.into(), input_loudness: Some(loudness), shortfalls })
    }

    fn account(&self, input: &Input, destination: &Path, outcome: Outcome) -> Result<Account> {
        let Outcome { rendered, correction, origin, input_loudness, shortfalls } = outcome;
        let limiting = rendered.limiting;
        let mut lines = Vec::from_iter(
            input_loudness.map(|loudness| format!("Made from {}: {origin} {:.1} LUFS", input.name(), loudness.0)),
        );
        let mut processing = format!("Gain {:+.2} dB", correction.gain.0);
        processing.extend(
            correction
                .compression
                .map(|used| format!(", compression {:.2}:1 above {:.0} dBFS", used.ratio, used.threshold.0)),
        );
        processing.extend((limiting.0 > 0.0).then(|| format!(", limiter up to {:.1} dB", limiting.0)));
        lines.push(processing);
        let mut account = Account::of_written(rendered, destination, self.writing.existing(), lines)?;
        let details = json!({
            "input": input.name(),
            "input_lufs": input_loudness,
            "gain_db": correction.gain,
            "compression_ratio": correction.compression.map(|used| used.ratio),
            "limiting_db": limiting,
            "shortfalls": shortfalls,
        });
        details.as_object().into_iter().flatten().for_each(|(key, value)| account.json[key] = value.clone());
        account.status = if shortfalls.is_empty() { Status::Done } else { Status::OutOfSpec };
        Ok(Account { complaints: shortfalls, ..account })
    }
}

fn shortfalls(result: &Measurement, goal: &Goal, limits: &Limits) -> Vec<String> {
    let mut shortfalls = broken_limits(result, &Limits { tolerance: None, dialogue: None, ..*limits });
    match goal.basis.loudness(result.programme()).map(|loudness| loudness - goal.target) {
        Some(error) if error.0.abs() <= TOLERANCE.0 => {}
        Some(error) if error.0 < 0.0 => {
            let reason = if goal.may_limit {
                "the limiter cannot make it louder under this ceiling"
            } else {
                "--no-limit stops the gain at the ceiling"
            };
            shortfalls.push(format!("{:.2} LU under the target: {reason}", -error.0));
        }
        Some(error) => {
            shortfalls.push(format!("{:.2} LU over the target: the loudness does not follow the gain", error.0))
        }
        None => shortfalls.push("the result has no loudness".into()),
    }
    shortfalls
}

fn broken_limits(result: &Measurement, limits: &Limits) -> Vec<String> {
    let verdict = Verdict::of(result.programme(), &result.readings(), limits);
    let broken = verdict.criteria.iter().filter(|criterion| !criterion.passes()).map(|criterion| {
        let remedy = match criterion.key {
            "loudness_range_lu" => ", and gentle compression narrows it no further",
            "max_short_term_lufs" | "max_momentary_lufs" => ": the loud passage needs remixing, or a lower --max-lra",
            _ => "",
        };
        format!(
            "{} is {}, but has to be {}{remedy}",
            criterion.name.to_lowercase(),
            criterion.reading(),
            criterion.requirement()
        )
    });
    broken.collect()
}
