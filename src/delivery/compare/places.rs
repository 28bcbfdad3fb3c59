//! Cuts, dropouts and passages that differ.

use super::channels::Pair;
use super::envelope::{Envelope, SLICE_SECONDS};
use super::finding::{Finding, Kind, duration};
use super::timing::{Section, Timing, median};
use crate::layout::Layout;
use std::ops::Range;

/// A slice is audible only above this share of its channel's mean power, -40 dB.
const AUDIBLE_SHARE: f64 = 1e-4;

/// A slice is audible only above this mean square, -70 dBFS, however quiet its channel is.
const AUDIBLE_POWER: f64 = 1e-7;

/// A copy has dropped out when it has less than this share of the power that it should have, -17 dB.
const DROPOUT_POWER_SHARE: f32 = 0.02;

/// A dropout takes this many weak slices, since a codec can thin out a single one.
const DROPOUT_MIN_SLICES: usize = 2;

/// A dropout runs on through quiet of less than this length, in which it cannot be seen.
const DROPOUT_BRIDGE_SECONDS: f64 = 0.5;

/// Codecs cut an LFE off low, so its power has to fall by this further factor, -25 dB, to be a dropout.
const LFE_DROPOUT_FACTOR: f32 = 0.003;

/// A slice of a low tone can be nearly empty, so a dropout in the LFE has to be longer than this.
const LFE_DROPOUT_SLICES: usize = 12;

/// This much sound may be lost at either end of a file without a finding.
const MAX_LOST_AT_END_SECONDS: f64 = 0.03;

/// This much sound may be added at either end of a file, since a codec smears its edges.
const MAX_ADDED_AT_END_SECONDS: f64 = 0.1;

/// A window over which levels are compared, and how far they may differ beyond the channel's usual gain.
struct LevelTest {
    slices: usize,
    tolerance_db: f64,
}

/// A window of 400 ms finds a short, large difference.
const SHORT_TEST: LevelTest = LevelTest { slices: 80, tolerance_db: 2.0 };

/// A window of 4 s finds a long, small difference.
const LONG_TEST: LevelTest = LevelTest { slices: 800, tolerance_db: 0.4 };

/// Differences of level that are at most this far apart make one finding.
const DIFFERENCE_GAP_SECONDS: f64 = 1.0;

/// Waveforms that are less alike than this have been through a lossy codec.
const LOSSLESS_LIKENESS: f64 = 0.999_99;

/// This many slices at each end of a section are left out, since a codec may ring beside a cut.
const EDGE_SLICES: i64 = 4;

/// The power of one slice in the approved file, and that of its copy.
#[derive(Clone, Copy, Default)]
struct SlicePowers {
    own: f32,
    copy: f32,
}

/// The sums of the approved powers and of the copy's.
fn energies(slices: &[SlicePowers]) -> [f64; 2] {
    [slices.iter().map(|slice| f64::from(slice.own)).sum(), slices.iter().map(|slice| f64::from(slice.copy)).sum()]
}

/// A window in which the copy's level is off.
struct Difference {
    slices: Range<usize>,
    off_db: f64,
}

/// A dropout or a difference of level, in seconds of the approved file.
struct Fault {
    seconds: Range<f64>,
    /// The approved channels that have the fault.
    channels: Vec<usize>,
    /// The largest difference of level. It is 0 for a dropout.
    off_db: f64,
}

/// The seconds from the first to the last sound within `seconds`.
fn sound(powers: &[f32], seconds: Range<f64>) -> Option<Range<f64>> {
    let mean = powers.iter().map(|&power| f64::from(power)).sum::<f64>() / powers.len() as f64;
    let audible = (mean * AUDIBLE_SHARE).max(10.0 * AUDIBLE_POWER);
    let first = (seconds.start / SLICE_SECONDS - 0.01).ceil().max(0.0) as usize;
    let part = powers.get(first..((seconds.end / SLICE_SECONDS) as usize).min(powers.len()))?;
    let is_sound = |&power: &f32| f64::from(power) > audible;
    let start = first + part.iter().position(is_sound)?;
    let end = first + part.iter().rposition(is_sound)? + 1;
    Some(start as f64 * SLICE_SECONDS..end as f64 * SLICE_SECONDS)
}

