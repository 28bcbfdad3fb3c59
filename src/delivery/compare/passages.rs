//! Passages in which the waveform is not the approved one, as far as the probes tell.

use super::channels::{Pair, likeness};
use super::finding::{Finding, Kind, duration};
use super::probes::Products;
use super::timing::Timing;
use crate::layout::Layout;
use std::ops::Range;

/// A probe whose likeness is under this holds other sound.
const MIN_LIKENESS: f64 = 0.6;

/// A channel is inverted, or is in another's place, from this correlation.
const SURE_CORRELATION: f64 = 0.9;

/// A passage takes this many probes in a row, since one alone may mislead.
const MIN_PROBES_IN_A_ROW: usize = 3;

/// Where the probes are further apart than this, one is enough to show an inversion or a swap.
const SPARSE_INTERVAL_SECONDS: f64 = 2.0;

/// Searches the probes for passages that differ.
pub(super) struct Passages<'a> {
    timing: &'a Timing,
    /// The probes that are loud enough to judge.
    probes: Vec<&'a Products>,
    /// A probe's channel tells nothing under this energy.
    min_energy: f64,
    /// The mean time from one probe to the next, in seconds.
    interval: f64,
}

impl<'a> Passages<'a> {
    /// `usual_likeness` is the median likeness of the probes.
    pub fn new(timing: &'a Timing, probes: &'a [Products], usual_likeness: f64) -> Passages<'a> {
        // A codec may put noise of its own in the place of what is weaker than its usual error.
        let energy = |probe: &Products| probe.approved.iter().sum::<f64>();
        let share = (3.0 * (1.0 - usual_likeness * usual_likeness)).min(0.03);
        let min_energy = (probes.iter().map(energy).sum::<f64>() / probes.len() as f64 * share).max(1e-4);
        let ends = probes.first().zip(probes.last());
        let interval = ends.map_or(0.0, |(first, last)| (last.seconds - first.seconds) / probes.len() as f64);
        Passages {
            timing,
            probes: probes.iter().filter(|probe| energy(probe) > min_energy).collect(),
            min_energy,
            interval,
        }
    }

    /// The approved seconds over which `test` holds for `in_a_row` probes or more. A `None` does not break a run.
    fn runs(&self, in_a_row: usize, test: impl Fn(&Products) -> Option<bool>) -> Vec<Range<f64>> {
        struct Answer {
            seconds: f64,
            holds: bool,
        }
        let answers = Vec::from_iter(
            self.probes.iter().filter_map(|probe| Some(Answer { seconds: probe.seconds, holds: test(probe)? })),
        );
        let runs = answers.chunk_by(|a, b| a.holds == b.holds).filter(|run| run[0].holds && run.len() >= in_a_row);
        runs.map(|run| run[0].seconds..run[run.len() - 1].seconds + self.interval).collect()
    }

    fn finding(&self, kind: Kind, channels: &[&'static str], what: &str, own: Range<f64>) -> Finding {
        let section = self.timing.section_at(own.start);
        let [from, to] =
            [own.start, own.end].map(|at| section.map_or(at, |section| self.timing.delivered_at(section, at)));
        let text = format!("{what} for about {}", duration(own.end - own.start));
        Finding { channels: channels.into(), ..Finding::at(kind, [own, from..to], text) }
    }

    /// The correlation of an approved channel with a delivered one, if both are loud enough in the probe.
    fn correlation(&self, probe: &Products, approved: usize, delivered: usize) -> Option<f64> {
        let (own, copy) = (probe.approved[approved], probe.delivered[delivered]);
        (own.min(copy) > self.min_energy).then(|| probe.shared[approved][delivered] / (own * copy).sqrt())
    }

    /// Finds channels that are inverted or swapped for a while.
    pub fn inverted_or_swapped(&self, layout: &Layout, pairs: &[Pair]) -> Vec<Finding> {
        let mut findings = Vec::new();
        let in_a_row = if self.interval > SPARSE_INTERVAL_SECONDS { 1 } else { MIN_PROBES_IN_A_ROW };
        let pairs = Vec::from_iter(pairs.iter().filter(|pair| !pair.is_lfe));
        let label = |pair: &Pair| layout.speakers()[pair.approved].label();
        for (index, a) in pairs.iter().enumerate() {
            let sign = |probe: &Products| {
                self.correlation(probe, a.approved, a.delivered)
                    .filter(|correlation| correlation.abs() > SURE_CORRELATION)
            };
            let inverted = self.runs(in_a_row, |probe| Some(sign(probe)? < 0.0 && !a.is_inverted));
            let what = format!("{} is inverted", label(a));
            findings.extend(inverted.into_iter().map(|own| self.finding(Kind::Inverted, &[label(a)], &what, own)));
            for b in &pairs[index + 1..] {
                let swapped = self.runs(in_a_row, |probe| {
                    let misfit =
                        |a: &Pair, b: &Pair| Some(1.0 - self.correlation(probe, a.approved, b.delivered)?.powi(2));
                    let (straight, crossed) = (misfit(a, a)? + misfit(b, b)?, misfit(a, b)? + misfit(b, a)?);
                    let is_clear = straight.max(crossed) > 5.0 * straight.min(crossed) + 0.01;
                    is_clear.then_some(crossed < straight.min(1.0 - SURE_CORRELATION * SURE_CORRELATION))
                });
                let (names, what) = ([label(a), label(b)], format!("{} and {} are swapped", label(a), label(b)));
                findings.extend(swapped.into_iter().map(|own| self.finding(Kind::Swapped, &names, &what, own)));
            }
        }
        findings
    }

    /// Finds passages in which the delivered file holds other sound.
    pub fn other_sound(&self, pairs: &[Pair]) -> Vec<Finding> {
        let runs = self.runs(MIN_PROBES_IN_A_ROW, |probe| Some(likeness(probe, pairs)? < MIN_LIKENESS));
        runs.into_iter().map(|own| self.finding(Kind::Differs, &[], "other sound", own)).collect()
    }
}
