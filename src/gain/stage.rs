//! The gain stage that the plugin and the command line share.

use super::compressor::Compressor;
use super::controls::{Controls, LookAhead, Mode};
use super::curve::{CurveReader, GainCurve};
use super::limiter::Limiter;
use super::live::leveller::Leveller;
use super::multiband::MultibandCompressor;
use super::quantum::{NEGLIGIBLE_DB, QUANTUM, Quantum, apply_ramp, approach_per_quantum};
use crate::dsp::delay::Delay;
use crate::dsp::lanes::LARGEST_SAMPLE;
use crate::layout::Layout;
use crate::units::{Db, SampleRate};
use std::ops::Range;
use std::sync::Arc;

/// The time constant with which a fixed gain follows its control, and a curve makes up for a jump.
const GAIN_SMOOTHING_SECONDS: f64 = 0.01;

/// The length of the fade into and out of bypass.
const BYPASS_FADE_SECONDS: f64 = 0.02;

/// What the stage has done since it was last asked.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Activity {
    /// The gain now, ahead of the limiter.
    pub gain: Db,
    /// The limiter's deepest gain reduction, as a positive number.
    pub limiting: Db,
    /// The multiband compressor's gain in each band now, from the lowest.
    pub bands: [Db; 5],
    /// If the leveller found a new programme: how many cells of it have played already.
    pub transition: Option<u16>,
}

/// Applies gain, range control and limiting. Only `new` allocates.
pub struct GainStage {
    rate: SampleRate,
    layout: Layout,
    controls: Controls,
    ceiling: f32,
    latency: usize,
    input: Delay,
    mode: Mode,
    chain: Chain,
    /// How far the output has faded to the delayed input. `None` before the first frame.
    bypassed: Option<f32>,
    fade_per_frame: f32,
}

/// A gain together with its amplitude, which is worked out again only when the gain changes.
#[derive(Clone, Copy)]
struct AppliedGain {
    gain: Db,
    factor: f32,
}

/// Everything that works a quantum at a time.
struct Chain {
    rate: SampleRate,
    curve: CurveReader,
    leveller: Leveller,
    compressor: Compressor,
    multiband: MultibandCompressor,
    limiter: Limiter,
    /// The quantum that is being played out, and how much of it has been.
    quantum: Vec<Quantum>,
    played: usize,
    smoothing: f64,
    /// `None` until the first quantum, which takes its gain without a fade.
    fixed_gain: Option<Db>,
    /// The gain of the last quantum, range control included.
    applied: Option<AppliedGain>,
    lowest_limiter_gain: f32,
}

impl GainStage {
    /// The longest stretch that [`delayed_input`](Self::delayed_input) can give.
    pub const RECALL: usize = 512;

    /// A stage with default controls.
    pub fn new(rate: SampleRate, layout: Layout, mode: Mode) -> GainStage {
        let chain = Chain {
            rate,
            curve: CurveReader::default(),
            leveller: Leveller::new(rate, layout, LookAhead::MAX),
            compressor: Compressor::new(rate),
            multiband: MultibandCompressor::new(rate, layout.channels()),
            limiter: Limiter::new(rate, layout.channels()),
            quantum: vec![[0.0; _]; layout.channels()],
            played: 0,
            smoothing: approach_per_quantum(rate, GAIN_SMOOTHING_SECONDS),
            fixed_gain: None,
            applied: None,
            lowest_limiter_gain: 1.0,
        };
        let mut stage = GainStage {
            rate,
            layout,
            controls: Controls::default(),
            ceiling: f32::INFINITY,
            latency: 0,
            input: Delay::new(
                layout.channels(),
                GainStage::latency_in(rate, Mode::Live(LookAhead::MAX)) + GainStage::RECALL,
            ),
            mode,
            chain,
            bypassed: None,
            fade_per_frame: 1.0 / rate.frames(BYPASS_FADE_SECONDS) as f32,
        };
        stage.set_controls(Controls::default());
        stage.set_mode(mode);
        stage
    }

