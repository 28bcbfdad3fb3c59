//! The peak of the continuous waveform between samples.
//!
//! Two interpolation stages reach four points a sample, and a sinusoid through the best three
//! finds the crest. A cheap upper bound tells when the search cannot matter.

use crate::dsp::lanes::{LANES, first_lanes, load};
use fearless_simd::{Simd, f32x8, prelude::*};
use std::ops::Range;

/// Samples that the search reads on either side of a span.
pub(crate) const REACH: usize = 24;

/// One side of the half-sample interpolator, within 0.012 dB up to 20 kHz at 44.1 kHz. `cargo lab taps` designs it.
pub const HALF: [f32; 20] = [
    0.635_608_3,
    -0.209_149_3,
    0.122_280_2,
    -0.083_95,
    0.061_929_6,
    -0.047_380_9,
    0.036_998_8,
    -0.029_141_4,
    0.023_025_7,
    -0.018_097_7,
    0.014_130_7,
    -0.010_882_3,
    0.008_301_6,
    -0.006_221_6,
    0.004_613_5,
    -0.003_309_2,
    0.002_300_8,
    -0.001_461_9,
    0.000_848_7,
    -0.000_443_3,
];

/// One side of the second stage, within 0.003 dB over the same band, from the same command.
pub const QUARTER: [f32; 4] = [0.608_213_4, -0.139_165_4, 0.036_753_14, -0.005_801_144];

/// The most that the search can add to the samples, per unit of their largest second difference:
/// the absolute sum of the twice-integrated interpolator, plus the lift of the crest fit.
const LIFT_PER_CURVATURE: f32 = 0.6;

/// Half-sample points needed before and after a span by the second stage.
const HALF_MARGIN: usize = 3;

/// Intervals searched in one go, which sizes the scratch space.
const RUN: usize = 256;

/// The search uses the processor's own vectors, which have at most this many lanes.
pub(crate) const WIDEST: usize = 16;

/// Where each tap of the second stage finds its half-sample point and its sample.
#[derive(Clone, Copy)]
struct TapOffsets {
    halves: [usize; QUARTER.len()],
    samples: [usize; QUARTER.len()],
}

const ONE_QUARTER_IN: TapOffsets = TapOffsets { halves: [2, 1, 3, 0], samples: [1, 2, 0, 3] };
const THREE_QUARTERS_IN: TapOffsets = TapOffsets { halves: [1, 2, 0, 3], samples: [2, 1, 3, 0] };

/// What is known about a span without interpolating.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    pub sample_peak: f32,
    /// No point of the span's waveform is higher.
    pub bound: f32,
    /// No point of the waveform lies further than this above the higher of the two samples around it.
    lift: f32,
}

/// The highest point of a span, and the sample at or before it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Crest {
    pub height: f32,
    pub at: usize,
}

/// Surveys the `len` samples from `window[REACH]`. The window goes on for `REACH + LANES` more.
#[inline(always)]
pub(crate) fn survey<S: Simd>(simd: S, window: &[f32], len: usize) -> Survey {
    let zero = f32x8::splat(simd, 0.0);
    let (vectors, rest) = window[REACH..REACH + len].as_chunks::<LANES>();
    let mut peak = first_lanes(simd, rest.len()).select(load(simd, window, REACH + len - rest.len()).abs(), zero);
    for vector in vectors {
        peak = peak.max(f32x8::load_array_ref(simd, vector).abs());
    }
    let mut curvature = zero;
    let last = len + 2 * REACH - 2 - LANES;
    let shifted = |by: usize| window[by..by + last + LANES].as_chunks::<LANES>().0;
    for ((a, b), c) in shifted(0).iter().zip(shifted(1)).zip(shifted(2)) {
        curvature = curvature.max(second_difference(simd, a, b, c));
    }
    curvature = curvature.max(second_difference(simd, &window[last..], &window[last + 1..], &window[last + 2..]));
    let sample_peak = peak.reduce_max();
    let ends = sample_peak.max(window[REACH + len].abs());
    let lift = LIFT_PER_CURVATURE * curvature.reduce_max();
    Survey { sample_peak, bound: ends + lift, lift }
}

