//! Raises the rate of a stream, so that it can be joined to another.

use super::stream::{Decoder, Stream, StreamCondition, trim};
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;
use rubato::{FftFixedInOut, Resampler};

/// The resampler's block is long enough for a filter that is flat almost to half the rate.
const BLOCK_FRAMES: usize = 2048;

struct Resampling {
    inner: Option<Box<dyn Decoder>>,
    resampler: FftFixedInOut<f32>,
    ratio: f64,
    waiting: Audio,
    frames_in: u64,
    frames_out: u64,
}

pub(super) fn resampled(stream: Stream, rate: SampleRate) -> Result<Stream> {
    if stream.rate == rate {
        return Ok(stream);
    }
    let resampler = FftFixedInOut::new(stream.rate.hz() as usize, rate.hz() as usize, BLOCK_FRAMES, stream.channels)
        .map_err(Error::unsupported)?;
    let (ratio, waiting) = (f64::from(rate.hz()) / f64::from(stream.rate.hz()), stream.empty_block());
    let scaled = |frames: u64| (frames as f64 * ratio).round() as u64;
    let (frames, time_reference) = (stream.frames.map(scaled), scaled(stream.time_reference));
    let stream = stream.through(|inner| Resampling {
        inner: Some(inner),
        resampler,
        ratio,
        waiting,
        frames_in: 0,
        frames_out: 0,
    });
    Ok(Stream { rate, frames, time_reference, ..stream })
}

impl Decoder for Resampling {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        let needed = self.resampler.input_frames_next();
        while let Some(inner) = self.inner.as_mut().filter(|_| self.waiting[0].len() < needed) {
            if inner.read(audio, condition)? {
                self.frames_in += audio[0].len() as u64;
                self.waiting.iter_mut().zip(&*audio).for_each(|(waiting, block)| waiting.extend(block));
            } else {
                self.inner = None;
            }
        }
        let delay = self.resampler.output_delay() as u64;
        let wanted = delay..delay + (self.frames_in as f64 * self.ratio).round() as u64;
        if self.inner.is_none() && self.frames_out >= wanted.end {
            return Ok(false);
        }
        let take = |waiting: &mut Vec<f32>| {
            waiting.resize(waiting.len().max(needed), 0.0);
            Vec::from_iter(waiting.drain(..needed))
        };
        *audio = self
            .resampler
            .process(&Vec::from_iter(self.waiting.iter_mut().map(take)), None)
            .map_err(Error::unsupported)?;
        self.frames_out = trim(audio, self.frames_out, &wanted);
        Ok(true)
    }
}
