//! `evenkeel level`.

use super::options::{self, Reading, Writing};
use super::output::{self, Account, Form};
use super::{Status, batch};
use crate::delivery::correction::safe_ceiling;
use crate::delivery::timecode::FrameRate;
use crate::files::{self, Container, Encoding, Input, Processor, cues};
use crate::gain::{Controls, GainStage, Levelling, LookAhead, Mode, Profile, Render};
use crate::meter::Extras;
use crate::units::{Db, Lufs};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, clap::ValueEnum)]
enum ProfileName {
    /// One gain for each programme; leaves a compliant feed alone
    #[value(alias = "default")]
    Adaptive,
    /// The published method of the thesis, with its settings
    #[value(alias = "published")]
    Thesis,
    /// Acts only outside +2.5 to -5.5 LU of the target
    #[value(alias = "comfort")]
    ComfortZone,
}

#[derive(clap::Args)]
pub(super) struct Level {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    writing: Writing,
    /// How far the leveller hears ahead, in steps of 0.1
    #[arg(long, default_value = "3", value_name = "SECONDS", allow_hyphen_values = true, value_parser = |text: &str| options::number_in(text, 0.0..=3.0))]
    lookahead: f64,
    /// The loudness to aim for
    #[arg(long, default_value = "-23", value_name = "LUFS", allow_hyphen_values = true, value_parser = options::target)]
    target: Lufs,
    /// The highest true peak
    #[arg(long, default_value = "-1", value_name = "DBTP", allow_hyphen_values = true, value_parser = options::ceiling)]
    ceiling: Db,
    /// How the leveller behaves
    #[arg(long, value_enum, default_value = "adaptive")]
    profile: ProfileName,
    /// A text file with the time at which each programme starts; turns detection off
    #[arg(long, value_name = "FILE")]
    cues: Option<PathBuf>,
    /// The frame rate of cues that are given as timecode
    #[arg(long, default_value = "clock", value_name = "RATE")]
    fps: FrameRate,
    /// Do not look for transitions: take the input as one programme
    #[arg(long)]
    no_detect: bool,
    /// The most boost, in dB
    #[arg(long, default_value_t = Levelling::default().max_boost.0, value_name = "DB", value_parser = bound)]
    max_boost: f64,
    /// The most cut, in dB
    #[arg(long, default_value_t = Levelling::default().max_cut.0, value_name = "DB", value_parser = bound)]
    max_cut: f64,
}

fn bound(text: &str) -> Result<f64, String> {
    options::number_in(text, 0.0..=40.0)
}

impl Level {
    pub fn run(self) -> Result<Status> {
        let read_cues = |path: &PathBuf| -> Result<Vec<f64>> { cues::parse(&files::read_small(path)?, self.fps) };
        let cues = self
            .cues
            .as_ref()
            .map(|path| read_cues(path).with_context(|| path.display().to_string()))
            .transpose()?
            .unwrap_or_default();
        let inputs = self.reading.inputs();
        let destinations = self.writing.destinations(&self.reading, &inputs)?;
        let accounts = batch::each(&inputs, |index, input| self.level(input, &destinations[index], &cues));
        output::conclude(accounts, Form::json_if(self.writing.json))
    }

    fn level(&self, input: &Input, destination: &Path, cues: &[f64]) -> Result<Account> {
        self.writing.check_free(destination)?;
        let options = self.reading.options();
        let info = input.open(&options)?.info;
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
        // Floats need no room for dither, and then the output is the plugin's to the bit.
        let ceiling = match Container::for_path(destination)?.encoding_for(&info) {
            integers @ Encoding::Integer(_) => safe_ceiling(self.ceiling, integers.dither_peak()),
            _ => self.ceiling,
        };
        let mut stage = GainStage::new(info.rate, info.layout, Mode::Live(LookAhead::from_seconds(self.lookahead)));
        stage.set_controls(Controls { levelling, ceiling: Some(ceiling), ..Controls::default() });
        let render = Render::new(stage, cues.iter().map(|&seconds| info.rate.frames(seconds) as u64).collect());
        let mut rendered =
            files::render(input, &options, Processor::Stage(Box::new(render)), destination, Extras::default())?;
        let seconds = info.rate.seconds(rendered.measurement.frames);
        if let late @ 1.. = cues.iter().filter(|&&cue| cue >= seconds).count() {
            rendered.warnings.push(format!("{late} cues lie after the end; cues count from the first sample"));
        }
        let (transitions, limiting) = (rendered.transitions.clone(), rendered.limiting);
        let summary = format!(
            "Made from {}: {} transitions, limiter up to {:.1} dB",
            input.name(),
            transitions.len(),
            limiting.0
        );
        let mut account = Account::of_written(rendered, destination, self.writing.existing(), vec![summary])?;
        account.json["input"] = input.name().into();
        account.json["transitions_s"] = transitions.into();
        account.json["limiting_db"] = limiting.0.into();
        Ok(account)
    }
}
