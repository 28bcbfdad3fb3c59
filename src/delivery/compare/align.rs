//! Finds where each part of the approved file lies in the delivered one, to a few milliseconds.
//!
//! The match is made on the quick changes of level, which survive codecs, filters and any order of the channels.

use super::envelope::{Envelope, SLICE_SECONDS};
use crate::dsp::fourier::Fourier;
use crate::dsp::lanes::LANES;
use realfft::num_complex::Complex32;
use std::ops::Range;

/// Speeds at which a programme is run by mistake: 25 frames for 24 or 23.976, and 48 kHz for 44.1.
/// A pull-up of 0.1 % is not listed, since a track follows so small a drift.
const SPEEDS: [f64; 6] = [25.0 / 24.0, 24.0 / 25.0, 25.025 / 24.0, 24.0 / 25.025, 48.0 / 44.1, 44.1 / 48.0];

/// The approved file is matched in blocks of 2 s.
const BLOCK_SLICES: usize = 400;

/// A block is looked for this far to either side of where the last match puts it.
const NEAR_SLICES: i64 = 2;

/// A block matches from this correlation.
const MIN_CORRELATION: f32 = 0.6;

/// A block whose changes of level have an RMS under this is flat, and would match anywhere.
const FLAT_DB: f32 = 0.03;

/// A track survives this many blocks in a row that do not match, as in a dropout.
const MAX_MISSES: usize = 6;

/// A track's drift is trusted once it spans this many steps from one match to the next.
const MIN_DRIFT_STEPS: usize = 4;

/// A match scores a full point from this correlation. Music repeats, and a repeat that happens to fall on a whole
/// slice must not beat the true place, which may be half a slice off.
const FULL_SCORE_CORRELATION: f32 = 0.85;

/// A track needs this score, which takes two blocks, unless the file is too short for that.
const MIN_TRACK_SCORE: f32 = 1.5;

/// A later candidate has to score this much more than the best track so far to replace it.
const SCORE_MARGIN: f32 = 0.3;

/// This many of a block's best-fitting lags are tried, and half as many of those nearest the expected lag.
const CANDIDATES: usize = 6;

/// Each failed search in a row moves further on, by at most half this many blocks.
const MAX_SKIP: usize = 128;

/// Other speeds and single channels are tried while less than this share of the approved file is explained.
const ENOUGH_EXPLAINED: f64 = 0.7;

/// A brief search, which only tells whether a guess has promise, gives up after this many failures.
const BRIEF_SEARCH_FAILURES: usize = 6;

/// A guess gets a full search if the brief one explains more than this share.
const PROMISING_SHARE: f64 = 0.05;

/// A full search gives up after this many failures.
const FULL_SEARCH_FAILURES: usize = 400;

/// A block of the approved file that was found in the delivered one.
#[derive(Clone, Copy, Debug)]
struct Match {
    block: usize,
    /// How many slices later the block is in the delivered file.
    lag: f64,
    /// The correlation at that lag.
    score: f32,
}

/// A lag at which a block may match.
struct Candidate {
    lag: f64,
    /// The squared correlation, times the block's energy.
    fit: f64,
}

/// A run of matched blocks without a cut between them.
#[derive(Clone, Debug)]
pub(super) struct Track {
    /// The middle of each block in the approved file, in seconds.
    pub approved: Vec<f64>,
    /// The same moments in the delivered file.
    pub delivered: Vec<f64>,
    /// Delivered seconds for each approved one.
    pub time_scale: f64,
}

/// The result of aligning two files.
pub(super) struct Tracks {
    pub tracks: Vec<Track>,
    /// The share of the approved file's blocks, flat ones aside, that lie on a track.
    pub explained: f64,
}

impl Track {
    /// The approved seconds that the track covers.
    pub fn span(&self) -> Range<f64> {
        let half = BLOCK_SLICES as f64 * SLICE_SECONDS / 2.0;
        self.approved[0] - half..self.approved[self.approved.len() - 1] + half
    }

