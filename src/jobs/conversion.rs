//! Changes the rate, the depth and the speakers of an input, ahead of all measuring and processing.

use super::leader::Leader;
use crate::delivery::Warning;
use crate::delivery::warnings::{CorrectionWarning, WriteWarning};
use crate::dsp::lanes::cleaned;
use crate::files::error::{Error, Result, Within, ensure};
use crate::files::read::Effect;
use crate::files::write::{Capacity, Rates, Target};
use crate::files::{Audio, Encoding, Input, ReadOptions, Source, StreamInfo};
use crate::gain::DownmixTo;
use crate::layout::{Layout, Speaker};
use crate::meter::{Extras, Measurement};
use crate::units::SampleRate;
use std::path::Path;

/// How an output is to differ from its input. It comes before the gain and the limiter, so the limits hold after it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conversion {
    /// The sample rate. Without one it is the input's, or the nearest that the format can have.
    pub rate: Option<SampleRate>,
    /// The depth: 16, 24 or 32 bits, or 32-bit floats.
    pub encoding: Option<Encoding>,
    /// The speakers to mix down to.
    pub downmix: Option<DownmixTo>,
}

/// What has changed between an input and its output. Each field is `None` where nothing has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Converted {
    /// The input's rate, and the output's.
    pub rate: Option<(SampleRate, SampleRate)>,
    /// The input's depth, which a lossy one lacks, and the depth that was asked for.
    pub encoding: Option<(Option<Encoding>, Encoding)>,
    /// The input's speakers, and the downmix that was made of them.
    pub downmix: Option<(Layout, DownmixTo)>,
}

/// A conversion that has been fitted to one input and its output's format.
#[derive(Clone, Copy, Default)]
pub(super) struct Converter {
    pub changes: Converted,
    /// The depth that was asked for, whether or not the input has it.
    pub encoding: Option<Encoding>,
    /// Whether the new rate is the format's need, and not the user's wish.
    is_rate_forced: bool,
    has_guessed_speakers: bool,
    pub tone: Option<KeptTone>,
}

/// A line-up tone that passes a downmix by. Summed, its channels would no longer be at their level.
#[derive(Clone, Copy)]
pub(super) struct KeptTone {
    /// Where it ends, in seconds from the first sample.
    end: f64,
    /// The speaker that each channel of the downmix has until then.
    speakers: [Speaker; 2],
}

impl Conversion {
    /// Refuses what the format of `destination` cannot hold. `info` is that of `input` as it is stored.
    pub(super) fn fit(self, input: &Input, info: &StreamInfo, destination: &Path) -> Result<Converter> {
        let layout = self.downmix.map_or(info.layout, |downmix| downmix.layout(info.layout));
        let downmix = self.downmix.filter(|_| layout != info.layout).map(|downmix| (info.layout, downmix));
        if downmix.is_some() {
            require_speakers(input, info, destination)?;
        }
        let mut converted = info.clone();
        (converted.layout, converted.encoding) = (layout, self.encoding.or(info.encoding));
        let capacity = Target::for_path(destination)?.capacity(input.file(), &converted);
        self.require_held(&capacity).writing(destination)?;
        let rate = self.rate.unwrap_or(capacity.rates.nearest(info.rate));
        Ok(Converter {
            changes: Converted {
                rate: (rate != info.rate).then_some((info.rate, rate)),
                encoding: self.encoding.filter(|&new| Some(new) != info.encoding).map(|new| (info.encoding, new)),
                downmix,
            },
            encoding: self.encoding,
            is_rate_forced: self.rate.is_none(),
            has_guessed_speakers: info.layout_is_guess,
            tone: None,
        })
    }

    fn require_held(self, Capacity { name, rates, depths }: &Capacity) -> Result<()> {
        if let Some(rate) = self.rate.filter(|&rate| rates.nearest(rate) != rate) {
            let allowed = match rates {
                Rates::UpTo(highest) => format!("up to {highest}"),
                Rates::Only(all) => Vec::from_iter(all.iter().map(u32::to_string)).join(", "),
            };
            return Err(Error::Unsupported(format!("{name} cannot have {} Hz, only {allowed} Hz", rate.hz())));
        }
        if let Some(depth) = self.encoding.filter(|depth| !depths.contains(depth)) {
            ensure!(!depths.is_empty(), Unsupported, "{name} is a lossy codec, and has no bit depth to choose");
            let allowed = Vec::from_iter(depths.iter().copied().map(depth_name)).join(" or ");
            return Err(Error::Unsupported(format!("{name} cannot hold {}, only {allowed}", depth_name(depth))));
        }
        Ok(())
    }
}

/// A downmix has to know where each channel belongs. It goes by a guess only while the input is kept.
fn require_speakers(input: &Input, info: &StreamInfo, destination: &Path) -> Result<()> {
    let is_unknown = info.layout.speakers().iter().all(|&speaker| speaker == Speaker::Other);
    if is_unknown || info.layout_is_guess && input.is_read_from(destination) {
        return Err(Error::SpeakersUnknown);
    }
    Ok(())
}