#[inline(always)]
fn second_difference<S: Simd>(simd: S, a: &[f32], b: &[f32], c: &[f32]) -> f32x8<S> {
    load(simd, b, 0).mul_add(-2.0, load(simd, a, 0) + load(simd, c, 0)).abs()
}

/// Scratch space for the search.
#[derive(Clone)]
pub(crate) struct PeakSearch {
    halves: [f32; RUN + 3 * WIDEST],
}

#[inline(always)]
fn wide<S: Simd>(simd: S, samples: &[f32], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &samples[at..at + S::f32s::LEN])
}

impl PeakSearch {
    pub fn new() -> PeakSearch {
        PeakSearch { halves: [0.0; _] }
    }

    /// Searches from sample `span.start` of `window` up to sample `span.end`. The window holds
    /// `REACH - 1` samples before the span, and `REACH + WIDEST` after it.
    #[inline(always)]
    pub fn crest<S: Simd>(&mut self, simd: S, window: &[f32], span: Range<usize>) -> Crest {
        let mut best = Highest::new(simd);
        for start in span.clone().step_by(RUN) {
            self.search(simd, window, start..span.end.min(start + RUN), &mut best);
        }
        best.crest(simd, span)
    }

    /// [`crest`](Self::crest), passing over the samples near which the waveform cannot reach `floor`.
    #[inline(always)]
    pub fn crest_from<S: Simd>(
        &mut self,
        simd: S,
        window: &[f32],
        span: Range<usize>,
        floor: f32,
        survey: Survey,
    ) -> Crest {
        let (width, least, mut best) = (S::f32s::LEN, floor - survey.lift, Highest::new(simd));
        if least < survey.sample_peak / 4.0 {
            return self.crest(simd, window, span);
        }
        for start in span.clone().step_by(RUN) {
            let (end, mut wanted) = (span.end.min(start + RUN), 0u64);
            for (index, at) in (start..end).step_by(width).enumerate() {
                let is_high =
                    wide(simd, window, at).abs().simd_ge(least).any_true() | (window[at + width].abs() >= least);
                wanted |= u64::from(is_high) << index;
            }
            // A run costs one vector more than its length, so a gap of one is not worth leaving.
            wanted |= wanted << 1 & wanted >> 1;
            while wanted != 0 {
                let first = wanted.trailing_zeros() as usize;
                let last = first + (wanted >> first).trailing_ones() as usize;
                wanted &= u64::MAX.unbounded_shl(last as u32);
                self.search(simd, window, start + first * width..end.min(start + last * width), &mut best);
            }
        }
        best.crest(simd, span)
    }

    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, window: &[f32], run: Range<usize>, best: &mut Highest<S>) {
        self.interpolate(simd, window, run.start, run.len());
        for at in (0..run.len()).step_by(S::f32s::LEN) {
            let places = best.lanes + (run.start + at) as i32 as f32;
            let squared = self.fit(simd, window, run.start, at);
            let is_higher = places.simd_lt(run.end as i32 as f32) & squared.simd_gt(best.squared);
            (best.squared, best.places) =
                (is_higher.select(squared, best.squared), is_higher.select(places, best.places));
        }
    }

    /// Fills `halves` from `HALF_MARGIN` samples before `start`.
    #[inline(always)]
    fn interpolate<S: Simd>(&mut self, simd: S, window: &[f32], start: usize, len: usize) {
        let (width, samples) = (S::f32s::LEN, &window[start + 1 - HALF_MARGIN - HALF.len()..]);
        let (mut at, end) = (0, len + 2 * HALF_MARGIN - 1);
        while at < end {
            let (samples, halves) = (&samples[at..], &mut self.halves[at..]);
            at += match (end - at).div_ceil(width) {
                1 => half_points::<S, 1>(simd, samples, halves),
                2 => half_points::<S, 2>(simd, samples, halves),
                3 => half_points::<S, 3>(simd, samples, halves),
                _ => half_points::<S, 4>(simd, samples, halves),
            };
        }
    }

    /// The squared crest of one vector of intervals from sample `start + at`.
    #[inline(always)]
    fn fit<S: Simd>(&self, simd: S, window: &[f32], start: usize, at: usize) -> S::f32s {
        let width = S::f32s::LEN;
        let (x, h) = (&window[start + at - 2..][..width + 4], &self.halves[at + 1..][..width + 4]);
        let points = [
            quarter_point(simd, h, x, THREE_QUARTERS_IN).abs(),
            wide(simd, x, 2).abs(),
            quarter_point(simd, h, &x[1..], ONE_QUARTER_IN).abs(),
            wide(simd, h, 2).abs(),
            quarter_point(simd, &h[1..], &x[1..], THREE_QUARTERS_IN).abs(),
            wide(simd, x, 3).abs(),
        ];
        let (mut before, mut top, mut after) = (points[0], points[1], points[2]);
        for i in 2..5 {
            let higher = points[i].simd_gt(top);
            before = higher.select(points[i - 1], before);
            after = higher.select(points[i + 1], after);
            top = top.max(points[i]);
        }
        // A sinusoid through three points has amplitude² = top² + slope² / sin²(step).
        let slope = (before - after) * 0.5;
        let bend = top + top - before - after;
        let lift = slope * slope / bend.mul_add(bend.mul_add(-0.25, top), 1e-30);
        let squared = top * top;
        top.simd_ge(before.max(after)).select(squared.mul_add(lift, squared), squared)
    }
}

