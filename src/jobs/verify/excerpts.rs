//! Keeps short excerpts of what goes into a file, and cuts the same places from what comes out of it.

use crate::dsp::lanes::cleaned;
use crate::files::Audio;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// An excerpt is long enough for a few periods of the deepest bass, and for a whole frame of any codec.
pub(super) const EXCERPT_FRAMES: usize = 4096;

/// The evenly spaced excerpts are thinned out whenever there are this many, so memory does not grow with the audio.
const MOST_SPACED_EXCERPTS: usize = 32;

/// An excerpt has sound if the mean square of a channel is over this, which is -70 dBFS.
const SOUND_MEAN_SQUARE: f32 = 1e-7;

/// All channels of a stretch of the programme.
pub(super) struct Excerpt {
    /// The frame of the programme at which it starts.
    pub start: u64,
    pub audio: Audio,
}

#[derive(Clone, Default)]
struct Loudest {
    energy: f32,
    excerpt: Option<Rc<Excerpt>>,
}

/// Picks the excerpts that show most: the first and the last sound, each channel's loudest, and others evenly spaced.
pub(in crate::jobs) struct Sampler {
    filling: Audio,
    /// How many excerpts have been looked at.
    count: u64,
    /// The first and the last sound show a shift even of a steady tone.
    first_sound: Option<Rc<Excerpt>>,
    last_sound: Option<Rc<Excerpt>>,
    /// A channel that is mostly silent can be told from the others only where it is not.
    loudest: Vec<Loudest>,
    spaced: Vec<Rc<Excerpt>>,
    /// Of this many excerpts in a row, one is among the spaced ones.
    spacing: u64,
}

/// The sum of squares. Eight sums side by side let the compiler use SIMD.
fn energy(samples: &[f32]) -> f32 {
    let mut sums = [0.0; 8];
    for eight in samples.as_chunks::<8>().0 {
        sums = std::array::from_fn(|lane| sums[lane] + eight[lane] * eight[lane]);
    }
    sums.iter().sum()
}

impl Sampler {
    pub fn new(channels: usize) -> Sampler {
        Sampler {
            filling: vec![Vec::new(); channels],
            count: 0,
            first_sound: None,
            last_sound: None,
            loudest: vec![Loudest::default(); channels],
            spaced: Vec::new(),
            spacing: 1,
        }
    }

    pub fn push(&mut self, audio: &Audio) {
        let mut done = 0;
        while done < audio[0].len() {
            let end = audio[0].len().min(done + EXCERPT_FRAMES - self.filling[0].len());
            for (filling, channel) in self.filling.iter_mut().zip(audio) {
                filling.extend_from_slice(&channel[done..end]);
            }
            done = end;
            if self.filling[0].len() == EXCERPT_FRAMES {
                self.consider();
            }
        }
    }

    /// Keeps the excerpt that has been filled, if it shows more than another.
    fn consider(&mut self) {
        let empty = self.filling.iter().map(|_| Vec::with_capacity(EXCERPT_FRAMES)).collect();
        let audio = std::mem::replace(&mut self.filling, empty);
        let excerpt = Rc::new(Excerpt { start: self.count * EXCERPT_FRAMES as u64, audio });
        for (loudest, channel) in self.loudest.iter_mut().zip(&excerpt.audio) {
            let energy = energy(channel);
            if energy > loudest.energy {
                *loudest = Loudest { energy, excerpt: Some(excerpt.clone()) };
            }
            if energy > SOUND_MEAN_SQUARE * EXCERPT_FRAMES as f32 {
                self.first_sound.get_or_insert_with(|| excerpt.clone());
                self.last_sound = Some(excerpt.clone());
            }
        }
        if self.count.is_multiple_of(self.spacing) {
            self.spaced.push(excerpt);
        }
        if self.spaced.len() == MOST_SPACED_EXCERPTS {
            self.spaced = self.spaced.iter().step_by(2).cloned().collect();
            self.spacing *= 2;
        }
        self.count += 1;
    }

    /// The excerpts in order of time. Silence fills up the last.
    pub(super) fn finish(mut self) -> Vec<Rc<Excerpt>> {
        if !self.filling[0].is_empty() {
            self.filling.iter_mut().for_each(|channel| channel.resize(EXCERPT_FRAMES, 0.0));
            self.consider();
        }
        let loudest = self.loudest.into_iter().filter_map(|loudest| loudest.excerpt);
        let mut kept = Vec::from_iter(loudest.chain(self.first_sound).chain(self.last_sound).chain(self.spaced));
        kept.sort_by_key(|excerpt| excerpt.start);
        kept.dedup_by_key(|excerpt| excerpt.start);
        kept
    }
}

/// An excerpt, and its place in the file that was read back.
pub(super) struct Pair {
    start: u64,
    pub written: Audio,
    /// It starts at the lowest of the lags, and is long enough for the highest. Beyond the file it is silent.
    pub found: Audio,
}

/// Cuts the places of the excerpts from a file as it is read.
pub(super) struct Cutter {
    pub pairs: Vec<Pair>,
    lowest_lag: i64,
    position: i64,
}

impl Cutter {
    /// `lags` is by how many frames the file's sound may lie later than it was written.
    pub fn new(excerpts: &[Rc<Excerpt>], lags: &RangeInclusive<i64>) -> Cutter {
        let len = EXCERPT_FRAMES + (lags.end() - lags.start()) as usize;
        let pair = |excerpt: &Rc<Excerpt>| Pair {
            start: excerpt.start,
            written: excerpt.audio.iter().map(|channel| channel.iter().copied().map(cleaned).collect()).collect(),
            found: vec![vec![0.0; len]; excerpt.audio.len()],
        };
        Cutter { pairs: excerpts.iter().map(pair).collect(), lowest_lag: *lags.start(), position: 0 }
    }

    /// How many frames it has been given.
    pub fn frames(&self) -> u64 {
        self.position as u64
    }

    /// Silences what was written past the end of the file, so that only the rest is compared.
    pub fn forget_cut_end(&mut self) {
        for pair in &mut self.pairs {
            let kept = (self.position as u64).saturating_sub(pair.start).min(EXCERPT_FRAMES as u64) as usize;
            pair.written.iter_mut().for_each(|channel| channel[kept..].fill(0.0));
        }
    }

    /// Takes the next block. `places` has, for each channel that was written, the channel of the file that is to hold it.
    pub fn push(&mut self, audio: &Audio, places: &[usize]) {
        let block = self.position..self.position + audio[0].len() as i64;
        self.position = block.end;
        for pair in &mut self.pairs {
            let start = pair.start as i64 + self.lowest_lag;
            let shared = block.start.max(start)..block.end.min(start + pair.found[0].len() as i64);
            for (found, &place) in pair.found.iter_mut().zip(places).filter(|_| !shared.is_empty()) {
                let samples = &audio[place][(shared.start - block.start) as usize..(shared.end - block.start) as usize];
                let slots = &mut found[(shared.start - start) as usize..];
                slots.iter_mut().zip(samples).for_each(|(slot, &sample)| *slot = cleaned(sample));
            }
        }
    }
}
