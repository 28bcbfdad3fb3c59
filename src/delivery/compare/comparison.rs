//! Puts the timing, the channels and the places together into a verdict.

use super::align::{Track, align, onset};
use super::channels::{self, LEVEL_TOLERANCE};
use super::envelope::{Envelope, STEP};
use super::finding::{Finding, Kind, duration};
use super::passages::Passages;
use super::places;
use super::probes::{Collector, Sampler};
use super::skew::skews;
use super::timing::{Stretch, Timing, median};
use crate::meter::grid::{SHORT_TERM_CELLS, cell_seconds};
use crate::meter::{Measurement, Programme, Record};
use crate::units::{Db, Lu, Lufs, Power};

/// The files are one programme if this share of the levels matches, or this share of the waveforms.
const LEVELS_MATCHED: f64 = 0.25;
const WAVEFORMS_MATCHED: f64 = 0.3;

/// A drift makes a difference from half a frame of picture at the end, in seconds, or from this share.
const MOST_DRIFT: f64 = 0.02;
const MOST_SPEED_ERROR: f64 = 5e-4;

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

/// A loudness that differs by this much more than the level does tells of a filter. A codec's own takes less.
const MOST_TONE_CHANGE: Lu = Lu(1.5);

/// Two files that have been aligned by their levels.
pub(crate) struct Alignment {
    envelopes: [Envelope; 2],
    totals: [Vec<f32>; 2],
    tracks: Vec<Track>,
    explained: f64,
    /// Give it all of the delivered file.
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
    /// `sampler` has heard the approved file.
    pub fn new(envelopes: [Envelope; 2], sampler: Sampler, delivered: &Measurement) -> Alignment {
        let totals = envelopes.each_ref().map(Envelope::total);
        let (mut tracks, explained) = align(envelopes.each_ref(), totals.each_ref().map(|it| &it[..]));
        if explained < LEVELS_MATCHED {
            // A steady tone has no changes of level, but for its start.
            let [own, copy] = totals.each_ref().map(|total| onset(total) * STEP);
            tracks = vec![Track { approved: vec![own], delivered: vec![copy], stretch: 1.0 }];
        }
        let collector = Collector::new(delivered.rate, sampler.excerpts, &tracks);
        Alignment { envelopes, totals, tracks, explained, collector }
    }

