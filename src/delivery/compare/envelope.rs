//! The level of each channel in each 5 ms, kept small enough for hours.

use crate::dsp::lanes::LANES;
use crate::meter::grid::{SLICES_PER_SECOND, slice_start};
use crate::units::SampleRate;

/// The length of a slice.
pub(super) const SLICE_SECONDS: f64 = 1.0 / SLICES_PER_SECOND as f64;

/// The mean square of each channel in each slice.
pub(crate) struct Envelope {
    rate: SampleRate,
    /// Each mean square is stored as the upper half of its `f32`, which is good to 0.02 dB.
    channels: Vec<Vec<u16>>,
    /// Each channel's energy so far in the unfinished slice.
    sums: Vec<f32>,
    frames: i64,
}

/// Rounds a power to its upper 16 bits. One that is absurdly large, or not a number, becomes silence.
fn pack(power: f32) -> u16 {
    if power < 1e24 { ((power.to_bits() + 0x8000) >> 16) as u16 } else { 0 }
}

#[inline]
fn unpack(bits: u16) -> f32 {
    f32::from_bits(u32::from(bits) << 16)
}

fn energy(samples: &[f32]) -> f32 {
    let (vectors, rest) = samples.as_chunks::<{ 2 * LANES }>();
    let mut sums = [0f32; 2 * LANES];
    vectors.iter().for_each(|vector| sums.iter_mut().zip(vector).for_each(|(sum, sample)| *sum += sample * sample));
    sums.iter().sum::<f32>() + rest.iter().map(|sample| sample * sample).sum::<f32>()
}

impl Envelope {
    pub fn new(rate: SampleRate, channels: usize) -> Envelope {
        Envelope { rate, channels: vec![Vec::new(); channels], sums: vec![0.0; channels], frames: 0 }
    }

    pub fn push(&mut self, audio: &[Vec<f32>]) {
        let mut next = 0;
        while next < audio[0].len() {
            let [start, end] = [0, 1].map(|later| slice_start(self.rate, self.len() as i64 + later));
            let len = (audio[0].len() - next).min((end - self.frames) as usize);
            self.sums.iter_mut().zip(audio).for_each(|(sum, samples)| *sum += energy(&samples[next..next + len]));
            (next, self.frames) = (next + len, self.frames + len as i64);
            for (channel, sum) in self.channels.iter_mut().zip(&mut self.sums).filter(|_| self.frames == end) {
                let mean = std::mem::take(sum) / (end - start) as f32;
                channel.push(pack(mean));
            }
        }
    }

    /// The number of finished slices.
    pub fn len(&self) -> usize {
        self.channels[0].len()
    }

    pub(super) fn channels(&self) -> usize {
        self.channels.len()
    }

    /// The power of one slice. Outside the file there is silence.
    #[inline]
    pub(super) fn power(&self, channel: usize, slice: i64) -> f32 {
        self.channels[channel].get(slice as usize).map_or(0.0, |&bits| unpack(bits))
    }

    /// The power of 5 ms from a place that need not be the start of a slice.
    #[inline]
    pub(super) fn between(&self, channel: usize, place: f64) -> f32 {
        // A cast rounds towards zero. The shift makes it round down just before the file's start too.
        let first = (place + 4.0) as i64 - 4;
        let [a, b] = [first, first + 1].map(|slice| self.power(channel, slice));
        a + (b - a) * (place - first as f64).clamp(0.0, 1.0) as f32
    }

    pub(super) fn channel(&self, channel: usize) -> Vec<f32> {
        (0..self.len() as i64).map(|slice| self.power(channel, slice)).collect()
    }

    /// The sum over the channels, for each slice.
    pub(super) fn total(&self) -> Vec<f32> {
        let mut total = vec![0.0; self.len()];
        for channel in &self.channels {
            total.iter_mut().zip(channel).for_each(|(sum, &bits)| *sum += unpack(bits));
        }
        total
    }

    pub(super) fn mean(&self, channel: usize) -> f64 {
        (0..self.len() as i64).map(|slice| f64::from(self.power(channel, slice))).sum::<f64>()
            / self.len().max(1) as f64
    }
}
