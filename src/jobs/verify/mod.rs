//! Reads a draft back, and holds it against what was meant to be in it: each channel, the length, and the time.

mod excerpts;
mod likeness;

pub(super) use excerpts::Sampler;

use super::leader::Leader;
use crate::delivery::warnings::WriteWarning;
use crate::files::error::{Error, Result, ensure};
use crate::files::read::LayoutSource;
use crate::files::write::{Stored, Target, WriteOrder};
use crate::files::{Audio, Input, ReadOptions, Selection, Source};
use crate::layout::Layout;
use crate::meter::{Extras, Measurement};
use crate::units::SampleRate;
use excerpts::{Cutter, Pair};
use likeness::{LOSSY_LAGS, LossyComparison, Misplaced, compare_exactly};

/// How far the sound may move against the picture, and by how much a lossy file's sound may be cut at either end.
const TIME_TOLERANCE_SECONDS: f64 = 0.001;

/// What went into a draft.
pub(super) struct Written<'a> {
    pub target: Target,
    pub order: &'a WriteOrder<'a>,
    pub stored: Stored,
    /// The length of the start that is no part of the programme.
    pub leader_seconds: f64,
    /// The length of the programme.
    pub frames: u64,
    /// Excerpts of the programme, with its channels as they were read from the input.
    pub sampler: Sampler,
}

/// What came out of it.
pub(super) struct ReadBack {
    /// The programme, without the leader.
    pub measurement: Measurement,
    pub leader: Option<Leader>,
    /// What the format has changed.
    pub changes: Vec<WriteWarning>,
}

/// Measures a draft. Fails if it lacks a track or the picture, or if its sound is not the one that was written, in
/// the same channels and at the same time.
pub(super) fn read_back(draft: &Input, written: Written, extras: Extras) -> Result<ReadBack> {
    let Written { target, order, stored, leader_seconds, frames, sampler } = written;
    let (rate, mut changes) = (order.info.rate, Vec::new());
    let lead_seconds = rate.seconds(stored.lead_frames);
    let mut read = ReadOptions { from: lead_seconds + leader_seconds, ..ReadOptions::default() };
    let mut source = open_new_tracks(draft, target, order, &mut read)?;
    let layout = layout_of(&source, order, &mut changes)?;
    if layout != source.info.layout {
        read.layout = Some(layout);
        source = draft.source(&read)?;
    }

    let move_seconds = move_against_picture(draft, &source, order)?.map(|seconds| seconds - leader_seconds);
    let places = order.info.layout.places_in(&layout);
    // ffmpeg resamples for a codec that cannot have the rate, unless that has been done ahead of the processor.
    let is_resampled = source.info.rate != rate;
    let stored = Stored { encoding: stored.encoding.filter(|_| !is_resampled), ..stored };
    let mut cutter = Cutter::new(&sampler.finish(), &if stored.encoding.is_some() { 0..=0 } else { LOSSY_LAGS });
    let mut cut = |audio: &Audio| cutter.push(audio, &places);
    if is_resampled {
        changes.push(WriteWarning::RateChanged { from: rate, to: source.info.rate });
        draft.source(&read)?.resampled(rate)?.analyse_watched(Extras::default(), &mut cut)?;
    }
    let (measurement, condition) = source.analyse_watched(extras, |audio| {
        if !is_resampled {
            cut(audio)
        }
    })?;
    condition.require_whole()?;

    let cut_frames = frames.saturating_sub(cutter.frames());
    let is_cut_to_picture = (1..=stored.most_cut_frames).contains(&cut_frames);
    if is_cut_to_picture {
        changes.push(WriteWarning::EndCutToPicture(rate.seconds(cut_frames)));
        cutter.forget_cut_end();
    }
    let frames = if is_cut_to_picture { cutter.frames() } else { frames };
    if stored.encoding.is_some() {
        // A wrong length says more than that the samples differ. A lossy file's length depends on its lag.
        require_length(rate, frames, cutter.frames(), 0, stored)?;
    }
    let lag = find_sound(&cutter.pairs, order, stored, move_seconds).map_err(|fault| {
        // At a very low bit rate, a codec folds stereo to mono.
        let (error, has_chosen_bit_rate) = (misplaced(fault, order, &places), order.bit_rate.is_some());
        if has_chosen_bit_rate && stored.encoding.is_none() { error.so("a higher bit rate may help") } else { error }
    })?;
    let lag_seconds = lag as f64 / f64::from(rate.hz());
    match move_seconds {
        Some(seconds) => require_in_time(seconds + lag_seconds)?,
        None if lag_seconds > TIME_TOLERANCE_SECONDS => changes.push(WriteWarning::EncoderDelayAudible(lag_seconds)),
        None => {}
    }
    require_length(rate, frames, cutter.frames(), lag, stored)?;
    let from_start = ReadOptions { from: lead_seconds, ..read };
    let leader = if leader_seconds > 0.0 { Leader::of(draft, &from_start)? } else { None };
    Ok(ReadBack { measurement, leader, changes })
}

