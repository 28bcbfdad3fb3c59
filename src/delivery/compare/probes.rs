//! Short excerpts of the waveform. They tell the offset to the sample, and each channel's source, sign and level.

use super::align::{Track, dot, parabola_peak};
use crate::dsp::fourier::Fourier;
use crate::dsp::lanes::cleaned;
use crate::units::SampleRate;
use std::f64::consts::PI;

/// Excerpts are resampled to this rate, so that files of any two rates can be compared.
const PROBE_RATE_HZ: f64 = 12_000.0;

/// Excerpts are low-passed here, since codecs change the waveform little at lower frequencies.
const CUTOFF_HZ: f64 = 2_500.0;

/// The low-pass kernel reaches this far to either side.
const KERNEL_SECONDS: f64 = 0.0012;

/// One side of the kernel is tabulated in this many steps.
const KERNEL_POINTS: usize = 2048;

/// The length of an excerpt at the probe rate: 64 ms.
const EXCERPT_SAMPLES: usize = 768;

/// An excerpt's copy is looked for this far to either side of where its track puts it: about two slices.
const REACH_SAMPLES: usize = 128;

/// A bound on memory. When the excerpts times the channels reach it, every other excerpt is dropped, and the rest
/// come half as often.
const MAX_CHANNEL_EXCERPTS: usize = 2400;

/// The time from one excerpt to the next in a short file.
const MIN_INTERVAL_SECONDS: f64 = 0.1;

/// An excerpt is found from this correlation.
const FOUND_CORRELATION: f32 = 0.8;

/// Only this many of an excerpt's loudest channels are tried, to bound the time.
const MAX_CHANNELS_TRIED: usize = 5;

/// A track's speed is not known well enough to act on when it lies nearer than this to 1.
pub(super) const NEGLIGIBLE_SPEED_ERROR: f64 = 5e-4;

/// The samples of each channel that one excerpt is made from, at the file's own rate.
#[derive(Clone)]
struct Window {
    start: i64,
    len: usize,
    audio: Vec<Vec<f32>>,
}

impl Window {
    /// An empty window for the seconds `from..to` and the kernel's reach. Before the file there is silence.
    fn new(rate: SampleRate, from: f64, to: f64, channels: usize) -> Window {
        let [start, end] =
            [from - KERNEL_SECONDS, to + KERNEL_SECONDS].map(|seconds| (seconds * f64::from(rate.hz())).floor() as i64);
        let before = vec![0.0; (-start).clamp(0, end + 2 - start) as usize];
        Window { start, len: (end + 2 - start) as usize, audio: vec![before; channels] }
    }

    /// Takes the window's part of a block that starts at frame `at`. Returns whether the window is full.
    fn fill(&mut self, audio: &[Vec<f32>], at: i64) -> bool {
        let place = |frames: usize| (self.start + frames as i64 - at).clamp(0, audio[0].len() as i64) as usize;
        let part = place(self.audio[0].len())..place(self.len);
        for (own, block) in self.audio.iter_mut().zip(audio) {
            own.extend(block[part.clone()].iter().map(|&sample| cleaned(sample)));
        }
        self.audio[0].len() == self.len
    }
}

/// One side of a Hann-windowed sinc: a low-pass filter that can be read between the samples.
struct Kernel(Vec<f32>);

impl Kernel {
    fn new() -> Kernel {
        let value = |point: usize| {
            let share = point as f64 / KERNEL_POINTS as f64;
            let phase = (2.0 * PI * CUTOFF_HZ * KERNEL_SECONDS * share).max(1e-9);
            (2.0 * CUTOFF_HZ * phase.sin() / phase * (PI / 2.0 * share).cos().powi(2)) as f32
        };
        Kernel((0..=KERNEL_POINTS).map(value).collect())
    }

