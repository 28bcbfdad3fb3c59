//! Puts the timing, the channels and the places together into a verdict.

use super::align::{Track, Tracks, align, onset};
use super::channels::{self, LEVEL_ROUNDING, LEVEL_TOLERANCE};
use super::envelope::{Envelope, SLICE_SECONDS};
use super::finding::{Finding, Kind, duration};
use super::passages::Passages;
use super::places;
use super::probes::{Collector, Sampler};
use super::skew::skews;
use super::timing::{MIN_CONFIRMED_SHARE, Section, Timing, median};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::meter::{Measurement, Programme, Record};
use crate::units::{Db, Lu, Lufs, Power};

/// The files are one programme if the changes of level match in this share of the approved one.
const MIN_EXPLAINED_SHARE: f64 = 0.25;

/// Where the levels do not show that the files are one programme, this share of the probes has to be found.
const MIN_CONFIRMED_SHARE_ALONE: f64 = 2.0 * MIN_CONFIRMED_SHARE;

/// A drift is a difference once it comes to half a frame of picture at the end.
const MAX_DRIFT_SECONDS: f64 = 0.02;

/// A speed that is off by more than this, half of a pull-up, is a difference however short the file is.
const MAX_SPEED_ERROR: f64 = 5e-4;

/// A speed gets a name if it lies this near to one of [`NAMED_SPEEDS`].
const NAMED_SPEED_TOLERANCE: f64 = 1.5e-4;

/// The speeds that have a name, as delivered over approved.
const NAMED_SPEEDS: [(f64, &str); 8] = [
    (1.001, "a pull-up"),
    (1.0 / 1.001, "a pull-down"),
    (25.0 / 24.0, "24 frames run at 25"),
    (24.0 / 25.0, "25 frames run at 24"),
    (25.025 / 24.0, "23.976 frames run at 25"),
    (24.0 / 25.025, "25 frames run at 23.976"),
    (48.0 / 44.1, "44.1 kHz run at 48"),
    (44.1 / 48.0, "48 kHz run at 44.1"),
];

/// A change of loudness that is this far from the change of level tells of a filter. A codec's low-pass does less.
const MAX_TONE_CHANGE: Lu = Lu(1.5);

/// Two files that have been aligned by their levels. Each array has the approved file first.
pub(crate) struct Alignment {
    envelopes: [Envelope; 2],
    /// The power of each slice, summed over the channels.
    totals: [Vec<f32>; 2],
    tracks: Vec<Track>,
    /// The share of the approved file whose changes of level were found in the delivered one.
    explained: f64,
    /// The caller pushes all of the delivered file into the collector before [`Alignment::finish`].
    pub collector: Collector,
}

/// Something that a comparison could not look at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ComparisonWarning {
    /// So many channels differ that the files cannot be held against each other in time.
    #[error("with the channels so changed, no further differences were looked for")]
    ChannelsTooDifferent,
    /// The levels of the two files match, but their waveforms do not.
    #[error("without the waveform, swapped and inverted channels were not looked for")]
    NoWaveform,
    /// The delivered file has a picture, and ffmpeg did not tell when that starts.
    #[error("the start of the sound against the picture is not known; that needs ffmpeg")]
    PictureStartUnknown,
}

/// How a delivered file stands against the approved one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// How much later the delivered file has the mix's start, in seconds. `None` for another programme.
    pub offset: Option<f64>,
    /// How much later the delivered sound starts than its picture, in seconds.
    pub after_picture: Option<f64>,
    /// The speed of the delivered file over that of the approved one.
    pub speed: Option<f64>,
    /// How much later the end comes than the offset alone would have it, in seconds.
    pub drift: f64,
    /// The gain from the approved file to the delivered one.
    pub level: Option<Db>,
    /// How much louder the delivered file is, over the passages that both files have.
    pub loudness: Option<Lu>,
    /// Each difference.
    pub findings: Vec<Finding>,
    /// What could not be compared.
    pub warnings: Vec<ComparisonWarning>,
    /// For each cell of the approved file: its short-term loudness, and that of its copy.
    pub(crate) curves: Vec<[Option<Lufs>; 2]>,
}

