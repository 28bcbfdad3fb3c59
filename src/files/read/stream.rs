//! One track on its way out of a container.

use super::dialnorm::Dialnorms;
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::{Omission, ReadWarning};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::labels::{self, Label};
use crate::files::formats::pcm::{Audio, Encoding};
use crate::files::formats::speakers::{Route, speakers_of};
use crate::files::formats::wav::bext::BextLoudness;
use crate::layout::{ChannelOrder, Layout, Speaker};
use crate::meter::BitRates;
use crate::units::SampleRate;
use std::ops::Range;

/// The most channels in a track. A programme has fewer.
const MAX_TRACK_CHANNELS: usize = 128;

/// Silence is handed out in blocks of at most this many frames, so that a long gap takes no memory.
pub(super) const SILENT_BLOCK_FRAMES: u64 = 4096;

/// What was noticed while decoding.
#[derive(Clone, Debug, Default)]
pub(crate) struct StreamCondition {
    /// Why audio is missing.
    pub damage: Option<String>,
    /// What is odd, but may be harmless.
    pub warnings: Vec<ReadWarning>,
}

impl StreamCondition {
    /// Notes why audio is missing. Only the first cause is kept.
    pub(super) fn note_damage(&mut self, what: impl Into<String>) {
        self.damage.get_or_insert(what.into());
    }

    pub(super) fn note_missing(&mut self, announced: Option<u64>, found: u64, rate: SampleRate) {
        if let Some(missing @ 1..) = announced.map(|announced| announced.saturating_sub(found)) {
            let seconds = rate.seconds(missing);
            self.note_damage(format!(
                "truncated or damaged: {seconds:.3} s of the audio that it announces are missing"
            ));
        }
    }

    pub(super) fn warn(&mut self, warning: ReadWarning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Takes over what was noticed of an earlier stage or a stretch of the same stream.
    pub(super) fn absorb(&mut self, other: &mut StreamCondition) {
        other.damage.take().into_iter().for_each(|damage| self.note_damage(damage));
        other.warnings.drain(..).for_each(|warning| self.warn(warning));
    }

    /// Takes over what was noticed of one of the tracks or files of a programme, and puts its `name` on each note.
    pub(super) fn absorb_part(&mut self, part: &mut StreamCondition, name: &str) {
        part.damage.take().into_iter().for_each(|damage| self.note_damage(format!("{name}: {damage}")));
        let named = |warning| ReadWarning::InPart { part: name.into(), warning: Box::new(warning) };
        part.warnings.drain(..).for_each(|warning| self.warn(named(warning)));
    }

    /// The warnings, unless audio is missing.
    pub fn require_whole(self) -> Result<Vec<ReadWarning>> {
        self.damage.map_or(Ok(self.warnings), |damage| Err(Error::Damaged(damage)))
    }
}

pub(super) trait Decoder {
    /// Replaces `audio` by the next block, which may be empty. False at the end, and ever after.
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool>;
}

pub(super) struct Stream {
    pub rate: SampleRate,
    pub channels: usize,
    /// The speakers, if the file names them.
    pub speakers: Option<Vec<Speaker>>,
    /// What the container calls each channel. Unlike the speakers, a lone channel may have a label.
    pub labels: Option<Vec<Label>>,
    /// The order in which to guess the speakers otherwise.
    pub guessed_order: ChannelOrder,
    pub encoding: Option<Encoding>,
    /// The bit rates, if this is an MP3 file.
    pub mp3: Option<BitRates>,
    pub frames: Option<u64>,
    pub time_reference: u64,
    pub frame_rate: FrameRate,
    pub bext_loudness: Option<BextLoudness>,
    pub dialnorms: Dialnorms,
    pub has_video: bool,
    /// Why this is less than a whole programme.
    pub omission: Option<Omission>,
    /// Whether channels of the track have been left out, moved or mixed.
    pub is_rerouted: bool,
    pub condition: StreamCondition,
    pub decoder: Box<dyn Decoder>,
}

impl Stream {
    pub fn new(hz: u32, channels: usize, mask: u32, decoder: impl Decoder + 'static) -> Result<Stream> {
        let rate = SampleRate::new(hz)?;
        ensure!(
            (1..=MAX_TRACK_CHANNELS).contains(&channels),
            Unsupported,
            "{channels} channels is outside the supported 1 to {MAX_TRACK_CHANNELS}"
        );
        Ok(Stream {
            rate,
            channels,
            speakers: speakers_of(mask, channels),
            labels: labels::of_mask(mask, channels).filter(|_| channels > 1),
            guessed_order: ChannelOrder::Wav,
            encoding: None,
            mp3: None,
            frames: None,
            time_reference: 0,
            frame_rate: FrameRate::Clock,
            bext_loudness: None,
            dialnorms: Dialnorms::default(),
            has_video: false,
            omission: None,
            is_rerouted: false,
            condition: StreamCondition::default(),
            decoder: Box::new(decoder),
        })
    }

