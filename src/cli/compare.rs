//! `evenkeel compare`.

use super::options::selection;
use super::output::{self, Status};
use super::{hints, progress};
use crate::delivery::timecode::FrameRate;
use crate::files::{ReadOptions, Selection};
use crate::jobs::{self, Control, ReportFile};
use crate::layout::Layout;
use anyhow::Result;
use std::path::PathBuf;

const APPROVED: &str = "The approved file";
const DELIVERED: &str = "The delivered file";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel compare bounce.wav master.mp4
  evenkeel compare bounce.wav master.mxf --track 1,2 --report comparison.html

Exit status: 0 the same mix, 1 different, 2 error.")]
pub(super) struct Compare {
    /// The mix that was approved
    approved: PathBuf,
    /// The file that is to be delivered
    delivered: PathBuf,
    /// Its audio track, from 1. 1,2 or 1-6 joins tracks into one programme
    #[arg(help_heading = DELIVERED, long, value_name = "N,N", value_parser = selection)]
    track: Option<Selection>,
    /// The channels to pick from it, from 1
    #[arg(help_heading = DELIVERED, long, value_name = "N,N", value_parser = selection)]
    channels: Option<Selection>,
    /// Its speakers, instead of those that it names
    #[arg(help_heading = DELIVERED, long)]
    layout: Option<Layout>,
    /// Its audio track
    #[arg(help_heading = APPROVED, long, value_name = "N,N", value_parser = selection)]
    approved_track: Option<Selection>,
    /// The channels to pick from it
    #[arg(help_heading = APPROVED, long, value_name = "N,N", value_parser = selection)]
    approved_channels: Option<Selection>,
    /// Its speakers
    #[arg(help_heading = APPROVED, long, value_name = "LAYOUT")]
    approved_layout: Option<Layout>,
    /// Give positions as timecode at this frame rate [default: each file's own]
    #[arg(help_heading = "Output", long, value_name = "RATE")]
    fps: Option<FrameRate>,
    /// Print JSON
    #[arg(help_heading = "Output", long)]
    json: bool,
    /// Also write an HTML report, with both loudness curves and their difference
    #[arg(help_heading = "Output", long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl Compare {
    pub fn run(self, control: &Control) -> Result<Status> {
        let report_file = self.report.as_ref().map(ReportFile::new).transpose()?;
        let options = |tracks: Option<Selection>, channels: Option<Selection>, layout| ReadOptions {
            tracks: tracks.unwrap_or_default(),
            channels: channels.unwrap_or_default(),
            layout,
            ..ReadOptions::default()
        };
        let job = jobs::Compare {
            approved: options(self.approved_track, self.approved_channels, self.approved_layout),
            delivered: options(self.track, self.channels, self.layout),
            frame_rate: self.fps,
        };
        let mut report = progress::with_bar(control, || job.run(&self.approved, &self.delivered, control))?;
        report.files = report.files.map(hints::with_hints);
        output::print(&if self.json {
            format!("{:#}\n", report.to_json())
        } else {
            output::harmless(&report.to_text())
        })?;
        report_file.iter().try_for_each(|file| file.write(&report.to_html()))?;
        Ok(if report.comparison.is_same() { Status::Done } else { Status::OutOfSpec })
    }
}
