//! From tracks and probes to one speed, and the exact offset of each section between cuts.

use super::align::Track;
use super::envelope::SLICE_SECONDS;
use super::probes::Probe;
use std::ops::Range;

/// A change of offset is a cut from this size.
const MIN_CUT_SECONDS: f64 = 0.0008;

/// An offset counts once this many probes in a row agree on it.
const AGREEING_PROBES: usize = 4;

/// A drift that comes to less than this over the whole file is the error of its measurement.
const MIN_DRIFT_SECONDS: f64 = 0.0001;

/// The cut between two sections is looked for this far into each.
const CUT_SEARCH_SECONDS: f64 = 4.0;

/// The waveform counts as found if this share of the probes is. Otherwise only the levels give the timing.
pub(super) const MIN_CONFIRMED_SHARE: f64 = 0.3;

/// A part of the approved file that is in the delivered one in one piece.
#[derive(Clone, Debug)]
pub(super) struct Section {
    /// The seconds of the approved file that the section covers.
    pub approved: Range<f64>,
    /// The delivered second that the approved second zero would be.
    pub offset: f64,
}

/// Where each second of the approved file lies in the delivered one.
#[derive(Clone, Debug)]
pub(super) struct Timing {
    /// Delivered seconds for each approved one.
    pub time_scale: f64,
    pub sections: Vec<Section>,
    /// The share of the probes with sound whose waveform was found again.
    pub confirmed: f64,
}

/// One moment of the programme, in seconds of each file.
#[derive(Clone, Copy)]
struct SyncPoint {
    approved: f64,
    delivered: f64,
}

impl SyncPoint {
    /// The offset of a section that runs through this point.
    fn offset(&self, time_scale: f64) -> f64 {
        self.delivered - time_scale * self.approved
    }
}

/// The middle value, or the lower of the two middle ones.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median slope between points an eighth of their track apart, which a small cut does not move.
fn slope(tracks: &[Vec<SyncPoint>]) -> Option<f64> {
    let pairs = tracks.iter().flat_map(|points| points.iter().zip(points.iter().skip(points.len() / 8 + 1)));
    let slopes = Vec::from_iter(pairs.map(|(a, b)| (b.delivered - a.delivered) / (b.approved - a.approved)));
    // A tone fits at any period, and its slopes do not agree.
    let middle = median(slopes.iter().copied()).filter(|_| slopes.len() >= 3)?;
    let scatter = median(slopes.iter().map(|slope| (slope - middle).abs()))?;
    Some(if (middle - 1.0).abs() > 3.0 * scatter { middle } else { 1.0 })
}

/// Splits a track, which covers `span`, where the offset of its points steps and stays.
fn split(points: &[SyncPoint], time_scale: f64, span: Range<f64>) -> Vec<Section> {
    struct Run {
        approved: Range<f64>,
        offsets: Vec<f64>,
    }
    let offsets = Vec::from_iter(points.iter().map(|point| point.offset(time_scale)));
    let agree = |window: &[f64]| window.iter().all(|offset| (offset - window[0]).abs() < MIN_CUT_SECONDS / 4.0);
    let mut runs: Vec<Run> = Vec::new();
    for (at, window) in offsets.windows(AGREEING_PROBES).enumerate().filter(|(_, window)| agree(window)) {
        let end = points[at + AGREEING_PROBES - 1].approved;
        match runs.last_mut() {
            Some(run) if (run.offsets[run.offsets.len() - 1] - window[0]).abs() < MIN_CUT_SECONDS => {
                run.approved.end = end;
                run.offsets.push(window[0]);
            }
            _ => runs.push(Run { approved: points[at].approved..end, offsets: window.to_vec() }),
        }
    }
    if runs.len() < 2 {
        let offsets = runs.pop().map_or(offsets, |run| run.offsets);
        return Vec::from_iter(median(offsets).map(|offset| Section { approved: span, offset }));
    }
    runs.into_iter().filter_map(|run| Some(Section { approved: run.approved, offset: median(run.offsets)? })).collect()
}

