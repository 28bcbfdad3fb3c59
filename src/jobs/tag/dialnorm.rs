//! Works out the dialnorm that AC-3 and E-AC-3 tracks should have.

use crate::delivery::Dialnorm;
use crate::delivery::warnings::TagWarning;
use crate::files::error::{Result, Within};
use crate::files::tags::NewDialnorm;
use crate::files::{Input, ReadOptions};
use crate::jobs::reporting::after_lineup;
use crate::meter::{Extras, Measurement};
use crate::units::{Lu, Lufs};

pub(super) const NOT_TAGGED: &str = "it was not tagged";

/// Dialnorm has steps of 1 dB, so only at an end of its range is it further than this from the loudness.
const ROUNDING: Lu = Lu(0.5);

/// A track's dialnorm, and what it should be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DialnormChange {
    /// The track's place among the audio tracks, from zero.
    pub track: usize,
    /// What the track had.
    pub old: Dialnorm,
    /// What it gets.
    pub new: Lufs,
    /// The loudness that this stands for.
    pub loudness: Lufs,
    /// Whether that is the dialogue's loudness, and not the integrated one.
    pub is_of_dialogue: bool,
    /// The length of the track, which has to stay.
    frames: u64,
}

impl DialnormChange {
    /// Goes by the dialogue, if that was measured. A silent track gets no change. `frames` is the track's whole length.
    pub(super) fn of(track: usize, old: Dialnorm, programme: &Measurement, frames: u64) -> Option<DialnormChange> {
        let spoken = Dialnorm::spoken_loudness(programme);
        let loudness = spoken.or(programme.readings().loudness())?;
        Some(DialnormChange {
            track,
            old,
            new: Dialnorm::nearest(loudness),
            loudness,
            is_of_dialogue: spoken.is_some(),
            frames,
        })
    }

    /// The changes to the tracks after the first.
    pub(super) fn of_later_tracks(
        input: &Input,
        read: ReadOptions,
        extras: Extras,
        skip_lineup: bool,
    ) -> Result<Vec<DialnormChange>> {
        let change = |track| {
            let read = ReadOptions { track, layout: None, ..read };
            // A track that does not open stays in the report's list of what was not measured.
            let Ok(source) = input.source(&read) else { return Ok(None) };
            let Some(old) = source.info.dialnorm else { return Ok(None) };
            let (whole, condition) = source.analyse(extras)?;
            condition.require_whole().so(NOT_TAGGED)?;
            let programme = if skip_lineup { after_lineup(input, read, &whole)? } else { None };
            Result::Ok(DialnormChange::of(track, old, programme.as_ref().unwrap_or(&whole), whole.frames))
        };
        let named = |track: usize| -> Option<Result<_>> {
            let change: Result<_> = change(track);
            change.within(format_args!("track {}", track + 1)).transpose()
        };
        (1..input.count_tracks(&read)?).filter_map(named).collect()
    }

    pub(super) fn to_write(self) -> NewDialnorm {
        NewDialnorm { track: self.track, value: self.new, frames: Some(self.frames) }
    }

    pub(super) fn warning(&self) -> Option<TagWarning> {
        let is_at_limit = (self.loudness - self.new).0.abs() > ROUNDING.0;
        is_at_limit.then_some(TagWarning::DialnormAtLimit { track: self.track, written: self.new })
    }
}
