//! Turns the gain that each step's peak needs into a smooth gain that is never above it.
//!
//! A step is a quantum in the limiter, and a slice in its model. Gains are amplitudes, and a need is such a gain.

use crate::gain::quantum::{QUANTUM, approach_per_quantum};
use crate::units::SampleRate;
use std::collections::VecDeque;

/// Half a period at 20 Hz: every audible tone has a peak in this time.
const HALF_PERIOD_SECONDS: f64 = 0.025;

/// The time constant of the classic limiter's release.
const CLASSIC_RELEASE_SECONDS: f64 = 0.06;

/// The time constant of the slow stage's release, which can be short because it stops at the sustained gain.
const SLOW_RELEASE_SECONDS: f64 = 0.015;

/// The slow stage leaves this share of a passing peak's excess to the fast one.
const FAST_SHARE: f64 = 0.2;

/// The most that is left to the fast stage, as a share of the amplitude: half a dB.
const MAX_LEFT_TO_FAST: f64 = 0.06;

/// The fast stage takes this share more than a peak needs, for what its own slope adds between the samples.
const FAST_OVERSHOOT: f64 = 0.05;

/// A need is sustained as far as it has recurred in each of this many half periods.
const SUSTAINED_HALF_PERIODS: usize = 4;

/// The sustained gain is raised by this multiple of the needs' spread, so that only steady sound holds it down.
const SPREAD_WEIGHT: f64 = 12.0;

/// Within 0.0001 dB of unity the release ends, and the limiter is transparent again.
const RELEASED_GAIN: f64 = 0.999_99;

/// The gain that a peak calls for, and the step at which its hold ends.
struct Need {
    gain: f64,
    expires: u64,
}

/// The gain that sustained level needs. Releasing no further keeps the gain from rippling on a low tone.
struct Sustain {
    /// The length of a half period.
    steps: usize,
    /// The lowest need of each of the last half periods, and of the one under way.
    needs: [f64; SUSTAINED_HALF_PERIODS + 1],
    elapsed: usize,
    gain: f64,
}

impl Sustain {
    fn new(steps: usize) -> Sustain {
        Sustain { steps, needs: [1.0; _], elapsed: 0, gain: 1.0 }
    }

    #[inline(always)]
    fn follow(&mut self, need: f64) -> f64 {
        self.needs[0] = self.needs[0].min(need);
        self.elapsed += 1;
        if self.elapsed == self.steps {
            self.needs.rotate_right(1);
            let (low, high) =
                self.needs[1..].iter().fold((1f64, 0f64), |(low, high), &need| (low.min(need), high.max(need)));
            self.gain = (high + SPREAD_WEIGHT * (high - low)).min(1.0);
            (self.needs[0], self.elapsed) = (1.0, 0);
        }
        self.gain
    }
}

/// How an envelope releases.
enum Stage {
    /// Keeps the share `release` of its reduction in dB at each step.
    Classic { release: f64 },
    /// Goes the share `release` of the way to the sustained gain at each step.
    Slow { release: f64, sustain: Sustain },
    /// Releases at once, but for the smoothing.
    Fast,
}

pub(super) struct Envelope {
    stage: Stage,
    /// The rising minima of the gains that recent steps need.
    needs: VecDeque<Need>,
    hold: u64,
    now: u64,
    /// The last few held and released gains, newest last.
    recent: Vec<f64>,
    /// The weights that smooth `recent` into the output.
    weights: Vec<f64>,
    /// For how many steps the gain has been at unity.
    idle: usize,
}

impl Envelope {
    /// `attack` and `hold` are in steps. The smoothing weights are half a sine wave, bent by `peakedness`.
    fn new(stage: Stage, attack: usize, hold: usize, peakedness: impl Fn(f64) -> f64) -> Envelope {
        let bell = |n: usize| peakedness((std::f64::consts::PI * (n + 1) as f64 / (attack + 1) as f64).sin());
        let sum: f64 = (0..attack).map(bell).sum();
        Envelope {
            stage,
            needs: VecDeque::with_capacity(hold + 1),
            hold: hold as u64,
            now: 0,
            recent: vec![1.0; attack],
            weights: (0..attack).map(|n| bell(n) / sum).collect(),
            idle: attack,
        }
    }

    pub fn classic(rate: SampleRate, attack: usize) -> Envelope {
        let release = 1.0 - approach_per_quantum(rate, CLASSIC_RELEASE_SECONDS);
        let hold = attack + 3 + rate.frames(HALF_PERIOD_SECONDS).div_ceil(QUANTUM);
        Envelope::new(Stage::Classic { release }, attack, hold, |sine| sine.powi(2))
    }

    /// The slow stage. `step` is in seconds, and `attack` and `hold` are in steps.
    pub fn slow(step: f64, attack: usize, hold: usize) -> Envelope {
        let sustain = Sustain::new((HALF_PERIOD_SECONDS / step - 1e-6).ceil() as usize);
        let release = 1.0 - (-step / SLOW_RELEASE_SECONDS).exp();
        Envelope::new(Stage::Slow { release, sustain }, attack, hold, f64::sqrt)
    }

    pub fn fast(attack: usize) -> Envelope {
        Envelope::new(Stage::Fast, attack, attack + 1, |sine| sine)
    }

    pub fn reset(&mut self) {
        self.needs.clear();
        self.recent.fill(1.0);
        self.idle = self.recent.len();
        if let Stage::Slow { sustain, .. } = &mut self.stage {
            *sustain = Sustain::new(sustain.steps);
        }
    }

    /// Takes the need of the newest step, and returns the smoothed gain.
    ///
    /// Every value that is averaged is at or under what the peak needs, so the average is too.
    #[inline(always)]
    pub fn follow(&mut self, need: f64) -> f64 {
        let last = self.recent.len() - 1;
        let before = self.recent[last];
        let (need, released) = match &mut self.stage {
            Stage::Classic { release } => (need, if before > RELEASED_GAIN { 1.0 } else { before.powf(*release) }),
            Stage::Slow { release, sustain } => {
                let released = before + (sustain.follow(need) - before) * *release;
                let left = (FAST_SHARE * (1.0 - need)).min(MAX_LEFT_TO_FAST);
                (need * (1.0 + left), if released > RELEASED_GAIN { 1.0 } else { released })
            }
            Stage::Fast => (need * (1.0 - FAST_OVERSHOOT * (1.0 - need)), 1.0),
        };
        if need == 1.0 && released == 1.0 && self.idle > last {
            return 1.0;
        }
        self.now += 1;
        self.needs.pop_front_if(|oldest| oldest.expires <= self.now);
        if need < 1.0 {
            while self.needs.pop_back_if(|newest| newest.gain >= need).is_some() {}
            self.needs.push_back(Need { gain: need, expires: self.now + self.hold });
        }
        self.recent.copy_within(1.., 0);
        self.recent[last] = self.needs.front().map_or(1.0, |lowest| lowest.gain).min(released);
        self.idle = if self.recent[last] == 1.0 { self.idle + 1 } else { 0 };
        self.recent.iter().zip(&self.weights).map(|(gain, weight)| gain * weight).sum()
    }
}
