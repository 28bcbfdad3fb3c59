//! The options that several commands share.

use super::output::{Channel, Printing};
use crate::files::{ReadOptions, Selection};
use crate::jobs::{DialogueGuide, Output};
use crate::layout::{Layout, MAX_CHANNELS};
use crate::meter::surround::Downmix;
use crate::units::{Db, Lufs};
use anyhow::{Result, ensure};
use std::ops::RangeInclusive;
use std::path::PathBuf;

#[derive(Clone)]
enum Tracks {
    All,
    Joined(Box<Selection>),
}

// How to read the inputs.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputArgs {
    /// Audio files or folders; - is standard input
    #[arg(required = true, value_name = "FILE", help_heading = None::<&str>)]
    pub paths: Vec<PathBuf>,
    /// The audio track or ADM programme, from 1. 1,2 or 1-6 joins tracks into one programme, and "all" takes each in turn
    #[arg(long, value_name = "N,N|all", value_parser = tracks)]
    track: Option<Tracks>,
    /// The channels to pick, from 1, such as 3,4 or 1-6
    #[arg(long, value_name = "N,N", value_parser = selection)]
    channels: Option<Selection>,
    /// The speakers, instead of the file's: 5.1, 5.1-film, 7.1-wav, dual-mono, L,R,C,LFE and so on
    #[arg(long)]
    layout: Option<Layout>,
    /// Count mono files as played by two speakers, which reads 3 LU higher
    #[arg(long)]
    dual_mono: bool,
    /// Take sets such as mix.L.wav and mix.R.wav as one programme
    #[arg(long)]
    pub split: bool,
    /// Take 3 dB off the surrounds, as a mix that was made in a cinema needs for the home
    #[arg(long)]
    cinema_trim: bool,
}

pub(super) fn selection(text: &str) -> Result<Selection, String> {
    let index = |text: &str| text.trim().parse::<u16>().ok()?.checked_sub(1);
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(index(first)?..=index(last)?).filter(|range| !range.is_empty())
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    let selection = ranges.and_then(|ranges| Selection::new(&Vec::from_iter(ranges.into_iter().flatten())));
    selection.ok_or(format!("expected up to {MAX_CHANNELS} different numbers from 1, such as 3,4 or 1-6"))
}

fn tracks(text: &str) -> Result<Tracks, String> {
    if text.eq_ignore_ascii_case("all") {
        Ok(Tracks::All)
    } else {
        selection(text).map(|tracks| Tracks::Joined(tracks.into()))
    }
}

impl InputArgs {
    pub fn wants_all_tracks(&self) -> bool {
        matches!(self.track, Some(Tracks::All))
    }

    /// The options of a command that writes one programme of each file.
    pub fn options_for_writing(&self) -> Result<ReadOptions> {
        ensure!(
            !self.wants_all_tracks(),
            "--track all only measures; write one programme at a time, as with --track 2"
        );
        Ok(self.options())
    }

    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            tracks: if let Some(Tracks::Joined(tracks)) = &self.track { **tracks } else { Selection::default() },
            channels: self.channels.unwrap_or_default(),
            layout: self.layout,
            dual_mono: self.dual_mono,
            cinema_trim: self.cinema_trim,
            ..ReadOptions::default()
        }
    }
}

// What the user knows of the dialogue.
#[derive(clap::Args)]
#[command(next_help_heading = "Dialogue")]
pub(super) struct DialogueArgs {
    /// Count dialogue where this stem sounds, instead of detecting it. The loudness is still that of the mix
    #[arg(long, value_name = "FILE")]
    dialogue_stem: Option<PathBuf>,
    /// Regions that are dialogue, or are not: lines such as "1:30 2:05 not dialogue", or a DAW's regions
    #[arg(long, value_name = "FILE")]
    dialogue_marks: Option<PathBuf>,
}

impl DialogueArgs {
    pub fn guide(&self) -> DialogueGuide {
        DialogueGuide { stem: self.dialogue_stem.clone(), marks_file: self.dialogue_marks.clone(), marks: Vec::new() }
    }
}

// Where to write.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArgs {
    /// A file, whose ending picks the format, or a folder such as fixed/; - sends WAV to standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// For a folder: an ending such as flac or mp3, or "same" [default: FLAC stays, the rest becomes WAV]
    #[arg(long, value_name = "ENDING")]
    format: Option<String>,
    /// The bit rate of a lossy codec, for each track
    #[arg(long, value_name = "KBIT/S", value_parser = bit_rate)]
    bitrate: Option<u32>,
    /// Replace files that already exist
    #[arg(long)]
    force: bool,
    /// Give each output the modification time of its input
    #[arg(long)]
    keep_mtime: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn bit_rate(text: &str) -> Result<u32, String> {
    number_in(text.trim_end_matches(['k', 'K']), 8.0..=4000.0).map(|rate| rate as u32)
}

impl OutputArgs {
    pub fn printing(&self) -> Printing {
        let channel = if self.output().is_pipe() { Channel::StandardError } else { Channel::StandardOutput };
        Printing { json: self.json, channel }
    }

    pub fn output(&self) -> Output {
        Output {
            format: self.format.clone(),
            bit_rate: self.bitrate,
            replace: self.force,
            keep_mtime: self.keep_mtime,
            ..Output::new(&self.output)
        }
    }
}

pub(super) fn number_in(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.replace('\u{2212}', "-").parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
}

pub(super) fn target(text: &str) -> Result<Lufs, String> {
    number_in(text, -69.0..=0.0).map(Lufs)
}

pub(super) fn ceiling(text: &str) -> Result<Db, String> {
    number_in(text, -40.0..=0.0).map(Db)
}

pub(super) fn downmix(text: &str) -> Result<Downmix, String> {
    let gain = |text: &str| number_in(text.trim(), f64::NEG_INFINITY..=3.0).map(Db);
    let (centre, surround) = text.split_once(',').ok_or("expected two gains, such as -3,-6")?;
    Ok(Downmix { centre: gain(centre)?, surround: gain(surround)? })
}
