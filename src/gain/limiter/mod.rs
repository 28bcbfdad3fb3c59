//! A linked look-ahead limiter that uses the meter's own true-peak search.
//!
//! Changing the gain changes the waveform between the samples a little. So there are two passes, and the second
//! measures what the first produced.

mod envelope;
mod model;
mod pass;

pub(crate) use model::LimiterModel;

use super::controls::LimiterStyle;
use super::quantum::{QUANTUM, Quantum, apply_ramp};
use crate::units::{Db, SampleRate};
use envelope::Envelope;
use fearless_simd::{Level, dispatch};
use pass::Pass;

/// The look-ahead of each pass of the classic limiter. Twice this is the latency of either style.
const ATTACK_SECONDS: f64 = 0.005;

/// Fewer steps than this would leave corners in the gain that the interpolator notices.
const SHORTEST_ATTACK_QUANTA: usize = 8;

/// The fast stage has half a dB to remove at most, and so can be steeper.
const FAST_ATTACK_SECONDS: f64 = 0.002;

/// The fast attack keeps this many steps at low sample rates.
const SHORTEST_FAST_ATTACK_QUANTA: usize = 4;

/// How far under the ceiling the first and the second pass of the classic limiter aim.
const CLASSIC_MARGINS: [Db; 2] = [Db(0.014), Db(0.008)];

/// How far under the ceiling the slow and the fast stage aim.
const TWO_STAGE_MARGINS: [Db; 2] = [Db(0.026), Db(0.02)];

/// A change of style fades over this many quanta, once the new one's delay is full.
const CHANGEOVER_QUANTA: usize = 32;

pub(super) struct Limiter {
    level: Level,
    /// The two passes of each style, indexed by [`LimiterStyle`].
    styles: [[Pass; 2]; 2],
    /// `None` until the first quantum.
    style: Option<LimiterStyle>,
    /// The latency, in quanta.
    delay: usize,
    /// During a change of style, for how many quanta the new style has been running too.
    changeover: usize,
    /// The new style's audio during that change.
    incoming: Vec<Quantum>,
}

impl Limiter {
    pub fn new(rate: SampleRate, channels: usize) -> Limiter {
        let attack = Limiter::attack(rate);
        let delay = Limiter::latency(rate) / QUANTUM;
        let step = rate.seconds(QUANTUM as u64);
        let [slow, fast] = Limiter::attacks(rate);
        let two_stage = [
            Pass::new(channels, slow + 1, TWO_STAGE_MARGINS[0], Envelope::slow(step, slow, slow + 1)),
            Pass::new(channels, fast + 1, TWO_STAGE_MARGINS[1], Envelope::fast(fast)),
        ];
        let classic =
            CLASSIC_MARGINS.map(|margin| Pass::new(channels, attack + 2, margin, Envelope::classic(rate, attack)));
        let incoming = vec![[0.0; _]; channels];
        Limiter { level: Level::new(), styles: [two_stage, classic], style: None, delay, changeover: 0, incoming }
    }

    /// The attack of a classic pass, in quanta.
    fn attack(rate: SampleRate) -> usize {
        (rate.frames(ATTACK_SECONDS) / QUANTUM).max(SHORTEST_ATTACK_QUANTA)
    }

    /// The attacks of the slow stage and the fast one, in quanta. Each stage delays by one quantum more.
    fn attacks(rate: SampleRate) -> [usize; 2] {
        let fast = (rate.frames(FAST_ATTACK_SECONDS) / QUANTUM).max(SHORTEST_FAST_ATTACK_QUANTA);
        [Limiter::latency(rate) / QUANTUM - fast - 2, fast]
    }

    /// The delay in frames. Beyond its attack, a classic pass has the gain down for a quantum on either side of a peak.
    pub fn latency(rate: SampleRate) -> usize {
        2 * (Limiter::attack(rate) + 2) * QUANTUM
    }

    pub fn reset(&mut self) {
        self.styles.as_flattened_mut().iter_mut().for_each(Pass::reset);
        (self.style, self.changeover) = (None, 0);
    }

    /// Swaps a quantum for the limited one of `latency` frames ago. `ceiling` is an amplitude.
    pub fn process(&mut self, audio: &mut [Quantum], ceiling: f32, wanted: LimiterStyle) {
        let style = *self.style.get_or_insert(wanted);
        if style == wanted && self.changeover == 0 {
            return limit(self.level, &mut self.styles[style as usize], audio, ceiling);
        }
        let other = if style == LimiterStyle::Classic { LimiterStyle::TwoStage } else { LimiterStyle::Classic };
        self.incoming.copy_from_slice(audio);
        limit(self.level, &mut self.styles[style as usize], audio, ceiling);
        limit(self.level, &mut self.styles[other as usize], &mut self.incoming, ceiling);
        // The first audio through a new limiter starts with a step, which it answers with a dip.
        let share = |quanta: usize| quanta.saturating_sub(2 * self.delay) as f32 / CHANGEOVER_QUANTA as f32;
        let (from, to) = (share(self.changeover), share(self.changeover + 1));
        apply_ramp(audio, 1.0 - from, 1.0 - to);
        apply_ramp(&mut self.incoming, from, to);
        audio.as_flattened_mut().iter_mut().zip(self.incoming.as_flattened()).for_each(|(sum, new)| *sum += new);
        self.changeover += 1;
        if to == 1.0 {
            self.styles[style as usize].iter_mut().for_each(Pass::reset);
            (self.style, self.changeover) = (Some(other), 0);
        }
    }

    /// The factor that is being applied.
    pub fn gain(&self) -> f32 {
        self.styles[self.style.unwrap_or_default() as usize].iter().map(Pass::gain).product()
    }
}

fn limit(level: Level, [first, second]: &mut [Pass; 2], audio: &mut [Quantum], ceiling: f32) {
    dispatch!(level, simd => {
        let mut ceiling = ceiling;
        for pass in [first, second] {
            ceiling = pass.process(simd, audio, ceiling);
        }
    });
}
