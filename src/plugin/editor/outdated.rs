//! How a verdict looks once the settings have changed under it.

use super::context::PanelContext;
use super::theme::{self, CAUTION, QUIET};
use super::widgets;
use crate::delivery::Outcome;
use egui::{Color32, Label, RichText, Ui};

pub const ADVICE: &str = "The settings have changed since this was measured. Play it again, or bounce.";

impl PanelContext<'_> {
    /// `colour`, or grey while the measurement is outdated. It is for anything that shows a verdict.
    pub fn verdict_colour(&self, colour: Color32) -> Color32 {
        if self.view.analysis.is_outdated { QUIET } else { colour }
    }
}

/// The verdict on the measurement, or the word that takes its place.
pub fn verdict_badge(ui: &mut Ui, context: &PanelContext, outcome: Outcome) {
    if context.view.analysis.is_outdated {
        widgets::badge(ui, "OUTDATED", CAUTION, false).on_hover_text(ADVICE);
    } else {
        let tip = "The verdict on what has been measured. The Violations tab has the details.";
        widgets::badge(ui, &outcome.name().to_uppercase(), theme::outcome_colour(outcome), true).on_hover_text(tip);
    }
}

/// A line above a tab's verdicts, while they are outdated.
pub fn note(ui: &mut Ui, context: &PanelContext) {
    if context.view.analysis.is_outdated {
        ui.add(
            Label::new(RichText::new("Outdated: these verdicts are of earlier settings.").color(CAUTION)).truncate(),
        );
    }
}