    /// The delivered second that an approved second has become.
    pub fn delivered_at(&self, approved: f64) -> f64 {
        let nearest = self.approved.partition_point(|&seconds| seconds < approved).min(self.approved.len() - 1);
        self.delivered[nearest] + (approved - self.approved[nearest]) * self.time_scale
    }
}

/// For each slice, the level in dB of 10 ms less the mean level of the 160 ms around it.
///
/// Each slice of the result is `time_scale` slices of `powers`.
pub(super) fn level_changes(powers: &[f32], time_scale: f64) -> Vec<f32> {
    const AROUND_SLICES: usize = 16;
    // Levels have a floor 40 dB under the mean, so that noise in the pauses does not count.
    let mean_power = powers.iter().map(|&power| f64::from(power)).sum::<f64>() / powers.len().max(1) as f64;
    let floor = (mean_power * 1e-4) as f32 + 1e-12;
    let level = |slice: usize| {
        let place = slice as f64 * time_scale;
        let power = |later: usize| powers.get(place as usize + later).copied().unwrap_or(0.0);
        let share = place.fract() as f32;
        10.0 * (power(0) * (1.0 - share) + power(1) + power(2) * share + floor).log10()
    };
    let levels = Vec::from_iter((0..(powers.len() as f64 / time_scale) as usize).map(level));
    // Around a file there is silence, as there is around a copy that starts late.
    let silence = 10.0 * floor.log10();
    let at = |slice: usize| {
        f64::from(slice.checked_sub(AROUND_SLICES).and_then(|slice| levels.get(slice)).copied().unwrap_or(silence))
    };
    let mut sum: f64 = (0..2 * AROUND_SLICES).map(at).sum();
    let change = |(slice, level): (usize, &f32)| {
        let mean = sum / (2 * AROUND_SLICES) as f64;
        sum += at(slice + 2 * AROUND_SLICES) - at(slice);
        (level - mean as f32).clamp(-6.0, 6.0)
    };
    levels.iter().enumerate().map(change).collect()
}

