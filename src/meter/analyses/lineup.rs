//! Recognises a 1 kHz line-up tone at the head of a file (BS.2054 section 6).

use crate::dsp::lanes::{LANES, copy_cleaned, load};
use crate::layout::Layout;
use crate::units::{Db, SampleRate};
use fearless_simd::{Level, Simd, dispatch, f32x8, prelude::*};
use realfft::num_complex::Complex;
use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};

/// The frequency of line-up tone.
const TONE_HZ: f64 = 1000.0;

/// The tone is looked for in blocks that are short enough to accept 997 Hz and 1020 Hz as well.
const BLOCK_SECONDS: f64 = 0.005;

/// The share of a block's power that has to lie at the tone.
const PURITY: f64 = 0.95;

/// The levels that a tone may have. The range is wide, so that a tone that is badly off its level is still found.
const LEVELS_DBFS: RangeInclusive<f64> = -40.0..=0.5;

/// A block under this level is silence, which neither starts nor disturbs the tone.
const SILENCE_DBFS: f64 = -60.0;

/// A block continues the tone only if it is this near the tone's mean level.
const STEADY_WITHIN_DB: f64 = 1.0;

/// A shorter tone is no line-up. A pause of this length ends the tone.
const SHORTEST_SECONDS: f64 = 1.0;

/// A channel has the tone if it had it for this many blocks, which even one pip of an ident exceeds.
const MIN_CHANNEL_BLOCKS: f64 = 10.0;

/// Fades, and the clicks of a channel ident, last no longer than this.
const LONGEST_DISTURBANCE_SECONDS: f64 = 0.12;

/// A line-up tone that is followed by a programme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lineup {
    /// The tone's level in its loudest channel, in dBFS.
    pub level: Db,
    /// The second at which the tone starts.
    pub start: f64,
    /// The second at which the tone is over.
    pub end: f64,
}

impl Lineup {
    /// The end of the last block that is tone and nothing else.
    #[cfg(feature = "files")]
    pub(crate) fn pure_until(self) -> f64 {
        self.end - BLOCK_SECONDS
    }
}

/// A line-up tone in one channel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelTone {
    /// The level in dBFS.
    pub level: Db,
    /// Whether the polarity is opposite to that of the first channel that has the tone.
    pub is_inverted: bool,
}

/// ToneSums over the blocks in which one channel had the tone.
#[derive(Clone, Copy, Default)]
struct ToneSums {
    blocks: f64,
    power: f64,
    /// The cosine of the channel's phase against the first channel that had the tone too.
    likeness: f64,
}

/// What one channel holds in one block.
#[derive(Clone, Copy, Default)]
struct ChannelBlock {
    /// The mean square, doubled so that a full-scale sine has 1.
    whole: f64,
    /// The amplitude at the tone, with its phase.
    phasor: Complex<f64>,
}

impl ChannelBlock {
    /// `samples` is padded with zeros from `len` to whole vectors.
    #[inline(always)]
    fn of<S: Simd>(simd: S, samples: &[f32], waves: &[Vec<f32>; 2], len: usize) -> ChannelBlock {
        let [mut squares, mut cosines, mut sines] = [f32x8::splat(simd, 0.0); 3];
        for at in (0..len).step_by(LANES) {
            let samples = load(simd, samples, at);
            squares = samples.mul_add(samples, squares);
            cosines = samples.mul_add(load(simd, &waves[0], at), cosines);
            sines = samples.mul_add(load(simd, &waves[1], at), sines);
        }
        let scale = 2.0 / len as f64;
        let (real, imaginary) = (scale * f64::from(cosines.reduce_sum()), scale * f64::from(sines.reduce_sum()));
        ChannelBlock { whole: scale * f64::from(squares.reduce_sum()), phasor: Complex::new(real, imaginary) }
    }

    fn dbfs(self) -> f64 {
        10.0 * self.whole.log10()
    }

    fn is_tone(self) -> bool {
        self.phasor.norm_sqr() > PURITY * self.whole
    }
}

/// Listens until the first sound that is not the tone, and costs nothing afterwards.
#[derive(Clone)]
pub(crate) struct LineupDetector {
    rate: SampleRate,
    level: Level,
    block: Vec<Vec<f32>>,
    filled: usize,
    /// A block of the tone's cosine, and one of its sine.
    waves: [Vec<f32>; 2],
    /// What each channel held in the last whole block.
    powers: Vec<ChannelBlock>,
    /// Whether each channel is searched for the tone. The LFE is not.
    is_searched: Vec<bool>,
    channels: Vec<ToneSums>,
    blocks: u64,
    tone: Option<Lineup>,
    tone_blocks: f64,
    /// When the LFE last sounded. Its turn in an ident is no pause.
    lfe_end: f64,
    disturbed_seconds: f64,
    sound_followed: bool,
}

