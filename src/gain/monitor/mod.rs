//! Plays a mix as a decoder or a service would: downmix, range control, playback gain and limiter.

mod drc;
mod playback;
mod power;

pub use drc::Drc;
pub use playback::{DecoderMode, Fold};
pub(crate) use playback::{Matching, Playback};

use super::controls::LimiterStyle;
use super::limiter::Limiter;
use super::quantum::{QUANTUM, Quantum, apply_ramp, approach_per_quantum};
use super::stage::playable;
use crate::layout::{Layout, Speaker};
use crate::meter::gating::ABSOLUTE_GATE;
use crate::meter::surround::cinema_trim;
use crate::units::{Db, SampleRate};
use drc::RangeControl;
use power::PowerMeter;
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// The time in which a change of gain or of speakers arrives.
const GLIDE_SECONDS: f64 = 0.05;

/// Matching forgets over this time, and waits this long for a first estimate.
const MATCHING_SECONDS: f64 = 20.0;
const SETTLING_SECONDS: f64 = 0.4;

/// The speakers that a downmix can go to.
const FRONTS: [Speaker; 3] = [Speaker::L, Speaker::R, Speaker::C];

/// How much of a channel stays where it is, and how much goes to each of [`FRONTS`].
type Sends = [f32; 4];

/// Only `new` allocates.
pub(crate) struct Monitor {
    rate: SampleRate,
    /// Of the input, and of the output, which has no more channels.
    layouts: [Layout; 2],
    /// The quantum that is coming in, the one that is going out, and how much of each has.
    input: Vec<Quantum>,
    output: Vec<Quantum>,
    played: usize,
    meters: [PowerMeter; 2],
    range: RangeControl,
    limiter: Limiter,
    glide: f64,
    sends: Vec<Sends>,
    /// The gain before the limiter and the one after it, and their factors with range control. `None` at the start.
    applied: Option<([Db; 2], [f32; 2])>,
    /// The energy that has come in and, without those gains, gone out; in how many seconds; and under what settings.
    energies: [f64; 2],
    matched_seconds: f64,
    matched: Option<Playback>,
    /// The gain in all that makes the two equal.
    matching_gain: Db,
}

impl Monitor {
    pub fn new(rate: SampleRate, input: Layout, output: Layout) -> Monitor {
        Monitor {
            rate,
            layouts: [input, output],
            input: vec![[0.0; _]; input.channels()],
            output: vec![[0.0; _]; output.channels()],
            played: 0,
            meters: [input, output].map(|layout| PowerMeter::new(rate, layout.channels())),
            range: RangeControl::new(rate),
            limiter: Limiter::new(rate, output.channels()),
            glide: approach_per_quantum(rate, GLIDE_SECONDS),
            sends: vec![[0.0; _]; input.channels()],
            applied: None,
            energies: [0.0; 2],
            matched_seconds: 0.0,
            matched: None,
            matching_gain: Db(0.0),
        }
    }

    /// By how many frames the output trails the input.
    pub fn latency(&self) -> usize {
        QUANTUM + Limiter::latency(self.rate)
    }

    /// Takes the speakers of another layout with as many channels, for both sides.
    pub fn set_layout(&mut self, layout: &Layout) {
        self.layouts = [*layout; 2];
    }

    pub fn reset(&mut self) {
        self.output.fill([0.0; _]);
        self.meters.iter_mut().for_each(PowerMeter::reset);
        self.limiter.reset();
        (self.range, self.played, self.applied) = (RangeControl::new(self.rate), 0, None);
        (self.matched, self.matching_gain) = (None, Db(0.0));
    }

