//! Renders a programme again until the written file has the loudness and the peaks that were meant.
//!
//! A lossy codec moves both, and a prediction can miss. Each try is measured, and the next one aims off by the miss.

use super::render::{Coding, Rendering};
use crate::delivery::Limits;
use crate::delivery::conform::{Maximum, PREDICTION_TOLERANCE, RESULT_TOLERANCE};
use crate::files::error::Result;
use crate::meter::Readings;
use crate::units::{Db, Lufs};

/// The most renderings of one programme.
const MOST_TRIES: usize = 12;

/// What a codec adds to the peaks differs from try to try. So each try leaves this many dB more room than the last.
const MARGIN_PER_TRY_DB: f64 = 0.05;

/// One try, and what it teaches. With no feedback it is final.
pub(super) struct Attempt<T> {
    pub output: T,
    pub feedback: Option<Feedback>,
}

pub(super) struct Feedback {
    /// What should have come out, for the aims that the try was given.
    pub planned: Figures,
    /// What the written file measures.
    pub measured: Figures,
}

pub(super) struct Figures {
    /// The loudness that is to be on target.
    pub loudness: Lufs,
    pub readings: Readings,
}

/// Calls `attempt` until its output meets `goal`, or comes no nearer.
/// The first try has no aims but the goal, which `first_aims` has with room for dither. Later ones are given theirs.
pub(super) fn fit<T>(
    goal: &Limits,
    first_aims: Limits,
    mut attempt: impl FnMut(Option<&Limits>) -> Result<Attempt<T>>,
) -> Result<T> {
    let (mut aims, mut tries) = (first_aims, 0);
    loop {
        let Attempt { output, feedback } = attempt((tries > 0).then_some(&aims))?;
        tries += 1;
        match feedback.map(|feedback| corrected_aims(goal, &aims, &feedback, tries)) {
            Some(next_aims) if next_aims != aims && tries < MOST_TRIES => aims = next_aims,
            _ => return Ok(output),
        }
    }
}

fn corrected_aims(goal: &Limits, aims: &Limits, Feedback { planned, measured }: &Feedback, tries: usize) -> Limits {
    let mut next = *aims;
    let too_quiet_by = goal.target - measured.loudness;
    // A plan that fell short of its aim by its own prediction has no more loudness to give.
    let can_be_louder = aims.target - planned.loudness < RESULT_TOLERANCE;
    if too_quiet_by.0.abs() > RESULT_TOLERANCE.0 && (too_quiet_by.0 < 0.0 || can_be_louder) {
        next.target = planned.loudness + too_quiet_by;
    }
    for maximum in Maximum::ALL {
        if let (Some(aim), Some(limit)) = (maximum.limit_mut(&mut next), maximum.limit(goal))
            && let (Some(planned), Some(measured)) = (maximum.reading(&planned.readings), maximum.reading(&measured.readings))
            && measured > limit
            // A plan that broke the limit by its own prediction would break a lower one too.
            && planned <= aim.max(limit) + PREDICTION_TOLERANCE.0
        {
            *aim = aim.min(limit - (measured - planned)) - MARGIN_PER_TRY_DB * tries as f64;
        }
    }
    next
}

/// Fits processing that has no target of its own: the file is to keep the loudness that leaves the processor, and
/// to stay under `ceiling`. `render` takes the limiter's ceiling, and a coding with a trim against the codec's drift.
pub(super) fn fit_under_ceiling(
    ceiling: Db,
    coding: Coding,
    render: impl Fn(Db, Coding) -> Result<Rendering>,
) -> Result<Rendering> {
    /// Loudness counts from that of the processor's output.
    const UNCHANGED: Lufs = Lufs(0.0);
    let goal = Limits::new(UNCHANGED, None, ceiling);
    fit(&goal, goal, |aims| {
        let aims = aims.unwrap_or(&goal);
        let trim = UNCHANGED.gain_to(aims.target);
        // The trim follows the limiter, which has to leave room for it.
        let output = render(aims.ceiling - Db(trim.0.max(0.0)), Coding { trim, ..coding })?;
        let feedback = output.uncoded.zip(output.drift()).map(|(mut readings, drift)| {
            readings.true_peak.iter_mut().for_each(|peak| peak.value = peak.value + trim);
            Feedback {
                planned: Figures { loudness: aims.target, readings },
                measured: Figures { loudness: UNCHANGED + drift, readings: output.measurement.readings() },
            }
        });
        Ok(Attempt { output, feedback })
    })
}
