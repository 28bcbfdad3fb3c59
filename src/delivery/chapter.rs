//! The criteria on a chapter of an audiobook: its room tone and its length.

use super::criterion::{Absence, Criterion};
use super::facts::Facts;
use super::specs::{Bounds, Limits};
use crate::meter::{QuietEnd, RoomTone};

/// One end of a chapter.
struct End {
    names: [&'static str; 3],
    place: &'static str,
    quiet: Option<QuietEnd>,
}

/// Both ends, if the spec limits their room tone.
fn ends(facts: &Facts, limits: &Limits) -> Vec<End> {
    let tone = facts.levels.and_then(|levels| levels.room_tone);
    let (head, tail) = tone.map(|RoomTone { head, tail }| (head, tail)).unzip();
    let ends = [
        End { names: ["room_tone_start_s", "Room tone at start", "s"], place: "start", quiet: head },
        End { names: ["room_tone_end_s", "Room tone at end", "s"], place: "end", quiet: tail },
    ];
    if limits.room_tone == Bounds::OPEN { Vec::new() } else { ends.into() }
}

fn minutes_text(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    match (tenths / 600, tenths % 600) {
        (0, rest) => format!("{} s", rest as f64 / 10.0),
        (minutes, 0) => format!("{minutes} min"),
        (minutes, rest) => format!("{minutes} min {} s", rest as f64 / 10.0),
    }
}

/// The criteria on the room tone and the length. `measured_seconds` stands in for a length that is not known.
pub(super) fn criteria(facts: &Facts, limits: &Limits, measured_seconds: f64) -> Vec<Criterion> {
    let room_tone = |End { names, place, quiet }| {
        let seconds = quiet.map(|quiet| quiet.seconds);
        let absence = facts.levels.map_or(Absence::Unknown, |_| Absence::Fails);
        let criterion = Criterion { absence, ..Criterion::new(names, seconds, limits.room_tone, limits.strict) };
        let own_fault = seconds.map(|seconds| {
            let (reading, allowed) = (criterion.reading(), criterion.requirement());
            let what = if seconds > criterion.max { "long" } else { "short" };
            format!("room tone at the {place} is too {what}: {reading}, not {allowed}")
        });
        Criterion { own_fault, ..criterion }
    };
    let length = limits.max_seconds.map(|most| {
        let seconds = facts.seconds.unwrap_or(measured_seconds);
        Criterion {
            own_fault: Some(format!("length is {}, over the {} allowed", minutes_text(seconds), minutes_text(most))),
            ..Criterion::new(["duration_s", "Length", "s"], Some(seconds), Bounds::at_most(most), limits.strict)
        }
    });
    ends(facts, limits).into_iter().map(room_tone).chain(length).collect()
}

/// Advice on each end that is digital silence, which is as long as room tone but is none.
pub(super) fn silence_advice(facts: &Facts, limits: &Limits) -> Vec<Criterion> {
    let least = limits.room_tone.min.unwrap_or(0.0);
    // An end that is too short has failed already.
    let is_silence = |end: &End| end.quiet.is_some_and(|it| it.is_silence && limits.judged(it.seconds) >= least);
    let advice = |End { names: [key, name, _], place, .. }| Criterion {
        own_fault: Some(format!("the {place} is digital silence, which hides the noise floor; record room tone there")),
        ..Criterion::one_of([key, name, ""], Some("silence".into()), vec!["room tone".into()])
    };
    ends(facts, limits).into_iter().filter(is_silence).map(advice).collect()
}