/// The highest squared crest so far in each lane, and where it is.
struct Highest<S: Simd> {
    squared: S::f32s,
    places: S::f32s,
    lanes: S::f32s,
}

impl<S: Simd> Highest<S> {
    #[inline(always)]
    fn new(simd: S) -> Highest<S> {
        let zero = S::f32s::splat(simd, 0.0);
        Highest { squared: zero, places: zero, lanes: S::f32s::from_fn(simd, |lane| lane as f32) }
    }

    #[inline(always)]
    fn crest(&self, simd: S, span: Range<usize>) -> Crest {
        let squared = self.squared.reduce_max();
        let places = self.squared.simd_eq(squared).select(self.places, S::f32s::splat(simd, f32::MAX));
        Crest { height: squared.sqrt(), at: (places.reduce_min() as usize).clamp(span.start, span.end) }
    }
}

/// The first stage, for `N` vectors at once. Returns how many points that is.
///
/// Unaligned loads are the bottleneck. When every eighth tap is taken in turn, neighbouring vectors share their loads.
#[inline(always)]
fn half_points<S: Simd, const N: usize>(simd: S, samples: &[f32], halves: &mut [f32]) -> usize {
    const STRIDE: usize = 8;
    const TAPS: [f32; 2 * HALF.len()] = {
        let (mut taps, mut k) = ([0.0; _], 0);
        while k < HALF.len() {
            (taps[HALF.len() - 1 - k], taps[HALF.len() + k]) = (HALF[k], HALF[k]);
            k += 1;
        }
        taps
    };
    let width = S::f32s::LEN;
    let (samples, halves) = (&samples[..TAPS.len() + N * width - 1], &mut halves[..N * width]);
    let mut sums = [[S::f32s::splat(simd, 0.0); N]; 2];
    for phase in 0..STRIDE / 2 {
        for (side, sums) in sums.iter_mut().enumerate() {
            for row in 0..TAPS.len() / STRIDE {
                let k = row * STRIDE + 2 * phase + side;
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = wide(simd, samples, k + vector * width).mul_add(TAPS[k], *sum);
                }
            }
        }
    }
    for (vector, halves) in halves.chunks_exact_mut(width).enumerate() {
        (sums[0][vector] + sums[1][vector]).store_slice(halves);
    }
    N * width
}

/// The second stage: each tap takes one half-sample point and one sample.
#[inline(always)]
fn quarter_point<S: Simd>(simd: S, halves: &[f32], samples: &[f32], offsets: TapOffsets) -> S::f32s {
    let mut sum = S::f32s::splat(simd, 0.0);
    for ((half, sample), tap) in offsets.halves.into_iter().zip(offsets.samples).zip(QUARTER) {
        sum = (wide(simd, halves, half) + wide(simd, samples, sample)).mul_add(tap, sum);
    }
    sum
}
