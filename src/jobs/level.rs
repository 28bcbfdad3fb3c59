//! Evens out a run of programmes, as the plugin's Live mode does.

use super::batch::{Batch, Control};
use super::conversion::{Conversion, Converted};
use super::destination::Output;
use super::fit::fit_under_ceiling;
use super::processor::Processor;
use super::render::{Coding, NOTHING_WRITTEN, Rendering, render};
use crate::delivery::conform::safe_ceiling;
use crate::delivery::report::{Presentation, Report};
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::{CorrectionWarning, Shortfall};
use crate::files::error::{Error, Result, Within};
use crate::files::formats::cues::Cues;
use crate::files::write::Target;
use crate::files::{Encoding, Input, ReadOptions, Source, StreamInfo, read_small};
use crate::gain::live::boundaries::boundaries;
use crate::gain::live::observer::Observer;
use crate::gain::live::recording::{self, Item, Recording};
use crate::gain::{Controls, GainStage, Levelling, LimiterStyle, LookAhead, Mode, Multiband, Render};
use crate::meter::grid::{cell_start, nearest_cell};
use crate::meter::{Extras, Programme};
use crate::units::{Db, Lu, Lufs, one_decimal};
use std::path::{Path, PathBuf};

/// A programme whose gain misses the target by less than this shows as on target.
const GAIN_TOLERANCE: Db = Db(0.05);

/// The limiter may keep a programme this far under the target without a warning, as a lossy codec may.
const NEGLIGIBLE_LOSS: Lu = Lu(0.2);

/// Evens out a run of programmes, with one gain for each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Level {
    /// Which tracks and channels to read, and as which speakers.
    pub read: ReadOptions,
    /// Whether sets such as `mix.L.wav` and `mix.R.wav` are one programme.
    pub split: bool,
    /// Where to write.
    pub output: Output,
    /// Another rate, depth or downmix for the output.
    pub conversion: Conversion,
    /// The target, the profile and the limits of the gain.
    pub levelling: Levelling,
    /// How far the leveller hears ahead.
    pub look_ahead: LookAhead,
    /// Whether to hear all of the file first, in place of the look-ahead and the profile.
    /// The starts that are found then go to the output's name with `.cues.csv`.
    pub whole: bool,
    /// A file that says where each programme starts: a list of times, or a DAW's markers. It turns detection off.
    pub cues: Option<PathBuf>,
    /// The frame rate of cues that are given as timecode.
    pub frame_rate: FrameRate,
    /// A compressor between the leveller and the limiter.
    pub multiband: Option<Multiband>,
    /// The highest true peak.
    pub ceiling: Db,
    /// How the limiter moves its gain.
    pub limiter: LimiterStyle,
}

/// A file that has been levelled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Levelled {
    /// The input's path.
    pub input: String,
    /// The output, as it read back.
    pub report: Report,
    /// What was converted ahead of the leveller.
    pub converted: Converted,
    /// Where each programme after the first starts, in seconds.
    pub transitions: Vec<f64>,
    /// Each programme with its gain, if the file was heard whole.
    pub programmes: Option<Vec<LevelledProgramme>>,
    /// The limiter's deepest gain reduction.
    pub limiting: Db,
    /// The file that the starts were written to.
    pub cue_file: Option<PathBuf>,
    /// The new name of an earlier cue file that differed, since the user may have edited it.
    pub earlier_cue_file: Option<PathBuf>,
    /// Where the output is not what was asked for.
    pub shortfalls: Vec<Shortfall>,
}

/// One programme of a file that was heard whole.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelledProgramme {
    /// Where it starts, in seconds from the first sample.
    pub start: f64,
    /// Its loudness in the input, unless it is silent.
    pub loudness: Option<Lufs>,
    /// The gain that it got.
    pub gain: Db,
}

impl Level {
    /// Levels to -23 LUFS under -1 dBTP, and hears 3 s ahead.
    pub fn new(output: Output) -> Level {
        Level {
            read: ReadOptions::default(),
            split: false,
            output,
            conversion: Conversion::default(),
            levelling: Levelling::default(),
            look_ahead: LookAhead::from_seconds(3.0),
            whole: false,
            cues: None,
            frame_rate: FrameRate::Clock,
            multiband: None,
            ceiling: Db(-1.0),
            limiter: LimiterStyle::TwoStage,
        }
    }

    /// Writes a levelled copy of each file of these files and folders.
    pub fn run(&self, paths: &[impl AsRef<Path>], control: &Control) -> Result<Batch<Levelled>, Error> {
        let parse = |path: &Path| Cues::parse(&read_small(path)?, self.frame_rate);
        let cues = self.cues.as_deref().map(|path| parse(path).within(path.display())).transpose()?;
        let found = control.search(paths, self.split);
        let destinations = self.output.destinations(&found)?;
        let results = control.each(&found.inputs, |index, input| {
            self.level(input, self.output.claim(&destinations[index])?, cues.as_ref())
        });
        Ok(Batch { results, skipped: found.skipped })
    }