    /// The mode.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Starts afresh in a mode, with that mode's latency.
    pub fn set_mode(&mut self, mode: Mode) {
        if let Mode::Live(look_ahead) = mode {
            self.chain.leveller.set_look_ahead(look_ahead);
        }
        (self.mode, self.latency) = (mode, GainStage::latency_in(self.rate, mode));
        self.input.set_len(self.latency + GainStage::RECALL);
        self.reset();
    }

    /// The sample rate.
    pub fn rate(&self) -> SampleRate {
        self.rate
    }

    /// By how many frames the output trails the input.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// The latency that a stage has in a mode.
    pub(crate) fn latency_in(rate: SampleRate, mode: Mode) -> usize {
        match mode {
            Mode::Meter => 0,
            Mode::Fixed => QUANTUM + Limiter::latency(rate),
            Mode::Live(look_ahead) => QUANTUM + Leveller::latency_with(rate, look_ahead) + Limiter::latency(rate),
        }
    }

    /// Takes effect from the next quantum of 32 frames.
    pub fn set_controls(&mut self, controls: Controls) {
        self.controls = controls;
        self.ceiling = controls.ceiling.map_or(f32::INFINITY, |ceiling| ceiling.amplitude() as f32);
    }

    /// Adds a curve to the gain of [`Mode::Fixed`]. It is read from position zero at the first frame after a reset.
    pub fn set_curve(&mut self, curve: Option<Arc<GainCurve>>) {
        self.chain.curve.set_curve(curve);
    }

    /// Says where on the curve the next frame of input is, if that is known, and whether the position moves on.
    #[cfg(feature = "plugin")]
    pub(crate) fn locate(&mut self, position: Option<i64>, is_moving: bool) {
        self.chain.curve.locate(position, is_moving);
    }

    /// Takes the weights of another layout with as many channels.
    pub fn set_layout(&mut self, layout: &Layout) {
        self.layout = *layout;
        self.chain.leveller.set_layout(layout);
    }

    /// Tells the leveller that a new programme starts with the next input frame.
    pub fn new_programme(&mut self) {
        if let Mode::Live(_) = self.mode {
            self.chain.leveller.cue(self.chain.played);
        }
    }

    /// Drops the audio in flight and starts afresh. A held gain stays.
    pub fn reset(&mut self) {
        self.input.clear();
        self.bypassed = None;
        let chain = &mut self.chain;
        chain.curve.reset();
        chain.leveller.reset();
        chain.compressor.reset();
        chain.multiband.reset();
        chain.limiter.reset();
        chain.quantum.fill([0.0; _]);
        (chain.played, chain.fixed_gain, chain.applied, chain.lowest_limiter_gain) = (0, None, None, 1.0);
    }

    /// Processes `frames` of `audio` in place, one slice per channel.
    ///
    /// # Panics
    /// If the channels are not those of the layout, or one ends before `frames` does.
    pub fn process<C: AsRef<[f32]> + AsMut<[f32]>>(&mut self, audio: &mut [C], frames: Range<usize>) {
        let mut next = frames.start;
        while next < frames.end {
            let chain = &mut self.chain;
            let room = if self.mode == Mode::Meter { GainStage::RECALL } else { QUANTUM - chain.played };
            let run = next..frames.end.min(next + room);
            next = run.end;
            self.input.write(run.len(), audio.iter().map(|channel| &channel.as_ref()[run.clone()]));
            if self.mode == Mode::Meter {
                continue;
            }
            for (channel, quantum) in audio.iter_mut().zip(&chain.quantum) {
                channel.as_mut()[run.clone()].copy_from_slice(&quantum[chain.played..][..run.len()]);
            }
            chain.played += run.len();
            chain.curve.pass(run.len());
            if chain.played == QUANTUM {
                chain.advance(self.mode, &self.input, &self.layout, &self.controls, self.ceiling);
            }
            self.mix_bypass(audio, run);
        }
    }

