//! The correlation of left and right, and the points of a vectorscope.

use crate::dsp::lanes::cleaned;
use crate::layout::{Layout, Speaker};
use crate::units::SampleRate;
use std::collections::VecDeque;

/// The time constant of the correlation.
const SMOOTHING_SECONDS: f64 = 0.3;

/// Under this mean square, -80 dBFS, a channel has no phase to speak of.
const SILENT_POWER: f64 = 1e-8;

/// The vectorscope shows this many points.
const POINTS: usize = 1024;

/// The rate of the points is in step with no usual tone, which would come out as a few dots.
const POINTS_PER_SECOND: f64 = 12_345.678;

#[derive(Clone, Debug, Default)]
pub struct StereoImage {
    /// From -1, opposite, to 1, mono. `None` while either side is silent.
    pub correlation: Option<f64>,
    /// The latest samples of left and right.
    pub points: Vec<[f32; 2]>,
}

pub struct StereoMeter {
    channels: [usize; 2],
    smoothing: f64,
    /// The running means of left², right², and their product.
    means: [f64; 3],
    /// The frames from one point to the next.
    step: f64,
    /// The frames from the `last` one to the next point.
    to_point: f64,
    last: [f32; 2],
    points: VecDeque<[f32; 2]>,
}

impl StereoMeter {
    /// `None` if the layout has no left and right.
    pub fn new(rate: SampleRate, layout: &Layout) -> Option<StereoMeter> {
        let find = |wanted| layout.speakers().iter().position(|&speaker| speaker == wanted);
        Some(StereoMeter {
            channels: [find(Speaker::L)?, find(Speaker::R)?],
            smoothing: rate.seconds(1) / SMOOTHING_SECONDS,
            means: [0.0; _],
            step: f64::from(rate.hz()) / POINTS_PER_SECOND,
            to_point: 1.0,
            last: [0.0; 2],
            points: VecDeque::new(),
        })
    }

    pub fn push(&mut self, audio: &[Vec<f32>]) {
        for (&left, &right) in audio[self.channels[0]].iter().zip(&audio[self.channels[1]]) {
            let pair = [left, right].map(cleaned);
            let [left, right] = pair.map(f64::from);
            for (mean, now) in self.means.iter_mut().zip([left * left, right * right, left * right]) {
                // The offset keeps a decay out of the denormals.
                *mean += (now + 1e-30 - *mean) * self.smoothing;
            }
            while self.to_point <= 1.0 {
                let share = self.to_point as f32;
                self.points.push_back([0, 1].map(|side| self.last[side] + share * (pair[side] - self.last[side])));
                self.to_point += self.step;
            }
            (self.to_point, self.last) = (self.to_point - 1.0, pair);
        }
        self.points.drain(..self.points.len().saturating_sub(POINTS));
    }

    pub fn image(&self) -> StereoImage {
        let [left, right, product] = self.means;
        StereoImage {
            correlation: (left.min(right) > SILENT_POWER).then(|| product / (left * right).sqrt()),
            points: self.points.iter().copied().collect(),
        }
    }
}