/// Opens the tracks that were written, and has `read` choose them. Fails if another track or the picture is missing.
fn open_new_tracks(draft: &Input, target: Target, order: &WriteOrder, read: &mut ReadOptions) -> Result<Source> {
    let track_count = draft.count_tracks(read)?;
    if target.holds_tracks() && track_count > 1 {
        let tracks = Vec::from_iter(order.new_tracks().into_iter().map(|track| track as u16));
        read.tracks = Selection::new(&tracks).unwrap_or_default();
    }
    let source = draft.source(read)?;
    if target.holds_tracks() {
        let copied_tracks = order.info.typed_left_out.iter().filter(|part| target.copies(part)).count();
        let is_complete = track_count > copied_tracks && source.info.has_video >= order.info.has_video;
        ensure!(is_complete, Verification, "a track or the picture is missing");
    }
    Ok(source)
}

/// The layout to read the draft with. A format may name the speakers in an order of its own, or not at all.
/// It may not name others, since a player would then put the sound in the wrong place.
fn layout_of(source: &Source, order: &WriteOrder, changes: &mut Vec<WriteWarning>) -> Result<Layout> {
    let (found, meant) = (source.info.layout, order.layout);
    let counts = (found.channels(), meant.channels());
    ensure!(counts.0 == counts.1, Verification, "it has {} channels, where {} were written", counts.0, counts.1);
    let is_named = source.info.layout_source == LayoutSource::Named && found.channels() > 2;
    let count = |layout: &Layout, speaker| layout.speakers().iter().filter(|&own| own == speaker).count();
    if is_named && meant.speakers().iter().all(|speaker| count(&found, speaker) == count(&meant, speaker)) {
        changes.extend((found != meant).then_some(WriteWarning::ChannelsReordered(found)));
        return Ok(found);
    }
    if order.info.layout_source != LayoutSource::Assumed || meant.is_dual_mono() {
        ensure!(!is_named, Verification, "it names its speakers {found}, where {meant} was written");
        let has_lost_labels = order.new_tracks().len() > 1
            && (order.info.layout_source, source.info.layout_source) == (LayoutSource::Named, LayoutSource::Assumed);
        let is_misread = found != meant && order.new_tracks().len() == 1;
        changes.extend((is_misread || has_lost_labels).then_some(WriteWarning::LayoutNotNamed(meant)));
    }
    Ok(meant)
}

/// How much later against the picture the first sample of `source` lies than the input's first did, in seconds.
fn move_against_picture(draft: &Input, source: &Source, order: &WriteOrder) -> Result<Option<f64>> {
    let Some(before) = order.starts.and_then(|starts| starts.sound_after_picture()) else { return Ok(None) };
    let now = draft.starts(source)?.sound_after_picture();
    Ok(Some(now.ok_or_else(|| Error::Verification("the start of its picture cannot be found".into()))? - before))
}

/// By how many frames the sound lies late in the draft. A sound that has not moved lies as late as `move_seconds` is early.
fn find_sound(pairs: &[Pair], order: &WriteOrder, stored: Stored, move_seconds: Option<f64>) -> Result<i64, Misplaced> {
    if let Some(encoding) = stored.encoding {
        return compare_exactly(pairs, encoding).map(|()| 0);
    }
    let hz = f64::from(order.info.rate.hz());
    let [earliest, latest] = [-1.0, 1.0].map(|sign| (sign * TIME_TOLERANCE_SECONDS - move_seconds.unwrap_or(0.0)) * hz);
    let comparison = LossyComparison::new(pairs, order.info.rate, order.info.layout);
    let lag = comparison.lag(earliest.ceil() as i64..=latest.floor() as i64);
    comparison.compare_channels(lag).map(|()| lag)
}

fn misplaced(Misplaced { channel, holds }: Misplaced, order: &WriteOrder, places: &[usize]) -> Error {
    let label = |channel: usize| order.info.layout.speakers()[channel].label();
    let own = format!("its channel {} ({})", places[channel] + 1, label(channel));
    Error::Verification(match holds {
        Some(other) => format!("{own} has the sound of the input's channel {} ({})", other + 1, label(other)),
        None => format!("{own} does not have the sound that was written to it"),
    })
}

fn require_in_time(late_seconds: f64) -> Result<()> {
    /// Less than a sample, so that a move of exactly the tolerance passes whatever its rounding.
    const ROUNDING_SECONDS: f64 = 1e-6;
    let (milliseconds, direction) = (1000.0 * late_seconds.abs(), if late_seconds > 0.0 { "later" } else { "earlier" });
    ensure!(
        late_seconds.abs() <= TIME_TOLERANCE_SECONDS + ROUNDING_SECONDS,
        Verification,
        "its sound lies {milliseconds:.1} ms {direction} against the picture than the input's"
    );
    Ok(())
}

fn require_length(rate: SampleRate, written: u64, found: u64, lag: i64, stored: Stored) -> Result<()> {
    let slack = if stored.encoding.is_some() { 0 } else { rate.frames(TIME_TOLERANCE_SECONDS) as i64 };
    ensure!(
        lag >= -slack,
        Verification,
        "the first {:.3} s of its audio are missing",
        rate.seconds(lag.unsigned_abs())
    );
    let is_whole = (-slack..=stored.most_padding_frames as i64).contains(&(found as i64 - lag - written as i64));
    let (found, written) = (rate.seconds(found), rate.seconds(written));
    ensure!(is_whole, Verification, "it has {found:.3} s of audio, where {written:.3} s were written");
    Ok(())
}
