//! `evenkeel measure`, and the options that `check` shares with it.

use super::options::{DialogueArgs, InputArgs};
use super::output::{self, FileResult, Form, Status};
use super::{hints, progress};
use crate::delivery::report::{self, Entry, Report};
use crate::delivery::timecode::FrameRate;
use crate::jobs::{self, Batch, Control, Error, ReportFile, Tracks};
use crate::meter::Extras;
use crate::meter::gating::Gate;
use crate::meter::surround::Downmix;
use crate::units::Db;
use anyhow::Result;
use std::path::PathBuf;

const OUTPUT: &str = "Output";
const TIME: &str = "Time";
const MORE: &str = "Further measures";

pub(super) const EXAMPLES: &str = "Examples:
  evenkeel measure mix.wav
  evenkeel measure reels/ --csv > loudness.csv
  evenkeel measure stems.wav --channels 3,4
  evenkeel measure master.mov --from 10:00:00:00 --to 10:24:30:00";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Model {
    /// ITU-R BS.1770-5
    Bs1770,
    /// A reconstruction of HELM (AES paper 8612)
    Helm,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum OlderGate {
    /// No gate, as in BS.1770-1
    Ungated,
    /// A relative gate of -8 LU, as in EBU R 128 of 2010
    #[value(name = "r128-2010")]
    R128Of2010,
}

#[derive(clap::Args)]
pub(super) struct Measure {
    #[command(flatten)]
    input: InputArgs,
    /// Print JSON, unrounded
    #[arg(help_heading = OUTPUT, long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV, unrounded
    #[arg(help_heading = OUTPUT, long)]
    csv: bool,
    /// Also write a self-contained HTML report
    #[arg(help_heading = OUTPUT, long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Start 90.5 or 1:30.5 after the first sample, or at a position as it is printed, such as 10:01:30:12
    #[arg(help_heading = TIME, long, value_name = "TIME")]
    from: Option<String>,
    /// Stop at this time
    #[arg(help_heading = TIME, long, value_name = "TIME")]
    to: Option<String>,
    /// Give positions as timecode: 23.976, 24, 25, 29.97, 29.97df, 30, 50, 59.94, 59.94df, 60 or clock [default: the file's]
    #[arg(help_heading = TIME, long, value_name = "RATE")]
    fps: Option<FrameRate>,
    /// Leave out a leading 1 kHz line-up tone
    #[arg(help_heading = TIME, long)]
    skip_lineup: bool,
    /// A loudness model to show beside BS.1770
    #[arg(help_heading = MORE, long, value_enum, default_value = "bs1770")]
    model: Model,
    /// Also measure the dialogue alone, with Evenkeel's own speech detector
    #[arg(help_heading = MORE, long)]
    dialogue: bool,
    /// Also show the highest PILL, the jump over the 10 s before, from the levels of BS.1770
    #[arg(help_heading = MORE, long)]
    pill: bool,
    /// Also show integrated loudness by an older gate
    #[arg(help_heading = MORE, long, value_enum)]
    gate: Option<OlderGate>,
    /// Also check the downmixes, the LFE and each channel's share
    #[arg(help_heading = MORE, long)]
    surround: bool,
    /// The downmix gains of centre and surrounds in dB, such as -3,-6 or 0,-inf; implies --surround
    #[arg(help_heading = MORE, long, value_name = "C,S", allow_hyphen_values = true, value_parser = super::options::downmix)]
    downmix: Option<Downmix>,
    /// Also show the highest VU and PPM readings
    #[arg(help_heading = MORE, long)]
    classic: bool,
    /// The level that reads 0 VU, and that a line-up tone has to have [default: -18, and -20 will do for the tone]
    #[arg(help_heading = MORE, long, value_name = "DBFS", allow_hyphen_values = true, value_parser = alignment)]
    alignment: Option<Db>,
    /// Also show the unweighted RMS, the noise floor, and the room tone at each end
    #[arg(help_heading = MORE, long)]
    rms: bool,
    /// Also show the true peak after AAC, MP3, Opus and Vorbis at the services' bit rates. This needs ffmpeg
    #[arg(help_heading = MORE, long)]
    codecs: bool,
    /// Take the files as a running order, and flag joins that leave the comfort zone
    #[arg(help_heading = MORE, long)]
    joins: bool,
    #[command(flatten)]
    dialogue_args: DialogueArgs,
}

fn alignment(text: &str) -> Result<Db, String> {
    super::options::number_in(text, -24.0..=-9.0).map(Db)
}

impl Measure {
    pub fn run(self, control: &Control) -> Result<Status> {
        let job = self.job(Tracks::default());
        let describe = |report: &Report| FileResult::of_report(report, output::reading_lines(report));
        Ok(self.run_and_print(control, |paths| job.run(paths, control), describe)?.0)
    }

    /// `tracks` holds unless `--track` is given.
    pub fn job(&self, tracks: Tracks) -> jobs::Measure {
        jobs::Measure {
            read: self.input.options(),
            split: self.input.split,
            tracks: if self.input.wants_all_tracks() { Tracks::All } else { tracks },
            from: self.from.clone(),
            to: self.to.clone(),
            frame_rate: self.fps,
            skip_lineup: self.skip_lineup,
            extras: Extras {
                dialogue: self.dialogue,
                helm: self.model == Model::Helm,
                surround: self.downmix.or(self.surround.then(Downmix::default)),
                classic: self.classic,
                levels: self.rms,
                ..Extras::default()
            },
            dialogue: self.dialogue_args.guide(),
            older_gate: self.gate.map(|gate| match gate {
                OlderGate::Ungated => Gate::Ungated,
                OlderGate::R128Of2010 => Gate::R128Of2010,
            }),
            pill: self.pill,
            alignment: self.alignment,
            codecs: self.codecs,
            joins: self.joins,
        }
    }

    /// Runs a job on the inputs, prints its reports, and writes the HTML report.
    pub fn run_and_print(
        &self,
        control: &Control,
        job: impl FnOnce(&[PathBuf]) -> Result<Batch<Report>, Error>,
        describe: impl Fn(&Report) -> FileResult,
    ) -> Result<(Status, Vec<Entry>)> {
        let report_file = self.report.as_ref().map(ReportFile::new).transpose()?;
        let Batch { results, skipped } = progress::with_bar(control, || job(&self.input.paths))?;
        // A list that stops half way could be taken for the whole delivery.
        if control.is_cancelled() {
            return Err(Error::Cancelled.into());
        }
        let entry = |result: Result<Report, _>| {
            result.map(hints::with_hints).map_err(|failed| hints::describe_failure(&failed))
        };
        let entries = Vec::from_iter(results.into_iter().map(entry));
        let form = if self.csv { Form::Text(report::to_csv(&entries)) } else { Form::json_if(self.json) };
        let files = entries.iter().map(|entry| entry.as_ref().map(&describe).map_err(Clone::clone));
        let status = output::conclude(files, &skipped, form)?;
        report_file
            .iter()
            .try_for_each(|file| file.write(&report::to_html_with_skipped(&entries, &output::names(&skipped))))?;
        Ok((status, entries))
    }

    pub fn prints_table(&self) -> bool {
        !self.json && !self.csv
    }
}