    /// `len` samples of each channel, `step` seconds apart from the second `from` on.
    fn resample(&self, window: &Window, rate: SampleRate, from: f64, step: f64, len: usize) -> Vec<Vec<f32>> {
        let (hz, mut output) = (f64::from(rate.hz()), vec![Vec::with_capacity(len); window.audio.len()]);
        let (reach, mut weights, mut phase) = (KERNEL_SECONDS * hz, Vec::new(), f64::NAN);
        for index in 0..len {
            let centre = (from + index as f64 * step) * hz - window.start as f64;
            let first = (centre - reach).ceil().max(0.0) as usize;
            // At the usual rates, each sample has the same weights as the last.
            if (centre - first as f64 - phase).abs() > 1e-3 || phase.is_nan() {
                phase = centre - first as f64;
                let point = |tap: usize| ((tap as f64 - phase).abs() / reach * KERNEL_POINTS as f64 + 0.5) as usize;
                weights.clear();
                weights.extend(
                    (0..=(2.0 * reach) as usize).map(|tap| self.0.get(point(tap)).map_or(0.0, |it| it / hz as f32)),
                );
            }
            output
                .iter_mut()
                .zip(&window.audio)
                .for_each(|(output, samples)| output.push(dot(samples.get(first..).unwrap_or_default(), &weights)));
        }
        output
    }
}

/// An excerpt of the approved file, or what the delivered one has around that place.
pub(super) struct Excerpt {
    pub seconds: f64,
    pub audio: Vec<Vec<f32>>,
}

/// Takes excerpts at even intervals from a file whose length is not known.
pub(crate) struct Sampler {
    rate: SampleRate,
    kernel: Kernel,
    frames: i64,
    interval: f64,
    next: Option<(f64, Window)>,
    pub(super) excerpts: Vec<Excerpt>,
}

impl Sampler {
    /// `seconds` is the length that the file announces.
    pub fn new(rate: SampleRate, channels: usize, seconds: f64) -> Sampler {
        let interval = MIN_INTERVAL_SECONDS.max(2.0 * seconds * channels as f64 / MAX_CHANNEL_EXCERPTS as f64);
        Sampler { rate, kernel: Kernel::new(), frames: 0, interval, next: None, excerpts: Vec::new() }
    }

    pub fn push(&mut self, audio: &[Vec<f32>]) {
        loop {
            // The first excerpt begins just before the file, since the start is all that places a steady tone.
            let due = self.excerpts.last().map_or(-0.008, |last| last.seconds + self.interval);
            let (seconds, window) = self.next.get_or_insert_with(|| {
                (due, Window::new(self.rate, due, due + EXCERPT_SAMPLES as f64 / PROBE_RATE_HZ, audio.len()))
            });
            if !window.fill(audio, self.frames) {
                break;
            }
            self.excerpts.push(Excerpt {
                seconds: *seconds,
                audio: self.kernel.resample(window, self.rate, *seconds, 1.0 / PROBE_RATE_HZ, EXCERPT_SAMPLES),
            });
            self.next = None;
            if self.excerpts.len() * audio.len() >= MAX_CHANNEL_EXCERPTS {
                let mut index = 0;
                self.excerpts.retain(|_| {
                    index += 1;
                    index % 2 == 0
                });
                self.interval *= 2.0;
            }
        }
        self.frames += audio[0].len() as i64;
    }
}

/// An approved excerpt and its copy.
pub(super) struct Probe {
    pub approved: Excerpt,
    /// The index of the track that the probe lies on.
    pub track: usize,
    /// The copy, which is longer by [`REACH_SAMPLES`] on either side, and brought to the approved speed.
    delivered: Excerpt,
    /// Delivered seconds for each approved one.
    time_scale: f64,
}

/// A probe whose copy is still to come.
struct PendingProbe {
    probe: Probe,
    /// The samples so far, once the file has reached the probe.
    window: Option<Window>,
}

/// Takes the copy of each excerpt from the delivered file.
pub(crate) struct Collector {
    rate: SampleRate,
    kernel: Kernel,
    frames: i64,
    /// The probes still to come, last first.
    waiting: Vec<PendingProbe>,
    probes: Vec<Probe>,
}

impl Collector {
    pub(super) fn new(rate: SampleRate, excerpts: Vec<Excerpt>, tracks: &[Track]) -> Collector {
        let probe = |approved: Excerpt| {
            let seconds = approved.seconds;
            let distance = |track: &Track| (track.span().start - seconds).max(seconds - track.span().end);
            let (track, nearest) =
                tracks.iter().enumerate().min_by(|(_, a), (_, b)| distance(a).total_cmp(&distance(b)))?;
            let time_scale =
                if (nearest.time_scale - 1.0).abs() < NEGLIGIBLE_SPEED_ERROR { 1.0 } else { nearest.time_scale };
            let delivered = Excerpt {
                seconds: nearest.delivered_at(seconds) - REACH_SAMPLES as f64 / PROBE_RATE_HZ * time_scale,
                audio: Vec::new(),
            };
            let is_in_file = delivered.seconds > -0.02;
            is_in_file.then_some(PendingProbe { probe: Probe { approved, track, delivered, time_scale }, window: None })
        };
        let mut waiting = Vec::from_iter(excerpts.into_iter().filter_map(probe));
        waiting.sort_by(|a, b| b.probe.delivered.seconds.total_cmp(&a.probe.delivered.seconds));
        Collector { rate, kernel: Kernel::new(), frames: 0, waiting, probes: Vec::new() }
    }

