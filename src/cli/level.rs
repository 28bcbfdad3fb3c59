//! `evenkeel level`.

use super::batch;
use super::multiband::MultibandArgs;
use super::options::{self, InputArgs};
use super::output::{self, FileResult, Form, Status};
use super::writing::{OutputArgs, write_text};
use crate::delivery::conform::safe_ceiling;
use crate::delivery::timecode::FrameRate;
use crate::files::cues::Cues;
use crate::files::{self, Encoding, Input, Processor, StreamInfo, Target};
use crate::gain::live::boundaries::boundaries;
use crate::gain::live::recording::{self, Item};
use crate::gain::{Controls, GainStage, Levelling, LimiterStyle, LookAhead, Mode, Profile, Render};
use crate::meter::Extras;
use crate::units::{Db, Lufs, one_decimal};
use anyhow::{Context, Result, anyhow};
use std::path::{Path, PathBuf};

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

/// Cues are times of day if their file says so, or if they all lie after a stream's start and cannot be anything else.
fn from_first_sample(cues: &Cues, info: &StreamInfo) -> Vec<f64> {
    /// A cue may name the frame in which the stream starts.
    const FRAME_SECONDS: f64 = 0.05;
    let (start, length) = (info.rate.seconds(info.time_reference), info.rate.seconds(info.frames.unwrap_or(0)));
    let are_late = cues.seconds.iter().all(|&cue| cue > start - FRAME_SECONDS) && cues.seconds.last() > Some(&length);
    let shift = cues.origin.or(are_late.then_some(0.0)).filter(|_| start > 0.0).map_or(0.0, |origin| origin - start);
    cues.seconds.iter().map(|cue| cue + shift).filter(|&cue| cue > -FRAME_SECONDS).map(|cue| cue.max(0.0)).collect()
}

/// A table that `--cues` reads back, of which only the first column counts.
fn cue_table(items: &[Item]) -> String {
    let row = |item: &Item| {
        let (start, loudness) = (FrameRate::Clock.label(item.start), one_decimal(item.loudness.map(|it| it.0)));
        format!("{start},{loudness},{:.2}\r\n", item.gain.0)
    };
    ["Start,Loudness (LUFS),Gain (dB)\r\n".into()].into_iter().chain(items.iter().map(row)).collect()
}

impl Level {
    pub fn run(self) -> Result<Status> {
        let read_cues = |path: &PathBuf| -> Result<Cues> { Cues::parse(&files::read_small(path)?, self.fps) };
        let cues =
            self.cues.as_ref().map(|path| read_cues(path).with_context(|| path.display().to_string())).transpose()?;
        let found = self.input.search();
        let destinations = self.output.destinations(&self.input, &found.inputs)?;
        let results = batch::each(&found.inputs, |index, input| {
            self.level(input, destinations[index].as_ref().map_err(|error| anyhow!("{error}"))?, cues.as_ref())
        });
        output::conclude(results, &found.skipped, Form::json_if(self.output.json))
    }

