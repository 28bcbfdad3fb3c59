//! `evenkeel tag`.

use super::output::{self, Account, Form};
use super::{Status, batch};
use crate::delivery::report::{Report, no_loudness};
use crate::files::tags::{Gains, Level, Mp4Mean, Tagging};
use crate::files::wav::bext::BextLoudness;
use crate::files::{self, Input, ReadOptions};
use crate::layout::Layout;
use crate::meter::Extras;
use crate::meter::gating::{RELATIVE_GATE, integrate};
use crate::units::{Peak, Power};
use anyhow::{Result, bail, ensure};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Tag {
    /// Audio files or folders
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Take all the files as one album, and write its gain and peak too
    #[arg(long)]
    album: bool,
    /// Show what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Write ReplayGain values outside -18 to +13 dB as they are
    #[arg(long)]
    no_clamp: bool,
    /// The namespace of the MP4 atoms
    #[arg(long, value_enum, default_value = "itunes")]
    mp4_mean: Mp4Mean,
    /// The speakers, instead of the file's
    #[arg(long)]
    layout: Option<Layout>,
    /// Count mono files as played by two speakers, which reads 3 LU higher
    #[arg(long)]
    dual_mono: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

struct Track {
    report: Report,
    frames: u64,
    peak: Peak,
    /// The gating blocks, kept only for an album.
    blocks: Vec<Power>,
}

impl Tag {
    pub fn run(self) -> Result<Status> {
        let inputs = files::find_inputs(&self.paths, false);
        let tracks = batch::each(&inputs, |_, input| self.measure(input));
        let blocks: Vec<Power> = tracks.iter().flatten().flat_map(|track| track.blocks.iter().copied()).collect();
        let peak = tracks.iter().flatten().fold(Peak(0.0), |peak, track| peak.max(track.peak));
        let is_whole = tracks.iter().all(Result::is_ok);
        let album = integrate(&blocks, RELATIVE_GATE)
            .filter(|_| is_whole)
            .map(|gated| Level { loudness: gated.loudness, peak });
        if self.album && !is_whole {
            output::complain("a track could not be measured, so no album values are written");
        }
        let accounts = batch::each(&inputs, |index, input| match &tracks[index] {
            Ok(track) => self.tag(input, track, album),
            Err(failure) => bail!("{}", failure.cause),
        });
        output::conclude(accounts, Form::json_if(self.json))
    }

    fn measure(&self, input: &Input) -> Result<Track> {
        let source =
            input.open(&ReadOptions { layout: self.layout, dual_mono: self.dual_mono, ..ReadOptions::default() })?;
        ensure!(input.is_file(), "only a file can be tagged");
        let layout_origin = source.info.layout_origin;
        let (measurement, condition) = source.measure(Extras::default())?;
        if let Some(damage) = condition.damage {
            bail!("{damage}; it was not tagged");
        }
        let mut report = Report::new(input.name(), &measurement, Default::default());
        report.layout_origin = layout_origin;
        report.warnings.extend(condition.warnings);
        Ok(Track {
            report,
            frames: measurement.frames,
            peak: measurement.channels.iter().fold(Peak(0.0), |peak, channel| peak.max(channel.true_peak)),
            blocks: if self.album { measurement.programme().blocks() } else { Vec::new() },
        })
    }

    fn tag(&self, input: &Input, track: &Track, album: Option<Level>) -> Result<Account> {
        let mut report = track.report.clone();
        let Some(loudness) = report.readings.loudness() else {
            let complaints = vec![format!("{}; it was not tagged", no_loudness(report.seconds))];
            return Ok(Account { status: Status::OutOfSpec, complaints, ..Account::of_report(&report, Vec::new()) });
        };
        let gains = Gains { track: Level { loudness, peak: track.peak }, album, clamp: !self.no_clamp };
        let prepared = Tagging { bext: BextLoudness::of(&report.readings), gains, mp4_mean: self.mp4_mean }
            .prepare(&input.path)?;
        report.warnings.extend(prepared.warnings.iter().cloned());
        let mut lines: Vec<_> = prepared.fields.iter().map(|(key, value)| format!("{key:<28}{value}")).collect();
        lines.extend(self.dry_run.then(|| "Dry run: nothing was written".into()));
        let mut account = Account::of_report(&report, lines);
        account.json["tags"] = prepared.fields.iter().cloned().collect();
        account.json["written"] = (!self.dry_run).into();
        if !self.dry_run {
            prepared.write(track.frames)?;
        }
        Ok(account)
    }
}
