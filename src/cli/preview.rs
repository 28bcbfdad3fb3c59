//! `evenkeel preview`.

use super::options::{self, InputArgs, OutputArgs};
use super::output::{self, FileResult, Status};
use super::progress;
use crate::delivery::report::overload_rows;
use crate::jobs::{self, Control, DecoderMode, DialnormSource, Drc, Fold, Listener, Previewed, specs};
use crate::meter::surround::Downmix;
use crate::units::Lufs;
use anyhow::{Context, Result};
use std::path::PathBuf;

const PLAYBACK: &str = "Playback";

#[derive(Clone, Copy, clap::ValueEnum)]
enum DrcName {
    None,
    FilmStandard,
    FilmLight,
    MusicStandard,
    MusicLight,
    Speech,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FoldName {
    /// LoRo
    Stereo,
    /// Lo plus Ro at -3 dB
    Mono,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel preview film.wav -o tv.wav --as rf --drc film-standard --fold stereo
  evenkeel preview song.wav -o phone.wav --as portable --fold mono --match
  evenkeel preview song.wav -o stream.wav --as spotify")]
pub(super) struct Preview {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// A decoder's mode, which plays dialnorm at -31, -20 or -11; a spec such as spotify; or "mix" for no gain
    #[arg(help_heading = PLAYBACK, long = "as", value_name = "line|rf|portable|SPEC", default_value = "mix")]
    listener: PathBuf,
    /// The range control of AC-3
    #[arg(help_heading = PLAYBACK, long, value_enum, value_name = "PROFILE", default_value = "none")]
    drc: DrcName,
    /// The dialnorm [default: that of an AC-3 input, or else the measured loudness]
    #[arg(help_heading = PLAYBACK, long, value_name = "LUFS", allow_hyphen_values = true, value_parser = |text: &str| options::number_in(text, -31.0..=-1.0))]
    dialnorm: Option<f64>,
    /// Mix it down
    #[arg(help_heading = PLAYBACK, long, value_enum)]
    fold: Option<FoldName>,
    /// The downmix gains of centre and surrounds in dB [default: -3,-3]; implies --fold stereo
    #[arg(help_heading = PLAYBACK, long, value_name = "C,S", allow_hyphen_values = true, value_parser = options::downmix)]
    downmix: Option<Downmix>,
    /// Leave a leading 1 kHz line-up tone out of the loudness that the gain goes by
    #[arg(help_heading = PLAYBACK, long)]
    skip_lineup: bool,
    /// Bring the result back to the input's loudness, for a fair comparison
    #[arg(help_heading = PLAYBACK, long = "match")]
    is_matched: bool,
}

impl Preview {
    pub fn run(self, control: &Control) -> Result<Status> {
        let listener = match self.listener.to_string_lossy().to_lowercase().as_str() {
            "mix" => Listener::Mixer,
            "line" => Listener::Decoder(DecoderMode::Line),
            "rf" => Listener::Decoder(DecoderMode::Rf),
            "portable" => Listener::Decoder(DecoderMode::Portable),
            _ => Listener::Service(
                specs::find(&self.listener).context("--as takes line, rf, portable, mix or a spec")?.into(),
            ),
        };
        let job = jobs::Preview {
            read: self.input.options_for_writing()?,
            split: self.input.split,
            output: self.output.output(),
            listener,
            drc: self.drc(),
            dialnorm: self.dialnorm.map(Lufs),
            fold: self.fold(),
            downmix: self.downmix.unwrap_or_default(),
            skip_lineup: self.skip_lineup,
            match_loudness: self.is_matched,
        };
        let batch = progress::with_bar(control, || job.run(&self.input.paths, control))?;
        output::conclude_batch(batch, self.output.printing(), |previewed| describe(&job, previewed))
    }

    fn fold(&self) -> Option<Fold> {
        match self.fold {
            Some(FoldName::Mono) => Some(Fold::Mono),
            other => (other.is_some() || self.downmix.is_some()).then_some(Fold::Stereo),
        }
    }

    fn drc(&self) -> Option<Drc> {
        Some(match self.drc {
            DrcName::None => return None,
            DrcName::FilmStandard => Drc::FilmStandard,
            DrcName::FilmLight => Drc::FilmLight,
            DrcName::MusicStandard => Drc::MusicStandard,
            DrcName::MusicLight => Drc::MusicLight,
            DrcName::Speech => Drc::Speech,
        })
    }
}

/// Why the playback gain is what it is.
fn explain_gain(job: &jobs::Preview, previewed: &Previewed) -> String {
    let is_playback_level = previewed.input.verdict.as_ref().is_some_and(|verdict| verdict.playback_gain.is_some());
    let reason = match &job.listener {
        Listener::Mixer => "as it was mixed".into(),
        Listener::Decoder(mode) => format!("dialnorm plays at {}", mode.level()),
        Listener::Service(spec) if is_playback_level => format!("as {} would play it", spec.name),
        Listener::Service(spec) => format!("brought to the target of {}", spec.name),
    };
    let source = match previewed.dialnorm_source {
        DialnormSource::Given => "as given",
        DialnormSource::Stream => "from the stream",
        DialnormSource::ChangingStream => "mostly, and the stream's changes are followed",
        DialnormSource::Loudness => "by its loudness",
        DialnormSource::Lowest => "as the lowest there is",
    };
    if job.uses_dialnorm() { format!("{reason}; dialnorm {} {source}", previewed.dialnorm) } else { reason }
}

fn describe(job: &jobs::Preview, previewed: Previewed) -> FileResult {
    let explanation = explain_gain(job, &previewed);
    let Previewed { report, input, loudness, playback_gain, matching_gain, dialnorm, .. } = previewed;
    let mut lines = vec![
        format!("Made from {}, at {loudness}", input.title()),
        format!("Playback gain {playback_gain:+}: {explanation}"),
    ];
    lines.extend(matching_gain.map(|gain| format!("Matched to the input's loudness by {gain:+}")));
    let overloads = overload_rows(&input.overloads, |seconds| input.timecode(seconds));
    lines.extend(
        overloads.iter().map(|row| format!("{}, before that gain: {} dBTP {}", row.label, row.value, row.remark)),
    );
    lines.extend(output::reading_lines(&report));
    let mut file = FileResult::of_output(report, &input.name, lines);
    file.json["playback_gain_db"] = playback_gain.0.into();
    file.json["matching_gain_db"] = matching_gain.map(|gain| gain.0).into();
    file.json["dialnorm_lufs"] = dialnorm.0.into();
    file.json["downmix_overloads"] = input.overloads_json();
    file
}
