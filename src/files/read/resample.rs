//! Changes the rate of a stream, with linear phase and no delay.

use super::stream::{Decoder, Stream, StreamCondition, trim};
use crate::dsp::lanes::cleaned;
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;
use crate::units::SampleRate;
use rubato::{FftFixedInOut, Resampler};

/// The filter is as long as a block. With this many frames at the lower rate, it is flat to 21 kHz at 44.1 kHz.
const MIN_BLOCK_FRAMES: u32 = 512;

struct Resampling {
    inner: Option<Box<dyn Decoder>>,
    /// Doubles keep the rounding of a long transform far under the last bit of a sample.
    resampler: FftFixedInOut<f64>,
    from: SampleRate,
    to: SampleRate,
    waiting: Audio,
    frames_in: u64,
    frames_out: u64,
}

/// The number of frames at the rate `to` that is nearest in time.
pub(super) fn rescaled(frames: u64, from: SampleRate, to: SampleRate) -> u64 {
    let (from, to) = (u128::from(from.hz()), u128::from(to.hz()));
    u64::try_from((u128::from(frames) * to + from / 2) / from).unwrap_or(u64::MAX)
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The input frames of a block. The delay is half a block, so a block has an even number of frames at both rates.
fn block_frames(from: SampleRate, to: SampleRate) -> usize {
    let divisor = greatest_common_divisor(from.hz(), to.hz());
    let periods = MIN_BLOCK_FRAMES.div_ceil(from.hz().min(to.hz()) / divisor).next_multiple_of(2);
    (periods * (from.hz() / divisor)) as usize
}

pub(super) fn resampled(stream: Stream, rate: SampleRate) -> Result<Stream> {
    if stream.rate == rate {
        return Ok(stream);
    }
    let (from, waiting) = (stream.rate, stream.empty_block());
    let resampler =
        FftFixedInOut::new(from.hz() as usize, rate.hz() as usize, block_frames(from, rate), stream.channels)
            .map_err(Error::unsupported)?;
    let frames = stream.frames.map(|frames| rescaled(frames, from, rate));
    // The start is rounded up, to stay within the frame of picture that it names.
    let time_reference = (u128::from(stream.time_reference) * u128::from(rate.hz())).div_ceil(from.hz().into());
    let time_reference = u64::try_from(time_reference).unwrap_or(u64::MAX);
    let stream = stream.through(|inner| Resampling {
        inner: Some(inner),
        resampler,
        from,
        to: rate,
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
        let wanted = delay..delay + rescaled(self.frames_in, self.from, self.to);
        if self.inner.is_none() && self.frames_out >= wanted.end {
            return Ok(false);
        }
        let take = |waiting: &mut Vec<f32>| {
            waiting.resize(waiting.len().max(needed), 0.0);
            // A sample that is no number would spoil its whole block.
            Vec::from_iter(waiting.drain(..needed).map(|sample| f64::from(cleaned(sample))))
        };
        let output = self
            .resampler
            .process(&Vec::from_iter(self.waiting.iter_mut().map(take)), None)
            .map_err(Error::unsupported)?;
        *audio = output.iter().map(|channel| channel.iter().map(|&sample| sample as f32).collect()).collect();
        self.frames_out = trim(audio, self.frames_out, &wanted);
        Ok(true)
    }
}