    /// The same stream with the speakers that these labels name, if there are any.
    pub fn labelled(self, labels: Option<Vec<Label>>) -> Stream {
        let Some(labels) = labels.filter(|labels| labels.len() == self.channels) else { return self };
        // A lone channel is a mono programme, whichever speaker it was cut from.
        Stream { speakers: (self.channels > 1).then(|| labels::speakers(&labels)), labels: Some(labels), ..self }
    }

    pub fn layout(&self) -> Result<Layout> {
        Ok(self.speakers.as_deref().map_or_else(|| Layout::assumed(self.channels, self.guessed_order), Layout::new)?)
    }

    pub fn empty_block(&self) -> Audio {
        vec![Vec::new(); self.channels]
    }

    pub fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        self.decoder.read(audio, &mut self.condition)
    }

    /// Sets the time of the first sample. It is rounded up, to stay within the frame that it names.
    pub fn start_at(&mut self, seconds: f64) {
        self.time_reference = (seconds * f64::from(self.rate.hz()) - 1e-3).ceil() as u64;
    }

    /// The same stream, with more that was noticed of it.
    pub fn noting(mut self, mut condition: StreamCondition) -> Stream {
        self.condition.absorb(&mut condition);
        self
    }

    /// Puts another decoder behind this one.
    pub fn through<D: Decoder + 'static>(self, wrap: impl FnOnce(Box<dyn Decoder>) -> D) -> Stream {
        Stream { decoder: Box::new(wrap(self.decoder)), ..self }
    }

    /// A dialnorm holds for its own track as it is, and not for anything that is made of it.
    pub fn forget_dialnorm(&mut self) {
        if !std::mem::take(&mut self.dialnorms).is_empty() {
            self.condition.warn(ReadWarning::DialnormNotChecked);
        }
    }

    /// Makes `channels` new channels of the present ones. Their speakers are for the caller to set.
    pub fn routed(mut self, routes: Vec<Route>, channels: usize) -> Stream {
        if channels == self.channels && routes == Route::picking(0..channels) {
            return self;
        }
        self.forget_dialnorm();
        let input = self.empty_block();
        let stream = self.through(|inner| Mixer { inner, input, routes });
        Stream { channels, speakers: None, labels: None, bext_loudness: None, is_rerouted: true, ..stream }
    }
}

struct Mixer {
    inner: Box<dyn Decoder>,
    input: Audio,
    routes: Vec<Route>,
}

impl Decoder for Mixer {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let more = self.inner.read(&mut self.input, condition)?;
        fill_with_silence(audio, if more { self.input[0].len() } else { 0 });
        for route in &self.routes {
            audio[route.to]
                .iter_mut()
                .zip(&self.input[route.from])
                .for_each(|(sum, sample)| *sum += route.gain * sample);
        }
        Ok(more)
    }
}

pub(super) fn fill_with_silence(audio: &mut Audio, frames: usize) {
    for channel in audio {
        channel.clear();
        channel.resize(frames, 0.0);
    }
}

/// Cuts a block that starts at frame `start` down to the `wanted` frames, and returns where it ended.
pub(super) fn trim(audio: &mut Audio, start: u64, wanted: &Range<u64>) -> u64 {
    let frames = audio[0].len() as u64;
    let [skip, keep] = [wanted.start, wanted.end].map(|edge| edge.saturating_sub(start).min(frames) as usize);
    for channel in audio {
        channel.truncate(keep);
        channel.drain(..skip.min(keep));
    }
    start + frames
}