    pub fn push(&mut self, audio: &[Vec<f32>]) {
        let (end, len) =
            (self.rate.seconds(self.frames as u64 + audio[0].len() as u64 + 2), EXCERPT_SAMPLES + 2 * REACH_SAMPLES);
        for index in (0..self.waiting.len()).rev() {
            let PendingProbe { probe, window } = &mut self.waiting[index];
            let (from, step) = (probe.delivered.seconds, probe.time_scale / PROBE_RATE_HZ);
            if from - KERNEL_SECONDS > end {
                break;
            }
            let window =
                window.get_or_insert_with(|| Window::new(self.rate, from, from + len as f64 * step, audio.len()));
            if window.fill(audio, self.frames) {
                probe.delivered.audio = self.kernel.resample(window, self.rate, from, step, len);
                self.probes.push(self.waiting.remove(index).probe);
            }
        }
        self.frames += audio[0].len() as i64;
    }

    pub(super) fn finish(mut self) -> Vec<Probe> {
        self.probes.sort_by(|a, b| a.approved.seconds.total_cmp(&b.approved.seconds));
        self.probes
    }
}

/// The dot products of a probe's channels, from which correlations and gains follow.
#[derive(Clone, Default)]
pub(super) struct Products {
    /// Where the probe lies in the approved file.
    pub seconds: f64,
    /// The energy of each approved channel.
    pub approved: Vec<f64>,
    /// The energy of each delivered channel.
    pub delivered: Vec<f64>,
    /// `shared[a][b]` is the dot product of the approved channel `a` with the delivered channel `b`.
    pub shared: Vec<Vec<f64>>,
    /// The energy of the first channel less the second, in the approved file and in the delivered one.
    pub sides: [f64; 2],
}

/// A peak in the correlation of an excerpt with its copy.
#[derive(Clone, Copy, Default)]
struct CorrelationPeak {
    /// The height, less small penalties for an inverted sign and for the distance from the expected lag.
    rank: f32,
    /// The place in the copy, in samples.
    lag: f64,
    height: f32,
}

impl Probe {
    /// A transform of the length that `locate` and `lag_of` need.
    pub fn fourier() -> Fourier {
        Fourier::new(EXCERPT_SAMPLES + 2 * REACH_SAMPLES)
    }

    /// The delivered second at which the excerpt is, by the loudest of its channels that is found there.
    ///
    /// A tone fits in many places, so it stays at the `expected` second while that fits as well as any.
    pub fn locate(&self, expected: Option<f64>, fourier: &mut Fourier) -> Option<f64> {
        let expected = expected.map_or(REACH_SAMPLES as f64, |seconds| {
            (seconds - self.delivered.seconds) / self.time_scale * PROBE_RATE_HZ
        });
        let mut channels = Vec::from_iter(&self.approved.audio);
        channels.sort_by(|a, b| dot(b, b).total_cmp(&dot(a, a)));
        channels
            .into_iter()
            .take(MAX_CHANNELS_TRIED)
            .find_map(|own| self.locate_channel(own, &self.delivered.audio, expected, fourier))
    }

    /// How many seconds later a channel is found in the same delivered channel than the probe's track puts it.
    pub fn lag_of(&self, channel: usize, expected: Option<f64>, fourier: &mut Fourier) -> Option<f64> {
        let (copy, lag) = (
            self.delivered.audio.get(channel..=channel)?,
            REACH_SAMPLES as f64 + expected.unwrap_or(0.0) * PROBE_RATE_HZ,
        );
        let found = self.locate_channel(&self.approved.audio[channel], copy, lag, fourier)?;
        Some((found - self.delivered.seconds) / self.time_scale - REACH_SAMPLES as f64 / PROBE_RATE_HZ)
    }

