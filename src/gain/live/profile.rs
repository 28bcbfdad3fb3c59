//! What every profile is told for each cell, and what it answers.

use super::history::History;
use crate::gain::controls::Levelling;

/// A start of programme that the user has marked.
#[derive(Clone, Copy)]
pub(super) struct Cue {
    pub cell: i64,
    pub slice: usize,
}

/// What a profile is asked about.
pub(super) struct Situation<'a> {
    pub history: &'a History,
    pub settings: &'a Levelling,
    /// The cell about to play.
    pub playing: i64,
    /// The gain in dB at the start of that cell.
    pub gain: f64,
    pub cue: Option<Cue>,
}

/// A profile's answer. Gains are in dB.
#[derive(Clone, Copy, Default)]
pub(super) struct GainRequest {
    /// Where the gain would be if it could jump.
    pub ideal: Option<f64>,
    /// How far to move over the cell.
    pub step: f64,
    /// The slice in which to jump to `ideal`, instead of moving by `step`.
    pub jump_in: Option<usize>,
    /// The cell in which a new programme was just found to start.
    pub transition: Option<i64>,
}
