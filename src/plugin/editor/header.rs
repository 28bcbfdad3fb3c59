//! The top row: what is measured, against what, and the transport of the meter.

use super::context::PanelContext;
use super::theme::{ACCENT, QUIET, TEXT};
use super::widgets::Tip;
use super::{monitor, outdated, sizes, specs, widgets};
use crate::meter::Basis;
use crate::meter::gating::Gate;
use crate::meter::timeline::Side;
use crate::plugin::link::{Command, Source};
use crate::units::Lufs;
use egui::{Align, Align2, Button, Layout, Rect, Ui, vec2};

pub fn show(ui: &mut Ui, context: &mut PanelContext, compact: bool, window: Rect) {
    ui.horizontal_centered(|ui| {
        if !compact {
            let name = ui.allocate_space(vec2(92.0, 24.0)).1;
            widgets::heavy(
                ui.painter(),
                name.left_center() + vec2(4.0, 0.0),
                Align2::LEFT_CENTER,
                "evenkeel",
                20.0,
                TEXT,
            );
        }
        if !monitor::warning(ui, context, window) {
            ebu_badge(ui, context);
        }
        if !compact {
            ui.add_space(6.0);
            let sides = [
                (Side::Input, "Input", "Meter the audio before the gain stage"),
                (Side::Output, "Output", "Meter the audio after the gain stage"),
            ];
            widgets::choice_with_default(ui, &mut context.settings.side, Side::default(), &sides, 0.0);
            let sources = [
                (Source::Timeline, "Timeline", "Measure by the host's position: playing a passage again replaces it"),
                (Source::Running, "Running", "Measure everything that has played since the last reset"),
            ];
            widgets::choice(ui, &mut context.settings.source, &sources, 0.0);
            ui.add_space(6.0);
            specs::list(ui, context);
        }
        if let Some(verdict) = &context.view.analysis.verdict {
            outdated::verdict_badge(ui, context, verdict.outcome);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| transport(ui, context, compact));
    });
}

fn ebu_badge(ui: &mut Ui, context: &PanelContext) {
    let departures = [
        (context.spec.limits.target != Lufs(-23.0), "the target is not -23 LUFS"),
        (context.settings.basis != Basis::Programme, "the large reading is not integrated loudness"),
        (context.settings.gate != Gate::Current, "an older gate is in use"),
        (context.view.layout.is_some_and(|layout| layout.is_dual_mono()), "mono counts as dual mono"),
    ];
    let reasons: Vec<_> = departures.iter().filter(|(applies, _)| *applies).map(|&(_, reason)| reason).collect();
    if reasons.is_empty() {
        widgets::badge(ui, "EBU Mode", ACCENT, true).on_hover_text("The meter follows EBU Tech 3341.");
    } else {
        widgets::badge(ui, "Not EBU Mode", QUIET, false).on_hover_text(format!("Because {}.", reasons.join(", and ")));
    }
}

fn transport(ui: &mut Ui, context: &mut PanelContext, compact: bool) {
    let (name, tip) = if compact { ("Full view", "Show all the panels") } else { ("Compact", "Show the numbers only") };
    if ui.button(name).on_hover_text(tip).clicked() {
        sizes::switch_view(ui, &mut context.settings, !compact);
    }
    if !compact {
        let tip = format!(
            "Write an HTML and a JSON report of this measurement to {}",
            context.view.folders.of_reports.display()
        );
        if ui.add_enabled(context.view.analysis.verdict.is_some(), Button::new("Export")).tip(&tip).clicked() {
            context.link.command(Command::Export);
        }
    }
    ui.add_space(6.0);
    if ui.button("Reset").on_hover_text("Clear the running meter and the timeline").clicked() {
        context.link.command(Command::Reset);
    }
    let running = context.params.running.value();
    let (name, tip) = if running { ("Pause", "Stop measuring; M and S go on") } else { ("Start", "Go on measuring") };
    if ui.add(Button::new(name).selected(!running).min_size(vec2(58.0, 0.0))).on_hover_text(tip).clicked() {
        context.set(&context.params.running, !running);
    }
}
