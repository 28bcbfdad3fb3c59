//! `evenkeel tag`.

use super::output::{self, Channel, FileResult, Printing, Status};
use super::{hints, progress};
use crate::delivery::report::no_loudness;
use crate::files::tags::Mp4Mean;
use crate::jobs::{self, Albums, Control, DialnormChange, TagState, Tagged};
use crate::layout::Layout;
use anyhow::Result;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum AlbumBy {
    /// Each folder is an album
    Folder,
    /// Files with the same album and album artist are one
    Tag,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  evenkeel tag episode.mp3 --dry-run
  evenkeel tag film.ac3 --dialogue
  evenkeel tag --album disc1/ disc2/
  evenkeel tag music/ --album-by folder --keep-mtime")]
pub(super) struct Tag {
    /// Audio files or folders
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Take all the files as one album, and write its gain and peak too
    #[arg(help_heading = "Albums", long)]
    album: bool,
    /// Sort the files into albums, and write each one's gain and peak too
    #[arg(help_heading = "Albums", long, value_enum)]
    album_by: Option<AlbumBy>,
    /// Leave each file's modification time as it is
    #[arg(help_heading = "Output", long)]
    keep_mtime: bool,
    /// Show what would be written, and write nothing
    #[arg(help_heading = "Output", long)]
    dry_run: bool,
    /// Neither measure nor change a file that has its tags already. An album is skipped only as a whole
    #[arg(help_heading = "Output", long)]
    skip_tagged: bool,
    /// Write ReplayGain values outside -18 to +13 dB as they are
    #[arg(help_heading = "Output", long)]
    no_clamp: bool,
    /// The namespace of the MP4 atoms
    #[arg(help_heading = "Output", long, value_enum, default_value = "itunes")]
    mp4_mean: Mp4Mean,
    /// Set the dialnorm of AC-3 and E-AC-3 by the dialogue's loudness, as the specs for long form have it
    #[arg(help_heading = "Output", long)]
    dialogue: bool,
    /// The speakers, instead of the file's
    #[arg(help_heading = "Input", long)]
    layout: Option<Layout>,
    /// Leave a leading 1 kHz line-up tone out of the loudness
    #[arg(help_heading = "Input", long)]
    skip_lineup: bool,
    /// Count mono files as played by two speakers, which reads 3 LU higher
    #[arg(help_heading = "Input", long)]
    dual_mono: bool,
    /// Print JSON
    #[arg(help_heading = "Output", long)]
    json: bool,
}

impl Tag {
    pub fn run(self, control: &Control) -> Result<Status> {
        let job = jobs::Tag {
            albums: match self.album_by {
                Some(AlbumBy::Folder) => Some(Albums::ByFolder),
                Some(AlbumBy::Tag) => Some(Albums::ByTag),
                None => self.album.then_some(Albums::One),
            },
            keep_mtime: self.keep_mtime,
            dry_run: self.dry_run,
            no_clamp: self.no_clamp,
            mp4_mean: self.mp4_mean,
            dialogue: self.dialogue,
            layout: self.layout,
            dual_mono: self.dual_mono,
            skip_lineup: self.skip_lineup,
            skip_tagged: self.skip_tagged,
        };
        let printing = Printing { json: self.json, channel: Channel::StandardOutput };
        output::conclude_batch(progress::with_bar(control, || job.run(&self.paths, control))?, printing, describe)
    }
}

fn describe(Tagged { report, fields, dialnorms, state }: Tagged) -> FileResult {
    let report = hints::with_hints(report);
    if state == TagState::NoLoudness {
        let complaints = vec![format!("{}; it was not tagged", no_loudness(report.seconds))];
        return FileResult { status: Status::OutOfSpec, complaints, ..FileResult::of_report(&report, Vec::new()) };
    }
    let shown =
        fields.iter().cloned().chain(dialnorms.iter().map(|change| (dialnorm_key(change), dialnorm_text(change))));
    let mut lines = Vec::from_iter(shown.map(|(key, value)| format!("{key:<28}{value}")));
    lines.extend((state == TagState::DryRun).then(|| "Dry run: nothing was written".into()));
    let had_tags = state == TagState::AlreadyTagged;
    lines.extend(had_tags.then(|| "Already tagged: it was neither measured nor changed".into()));
    let mut file = FileResult::of_report(&report, lines);
    let dialnorm_fields = dialnorms.iter().map(|change| (dialnorm_key(change), change.new.0.to_string()));
    file.json["tags"] = fields.into_iter().chain(dialnorm_fields).collect();
    file.json["written"] = (state == TagState::Written).into();
    file.json["already_tagged"] = had_tags.into();
    file.result = match state {
        TagState::Written => "tagged",
        TagState::AlreadyTagged => "already tagged",
        TagState::DryRun | TagState::NoLoudness => "not written",
    }
    .into();
    file
}

fn dialnorm_key(change: &DialnormChange) -> String {
    if change.track == 0 { "dialnorm".into() } else { format!("dialnorm of track {}", change.track + 1) }
}

fn dialnorm_text(change: &DialnormChange) -> String {
    let basis = if change.is_of_dialogue { "dialogue" } else { "integrated" };
    format!("{} (was {}), for {} {basis}", change.new.0, change.old.usual.0, change.loudness)
}