impl LineupDetector {
    pub fn new(rate: SampleRate, layout: &Layout) -> LineupDetector {
        let len = rate.frames(BLOCK_SECONDS).next_multiple_of(LANES);
        let wave = |shape: fn(f64) -> f64| (0..len as u64).map(move |n| shape(TAU * TONE_HZ * rate.seconds(n)) as f32);
        LineupDetector {
            rate,
            level: Level::new(),
            block: vec![vec![0.0; len]; layout.channels()],
            filled: 0,
            waves: [wave(f64::cos).collect(), wave(f64::sin).collect()],
            powers: vec![ChannelBlock::default(); layout.channels()],
            is_searched: layout.weights().map(|weight| weight > 0.0).collect(),
            channels: vec![ToneSums::default(); layout.channels()],
            blocks: 0,
            tone: None,
            tone_blocks: 0.0,
            lfe_end: 0.0,
            disturbed_seconds: 0.0,
            sound_followed: false,
        }
    }

    pub fn push<C: AsRef<[f32]>>(&mut self, audio: &[C]) {
        let (len, frames) = (self.rate.frames(BLOCK_SECONDS), audio[0].as_ref().len());
        let mut next = 0;
        while next < frames && !self.sound_followed {
            let end = frames.min(next + len - self.filled);
            dispatch!(self.level, simd => self.gather(simd, audio, next..end, len));
            next = end;
            if self.filled == len {
                self.judge_block(self.rate.seconds(len as u64));
                self.filled = 0;
            }
        }
    }

    /// Adds frames to the block, and measures it once it has `len`.
    #[inline(always)]
    fn gather<S: Simd, C: AsRef<[f32]>>(&mut self, simd: S, audio: &[C], frames: Range<usize>, len: usize) {
        let place = self.filled..self.filled + frames.len();
        self.filled = place.end;
        for ((block, power), samples) in self.block.iter_mut().zip(&mut self.powers).zip(audio) {
            copy_cleaned(&samples.as_ref()[frames.clone()], &mut block[place.clone()]);
            if place.end == len {
                *power = ChannelBlock::of(simd, block, &self.waves, len);
            }
        }
    }

    fn judge_block(&mut self, seconds: f64) {
        self.blocks += 1;
        let now = self.blocks as f64 * seconds;
        for (lfe, _) in self.powers.iter_mut().zip(&self.is_searched).filter(|(_, is_searched)| !**is_searched) {
            self.lfe_end = if std::mem::take(lfe).dbfs() < SILENCE_DBFS { self.lfe_end } else { now };
        }
        let Some(&loudest) = self.powers.iter().max_by(|a, b| a.whole.total_cmp(&b.whole)) else { return };
        let level = loudest.dbfs();
        if level < SILENCE_DBFS {
            return;
        }
        let is_pure = loudest.is_tone() && LEVELS_DBFS.contains(&level);
        let lasted = self.tone_blocks * seconds;
        match &mut self.tone {
            Some(tone)
                if is_pure
                    && (level - tone.level.0).abs() < STEADY_WITHIN_DB
                    && now - tone.end.max(self.lfe_end) < SHORTEST_SECONDS =>
            {
                self.tone_blocks += 1.0;
                tone.level.0 += (level - tone.level.0) / self.tone_blocks;
                // The tone may run on into the next block.
                tone.end = now + seconds;
                self.disturbed_seconds = 0.0;
                let (channels, mut first) = (self.powers.iter().zip(&mut self.channels), None);
                for (own, sums) in channels.filter(|(own, _)| own.whole > loudest.whole / 100.0 && own.is_tone()) {
                    let turn = own.phasor / *first.get_or_insert(own.phasor);
                    sums.blocks += 1.0;
                    sums.power += own.whole;
                    sums.likeness += turn.re / turn.norm();
                }
            }
            _ => {
                if is_pure && lasted < LONGEST_DISTURBANCE_SECONDS {
                    self.tone = Some(Lineup { level: Db(level), start: now - seconds, end: now });
                    self.tone_blocks = 1.0;
                    self.channels.fill(ToneSums::default());
                }
                self.disturbed_seconds += seconds;
                self.sound_followed = self.disturbed_seconds > LONGEST_DISTURBANCE_SECONDS;
            }
        }
    }

    /// The tone in each channel that has it.
    pub fn channels(&self) -> Vec<Option<ChannelTone>> {
        let tone = |&ToneSums { blocks, power, likeness }: &ToneSums| {
            // Tones of slightly different pitch turn against each other, and so come to about 0.
            let is_inverted = likeness / blocks < -0.5;
            (blocks >= MIN_CHANNEL_BLOCKS)
                .then(|| ChannelTone { level: Db(10.0 * (power / blocks).log10()), is_inverted })
        };
        self.channels.iter().filter(|_| self.lineup().is_some()).map(tone).collect()
    }

    pub fn lineup(&self) -> Option<Lineup> {
        self.tone.filter(|tone| self.sound_followed && tone.end - tone.start >= SHORTEST_SECONDS)
    }
}
