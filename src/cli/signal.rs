//! `evenkeel signal`.

use super::hints;
use super::options::number_in;
use super::output::{self, FileResult, Form, Status};
use crate::files::Encoding;
use crate::jobs::{self, Control, Output, Waveform};
use crate::layout::Layout;
use crate::units::{Db, SampleRate};
use anyhow::Result;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Name {
    /// 1 kHz, in phase in every channel but the LFE
    Tone,
    /// Pink noise with that tone's RMS, and another in each channel but the LFE
    Pink,
    /// One pip in the first channel, two in the second, and so on; then the tone in all
    Ident,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Depth {
    #[value(name = "16")]
    Sixteen,
    #[value(name = "24")]
    TwentyFour,
    Float,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel signal tone -o lineup.wav
  evenkeel signal pink -o pink.wav --level -20 --seconds 60
  evenkeel signal ident -o ident.wav --layout 5.1")]
pub(super) struct Signal {
    #[arg(value_enum)]
    signal: Name,
    /// A file, whose ending picks the format
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The tone's level: -18 is the EBU's alignment, and -20 is SMPTE's
    #[arg(long, default_value = "-18", value_name = "DBFS", allow_hyphen_values = true, value_parser = |text: &str| number_in(text, -60.0..=0.0))]
    level: f64,
    /// The length [default: 30, or one round of the ident]
    #[arg(long, value_parser = |text: &str| number_in(text, 0.1..=86_400.0))]
    seconds: Option<f64>,
    /// The speakers: mono, stereo, 5.1, 7.1.4, L,R,C and so on
    #[arg(long, default_value = "stereo")]
    layout: Layout,
    /// The sample rate
    #[arg(long, default_value_t = 48_000, value_name = "HZ")]
    rate: u32,
    /// The bit depth
    #[arg(long, value_enum, default_value = "24")]
    bits: Depth,
    /// Replace a file that already exists
    #[arg(long)]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Signal {
    pub fn run(self, control: &Control) -> Result<Status> {
        let job = jobs::Signal {
            waveform: match self.signal {
                Name::Tone => Waveform::Tone,
                Name::Pink => Waveform::Pink,
                Name::Ident => Waveform::Ident,
            },
            output: Output { replace: self.force, ..Output::new(self.output) },
            level: Db(self.level),
            seconds: self.seconds,
            layout: self.layout,
            rate: SampleRate::new(self.rate)?,
            encoding: match self.bits {
                Depth::Sixteen => Encoding::Integer(16),
                Depth::TwentyFour => Encoding::Integer(24),
                Depth::Float => Encoding::Float32,
            },
        };
        let report = hints::with_hints(job.run(control)?);
        output::conclude(
            [Ok(FileResult::of_report(&report, output::reading_lines(&report)))],
            &[],
            Form::json_if(self.json),
        )
    }
}
