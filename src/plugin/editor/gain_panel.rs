//! The controls and meters of the gain stage.

use super::conform;
use super::context::PanelContext;
use super::theme::{self, ACCENT, CAUTION, QUIET, SMALL, TEXT};
use super::widgets;
use super::widgets::Tip;
use crate::plugin::link::{ModeParam, RangeParam};
use crate::units::one_decimal;
use egui::{Align2, Button, Color32, Rect, RichText, Sense, Stroke, Ui, pos2, remap_clamp, vec2};
use nice_plug::prelude::Param;
use std::ops::RangeInclusive;

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    let params = context.params;
    ui.spacing_mut().item_spacing.y = if ui.available_height() > 580.0 { 9.0 } else { 5.0 };
    widgets::heading(ui, "Gain stage");
    let is_conforming = params.conform.value();
    let mut mode = if is_conforming { ModeParam::Fixed } else { params.mode.value() };
    let modes = [
        (ModeParam::Meter, "Meter", "Pass the audio through untouched, with no latency"),
        (ModeParam::Fixed, "Fixed", "Apply one gain, and limit"),
        (ModeParam::Live, "Live", "Steer the gain towards the target, and limit"),
    ];
    if widgets::choice(ui, &mut mode, &modes, ui.available_width()) {
        set_mode(context, mode);
    }
    ui.add_space(2.0);
    context.number(ui, &params.target, "The loudness to reach. It is also the zero of the scales.");
    context.number(ui, &params.ceiling, "The highest true peak");
    ui.separator();
    if mode == ModeParam::Live {
        live(ui, context)
    } else {
        fixed(ui, context, mode)
    }
    ui.separator();
    ui.add_enabled_ui(mode != ModeParam::Meter, |ui| {
        let tip = "A compressor ahead of the limiter.\nTech 3343: 1.5:1 from 27 dB under the target.\nBS.2054: 2:1 above -12 dBFS.";
        ui.add_enabled_ui(!is_conforming, |ui| context.options(ui, &params.range_control, tip));
        ui.columns(2, |columns| {
            context.switch(&mut columns[0], &params.limiter, "Keep the true peak at or under the ceiling");
            context.switch(&mut columns[1], &params.bypass, "Fade to the input, with the same latency");
        });
    });
    if params.multiband.value() && mode != ModeParam::Meter && !is_conforming {
        widgets::quiet(ui, "Multiband is on").on_hover_text("The Multiband tab has its controls");
    }
    let area = ui.max_rect();
    let row = |from_bottom: f32| {
        Rect::from_min_size(pos2(area.left(), area.bottom() - from_bottom), vec2(area.width(), 32.0))
    };
    meter(ui, row(74.0), "Applied gain", context.view.live.gain.0, -24.0..=24.0, ACCENT);
    meter(ui, row(32.0), "Limiting", context.view.live.limiting.0, 0.0..=12.0, CAUTION);
}

/// Sets Mode, and switches Conform off, which would otherwise override it.
fn set_mode(context: &PanelContext, mode: ModeParam) {
    context.set(&context.params.mode, mode);
    if context.params.conform.value() {
        context.set(&context.params.conform, false);
    }
}