impl Timing {
    /// `powers` are the totals of each slice of the approved file and the delivered one.
    pub fn of(tracks: &[Track], probes: &[Probe], powers: [&[f32]; 2]) -> Timing {
        let mut points = vec![Vec::<SyncPoint>::new(); tracks.len()];
        let (mut fourier, mut sounding) = (Probe::fourier(), 0);
        // Beside a large cut, a probe of what is cut out can fit a held note by chance.
        let is_clear_of_cuts = |probe: &&Probe| {
            let (own, seconds) = (&tracks[probe.track].approved, probe.approved.seconds);
            (probe.track == 0 || seconds > own[0] - 0.1)
                && (probe.track + 1 == tracks.len() || seconds < own[own.len() - 1] + 0.1)
        };
        for probe in probes.iter().filter(is_clear_of_cuts) {
            sounding += usize::from(probe.approved.audio.iter().flatten().any(|sample| sample.abs() > 1e-4));
            let (approved, points) = (probe.approved.seconds, &mut points[probe.track]);
            let extrapolate =
                |last: &SyncPoint| last.delivered + (approved - last.approved) * tracks[probe.track].time_scale;
            let expected = median(points.iter().rev().take(2 * AGREEING_PROBES - 1).map(extrapolate));
            points.extend(probe.locate(expected, &mut fourier).map(|delivered| SyncPoint { approved, delivered }));
        }
        let confirmed = points.iter().map(Vec::len).sum::<usize>() as f64 / sounding.max(1) as f64;
        let has_waveform = confirmed >= MIN_CONFIRMED_SHARE;
        // Where the probes tell nothing, the track's own blocks stand in for them.
        for (points, track) in points.iter_mut().zip(tracks).filter(|(points, _)| points.is_empty() || !has_waveform) {
            let blocks = track.approved.iter().zip(&track.delivered);
            *points = blocks.map(|(&approved, &delivered)| SyncPoint { approved, delivered }).collect();
        }

        let seconds = powers[0].len() as f64 * SLICE_SECONDS;
        let rough = median(tracks.iter().map(|track| track.time_scale)).filter(|rough| (rough - 1.0).abs() > 0.01);
        let time_scale =
            slope(&points).or(rough).filter(|slope| (slope - 1.0).abs() * seconds > MIN_DRIFT_SECONDS).unwrap_or(1.0);

        // Without the waveform, offsets are only as good as a slice.
        let min_cut = if has_waveform { MIN_CUT_SECONDS } else { 2.0 * SLICE_SECONDS };
        let mut sections: Vec<Section> = Vec::new();
        for (points, track) in points.iter().zip(tracks) {
            let found = if has_waveform {
                split(points, time_scale, track.span())
            } else {
                let offset = median(points.iter().map(|point| point.offset(time_scale)));
                Vec::from_iter(offset.map(|offset| Section { approved: track.span(), offset }))
            };
            for next in found {
                match sections.last_mut() {
                    Some(last) if (last.offset - next.offset).abs() < min_cut => last.approved.end = next.approved.end,
                    _ => sections.push(next),
                }
            }
        }
        let mut timing = Timing { time_scale, sections, confirmed };
        timing.close_gaps(powers);
        timing
    }

    /// The delivered second that an approved second has become, by the offset of `section`.
    pub fn delivered_at(&self, section: &Section, approved: f64) -> f64 {
        section.offset + self.time_scale * approved
    }

    /// The section that holds an approved second. `None` if that second is cut out.
    pub fn section_at(&self, approved: f64) -> Option<&Section> {
        let index = self.sections.partition_point(|section| section.approved.end <= approved);
        self.sections.get(index).filter(|section| section.approved.contains(&approved))
    }

    /// Makes the sections meet where the levels say that the cut is, and takes the outer ones to the files' ends.
    fn close_gaps(&mut self, [approved, delivered]: [&[f32]; 2]) {
        // The level in dB of the 10 ms from some second on.
        let level = |powers: &[f32], seconds: f64| {
            let (first, share) =
                ((seconds / SLICE_SECONDS).floor() as i64, (seconds / SLICE_SECONDS).rem_euclid(1.0) as f32);
            let power = |later: i64| powers.get((first + later) as usize).copied().unwrap_or(0.0);
            f64::from(10.0 * (power(0) * (1.0 - share) + power(1) + power(2) * share + 1e-9).log10())
        };
        let length = approved.len() as f64 * SLICE_SECONDS;
        for index in 1..self.sections.len() {
            let (before, after) = (self.sections[index - 1].clone(), self.sections[index].clone());
            // The approved seconds that are cut out here. There are none where sound is put in.
            let lost = ((before.offset - after.offset) / self.time_scale).max(0.0);
            let from = (before.approved.end.min(after.approved.start - lost) - CUT_SEARCH_SECONDS)
                .max(before.approved.start)
                .max(0.0);
            let to = (after.approved.start + CUT_SEARCH_SECONDS).min(after.approved.end - lost);
            let places = (0..).map(|step| from + f64::from(step) * SLICE_SECONDS).take_while(|&at| at <= to);
            let difference =
                |section: &Section, at: f64| level(delivered, self.delivered_at(section, at)) - level(approved, at);
            let gain = median((0..200).map(|step| difference(&before, from - f64::from(step - 100) * SLICE_SECONDS)))
                .unwrap_or(0.0);
            let misfit = |section: &Section, at: f64| (difference(section, at) - gain).abs().min(3.0);
            // The sum falls while the earlier section fits better, and rises after the cut.
            let (mut sum, mut lowest_sum, mut cut) = (0.0, 0.0, from);
            for at in places {
                sum += misfit(&before, at) - misfit(&after, at + lost);
                if sum < lowest_sum {
                    (lowest_sum, cut) = (sum, at + SLICE_SECONDS);
                }
            }
            self.sections[index - 1].approved.end = cut;
            self.sections[index].approved.start = cut + lost;
        }
        if let Some(first) = self.sections.first_mut() {
            first.approved.start = (-first.offset / self.time_scale).max(0.0);
        }
        if let Some(last) = self.sections.last_mut() {
            last.approved.end = ((delivered.len() as f64 * SLICE_SECONDS - last.offset) / self.time_scale).min(length);
        }
    }
}
