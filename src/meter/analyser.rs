//! Measures a whole programme, such as a file or a bounce, from its first sample to its last.

use super::analyses::annotator::Annotator;
use super::analyses::classic::{ClassicMeters, Needles};
use super::analyses::levels::{LevelMeter, Levels};
use super::analyses::lineup::{ChannelTone, Lineup, LineupDetector};
use super::analyses::speech;
use super::analyses::surround::{Downmix, Overload, SurroundMeter, SurroundReadings};
use super::readings::programme::{Programme, Readings};
use super::signal::detail::CellDetail;
use super::signal::fragment::Fragment;
use super::signal::record::{Finding, Record, StemLevel};
use super::signal::slicer::{ChannelTotals, Edge};
use super::signal::stream::Meter;
use crate::layout::Layout;
use crate::units::{Db, Peak, SampleRate};

/// What to measure beyond the standard readings. What is off costs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extras {
    /// Detect speech, for dialogue loudness.
    pub dialogue: bool,
    /// Weight by HELM as well.
    pub helm: bool,
    /// Check downmixes with these coefficients, and the LFE.
    pub surround: Option<Downmix>,
    /// Run the VU meters and PPMs.
    pub classic: bool,
    /// Measure the RMS, the noise floor and the room tone.
    pub levels: bool,
    /// Find every true peak above this level, not only the highest.
    pub overs_above: Option<Db>,
    /// Keep the power and the true peak of every slice.
    pub(crate) detail: bool,
}

/// The lowest and the highest bit rate among a file's frames, in kbit/s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BitRates {
    pub lowest: u32,
    pub highest: u32,
}

impl BitRates {
    /// The rates so far, with one more frame.
    #[cfg(feature = "files")]
    pub fn including(earlier: Option<BitRates>, kbit_s: u32) -> BitRates {
        let BitRates { lowest, highest } = earlier.unwrap_or(BitRates { lowest: kbit_s, highest: kbit_s });
        BitRates { lowest: lowest.min(kbit_s), highest: highest.max(kbit_s) }
    }
}

/// Everything that was measured of one programme.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The sample rate.
    pub rate: SampleRate,
    /// The layout that was assumed.
    pub layout: Layout,
    /// What was measured beyond the standard readings.
    pub extras: Extras,
    /// The length.
    pub frames: u64,
    /// One record for each cell.
    pub records: Vec<Record>,
    /// The slices of each record, if they were asked for.
    pub(crate) details: Vec<CellDetail>,
    /// Whether cells that are not whole are where the user paused the meter, and so are no gaps.
    pub has_pauses: bool,
    /// Peaks and power by channel.
    pub channels: Vec<ChannelTotals>,
    /// How many samples were NaN or infinite, and counted as silence.
    pub invalid_samples: u64,
    /// A leading line-up tone.
    pub lineup: Option<Lineup>,
    /// The line-up tone in each channel that has it.
    pub lineup_channels: Vec<Option<ChannelTone>>,
    /// The surround checks, if asked for.
    pub surround: Option<SurroundReadings>,
    /// The places where a downmix overloads.
    pub overloads: Vec<Overload>,
    /// The VU meters and PPMs by channel, if asked for.
    pub classic: Option<Vec<Needles>>,
    /// The RMS and the noise floor, if asked for.
    pub levels: Option<Levels>,
    /// The bits of a file's samples: `Some(None)` for a lossy codec, and `None` if it is no file.
    pub(crate) bits: Option<Option<u32>>,
    /// The bit rates of an MP3 file, and `None` for all else.
    pub(crate) mp3: Option<BitRates>,
}

impl Measurement {
    /// A measurement of which only the records are known.
    pub fn from_records(rate: SampleRate, layout: Layout, records: Vec<Record>) -> Measurement {
        Measurement {
            rate,
            layout,
            extras: Extras::default(),
            frames: super::signal::grid::cell_start(rate, records.len() as i64) as u64,
            records,
            details: Vec::new(),
            has_pauses: false,
            channels: Vec::new(),
            invalid_samples: 0,
            lineup: None,
            lineup_channels: Vec::new(),
            surround: None,
            overloads: Vec::new(),
            classic: None,
            levels: None,
            bits: None,
            mp3: None,
        }
    }

    fn add(&mut self, record: Record, fragment: &Fragment) {
        self.records.push(record);
        self.details.extend(self.extras.detail.then(|| CellDetail::of([fragment])));
    }

