//! The large numbers. They grow with the window.

use super::context::PanelContext;
use super::theme::{self, BAD, CAUTION, GAP, GOOD, PADDING, QUIET, ROUNDING, TEXT};
use super::widgets;
use crate::delivery::Verdict;
use crate::meter::gating::Gate;
use crate::meter::{Basis, Timed};
use crate::plugin::link::Command;
use crate::units::{Lu, Lufs, one_decimal};
use egui::{Align2, Color32, Rect, Sense, Ui, pos2, vec2};

/// Tech 3342 asks a live meter to mark the loudness range as unsettled for the first minute.
const UNSETTLED_SECONDS: f64 = 60.0;

/// With a spec that has no tolerance, a loudness this close to the target is called on target.
const DEFAULT_TOLERANCE_LU: f64 = 0.5;

/// Loudness is shown to 0.1 LU, so half a step beyond the tolerance still reads as within it.
const ROUNDING_MARGIN_LU: f64 = 0.05;

struct Readout {
    name: &'static str,
    value: Option<f64>,
    unit: &'static str,
    /// A word in the corner, and its colour.
    flag: Option<(&'static str, Color32)>,
    tip: String,
}

pub fn show(ui: &mut Ui, context: &PanelContext, mut area: Rect) {
    let width = area.width() * 0.33;
    headline(ui, context, widgets::take_left(&mut area, width));
    let (live, analysis) = (context.view.live, &context.view.analysis);
    let readings = &analysis.readings;
    let loudness = |name, value: Option<Lufs>, tip: String| Readout {
        name,
        value: value.map(|l| context.scaled(l)),
        unit: context.unit(),
        flag: None,
        tip,
    };
    let at =
        |seconds: Option<f64>| seconds.map(|seconds| format!(", at {}", context.timecode(seconds))).unwrap_or_default();
    let maximum = |name, max: Option<Timed<Lufs>>, tip| {
        loudness(name, max.map(|max| max.value), format!("{tip}{}", at(max.map(|max| max.seconds))))
    };
    let readouts = [
        loudness("Momentary", live.momentary, "M: the loudness of the last 400 ms".into()),
        loudness("Short-term", live.short_term, "S: the loudness of the last 3 s".into()),
        Readout {
            name: "LRA",
            value: readings.range_width().map(|range| range.0),
            unit: "LU",
            flag: (analysis.measured_seconds < UNSETTLED_SECONDS).then_some(("unsettled", CAUTION)),
            tip: "Loudness range. It means little in the first 60 s.".into(),
        },
        maximum("Max M", readings.max_momentary, "The loudest 400 ms"),
        maximum("Max S", readings.max_short_term, "The loudest 3 s"),
        Readout {
            name: "True peak",
            value: readings.true_peak_level().map(|peak| peak.0),
            unit: "dBTP",
            flag: context.view.over.then_some(("OVER", BAD)),
            tip: format!(
                "The highest true peak{}.\nOVER stays lit after a peak above the ceiling. Click to clear it.",
                at(readings.true_peak.map(|peak| peak.seconds))
            ),
        },
    ];
    let size = (area.size() - vec2(2.0, 1.0) * GAP) / vec2(3.0, 2.0);
    for (index, readout) in readouts.into_iter().enumerate() {
        let corner = area.min + vec2((index % 3) as f32, (index / 3) as f32) * (size + vec2(GAP, GAP));
        tile(ui, context, Rect::from_min_size(corner, size), readout);
    }
}

fn tile(ui: &mut Ui, context: &PanelContext, rect: Rect, Readout { name, value, unit, flag, tip }: Readout) {
    let (painter, inner) = (ui.painter(), rect.shrink2(vec2(10.0, 8.0)));
    let is_over = flag.is_some_and(|flag| flag.1 == BAD);
    painter.rect_filled(rect, ROUNDING, if is_over { theme::CARD.lerp_to_gamma(BAD, 0.22) } else { theme::CARD });
    let label_size = (rect.height() * 0.125).min(rect.width() * 0.085).max(theme::SMALL);
    widgets::heavy(painter, inner.left_top(), Align2::LEFT_TOP, name, label_size, QUIET);
    if let Some((word, colour)) = flag {
        widgets::heavy(painter, inner.right_top(), Align2::RIGHT_TOP, word, label_size, colour);
    }
    let (text, size) = (one_decimal(value), (inner.height() * 0.62).min(inner.width() * 0.36));
    widgets::heavy(painter, pos2(inner.right(), inner.center().y + 1.0), Align2::RIGHT_CENTER, &text, size, TEXT);
    widgets::heavy(painter, inner.right_bottom() + vec2(0.0, 3.0), Align2::RIGHT_BOTTOM, unit, label_size, QUIET);
    let description = format!("{name} {text} {unit} {}", flag.map_or("", |flag| flag.0));
    let sense = if is_over { Sense::click() } else { Sense::hover() };
    if widgets::describe(ui, name, rect, sense, description.trim_end().into()).on_hover_text(tip).clicked() {
        context.link.command(Command::ClearOver);
    }
}

fn headline(ui: &mut Ui, context: &PanelContext, rect: Rect) {
    let analysis = &context.view.analysis;
    let name = match (context.settings.basis, context.settings.gate) {
        (Basis::Dialogue, _) => "Dialogue",
        (Basis::Helm, _) => "HELM",
        (_, Gate::Ungated) => "Ungated",
        (_, Gate::R128Of2010) => "Gated at -8 LU",
        (_, Gate::Current) => "Integrated",
    };
    let remark = analysis.verdict.as_ref().and_then(|verdict| target_remark(context, verdict, name));
    let remark = if analysis.is_outdated { Some(("settings have changed".into(), CAUTION)) } else { remark };
    let (painter, inner) = (ui.painter(), rect.shrink(PADDING));
    painter.rect_filled(rect, ROUNDING, theme::CARD);
    let label_size = (rect.height() * 0.075).min(rect.width() * 0.07).max(theme::BODY);
    widgets::heavy(painter, inner.left_top(), Align2::LEFT_TOP, name, label_size, QUIET);
    let elapsed = crate::delivery::timecode::FrameRate::Clock.label(analysis.measured_seconds);
    let (state, state_colour) = if context.params.running.value() {
        (elapsed.split('.').next().unwrap_or_default(), QUIET)
    } else {
        ("paused", CAUTION)
    };
    widgets::heavy(painter, inner.right_top(), Align2::RIGHT_TOP, state, label_size, state_colour);
    let text = one_decimal(analysis.headline.map(|loudness| context.scaled(loudness)));
    let size = (inner.height() * 0.56).min(inner.width() * 0.43);
    let number = widgets::heavy(
        painter,
        inner.center() - vec2(0.0, inner.height() * 0.06),
        Align2::CENTER_CENTER,
        &text,
        size,
        context.verdict_colour(TEXT),
    );
    widgets::heavy(
        painter,
        number.center_bottom() - vec2(0.0, size * 0.06),
        Align2::CENTER_TOP,
        context.unit(),
        label_size * 1.2,
        QUIET,
    );
    if let Some((remark, colour)) = &remark {
        widgets::heavy(painter, inner.center_bottom(), Align2::CENTER_BOTTOM, remark, label_size, *colour);
    }
    let tip = "The loudness of the whole programme, and how much of it has been measured";
    widgets::describe(ui, "headline", rect, Sense::hover(), format!("{name} {text} {}", context.unit()))
        .on_hover_text(tip);
}

/// How the loudness stands to the target, and the colour to say it in. The target applies to the loudness that the
/// spec judges, so the remark names that loudness if it is not the one shown as `name`.
fn target_remark(context: &PanelContext, verdict: &Verdict, name: &str) -> Option<(String, Color32)> {
    let (offset, limits) = (-verdict.gain_to_target?.0, &context.spec.limits);
    let loudness = verdict.criteria.first().filter(|_| limits.tolerance.is_some());
    if !limits.has_target {
        return Some(loudness?.fault().map_or(("within the bounds".into(), GOOD), |fault| (fault, CAUTION)));
    }
    let figure = one_decimal(Some(context.scaled(verdict.target + Lu(offset))));
    let subject = match (verdict.basis, name) {
        (Basis::Dialogue, "Dialogue") | (Basis::Programme, "Integrated") => String::new(),
        (Basis::Dialogue, _) => format!("dialogue {figure}, "),
        _ => format!("I {figure}, "),
    };
    let allowed_lu = limits.tolerance.map_or(DEFAULT_TOLERANCE_LU, |tolerance| tolerance.0 + ROUNDING_MARGIN_LU);
    let within = offset.abs() <= allowed_lu && loudness.is_none_or(|it| it.passes());
    let side = if offset > 0.0 { "over" } else { "under" };
    let words = match (within, subject.is_empty()) {
        (true, _) => "on target".into(),
        (_, true) => format!("{:.1} LU {side} target", offset.abs()),
        _ => format!("{:.1} LU {side}", offset.abs()),
    };
    let is_good = (within || loudness.is_some_and(|it| it.passes())) && !verdict.lacks_dialogue();
    Some((subject + &words, if is_good { GOOD } else { CAUTION }))
}
