//! `evenkeel measure`, and the measuring that `check` shares with it.

use super::options::Reading;
use super::output::{self, Account, Form};
use super::{Status, batch};
use crate::delivery::Spec;
use crate::delivery::report::{self, Entry, Presentation, Report};
use crate::delivery::save::{self, Existing};
use crate::delivery::timecode::{FrameRate, Timebase};
use crate::files::{Input, ReadOptions};
use crate::meter::Extras;
use crate::meter::gating::Gate;
use crate::meter::surround::Downmix;
use crate::units::Db;
use anyhow::{Context, Result, anyhow, ensure};
use std::path::PathBuf;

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
    reading: Reading,
    /// Print JSON, unrounded
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV, unrounded
    #[arg(long)]
    csv: bool,
    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Start this long after the first sample: 90.5, 1:30.5 or, with --fps, 00:01:30:12
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Stop this long after the first sample
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Give positions as timecode: 23.976, 24, 25, 29.97, 29.97df, 30, 50, 59.94, 59.94df or 60
    #[arg(long, default_value = "clock", value_name = "RATE")]
    fps: FrameRate,
    /// Leave out a leading 1 kHz line-up tone
    #[arg(long)]
    skip_lineup: bool,
    /// A loudness model to show beside BS.1770
    #[arg(long, value_enum, default_value = "bs1770")]
    model: Model,
    /// Also measure the dialogue alone, with Evenkeel's own speech detector
    #[arg(long)]
    dialogue: bool,
    /// Also show integrated loudness by an older gate
    #[arg(long, value_enum)]
    gate: Option<OlderGate>,
    /// Also check the downmixes, the LFE and each channel's share
    #[arg(long)]
    surround: bool,
    /// The downmix gains of centre and surrounds in dB, such as -3,-6 or 0,-inf; implies --surround
    #[arg(long, value_name = "C,S", allow_hyphen_values = true, value_parser = downmix)]
    downmix: Option<Downmix>,
    /// Also show the highest VU and PPM readings
    #[arg(long)]
    classic: bool,
    /// The level in dBFS that reads 0 VU
    #[arg(long, default_value = "-18", value_name = "DBFS", allow_hyphen_values = true, value_parser = alignment)]
    alignment: Db,
    /// Take the files as a running order, and flag joins that leave the comfort zone
    #[arg(long)]
    joins: bool,
}

fn downmix(text: &str) -> Result<Downmix, String> {
    let gain = |text: &str| super::options::number_in(text.trim(), f64::NEG_INFINITY..=3.0).map(Db);
    let (centre, surround) = text.split_once(',').ok_or("expected two gains, such as -3,-6")?;
    Ok(Downmix { centre: gain(centre)?, surround: gain(surround)? })
}

fn alignment(text: &str) -> Result<Db, String> {
    super::options::number_in(text, -24.0..=-9.0).map(Db)
}

impl Measure {
    pub fn run(self) -> Result<Status> {
        let entries = self.entries(None)?;
        self.conclude(&entries, |report| Account::of_report(report, output::reading_lines(report)))
    }

    /// Measures every input.
    pub fn entries(&self, spec: Option<Spec>) -> Result<Vec<Entry>> {
        let time = |flag, text: &Option<String>| {
            text.as_deref().map(|text| self.fps.parse(text).map_err(|cause| anyhow!("{flag}: {cause}"))).transpose()
        };
        let options = ReadOptions {
            from: time("--from", &self.from)?.unwrap_or(0.0),
            to: time("--to", &self.to)?,
            ..self.reading.options()
        };
        ensure!(options.to.is_none_or(|to| to > options.from), "--to has to come after --from");
        if let Some(path) = self.report.as_ref().filter(|path| path.exists()) {
            let is_html = path
                .extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("html") || ending.eq_ignore_ascii_case("htm"));
            ensure!(is_html, "{}: --report replaces only .html files", path.display());
        }
        let extras = Extras {
            dialogue: self.dialogue,
            helm: self.model == Model::Helm,
            surround: self.downmix.or(self.surround.then(Downmix::default)),
            classic: self.classic,
            overs_above: None,
        };
        let extras = spec.as_ref().map_or(extras, |spec| spec.limits.require(extras));
        let gate = self.gate.map_or(Gate::Current, |gate| match gate {
            OlderGate::Ungated => Gate::Ungated,
            OlderGate::R128Of2010 => Gate::R128Of2010,
        });
        let presentation = Presentation { spec, gate, alignment: self.alignment, ..Presentation::default() };
        let mut entries = batch::each(&self.reading.inputs(), |_, input| {
            let report = self.report(input, options, extras, &presentation)?;
            let Some(tone) = report.lineup.filter(|_| self.skip_lineup) else { return Ok(report) };
            let mut report =
                self.report(input, ReadOptions { from: options.from + tone.end, ..options }, extras, &presentation)?;
            (report.lineup, report.lineup_skipped) = (Some(tone), true);
            Ok(report)
        });
        let mut earlier = None;
        for entry in entries.iter_mut().filter(|_| self.joins) {
            if let (Ok(report), Some(earlier)) = (entry.as_mut(), earlier) {
                report.follow(earlier);
            }
            earlier = entry.as_ref().ok().map(|report| report.ends);
        }
        Ok(entries)
    }

    fn report(
        &self,
        input: &Input,
        options: ReadOptions,
        extras: Extras,
        presentation: &Presentation,
    ) -> Result<Report> {
        let source = input.open(&options)?;
        let info = source.info.clone();
        let (measurement, condition) = source.measure(extras)?;
        let timebase = Timebase { start: info.rate.seconds(info.time_reference) + options.from, frame_rate: self.fps };
        let mut report = Report::new(input.name(), &measurement, Presentation { timebase, ..presentation.clone() });
        report.layout_origin = info.layout_origin;
        report.warnings.extend(condition.warnings);
        if let Some(stored) = info.bext_loudness.filter(|_| options.from == 0.0 && options.to.is_none()) {
            report.warnings.extend(stored.disagreements(&report.readings));
        }
        condition.damage.into_iter().for_each(|damage| report.mark_damaged(damage));
        Ok(report)
    }

    /// Prints the entries, and writes the HTML report.
    pub fn conclude(&self, entries: &[Entry], account: impl Fn(&Report) -> Account) -> Result<Status> {
        let form = if self.csv { Form::Text(report::to_csv(entries)) } else { Form::json_if(self.json) };
        let status =
            output::conclude(entries.iter().map(|entry| entry.as_ref().map(&account).map_err(Clone::clone)), form)?;
        if let Some(path) = &self.report {
            save::write(path, &report::to_html(entries), Existing::Replace)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(status)
    }

    pub fn prints_table(&self) -> bool {
        !self.json && !self.csv
    }
}
