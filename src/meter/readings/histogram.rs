//! Gating in constant time and space, for measurements that never end.

use super::gating::{ABSOLUTE_GATE, Gated, LoudnessRange, RANGE_GATE, RANGE_PERCENTILES, RELATIVE_GATE};
use crate::units::{Lu, Lufs, Power};
use std::ops::Add;

/// The windows that fell into one step of loudness. Their powers are summed exactly.
#[derive(Clone, Copy, Default)]
struct Bin {
    sum: f64,
    count: f64,
}

impl Bin {
    fn mean(self) -> Power {
        Power(self.sum / self.count)
    }
}

impl Add for Bin {
    type Output = Bin;

    fn add(self, other: Bin) -> Bin {
        Bin { sum: self.sum + other.sum, count: self.count + other.count }
    }
}

/// Windows sorted by loudness, from the absolute gate up. The last bin takes everything louder.
#[derive(Clone)]
pub(crate) struct Histogram {
    bins: Box<[Bin]>,
    bins_per_lu: f64,
    total: Bin,
}

impl Histogram {
    pub fn new(bins_per_lu: f64, top: Lufs) -> Histogram {
        let bins = vec![Bin::default(); ((top - ABSOLUTE_GATE).0 * bins_per_lu) as usize];
        Histogram { bins: bins.into(), bins_per_lu, total: Bin::default() }
    }

    /// The index of the bin that holds a loudness, with its fraction.
    fn place(&self, loudness: Lufs) -> f64 {
        ((loudness - ABSOLUTE_GATE).0 * self.bins_per_lu).min(self.bins.len() as f64 - 1.0)
    }

    /// A window's bin, and what it adds there, if it passes the absolute gate.
    fn entry(&self, window: Power) -> Option<(usize, Bin)> {
        let loudness = window.loudness().filter(|&loudness| loudness > ABSOLUTE_GATE)?;
        Some((self.place(loudness) as usize, Bin { sum: window.0, count: 1.0 }))
    }

    pub fn add(&mut self, window: Power) {
        if let Some((index, entry)) = self.entry(window) {
            (self.bins[index], self.total) = (self.bins[index] + entry, self.total + entry);
        }
    }

    /// Adds every window of another histogram with the same bins.
    pub fn merge(&mut self, other: &Histogram) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(own, &other)| *own = *own + other);
        self.total = self.total + other.total;
    }

    pub fn clear(&mut self) {
        self.bins.fill(Bin::default());
        self.total = Bin::default();
    }

    /// The relative gate, and the bins whose mean passes it. `latest` counts as if it had been added.
    fn gated(&self, gate: Lu, latest: Option<Power>) -> Option<(Lufs, impl Iterator<Item = Bin> + Clone)> {
        let (latest_index, latest) = latest.and_then(|window| self.entry(window)).unwrap_or_default();
        let threshold = (self.total + latest).mean().loudness()? + gate;
        let (first, least) = (self.place(threshold) as usize, threshold.power().0);
        let bins = (first..).zip(&self.bins[first..]);
        let bins = bins.map(move |(index, &bin)| if index == latest_index { bin + latest } else { bin });
        Some((threshold, bins.filter(move |bin| bin.sum > least * bin.count)))
    }

    /// The integrated loudness of 400 ms blocks (BS.1770-5 equations 5 to 7).
    pub fn integrated(&self, latest: Option<Power>) -> Option<Gated> {
        let (threshold, bins) = self.gated(RELATIVE_GATE, latest)?;
        Some(Gated { loudness: bins.reduce(Bin::add)?.mean().loudness()?, threshold })
    }

    /// The loudness range of 3 s windows (Tech 3342).
    pub fn range(&self, latest: Option<Power>) -> Option<LoudnessRange> {
        let (threshold, bins) = self.gated(RANGE_GATE, latest)?;
        let last = bins.clone().reduce(Bin::add)?.count - 1.0;
        let [low, high] = RANGE_PERCENTILES.map(|share| {
            let mut rank = (last * share).round();
            let holder = bins.clone().find(|bin| {
                rank -= bin.count;
                rank < 0.0
            });
            holder?.mean().loudness()
        });
        Some(LoudnessRange { low: low?, high: high?, threshold })
    }
}

/// Gating blocks, sorted into bins of 0.1 LU. Powers are summed exactly, so only the place of the
/// relative gate is rounded.
#[derive(Clone)]
pub struct RunningIntegral(Histogram);

impl Default for RunningIntegral {
    fn default() -> RunningIntegral {
        RunningIntegral(Histogram::new(10.0, Lufs(10.0)))
    }
}

impl RunningIntegral {
    /// Adds a 400 ms block.
    pub fn add(&mut self, block: Power) {
        self.0.add(block);
    }

    /// Forgets every block.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// How many blocks have passed the absolute gate.
    pub fn blocks(&self) -> f64 {
        self.0.total.count
    }

    /// The gated loudness so far.
    pub fn loudness(&self) -> Option<Lufs> {
        let threshold = self.0.total.mean().loudness()? + RELATIVE_GATE;
        let passed = &self.0.bins[self.0.place(threshold).round() as usize..];
        passed.iter().copied().reduce(Bin::add)?.mean().loudness()
    }
}