/// The dot product over the length of the shorter slice, summed in lanes so that it vectorises.
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<{ 2 * LANES }>(), b[..len].as_chunks::<{ 2 * LANES }>());
    let mut sums = [0f32; 2 * LANES];
    a.iter().zip(b).for_each(|(a, b)| (0..2 * LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Where the peak of a parabola through three values lies, in steps from the middle one.
pub(super) fn parabola_peak([before, at, after]: [f32; 3]) -> f64 {
    let bend = 2.0 * at - before - after;
    if bend > 0.0 { f64::from(0.5 * (after - before) / bend).clamp(-0.5, 0.5) } else { 0.0 }
}

/// Matches the changes of level of two files, at one speed.
struct Aligner<'a> {
    approved: &'a [f32],
    delivered: Vec<f32>,
    fourier: &'a mut Fourier,
    /// The spectra of consecutive parts of `delivered`, which overlap by a block.
    spectra: Vec<Vec<Complex32>>,
}

impl Aligner<'_> {
    fn block(&self, block: usize) -> &[f32] {
        &self.approved[block * BLOCK_SLICES..self.approved.len().min((block + 1) * BLOCK_SLICES)]
    }

    fn blocks(&self) -> usize {
        // A short end is left to the block before it.
        (self.approved.len() + BLOCK_SLICES / 2) / BLOCK_SLICES
            + usize::from((1..BLOCK_SLICES / 2).contains(&self.approved.len()))
    }

    fn is_flat(&self, block: usize) -> bool {
        let own = self.block(block);
        dot(own, own) < FLAT_DB * FLAT_DB * own.len() as f32
    }

    fn correlation(&self, block: usize, lag: i64) -> f32 {
        let (own, start) = (self.block(block), (block * BLOCK_SLICES) as i64 + lag);
        let other = self.delivered.get(start.max(0) as usize..).unwrap_or_default();
        let shared = own.get((-start).max(0) as usize..).unwrap_or_default();
        let (shared, other) = (&shared[..shared.len().min(other.len())], &other[..shared.len().min(other.len())]);
        if shared.len() < own.len() / 2 {
            0.0
        } else {
            dot(shared, other) / (dot(shared, shared) * dot(other, other)).sqrt().max(1e-9)
        }
    }

    /// The block's match within [`NEAR_SLICES`] of `lag`, if the correlation peaks there and is high enough.
    fn near(&self, block: usize, lag: f64) -> Option<Match> {
        let middle = lag.round() as i64;
        let scores: [f32; 2 * NEAR_SLICES as usize + 3] =
            std::array::from_fn(|index| self.correlation(block, middle + index as i64 - NEAR_SLICES - 1));
        let best = (1..scores.len() - 1).max_by(|&a, &b| scores[a].total_cmp(&scores[b]))?;
        let around = [scores[best - 1], scores[best], scores[best + 1]];
        let lag = (middle + best as i64 - NEAR_SLICES - 1) as f64 + parabola_peak(around);
        (around[1] >= MIN_CORRELATION.max(around[0]).max(around[2])).then_some(Match { block, lag, score: around[1] })
    }

    /// Follows a match through `blocks`, and keeps up with a drift.
    fn follow(&self, first: Match, blocks: impl Iterator<Item = usize>) -> Vec<Match> {
        let (mut matches, mut last, mut misses) = (Vec::new(), first, 0);
        for block in blocks.filter(|&block| !self.is_flat(block)) {
            let drift = if matches.len() >= MIN_DRIFT_STEPS {
                (last.lag - first.lag) / (last.block as f64 - first.block as f64)
            } else {
                0.0
            };
            match self.near(block, last.lag + drift * (block as f64 - last.block as f64)) {
                Some(found) => (last, misses) = (found, 0),
                None if misses == MAX_MISSES => break,
                None => misses += 1,
            }
            matches.extend((misses == 0).then_some(last));
        }
        matches
    }

    /// The lags to try for a block, in this order: `usual`, the good fits nearest to it, and the best fits anywhere.
    fn candidates(&mut self, block: usize, usual: f64) -> Vec<f64> {
        let (own, hop) = (self.block(block).to_vec(), self.fourier.len() - BLOCK_SLICES);
        let spectrum = self.fourier.forward(own.iter().copied()).to_vec();
        let mut found = Vec::new();
        for (part, other) in self.spectra.iter().enumerate() {
            let bins = self.fourier.spectrum_mut().iter_mut().zip(other).zip(&spectrum);
            bins.for_each(|((bin, other), own)| *bin = other * own.conj());
            let (sums, delivered) = (self.fourier.inverse(), &self.delivered[part * hop..]);
            let square = |at: usize| delivered.get(at).map_or(0.0, |&change| f64::from(change * change));
            let mut energy = (0..own.len()).map(square).sum::<f64>();
            let least = f64::from(MIN_CORRELATION * MIN_CORRELATION * dot(&own, &own));
            for at in 0..hop.min(delivered.len()) {
                let fit = f64::from(sums[at] * sums[at].abs()) / (energy + 1e-3);
                if fit > least && sums[at] >= sums[at + 1] && sums[at] >= sums[at.max(1) - 1] {
                    found.push(Candidate { lag: (part * hop + at) as f64 - (block * BLOCK_SLICES) as f64, fit });
                }
                energy += square(at + own.len()) - square(at);
            }
        }
        found.sort_by(|a, b| (a.lag - usual).abs().total_cmp(&(b.lag - usual).abs()));
        let nearest = Vec::from_iter(found.iter().take(CANDIDATES / 2).map(|candidate| candidate.lag));
        found.sort_by(|a, b| b.fit.total_cmp(&a.fit));
        let best = found.iter().take(CANDIDATES).map(|candidate| candidate.lag);
        [usual].into_iter().chain(nearest).chain(best).collect()
    }

    /// The track through a block that explains the most, from block `start` on.
    fn best_track(&mut self, block: usize, start: usize, usual: f64) -> Option<Vec<Match>> {
        let mut best: Option<(f32, Vec<Match>)> = None;
        for lag in self.candidates(block, usual) {
            let mut best_matches = best.iter().flat_map(|(_, track)| track);
            let is_known =
                best_matches.any(|known| known.block == block && (known.lag - lag).abs() <= NEAR_SLICES as f64);
            let Some(first) = self.near(block, lag).filter(|_| !is_known) else { continue };
            let before = self.follow(first, (start..block).rev()).into_iter().rev();
            let track = Vec::from_iter(before.chain([first]).chain(self.follow(first, block + 1..self.blocks())));
            let score: f32 =
                track.iter().map(|found| found.score.min(FULL_SCORE_CORRELATION) / FULL_SCORE_CORRELATION).sum();
            let is_enough = score >= MIN_TRACK_SCORE.min(0.7 * self.blocks() as f32);
            if is_enough && best.as_ref().is_none_or(|(best_score, _)| score > best_score + SCORE_MARGIN) {
                best = Some((score, track));
            }
        }
        best.map(|(_, track)| track)
    }

    /// Finds the tracks from start to end. `usual` is the lag to try first, and `searches` the most that may fail.
    fn tracks(&mut self, mut usual: f64, mut searches: usize) -> Vec<Vec<Match>> {
        let (mut tracks, mut start, mut block, mut skip) = (Vec::new(), 0, 0, 1);
        while block < self.blocks() && searches > 0 {
            if self.is_flat(block) {
                block += 1;
            } else if let Some(track) = self.best_track(block, start, usual) {
                let last = track[track.len() - 1];
                start = last.block + 1;
                (block, skip, usual) = (start, 1, last.lag);
                tracks.push(track);
            } else {
                block += skip.max(2) / 2;
                skip = (skip * 3 / 2 + 1).min(MAX_SKIP);
                searches -= 1;
            }
        }
        let mut tracks = in_order(tracks);
        // The blocks of a track that `in_order` has dropped may belong to the next track.
        for index in 1..tracks.len() {
            let (first, free) = (tracks[index][0], tracks[index - 1].last().map_or(0, |last| last.block + 1));
            let before = self.follow(first, (free..first.block).rev());
            tracks[index].splice(..0, before.into_iter().rev());
        }
        tracks
    }
}