/// Such as `24 bits`.
pub(crate) fn depth_name(encoding: Encoding) -> String {
    match encoding {
        Encoding::Integer(bits) => format!("{bits} bits"),
        float => format!("{}-bit floats", 8 * float.bytes()),
    }
}

impl Converter {
    /// Whether the readings of the input no longer hold.
    pub fn changes_sound(&self) -> bool {
        self.changes.rate.is_some() || self.changes.downmix.is_some()
    }

    /// Whether anything that the user asked for is not so already.
    pub fn is_called_for(&self) -> bool {
        let Converted { rate, encoding, downmix } = self.changes;
        rate.is_some() && !self.is_rate_forced || encoding.is_some() || downmix.is_some()
    }

    /// Lets a line-up tone through a downmix as it is. The input is read from the second `from`.
    pub fn keeping(self, leader: &Option<Leader>, from: f64) -> Converter {
        let (Some(Leader { channels, .. }), Some((mix, downmix))) = (leader, self.changes.downmix) else { return self };
        let sounding = Vec::from_iter(mix.speakers().iter().zip(channels).filter_map(|(&it, tone)| tone.and(Some(it))));
        let has_front = sounding.contains(&Speaker::L) || sounding.contains(&Speaker::R);
        let speakers = match sounding.first() {
            Some(&first) if downmix == DownmixTo::Mono || !has_front => [first; 2],
            _ => [Speaker::L, Speaker::R],
        };
        Converter { tone: Some(KeptTone { end: from + Leader::seconds(leader), speakers }), ..self }
    }

    /// The converted stream. Its `info` describes what is to be written.
    pub fn apply(&self, mut source: Source) -> Result<Source> {
        if let Some((mix, downmix)) = self.changes.downmix {
            let layout = downmix.layout(mix);
            let as_it_is = |speaker: &Speaker| {
                Vec::from_iter(self.tone.iter().flat_map(|tone| tone.speakers).map(|it| f32::from(it == *speaker)))
            };
            let matrix = Matrix {
                channels: layout.channels(),
                gains: mix.speakers().iter().map(|&speaker| downmix.gains(speaker)).collect(),
                tone_gains: mix.speakers().iter().map(as_it_is).collect(),
                tone_frames: self.tone.map_or(0, |tone| source.info.rate.frames(tone.end)),
            };
            source = source.through(layout, matrix);
        }
        if let Some((_, rate)) = self.changes.rate {
            source = source.resampled(rate)?;
        }
        if let Some((_, encoding)) = self.changes.encoding {
            (source.info.encoding, source.info.is_processed) = (Some(encoding), true);
        }
        Ok(source)
    }

    /// Fails if a downmix has left no sound in `output` of an input that has some.
    pub fn require_uncancelled(&self, input: &Input, read: &ReadOptions, output: &Measurement) -> Result<()> {
        if self.changes.downmix.is_some() && output.readings().integrated.is_none() {
            let from = self.tone.map_or(read.from, |tone| tone.end);
            let (mix, _) = input.source(&ReadOptions { from, ..*read })?.analyse(Extras::default())?;
            let is_silent = mix.readings().integrated.is_none();
            ensure!(is_silent, Mismatch, "its channels are out of phase, and the downmix cancels to silence");
        }
        Ok(())
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let forced_rate = self.changes.rate.filter(|_| self.is_rate_forced);
        let mut warnings = Vec::from_iter(forced_rate.map(|(from, to)| WriteWarning::RateChanged { from, to }.into()));
        if let Some((mix, _)) = self.changes.downmix {
            warnings.extend(self.has_guessed_speakers.then(|| CorrectionWarning::DownmixOfGuess(mix).into()));
            if let count @ 1.. = mix.speakers().iter().filter(|&&speaker| speaker == Speaker::Other).count() {
                warnings.push(CorrectionWarning::DownmixedAsCentre(count).into());
            }
        }
        warnings
    }
}

/// Sums the channels of a mix into fewer.
struct Matrix {
    channels: usize,
    /// For each channel of the mix, its amplitude in each channel of the downmix.
    gains: Vec<Vec<f32>>,
    /// The same for the line-up tone.
    tone_gains: Vec<Vec<f32>>,
    /// How much of that tone is still to come.
    tone_frames: usize,
}

impl Effect for Matrix {
    fn process(&mut self, audio: &mut Audio) {
        let frames = audio[0].len();
        let tone_end = self.tone_frames.min(frames);
        self.tone_frames -= tone_end;
        let mut sums = vec![vec![0.0; frames]; self.channels];
        for (gains, part) in [(&self.tone_gains, 0..tone_end), (&self.gains, tone_end..frames)] {
            for (channel, gains) in audio.iter().zip(gains) {
                for (sum, &gain) in sums.iter_mut().zip(gains).filter(|(_, gain)| **gain != 0.0) {
                    let samples = sum[part.clone()].iter_mut().zip(&channel[part.clone()]);
                    samples.for_each(|(sum, &sample)| *sum += gain * cleaned(sample));
                }
            }
        }
        *audio = sums;
    }

    fn finish(&mut self, audio: &mut Audio) -> bool {
        audio.truncate(self.channels);
        false
    }
}