    pub fn finish(self, [approved, delivered]: [&Measurement; 2]) -> Comparison {
        let (probes, totals, envelopes) =
            (self.collector.finish(), self.totals.each_ref().map(|it| &it[..]), self.envelopes.each_ref());
        let mut timing = Timing::of(&self.tracks, &probes, totals);
        let is_silent = totals.map(|total| total.iter().all(|&power| power < 1e-8));
        let mut result = Comparison::default();
        // Any two sounds of one length match at their start and their end.
        let blocks: usize = self.tracks.iter().map(|track| track.approved.len()).sum();
        if (self.explained < LEVELS_MATCHED || blocks <= 2) && timing.confirmed < 2.0 * WAVEFORMS_MATCHED {
            let text = match is_silent {
                [true, true] => "both files are silent, so there is no mix to compare",
                [true, _] => "the approved file is silent",
                [_, true] => "the delivered file is silent",
                _ => "it is another programme",
            };
            result.findings.push(Finding::of_channels(Kind::AnotherProgramme, &[], text.into()));
            (timing.stretch, timing.stretches) = (1.0, vec![Stretch { approved: 0.0..f64::MAX, offset: 0.0 }]);
            result.curves = curves(approved, &copied(&timing, approved, delivered));
            return result;
        }
        let has_waveform = timing.confirmed >= WAVEFORMS_MATCHED;
        let products = Vec::from_iter(probes.iter().filter(|_| has_waveform).filter_map(|probe| {
            let seconds = probe.approved.seconds;
            Some((seconds, probe.products(timing.delivered_at(timing.stretch_at(seconds)?, seconds))?))
        }));
        let (layouts, all) = ([approved.layout, delivered.layout], Vec::from_iter(products.iter().map(|it| &it.1)));
        let mut channels = channels::compare(layouts, envelopes, &all);
        let likeness =
            median(products.iter().filter_map(|it| channels::likeness(&it.1, &channels.pairs))).unwrap_or(0.5);
        let (mut places, usual_gain) = places::faults(&timing, &approved.layout, envelopes, &channels.pairs, likeness);
        let passages = Passages::new(&timing, &products, likeness);
        let (moved, other) =
            (passages.of_channels(&approved.layout, &channels.pairs), passages.of_other_sound(&channels.pairs));
        // A swap or other sound explains a change of level, and a cut or a dropout explains other sound.
        places.retain(|it| it.kind != Kind::Differs || moved.iter().all(|moved| !moved.meets(it)));
        places.extend(moved.into_iter().chain(places::cuts(&timing, totals)));
        let is_new = |other: &Finding| places.iter().all(|it| it.kind == Kind::Differs || !it.meets(other));
        let other = Vec::from_iter(other.into_iter().filter(is_new));
        places.retain(|it| !other.iter().any(|other| other.meets(it)));
        places.extend(other);
        let mut overriding = skews(&approved.layout, envelopes, &self.tracks, &probes);
        overriding.extend(channels::fold_down(layouts, &all));
        if !overriding.is_empty() {
            (channels.findings, places) = (overriding, Vec::new());
            result.warnings.push(ComparisonWarning::ChannelsTooDifferent);
        }
        places.sort_by(|a, b| a.start().total_cmp(&b.start()));

        let copy = copied(&timing, approved, delivered);
        let shared = Vec::from_iter(
            approved
                .records
                .iter()
                .zip(&copy)
                .map(|(&own, copy)| if copy.is_whole() { own } else { Record::default() }),
        );
        let loudness = |records: &[Record]| Programme::new(records).readings().loudness();
        result.loudness = loudness(&copy).zip(loudness(&shared)).map(|(copy, own)| copy - own);
        result.offset = timing.stretches.first().map(|first| first.offset);
        (result.speed, result.drift) =
            (Some(1.0 / timing.stretch), (timing.stretch - 1.0) * totals[0].len() as f64 * STEP);
        (result.level, result.curves) = (channels.level.or(usual_gain.map(Db)), curves(approved, &copy));
        result.findings = result.of_the_whole(channels.findings);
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

    /// Such as `0.100 % fast, a pull-up: 60 ms early at the end`.
    pub fn describe_speed(&self) -> Option<String> {
        let speed = self.speed.filter(|&speed| speed != 1.0)?;
        let name =
            NAMED_SPEEDS.iter().find(|named| (named.0 - speed).abs() < 1.5e-4).map(|named| format!(", {}", named.1));
        let (pace, arrival) = if speed > 1.0 { ("fast", "early") } else { ("slow", "late") };
        let size = (speed - 1.0).abs();
        let size =
            if size < MOST_SPEED_ERROR { format!("{:.1} ppm", size * 1e6) } else { format!("{:.3} %", size * 100.0) };
        Some(format!("{size} {pace}{}: {} {arrival} at the end", name.unwrap_or_default(), duration(self.drift.abs())))
    }

    /// What is wrong with its speed, level and tone, around what is wrong with its channels.
    fn of_the_whole(&self, channels: Vec<Finding>) -> Vec<Finding> {
        let is_off =
            self.drift.abs() > MOST_DRIFT || self.speed.is_some_and(|speed| (speed - 1.0).abs() > MOST_SPEED_ERROR);
        let speed = self.describe_speed().filter(|_| is_off).map(|text| (Kind::Speed, format!("it runs {text}")));
        let is_even = channels.iter().all(|finding| finding.kind != Kind::Level);
        let level = self.level.filter(|level| is_even && level.0.abs() > LEVEL_TOLERANCE.0 + 0.005);
        let level = level.map(|level| (Kind::Level, format!("the level is {level:+.2} off")));
        let tone = self.loudness.zip(self.level).map(|(loudness, level)| loudness.0 - level.0);
        let tone = tone.filter(|tone| channels.is_empty() && tone.abs() > MOST_TONE_CHANGE.0);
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

/// The delivered file's power in each cell of the approved one. What it does not have is a gap.
fn copied(timing: &Timing, approved: &Measurement, delivered: &Measurement) -> Vec<Record> {
    let copy = |cell: i64| {
        let place = timing.delivered_at(timing.stretch_at(cell_seconds(cell))?, cell_seconds(cell)) / cell_seconds(1);
        let first = delivered.records.get(place.round() as usize).filter(|record| record.is_whole())?;
        let other =
            delivered.records.get((place + if place < place.round() { 0.0 } else { 1.0 }) as usize).unwrap_or(first);
        Some(Record::whole(Power(first.power.0 + (other.power.0 - first.power.0) * (place - place.round()).abs())))
    };
    approved.programme().cells().map(|cell| copy(cell).unwrap_or_default()).collect()
}

fn curves(approved: &Measurement, copy: &[Record]) -> Vec<[Option<Lufs>; 2]> {
    let (own, copy) = (approved.programme(), Programme::new(copy));
    own.windows(SHORT_TERM_CELLS)
        .zip(copy.windows(SHORT_TERM_CELLS))
        .map(|both| <[_; 2]>::from(both).map(|power| power?.loudness()))
        .collect()
}
