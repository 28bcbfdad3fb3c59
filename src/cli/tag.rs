//! `evenkeel tag`.

use super::albums::AlbumBy;
use super::batch;
use super::dialnorm::Revision;
use super::output::{self, FileResult, Form, Status, lineup_warning};
use super::writing::keeping_mtime;
use crate::delivery::report::{Report, no_loudness};
use crate::delivery::save::has_other_links;
use crate::files::reporting::describe;
use crate::files::tags::{Gains, Level, Mp4Mean, Tagging, holds_tags, set_dialnorms};
use crate::files::wav::bext::BextLoudness;
use crate::files::{self, Found, Input, ReadOptions, StreamInfo};
use crate::layout::Layout;
use crate::meter::Extras;
use crate::meter::gating::{RELATIVE_GATE, integrate};
use crate::units::{Peak, Power};
use anyhow::{Result, bail, ensure};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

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

struct Track {
    report: Report,
    frames: u64,
    peak: Peak,
    /// The gating blocks, kept only for an album.
    blocks: Vec<Power>,
    /// Of each AC-3 or E-AC-3 track in its file.
    dialnorms: Vec<Revision>,
}

/// The tracks of an album, gated together.
fn album_level(tracks: &[Option<&Track>]) -> Result<Option<Level>, &'static str> {
    let tracks: Vec<&Track> = tracks.iter().copied().collect::<Option<_>>().ok_or("a track could not be measured")?;
    let blocks = Vec::from_iter(tracks.iter().flat_map(|track| track.blocks.iter().copied()));
    let peak = tracks.iter().fold(Peak(0.0), |peak, track| peak.max(track.peak));
    Ok(integrate(&blocks, RELATIVE_GATE).map(|gated| Level { loudness: gated.loudness, peak }))
}

impl Tag {
    pub fn run(self) -> Result<Status> {
        let Found { inputs, skipped } = files::search(&self.paths, false);
        let tracks = batch::each(&inputs, |_, input| self.measure(input));
        let keys =
            self.album_by.map_or_else(|| vec![self.album.then(String::new); inputs.len()], |by| by.keys(&inputs));
        let mut members: HashMap<&String, Vec<Option<&Track>>> = HashMap::new();
        for (key, track) in keys.iter().zip(&tracks).filter_map(|(key, track)| Some((key.as_ref()?, track))) {
            members.entry(key).or_default().push(track.as_ref().ok());
        }
        let albums: HashMap<_, _> = members.into_iter().map(|(key, tracks)| (key, album_level(&tracks))).collect();
        let results = batch::each(&inputs, |index, input| {
            let album = match &keys[index] {
                Some(key) => albums[key],
                None if self.album_by.is_some() => Err("it has no album tag"),
                None => Ok(None),
            };
            match &tracks[index] {
                Ok(track) => self.tag(input, track, album),
                Err(failure) => bail!("{}", failure.cause),
            }
        });
        output::conclude(results, &skipped, Form::json_if(self.json))
    }

    fn measure(&self, input: &Input) -> Result<Track> {
        let options = ReadOptions { layout: self.layout, dual_mono: self.dual_mono, ..ReadOptions::default() };
        let source = input.open(&options)?;
        ensure!(input.is_file(), "only a file can be tagged");
        let info = source.info.clone();
        let extras = Extras { dialogue: self.dialogue, ..Extras::default() };
        let (measurement, condition) = source.measure(info.dialnorm.map_or_else(Extras::default, |_| extras))?;
        if let Some(cause) = condition.damage.as_ref().or(info.omission.as_ref()) {
            bail!("{cause}; it was not tagged");
        }
        let (frames, has_tone) = (measurement.frames, measurement.lineup.is_some());
        let peak = measurement.channels.iter().fold(Peak(0.0), |peak, channel| peak.max(channel.true_peak));
        let programme = if self.skip_lineup { input.after_lineup(options, &measurement)? } else { None };
        let measurement = programme.unwrap_or(measurement);
        let mut report = Report::new(input.name(), &measurement, Default::default());
        report.warnings.extend(lineup_warning(has_tone, self.skip_lineup));
        let mut dialnorms = Vec::from_iter(info.dialnorm.and_then(|old| Revision::of(0, old, &measurement, frames)));
        if !info.left_out.is_empty() {
            dialnorms.extend(Revision::of_other_tracks(input, options, extras, self.skip_lineup)?);
        }
        let is_revised =
            |name: &&String| dialnorms.iter().any(|it| name.split(' ').nth(1) == Some(&(it.new.track + 1).to_string()));
        let left_out = info.left_out.iter().filter(|name| !is_revised(name)).cloned().collect();
        describe(&mut report, StreamInfo { left_out, ..info }, true);
        report.warnings.extend(condition.warnings);
        Ok(Track {
            report,
            dialnorms,
            frames,
            peak,
            blocks: if self.album || self.album_by.is_some() { measurement.programme().blocks() } else { Vec::new() },
        })
    }

    fn tag(&self, input: &Input, track: &Track, album: Result<Option<Level>, &str>) -> Result<FileResult> {
        /// A file with several names is overwritten where it lies, and may be in the batch under two of them.
        static LINKED: Mutex<()> = Mutex::new(());
        let _turn = has_other_links(&input.path).then(|| LINKED.lock());
        let mut report = track.report.clone();
        report.warnings.extend(album.err().map(|cause| format!("{cause}, so no album values are written")));
        let Some(loudness) = report.readings.loudness() else {
            let complaints = vec![format!("{}; it was not tagged", no_loudness(report.seconds))];
            return Ok(FileResult {
                status: Status::OutOfSpec,
                complaints,
                ..FileResult::of_report(&report, Vec::new())
            });
        };
        let gains =
            Gains { track: Level { loudness, peak: track.peak }, album: album.unwrap_or(None), clamp: !self.no_clamp };
        let tagging = Tagging { bext: BextLoudness::of(&report.readings), gains, mp4_mean: self.mp4_mean };
        let prepare = || (track.dialnorms.is_empty() || holds_tags(&input.path)).then(|| tagging.prepare(&input.path));
        let mut prepared = prepare().transpose()?;
        let mut fields = Vec::from_iter(prepared.iter().flat_map(|it| it.fields.clone()));
        let mut lines: Vec<_> = fields.iter().map(|(key, value)| format!("{key:<28}{value}")).collect();
        report.warnings.extend(prepared.iter().flat_map(|it| it.warnings.clone()));
        for revision in &track.dialnorms {
            lines.push(format!("{:<28}{}", revision.name(), revision.describe()));
            fields.push((revision.name(), revision.new.value.0.to_string()));
            report.warnings.extend(revision.warning());
        }
        if prepared.is_none() && report.dialnorm.is_none() {
            report.warnings.push("track 1 is not AC-3, and this format holds no gain tags for it".into());
        }
        lines.extend(self.dry_run.then(|| "Dry run: nothing was written".into()));
        let mut file = FileResult::of_report(&report, lines);
        file.json["tags"] = fields.into_iter().collect();
        file.json["written"] = (!self.dry_run).into();
        file.result = if self.dry_run { "not written" } else { "tagged" }.into();
        keeping_mtime((self.keep_mtime && !self.dry_run).then_some(&input.path), &input.path, || {
            if !track.dialnorms.is_empty() {
                drop(prepared);
                set_dialnorms(&input.path, &Vec::from_iter(track.dialnorms.iter().map(|it| it.new)), self.dry_run)?;
                prepared = prepare().transpose()?;
            }
            prepared.filter(|_| !self.dry_run).map_or(Ok(()), |prepared| prepared.write(track.frames))
        })?;
        Ok(file)
    }
}
