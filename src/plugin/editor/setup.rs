//! The choices that are made once for a project.

use super::context::PanelContext;
use super::theme::CAUTION;
use super::widgets;
use crate::delivery::timecode::FrameRate;
use crate::meter::Basis;
use crate::meter::gating::Gate;
use crate::plugin::link::{PositionRule, Settings, Timecode};
use egui::{DragValue, TextEdit, Ui, vec2};
use std::cell::Cell;

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    ui.spacing_mut().item_spacing.x = 28.0;
    ui.columns(2, |columns| {
        let [left, right] = columns else { return };
        widgets::heading(left, "Reading");
        let bases = [(Basis::Programme, "Integrated"), (Basis::Dialogue, "Dialogue"), (Basis::Helm, "HELM")];
        let tip = "The loudness that is shown large, and that Match goes by. It changes no verdict.";
        widgets::list(
            left,
            "Basis",
            tip,
            &mut context.settings.basis,
            Basis::default(),
            bases.map(|(basis, name)| (basis, name.into())),
        );
        let gates = [(Gate::Current, "-10 LU"), (Gate::R128Of2010, "-8 LU (2010)"), (Gate::Ungated, "None")];
        let tip = "An older gate, for checking archives. It changes no verdict.";
        widgets::list(
            left,
            "Gate",
            tip,
            &mut context.settings.gate,
            Gate::default(),
            gates.map(|(gate, name)| (gate, name.into())),
        );
        left.add_space(8.0);
        widgets::heading(left, "Timecode");
        frame_rate(left, &mut context.settings);
        start(left, &mut context.settings);
        position(left, &mut context.settings);
        left.add_space(8.0);
        widgets::heading(left, "Gain stage");
        let tip = "Two-stage keeps more of the dynamics.\nClassic holds for 25 ms, and is what older projects have.";
        context.options(left, &context.params.limiter_style, tip);

        widgets::heading(right, "Speakers");
        context.options(
            right,
            &context.params.channel_order,
            "Film and WAV override the speakers that the host names. Check them against the list below.",
        );
        context.switch(right, &context.params.force_order, "Let SMPTE override the host's speakers too");
        right.add_enabled_ui(context.view.layout.is_some_and(|layout| layout.channels() == 1), |ui| {
            context.switch(
                ui,
                &context.params.dual_mono,
                "Count a mono bus as played by two speakers, which reads 3 LU higher",
            );
        });
        widgets::quiet(right, context.view.layout.map(|layout| layout.to_string()).unwrap_or_default());
        if let Some(host) = context.view.overridden_layout {
            right.colored_label(CAUTION, format!("The host says {host}"));
        }
        right.add_space(8.0);
        widgets::heading(right, "Running meter");
        let tip = "For a live feed, or a host whose transport never runs";
        widgets::switch(right, "Count with the transport stopped", tip, &mut context.settings.count_stopped, false);
        right.add_space(8.0);
        widgets::heading(right, "Reports");
        let tip = "Reports carry this name, so that those of two instances can be told apart";
        widgets::labelled(right, "Name", tip, |ui| {
            let field = TextEdit::singleline(&mut context.settings.name).hint_text(&context.view.instance_name);
            ui.add(field.desired_width(1.5 * widgets::FIELD_WIDTH))
        });
        right.add_space(8.0);
        widgets::quiet(right, concat!("Evenkeel ", env!("CARGO_PKG_VERSION")));
    });
}

fn frame_rate(ui: &mut Ui, settings: &mut Settings) {
    let host_option = settings.host.frame_rate.map(|rate| (None, format!("Host: {}", rate.name())));
    let before = Some(settings.frame_rate).filter(|_| !settings.follow_frame_rate || host_option.is_none());
    let (mut chosen, rates) = (before, FrameRate::ALL.map(|rate| (Some(rate), rate.name().into())));
    let tip = "How positions are labelled. df is drop-frame.";
    widgets::list(
        ui,
        "Frame rate",
        tip,
        &mut chosen,
        host_option.is_none().then_some(Settings::default().frame_rate),
        host_option.into_iter().chain(rates),
    );
    if chosen != before {
        (settings.follow_frame_rate, settings.frame_rate) = (chosen.is_none(), chosen.unwrap_or(settings.frame_rate));
    }
}

/// The field for the start timecode. It is a `DragValue` so that it takes keys as the other fields do, but only typing
/// changes it.
fn start(ui: &mut Ui, settings: &mut Settings) {
    let tip = "The timecode at the host's position zero. Click and type, as in 09:59:52:00.\nDouble-click for the host's own.";
    widgets::labelled(ui, "Start", tip, |ui| {
        let (shown, typed, mut hours) =
            (settings.timebase().label(0.0), Cell::new(None), settings.timebase().start / 3600.0);
        let frame_rate = settings.timebase().frame_rate;
        let field = DragValue::new(&mut hours).speed(0.0).update_while_editing(false);
        let field = field.custom_formatter(|_, _| shown.clone()).custom_parser(|text| {
            typed.set(Timecode::parse(text).filter(|timecode| text != shown && timecode.exists_at(frame_rate)));
            None
        });
        let response = ui.add_sized(vec2(widgets::FIELD_WIDTH, 24.0), field);
        if widgets::end_typing_on_reset(&response) {
            settings.type_start(None);
        } else if !widgets::is_cancelled(ui, &response) && typed.get().is_some() {
            settings.type_start(typed.get());
        }
        response
    });
}

fn position(ui: &mut Ui, settings: &mut Settings) {
    let usual = if settings.host.position_is_of_output { "Host: output" } else { "Host: input" };
    let rules = [(PositionRule::ByHost, usual), (PositionRule::Input, "Input"), (PositionRule::Output, "Output")];
    let tip = "Which audio the host's position describes.\nIf the timeline is early by the plugin's latency, choose Output. If it is late, choose Input.";
    widgets::list(
        ui,
        "Position",
        tip,
        &mut settings.position,
        PositionRule::default(),
        rules.map(|(rule, name)| (rule, name.into())),
    );
}