    fn levelling(&self) -> Levelling {
        Levelling { detect: self.levelling.detect && self.cues.is_none(), ..self.levelling }
    }

    fn level(&self, input: &Input, destination: &Path, cues: Option<&Cues>) -> Result<Levelled> {
        let info = input.source(&self.read)?.info;
        let cues = cues.map(|cues| from_first_sample(cues, &info)).unwrap_or_default();
        let converter = self.conversion.fit(input, &info, destination)?;
        let (coding, converted) =
            (Coding { converter, ..self.output.coding() }, || converter.apply(input.source(&self.read)?));
        let info = if converter.changes_sound() { converted()?.info } else { info };
        let has_cue_file = self.whole && self.levelling().detect && !self.output.is_pipe();
        let cue_file = has_cue_file.then(|| destination.with_extension("cues.csv"));
        cue_file.iter().try_for_each(|path| self.output.require_writable(path))?;
        let items = self.whole.then(|| self.find_programmes(converted()?, &cues)).transpose()?;
        let mut rendering = self.render(input, &info, destination, coding, &cues, items.as_deref())?;
        converter.require_uncancelled(input, &self.read, &rendering.measurement).so(NOTHING_WRITTEN)?;
        rendering.warn_of(converter.warnings());

        let seconds = rendering.measurement.rate.seconds(rendering.measurement.frames);
        let late_cues = cues.iter().filter(|&&cue| cue >= seconds).count();
        rendering.warn_of((late_cues > 0).then_some(CorrectionWarning::CuesAfterEnd(late_cues)));
        let is_off_target = |item: &&Item| {
            item.loudness.is_some_and(|loudness| {
                (loudness.gain_to(self.levelling.target) - item.gain).0.abs() > GAIN_TOLERANCE.0
            })
        };
        let off_target = items.iter().flatten().filter(is_off_target).count();
        rendering.warn_of((off_target > 0).then_some(CorrectionWarning::GainRangeReached(off_target)));
        let peak = rendering.measurement.readings().true_peak_level();
        let codec_peak = peak.filter(|&peak| rendering.is_lossy() && peak > self.ceiling);

        let transitions: Vec<f64> = match &items {
            Some(items) => items.iter().skip(1).map(|item| item.start).collect(),
            None => rendering.processing.transitions.clone(),
        };
        let loss = loss_to_limiter(&rendering, &transitions, self.levelling.target);
        rendering.warn_of((loss > NEGLIGIBLE_LOSS).then_some(CorrectionWarning::LimitedUnderTarget(loss)));
        let limiting = rendering.processing.limiting;
        let report = self.output.commit(input, rendering, Presentation::default())?;
        let earlier_cue_file = match (&cue_file, &items) {
            (Some(path), Some(items)) => self.write_cue_file(path, items)?,
            _ => None,
        };
        let programme = |&Item { start, loudness, gain, .. }: &Item| LevelledProgramme { start, loudness, gain };
        Ok(Levelled {
            input: input.name(),
            report,
            converted: converter.changes,
            transitions,
            programmes: items.map(|items| items.iter().map(programme).collect()),
            limiting,
            cue_file,
            earlier_cue_file,
            shortfalls: Vec::from_iter(codec_peak.map(Shortfall::CodecPeak)),
        })
    }

    fn find_programmes(&self, source: Source, cues: &[f64]) -> Result<Vec<Item>> {
        let (recording, levelling) = (record(source)?, self.levelling());
        let starts = if levelling.detect { boundaries(&recording) } else { cues.into() };
        Ok(recording.items(&starts, &levelling))
    }

    /// With `items` their gains are applied, and without them the live leveller runs.
    fn render(
        &self,
        input: &Input,
        info: &StreamInfo,
        destination: &Path,
        coding: Coding,
        cues: &[f64],
        items: Option<&[Item]>,
    ) -> Result<Rendering> {
        let encoding = coding.encoding(Target::for_path(destination)?, info);
        fit_under_ceiling(self.ceiling, coding, |ceiling, coding| {
            // Floats need no room for dither, and then the output is the plugin's to the bit.
            let is_dithered = matches!(encoding, Encoding::Integer(_));
            let ceiling = Some(if is_dithered { safe_ceiling(ceiling, encoding.dither_peak()) } else { ceiling });
            let mode = if items.is_some() { Mode::Fixed } else { Mode::Live(self.look_ahead) };
            let mut stage = GainStage::new(info.rate, info.layout, mode);
            stage.set_curve(items.map(|items| recording::curve(items).into()));
            let (levelling, limiter, multiband) = (self.levelling(), self.limiter, self.multiband);
            stage.set_controls(Controls { levelling, limiter, multiband, ceiling, ..Controls::default() });
            let cue_frames = cues.iter().map(|&seconds| info.rate.frames(seconds) as u64).collect();
            let processor = Processor::Stage(Box::new(Render::new(stage, cue_frames)));
            render(input, &self.read, processor, destination, Extras::default(), coding)
        })
    }

