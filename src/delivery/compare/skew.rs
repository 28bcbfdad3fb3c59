//! Channels that are out of time with the others.

use super::align::{Track, dot, level_changes, parabola_peak};
use super::envelope::{Envelope, SLICE_SECONDS};
use super::finding::{Finding, Kind, duration};
use super::probes::{NEGLIGIBLE_SPEED_ERROR, Probe};
use super::timing::median;
use crate::layout::Layout;

/// A channel is out of time from this lag, which is three samples at 48 kHz.
const MIN_SKEW_SECONDS: f64 = 0.000_06;

/// More than this share of the probes have to agree on a channel's lag.
const MIN_AGREEING_SHARE: f64 = 0.7;

/// A lag beyond the probes' reach is found from the levels, over 5 minutes at most.
const MAX_SPAN_SLICES: usize = 60_000;

/// The levels are searched for a lag of up to 1 s either way.
const REACH_SLICES: usize = 200;

/// A channel's levels match their copy from this correlation.
const MIN_LEVEL_CORRELATION: f32 = 0.7;

/// How many seconds later each channel is than the one that is found most often, by the waveform.
fn by_waveform(probes: &[Probe], channels: &[usize]) -> Vec<Option<f64>> {
    let (mut lags, mut fourier) = (vec![Vec::new(); channels.len()], Probe::fourier());
    for probe in probes {
        // A tone fits at many lags, and has to stay with the first channel that is found.
        let mut first = None;
        for (lags, &channel) in lags.iter_mut().zip(channels) {
            let found = probe.lag_of(channel, first, &mut fourier);
            first = first.or(found);
            lags.push(found);
        }
    }
    let count = |lags: &&Vec<Option<f64>>| lags.iter().flatten().count();
    let Some(surest) = lags.iter().rev().max_by_key(count) else { return Vec::new() };
    let skew = |own: &Vec<Option<f64>>| {
        let differences = Vec::from_iter(own.iter().zip(surest).filter_map(|(own, surest)| Some((*own)? - (*surest)?)));
        let middle = median(differences.iter().copied())?;
        let agreeing = differences.iter().filter(|lag| (*lag - middle).abs() < MIN_SKEW_SECONDS / 2.0).count();
        (agreeing >= 5.max(count(&surest) / 8) && agreeing as f64 > MIN_AGREEING_SHARE * differences.len() as f64)
            .then_some(middle)
    };
    lags.iter().map(skew).collect()
}

/// How many seconds later a channel is than its track puts it, by the levels, if they match at all.
fn by_levels(track: &Track, envelopes: [&Envelope; 2], channel: usize) -> Option<f64> {
    let (span, slice) = (track.span(), |seconds: f64| (seconds / SLICE_SECONDS).round() as i64);
    let (from, len) = (slice(span.start), ((span.end - span.start) / SLICE_SECONDS) as usize);
    let part = |side: usize, from: i64, len: usize| {
        level_changes(&Vec::from_iter((from..).take(len).map(|slice| envelopes[side].power(channel, slice))), 1.0)
    };
    let own = part(0, from, len.min(MAX_SPAN_SLICES));
    let copy = part(
        1,
        slice(track.delivered_at(from as f64 * SLICE_SECONDS)) - REACH_SLICES as i64,
        own.len() + 2 * REACH_SLICES,
    );
    let scale = (dot(&own, &own) * dot(&copy[REACH_SLICES..][..own.len()], &copy[REACH_SLICES..])).sqrt().max(1e-9);
    let fits = Vec::from_iter((0..=2 * REACH_SLICES).map(|lag| dot(&own, &copy[lag..]) / scale));
    // A loop fits at each of its turns, and the nearest counts.
    let rank = |lag: usize| fits[lag] - 0.1 * f32::from(lag.abs_diff(REACH_SLICES) > 1);
    let best = (1..2 * REACH_SLICES)
        .max_by(|&a, &b| rank(a).total_cmp(&rank(b)))
        .filter(|&best| fits[best] > MIN_LEVEL_CORRELATION)?;
    let lag = best as f64 + parabola_peak([fits[best - 1], fits[best], fits[best + 1]]) - REACH_SLICES as f64;
    Some(lag * SLICE_SECONDS)
}

/// Finds the channels that are early or late against the median channel. The LFE is left out.
pub(super) fn skews(layout: &Layout, envelopes: [&Envelope; 2], tracks: &[Track], probes: &[Probe]) -> Vec<Finding> {
    let shared = layout.speakers().iter().enumerate().take(envelopes[1].channels());
    let channels = Vec::from_iter(shared.filter(|(_, speaker)| speaker.weight() > 0.0).map(|(channel, _)| channel));
    let longest = tracks.iter().max_by_key(|track| track.approved.len());
    let Some(track) =
        longest.filter(|track| channels.len() > 1 && (track.time_scale - 1.0).abs() < NEGLIGIBLE_SPEED_ERROR)
    else {
        return Vec::new();
    };
    let fine = by_waveform(probes, &channels);
    let surest = channels.iter().zip(&fine).find(|(_, lag)| **lag == Some(0.0)).map(|(&channel, _)| channel);
    let base = surest.and_then(|channel| by_levels(track, envelopes, channel)).unwrap_or(0.0);
    // The levels also correct a held note that has fitted some periods off.
    let lag = |(&channel, fine): (&usize, &Option<f64>)| {
        let coarse =
            by_levels(track, envelopes, channel).map(|lag| lag - base).filter(|lag| lag.abs() > 2.0 * SLICE_SECONDS);
        (channel, coarse.or(*fine).unwrap_or(0.0))
    };
    let lags = Vec::from_iter(channels.iter().zip(&fine).map(lag));
    let usual = median(lags.iter().map(|&(_, lag)| lag)).unwrap_or(0.0);
    let finding = |&(channel, lag): &(usize, f64)| {
        let (name, skew) = (layout.speakers()[channel].label(), lag - usual);
        let text = format!("{name} is {} {}", duration(skew.abs()), if skew > 0.0 { "late" } else { "early" });
        (skew.abs() > MIN_SKEW_SECONDS).then(|| Finding::of_channels(Kind::Delayed, &[name], text))
    };
    lags.iter().filter_map(finding).collect()
}
