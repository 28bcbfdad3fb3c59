//! The verdict on the last offline render.

use super::desk::Desk;
use super::theme::{self, CAUTION};
use super::{violations, widgets};
use egui::Ui;

/// The written report has them all.
const MOST_VIOLATIONS: usize = 20;

pub fn show(ui: &mut Ui, desk: &Desk) {
    ui.horizontal(|ui| {
        desk.switch(ui, &desk.params.bounce_report, "Write an HTML and a JSON report of every offline render");
        ui.add(
            egui::Label::new(
                egui::RichText::new(format!("to {}", desk.view.report_folder.display())).color(theme::QUIET),
            )
            .truncate(),
        );
    });
    ui.separator();
    let Some((report, verdict)) = desk.view.bounce.as_ref().and_then(|report| Some((report, report.verdict.as_ref()?)))
    else {
        widgets::quiet(ui, "Bounce offline, and the verdict on the render will wait here.");
        return;
    };
    widgets::scrolling(ui, |ui| {
        ui.horizontal(|ui| {
            widgets::badge(
                ui,
                &format!("Bounce: {}", verdict.outcome.name().to_uppercase()),
                theme::outcome_colour(verdict.outcome),
                true,
            );
            ui.label(&report.name);
        });
        widgets::quiet(ui, report.summary());
        violations::criteria(ui, verdict);
        report.advice().into_iter().for_each(|advice| drop(ui.label(advice)));
        report
            .damage
            .iter()
            .chain(&report.warnings)
            .for_each(|warning| drop(ui.colored_label(CAUTION, format!("Warning: {warning}."))));
        ui.separator();
        widgets::table(ui, "readings", report.rows());
        for violation in verdict.violations.iter().take(MOST_VIOLATIONS) {
            ui.label(format!(
                "{}     {} {}",
                report.timecode(violation.seconds),
                violation.criterion.name,
                violation.criterion.reading()
            ));
        }
    });
}
