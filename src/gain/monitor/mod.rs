//! Plays a mix as a decoder or a service would: downmix, range control, playback gain and limiter.

mod drc;
mod playback;
mod power;

pub use drc::Drc;
pub use playback::{DecoderMode, Fold};
pub(crate) use playback::{Matching, Playback};

use super::controls::LimiterStyle;
use super::limiter::Limiter;
use super::quantum::{NEGLIGIBLE_DB, QUANTUM, Quantum, apply_ramp, approach_per_quantum};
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

/// Loudness matching forgets the past with this time constant.
const MATCHING_SECONDS: f64 = 20.0;

/// Loudness matching waits for this much sound before its first estimate.
const SETTLING_SECONDS: f64 = 0.4;

/// Loudness matching changes the gain by at most this much either way.
const MAX_MATCHING_DB: f64 = 24.0;

/// A playback gain that follows a measured loudness creeps. Only a change of this size restarts the matching.
const NEW_SETTING_DB: f64 = 2.0;

/// The speakers that a downmix can go to.
const FRONTS: [Speaker; 3] = [Speaker::L, Speaker::R, Speaker::C];

/// How much of a channel stays where it is, and how much goes to each of [`FRONTS`].
type Sends = [f32; 4];

/// The gains of the last quantum. Each array has the one before the limiter, and then the one after it.
#[derive(Clone, Copy)]
struct AppliedGains {
    gains: [Db; 2],
    /// The gains as amplitudes, with range control included in the first.
    factors: [f32; 2],
}

/// Plays a mix as a [`Playback`] describes. Only `new` allocates.
pub(crate) struct Monitor {
    rate: SampleRate,
    input_layout: Layout,
    /// The output has no more channels than the input.
    output_layout: Layout,
    /// The quantum that is coming in.
    input: Vec<Quantum>,
    /// The quantum that is going out.
    output: Vec<Quantum>,
    /// How many frames of those quanta have passed.
    played: usize,
    input_meter: PowerMeter,
    output_meter: PowerMeter,
    range: RangeControl,
    limiter: Limiter,
    glide: f64,
    sends: Vec<Sends>,
    /// `None` until the first quantum, which takes its gains without a fade.
    applied: Option<AppliedGains>,
    /// The recent energy of the input, and of the output without the applied gains.
    energies: [f64; 2],
    /// The seconds of sound since the matching restarted.
    matched_seconds: f64,
    /// The settings under which `energies` were gathered.
    matched: Option<Playback>,
    /// The total gain that makes the output as loud as the input.
    matching_gain: Db,
}

impl Monitor {
    pub fn new(rate: SampleRate, input: Layout, output: Layout) -> Monitor {
        Monitor {
            rate,
            input_layout: input,
            output_layout: output,
            input: vec![[0.0; _]; input.channels()],
            output: vec![[0.0; _]; output.channels()],
            played: 0,
            input_meter: PowerMeter::new(rate, input.channels()),
            output_meter: PowerMeter::new(rate, output.channels()),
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
        (self.input_layout, self.output_layout) = (*layout, *layout);
    }

    pub fn reset(&mut self) {
        self.output.fill([0.0; _]);
        self.input_meter.reset();
        self.output_meter.reset();
        self.limiter.reset();
        (self.range, self.played, self.applied) = (RangeControl::new(self.rate), 0, None);
        (self.matched, self.matching_gain) = (None, Db(0.0));
    }

    /// Processes `frames` in place. The output takes the place of the first channels.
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
        let has = |speaker| self.output_layout.speakers().contains(&speaker);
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

    /// Mixes the input quantum into the output quantum, with each send gliding to its setting.
    fn mix(&mut self, playback: &Playback) {
        self.output.fill([0.0; _]);
        let [left, right, centre] =
            FRONTS.map(|front| self.output_layout.speakers().iter().position(|&speaker| speaker == front));
        for (index, &speaker) in self.input_layout.speakers().iter().enumerate() {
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
        let power =
            if is_measured { self.input_meter.power(&self.input, &self.input_layout) } else { Default::default() };
        self.mix(playback);
        let total = match playback.matching {
            Matching::Off => playback.gain,
            Matching::By(gain) => gain,
            Matching::Following => self.matching_gain,
        };
        // The limiter is driven at least as hard as at home. What matching takes off comes after it.
        let before_limiter = Db(playback.gain.0.max(total.0));
        let wanted = [before_limiter, total - before_limiter];
        let range_control = self.range.gain(power, playback.drc, playback.dialnorm);
        let gains: [Db; 2] = std::array::from_fn(|at| match self.applied.map(|applied| applied.gains[at]) {
            Some(now) if (wanted[at] - now).0.abs() > NEGLIGIBLE_DB => Db(now.0 + (wanted[at] - now).0 * self.glide),
            _ => wanted[at],
        });
        let factors = [gains[0] + range_control, gains[1]].map(|gain| gain.amplitude() as f32);
        let earlier = self.applied.replace(AppliedGains { gains, factors }).map_or(factors, |applied| applied.factors);
        apply_ramp(&mut self.output, earlier[0], factors[0]);
        let ceiling = playback.ceiling(gains[0]).map_or(f32::INFINITY, |ceiling| ceiling.amplitude() as f32);
        self.limiter.process(&mut self.output, ceiling, LimiterStyle::TwoStage);
        if is_following {
            let out = self.output_meter.power(&self.output, &self.output_layout).0 / gains[0].amplitude().powi(2);
            self.follow([power.0, out], playback);
        }
        apply_ramp(&mut self.output, earlier[1], factors[1]);
    }

    /// Updates the matching gain from the powers of a quantum of input and of output.
    fn follow(&mut self, powers: [f64; 2], playback: &Playback) {
        let is_alike = |old: &Playback| {
            (old.gain - playback.gain).0.abs() < NEW_SETTING_DB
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
            let loss_db = 10.0 * (self.energies[0] / self.energies[1]).log10();
            self.matching_gain = Db(loss_db.clamp(-MAX_MATCHING_DB, MAX_MATCHING_DB));
        }
    }
}
