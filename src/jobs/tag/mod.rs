//! Writes loudness tags or dialnorm, without changing the audio.

mod albums;
mod dialnorm;
mod skipping;

pub use albums::Albums;
pub use dialnorm::DialnormChange;

use super::batch::{Batch, Control};
use super::destination::keeping_mtime;
use super::reporting::{OtherTracks, after_lineup, describe, lineup_warning};
use crate::delivery::report::{Presentation, Report};
use crate::delivery::save::has_other_links;
use crate::delivery::warnings::{LeftOut, TagWarning};
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::tags::{Gains, Level, Mp4Mean, Tagging, holds_tags, set_dialnorms};
use crate::files::wav::bext::BextLoudness;
use crate::files::{Input, ReadOptions};
use crate::layout::Layout;
use crate::meter::Extras;
use crate::meter::gating::{RELATIVE_GATE, integrate};
use crate::units::{Peak, Power};
use albums::AlbumKey;
use dialnorm::NOT_TAGGED;
use skipping::AlreadyTagged;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;

/// Writes loudness tags or dialnorm, without changing the audio.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tag {
    /// How the files are sorted into albums, if they are.
    pub albums: Option<Albums>,
    /// Whether each file keeps its modification time.
    pub keep_mtime: bool,
    /// Whether only to work the tags out, and write nothing.
    pub dry_run: bool,
    /// Whether ReplayGain values outside [`CLAMP`](crate::files::tags::CLAMP) are written as they are.
    pub no_clamp: bool,
    /// The namespace of MP4 atoms.
    pub mp4_mean: Mp4Mean,
    /// Whether dialnorm goes by the dialogue's loudness.
    pub dialogue: bool,
    /// The speakers, in place of the file's.
    pub layout: Option<Layout>,
    /// Whether a mono file counts as played by two speakers.
    pub dual_mono: bool,
    /// Whether to leave a leading 1 kHz line-up tone out of the loudness.
    pub skip_lineup: bool,
    /// Whether a file that has all the tags that would be written is neither measured nor changed.
    /// An album is passed over only as a whole.
    pub skip_tagged: bool,
}

/// What became of a file's tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TagState {
    /// The file has them.
    Written,
    /// They were only worked out.
    DryRun,
    /// The file has no loudness to tag it with, and is as it was.
    NoLoudness,
    /// The file had them, and was not measured. Its report has no readings.
    AlreadyTagged,
}

/// A file's new tags.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tagged {
    /// What the file measures.
    pub report: Report,
    /// The name and the value of each tag.
    pub fields: Vec<(String, String)>,
    /// The dialnorm of each AC-3 or E-AC-3 track.
    pub dialnorms: Vec<DialnormChange>,
    /// Whether they were written.
    pub state: TagState,
}

/// A file that has been measured, and waits for the rest of its album.
struct MeasuredFile {
    report: Report,
    frames: u64,
    peak: Peak,
    /// The gating blocks. They are kept only for an album.
    blocks: Vec<Power>,
    dialnorms: Vec<DialnormChange>,
}

/// An album's loudness and peak, unless it is silent; or why they are not known.
type AlbumLevel = Result<Option<Level>, TagWarning>;

/// Gates the files of an album together. `None` stands for one that could not be measured.
fn album_level(files: &[Option<&MeasuredFile>]) -> AlbumLevel {
    let files: Vec<&MeasuredFile> = files.iter().copied().collect::<Option<_>>().ok_or(TagWarning::AlbumIncomplete)?;
    let blocks = Vec::from_iter(files.iter().flat_map(|file| file.blocks.iter().copied()));
    let peak = files.iter().fold(Peak(0.0), |peak, file| peak.max(file.peak));
    Ok(integrate(&blocks, RELATIVE_GATE).map(|gated| Level { loudness: gated.loudness, peak }))
}

