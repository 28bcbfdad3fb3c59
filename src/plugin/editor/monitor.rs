//! What the speakers get in place of the output: the monitor, and the generator.

use super::analyses::{self, DownmixChannels};
use super::context::PanelContext;
use super::theme::{self, CAUTION, QUIET};
use super::widgets;
use crate::delivery::Spec;
use crate::gain::generator::Signal;
use crate::plugin::link::{ListenerParam, Settings};
use crate::units::Db;
use egui::{Button, Rect, RichText, Stroke, StrokeKind, Ui};

const SIGNALS: [(Option<Signal>, &str, &str); 4] = [
    (None, "Off", "It is always off when a project opens, and stops when this window closes"),
    (Some(Signal::Tone), "Tone", "1 kHz in every channel but the LFE"),
    (Some(Signal::Pink), "Pink", "Pink noise with the tone's RMS, in every channel but the LFE"),
    (Some(Signal::Ident), "Ident", "One pip in the first channel, two in the second, and so on"),
];

/// What keeps the monitor and the generator from being heard, if anything does.
fn obstacle(context: &PanelContext) -> Option<&'static str> {
    let (armed, bypassed) = (context.params.realtime_bounce.value(), context.params.bypass.value());
    armed.then_some("Real-time Bounce is armed").or(bypassed.then_some("Bypass is on"))
}

/// Names the generator or the monitor, if one of them is heard in place of the output.
fn warning_text(context: &PanelContext) -> Option<&'static str> {
    let signal = context.link.monitoring.signal().map(|_| "GENERATOR ON");
    signal.or(context.params.monitor.value().then_some("MONITOR ON")).filter(|_| obstacle(context).is_none())
}

/// While the monitor or the generator is heard, frames the window and shows a button that switches it off. Returns
/// whether it did.
pub fn warning(ui: &mut Ui, context: &PanelContext, window: Rect) -> bool {
    let Some(name) = warning_text(context) else { return false };
    ui.ctx().layer_painter(ui.layer_id()).rect_stroke(window, 0.0, Stroke::new(3.0, CAUTION), StrokeKind::Inside);
    let button = Button::new(RichText::new(name).color(theme::BACKGROUND).strong()).fill(CAUTION).corner_radius(12.0);
    if ui
        .add(button)
        .on_hover_text("You are not hearing the mix as it will be rendered. Click to switch this off.")
        .clicked()
    {
        match context.link.monitoring.signal() {
            Some(_) => context.link.monitoring.set_signal(None),
            None => context.set(&context.params.monitor, false),
        }
    }
    true
}

pub fn show(ui: &mut Ui, context: &mut PanelContext) {
    ui.spacing_mut().item_spacing = egui::vec2(28.0, 4.0);
    widgets::scrolling(ui, |ui| {
        ui.columns(2, |columns| {
            monitor(&mut columns[0], context);
            generator(&mut columns[1], context);
        });
    });
}

fn monitor(ui: &mut Ui, context: &mut PanelContext) {
    let params = context.params;
    context.switch(ui, &params.monitor, "Hear the mix as the home would. No reading and no offline render changes.");
    let tip =
        "Line, RF and Portable are a decoder's modes, which play dialnorm at -31, -20 and -11 LUFS.\nMix has no gain.";
    context.options(ui, &params.monitor_as, tip);
    if params.monitor_as.value() == ListenerParam::Service {
        let services = Spec::built_in().filter(|spec| spec.limits.tolerance.is_none() && spec.limits.has_target);
        let services = services.map(|spec| (spec.name.to_string(), spec.name.to_string()));
        let (chosen, usual) = (&mut context.settings.service, Settings::default().service);
        widgets::list(ui, "Whose", "The service whose playback gain is heard", chosen, usual, services);
    }
    context.options(ui, &params.monitor_drc, "The range control of AC-3");
    context.options(ui, &params.monitor_fold, "Stereo is LoRo. Mono goes to the centre, or to left and right.");
    if context.view.layout.is_some_and(|layout| layout.channels() > 2) {
        analyses::downmix_gain(ui, context, DownmixChannels::Centre);
        analyses::downmix_gain(ui, context, DownmixChannels::Surrounds);
        context.switch(ui, &params.monitor_trim, "Take 3 dB off the surrounds of a mix that was made in a cinema");
    }
    context.switch(ui, &params.monitor_match, "Keep it as loud as the mix, for a fair comparison");
    if params.monitor.value() {
        let monitoring = &context.link.monitoring;
        let playback = monitoring.playback(params);
        ui.label(format!("Playback gain {:+}", playback.gain));
        let origin =
            if monitoring.levels().loudness.is_some() { "as measured" } else { "by Target, until 10 s are measured" };
        widgets::quiet(ui, format!("Dialnorm {}, {origin}", playback.dialnorm));
    }
}

fn generator(ui: &mut Ui, context: &mut PanelContext) {
    let (monitoring, params) = (&context.link.monitoring, context.params);
    widgets::heading(ui, "Generator");
    let mut signal = monitoring.signal();
    if widgets::choice(ui, &mut signal, &SIGNALS, ui.available_width()) {
        monitoring.set_signal(signal);
    }
    let levels =
        [(Db(-18.0), "-18 dBFS", "The EBU's alignment level"), (Db(-20.0), "-20 dBFS", "SMPTE's alignment level")];
    widgets::choice(ui, &mut context.settings.alignment, &levels, ui.available_width());
    ui.add_space(10.0);
    if let Some(obstacle) = obstacle(context).filter(|_| signal.is_some() || params.monitor.value()) {
        ui.colored_label(CAUTION, format!("{obstacle}, so you hear neither."));
    }
    let note = "Neither is measured, or gets into an offline render. Before a bounce in real time, switch on Real-time Bounce.";
    ui.label(RichText::new(note).small().color(QUIET));
}