impl Alignment {
    /// Aligns the files by their envelopes. `sampler` holds the excerpts of the approved file.
    pub fn new(envelopes: [Envelope; 2], sampler: Sampler, delivered: &Measurement) -> Alignment {
        let totals = envelopes.each_ref().map(Envelope::total);
        let Tracks { mut tracks, explained } = align(envelopes.each_ref(), totals.each_ref().map(Vec::as_slice));
        if explained < MIN_EXPLAINED_SHARE {
            // A steady tone has no changes of level, but for its start.
            let [own, copy] = totals.each_ref().map(|total| onset(total) * SLICE_SECONDS);
            tracks = vec![Track { approved: vec![own], delivered: vec![copy], time_scale: 1.0 }];
        }
        let collector = Collector::new(delivered.rate, sampler.excerpts, &tracks);
        Alignment { envelopes, totals, tracks, explained, collector }
    }

    /// Compares the files, now that the collector has the excerpts of the delivered one.
    pub fn finish(self, [approved, delivered]: [&Measurement; 2]) -> Comparison {
        let probes = self.collector.finish();
        let (totals, envelopes) = (self.totals.each_ref().map(Vec::as_slice), self.envelopes.each_ref());
        let mut timing = Timing::of(&self.tracks, &probes, totals);
        let is_silent = totals.map(|total| total.iter().all(|&power| power < 1e-8));
        let mut result = Comparison::default();
        // Any two sounds of one length match at their start and their end.
        let blocks: usize = self.tracks.iter().map(|track| track.approved.len()).sum();
        if (self.explained < MIN_EXPLAINED_SHARE || blocks <= 2) && timing.confirmed < MIN_CONFIRMED_SHARE_ALONE {
            let text = match is_silent {
                [true, true] => "both files are silent, so there is no mix to compare",
                [true, _] => "the approved file is silent",
                [_, true] => "the delivered file is silent",
                _ => "it is another programme",
            };
            result.findings.push(Finding::of_channels(Kind::AnotherProgramme, &[], text.into()));
            timing.time_scale = 1.0;
            timing.sections = vec![Section { approved: 0.0..f64::MAX, offset: 0.0 }];
            result.curves = curves(approved, &aligned_records(&timing, approved, delivered));
            return result;
        }

        let has_waveform = timing.confirmed >= MIN_CONFIRMED_SHARE;
        let products = Vec::from_iter(probes.iter().filter(|_| has_waveform).filter_map(|probe| {
            let seconds = probe.approved.seconds;
            probe.products(timing.delivered_at(timing.section_at(seconds)?, seconds))
        }));
        let (layouts, all) = ([approved.layout, delivered.layout], Vec::from_iter(&products));
        let mut channels = channels::compare(layouts, envelopes, &all);
        let likeness =
            median(products.iter().filter_map(|probe| channels::likeness(probe, &channels.pairs))).unwrap_or(0.5);

        let (mut places, usual_gain) = places::faults(&timing, &approved.layout, envelopes, &channels.pairs, likeness);
        let passages = Passages::new(&timing, &products, likeness);
        let miswired = passages.inverted_or_swapped(&approved.layout, &channels.pairs);
        let other_sound = passages.other_sound(&channels.pairs);
        // A swap or other sound explains a change of level, and a cut or a dropout explains other sound.
        places.retain(|place| place.kind != Kind::Differs || miswired.iter().all(|passage| !passage.meets(place)));
        places.extend(miswired.into_iter().chain(places::cuts(&timing, totals)));
        let is_new =
            |passage: &Finding| places.iter().all(|place| place.kind == Kind::Differs || !place.meets(passage));
        let other_sound = Vec::from_iter(other_sound.into_iter().filter(is_new));
        places.retain(|place| !other_sound.iter().any(|passage| passage.meets(place)));
        places.extend(other_sound);

        // A delayed channel or a fold-down upsets the other tests, so it replaces their findings.
        let mut overriding = skews(&approved.layout, envelopes, &self.tracks, &probes);
        overriding.extend(channels::fold_down(layouts, &all));
        if !overriding.is_empty() {
            (channels.findings, places) = (overriding, Vec::new());
            result.warnings.push(ComparisonWarning::ChannelsTooDifferent);
        }
        places.sort_by(|a, b| a.start().total_cmp(&b.start()));

        let copy = aligned_records(&timing, approved, delivered);
        // The loudness is compared only over the cells that both files have.
        let shared = Vec::from_iter(
            approved
                .records
                .iter()
                .zip(&copy)
                .map(|(&own, copy)| if copy.is_whole() { own } else { Record::default() }),
        );
        let loudness = |records: &[Record]| Programme::new(records).readings().loudness();
        result.loudness = loudness(&copy).zip(loudness(&shared)).map(|(copy, own)| copy - own);
        result.offset = timing.sections.first().map(|first| first.offset);
        result.speed = Some(1.0 / timing.time_scale);
        result.drift = (timing.time_scale - 1.0) * totals[0].len() as f64 * SLICE_SECONDS;
        result.level = channels.level.or(usual_gain.map(Db));
        result.curves = curves(approved, &copy);
        result.findings = result.overall_findings(channels.findings);
        if !has_waveform {
            let text = "the levels match but the waveform does not, as after a change of pitch or phase";
            result.findings.push(Finding::of_channels(Kind::Differs, &[], text.into()));
            result.warnings.push(ComparisonWarning::NoWaveform);
        }
        result.findings.extend(places);
        result
    }
}