    /// The delivered second at which `own` is found in any of `copies`. `expected` is a lag in samples.
    fn locate_channel(&self, own: &[f32], copies: &[Vec<f32>], expected: f64, fourier: &mut Fourier) -> Option<f64> {
        let (energy, spectrum) = (dot(own, own), fourier.forward(own.iter().copied()).to_vec());
        let mut best = CorrelationPeak::default();
        for other in copies.iter().filter(|_| energy > 1e-9 * EXCERPT_SAMPLES as f32) {
            fourier.forward(other.iter().copied()).iter_mut().zip(&spectrum).for_each(|(bin, own)| *bin *= own.conj());
            let (sums, mut copy_energy) =
                (fourier.inverse(), f64::from(dot(&other[..EXCERPT_SAMPLES], &other[..EXCERPT_SAMPLES])));
            let fits = Vec::from_iter((0..2 * REACH_SAMPLES).map(|lag| {
                let fit = sums[lag] / (energy * copy_energy as f32).sqrt().max(1e-4 * energy);
                copy_energy += f64::from(other[lag + EXCERPT_SAMPLES].powi(2)) - f64::from(other[lag].powi(2));
                fit
            }));
            for (lag, three) in (1..).zip(fits.windows(3)) {
                let around = [three[0], three[1], three[2]].map(f32::abs);
                if around[1] >= around[0].max(around[2]) && around[1] > 0.3 {
                    // A tone fits at each half period, so the peaks are compared by the height of a sinusoid through
                    // the three values. `cosine` is that of its phase step from one sample to the next.
                    let cosine = ((around[0] + around[2]) / (2.0 * around[1])).clamp(-0.99, 0.999_999);
                    let quadrature_squared = ((around[2] - around[0]) / 2.0).powi(2) / (1.0 - cosine * cosine);
                    let height = (around[1].powi(2) + quadrature_squared).sqrt().min(1.0);
                    let distance = (lag as f64 - expected).abs() as f32;
                    let rank = height - 1e-3 * f32::from(three[1] < 0.0) - 0.02 * distance / (distance + 8.0);
                    if rank > best.rank {
                        best = CorrelationPeak { rank, lag: lag as f64 + parabola_peak(around), height };
                    }
                }
            }
        }
        (best.height > FOUND_CORRELATION).then_some(self.delivered.seconds + best.lag / PROBE_RATE_HZ * self.time_scale)
    }

    /// The products, if the excerpt starts at the second `delivered` of the copy. `None` if that is out of reach.
    pub fn products(&self, delivered: f64) -> Option<Products> {
        const TAPS: usize = 8;
        let lag = (delivered - self.delivered.seconds) / self.time_scale * PROBE_RATE_HZ;
        let first = usize::try_from(lag.floor() as i64 + 1 - TAPS as i64 / 2)
            .ok()
            .filter(|first| first + TAPS <= 2 * REACH_SAMPLES)?;
        // Lagrange interpolation shifts the copy by the fraction of a sample.
        let weights: [f32; TAPS] = std::array::from_fn(|tap| {
            let others = (0..TAPS).filter(|&other| other != tap);
            others.map(|other| (lag - (first + other) as f64) / (tap as f64 - other as f64)).product::<f64>() as f32
        });
        let shifted = |samples: &Vec<f32>| {
            let mut sum = vec![0.0; EXCERPT_SAMPLES];
            for (at, weight) in (first..).zip(weights) {
                sum.iter_mut().zip(&samples[at..]).for_each(|(sum, sample)| *sum += weight * sample);
            }
            sum
        };
        let (own, other) = (&self.approved.audio, Vec::from_iter(self.delivered.audio.iter().map(shifted)));
        let energies = |audio: &[Vec<f32>]| audio.iter().map(|channel| f64::from(dot(channel, channel))).collect();
        let shared = own.iter().map(|own| other.iter().map(|other| f64::from(dot(own, other))).collect()).collect();
        let side = |audio: &[Vec<f32>]| match audio {
            [left, right, ..] => left.iter().zip(right).map(|(left, right)| f64::from(left - right).powi(2)).sum(),
            _ => 0.0,
        };
        Some(Products {
            seconds: self.approved.seconds,
            approved: energies(own),
            delivered: energies(&other),
            shared,
            sides: [side(own), side(&other)],
        })
    }
}
