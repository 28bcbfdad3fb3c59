//! Downmix and LFE checks (BS.2054 section 13, Tech 3343 section 7.3).

use crate::dsp::lanes::cleaned;
use crate::layout::{Layout, Speaker};
use crate::meter::readings::gating::Gate;
use crate::meter::readings::programme::Programme;
use crate::meter::signal::grid::{CELLS_PER_SECOND, cell_seconds};
use crate::meter::signal::record::Record;
use crate::meter::signal::slicer::Edge;
use crate::meter::signal::stream::Meter;
use crate::units::{Db, Lu, Lufs, Peak, Power, SampleRate};
use std::f32::consts::FRAC_1_SQRT_2;

/// The LFE is reproduced this much louder than it is recorded.
const LFE_GAIN: Lu = Lu(10.0);

const FULL_SCALE: Peak = Peak(1.0);

/// A downmix or an LFE that moves the loudness by more than this draws a warning.
pub const NOTABLE_DIFFERENCE: Lu = Lu(2.0);

/// The gains with which centre and surrounds enter left and right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Downmix {
    /// The gain of the centre.
    pub centre: Db,
    /// The gain of surrounds and heights.
    pub surround: Db,
}

/// The coefficients of BS.775.
impl Default for Downmix {
    fn default() -> Downmix {
        Downmix { centre: Db(-3.0), surround: Db(-3.0) }
    }
}

impl Downmix {
    /// The amplitudes with which a speaker enters Lo and Ro.
    pub(crate) fn gains(self, speaker: Speaker) -> [f32; 2] {
        use Speaker::*;
        let (centre, surround) = (self.centre.amplitude() as f32, self.surround.amplitude() as f32);
        match speaker {
            L | Lc | Lw => [1.0, 0.0],
            R | Rc | Rw => [0.0, 1.0],
            C | Other => [centre; 2],
            Ls | Lrs | Ltf | Ltm | Ltr => [surround, 0.0],
            Rs | Rrs | Rtf | Rtm | Rtr => [0.0, surround],
            Cs => [surround * FRAC_1_SQRT_2; 2],
            Lfe => [0.0; 2],
        }
    }
}

/// The factor that undoes the 3 dB by which a cinema's surrounds are aligned low (Tech 3343 section 7.3).
#[cfg(any(feature = "files", feature = "plugin"))]
pub(crate) fn cinema_trim(speaker: Speaker) -> f32 {
    use Speaker::*;
    if matches!(speaker, Ls | Rs | Lrs | Rrs | Cs) { Db(-3.0).amplitude() as f32 } else { 1.0 }
}

/// The readings of one downmix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DownmixReadings {
    /// Integrated loudness.
    pub loudness: Option<Lufs>,
    /// The downmix's loudness less that of the full mix.
    pub difference: Option<Lu>,
    /// The true peak.
    pub true_peak: Option<Db>,
}

/// A place where a downmix passes 0 dBTP.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overload {
    /// Whether the mono downmix overloads, and not LoRo.
    pub is_mono: bool,
    /// The second at which the overload starts, to the 100 ms.
    pub start: f64,
    /// The second at which the overload is over. Overloads within a second of each other are one.
    pub end: f64,
    /// The highest true peak.
    pub true_peak: Db,
}

/// What one channel adds to the loudness, ungated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contribution {
    /// The channel.
    pub speaker: Speaker,
    /// The channel's weighted loudness alone. The LFE's is given at +10 dB.
    pub loudness: Option<Lufs>,
    /// The channel's share of the power without the LFE, in percent.
    pub percent: f64,
}

/// The results of the surround checks.
#[derive(Clone, Debug, PartialEq)]
pub struct SurroundReadings {
    /// The LoRo downmix.
    pub stereo: DownmixReadings,
    /// Lo plus Ro at -3 dB, as one channel.
    pub mono: DownmixReadings,
    /// Integrated loudness with the LFE at +10 dB, where there is an LFE.
    pub with_lfe: Option<Lufs>,
    /// How much the LFE adds to the integrated loudness.
    pub lfe_adds: Option<Lu>,
    /// Each channel's contribution.
    pub contributions: Vec<Contribution>,
}