    fn level(&self, input: &Input, destination: &Path, cues: Option<&Cues>) -> Result<FileResult> {
        let options = self.input.options();
        let info = input.open(&options)?.info;
        let cues = cues.map(|cues| from_first_sample(cues, &info)).unwrap_or_default();
        let levelling = Levelling {
            target: self.target,
            profile: match self.profile {
                ProfileName::Adaptive => Profile::Adaptive,
                ProfileName::Thesis => Profile::Thesis,
                ProfileName::ComfortZone => Profile::ComfortZone,
            },
            detect: !self.no_detect && self.cues.is_none(),
            hold: false,
            max_boost: Db(self.max_boost),
            max_cut: Db(self.max_cut),
        };
        let cue_file = (self.whole && levelling.detect).then(|| destination.with_extension("cues.csv"));
        cue_file.iter().try_for_each(|path| self.output.check_text_path(path, "the cues", "csv"))?;
        let items = self.whole.then(|| {
            let heard = files::recording::record(input.open(&options)?)?;
            anyhow::Ok(heard.items(&if levelling.detect { boundaries(&heard) } else { cues.clone() }, &levelling))
        });
        let items = items.transpose()?;
        let limiter = match self.limiter {
            StyleName::TwoStage => LimiterStyle::TwoStage,
            StyleName::Classic => LimiterStyle::Classic,
        };
        let encoding = Target::for_path(destination)?.encoding_for(&info);
        let mut rendered = self.output.fit(self.ceiling, |ceiling, coding| {
            // Floats need no room for dither, and then the output is the plugin's to the bit.
            let ceiling = if let Encoding::Integer(_) = encoding {
                safe_ceiling(ceiling, encoding.dither_peak())
            } else {
                ceiling
            };
            let mode = if self.whole { Mode::Fixed } else { Mode::Live(LookAhead::from_seconds(self.lookahead)) };
            let mut stage = GainStage::new(info.rate, info.layout, mode);
            stage.set_curve(items.as_deref().map(|items| recording::curve(items).into()));
            let multiband = self.multiband.settings();
            stage.set_controls(Controls {
                levelling,
                limiter,
                multiband,
                ceiling: Some(ceiling),
                ..Controls::default()
            });
            let render = Render::new(stage, cues.iter().map(|&seconds| info.rate.frames(seconds) as u64).collect());
            files::render_coded(
                input,
                &options,
                Processor::Stage(Box::new(render)),
                destination,
                Extras::default(),
                coding,
            )
        })?;
        let over = rendered
            .measurement
            .readings()
            .true_peak_level()
            .filter(|&peak| rendered.drift.is_some() && peak > self.ceiling);
        let seconds = rendered.measurement.rate.seconds(rendered.measurement.frames);
        if let late @ 1.. = cues.iter().filter(|&&cue| cue >= seconds).count() {
            rendered.warnings.push(format!("{late} cues lie after the end; cues count from the first sample"));
        }
        let starts = items.as_ref().map(|items| Vec::from_iter(items.iter().skip(1).map(|item| item.start)));
        let (transitions, limiting) = (starts.unwrap_or(rendered.transitions.clone()), rendered.limiting);
        let is_short =
            |item: &&Item| item.loudness.is_some_and(|it| (it.gain_to(self.target) - item.gain).0.abs() > 0.05);
        if let count @ 1.. = items.iter().flatten().filter(is_short).count() {
            rendered.warnings.push(format!("--max-boost or --max-cut keeps {count} of the programmes off the target"));
        }
        let (count, noun) = (transitions.len(), if transitions.len() == 1 { "transition" } else { "transitions" });
        let mut summary = format!("Made from {}: {count} {noun}", input.name());
        summary.extend(self.multiband.settings().map(|it| format!(", multiband at {}:1", it.ratio)));
        summary.extend((limiting.0 >= 0.05).then(|| format!(", limiter up to {limiting}")));
        let mut file = self
            .output
            .commit(input, rendered, destination, |report| [vec![summary], output::reading_lines(report)].concat())?;
        if let Some((path, items)) = cue_file.as_ref().zip(items.as_ref()) {
            let table = cue_table(items);
            // The user may have edited it.
            if files::read_small(path).is_ok_and(|earlier| earlier != table.as_bytes()) {
                let names = (1..).map(|number| path.with_extension(format!("{number}.csv")));
                let kept = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
                std::fs::rename(path, &kept).with_context(|| format!("cannot rename {}", path.display()))?;
                file.lines.push(format!("The earlier cues differ, and are kept as {}", kept.display()));
            }
            write_text(path, &table, self.output.existing())?;
            file.lines.insert(2, format!("The starts are in {}, to edit and give back with --cues", path.display()));
            file.json["cue_file"] = path.to_string_lossy().into();
        }
        if let Some(items) = &items {
            let item = |item: &Item| serde_json::json!({ "start_s": item.start, "input_lufs": item.loudness, "gain_db": item.gain });
            file.json["programmes"] = items.iter().map(item).collect();
        }
        if let Some(peak) = over {
            file.status = Status::OutOfSpec;
            file.complaints
                .push(format!("the codec takes the true peak to {:.2} dBTP; a higher --bitrate may help", peak.0));
        }
        file.json["input"] = input.name().into();
        file.json["transitions_s"] = transitions.into();
        file.json["limiting_db"] = limiting.0.into();
        Ok(file)
    }
}