    fn mix_bypass<C: AsMut<[f32]>>(&mut self, audio: &mut [C], run: Range<usize>) {
        let wanted = f32::from(self.controls.bypass);
        let from = *self.bypassed.get_or_insert(wanted);
        if from == 0.0 && wanted == 0.0 {
            return;
        }
        let mut shares: Quantum = [0.0; _];
        let mut share = from;
        for slot in &mut shares[..run.len()] {
            share += (wanted - share).clamp(-self.fade_per_frame, self.fade_per_frame);
            *slot = share;
        }
        self.bypassed = Some(share);
        let mut dry: Quantum = [0.0; _];
        for (index, channel) in audio.iter_mut().enumerate() {
            self.delayed_input(index, &mut dry[..run.len()]);
            for ((sample, dry), share) in channel.as_mut()[run.clone()].iter_mut().zip(dry).zip(shares) {
                *sample = if share == 1.0 { dry } else { *sample + (playable(dry) - *sample) * share };
            }
        }
    }

    /// Fills `into` with the input that lines up with the latest output of a channel.
    ///
    /// # Panics
    /// If `into` is longer than [`RECALL`](Self::RECALL).
    pub fn delayed_input(&self, channel: usize, into: &mut [f32]) {
        assert!(into.len() <= GainStage::RECALL);
        self.input.read(channel, self.latency, into);
    }

    /// What the stage has done since the last call.
    pub fn take_activity(&mut self) -> Activity {
        let chain = &mut self.chain;
        let activity = Activity {
            gain: chain.applied.map_or(Db(0.0), |applied| applied.gain),
            limiting: Db(0.0) - Db::from_amplitude(std::mem::replace(&mut chain.lowest_limiter_gain, 1.0).into()),
            bands: chain.multiband.gains,
            transition: chain.leveller.take_transition(),
        };
        if self.controls.bypass { Activity::default() } else { activity }
    }
}

impl Chain {
    /// Takes the quantum that has just come in, and prepares the next to play.
    fn advance(&mut self, mode: Mode, input: &Delay, layout: &Layout, controls: &Controls, ceiling: f32) {
        let read =
            |quantum: &mut [Quantum], age| quantum.iter_mut().enumerate().for_each(|(c, q)| input.read(c, age, q));
        read(&mut self.quantum, 0);
        let level = match mode {
            Mode::Live(_) => {
                let gain = self.leveller.advance(&self.quantum, &controls.levelling);
                read(&mut self.quantum, self.leveller.latency());
                gain
            }
            _ => {
                let gain = self.fixed_gain.get_or_insert(controls.gain);
                let distance = controls.gain.0 - gain.0;
                gain.0 =
                    if distance.abs() < NEGLIGIBLE_DB { controls.gain.0 } else { gain.0 + distance * self.smoothing };
                *gain + self.curve.gain(self.rate, self.smoothing)
            }
        };
        self.quantum.as_flattened_mut().iter_mut().for_each(|sample| *sample = playable(*sample));
        let gain = level + self.compressor.gain(&self.quantum, layout, level, controls.compression);
        let unchanged = self.applied.filter(|applied| applied.gain == gain);
        let factor = unchanged.map_or_else(|| gain.amplitude() as f32, |applied| applied.factor);
        apply_ramp(&mut self.quantum, self.applied.map_or(factor, |applied| applied.factor), factor);
        self.applied = Some(AppliedGain { gain, factor });
        self.multiband.process(&mut self.quantum, layout, controls.multiband.as_ref(), controls.levelling.target);
        self.limiter.process(&mut self.quantum, ceiling, controls.limiter);
        self.lowest_limiter_gain = self.lowest_limiter_gain.min(self.limiter.gain());
        self.played = 0;
    }
}

/// NaN, infinity and denormals become silence. Every other sample within reason keeps its bits.
#[inline(always)]
pub(super) fn playable(sample: f32) -> f32 {
    let usable = (sample.abs() >= f32::MIN_POSITIVE) & (sample.abs() <= f32::MAX) | (sample == 0.0);
    if usable { sample.clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE) } else { 0.0 }
}