    /// The records as a programme.
    pub fn programme(&self) -> Programme<'_> {
        Programme::new(&self.records)
    }

    /// Counts as dialogue the cells in which a dialogue stem sounds. The loudness stays that of this mix.
    ///
    /// The stem has to start with the mix. Past its end, nothing changes.
    pub fn follow_dialogue_stem(&mut self, stem: &Measurement) {
        self.extras.dialogue = true;
        for (record, stem) in self.records.iter_mut().zip(&stem.records) {
            Finding::Stem(StemLevel::of(stem.power)).apply(&mut record.notes);
        }
        speech::settle(&mut self.records);
    }

    /// The standard readings.
    pub fn readings(&self) -> Readings {
        self.programme().readings()
    }
}

/// Collects a [`Measurement`]. It allocates as it goes; on an audio thread, use [`Meter`].
#[derive(Clone)]
pub struct Analyser {
    measurement: Measurement,
    meter: Meter,
    lineup: LineupDetector,
    annotator: Option<Annotator>,
    /// Findings that came before their record.
    early: Vec<(i64, Finding)>,
    surround: Option<SurroundMeter>,
    classic: Option<ClassicMeters>,
    levels: Option<LevelMeter>,
}

impl Analyser {
    /// An analyser for the standard readings.
    pub fn new(rate: SampleRate, layout: Layout) -> Analyser {
        Analyser::with_extras(rate, layout, Extras::default())
    }

    /// An analyser for the standard readings and more.
    pub fn with_extras(rate: SampleRate, layout: Layout, extras: Extras) -> Analyser {
        // A little under the level, so that rounding it to a sample cannot hide an over.
        let floor = extras.overs_above.map_or(Peak(f32::INFINITY), |level| Peak::from_level(level - Db(0.001)));
        Analyser {
            measurement: Measurement { extras, ..Measurement::from_records(rate, layout, Vec::new()) },
            meter: Meter::new(rate, layout).with_exact_peaks_above(if extras.detail { Peak(0.0) } else { floor }),
            lineup: LineupDetector::new(rate, &layout),
            annotator: (extras.dialogue || extras.helm)
                .then(|| Annotator::new(rate, &layout, 0, extras.dialogue, extras.helm)),
            early: Vec::new(),
            surround: extras.surround.map(|downmix| SurroundMeter::new(rate, layout, downmix)),
            classic: extras.classic.then(|| ClassicMeters::new(rate, layout.channels())),
            levels: extras.levels.then(|| LevelMeter::new(rate)),
        }
    }

    /// Says what lies before the first sample, if that is not silence. Call it before any audio.
    pub fn start_after(&mut self, edge: Edge) {
        self.meter.restart(edge);
        self.surround.iter_mut().for_each(|surround| surround.start_after(edge));
    }

    /// Takes more audio: one slice per channel, all of one length.
    ///
    /// # Panics
    /// If a channel of the layout is missing, or shorter than the first.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        let frames = audio[0].as_ref().len();
        self.measurement.frames += frames as u64;
        self.meter.push_in_detail(audio, 0..frames, |record, fragment| self.measurement.add(record, fragment));
        self.lineup.push(audio);
        if let Some(annotator) = &mut self.annotator {
            annotator.find(audio, |cell, finding| self.early.push((cell, finding)));
            attach(&mut self.early, &mut self.measurement.records);
        }
        if let Some(surround) = &mut self.surround {
            surround.push(audio);
        }
        if let Some(classic) = &mut self.classic {
            classic.push(audio);
        }
        if let Some(levels) = &mut self.levels {
            levels.push(audio);
        }
    }

    /// Ends the programme.
    pub fn finish(self) -> Measurement {
        self.finish_before(Edge::Silent)
    }

    /// Ends the measurement, and says what lies after it.
    pub fn finish_before(self, edge: Edge) -> Measurement {
        let Analyser { mut measurement, mut meter, lineup, annotator, mut early, mut surround, classic, levels } = self;
        meter.finish_in_detail(edge, |record, fragment| measurement.add(record, fragment));
        if let Some(annotator) = annotator {
            annotator.find_rest(|cell, finding| early.push((cell, finding)));
            attach(&mut early, &mut measurement.records);
            speech::settle(&mut measurement.records);
        }
        surround.iter_mut().for_each(|surround| surround.finish_before(edge));
        Measurement {
            channels: meter.channel_totals().collect(),
            invalid_samples: meter.invalid_samples(),
            lineup: lineup.lineup(),
            lineup_channels: lineup.channels(),
            surround: surround.as_ref().map(SurroundMeter::readings),
            overloads: surround.iter().flat_map(SurroundMeter::overloads).collect(),
            classic: classic.map(|classic| classic.needles()),
            levels: levels.map(LevelMeter::levels),
            ..measurement
        }
    }
}

/// Applies each finding whose record exists, and keeps the others for later.
fn attach(findings: &mut Vec<(i64, Finding)>, records: &mut [Record]) {
    findings.retain(|&(cell, finding)| {
        records.get_mut(cell as usize).map(|record| finding.apply(&mut record.notes)).is_none()
    });
}