    /// Gives the new name of an earlier file that differs.
    fn write_cue_file(&self, path: &Path, items: &[Item]) -> Result<Option<PathBuf>> {
        let table = cue_table(items);
        let mut kept_as = None;
        if read_small(path).is_ok_and(|earlier| earlier != table.as_bytes()) {
            let mut names = (1..).map(|number| path.with_extension(format!("{number}.csv")));
            let name = kept_as.insert(names.find(|name| !name.exists()).unwrap_or_default());
            std::fs::rename(path, name).within(format_args!("cannot rename {}", path.display()))?;
        }
        self.output.write_text(path, &table).map(|()| kept_as)
    }
}

/// The most by which the limiter keeps one of the programmes under the target.
fn loss_to_limiter(rendering: &Rendering, transitions: &[f64], target: Lufs) -> Lu {
    let (records, limiting) = (&rendering.measurement.records, &rendering.processing.limiting_by_cell);
    let starts = transitions.iter().map(|&start| (nearest_cell(start).max(0) as usize).min(records.len()));
    let edges = Vec::from_iter([0].into_iter().chain(starts).chain([records.len()]));
    let loss = |edges: &[usize]| {
        let programme = records.get(edges[0]..edges[1])?;
        let under_target = target - Programme::new(programme).readings().loudness()?;
        // Each cell's deepest reduction tells the most that the limiter can have taken. The rest has other causes.
        let (mut limited, mut unlimited) = (0.0, 0.0);
        for (cell, record) in (edges[0]..).zip(programme) {
            let reduction = Db(limiting.get(cell).copied().unwrap_or(0.0).into());
            limited += record.power.0;
            unlimited += record.power.0 * reduction.amplitude().powi(2);
        }
        Some(under_target.0.min(10.0 * (unlimited / limited).log10()))
    };
    Lu(edges.windows(2).filter_map(loss).fold(0.0, f64::max))
}

/// Hears a whole file as the leveller does.
fn record(source: Source) -> Result<Recording> {
    let (rate, layout) = (source.info.rate, source.info.layout);
    let (mut observer, mut recording) = (Observer::new(rate, layout), Recording::default());
    let condition = source.read_blocks(|audio| {
        observer.push(audio, 0..audio[0].len(), |observation| recording.push(observation));
        Ok(())
    })?;
    condition.require_whole().so(NOTHING_WRITTEN)?;
    // The observer finishes each cell a little late, so half a cell of silence brings out the last one.
    let silence = vec![vec![0.0; cell_start(rate, 1) as usize / 2]; layout.channels()];
    observer.push(&silence, 0..silence[0].len(), |observation| recording.push(observation));
    recording.finish();
    Ok(recording)
}

/// Cues are times of day if their file says so, or if they all lie after a stream's start and cannot be anything else.
fn from_first_sample(cues: &Cues, info: &StreamInfo) -> Vec<f64> {
    /// A cue may name the frame in which the stream starts.
    const FRAME_SECONDS: f64 = 0.05;
    let (start, length) = (info.rate.seconds(info.time_reference), info.rate.seconds(info.frames.unwrap_or(0)));
    let are_times_of_day =
        cues.seconds.iter().all(|&cue| cue > start - FRAME_SECONDS) && cues.seconds.last() > Some(&length);
    let origin = cues.origin.or(are_times_of_day.then_some(0.0)).filter(|_| start > 0.0);
    let shift = origin.map_or(0.0, |origin| origin - start);
    cues.seconds.iter().map(|cue| cue + shift).filter(|&cue| cue > -FRAME_SECONDS).map(|cue| cue.max(0.0)).collect()
}

/// A table that can be given back as cues. Only its first column counts then.
fn cue_table(items: &[Item]) -> String {
    let row = |item: &Item| {
        let (start, loudness) = (FrameRate::Clock.label(item.start), one_decimal(item.loudness.map(|it| it.0)));
        format!("{start},{loudness},{:.2}\r\n", item.gain.0)
    };
    ["Start,Loudness (LUFS),Gain (dB)\r\n".into()].into_iter().chain(items.iter().map(row)).collect()
}