impl Comparison {
    /// Whether the delivered file is the approved mix.
    pub fn is_same(&self) -> bool {
        self.findings.is_empty()
    }

    /// The speed in words, such as `0.100 % fast, a pull-up: 60 ms early at the end`. `None` if it is the same.
    pub fn describe_speed(&self) -> Option<String> {
        let speed = self.speed.filter(|&speed| speed != 1.0)?;
        let named = NAMED_SPEEDS.iter().find(|(named, _)| (named - speed).abs() < NAMED_SPEED_TOLERANCE);
        let name = named.map(|(_, name)| format!(", {name}"));
        let (pace, arrival) = if speed > 1.0 { ("fast", "early") } else { ("slow", "late") };
        let size = (speed - 1.0).abs();
        let size =
            if size < MAX_SPEED_ERROR { format!("{:.1} ppm", size * 1e6) } else { format!("{:.3} %", size * 100.0) };
        Some(format!("{size} {pace}{}: {} {arrival} at the end", name.unwrap_or_default(), duration(self.drift.abs())))
    }

    /// The findings on the whole file's speed, level and tone, followed by those on its `channels`.
    fn overall_findings(&self, channels: Vec<Finding>) -> Vec<Finding> {
        let is_off = self.drift.abs() > MAX_DRIFT_SECONDS
            || self.speed.is_some_and(|speed| (speed - 1.0).abs() > MAX_SPEED_ERROR);
        let speed = self.describe_speed().filter(|_| is_off).map(|text| (Kind::Speed, format!("it runs {text}")));
        let is_even = channels.iter().all(|finding| finding.kind != Kind::Level);
        let level = self.level.filter(|level| is_even && level.0.abs() > LEVEL_TOLERANCE.0 + LEVEL_ROUNDING.0);
        let level = level.map(|level| (Kind::Level, format!("the level is {level:+.2} off")));
        let tone = self.loudness.zip(self.level).map(|(loudness, level)| loudness.0 - level.0);
        let tone = tone.filter(|tone| channels.is_empty() && tone.abs() > MAX_TONE_CHANGE.0);
        let tone = tone.map(|tone| {
            (Kind::Differs, format!("the loudness is {:+} off beyond the level, as after a filter", Lu(tone)))
        });
        [speed, level, tone]
            .into_iter()
            .flatten()
            .map(|(kind, text)| Finding::of_channels(kind, &[], text))
            .chain(channels)
            .collect()
    }
}

/// The delivered file's power in each cell of the approved one. A cell that the delivered file lacks is a gap.
fn aligned_records(timing: &Timing, approved: &Measurement, delivered: &Measurement) -> Vec<Record> {
    let copy = |cell: i64| {
        let place = timing.delivered_at(timing.section_at(cell_seconds(cell))?, cell_seconds(cell)) / cell_seconds(1);
        // The place falls between two delivered cells, whose powers are interpolated.
        let nearest = delivered.records.get(place.round() as usize).filter(|record| record.is_whole())?;
        let neighbour = place + if place < place.round() { 0.0 } else { 1.0 };
        let neighbour = delivered.records.get(neighbour as usize).unwrap_or(nearest);
        let share = (place - place.round()).abs();
        Some(Record::whole(Power(nearest.power.0 + (neighbour.power.0 - nearest.power.0) * share)))
    };
    approved.programme().cells().map(|cell| copy(cell).unwrap_or_default()).collect()
}

/// The short-term loudness of the approved file and of its copy, cell by cell.
fn curves(approved: &Measurement, copy: &[Record]) -> Vec<[Option<Lufs>; 2]> {
    let (own, copy) = (approved.programme(), Programme::new(copy));
    own.windows(SHORT_TERM_CELLS)
        .zip(copy.windows(SHORT_TERM_CELLS))
        .map(|both| <[_; 2]>::from(both).map(|power| power?.loudness()))
        .collect()
}
