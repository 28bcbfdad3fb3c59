//! Reads a draft back, and holds it against what was meant to be in it.

use super::leader::Leader;
use crate::delivery::warnings::WriteWarning;
use crate::files::error::{Result, ensure};
use crate::files::write::{Target, WriteOrder};
use crate::files::{Input, ReadOptions, Selection};
use crate::meter::{Extras, Measurement};
use std::ops::RangeInclusive;

/// By how many seconds ffmpeg may lengthen the audio. An encoder adds priming and padding, and a resampler rounds.
const ENCODED_LENGTH_TOLERANCE: RangeInclusive<f64> = -0.02..=0.5;

/// What went into a draft.
#[derive(Clone, Copy)]
pub(super) struct Written<'a> {
    pub target: Target,
    pub order: &'a WriteOrder<'a>,
    /// The length of the start that is no part of the programme.
    pub leader_seconds: f64,
    /// The length of the programme.
    pub frames: u64,
}

/// What came out of it.
pub(super) struct ReadBack {
    /// The programme, without the leader.
    pub measurement: Measurement,
    pub leader: Option<Leader>,
    /// What the format has changed.
    pub changes: Vec<WriteWarning>,
}

/// Measures a draft. Fails if it lacks a track, the picture or any of the audio.
pub(super) fn read_back(draft: &Input, written: &Written, extras: Extras) -> Result<ReadBack> {
    let (Written { target, order, leader_seconds, frames }, mut changes) = (*written, Vec::new());
    let mut read = ReadOptions { from: leader_seconds, ..ReadOptions::default() };
    let track_count = draft.count_tracks(&read)?;
    if target.holds_tracks() && track_count > 1 {
        let tracks = Vec::from_iter(order.info.tracks.iter().map(|&track| track as u16));
        read.tracks = Selection::new(&tracks).unwrap_or_default();
    }
    let mut source = draft.source(&read)?;
    if target.holds_tracks() {
        let copied_tracks = order.info.typed_left_out.iter().filter(|part| target.copies(part)).count();
        let is_complete = track_count > copied_tracks && source.info.has_video >= order.info.has_video;
        ensure!(is_complete, Verification, "a track or the picture is missing");
    }
    if source.info.layout != order.layout {
        changes.extend((order.info.tracks.len() == 1).then_some(WriteWarning::LayoutNotNamed(order.layout)));
        read.layout = Some(order.layout);
        source = draft.source(&read)?;
    }
    let (measurement, condition) = source.analyse(extras)?;
    condition.require_whole()?;
    let (written, found) = (order.info.rate.seconds(frames), measurement.rate.seconds(measurement.frames));
    let is_whole = match target {
        Target::Ffmpeg(_) => ENCODED_LENGTH_TOLERANCE.contains(&(found - written)),
        _ => found == written,
    };
    ensure!(is_whole, Verification, "it has {found:.3} s of audio, where {written:.3} s were written");
    if measurement.rate != order.info.rate {
        changes.push(WriteWarning::RateChanged { from: order.info.rate, to: measurement.rate });
    }
    let leader = if leader_seconds > 0.0 { Leader::of(draft, &ReadOptions { from: 0.0, ..read })? } else { None };
    Ok(ReadBack { measurement, leader, changes })
}