/// Keeps the tracks that explain the most while they use no part of the delivered file twice.
///
/// A passage that is cut out would otherwise be found where the programme repeats it.
fn in_order(tracks: Vec<Vec<Match>>) -> Vec<Vec<Match>> {
    /// The best sequence of tracks that ends in some track. The order of the fields ranks the chains.
    #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Chain {
        matches: usize,
        previous_track: Option<usize>,
    }
    let delivered_slice = |found: &Match| (found.block * BLOCK_SLICES) as f64 + found.lag;
    // How many of the first matches of `later` lie in a part that `earlier` has already passed.
    let used = |earlier: &[Match], later: &[Match]| {
        later
            .partition_point(|found| earlier.last().is_some_and(|last| delivered_slice(found) <= delivered_slice(last)))
    };
    let mut chains: Vec<Chain> = Vec::new();
    for track in &tracks {
        let fresh = tracks.iter().map(|earlier| track.len() - used(earlier, track));
        let longer = chains.iter().zip(fresh).enumerate().filter(|(_, (_, fresh))| *fresh > 0);
        let best = longer
            .map(|(index, (chain, fresh))| Chain { matches: chain.matches + fresh, previous_track: Some(index) })
            .max();
        chains.push(best.unwrap_or_default().max(Chain { matches: track.len(), previous_track: None }));
    }
    let last = (0..tracks.len()).max_by_key(|&index| chains[index].matches);
    let kept = std::iter::successors(last, |&index| chains[index].previous_track).map(|index| {
        let skipped = chains[index].previous_track.map_or(0, |before| used(&tracks[before], &tracks[index]));
        tracks[index][skipped..].to_vec()
    });
    Vec::from_iter(kept).into_iter().rev().collect()
}