/// Finds what is lost or added between the sections, and sound that is lost or added at the ends.
pub(super) fn cuts(timing: &Timing, [approved, delivered]: [&[f32]; 2]) -> Vec<Finding> {
    let (Some(first), Some(last)) = (timing.sections.first(), timing.sections.last()) else { return Vec::new() };
    let mut findings = Vec::new();
    let length = |span: &Range<f64>| span.end - span.start;
    for (name, section, own) in [("start", first, first.approved.start), ("end", last, last.approved.end)] {
        let copy = timing.delivered_at(section, own);
        let beyond = |edge: f64| if name == "start" { 0.0..edge } else { edge..1e9 };
        if let Some(lost) = sound(approved, beyond(own)).filter(|lost| length(lost) > MAX_LOST_AT_END_SECONDS) {
            let text = format!("{} of sound is cut from the {name}", duration(length(&lost)));
            findings.push(Finding::at(Kind::Cut, [lost, copy..copy], text));
        }
        if let Some(added) = sound(delivered, beyond(copy)).filter(|added| length(added) > MAX_ADDED_AT_END_SECONDS) {
            let text = format!("{} of sound is added at the {name}", duration(length(&added)));
            findings.push(Finding::at(Kind::Added, [own..own, added], text));
        }
    }
    for pair in timing.sections.windows(2) {
        let (own, step) = (pair[0].approved.end..pair[1].approved.start, pair[1].offset - pair[0].offset);
        let copy = timing.delivered_at(&pair[0], own.start)..timing.delivered_at(&pair[1], own.end);
        let (kind, what) = if step < 0.0 { (Kind::Cut, "cut out") } else { (Kind::Added, "put in") };
        findings.push(Finding::at(kind, [own, copy], format!("{} is {what}", duration(step.abs()))));
    }
    findings
}

/// The powers of one channel and of its copy, slice by slice through a section.
fn aligned(timing: &Timing, section: &Section, [approved, delivered]: [&Envelope; 2], pair: Pair) -> Vec<SlicePowers> {
    let slices = (section.approved.start / SLICE_SECONDS) as i64 + EDGE_SLICES
        ..(section.approved.end / SLICE_SECONDS) as i64 - EDGE_SLICES;
    let offset = section.offset / SLICE_SECONDS;
    let both = |slice: i64| SlicePowers {
        own: approved.power(pair.approved, slice),
        copy: delivered.between(pair.delivered, offset + timing.time_scale * slice as f64),
    };
    slices.map(both).collect()
}

/// The slices in which the copy has dropped out. `gain` is the usual ratio of its power to the approved one.
fn dropouts(powers: &[SlicePowers], audible: f32, gain: f32) -> Vec<Range<usize>> {
    struct Run {
        slices: Range<usize>,
        weak_slices: usize,
    }
    // A run stays open for as long as the copy stays inaudible.
    let (mut runs, mut is_open) = (Vec::<Run>::new(), false);
    for (slice, three) in (1..).zip(powers.windows(3)) {
        // A slice of the copy holds parts of two, so the weakest neighbour is what it has to fall under.
        let weakest = three[0].own.min(three[1].own).min(three[2].own);
        if weakest > audible && three[1].copy < DROPOUT_POWER_SHARE * gain * weakest {
            match runs
                .last_mut()
                .filter(|run| is_open && (slice - run.slices.end) as f64 * SLICE_SECONDS < DROPOUT_BRIDGE_SECONDS)
            {
                Some(run) => {
                    run.slices.end = slice + 1;
                    run.weak_slices += 1;
                }
                None => runs.push(Run { slices: slice..slice + 1, weak_slices: 1 }),
            }
            is_open = true;
        } else {
            is_open &= three[1].copy < gain * audible;
        }
    }
    // The slice on either side belongs to the dropout if it has lost more than half of its power.
    let edge = |slice: usize| usize::from(powers[slice].copy < 0.5 * gain * powers[slice].own);
    let widened = |Run { slices, .. }| slices.start - edge(slices.start - 1)..slices.end + edge(slices.end);
    runs.into_iter().filter(|run| run.weak_slices >= DROPOUT_MIN_SLICES).map(widened).collect()
}

