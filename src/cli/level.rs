//! `evenkeel level`.

use super::conversion::{self, ConversionArgs};
use super::multiband::MultibandArgs;
use super::options::{self, InputArgs, OutputArgs};
use super::output::{self, FileResult, Status};
use super::{hints, progress};
use crate::delivery::timecode::FrameRate;
use crate::gain::{Levelling, LimiterStyle, LookAhead, Profile};
use crate::jobs::{self, Control, Levelled, LevelledProgramme};
use crate::units::{Db, Lufs};
use anyhow::Result;
use serde_json::json;
use std::path::PathBuf;

/// Less gain reduction would show as 0.0 dB.
const VISIBLE_LIMITING: Db = Db(0.05);

#[derive(Clone, Copy, clap::ValueEnum)]
enum ProfileName {
    /// One gain for each programme; leaves a compliant feed alone
    #[value(alias = "default")]
    Adaptive,
    /// The method of Molinder's thesis (2016), with its settings
    #[value(alias = "published")]
    Thesis,
    /// Acts only outside +2.5 to -5.5 LU of the target
    #[value(alias = "comfort")]
    ComfortZone,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StyleName {
    /// Keeps most of the dynamics
    TwoStage,
    /// Holds for 25 ms, as in older projects
    Classic,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel level air-check.wav -o even.wav
  evenkeel level air-check.wav -o even.wav --whole
  evenkeel level air-check.wav -o even.wav --whole --cues even.cues.csv --force
  evenkeel level show.mp4 -o even.mp4 --target -16 --multiband
  evenkeel level show.wav -o even.flac --cues markers.csv")]
pub(super) struct Level {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    conversion: ConversionArgs,
    /// Hear all of the file first, and give each programme one gain. The starts found go to OUT's name with .cues.csv
    #[arg(help_heading = "Levelling", long, conflicts_with_all = ["lookahead", "profile"])]
    whole: bool,
    /// How far the leveller hears ahead, in steps of 0.1
    #[arg(help_heading = "Levelling", long, default_value = "3", value_name = "SECONDS", allow_hyphen_values = true, value_parser = |text: &str| options::number_in(text, 0.0..=3.0))]
    lookahead: f64,
    /// The loudness to aim for
    #[arg(help_heading = "Levelling", long, default_value = "-23", value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    target: Lufs,
    /// The highest true peak
    #[arg(help_heading = "Levelling", long, default_value = "-1", value_name = "DBTP", allow_hyphen_values = true, value_parser = options::ceiling)]
    ceiling: Db,
    /// How the limiter moves its gain
    #[arg(help_heading = "Levelling", long, value_enum, default_value = "two-stage", value_name = "STYLE")]
    limiter: StyleName,
    /// How the leveller behaves
    #[arg(help_heading = "Levelling", long, value_enum, default_value = "adaptive")]
    profile: ProfileName,
    /// Where each programme starts: a list of times, or a DAW's markers. It turns detection off
    #[arg(help_heading = "Levelling", long, value_name = "FILE")]
    cues: Option<PathBuf>,
    /// The frame rate of cues that are given as timecode
    #[arg(help_heading = "Levelling", long, default_value = "clock", value_name = "RATE")]
    fps: FrameRate,
    /// Do not look for transitions: take the input as one programme
    #[arg(help_heading = "Levelling", long)]
    no_detect: bool,
    /// The most boost, in dB
    #[arg(help_heading = "Levelling", long, default_value_t = Levelling::default().max_boost.0, value_name = "DB", value_parser = bound)]
    max_boost: f64,
    /// The most cut, in dB
    #[arg(help_heading = "Levelling", long, default_value_t = Levelling::default().max_cut.0, value_name = "DB", value_parser = bound)]
    max_cut: f64,
    #[command(flatten)]
    multiband: MultibandArgs,
}

fn bound(text: &str) -> Result<f64, String> {
    options::number_in(text, 0.0..=40.0)
}

impl Level {
    pub fn run(self, control: &Control) -> Result<Status> {
        let job = jobs::Level {
            read: self.input.options_for_writing()?,
            split: self.input.split,
            output: self.output.output(),
            conversion: self.conversion.conversion(),
            levelling: Levelling {
                target: self.target,
                profile: match self.profile {
                    ProfileName::Adaptive => Profile::Adaptive,
                    ProfileName::Thesis => Profile::Thesis,
                    ProfileName::ComfortZone => Profile::ComfortZone,
                },
                detect: !self.no_detect,
                hold: false,
                max_boost: Db(self.max_boost),
                max_cut: Db(self.max_cut),
            },
            look_ahead: LookAhead::from_seconds(self.lookahead),
            whole: self.whole,
            cues: self.cues,
            frame_rate: self.fps,
            multiband: self.multiband.settings(),
            ceiling: self.ceiling,
            limiter: match self.limiter {
                StyleName::TwoStage => LimiterStyle::TwoStage,
                StyleName::Classic => LimiterStyle::Classic,
            },
        };
        let batch = progress::with_bar(control, || job.run(&self.input.paths, control))?;
        output::conclude_batch(batch, self.output.printing(), |levelled| describe(&job, levelled))
    }
}

fn describe(job: &jobs::Level, levelled: Levelled) -> FileResult {
    let Levelled {
        input,
        report,
        converted,
        transitions,
        programmes,
        limiting,
        cue_file,
        earlier_cue_file,
        shortfalls,
    } = levelled;
    let (count, noun) = (transitions.len(), if transitions.len() == 1 { "transition" } else { "transitions" });
    let mut summary = format!("Made from {input}: {count} {noun}");
    summary.extend(job.multiband.map(|multiband| format!(", multiband at {}:1", multiband.ratio)));
    summary.extend((limiting >= VISIBLE_LIMITING).then(|| format!(", limiter up to {limiting}")));
    let mut lines = vec![summary];
    lines.extend(conversion::line(&converted));
    lines.extend(
        cue_file.iter().map(|path| format!("The starts are in {}, to edit and give back with --cues", path.display())),
    );
    lines.extend(output::reading_lines(&report));

    let mut file = FileResult::of_output(report, &input, lines);
    file.lines
        .extend(earlier_cue_file.map(|path| format!("The earlier cues differ, and are kept as {}", path.display())));
    cue_file.iter().for_each(|path| file.json["cue_file"] = path.to_string_lossy().into());
    let programme =
        |it: &LevelledProgramme| json!({ "start_s": it.start, "input_lufs": it.loudness, "gain_db": it.gain });
    programmes.iter().for_each(|programmes| file.json["programmes"] = programmes.iter().map(programme).collect());
    conversion::add_json(&mut file, &converted);
    file.json["transitions_s"] = transitions.into();
    file.json["limiting_db"] = limiting.0.into();
    if !shortfalls.is_empty() {
        file.status = Status::OutOfSpec;
        file.complaints.extend(shortfalls.iter().map(hints::describe_shortfall));
    }
    file
}
