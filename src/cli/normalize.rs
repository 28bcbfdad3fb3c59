//! `evenkeel normalize`.

use super::conversion::{self, ConversionArgs};
use super::measure::Model;
use super::options::{self, DialogueArgs, InputArgs, OutputArgs};
use super::output::{self, FileResult, Status};
use super::{hints, progress};
use crate::delivery::report::changes_html;
use crate::delivery::timecode::FrameRate;
use crate::jobs::{self, Action, Control, Corrected, Failed, LoudnessSource, ReportFile, specs};
use crate::meter::Basis;
use crate::units::{Db, Lu, Lufs};
use anyhow::Result;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// What is printed for a residue of nothing at all, in dBFS.
const LOWEST_RESIDUE_DB: f64 = -200.0;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel normalize mix.wav -o delivery.wav --spec ebu-r128
  evenkeel normalize spot.wav -o fixed.wav --spec ebu-r128-s1 --stems dx.wav,mx.wav --curve curve.csv
  evenkeel normalize film.mov -o fixed.mov --track 1,2 --target -24
  evenkeel normalize episodes/ -o out/ --format mp3 --spec apple-podcasts
  evenkeel normalize film.wav -o web.flac --downmix stereo --rate 44100 --bits 16 --target -16
  evenkeel normalize album/ -o out/ --album --target -14")]
pub(super) struct Normalize {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    conversion: ConversionArgs,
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
    /// Copy a file that passes already, byte for byte, if it keeps its format. For a folder, add --format same
    #[arg(help_heading = "Method", long, conflicts_with = "from_tags")]
    skip_compliant: bool,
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

impl Normalize {
    pub fn run(self, control: &Control) -> Result<Status> {
        let job = jobs::Normalize {
            read: self.input.options_for_writing()?,
            split: self.input.split,
            output: self.output.output(),
            conversion: self.conversion.conversion(),
            spec: self.spec.as_ref().map(specs::find).transpose()?,
            target: self.target,
            ceiling: self.ceiling,
            max_range: self.max_lra.map(Lu),
            max_short_term: self.max_short_term,
            max_momentary: self.max_momentary,
            basis: self.dialogue.then_some(Basis::Dialogue).or((self.model == Model::Helm).then_some(Basis::Helm)),
            dialogue: self.dialogue_args.guide(),
            frame_rate: self.fps,
            no_limit: self.no_limit,
            skip_lineup: self.skip_lineup,
            from_tags: self.from_tags,
            album: self.album,
            stems: self.stems,
            curve: self.curve,
            skip_compliant: self.skip_compliant,
            only_if_passing: false,
        };
        let is_report_in_output = self.report.as_deref().and_then(Path::parent) == Some(&job.output.path);
        let report_file = self.report.map(ReportFile::new).transpose()?;
        let batch = progress::with_bar(control, || job.run(&self.input.paths, control))?;
        let page = report_file.filter(|_| !control.is_cancelled()).map(|file| (file, html(&batch.results)));
        let status = output::conclude_batch(batch, self.output.printing(), describe)?;
        if page.is_some() && is_report_in_output {
            // The job removes a folder that got no file. Writing the report tells of any failure here.
            let _ = std::fs::create_dir_all(&job.output.path);
        }
        page.iter().try_for_each(|(file, html)| file.write(html))?;
        Ok(status)
    }
}

fn html(results: &[Result<Corrected, Failed>]) -> String {
    let changes =
        results.iter().map(|result| result.as_ref().map(|file| &file.change).map_err(hints::describe_failure));
    let changes = Vec::from_iter(changes);
    changes_html(changes.iter().map(|change| change.as_ref().copied()))
}

fn describe_source(source: LoudnessSource) -> String {
    match source {
        LoudnessSource::Measured(basis) => basis.name().to_lowercase(),
        LoudnessSource::Album(basis) => format!("the album's {}", basis.name().to_lowercase()),
        LoudnessSource::GainTag => "loudness by its gain tag".into(),
        LoudnessSource::Dialnorm => "loudness by its dialnorm".into(),
        LoudnessSource::CommonestDialnorm => "loudness by the commonest of its dialnorms".into(),
        LoudnessSource::Bext => "loudness by its bext chunk".into(),
        LoudnessSource::AssumedForVideo => "loudness assumed for untagged video or multichannel sound".into(),
        LoudnessSource::AssumedForMusic => "loudness assumed for untagged music".into(),
    }
}

fn describe(corrected: Corrected) -> FileResult {
    let Corrected {
        report,
        change,
        action,
        converted,
        input_loudness,
        loudness_source,
        shortfalls,
        stems,
        stem_residue,
    } = corrected;
    let (input, source) = (&change.before.name, describe_source(loudness_source));
    let stem_names = Vec::from_iter(stems.iter().map(|stem| stem.name.clone()));
    let is_of_downmix = converted.downmix.is_some()
        && matches!(loudness_source, LoudnessSource::Measured(_) | LoudnessSource::Album(_));
    let (action_key, origin) = match action {
        Action::Corrected if is_of_downmix => ("corrected", format!("Made from the downmix of {input}")),
        Action::Corrected => ("corrected", format!("Made from {input}")),
        Action::Copied => ("copied", format!("Copied from {input}, which passes already")),
        Action::Untouched => ("untouched", "Left untouched, as it passes already".into()),
    };
    let mut lines = Vec::from_iter(input_loudness.map(|loudness| format!("{origin}: {source} {loudness}")));
    lines.extend(conversion::line(&converted));
    lines.extend(if action == Action::Corrected { change.lines() } else { output::reading_lines(&report) });
    lines.extend((!stems.is_empty()).then(|| format!("Stems: {}", stem_names.join(", "))));
    lines.extend(
        stem_residue.map(|peak| format!("The mix less its stems peaks at {:.0} dBFS", peak.0.max(LOWEST_RESIDUE_DB))),
    );

    let mut file = FileResult::of_output(report, input, lines);
    for stem in stems.into_iter().map(hints::with_hints) {
        file.lines.extend(stem.warnings.iter().map(|warning| format!("{}: Warning: {warning}", stem.name)));
    }
    file.result = match action {
        Action::Corrected => format!("{:+.2} {}", change.plan.gain, file.result),
        Action::Copied => format!("copied {}", file.result),
        Action::Untouched => action_key.into(),
    };
    conversion::add_json(&mut file, &converted);
    file.complaints = shortfalls.iter().map(hints::describe_shortfall).collect();
    file.status = if shortfalls.is_empty() { Status::Done } else { Status::OutOfSpec };
    let details = json!({
        "action": action_key,
        "input_lufs": input_loudness, "shortfalls": file.complaints, "stems": stem_names, "stem_residue_dbfs": stem_residue,
    });
    for (key, value) in [details, change.to_json()].iter().filter_map(Value::as_object).flatten() {
        file.json[key] = value.clone();
    }
    file
}
