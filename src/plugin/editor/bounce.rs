//! The verdict on each bounce of the last export.

use super::context::PanelContext;
use super::theme::{self, CAUTION};
use super::{violations, widgets};
use crate::delivery::report::Report;
use crate::units::one_decimal;
use egui::collapsing_header::CollapsingState;
use egui::{Label, RichText, Ui};

/// The tab lists only the first violations of a bounce. The written report has them all.
const MAX_LISTED_VIOLATIONS: usize = 20;

pub fn show(ui: &mut Ui, context: &PanelContext) {
    ui.horizontal(|ui| {
        context.switch(ui, &context.params.bounce_report, "Write an HTML and a JSON report of every offline render");
        let tip = "Arm this for a bounce in real time, as with outboard gear.\nUntil it is switched off, each run of the transport gets a written report.";
        context.switch(ui, &context.params.realtime_bounce, tip);
        let folder = RichText::new(format!("to {}", context.view.folders.of_reports.display())).color(theme::QUIET);
        ui.add(Label::new(folder).truncate());
    });
    ui.separator();
    if context.view.bounces.is_empty() {
        widgets::quiet(ui, "Bounce, and the verdict on the render will wait here.");
        return;
    }
    if context.view.bounces_are_outdated {
        ui.colored_label(CAUTION, "The settings have changed since this bounce. Its verdict is of that file only.");
    }
    widgets::scrolling(ui, |ui| match &context.view.bounces[..] {
        [only] => {
            title(ui, context, only, &only.name);
            details(ui, context, only);
        }
        several => {
            for (index, report) in several.iter().enumerate() {
                let [from, to] = [0.0, report.seconds].map(|seconds| report.timecode(seconds));
                let loudness = one_decimal(report.readings.loudness().map(|loudness| loudness.0));
                CollapsingState::load_with_default_open(ui.ctx(), ui.make_persistent_id(index), false)
                    .show_header(ui, |ui| title(ui, context, report, &format!("{from} to {to}     {loudness} LUFS")))
                    .body(|ui| ui.push_id(index, |ui| details(ui, context, report)));
            }
        }
    });
}

fn title(ui: &mut Ui, context: &PanelContext, report: &Report, text: &str) {
    let Some(outcome) = report.verdict.as_ref().map(|verdict| verdict.outcome) else { return };
    ui.push_id(text, |ui| {
        ui.horizontal(|ui| {
            widgets::badge(
                ui,
                &format!("Bounce: {}", outcome.name().to_uppercase()),
                theme::outcome_colour(outcome),
                !context.view.bounces_are_outdated,
            );
            ui.label(text);
        })
    });
}

fn details(ui: &mut Ui, context: &PanelContext, report: &Report) {
    let Some(verdict) = &report.verdict else { return };
    widgets::quiet(ui, report.summary());
    violations::criteria(ui, verdict, context.view.bounces_are_outdated);
    report.advice().into_iter().for_each(|advice| drop(ui.label(advice)));
    report
        .damage
        .iter()
        .chain(&report.warnings)
        .for_each(|warning| drop(ui.colored_label(CAUTION, format!("Warning: {warning}."))));
    ui.separator();
    widgets::table(ui, "readings", report.rows());
    for violation in verdict.violations.iter().take(MAX_LISTED_VIOLATIONS) {
        ui.label(format!(
            "{}     {} {}",
            report.timecode(violation.seconds),
            violation.criterion.name,
            violation.criterion.reading()
        ));
    }
}