/// The controls of Meter and Fixed mode: Gain, Match and Conform, with notes on what Match would do.
fn fixed(ui: &mut Ui, context: &mut PanelContext, mode: ModeParam) {
    let (gain, is_conforming) = (&context.params.gain, context.params.conform.value());
    if !is_conforming {
        ui.add_enabled_ui(mode == ModeParam::Fixed, |ui| context.number(ui, gain, "The gain of Fixed mode"));
    }
    if is_conforming || context.view.conform.stored.is_some() {
        let (mut is_on, tip) = (is_conforming, "Apply the stored curve, in place of Mode, Gain and Range Control");
        if widgets::switch(ui, "Follow the curve", tip, &mut is_on, false) {
            context.set(&context.params.conform, is_on);
        }
    }
    let matching = context.view.analysis.matching;
    let button = Button::new("Match").fill(ui.visuals().selection.bg_fill);
    let tip = "Set Gain to the target less the input's loudness, and switch to Fixed";
    let width = (ui.available_width() - ui.spacing().item_spacing.x) / 2.0;
    let place = |ui: &mut Ui| ui.add_sized(vec2(width, 32.0), button).tip(tip).clicked();
    let buttons = |ui: &mut Ui| {
        let is_match_clicked = ui.add_enabled_ui(matching.is_some(), place).inner;
        conform::button(ui, context, width);
        is_match_clicked
    };
    let clicked = ui.horizontal(buttons).inner;
    let mut note = |text: String, colour| drop(ui.label(RichText::new(text).size(SMALL).color(colour)));
    let Some(matching) = matching else { return note("Play the programme first.".into(), QUIET) };
    let reachable = gain.preview_plain(gain.preview_normalized(matching.gain.0 as f32));
    if clicked {
        context.set(gain, reachable);
        set_mode(context, ModeParam::Fixed);
    }
    if let Some(correction) = context.view.conform.stored.as_ref().filter(|_| is_conforming) {
        return note(format!("Conformed: {}.", conform::summary(correction)), QUIET);
    }
    let anchored =
        if context.settings.anchor.is_some() && context.view.analysis.source == crate::plugin::link::Source::Timeline {
            " of the anchor"
        } else {
            ""
        };
    note(
        format!(
            "Match: {:+.2} dB, by the {}{anchored}.",
            matching.gain.0,
            matching.basis.name().to_lowercase().replace("helm", "HELM")
        ),
        QUIET,
    );
    if (f64::from(reachable) - matching.gain.0).abs() > 0.01 {
        note(format!("Gain stops at {reachable:+.0} dB."), CAUTION);
    }
    match matching.excess {
        Some(excess) if context.params.limiter.value() => note(
            format!("The limiter would work, by up to {:.1} dB, and the result may fall short.", excess.0),
            CAUTION,
        ),
        Some(excess) => note(format!("Peaks would pass the ceiling by {:.1} dB.", excess.0), CAUTION),
        None => {}
    }
    if context.params.range_control.value() != RangeParam::Off {
        note("Range Control will move the result.".into(), CAUTION);
    }
    if context.params.multiband.value() {
        note("Multiband will move the result.".into(), CAUTION);
    }
    if !context.view.analysis.gaps.is_empty() {
        note("The timeline has gaps.".into(), CAUTION);
    }
    if let Some(preview) = context.view.conform.preview.as_ref().filter(|preview| !preview.passages.is_empty()) {
        note(format!("Conform: {}.", conform::summary(preview)), QUIET);
    }
}

fn live(ui: &mut Ui, context: &PanelContext) {
    let params = context.params;
    context.options(ui, &params.profile, "Adaptive: one gain for each programme.\nThesis: the published method.\nComfort Zone: acts only outside +2.5 to -5.5 LU.");
    context.number(ui, &params.look_ahead, "How far the leveller hears ahead. It adds that much latency.");
    context.number(ui, &params.max_boost, "The most that the leveller may turn up");
    context.number(ui, &params.max_cut, "The most that the leveller may turn down");
    ui.columns(2, |columns| {
        context.switch(&mut columns[0], &params.hold, "Freeze the gain");
        context.switch(&mut columns[1], &params.detect, "Look for transitions between programmes");
    });
    if ui
        .add_sized(vec2(ui.available_width(), 26.0), Button::new("New Programme"))
        .on_hover_text("Tell the leveller that a new programme starts at the input now")
        .clicked()
    {
        context.link.requests.new_programme();
    }
}

/// A bar that grows from 0 dB.
fn meter(ui: &Ui, rect: Rect, name: &str, db: f64, range: RangeInclusive<f32>, colour: Color32) {
    let (painter, track, text) =
        (ui.painter(), rect.with_min_y(rect.bottom() - 10.0), format!("{} dB", one_decimal(Some(db))));
    let x = |db: f32| remap_clamp(db, range.clone(), track.left()..=track.right());
    let end = x(ui.ctx().animate_value_with_time(ui.make_persistent_id((name, "glide")), db as f32, 0.1));
    painter.rect_filled(track, 2.0, theme::BACKGROUND);
    painter.rect_filled(Rect::from_two_pos(pos2(x(0.0), track.top()), pos2(end, track.bottom())), 2.0, colour);
    painter.vline(x(0.0), track.y_range().expand(2.0), Stroke::new(1.0, QUIET));
    widgets::heavy(painter, rect.left_top(), Align2::LEFT_TOP, name, theme::BODY, QUIET);
    widgets::heavy(painter, rect.right_top(), Align2::RIGHT_TOP, &text, theme::BODY, TEXT);
    widgets::describe(ui, name, rect, Sense::hover(), format!("{name} {text}"));
}