impl Tag {
    /// Tags each file of these files and folders.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Tagged>, Error> {
        let found = control.search(paths, false);
        let keys = self.albums.map_or_else(|| vec![None; found.inputs.len()], |albums| albums.keys(&found.inputs));
        let skipped = self.already_tagged(&found.inputs, &keys, control);
        let measured = control
            .each(&found.inputs, |index, input| skipped[index].is_none().then(|| self.measure(input)).transpose());
        let files = Vec::from_iter(measured.iter().map(|file| file.as_ref().ok()?.as_ref()));
        let albums = self.album_levels(&keys, &files);
        let tagged = control.each(&found.inputs, |index, input| match &skipped[index] {
            Some(AlreadyTagged { report, tags }) => {
                let (report, fields) = (report.clone(), tags.fields.clone());
                Ok(Some(Tagged { report, fields, dialnorms: Vec::new(), state: TagState::AlreadyTagged }))
            }
            None => files[index].map(|file| self.tag(input, file, albums[index].clone())).transpose(),
        });
        // A file that could not be measured keeps that error.
        let results =
            measured.into_iter().zip(tagged).filter_map(|(measured, tagged)| measured.and(tagged).transpose());
        Ok(Batch { results: results.collect(), skipped: found.skipped })
    }

    /// For each input, its tags if it is to be passed over.
    fn already_tagged(
        &self,
        inputs: &[Input],
        keys: &[Option<AlbumKey>],
        control: &Control,
    ) -> Vec<Option<AlreadyTagged>> {
        if !self.skip_tagged {
            return inputs.iter().map(|_| None).collect();
        }
        let found =
            control.each(inputs, |index, input| Ok(AlreadyTagged::of(input, keys[index].is_some(), self.mp4_mean)));
        let mut files = Vec::from_iter(found.into_iter().map(|file| file.ok().flatten()));
        skipping::keep_whole_albums(&mut files, keys);
        files
    }

    /// The level of each input's album.
    fn album_levels(&self, keys: &[Option<AlbumKey>], files: &[Option<&MeasuredFile>]) -> Vec<AlbumLevel> {
        if self.albums.is_none() {
            return vec![Ok(None); keys.len()];
        }
        let mut members: HashMap<&AlbumKey, Vec<Option<&MeasuredFile>>> = HashMap::new();
        for (key, file) in keys.iter().zip(files).filter_map(|(key, file)| Some((key.as_ref()?, *file))) {
            members.entry(key).or_default().push(file);
        }
        let levels: HashMap<_, _> = members.into_iter().map(|(key, files)| (key, album_level(&files))).collect();
        keys.iter().map(|key| key.as_ref().map_or(Err(TagWarning::NoAlbumTag), |key| levels[key].clone())).collect()
    }

    fn measure(&self, input: &Input) -> Result<MeasuredFile> {
        let read = ReadOptions { layout: self.layout, dual_mono: self.dual_mono, ..ReadOptions::default() };
        let source = input.source(&read)?;
        ensure!(input.is_file(), Mismatch, "only a file can be tagged");
        let mut info = source.info.clone();
        // Only dialnorm goes by the dialogue.
        let for_dialnorm = Extras { dialogue: self.dialogue, ..Extras::default() };
        let (whole, condition) = source.analyse(info.dialnorm.map_or_else(Extras::default, |_| for_dialnorm))?;
        let read_warnings = condition.require_whole().so(NOT_TAGGED)?;
        info.require_programme().so(NOT_TAGGED)?;
        let peak = whole.channels.iter().fold(Peak(0.0), |peak, channel| peak.max(channel.true_peak));
        let after_tone = if self.skip_lineup { after_lineup(input, read, &whole)? } else { None };
        let programme = after_tone.as_ref().unwrap_or(&whole);
        let mut report = Report::new(input.name(), programme, Presentation::default());
        report.warn_of(lineup_warning(whole.lineup.is_some(), self.skip_lineup));

        let mut dialnorms =
            Vec::from_iter(info.dialnorm.and_then(|old| DialnormChange::of(0, old, programme, whole.frames)));
        if !info.typed_left_out.is_empty() {
            dialnorms.extend(DialnormChange::of_later_tracks(input, read, for_dialnorm, self.skip_lineup)?);
        }
        let has_dialnorm = |track: usize| dialnorms.iter().any(|change| change.track == track);
        info.typed_left_out.retain(|part| !matches!(part, LeftOut::Track { index, .. } if has_dialnorm(*index)));
        describe(&mut report, info, OtherTracks::Named);
        report.warn_of(read_warnings);
        let blocks = if self.albums.is_some() { programme.programme().blocks() } else { Vec::new() };
        Ok(MeasuredFile { report, frames: whole.frames, peak, blocks, dialnorms })
    }

    fn tag(&self, input: &Input, file: &MeasuredFile, album: AlbumLevel) -> Result<Tagged> {
        /// A file with several names is overwritten where it lies, and may be in the batch under two of them.
        static LINKED_FILES: Mutex<()> = Mutex::new(());
        let _turn = has_other_links(&input.path).then(|| LINKED_FILES.lock());
        let (mut report, dialnorms) = (file.report.clone(), file.dialnorms.clone());
        report.warn_of(album.clone().err());
        let Some(loudness) = report.readings.loudness() else {
            return Ok(Tagged { report, fields: Vec::new(), dialnorms: Vec::new(), state: TagState::NoLoudness });
        };
        let gains =
            Gains { track: Level { loudness, peak: file.peak }, album: album.unwrap_or(None), clamp: !self.no_clamp };
        let tagging = Tagging { bext: BextLoudness::of(&report.readings), gains, mp4_mean: self.mp4_mean };
        let gets_gain_tags = dialnorms.is_empty() || holds_tags(&input.path);
        let work_out = || gets_gain_tags.then(|| tagging.work_out(&input.path)).transpose();
        let mut prepared = work_out()?;
        let fields = Vec::from_iter(prepared.iter().flat_map(|tags| tags.fields.clone()));
        report.warn_of(prepared.iter().flat_map(|tags| tags.typed_warnings.clone()));
        report.warn_of(dialnorms.iter().filter_map(DialnormChange::warning));
        report.warn_of((!gets_gain_tags && report.dialnorm.is_none()).then_some(TagWarning::FirstTrackNotTagged));

        let time_source = (self.keep_mtime && !self.dry_run).then_some(input.path.as_path());
        keeping_mtime(time_source, &input.path, || {
            if !dialnorms.is_empty() {
                // The prepared tags hold the old file open, and the dialnorm goes into a new one.
                drop(prepared);
                set_dialnorms(input, &Vec::from_iter(dialnorms.iter().map(|change| change.to_write())), self.dry_run)?;
                prepared = work_out()?;
            }
            prepared.filter(|_| !self.dry_run).map_or(Ok(()), |tags| tags.commit(file.frames, input))
        })?;
        Ok(Tagged { report, fields, dialnorms, state: if self.dry_run { TagState::DryRun } else { TagState::Written } })
    }
}