/// The windows in which the copy's level is off by more than `leniency` times a test's tolerance.
///
/// `gain` is the usual ratio of the powers. Windows that touch one of `dropouts` are left out.
fn differences(
    powers: &[SlicePowers],
    audible: f32,
    gain: f64,
    dropouts: &[Range<usize>],
    leniency: f64,
) -> Vec<Difference> {
    let mut found = Vec::<Difference>::new();
    let touches_dropout = |window: &Range<usize>| {
        let next = dropouts.partition_point(|dropout| dropout.end + EDGE_SLICES as usize <= window.start);
        dropouts.get(next).is_some_and(|dropout| dropout.start < window.end + EDGE_SLICES as usize)
    };
    for LevelTest { slices: len, tolerance_db } in [SHORT_TEST, LONG_TEST] {
        for (index, chunk) in powers.chunks_exact(len).enumerate() {
            let window = index * len..(index + 1) * len;
            let [own, copy] = energies(chunk).map(|energy| energy / len as f64);
            // Sound at the window's edges may lie in the next window of the copy.
            let edges = [chunk[0], chunk[len - 1]].into_iter().flat_map(|edge| [edge.own, edge.copy]);
            let edge_power = edges.map(f64::from).sum::<f64>() / len as f64;
            let floor = 10.0 * f64::from(audible) + 4.0 * edge_power;
            let off_db_above = |floor: f64| 10.0 * ((copy / gain + floor) / (own + floor)).log10();
            let is_reported = len > SHORT_TEST.slices && found.iter().any(|known| window.contains(&known.slices.start));
            if off_db_above(floor).abs() > tolerance_db * leniency && !touches_dropout(&window) && !is_reported {
                found.push(Difference { slices: window, off_db: off_db_above(1e-12) });
            }
        }
    }
    found
}

/// Merges faults that are at most `gap` seconds apart, in whichever channels.
fn merge(mut faults: Vec<Fault>, gap: f64) -> Vec<Fault> {
    faults.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
    let mut merged: Vec<Fault> = Vec::new();
    for fault in faults {
        match merged.last_mut().filter(|last| fault.seconds.start <= last.seconds.end + gap) {
            Some(last) => {
                last.seconds.end = last.seconds.end.max(fault.seconds.end);
                if fault.off_db.abs() > last.off_db.abs() {
                    last.off_db = fault.off_db;
                }
                for channel in fault.channels {
                    if !last.channels.contains(&channel) {
                        last.channels.push(channel);
                    }
                }
            }
            None => merged.push(fault),
        }
    }
    merged
}