/// The slice in which the sound starts: the first within 30 dB of the loudest.
pub(super) fn onset(powers: &[f32]) -> f64 {
    let least = powers.iter().copied().fold(1e-8, f32::max) / 1e3;
    powers.iter().position(|&power| power > least).unwrap_or(0) as f64
}

/// Aligns the powers of the approved file with those of the delivered one, at one guess of the speed.
fn align_at([own, powers]: [&[f32]; 2], time_scale: f64, searches: usize) -> Tracks {
    let (approved, delivered) = (&level_changes(own, 1.0), level_changes(powers, time_scale));
    let fourier = &mut Fourier::new(1 << 13);
    let len = fourier.len();
    let parts = (0..delivered.len()).step_by(len - BLOCK_SLICES);
    let spectra = parts.map(|start| fourier.forward(delivered[start..].iter().copied().take(len)).to_vec()).collect();
    let mut aligner = Aligner { approved, delivered, fourier, spectra };
    let matches = aligner.tracks(onset(powers) / time_scale - onset(own), searches);
    let matchable = (0..aligner.blocks()).filter(|&block| !aligner.is_flat(block)).count();
    let track = |matches: &Vec<Match>| {
        let middle = |found: &Match| (found.block as f64 + 0.5) * BLOCK_SLICES as f64;
        let approved = Vec::from_iter(matches.iter().map(|found| middle(found) * SLICE_SECONDS));
        let delivered =
            Vec::from_iter(matches.iter().map(|found| (middle(found) + found.lag) * time_scale * SLICE_SECONDS));
        let last = approved.len() - 1;
        let measured = (delivered[last] - delivered[0]) / (approved[last] - approved[0]);
        Track { time_scale: if last >= MIN_DRIFT_STEPS { measured } else { time_scale }, approved, delivered }
    };
    let explained = matches.iter().map(Vec::len).sum::<usize>() as f64 / matchable.max(1) as f64;
    Tracks { tracks: matches.iter().map(track).collect(), explained }
}

/// One way to try to align the files.
#[derive(Clone, Copy)]
struct Guess {
    /// The channel to match, or `None` for the sum of all.
    channel: Option<usize>,
    time_scale: f64,
}

/// Aligns the approved file with the delivered one. `totals` are their envelopes, summed over the channels.
pub(super) fn align(envelopes: [&Envelope; 2], totals: [&[f32]; 2]) -> Tracks {
    let attempt = |guess: Guess, searches| match guess.channel {
        None => align_at(totals, guess.time_scale, searches),
        Some(channel) => {
            let [own, copy] = envelopes.map(|envelope| envelope.channel(channel));
            align_at([&own, &copy], guess.time_scale, searches)
        }
    };
    let speeds = SPEEDS.map(|speed| Guess { channel: None, time_scale: speed.recip() });
    // With a loud channel gone, the sums do not match, so the first three channels are also tried alone.
    let channels = 0..envelopes[0].channels().min(envelopes[1].channels()).min(3);
    let channels = channels.map(|channel| Guess { channel: Some(channel), time_scale: 1.0 });
    let mut best = attempt(Guess { channel: None, time_scale: 1.0 }, FULL_SEARCH_FAILURES);
    for guess in speeds.into_iter().chain(channels) {
        if best.explained < ENOUGH_EXPLAINED && attempt(guess, BRIEF_SEARCH_FAILURES).explained > PROMISING_SHARE {
            let other = attempt(guess, FULL_SEARCH_FAILURES);
            let is_clearly_better = other.explained > 1.2 * best.explained + 0.1;
            best = if is_clearly_better { other } else { best };
        }
    }
    best
}