    /// The output takes the place of the first channels.
    pub fn process<C: AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>, playback: &Playback) {
        let mut next = frames.start;
        while next < frames.end {
            let len = (frames.end - next).min(QUANTUM - self.played);
            for (index, (channel, input)) in audio.iter_mut().zip(&mut self.input).enumerate() {
                let (samples, part) = (&mut channel.as_mut()[next..next + len], self.played..self.played + len);
                input[part.clone()].iter_mut().zip(&*samples).for_each(|(own, &sample)| *own = playable(sample));
                self.output.get(index).into_iter().for_each(|output| samples.copy_from_slice(&output[part.clone()]));
            }
            (next, self.played) = (next + len, (self.played + len) % QUANTUM);
            if self.played == 0 {
                self.advance(playback);
            }
        }
    }

    fn wanted_sends(&self, speaker: Speaker, playback: &Playback) -> Sends {
        let has = |speaker| self.layouts[1].speakers().contains(&speaker);
        let [left, right] = playback.downmix.gains(speaker);
        let sends = match playback.fold.filter(|_| self.input.len() > 1) {
            Some(Fold::Mono) if has(Speaker::C) => [0.0, 0.0, 0.0, (left + right) * FRAC_1_SQRT_2],
            _ if !has(Speaker::L) || !has(Speaker::R) => [1.0, 0.0, 0.0, 0.0],
            Some(Fold::Mono) => [0.0, (left + right) / 2.0, (left + right) / 2.0, 0.0],
            Some(Fold::Stereo) => [0.0, left, right, 0.0],
            None => [1.0, 0.0, 0.0, 0.0],
        };
        sends.map(|send| if playback.cinema_trim { send * cinema_trim(speaker) } else { send })
    }

    fn mix(&mut self, playback: &Playback) {
        self.output.fill([0.0; _]);
        let [left, right, centre] = FRONTS.map(|front| self.layouts[1].speakers().iter().position(|&it| it == front));
        for (index, &speaker) in self.layouts[0].speakers().iter().enumerate() {
            let places = [Some(index), left, right, centre];
            for (send, (place, wanted)) in places.into_iter().zip(self.wanted_sends(speaker, playback)).enumerate() {
                let from = if self.applied.is_some() { self.sends[index][send] } else { wanted };
                let to = if (wanted - from).abs() < 1e-4 { wanted } else { from + (wanted - from) * self.glide as f32 };
                self.sends[index][send] = to;
                if let Some(sum) = place.and_then(|place| self.output.get_mut(place)).filter(|_| from.max(to) > 0.0) {
                    let mut part = [self.input[index]];
                    apply_ramp(&mut part, from, to);
                    sum.iter_mut().zip(part[0]).for_each(|(sum, sample)| *sum += sample);
                }
            }
        }
    }

    fn advance(&mut self, playback: &Playback) {
        let is_following = playback.matching == Matching::Following;
        let is_measured = is_following || playback.drc.is_some();
        let power = if is_measured { self.meters[0].power(&self.input, &self.layouts[0]) } else { Default::default() };
        self.mix(playback);
        let in_all = match playback.matching {
            Matching::Off => playback.gain,
            Matching::By(gain) => gain,
            Matching::Following => self.matching_gain,
        };
        let before = Db(playback.gain.0.max(in_all.0));
        let (wanted, control) = ([before, in_all - before], self.range.gain(power, playback.drc, playback.dialnorm));
        let gains: [Db; 2] = std::array::from_fn(|at| match self.applied.map(|applied| applied.0[at]) {
            Some(now) if (wanted[at] - now).0.abs() > 1e-4 => Db(now.0 + (wanted[at] - now).0 * self.glide),
            _ => wanted[at],
        });
        let factors = [gains[0] + control, gains[1]].map(|gain| gain.amplitude() as f32);
        let earlier = self.applied.replace((gains, factors)).map_or(factors, |applied| applied.1);
        apply_ramp(&mut self.output, earlier[0], factors[0]);
        let ceiling = playback.ceiling(gains[0]).map_or(f32::INFINITY, |ceiling| ceiling.amplitude() as f32);
        self.limiter.process(&mut self.output, ceiling, LimiterStyle::TwoStage);
        if is_following {
            let out = self.meters[1].power(&self.output, &self.layouts[1]).0 / gains[0].amplitude().powi(2);
            self.follow([power.0, out], playback);
        }
        apply_ramp(&mut self.output, earlier[1], factors[1]);
    }

    fn follow(&mut self, powers: [f64; 2], playback: &Playback) {
        // A measured loudness creeps, and that is no change of setting.
        let is_alike = |old: &Playback| {
            (old.gain - playback.gain).0.abs() < 2.0
                && Playback { gain: old.gain, dialnorm: old.dialnorm, ..*playback } == *old
        };
        if !self.matched.as_ref().is_some_and(is_alike) {
            (self.matched, self.energies, self.matched_seconds) = (Some(*playback), [0.0; 2], 0.0);
        }
        if powers[0].max(powers[1]) < ABSOLUTE_GATE.power().0 {
            return;
        }
        let step = self.rate.seconds(QUANTUM as u64);
        self.matched_seconds += step;
        // The limiter still holds what was played before the change.
        if self.matched_seconds > 4.0 * GLIDE_SECONDS {
            self.energies = [0, 1].map(|side| self.energies[side] * (1.0 - step / MATCHING_SECONDS) + powers[side]);
        }
        if self.matched_seconds > SETTLING_SECONDS {
            self.matching_gain = Db((10.0 * (self.energies[0] / self.energies[1]).log10()).clamp(-24.0, 24.0));
        }
    }
}