/// Finds dropouts and passages that differ in level. Also returns how much louder the copy usually is, in dB.
///
/// The lower the `likeness` of the waveforms, the more a codec has changed, and the more counts as the same.
pub(super) fn faults(
    timing: &Timing,
    layout: &Layout,
    envelopes: [&Envelope; 2],
    pairs: &[Pair],
    likeness: f64,
) -> (Vec<Finding>, Option<f64>) {
    let (mut findings, mut gains_db) = (Vec::new(), Vec::new());
    let means = Vec::from_iter(pairs.iter().map(|pair| envelopes[0].mean(pair.approved)));
    let mix_power: f64 = means.iter().sum();
    let is_lossy = likeness < LOSSLESS_LIKENESS;
    let leniency = 1.0 + 10.0 * (1.0 - likeness * likeness).min(0.3);
    // A codec keeps the level of the whole much better than that of one channel, and may drop what the mix masks.
    let (channel_leniency, masked_power) = if is_lossy { (4.0 * leniency, mix_power * 1e-3) } else { (1.0, 0.0) };
    for section in &timing.sections {
        let (mut dropout_faults, mut level_faults) = (Vec::new(), Vec::new());
        // The sum of the channels but the LFE, with each one's usual gain taken out, and their dropouts.
        let (mut mix, mut mix_dropouts) = (Vec::<SlicePowers>::new(), Vec::new());
        let first = (section.approved.start / SLICE_SECONDS) as i64 + EDGE_SLICES;
        let fault = |slices: &Range<usize>, pair: &Pair, off_db: f64| Fault {
            seconds: (first + slices.start as i64) as f64 * SLICE_SECONDS
                ..(first + slices.end as i64) as f64 * SLICE_SECONDS,
            channels: vec![pair.approved],
            off_db,
        };
        for (pair, mean) in pairs.iter().zip(&means) {
            let powers = aligned(timing, section, envelopes, *pair);
            let audible = (mean * AUDIBLE_SHARE).max(AUDIBLE_POWER) as f32;
            // The usual gain is the median over the windows in which both files have sound.
            let sounding = powers.chunks(SHORT_TEST.slices).map(energies).filter(|&[own, copy]| {
                own > 100.0 * f64::from(audible) && copy > f64::from(DROPOUT_POWER_SHARE) * own / 100.0
            });
            let gain = median(sounding.map(|[own, copy]| copy / own)).unwrap_or(1.0);
            let mut dropouts =
                dropouts(&powers, audible, gain as f32 * if pair.is_lfe { LFE_DROPOUT_FACTOR } else { 1.0 });
            dropouts.retain(|dropout| !pair.is_lfe || dropout.len() > LFE_DROPOUT_SLICES);
            dropout_faults.extend(dropouts.iter().map(|dropout| fault(dropout, pair, 0.0)));
            if !pair.is_lfe {
                let found = differences(&powers, audible.max(masked_power as f32), gain, &dropouts, channel_leniency);
                level_faults.extend(found.iter().map(|difference| fault(&difference.slices, pair, difference.off_db)));
                gains_db.push(10.0 * gain.log10());
                mix.resize(powers.len(), SlicePowers::default());
                for (sum, slice) in mix.iter_mut().zip(&powers) {
                    sum.own += slice.own;
                    sum.copy += slice.copy / gain as f32;
                }
                mix_dropouts.extend(dropouts);
            }
        }
        if is_lossy {
            mix_dropouts.sort_by_key(|dropout| dropout.end);
            let audible = (mix_power * AUDIBLE_SHARE).max(AUDIBLE_POWER).max(masked_power / 2.0) as f32;
            for difference in differences(&mix, audible, 1.0, &mix_dropouts, 1.6 * leniency) {
                level_faults.extend(pairs.iter().map(|pair| fault(&difference.slices, pair, difference.off_db)));
            }
        }
        for (kind, faults, gap) in
            [(Kind::Dropout, dropout_faults, 0.0), (Kind::Differs, level_faults, DIFFERENCE_GAP_SECONDS)]
        {
            for Fault { seconds: own, mut channels, off_db } in merge(faults, gap) {
                channels.sort_unstable();
                let is_in_all = pairs.iter().all(|pair| pair.is_lfe || channels.contains(&pair.approved));
                let named = channels.iter().filter(|_| !is_in_all);
                let channels = Vec::from_iter(named.map(|&channel| layout.speakers()[channel].label()));
                let length = duration(own.end - own.start);
                let within = if is_in_all { String::new() } else { format!(" in {}", channels.join(", ")) };
                let text = match kind {
                    Kind::Dropout => format!("dropout of {length}{within}"),
                    _ => {
                        format!(
                            "the level differs by up to {:+.1} dB within {length}{within}",
                            off_db.clamp(-99.0, 99.0)
                        )
                    }
                };
                let copy = timing.delivered_at(section, own.start)..timing.delivered_at(section, own.end);
                findings.push(Finding { channels, ..Finding::at(kind, [own, copy], text) });
            }
        }
    }
    (findings, median(gains_db))
}