/// Something in a surround mix that an engineer should look into. A downmix is called `LoRo` or `mono`.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SurroundWarning {
    /// This downmix has this true peak, which is over full scale.
    #[error("the {0} downmix overloads, at {peak:+.1} dBTP", peak = .1.0)]
    Overloads(&'static str, Db),
    /// This downmix is this much louder than the full mix.
    #[error("the {0} downmix differs from the full mix by {by:+.1} LU", by = .1.0)]
    Differs(&'static str, Lu),
    /// This downmix is silent, though the mix is not.
    #[error("the {0} downmix cancels to silence")]
    Cancels(&'static str),
    /// The LFE would add this much, if it counted.
    #[error("the LFE adds {:.1} LU", .0.0)]
    LoudLfe(Lu),
}

impl SurroundReadings {
    /// What an engineer should look into, in words.
    pub fn warnings(&self) -> Vec<String> {
        self.typed_warnings().iter().map(ToString::to_string).collect()
    }

    pub(crate) fn typed_warnings(&self) -> Vec<SurroundWarning> {
        let has_sound = self.contributions.iter().any(|channel| channel.percent > 0.0);
        let mut warnings = Vec::new();
        for (name, downmix) in [("LoRo", self.stereo), ("mono", self.mono)] {
            warnings.extend(
                downmix.true_peak.filter(|peak| peak.0 > 0.0).map(|peak| SurroundWarning::Overloads(name, peak)),
            );
            match downmix.difference {
                Some(by) if by.0.abs() > NOTABLE_DIFFERENCE.0 => warnings.push(SurroundWarning::Differs(name, by)),
                None if has_sound && downmix.true_peak.is_none() => warnings.push(SurroundWarning::Cancels(name)),
                _ => {}
            }
        }
        warnings.extend(self.lfe_adds.filter(|&added| added > NOTABLE_DIFFERENCE).map(SurroundWarning::LoudLfe));
        warnings
    }
}

/// A meter that keeps only each whole cell's power.
#[derive(Clone)]
struct Feed {
    meter: Meter,
    powers: Vec<f32>,
    overs: Vec<Over>,
}

/// A cell that passes full scale.
#[derive(Clone, Copy)]
struct Over {
    cell: i64,
    true_peak: Peak,
}

/// Keeps what a [`Feed`] needs of a record.
fn note(record: Record, powers: &mut Vec<f32>, overs: &mut Vec<Over>) {
    overs.extend(
        (record.true_peak > FULL_SCALE).then_some(Over { cell: powers.len() as i64, true_peak: record.true_peak }),
    );
    powers.extend(record.is_whole().then_some(record.power.0 as f32));
}

impl Feed {
    fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        let Feed { meter, powers, overs } = self;
        meter.push(audio, 0..audio[0].as_ref().len(), |record| note(record, powers, overs));
    }

    fn overloads(&self, is_mono: bool) -> impl Iterator<Item = Overload> {
        self.overs.chunk_by(|a, b| b.cell - a.cell <= CELLS_PER_SECOND as i64).map(move |run| Overload {
            is_mono,
            start: cell_seconds(run[0].cell),
            end: cell_seconds(run[run.len() - 1].cell + 1),
            true_peak: run.iter().fold(FULL_SCALE, |peak, over| peak.max(over.true_peak)).level().unwrap_or_default(),
        })
    }

    fn records(&self, added: impl Fn(usize) -> f64) -> Vec<Record> {
        let record = |(cell, &power): (usize, &f32)| Record::whole(Power(f64::from(power) + added(cell)));
        self.powers.iter().enumerate().map(record).collect()
    }

    fn loudness(&self) -> Option<Lufs> {
        Programme::new(&self.records(|_| 0.0)).integrated(Gate::Current)
    }
}

/// Measures a mix, its downmixes and its LFE. Not for the audio thread.
#[derive(Clone)]
pub struct SurroundMeter {
    layout: Layout,
    downmix: Downmix,
    full: Feed,
    stereo: Feed,
    mono: Feed,
    lfe: Feed,
}

impl SurroundMeter {
    /// A meter that has heard nothing.
    pub fn new(rate: SampleRate, layout: Layout, downmix: Downmix) -> SurroundMeter {
        let feed = |meter| Feed { meter, powers: Vec::new(), overs: Vec::new() };
        SurroundMeter {
            layout,
            downmix,
            full: feed(Meter::new(rate, layout).without_peaks()),
            stereo: feed(Meter::new(rate, Layout::STEREO).with_exact_peaks_above(FULL_SCALE)),
            mono: feed(Meter::new(rate, Layout::MONO).with_exact_peaks_above(FULL_SCALE)),
            lfe: feed(Meter::new(rate, Layout::MONO).without_peaks()),
        }
    }

    /// Takes more audio, one slice per channel.
    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        let mut stereo = [(); 2].map(|()| vec![0.0; audio[0].as_ref().len()]);
        for (&speaker, samples) in self.layout.speakers().iter().zip(audio) {
            let gains = if self.layout.is_dual_mono() { [1.0; 2] } else { self.downmix.gains(speaker) };
            for (side, gain) in stereo.iter_mut().zip(gains).filter(|(_, gain)| *gain > 0.0) {
                side.iter_mut().zip(samples.as_ref()).for_each(|(sum, &sample)| *sum += gain * cleaned(sample));
            }
        }
        let mono: Vec<f32> =
            stereo[0].iter().zip(&stereo[1]).map(|(left, right)| (left + right) * FRAC_1_SQRT_2).collect();
        self.full.push(audio);
        self.stereo.push(&stereo);
        self.mono.push(&[mono]);
        if let Some(lfe) = self.lfe_channel() {
            self.lfe.push(&audio[lfe..=lfe]);
        }
    }

    fn lfe_channel(&self) -> Option<usize> {
        self.layout.speakers().iter().position(|&speaker| speaker == Speaker::Lfe)
    }

    /// Measures what is still held back, at the end of the audio.
    pub fn finish(&mut self) {
        self.finish_before(Edge::Silent);
    }

    fn feeds(&mut self) -> [&mut Feed; 4] {
        [&mut self.full, &mut self.stereo, &mut self.mono, &mut self.lfe]
    }

    pub(crate) fn start_after(&mut self, edge: Edge) {
        self.feeds().into_iter().for_each(|feed| feed.meter.restart(edge));
    }

    pub(crate) fn finish_before(&mut self, edge: Edge) {
        for Feed { meter, powers, overs } in self.feeds() {
            meter.finish(edge, |record| note(record, powers, overs));
        }
    }

    /// Where LoRo has overloaded so far, and then where mono has.
    pub fn overloads(&self) -> Vec<Overload> {
        self.stereo.overloads(false).chain(self.mono.overloads(true)).collect()
    }

    /// The readings so far.
    pub fn readings(&self) -> SurroundReadings {
        let full = self.full.loudness();
        let difference = |loudness: Option<Lufs>| Some(loudness? - full?);
        let downmix = |feed: &Feed| {
            let loudness = feed.loudness();
            let true_peak = feed.meter.channel_totals().map(|totals| totals.true_peak).reduce(|a, b| a.max(b));
            DownmixReadings {
                loudness,
                difference: difference(loudness),
                true_peak: true_peak.and_then(|peak| peak.level()),
            }
        };
        let boost = Power(1.0).shifted(LFE_GAIN).0;
        let with_lfe = self.lfe_channel().and_then(|_| {
            let records = self.full.records(|cell| boost * f64::from(self.lfe.powers[cell]));
            Programme::new(&records).integrated(Gate::Current)
        });
        let total: Power = self.full.meter.channel_totals().map(|totals| totals.power_sum).sum();
        let lfe_sum = self.lfe.meter.channel_totals().map(|totals| totals.power_sum).sum::<Power>().shifted(LFE_GAIN);
        let contributions =
            self.layout.speakers().iter().zip(self.full.meter.channel_totals()).map(|(&speaker, totals)| {
                let sum = if speaker == Speaker::Lfe { lfe_sum } else { totals.power_sum };
                Contribution {
                    speaker,
                    loudness: Power(sum.0 / self.full.powers.len().max(1) as f64).loudness(),
                    percent: 100.0 * totals.power_sum.0 / total.0.max(f64::MIN_POSITIVE),
                }
            });
        SurroundReadings {
            stereo: downmix(&self.stereo),
            mono: downmix(&self.mono),
            with_lfe,
            lfe_adds: difference(with_lfe),
            contributions: contributions.collect(),
        }
    }
}
