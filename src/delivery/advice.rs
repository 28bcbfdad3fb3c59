//! How a programme stands against what a spec only recommends.

use super::chapter;
use super::criterion::{Absence, Criterion};
use super::facts::Facts;
use super::specs::{Bounds, Limits};
use crate::meter::Readings;
use crate::meter::speech::DialogueReadings;

/// A criterion for each piece of advice. `dialogue` is `None` unless all of it was measured.
pub(super) fn criteria(
    readings: &Readings,
    dialogue: Option<DialogueReadings>,
    facts: &Facts,
    limits: &Limits,
) -> Vec<Criterion> {
    let advice = &limits.advice;
    let within = |names, reading: Option<f64>, bounds: Bounds| {
        (bounds != Bounds::OPEN).then(|| Criterion::new(names, reading, bounds, limits.strict))
    };
    let at_most = |names, reading, max: Option<f64>| within(names, reading, Bounds { min: None, max });
    let of_dialogue = |criterion: Criterion| Criterion {
        absence: dialogue.map_or(Absence::Unknown, |_| Absence::Passes),
        ..criterion
    };
    let ldr = readings.loudness().zip(dialogue.and_then(|it| it.loudness)).map(|(whole, spoken)| (whole - spoken).0);
    let of_sound = [
        at_most(
            ["true_peak_dbtp", "True peak", "dBTP"],
            readings.true_peak_level().map(|it| it.0),
            advice.ceiling.map(|it| it.0),
        ),
        at_most(
            ["max_short_term_lufs", "Max short-term", "LUFS"],
            readings.max_short_term.map(|it| it.value.0),
            advice.max_short_term.map(|it| it.0),
        ),
        at_most(
            ["max_momentary_lufs", "Max momentary", "LUFS"],
            readings.max_momentary.map(|it| it.value.0),
            advice.max_momentary.map(|it| it.0),
        ),
        within(["loudness_range_lu", "Loudness range", "LU"], readings.range_width().map(|it| it.0), advice.range),
        at_most(
            ["dialogue_range_lu", "Dialogue range", "LU"],
            dialogue.and_then(|it| it.range).map(|it| it.0),
            advice.max_dialogue_range.map(|it| it.0),
        )
        .map(of_dialogue),
        at_most(["ldr_lu", "LDR", "LU"], ldr, advice.max_ldr.map(|it| it.0)).map(of_dialogue),
    ];
    let of_file = facts.format_criteria(&advice.formats).chain(facts.encoding_advice(limits));
    of_sound.into_iter().flatten().chain(chapter::silence_advice(facts, limits)).chain(of_file).collect()
}
